"""Probes beside a plate, where the lattices would mix its two sides."""

from collections.abc import Callable

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import probed
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.scalars import held_values
from rocflow.solver.mac2d.cells.plates import feet_on
from rocflow.solver.mac2d.layout.point_formula import PointFormula
from rocflow.solver.mac2d.outputs.solution import Solution

_CLEAR = 1.1  # cells from a plate, along its normal: from there on, interpolation reads one side alone


def from_own_side(solution: Solution, points: Floats, values: Floats, read: Callable[[Floats], Floats]) -> None:
    """Replaces those `values` `(frames, fields, points)` by ones that are carried in from further out."""
    grid, solids = solution.grid, solution.flow.solids.values()

    def in_box(places: Floats) -> Floats:
        return np.where(grid.periodic, places % [grid.width, grid.height], places)

    for shape, spec, placing in zip(solution.layout.domain.shapes, solids, solution.pose.placings, strict=False):
        if shape.line is None:
            continue
        line = shape.line * placing[:2] + placing[2:]
        middle = (line.min(axis=0) + line.max(axis=0)) / 2
        points = middle + grid.nearest_image(points - middle)
        foot = feet_on(line, points)
        heights = ((points - foot.points) * foot.lefts).sum(axis=1)
        clear = _CLEAR * (np.abs(foot.lefts) * grid.cell_sizes[grid.cells_at(in_box(foot.points))]).sum(axis=1)
        is_abreast = np.hypot(*(points - foot.points).T) < 1.001 * np.abs(heights)  # and not beyond an end
        if not len(near := np.flatnonzero(is_abreast & (np.abs(heights) < clear))):
            continue
        outward, share = (np.sign(heights) * clear)[near, None] * foot.lefts[near], np.abs(heights[near]) / clear[near]
        first, second = (read(in_box(foot.points[near] + k * outward)) for k in (1, 2))
        found = first + (share - 1) * (second - first)
        on_plate = 2 * first - second
        fading = (1 - share) * (1 - share / 2)  # makes a parabola through the plate's own value
        found[:, :2] -= on_plate[:, :2] * fading
        for name, (key, text) in held_values(solution.flow, spec).items():
            field = probed(solution.flow).index(name)
            formula = PointFormula(f"{shape.place}.{key}", parse(text), foot.points[near, 0], foot.points[near, 1])
            found[:, field] += (solution.given(formula.evaluate, len(near)) - on_plate[:, field]) * fading
        values[:, :, near] = np.where(np.isnan(found + values[:, :, near]), values[:, :, near], found)
