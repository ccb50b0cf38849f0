"""One call that computes whichever outputs of a solution are asked for, and no others."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from solver.arrays import Floats
from solver.flow.parameters import Values
from solver.flow.spec import Range
from solver.geometry.grid import Grid
from solver.post.fields import FIELDS, Fields
from solver.post.probes import probe
from solver.post.solution import Solution
from solver.post.topology import streamlines, vortices

Frame = dict[str, Any]

_DIFFERENCE_STEP = 5e-4  # of the parameter's own scale


@dataclass(slots=True)
class Wanted:
    outputs: tuple[str, ...]
    points: Floats | None = None
    staggered: bool = False
    resolution: tuple[int, int] | None = None

    @property
    def fields(self) -> list[str]:
        return [name for name in self.outputs if name in FIELDS]

    def axes(self, grid: Grid) -> dict[str, Floats]:
        """The coordinates of the cell centres, and for the staggered layout those of the nodes too."""
        if self.resolution:
            grid = Grid(*self.resolution, grid.width, grid.height)
        nodes = {"x_nodes": grid.x_nodes, "y_nodes": grid.y_nodes} if self.staggered else {}
        return {"x": grid.x_centres, "y": grid.y_centres, **nodes}


def frames(solution: Solution, wanted: Wanted) -> list[Frame]:
    """One dictionary of outputs for each of the solution's times."""
    result: list[Frame] = [{"t": t} for t in ([None] if solution.times is None else solution.times.tolist())]
    fields = None
    for name in wanted.outputs:
        if name == "probes":
            assert wanted.points is not None
            each: Any = _named_probes(probe(solution, wanted.points))
        else:
            fields = fields or Fields(solution)
            each = _from_fields(fields, name, wanted)
        for frame, value in zip(result, each, strict=True):
            frame[name] = value
    return result


def _named_probes(values: Floats) -> list[dict[str, Floats]]:
    return [{"u": values[k, 0], "v": values[k, 1], "p": values[k, 2]} for k in range(len(values))]


def _by_frame(columns: Mapping[str, Floats]) -> list[dict[str, float]]:
    return [dict(zip(columns, row, strict=True)) for row in np.column_stack(list(columns.values())).tolist()]


def _from_fields(fields: Fields, name: str, wanted: Wanted) -> Any:
    grid = fields.grid
    if name == "summary":
        return _by_frame(fields.summary())
    if name == "streamlines":
        return [streamlines(grid, psi) for psi in fields.psi]
    if name == "vortices":
        error = (fields.solution.error_estimate or (0.0,))[0]
        return [vortices(grid, *pair, error) for pair in zip(fields.psi, fields.vorticity, strict=True)]
    if wanted.resolution:
        return fields.resampled(name, **wanted.axes(grid))
    return fields.staggered(name) if wanted.staggered else fields.centred(name)


def gradients(
    solve: Callable[[Values], Solution], values: Values, by: Mapping[str, Range | None], wanted: Wanted
) -> list[dict[str, Frame]]:
    """For each frame, the derivatives of the probes and summary values `by` each parameter.

    They are second-order differences of `solve`: central ones, or one-sided at the edge of a parameter's range.
    """
    result: list[dict[str, Frame]] = []
    for name, interval in by.items():
        probes: Any = 0.0
        summary: dict[str, Any] = {}
        for value, weight in _stencil(name, values[name], interval):
            solution = solve({**values, name: value})
            result = result or [{} for _ in range(solution.frame_count)]
            if wanted.points is not None and "probes" in wanted.outputs:
                probes = probes + weight * probe(solution, wanted.points)
            if "summary" in wanted.outputs:
                summary = {
                    key: summary.get(key, 0.0) + weight * each for key, each in Fields(solution).summary().items()
                }
        parts: dict[str, Any] = {"probes": _named_probes(probes)} if np.ndim(probes) else {}
        parts |= {"summary": _by_frame(summary)} if summary else {}
        for k, frame in enumerate(result):
            frame[name] = {output: each[k] for output, each in parts.items()}
    return result


def _stencil(name: str, value: float, interval: Range | None) -> list[tuple[float, float]]:
    """Where to solve, and the weight of each solution."""
    if interval is None or not interval.min <= value <= interval.max:
        h = _DIFFERENCE_STEP * (abs(value) or 1.0)
    else:
        width = interval.max - interval.min
        h = _DIFFERENCE_STEP * (min(value, width) if name == "Re" or interval.scale == "log" else width)
        if not interval.min <= value - h < value + h <= interval.max:
            h = h if value - h < interval.min else -h
            return [(value, -1.5 / h), (value + h, 2 / h), (value + 2 * h, -0.5 / h)]
    return [(value - h, -0.5 / h), (value + h, 0.5 / h)]
