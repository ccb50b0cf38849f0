"""A picture of a field under its streamlines and solids, with a panel for each frame."""

import io
import math
import textwrap
import threading
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import product
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from scipy import ndimage

from rocflow.app.answer import Answer
from rocflow.app.formats import slice_picture
from rocflow.app.formats.common import centres, edges, field_axes, is_spatial, metadata_json, rings_in, stacked, trust
from rocflow.app.formats.cutting import cut
from rocflow.app.formats.units import field_unit, titled
from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError, describe
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.post.slices import midpoints

_MOST_PANELS = 16
_DPI = 110
_SIGNED = ("u", "v", "w", "p", "psi", "vorticity")  # T and the species are drawn from their least to their most
_WIDE = 2.5  # the shape from which the colour bar lies under the panels
_SHAPES = (0.15, 12.0)  # width over height; past these the short side is stretched, so that the flow can be seen
_THIN = 1e-3  # of the square of its size: an outline with less area is a plate's
_drawing = threading.Lock()  # Matplotlib shares its fonts between threads


@dataclass
class _Shown:
    label: str
    values: Floats  # (frames, ny, nx)
    colours: str
    low: float
    high: float
    lines: str = "white"
    extend: Literal["neither", "both"] = "neither"


def _shown(answer: Answer, fields: list[str], areas: Floats) -> _Shown:
    """The speed if u and v are both there, with any swirl that is; and otherwise the first field.

    In 3-D the speed needs w too, and a field that comes before all three is shown under their lines.
    """
    speed = {*fields[:3]} == {*"uvw"} if is_spatial(answer) else "u" in fields and "v" in fields
    parts = [stacked(answer, name) for name in ("u", "v", "w") if name in fields] if speed else []
    values = np.linalg.norm(parts, axis=0) if speed else stacked(answer, fields[0])
    fluid = np.isfinite(values)
    if not fluid.any():
        way_out = "move the slice" if "slice" in answer else "raise resolution"
        raise InvalidInputError(f"Every point of the picture is inside a solid; {way_out}.")
    low, high = values[fluid].min(), values[fluid].max()
    if speed:
        return _Shown("speed", values, "viridis", 0, high or 1.0)
    if fields[0] not in _SIGNED:
        colours = "inferno" if fields[0] == "T" else "viridis"
        return _Shown(fields[0], values, colours, low, high if high > low else low + 1)
    # The corners of a lid are singular, and would take the whole scale.
    weights = np.broadcast_to(areas, values.shape)[fluid]
    high = np.quantile(np.abs(values[fluid]), 0.98, weights=weights, method="inverted_cdf") or max(high, -low) or 1.0
    return _Shown(fields[0], values, "RdBu_r", -high, high, "0.15", "both")


def _pixels(field: Floats, x: Floats, y: Floats, box: tuple[float, float], counts: tuple[int, int]) -> Floats:
    """`field` at evenly spaced pixels. It is continued into the solids, so that its colours reach their outlines."""
    if (missing := np.isnan(field)).any():
        field = field[tuple(ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True))]
    across, up = (
        np.interp((np.arange(count) + 0.5) * length / count, middles, np.arange(len(middles)))
        for middles, length, count in zip((x, y), box, counts, strict=True)
    )
    pixels: Floats = ndimage.map_coordinates(field, np.meshgrid(up, across, indexing="ij"), order=1, mode="nearest")
    return pixels


def _draw_slice(axes: Axes, answer: Answer, pixels: Floats, box: tuple[float, float], colour: str) -> None:
    """Its place, and the lines of the flow within its plane."""
    frame, (x, y) = answer["frames"][0], centres(answer)
    axes.set(title=as_plain_text(slice_picture.place_of(answer)), autoscale_on=False)
    axes.title.set_fontsize(10)
    if (velocity := slice_picture.within_plane(answer, frame)) is not None:
        counts = pixels.shape[1], pixels.shape[0]
        is_blank = np.isnan(pixels) | (_pixels(1.0 * np.isnan(velocity[0]), x, y, box, counts) > 0.5)
        even = np.array([np.where(is_blank, np.nan, _pixels(each, x, y, box, counts)) for each in velocity])
        slice_picture.draw_flow(axes, even, box, (counts[0] / _DPI, counts[1] / _DPI), colour)


def _solid_path(outline: Floats, outside: bool, answer: Answer, box: tuple[float, float]) -> Path:
    rings = rings_in(outline)
    if outside:  # a frame round everything, which winds against the outline and so leaves it as a hole
        rings = [_both_halves(ring, answer) for ring in rings]
        reach = 2 * max(*box, np.abs(outline).max())
        x, y = np.transpose(outline)
        anticlockwise = x @ (np.roll(y, -1) - np.roll(y, 1)) > 0
        rings.append(reach * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])[:: -1 if anticlockwise else 1])
    return Path.make_compound_path(*(Path(np.vstack([ring, ring[:1]]), closed=True) for ring in rings))


def _copies(points: Any, answer: Answer, box: tuple[float, float]) -> list[Floats]:
    """Wherever the picture shows them: past each seam, and mirrored about a round flow's axis."""
    points, shifts = np.asarray(points), []
    for name, along, period in zip("xy", points.T, box, strict=True):
        turns = np.arange(-math.floor(along.max() / period), 1 - math.floor(along.min() / period))
        shifts.append(period * turns if name in answer.get("periodic", ()) else [0])
    return [each for shift in product(*shifts) for each in _mirrored(points + shift, answer)]


def _mirrored(points: Any, answer: Answer) -> list[Floats]:
    return [np.asarray(points) * [1, sign] for sign in ((1, -1) if "coordinates" in answer else (1,))]


def _both_halves(outline: Any, answer: Answer) -> Floats:
    """The hole of a solid that lies outside its outline, as one ring. Its two halves wind alike."""
    upper, *lower = _mirrored(np.maximum(outline, [-np.inf, 0]) if "coordinates" in answer else outline, answer)
    return np.vstack([upper, upper[:1], lower[0][:1], lower[0][::-1]]) if lower else upper


def _has_no_area(outline: Any) -> bool:
    x, y = np.transpose(outline)
    return bool(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) < _THIN * (np.ptp(x) ** 2 + np.ptp(y) ** 2))


def _solids_passed_by(field: str, answer: Answer) -> Collection[str]:
    passed: dict[str, list[str]] = {"T": answer.get("conducting", []), **answer.get("permeable", {})}
    return passed.get(field, ())


def _draw_solids(axes: Axes, answer: Answer, box: tuple[float, float], clear: Collection[str]) -> None:
    """All the edges and then all the faces, so that solids that overlap look like one. `clear` ones have no face."""
    solids, outside = answer.get("solids", {}), answer.get("outside", ())
    paths = [
        (name, _solid_path(each, name in outside, answer, box))
        for name, outline in solids.items()
        for each in ([outline] if name in outside else _copies(outline, answer, box))
    ]
    paths += slice_picture.solid_paths(answer) if "slice" in answer else []
    plates = [each for line in solids.values() if _has_no_area(line) for each in _copies(line, answer, box)]
    for colour, width in (("0.1", 3.0), ("0.78", 1.6)):
        axes.add_collection(LineCollection(plates, colors=colour, linewidths=width, zorder=2.3), autolim=False)
    styles: list[dict[str, Any]] = [{"fill": False, "edgecolor": "0.1", "linewidth": 1.4}, {"color": "0.78", "lw": 0}]
    for style in styles:
        for name, path in paths:
            own = {"fill": False, "edgecolor": "0.78", "linewidth": 1} if name in clear else style
            axes.add_artist(PathPatch(path, zorder=2.2, in_layout=False, **own))


def _draw_zones_and_sections(axes: Axes, answer: Answer, box: tuple[float, float]) -> None:
    """Dashes of white on black, which show on any colour."""
    lines = [[*ring, ring[0]] for outline in answer.get("zones", {}).values() for ring in rings_in(outline)]
    lines += answer.get("sections", {}).values()
    shown = [each for line in lines for each in _copies(line, answer, box)]
    shown += slice_picture.zone_rings(answer) if "slice" in answer else []
    for colour, style in (("0.1", "solid"), ("white", "dashed")):
        axes.add_collection(LineCollection(shown, colors=colour, linewidths=1.3, linestyles=style), autolim=False)


def as_plain_text(label: str) -> str:
    """Matplotlib reads what stands between two dollar signs as a formula."""
    return label.replace("$", r"\$")


def _caption(answer: Answer, stretch: float) -> str:
    units = answer.get("units", {}).get("parameters", {})
    values = [
        f"{describe({name: value})} {units.get(name, '')}".strip() for name, value in answer["parameters"].items()
    ]
    source = f"{answer['model']}@{answer['version']}" if answer["model"] else "flow"
    title = textwrap.fill(": ".join(filter(None, (source, ", ".join(values)))), 70)
    scale = f"; {field_axes(answer)[stretch > 1]} is drawn {max(stretch, 1 / stretch):.3g} times too large"
    return f"{title}\n{trust(answer)}{scale * (stretch != 1)}"


def write(answer: Answer, wanted: Wanted) -> bytes:
    buffer = io.BytesIO()
    with _drawing:
        draw(answer, wanted).savefig(buffer, format="png", metadata={"Description": metadata_json(answer)})
    return buffer.getvalue()


def draw(answer: Answer, wanted: Wanted, new_figure: Callable[..., Figure] = Figure) -> Figure:
    frames = answer["frames"]
    if len(frames) > _MOST_PANELS:
        raise InvalidInputError(f"times has {len(frames)} entries; a png shows at most {_MOST_PANELS}.")
    if not wanted.fields:
        raise InvalidInputError("A png needs a field to show; add one such as 'psi' to outputs.")
    if is_spatial(answer) and "slice" not in answer:  # it was not solved for a picture
        answer = cut(answer, [*dict.fromkeys([*wanted.fields, *frames[0].keys() & {*"uvw"}])], None)
    frames, (x, y) = answer["frames"], centres(answer)
    box = (float(edges(x)[-1]), float(edges(y)[-1]))
    shown = _shown(answer, wanted.fields, np.outer(np.diff(edges(y)), np.diff(edges(x))))
    bottom = -box[1] if "coordinates" in answer else 0.0
    true_shape = box[0] / (box[1] - bottom)
    shape = float(np.clip(true_shape, *_SHAPES))
    stretch, wide = true_shape / shape, shape >= _WIDE
    columns = int(np.clip(round(math.sqrt(len(frames) / shape) + 0.25), 1, len(frames)))
    rows, side = math.ceil(len(frames) / columns), 4.6 / len(frames) ** 0.25
    width = min(side * shape**0.5, 12)
    size = (max(columns * width + (0.7 if wide else 1.3), 5.5), rows * (width / shape + 0.5) + (1.2 if wide else 0.5))
    size = (size[0], size[1] + 0.4 * ("slice" in answer))  # for its plane's title
    counts = (round(width * _DPI), round(width / shape * _DPI))
    figure = new_figure(figsize=size, dpi=_DPI, layout="compressed")
    panels = [figure.add_subplot(rows, columns, k + 1) for k in range(len(frames))]
    for axes, frame, field in zip(panels, frames, shown.values, strict=True):
        pixels = _pixels(field, x, y, box, counts)
        pixels = np.vstack([pixels[::-1], pixels]) if bottom else pixels
        if "slice" in answer:
            places = (midpoints(np.linspace(0, side, count + 1)) for side, count in zip(box, counts, strict=True))
            pixels[slice_picture.beyond(answer, *places)] = np.nan
        image = axes.imshow(
            pixels, shown.colours, vmin=shown.low, vmax=shown.high, origin="lower",
            extent=(0, box[0], bottom, box[1]), aspect=stretch, interpolation="bilinear",
        )  # fmt: skip
        if "slice" in answer:
            _draw_slice(axes, answer, pixels, box, shown.lines)
        else:
            lines = [each for line in frame.get("streamlines", ()) for each in _mirrored(line["points"], answer)]
            axes.add_collection(LineCollection(lines, colors=shown.lines, linewidths=0.7), autolim=False)
        _draw_zones_and_sections(axes, answer, box)
        _draw_solids(axes, answer, box, _solids_passed_by(shown.label, answer))
        if frame["t"] is not None:
            axes.set_title(as_plain_text(f"t = {frame['t']:g} {field_unit(answer, 't') or ''}".strip()), fontsize=10)
        if (length := field_unit(answer, "x")) or "slice" in answer:
            across, up = (as_plain_text(titled(name, length)) for name in field_axes(answer))
            axes.set(xlabel=across, ylabel=up)
    place: dict[str, Any] = {"location": "bottom", "shrink": 0.5, "aspect": 40, "pad": 0.06 / rows} if wide else {}
    label = as_plain_text(titled(shown.label, field_unit(answer, shown.label)))
    figure.colorbar(image, ax=panels, label=label, extend=shown.extend, **place)
    figure.suptitle(as_plain_text(_caption(answer, stretch)), fontsize=10)
    return figure
