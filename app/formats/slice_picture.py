"""What a picture of a slice has that one of a planar flow has not."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path

from rocflow.app.answer import Answer
from rocflow.app.formats.common import field_axes, in_space
from rocflow.app.formats.units import field_unit
from rocflow.solver.arrays import Floats

_ACROSS_ONLY = 2e-3  # of the peak speed: a slower flow within the plane gets no lines
_LINES_PER_INCH = 5


def place_of(answer: Answer) -> str:
    plane, unit = answer["slice"], field_unit(answer, "x") or ""
    if len(across := {*"xyz"}.difference(field_axes(answer))) == 1:
        axis = across.pop()
        return f"{axis} = {plane['origin']['xyz'.index(axis)]:.4g} {unit}".strip()
    center, normal = (", ".join(f"{each:.3g}" for each in plane[key]) for key in ("center", "normal"))
    return f"through ({center}){f' {unit}' if unit else ''}, normal ({normal})"


def within_plane(answer: Answer, frame: dict[str, Any]) -> Floats | None:
    """The velocity along the slice's two axes, if it is known and is more than noise."""
    if not frame.keys() >= {*"uvw"}:
        return None
    velocity = np.array([frame[name] for name in "uvw"])
    along = np.tensordot(answer["slice"]["directions"], velocity, 1)
    return along if np.nan_to_num(np.abs(along)).max() > _ACROSS_ONLY * np.nan_to_num(np.abs(velocity)).max() else None


def draw_flow(axes: Axes, velocity: Floats, box: tuple[float, float], inches: tuple[float, float], colour: str) -> None:
    """Lines along a velocity `(2, up, across)` at evenly spaced points. Their spacing says nothing of the speed."""
    x, y = ((np.arange(count) + 0.5) * side / count for count, side in zip(velocity.shape[:0:-1], box, strict=True))
    across, up = np.ma.masked_invalid(velocity)
    density: Any = [max(_LINES_PER_INCH * each, 8) / 30 for each in inches]  # Matplotlib counts in 30 lines
    axes.streamplot(x, y, across, up, density=density, color=colour, linewidth=0.6, arrowsize=0.6)


def solid_paths(answer: Answer) -> list[tuple[str, Path]]:
    return [
        (name, Path.make_compound_path(*(Path(ring, closed=True) for ring in rings)))
        for name, rings in answer["outlines"]["solids"].items()
    ]


def zone_rings(answer: Answer) -> list[Floats]:
    return [ring for rings in answer["outlines"]["zones"].values() for ring in rings]


def beyond(answer: Answer, across: Floats, up: Floats) -> np.ndarray:
    """Whether each of these points lies outside the flow's box, or the slice's radius."""
    plane, box = answer["slice"], answer["size"]
    points = in_space(answer, [across, up])
    is_far = np.linalg.norm(points - plane["center"], axis=-1) > plane.get("radius", np.inf)
    return np.asarray(is_far | (np.abs(points - np.divide(box, 2)) > np.multiply(box, 0.5 + 1e-9)).any(axis=-1))
