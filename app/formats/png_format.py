"""A picture of a field under its streamlines, with a panel for each frame."""

import io
import math
import threading

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from app.answer import Answer
from app.formats.common import metadata_json, stacked
from solver.errors import InvalidInputError, describe
from solver.post.outputs import Wanted

_MOST_PANELS = 16
_drawing = threading.Lock()  # Matplotlib shares its fonts between threads


def _caption(answer: Answer) -> str:
    source = f"{answer['model']}@{answer['version']}" if answer["model"] else "flow"
    estimate = answer["error_estimate"]
    how = f"estimated error {max(estimate.values()):.1e}" if estimate else "full solver"
    return f"{source}: {describe(answer['parameters'])}\n{how}"


def write(answer: Answer, wanted: Wanted) -> bytes:
    """Shows the speed if u and v are both there, and otherwise the first field."""
    frames, fields = answer["frames"], wanted.fields
    if len(frames) > _MOST_PANELS:
        raise InvalidInputError(f"times has {len(frames)} entries; a png shows at most {_MOST_PANELS}.")
    if not fields:
        raise InvalidInputError("A png needs a field to show; add one such as 'psi' to outputs.")
    if "u" in fields and "v" in fields:
        label, values = "speed", np.hypot(stacked(answer, "u"), stacked(answer, "v"))
        colours, high = "viridis", values.max() or 1.0
    else:
        label, values = fields[0], stacked(answer, fields[0])
        # The corners of a lid are singular, and would take the whole scale.
        colours, high = "RdBu_r", np.quantile(np.abs(values), 0.98) or np.abs(values).max() or 1.0
    width, height = (answer["grid"][axis][0] + answer["grid"][axis][-1] for axis in "xy")
    shape = float(np.clip(width / height, 0.2, 8))
    columns = int(np.clip(round(math.sqrt(len(frames) / shape) + 0.25), 1, len(frames)))
    rows, side = math.ceil(len(frames) / columns), 4.6 / len(frames) ** 0.25
    size = (max(columns * side * shape**0.5 + 1.3, 5.5), rows * (side / shape**0.5 + 0.3) + 0.7)
    with _drawing:
        figure = Figure(figsize=size, dpi=110, layout="compressed")
        panels = [figure.add_subplot(rows, columns, k + 1) for k in range(len(frames))]
        for axes, frame, field in zip(panels, frames, values, strict=True):
            low = 0 if label == "speed" else -high
            image = axes.imshow(
                field,
                colours,
                vmin=low,
                vmax=high,
                origin="lower",
                extent=(0, width, 0, height),
                interpolation="bilinear",
            )
            lines = [line["points"] for line in frame.get("streamlines", ())]
            axes.add_collection(LineCollection(lines, colors="white" if label == "speed" else "0.15", linewidths=0.7))
            if frame["t"] is not None:
                axes.set_title(f"t = {frame['t']:g}", fontsize=10)
        figure.colorbar(image, ax=panels, label=label, extend="neither" if label == "speed" else "both")
        figure.suptitle(_caption(answer), fontsize=10)
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png", metadata={"Description": metadata_json(answer)})
    return buffer.getvalue()
