"""The pictures of the explorer's gallery, cut from the manual's figures: `python -m benchmarks.thumbnails`."""

import json
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from rocflow.app.presets import example_texts, preset_texts

ROOT = Path(__file__).parents[1]
FIGURES = ROOT / "docs" / "figures"
GALLERY = ROOT / "app" / "web" / "gallery"
ROOM = (320, 160)  # pixels: twice a card's, for dense screens
WIDEST = 2.6  # width over height; a longer channel keeps its upstream end, where its bodies are
PAPER = 250  # the grey level from which a pixel is the figure's background
TICK_WIDTH = 5  # pixels: what is thinner is no part of a panel


def panel_of(figure: Image.Image) -> Image.Image:
    """The largest framed area, without its axes."""
    inked = ndimage.binary_fill_holes(np.asarray(figure.convert("L")) < PAPER)
    areas, _ = ndimage.label(ndimage.binary_opening(inked, np.ones((TICK_WIDTH, TICK_WIDTH))))
    largest = np.bincount(areas.ravel())[1:].argmax()
    rows, columns = ndimage.find_objects(areas)[largest]
    right = min(columns.stop, columns.start + round(WIDEST * (rows.stop - rows.start)))
    return figure.convert("RGB").crop((columns.start, rows.start, right, rows.stop))


def main() -> None:
    names = [name for name in preset_texts() | example_texts() if (FIGURES / f"{name}.png").exists()]
    GALLERY.mkdir(exist_ok=True)
    for name in names:
        panel = panel_of(Image.open(FIGURES / f"{name}.png"))
        panel.thumbnail(ROOM, Image.Resampling.LANCZOS)
        panel.save(GALLERY / f"{name}.jpg", quality=85, optimize=True)
    (GALLERY / "index.json").write_text(json.dumps(sorted(names), indent=2) + "\n")


if __name__ == "__main__":
    main()
