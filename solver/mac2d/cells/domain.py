"""A flow's geometry on its reference grid."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.solution import Pose
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.scalars import solids_passed_by
from rocflow.solver.grid.grid import Grid
from rocflow.solver.grid.lines import Axis, lay_out, marks_of
from rocflow.solver.grid.motion import Motion
from rocflow.solver.mac2d.cells.cuts import Cuts, cut
from rocflow.solver.shapes.distance import TOUCHING, nearest
from rocflow.solver.shapes.errors import GeometryError, at
from rocflow.solver.shapes.footprints import Footprint, footprints_at, footprints_of, too_small
from rocflow.solver.shapes.shapes import Shape, box_size, pack, placings, shapes_at

if TYPE_CHECKING:
    from rocflow.solver.mac2d.cells.conductors import Conductor, Conductors
    from rocflow.solver.mac2d.cells.zones import Shares

_EDGE_SAMPLES = np.linspace(0, 1, 17)[:, None, None]


class Domain:
    """Laying out the lines is quick. The cells are cut when they are first needed."""

    def __init__(self, flow: Flow) -> None:
        self.flow, placement = flow, flow.placement
        values = dict(placement.reference_values)
        size, shapes = box_size(flow, values), shapes_at(flow, values)
        self.patches = footprints_at(flow, values)
        axes = [lay_out(flow, shapes, self.patches, size, axis) for axis in range(2)]
        _require_lines(flow, self.patches, axes)
        if placement.cut_at:
            self.patches = footprints_of(flow)
            motion = Motion(flow, (axes[0], axes[1]), placings(flow, values), True)
            values = dict(placement.cut_at)
            placed, shapes = motion.pose(values).placings, shapes_at(flow, values)
            axes = [replace(axis, nodes=motion.moved(k, axis.nodes, placed)) for k, axis in enumerate(axes)]
            axes = [_on_compound_shapes(axis, k, shapes, placed) for k, axis in enumerate(axes)]
        for _ in range(placement.coarsening.bit_length() - 1):
            axes = [axis.coarsened() for axis in axes]
        self.grid, self._where = Grid(axes[0].nodes, axes[1].nodes, flow.periodic), at(flow, values)
        self.shapes, self.zones = shapes[: len(flow.solids)], shapes[len(flow.solids) :]  # the first are the solids
        self.has_plates = any(shape.line is not None for shape in self.shapes)
        moves = bool(placement.reference_values) and not placement.cut_at
        self.motion = Motion(flow, (axes[0], axes[1]), placings(flow, values), moves)
        self.bodies = pack(self.shapes, self.grid.width, self.grid.height)
        self._conductors: dict[tuple[object, ...], Conductors] = {}
        self.is_uniform_box = not (shapes or self.patches or placement.reference_values) and (flow.stretch or 1) == 1
        if self.is_uniform_box:  # an odd count of cells too
            self.grid = replace(Grid.uniform(self.grid.nx, self.grid.ny, *size), periodic=flow.periodic)

    @cached_property
    def cuts(self) -> Cuts:
        cuts = cut(self.flow, self.grid, self.shapes, self.bodies, self._where)
        return replace(cuts, segments=cuts.segments.with_patches(self.patches))

    @cached_property
    def zone_shares(self) -> "dict[str, Shares]":
        """By each zone's place."""
        if not self.zones:
            return {}
        from rocflow.solver.mac2d.cells.zones import shares_of  # Shapely is slow to import

        return shares_of(self.zones, self.grid, self.cuts.regions, self._where)

    def conductors(self, scalar: str) -> "Conductors":
        """The solids that it spreads through, if it has any."""
        from rocflow.solver.mac2d.cells.conductors import conductors_of

        if (key := (scalar == "T", *solids_passed_by(self.flow, scalar))) not in self._conductors:
            self._conductors[key] = conductors_of(self.flow, scalar, self.grid, self.cuts, self._where)
        return self._conductors[key]

    def each_conductor(self, scalar: str) -> "list[Conductor]":
        return self.conductors(scalar).each if solids_passed_by(self.flow, scalar) else []

    def zone_outlines(self, pose: Pose) -> dict[str, Floats]:
        placed = zip(self.zones, pose.placings[len(self.shapes) :], strict=False)
        return {zone.name: zone.drawn(placing) for zone, placing in placed}

    def grid_at(self, pose: Pose) -> Grid:
        return self.motion.grid(pose.placings) if self.motion.moves else self.grid

    def outlines(self, pose: Pose) -> dict[str, Floats]:
        return {shape.name: shape.drawn(placing) for shape, placing in zip(self.shapes, pose.placings, strict=False)}

    def covers(self, points: Floats) -> np.ndarray:
        """Whether a solid covers each of these points of the reference grid. Its surface is not covered."""
        return np.asarray(nearest(points, self.bodies)[0] < -TOUCHING * min(self.grid.width, self.grid.height))

    def conducts(self, scalar: str, points: Floats) -> np.ndarray:
        """The same for the solids that a scalar spreads through, with their surfaces."""
        return np.asarray(np.any([each.holds(*points.T) for each in self.each_conductor(scalar)], axis=0))

    def left_behind(self, values: Mapping[str, float]) -> list[str]:
        """The places in the spec of the shapes that the moving grid does not carry exactly, at these values."""
        if not self.motion.moves:
            return []
        try:
            placed, shapes = self.motion.pose(values).placings, shapes_at(self.flow, values)
            patches = footprints_at(self.flow, values)
        except GeometryError:
            pinned = [
                (np.diff(axis.pins_at(placings(self.flow, values), k)) > 0, axis.owners)
                for k, axis in enumerate(self.motion.axes)
            ]
            owners = {
                k for ordered, pin_owners in pinned for k in (*pin_owners[:-1][~ordered], *pin_owners[1:][~ordered])
            }
            places = [*self.flow.shapes(), *(patch.part.place for patch in self.patches)]
            return [place for k, place in enumerate(places) if k in owners] or places or ["size"]
        names = []
        for before, after in zip(self.shapes + self.zones, shapes, strict=True):
            if not self._carries(_traced(before), _traced(after), placed) or _turns_plate(before, after):
                names.append(before.place)
        pairs = zip(self.patches, patches, strict=True)
        return names + [old.part.place for old, new in pairs if not self._carries(old.bounds, new.bounds, placed)]

    def _carries(self, start: Floats, target: Floats, placed: Floats) -> bool:
        size = placed[-1, :2]
        turns = np.floor(start / [self.grid.width, self.grid.height]) * self.grid.periodic
        within = start - turns * self.grid.periods
        carried = np.column_stack([self.motion.moved(k, within[:, k], placed) for k in range(2)]) + turns * size
        target = np.where(self.grid.periodic, target, np.clip(target, 0, size))
        return len(start) == len(target) and bool(np.abs(carried - target).max() <= TOUCHING * size.max())


def _on_compound_shapes(axis: Axis, k: int, shapes: list[Shape], placed: Floats) -> Axis:
    """Such a shape changes within its placing, so each of its pins goes to the nearest of its new marks."""
    marks = axis.marks.copy()
    for owner, shape in enumerate(shapes):
        if shape.ring_ends and (is_its := axis.owners == owner).any():
            own = np.unique(marks_of(shape, k))
            marks[is_its] = own[np.abs(marks[is_its, None] - own).argmin(axis=1)]
    moved = replace(axis, marks=marks)
    pins = moved.pins_at(placed, k)
    if (marks == axis.marks).all() or np.diff(pins).min() <= 0:
        return axis
    return replace(moved, nodes=np.interp(axis.nodes, axis.nodes[axis.pins], pins))


def _require_lines(flow: Flow, patches: list[Footprint], axes: list[Axis]) -> None:
    """A face belongs to one part of its wall, so each end of a patch needs a line."""
    for patch in patches:
        axis = axes[patch.part.side.along]
        pins = axis.nodes[axis.pins]
        if np.abs(patch.bounds[:, patch.along] - pins).min(axis=1).max() > TOUCHING * pins[-1]:
            raise too_small(flow, patch)


def _traced(shape: Shape) -> Floats:
    """The vertices, and points along the slanted edges, which a grid might bend."""
    if shape.is_ellipse:
        return shape.vertices
    if shape.ring_ends:
        return np.vstack([*map(_traced, shape.pieces)])
    points, slanted = shape.placed_skeleton, (np.roll(shape.skeleton, -1, axis=0) != shape.skeleton).all(axis=1)
    slanted[-1] &= shape.line is None
    start, end = points[slanted], np.roll(points, -1, axis=0)[slanted]
    return np.vstack([points, (start + _EDGE_SAMPLES * (end - start)).reshape(-1, 2)])


def _turns_plate(before: Shape, after: Shape) -> bool:
    """A slanted plate lies on a staircase of faces, whose share of its length holds only at one slope."""
    is_slanted = before.line is not None and np.diff(before.line, axis=0).all(axis=1).any()
    return bool(is_slanted and np.ptp(np.log(after.placing[:2] / before.placing[:2])) > TOUCHING)


def placed_for(flow: Flow, values: Mapping[str, float], *, nearby: bool = False) -> Flow:
    """`flow` with a grid for these values: its own where that can follow the solids, and else a new one.

    For values `nearby`, as in a difference, the new grid is the old one moved and cut again.
    """
    if not flow.placement.reference_values:
        return flow.laid_out_for(values)
    if flow.placement.cut_at or not Domain(flow).left_behind(values):
        return flow
    return flow.placed(cut_at=flow.shape_values(values)) if nearby else flow.laid_out_for(values)
