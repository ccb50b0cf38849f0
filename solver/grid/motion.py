"""How the grid follows solids that move with the parameters.

Each pinned line keeps its index, and the lines between two pins move linearly. A *zone* is a pin's line (even) or the
interval between two pins (odd). Within a zone, position = offset + scale · position on the reference grid. So every
coefficient of the scheme is its value on the reference grid times a product of a few *factors*, and the whole effect of
the parameters on the geometry is one short vector of them, the *metric*.
"""

from collections.abc import Mapping

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.solution import STILL, Pose
from rocflow.solver.flow.description import Flow
from rocflow.solver.grid.grid import Grid
from rocflow.solver.grid.lines import Axis
from rocflow.solver.grid.metric import Pins, fill_metrics, metric_of
from rocflow.solver.grid.radii import Levels, with_radii
from rocflow.solver.shapes.errors import GeometryError, at
from rocflow.solver.shapes.shapes import placings, placings_of_sets

SCALE, INVERSE, OFFSET = range(3)
# A slanted length does not scale by any one factor. It is interpolated between these squares of the normal's x.
_SLANTS = (1 - np.cos(np.linspace(0, np.pi, 9))) / 2


class Motion:
    def __init__(self, flow: Flow, axes: tuple[Axis, Axis], reference: Floats, moves: bool) -> None:
        self._flow, self.axes, self.moves = flow, axes, moves
        self.pins = _pins(axes[0], flow.periodic[0]), _pins(axes[1], flow.periodic[1])
        self._still = Pose(reference, STILL)
        self._first = (0, 2 * len(axes[0].pins) - 1)
        self.zones = 2 * (len(axes[0].pins) + len(axes[1].pins) - 1)
        self.is_round = flow.is_round
        self.levels = self._levels(reference) if moves and flow.is_round else None
        self.rest = Pose(reference, self._metric(reference)) if moves else self._still

    def _levels(self, reference: Floats) -> Levels:
        nodes = self.axes[1].nodes
        radii = np.sort(np.append(nodes, (nodes[1:] + nodes[:-1]) / 2))
        scales, offsets = (self.factors(kind, 1, np.column_stack([radii, radii])) for kind in (SCALE, OFFSET))
        return Levels(radii, scales, offsets, len(metric_of(*self.pins, reference, _SLANTS)))

    def _metric(self, placed: Floats) -> Floats:
        """Empty if the pins are out of order."""
        metric = metric_of(self.pins[0], self.pins[1], placed, _SLANTS)
        return with_radii(metric, self.levels) if self.levels and len(metric) else metric

    def pose(self, values: Mapping[str, float]) -> Pose:
        if not self.moves:
            return self._still
        placed = placings(self._flow, values)
        metric = self._metric(placed)
        if not len(metric):
            raise GeometryError(
                f"flow.solids meet, vanish or leave the box{at(self._flow, values)}, so the grid cannot follow them; "
                "use solver 'fom' or 'auto'."
            )
        return Pose(placed, metric)

    def poses(self, columns: Mapping[str, Floats], count: int) -> Pose:
        """For columns of parameters. Where the grid cannot follow, the metric is NaN."""
        if not self.moves:
            return self._still
        placed, metrics = placings_of_sets(self._flow, columns, count), np.full((count, len(self.rest.metric)), np.nan)
        fill_metrics(self.pins[0], self.pins[1], placed, _SLANTS, metrics)
        if self.levels:
            self.levels.fill(metrics)
        return Pose(placed, metrics)

    def moved(self, axis: int, coordinates: Floats, placed: Floats) -> Floats:
        """Where these coordinates of the reference grid go."""
        return np.interp(coordinates, self.pins[axis].reference, self.axes[axis].pins_at(placed, axis))

    def at_rest(self, axis: int, coordinates: Floats, placed: Floats) -> Floats:
        """The reverse. Beyond the box they are NaN."""
        moved = self.axes[axis].pins_at(placed, axis)
        return np.interp(coordinates, moved, self.pins[axis].reference, np.nan, np.nan) if self.moves else coordinates

    def grid(self, placed: Floats) -> Grid:
        x, y = (self.moved(k, axis.nodes, placed) for k, axis in enumerate(self.axes))
        return Grid(x, y, self._flow.periodic)

    def factors(self, kind: int, axes: Ints | int, points: Floats) -> Ints:
        """The index in the metric of each point's scale, inverse scale or offset along its axis."""
        zones = [
            first
            + np.searchsorted(pins.reference, points[:, k])
            + np.searchsorted(pins.reference, points[:, k], "right")
            for k, (first, pins) in enumerate(zip(self._first, self.pins, strict=True))
        ]
        return np.asarray(kind * self.zones + np.where(axes, zones[1], zones[0]))

    def inverse_of(self, factor: int) -> int | None:
        if self.levels and factor >= self.levels.first:
            return self.levels.inverse_of(factor)
        return {SCALE: factor + self.zones, INVERSE: factor - self.zones}.get((factor - 1) // self.zones)

    def radii(self, points: Floats, metric: Floats = STILL) -> Floats:
        """Of points of the reference grid, at this metric. In a planar flow they are 1."""
        if not self.is_round:
            return np.ones(len(points))
        if len(metric) == 1:
            return points[:, 1]
        return metric[self.factors(OFFSET, 1, points)] + metric[self.factors(SCALE, 1, points)] * points[:, 1]

    def slanted(self, points: Floats, normals: Floats) -> list[tuple[Ints, Floats]]:
        """Factors and weights whose sum scales lengths with these normals. The points lie inside cells."""
        i, j = (np.searchsorted(pins.reference, points[:, k]) - 1 for k, pins in enumerate(self.pins))
        first = 1 + 3 * self.zones + (i * (len(self.pins[1].marks) - 1) + j) * len(_SLANTS)
        slants = normals[:, 0] ** 2
        return [
            (first + k, np.prod([(slants - other) / (slant - other) for other in _SLANTS if other != slant], axis=0))
            for k, slant in enumerate(_SLANTS)
        ]


def _pins(axis: Axis, wraps: bool) -> Pins:
    widths = np.pad(np.diff(axis.nodes), 1, "wrap" if wraps else "constant")
    before, after = widths[axis.pins], widths[axis.pins + 1]
    return Pins(axis.owners, axis.marks, axis.turns, axis.nodes[axis.pins], before / (before + after), wraps)
