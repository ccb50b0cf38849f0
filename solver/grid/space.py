"""Where the lines of a 3-D grid go. As in the plane, wanted sizes of cells are lengths in proportion to each other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
import shapely

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.shapes import CASING
from rocflow.solver.flow.sides import Side
from rocflow.solver.grid.lines import Axis, Pin, Stretch, features_of, graded, marks_of, sizes_near, with_stretch
from rocflow.solver.grid.patches import exposed, stretches_of
from rocflow.solver.shapes.bodies import Body, Figure
from rocflow.solver.shapes.building import bodies_at
from rocflow.solver.shapes.distance import TOUCHING
from rocflow.solver.shapes.footprints import Footprint, footprints_at
from rocflow.solver.shapes.shapes import box_size

_GROWTH = 1.8  # of the wanted size, with distance
_EXTREME = 0.7  # where a round body ends, of its size
_FACE = 0.5  # beside a flat face, whose edges are sharp
_CHANNEL = 1.0  # between the flat walls of a channel, whose parabola even cells meet best
_GAP, _FINEST_GAP = 1.2, 0.1  # across a gap, of its width; and the least that this may be, of the body's size
_FIN, _FINEST_FIN = 3.0, 0.005  # likewise, across a thin solid
_THIN_ZONE = 4.0  # within a zone, of its thickness
_WALL, _DRIVEN_WALL, _INLET = 0.6, 0.25, 1.5  # of the box's shortest side
_LARGEST = 12.0  # of the finest body's size
_IN_A_CONDUCTOR, _IN_A_SOLID = 2.0, 10.0  # times the size in the fluid, where a layer has none
_SAMPLES = 4096


class Layer(NamedTuple):
    """A stretch of an axis that a figure fills, or that lies beside it."""

    body: Body
    figure: Figure
    low: float
    high: float
    is_flat: bool  # on both sides


def width_of(flow: Flow, box: Floats) -> float:
    """The box's shortest side between walls that hold the fluid. A depth between slip walls is no scale of it."""
    held = [box[side.axis] for side in flow.sides if flow.walls.side(side.name).holds_velocity]
    return float(min(held, default=box.min()))


def spacings_at(flow: Flow, values: Mapping[str, float]) -> list["Spacing"]:
    bodies, box = bodies_at(flow, values), np.array(box_size(flow, values))
    return [Spacing(flow, bodies, box, axis, footprints_at(flow, values)) for axis in range(3)]


def lines_of(flow: Flow) -> tuple[Floats, ...]:
    """Laid out for the flow's reference values, and then moved with the shapes to those that it is cut at."""
    assert flow.grid is not None, "a grid must be chosen first"
    placement = flow.placement
    axes = [each.lines() for each in spacings_at(flow, dict(placement.reference_values))]
    for _ in range(placement.coarsening.bit_length() - 1):
        axes = [each.coarsened() for each in axes]
    if not placement.cut_at:
        return tuple(each.nodes for each in axes)
    pairs = zip(axes, spacings_at(flow, dict(placement.cut_at)), strict=True)
    return tuple(np.interp(axis.nodes, axis.nodes[axis.pins], moved.pins()[axis.owners]) for axis, moved in pairs)


@dataclass
class Spacing:
    """Along one axis."""

    flow: Flow
    bodies: list[Body]
    box: Floats
    axis: int
    patches: Sequence[Footprint] = ()

    @property
    def _width(self) -> float:
        return width_of(self.flow, self.box)

    def lines(self) -> Axis:
        """A pin's owner is its place among the `pins`."""
        is_even = not (self.bodies or self.patches) and (self.flow.stretch or 1) == 1
        pins: list[Pin] = [(place, k, 0.0, 0.0) for k, place in enumerate(self.pins())]
        last = len(pins) - 2 * len(self.patches)  # a patch's edge gives way, since it can lie between two lines
        firsts = {pin[0]: pin for pin in reversed(pins[2:last])}.values()  # at each place
        shores = sorted(compress(firsts, self._are_shores(np.array([pin[0] for pin in firsts]))))
        pins = pins[:2] + shores + sorted(set(firsts) - set(shores)) + sorted(pins[last:])
        stretch = 1.0 if is_even else self.flow.stretch
        return graded(self.flow.cells[self.axis], pins, lambda x: with_stretch(self._sizes(x), stretch), len(shores))

    def _are_shores(self, places: Floats) -> np.ndarray:
        """Whether a dry layer ends at each. It may want less than a cell, but must end on a line."""
        near = TOUCHING * self.box[self.axis]
        is_within = (near < places) & (places < self.box[self.axis] - near)
        return np.asarray(is_within & (self._dryness(places - near) != self._dryness(places + near)))

    def wanted_lines(self) -> float:
        """In proportion to those of the other axes."""
        x = np.linspace(0, self.box[self.axis], _SAMPLES)
        return float(np.trapezoid(1 / self._sizes(x), x))

    def pins(self) -> Floats:
        """The two walls, each body's ends and long faces, and each patch's ends. The parameters keep their count."""
        length = self.box[self.axis]
        places = np.concatenate([np.zeros(0), *(self._marks(each) for body in self.bodies for each in body.drawn)])
        edges = np.ravel([patch.bounds[:, self.axis] for patch in self.patches])
        return np.r_[0, length, places % length if self.flow.periodic[self.axis] else places, edges]

    def _marks(self, figure: Figure) -> Floats:
        if figure.outline is None or self.axis not in figure.round_axes:
            return np.asarray(figure.extent[:, self.axis])
        k = figure.round_axes.index(self.axis)
        shift = figure.outline.placing[2 + k] + np.broadcast_to(figure.shift, 3)[self.axis]
        return np.asarray(np.array(marks_of(figure.outline, k)) * figure.outline.placing[k] + shift)

    def _sizes(self, x: Floats) -> Floats:
        stretches = [each for side in self.flow.sides if side.axis == self.axis for each in self._beside_wall(side)]
        for patch in exposed(self.patches, self.box, self._is_covered):
            stretches += stretches_of(patch, self.box, self.axis)
        figures = [(body, figure) for body in self.bodies for figure in body.figures]
        for body, figure in figures:
            stretches += self._round(figure) + self._flat(figure, is_channel=body.outside)
            low, high = figure.extent[:, self.axis]
            if body.place.startswith("zones"):
                stretches.append((low, high, max(_THIN_ZONE * (high - low), _FINEST_GAP * self._size_of(figure))))
        for factor, least, layers in ((_GAP, _FINEST_GAP, self.gaps()), (_FIN, _FINEST_FIN, self.slabs())):
            for body, figure, low, high, _ in layers:
                size = (_GAP if body.outside else factor) * (high - low)
                if size < self._size_of(figure):
                    stretches.append((low, high, max(size, least * self._size_of(figure))))
        finest = min([self._width, *(self._size_of(figure) for _, figure in figures)])
        along_a_duct = _INLET * np.sqrt(self._width * self.box[self.axis])
        return sizes_near(stretches, x, _GROWTH, min(_LARGEST * finest, along_a_duct)) * self._dryness(x)

    def _dryness(self, x: Floats) -> Floats:
        """How much larger the cells may be in a layer of the box that one solid fills."""
        factors = np.ones(len(x))
        for body, spec in zip(self.bodies, self.flow.solids.values(), strict=False):
            layers = [each for each in body.figures if body.outside or all(b.axes == (self.axis,) for b in each.bounds)]
            is_within = np.zeros(len(x), dtype=bool)
            for low, high in {tuple(figure.extent[:, self.axis]) for figure in layers}:
                is_within |= (low <= x) & (x <= high)
            factors[is_within != body.outside] = _IN_A_CONDUCTOR if spec.conducts or spec.permeable else _IN_A_SOLID
        return factors

    def _is_covered(self, points: Floats) -> np.ndarray:
        solids = self.bodies[: len(self.flow.solids)]
        return np.asarray(np.any([np.zeros(len(points)), *(body.distance(points) < 0 for body in solids)], axis=0))

    def _size_of(self, figure: Figure) -> float:
        """What the flow round it changes over."""
        extents = np.ptp(np.clip(figure.extent, 0, self.box), axis=0)
        ends = [extents[axis] for axis in {axis for bound in figure.bounds for axis in bound.axes}]
        is_slab = len(ends) <= 1
        return float(min(figure.girth or (np.inf if is_slab else max(ends) or np.inf), self._width))

    def _is_within(self, place: float) -> bool:
        return self.flow.periodic[self.axis] or bool(TOUCHING < place / self.box[self.axis] < 1 - TOUCHING)

    def _round(self, figure: Figure) -> list[Stretch]:
        if self.axis not in figure.round_axes:
            return []
        if figure.outline is not None:
            shift = np.broadcast_to(figure.shift, 3)[self.axis]
            plane = self.box[[*figure.round_axes]]
            _, in_plane = features_of(figure.outline, plane, figure.round_axes.index(self.axis))
            return [(start + shift, stop + shift, size) for start, stop, size in in_plane]
        (low, high), size = figure.extent[:, self.axis], self._size_of(figure)
        slant = max((high - low) / figure.girth, 1.0) ** 0.5  # a long rod changes slowly along its length
        ends = [(end, end, _EXTREME * size) for end in (low, high) if self._is_within(end)]
        return [(low, high, size * slant), *ends]

    def _flat(self, figure: Figure, *, is_channel: bool) -> list[Stretch]:
        if not self._has_faces(figure):
            return []
        if is_channel:
            return [(figure.extent[0, self.axis], figure.extent[1, self.axis], _CHANNEL * self._size_of(figure))]
        size = _FACE * self._size_of(figure)
        return [(end, end, size) for end in figure.extent[:, self.axis] if self._is_within(end)]

    def _has_faces(self, figure: Figure) -> bool:
        return any(bound.axes == (self.axis,) for bound in figure.bounds)

    def _solids(self) -> list[tuple[Body, Figure]]:
        solids = [body for body in self.bodies if body.place.startswith("solids")]
        return [(body, figure) for body in solids for figure in body.figures]

    def slabs(self) -> list[Layer]:
        """The figures that end in flat faces along this axis."""
        flat = [(body, figure) for body, figure in self._solids() if self._has_faces(figure)]
        ends = [np.clip(figure.extent[:, self.axis], *self._reach) for _, figure in flat]
        return [Layer(body, figure, low, high, True) for (body, figure), (low, high) in zip(flat, ends, strict=True)]

    @property
    def _reach(self) -> tuple[float, float]:
        return (-np.inf, np.inf) if self.flow.periodic[self.axis] else (0.0, self.box[self.axis])

    def gaps(self) -> list[Layer]:
        """From each figure to the next one that faces it, or to the wall."""
        solids, gaps = [each for each in self._solids() if not each[0].outside], []
        extents = np.reshape([figure.extent for _, figure in solids], (-1, 2, 3))
        is_flat = np.array([*(self._has_faces(figure) for _, figure in solids), True])
        for k, facing in enumerate(self._facing(extents)):
            body, figure = solids[k]
            for far, way in enumerate((-1, 1)):
                end = figure.extent[far, self.axis]
                widths = way * (np.append(extents[facing, 1 - far, self.axis], self._reach[far]) - end)
                widths[widths < -TOUCHING * self.box[self.axis]] = np.inf
                if TOUCHING * self.box[self.axis] < (width := widths.min()) < np.inf:
                    low, high = sorted((end, end + way * width))
                    is_between_faces = is_flat[k] and is_flat[np.append(facing, -1)[widths.argmin()]]
                    gaps.append(Layer(body, figure, low, high, bool(is_between_faces)))
        return self._in_channels(gaps)

    def _facing(self, extents: Floats) -> list[Ints]:
        """For each extent, those that it overlaps when seen along this axis."""
        if not len(extents):
            return []
        across = np.delete(extents + TOUCHING * self.box * np.array([[0.5], [-0.5]]), self.axis, axis=2)
        shadows = shapely.box(*across.reshape(-1, 4).T)
        own, other = shapely.STRtree(shadows).query(shadows)
        return [np.sort(each) for each in np.split(other, np.searchsorted(own, np.arange(1, len(extents))))]

    @property
    def _casing(self) -> Body | None:
        return next((body for body in self.bodies if self.flow.channels and body.name == CASING), None)

    def _in_channels(self, gaps: list[Layer]) -> list[Layer]:
        """Without those that the casing fills."""
        if self._casing is None or not gaps:
            return gaps
        middles = np.clip([gap.figure.centre for gap in gaps], 0, self.box)
        middles[:, self.axis] = [(gap.low + gap.high) / 2 for gap in gaps]
        return [gap for gap, distance in zip(gaps, self._casing.distance(middles), strict=True) if distance > 0]

    def _is_dry(self, side: Side) -> bool:
        """Whether no channel reaches it."""
        if self._casing is None:
            return False
        ends = np.array([figure.extent[int(side.is_far), self.axis] for figure in self._casing.figures])
        return bool((side.outward * (side.position(self.box) - ends) > TOUCHING * self.box[self.axis]).all())

    def _beside_wall(self, side: Side) -> list[Stretch]:
        wall, place = self.flow.walls.side(side.name), side.position(self.box)
        if not wall.holds_velocity or self._is_dry(side):
            return []
        moves = [not parse(getattr(wall, name) or "0").is_zero for name in self.flow.velocities]
        if moves[self.axis] or wall.flow_rate is not None:
            return [(place, place, _INLET * self._width)]
        is_driven = (
            any(moves) or wall.has_thermal_condition or self.flow.is_buoyant or wall.species or wall.species_flux
        )
        return [(place, place, (_DRIVEN_WALL if is_driven else _WALL) * self._width)]
