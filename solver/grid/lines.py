"""Where the grid's lines go: pinned to the solids' extremes, straight edges and tips, and graded between the pins."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.legacy import is_edition_2
from rocflow.solver.flow.sides import BOTTOM, SIDES, VELOCITIES, Side, sides_across
from rocflow.solver.grid.patches import edges_of, exposed, size_of, stretches_of
from rocflow.solver.shapes.distance import TOUCHING, Bodies, nearest
from rocflow.solver.shapes.footprints import Footprint
from rocflow.solver.shapes.shapes import Shape, pack
from rocflow.solver.shapes.tips import tips_of

# Wanted cell sizes are lengths in proportion to each other: a body's own size stands for the cells that cover it.
_GROWTH = 1.8  # of that size, with distance. More resolves the bodies better, and their wakes worse
_GROWTH_WITH_TIPS = 1.1  # tips take lines from the fluid around their body, and this gives them back
# Near a tip, the size goes as a power of the distance. This one makes the least error for its lines.
_TIP, _TIP_POWER, _TIP_CORE = 2.2, 2 / 3, 1e-3  # the first is the size at one body's distance; the last, where it ends
_CORNER = 0.2  # at a sharp corner, of the body's size
_EXTREME = 0.55  # where a curved body ends, and its boundary layer lies across the axis
_EDGE = 0.6  # beside a straight edge, of the body's size
_GAP = 2.0  # across a narrow gap, of its width: all the flow may have to pass it
_NEAR = 2 * _EXTREME / _GAP  # of the body's size: twice the widest gap that wants smaller cells
_FINEST_GAP = 0.08  # of the body's size. A narrower gap carries little, and would starve the rest of the grid
_CLOSED_GAP = 5e-4  # the same, for a gap that is taken for contact
_THIN_ZONE = 4.0  # within a zone, of its thickness
_WALL = 0.8  # beside a no-slip wall, of the box's shorter side
_DRIVEN_WALL = 0.25  # the same where it moves or is heated, or the flow is buoyant
_LARGEST = 12.0  # by default, of the finest body's size
_LARGEST_WITH_PATCHES = 3.0  # of the box's shorter side
_MIXED_TIP = 0.1  # of its size, a patch counts as a body with tips. With more, its bars miss the error that they make
_LONG_EDGE = 0.1  # a straight edge has a pin from this share of its body
_MOST_EDGE_PINS = 6
_SHARP, _SPIKE = 0.5, 2.8  # radians by which an outline turns
_NARROWEST = 0.75  # cells between two pins. A pin closer than that is dropped, and its edge cuts the cells instead
_SAMPLES = 512

Pin = tuple[float, int, float, float]  # its place; and its owner, mark and turns, as an `Axis` has them
Stretch = tuple[float, float, float]  # from, to, and the size of cell that is wanted there


@dataclass(frozen=True, eq=False)
class Axis:
    """The lines along x or y. Pin k lies at `marks[k]` of the figure of `owners[k]`; the last owner is the box.

    It lies `turns[k]` periods further on, if its shape crosses a seam.
    """

    nodes: Floats
    pins: Ints
    owners: Ints
    marks: Floats
    turns: Floats

    def coarsened(self) -> "Axis":
        """Every second line, or as near to that as odd counts allow."""
        counts = (np.diff(self.pins) + 1) // 2
        spans = zip(self.pins, self.pins[1:], counts, strict=False)
        index = np.concatenate([[0], *(np.linspace(a, b, count + 1)[1:] for a, b, count in spans)])
        nodes = np.interp(index, np.arange(len(self.nodes)), self.nodes)
        return Axis(nodes, np.r_[0, np.cumsum(counts)], self.owners, self.marks, self.turns)

    def pins_at(self, placings: Floats, axis: int) -> Floats:
        places = self.marks * placings[self.owners, axis] + placings[self.owners, 2 + axis]
        return np.asarray(places + self.turns * placings[-1, axis])


def lay_out(flow: Flow, shapes: list[Shape], patches: list[Footprint], size: tuple[float, ...], axis: int) -> Axis:
    assert flow.grid is not None, "a grid must be chosen first"
    cells, length, box = flow.grid[axis], size[axis], len(shapes) + len(patches)
    if not (shapes or patches) and (flow.stretch or 1) == 1:
        return Axis(
            np.linspace(0, length, cells + 1),
            np.array([0, cells]),
            np.array([box, box]),
            np.array([0.0, 1]),
            np.zeros(2),
        )
    candidates = [(0.0, box, 0.0, 0.0), (length, box, 1.0, 0.0)]
    edges = [
        (place, owner, float(mark), 0.0)
        for owner, patch in enumerate(patches, len(shapes))
        for mark, place in enumerate(patch.bounds[:, axis].tolist())
        if axis in patch.along
    ]
    candidates += sorted(edges)
    # Of two pins that are too close the first is kept, and the order in the spec must not decide that.
    for owner, shape in sorted(enumerate(shapes), key=lambda each: each[0] if is_edition_2(flow) else each[1].place):
        for mark in dict.fromkeys(marks_of(shape, axis)):
            place = mark * shape.placing[axis] + shape.placing[2 + axis]
            turns = -np.floor(place / length) * flow.periodic[axis]
            candidates.append((place + turns * length, owner, mark, turns))
    return graded(cells, candidates, lambda x: _wanted_sizes(flow, shapes, patches, size, axis, x), len(edges))


def graded(cells: int, candidates: list[Pin], wanted_sizes: Callable[[Floats], Floats], forced: int = 0) -> Axis:
    """Cells of about the wanted sizes, with a line on each pin that has room.

    The first two pins are the walls. So many `forced` ones follow, which have a line however close they are.
    """
    places = np.unique(np.clip([each[0] for each in candidates], 0, candidates[1][0]))
    # The samples crowd to each possible pin, where the wanted size changes fastest.
    crowded = (1 - np.cos(np.linspace(0, np.pi, _SAMPLES + 1)[1:-1])) / 2
    x = np.unique(np.append(places, places[:-1, None] + np.diff(places)[:, None] * crowded))
    density = 1 / wanted_sizes(x)
    index = np.r_[0, np.cumsum(np.diff(x) * (density[1:] + density[:-1]))]
    index *= cells / index[-1]

    kept = candidates[:2]
    for candidate in candidates[2 : 2 + forced]:
        if min(abs(each[0] - candidate[0]) for each in kept) > TOUCHING * places[-1] and 2 * len(kept) <= cells:
            kept.append(candidate)
    for candidate in candidates[2 + forced :]:
        closest = np.abs(np.interp([each[0] for each in kept], x, index) - np.interp(candidate[0], x, index)).min()
        if closest >= _NARROWEST and 2 * len(kept) <= cells:
            kept.append(candidate)
    positions, owners, marks, turns = (np.array(column) for column in zip(*sorted(kept), strict=True))
    ideal = np.interp(positions, x, index)
    pins = np.r_[0, np.cumsum(_share_out(np.diff(ideal), cells))]
    nodes = np.interp(_eased(pins, ideal), index, x)
    nodes[pins] = positions
    return Axis(nodes, pins, owners, marks, turns)


def wanted_lines(
    flow: Flow, shapes: list[Shape], patches: list[Footprint], size: tuple[float, ...], axis: int
) -> float:
    """In proportion to those of the other axis."""
    if not (shapes or patches):  # a long channel changes slowly along its length
        return float(size[axis] ** 0.5)
    x = np.linspace(0, size[axis], 8 * _SAMPLES)
    sizes = _wanted_sizes(flow.model_copy(update={"stretch": None}), shapes, patches, size, axis, x)
    return float(np.trapezoid(1 / sizes, x))


def _eased(pins: Ints, ideal: Floats) -> Floats:
    """Each line's place on the ideal grid. The rounding of a count goes into the middle of its interval.

    So the cells beside a pin have their wanted size, and are alike on both sides of a body.
    """
    places = [ideal[:1]]
    for count, start, length in zip(np.diff(pins), ideal, np.diff(ideal), strict=False):
        s, slope = np.linspace(0, 1, count + 1)[1:], np.clip(count / length, 0.6, 1.5)
        places.append(start + length * (slope * s + (1 - slope) * s * s * (3 - 2 * s)))
    return np.concatenate(places)


def _straight_edges(shape: Shape, axis: int) -> Floats:
    """Where the figure has a long edge across this axis, longest first."""
    if shape.is_ellipse:
        return np.zeros(0)
    figure = shape.skeleton
    steps = np.abs(np.roll(figure, -1, axis=0) - figure) / np.maximum(np.ptp(figure, axis=0), 1e-300)
    if shape.line is not None:
        steps[-1] = 0  # it is not closed
    lengths = np.where(steps[:, axis] < TOUCHING, steps[:, 1 - axis], 0)
    girths = np.ptp(figure[:, 1 - axis]) * abs(shape.placing[1 - axis]) / shape.girth  # a serpentine has many
    order = np.argsort(-lengths, kind="stable")[: _MOST_EDGE_PINS if shape.strokes is None else None]
    return np.asarray(figure[order[lengths[order] >= _LONG_EDGE / max(_LONG_EDGE * 2 * girths, 1)], axis])


def _tips(shape: Shape) -> Floats:
    """The figure's spikes into the fluid, sharpest first. Between two lines, one would lose many cells of length."""
    if shape.line is not None:
        return np.asarray(shape.line[[0, -1]])
    turns = _turns(shape.figure)[0]
    turns *= np.sign(turns.sum()) * (-1 if shape.outside else 1)
    order = np.argsort(-turns.round(9), kind="stable")[:_MOST_EDGE_PINS]
    return np.asarray(shape.figure[order[turns[order] > _SPIKE]])


def marks_of(shape: Shape, axis: int) -> list[float]:
    if shape.ring_ends:
        return [mark for piece in shape.pieces for mark in marks_of(piece, axis)]
    places = shape.skeleton[:, axis]
    return [*_straight_edges(shape, axis), places.min(), places.max(), *_tips(shape)[:, axis]]


def features_of(shape: Shape, size: Floats, axis: int) -> tuple[float, list[Stretch]]:
    """A body's size, and the stretches (from, to, cell size) of the axis that it wants fine."""
    if shape.ring_ends:
        bodies, stretches = zip(*(features_of(piece, size, axis) for piece in shape.pieces), strict=True)
        return min(bodies), [each for some in stretches for each in some]
    ring = shape.anticlockwise[:: -1 if shape.outside else 1]
    inside = np.clip(ring, 0, size)
    extent = np.ptp(inside, axis=0).max() or np.inf  # one beyond a corner is refused when it is cut
    body = min(extent, size.min(), shape.girth)
    steps = np.roll(ring, -1, axis=0) - ring
    features = []
    if (is_slanted := np.abs(steps).min(axis=1) > TOUCHING * body).any():  # or curved
        low, high = inside[:, axis].min(), inside[:, axis].max()
        spans = [(low, high)] if shape.strokes is None else _spans_of(inside[:, axis], is_slanted)
        features += [(start, stop, body) for start, stop in spans]
        features += [(end, end, _EXTREME * body) for end in (low, high) if 0 < end < size[axis]]
    for place in _straight_edges(shape, axis) * shape.placing[axis] + shape.placing[2 + axis]:
        if TOUCHING < place / size[axis] < 1 - TOUCHING:
            features.append((place, place, _EDGE * body))
    if shape.place.startswith("zones"):  # a screen needs cells within it
        low, high = inside[:, axis].min(), inside[:, axis].max()
        features.append((low, high, max(_THIN_ZONE * (high - low), _FINEST_GAP * body)))
    turns, lengths = _turns(ring)
    wanted = np.maximum(np.where(turns > _SHARP, 0, lengths / np.maximum(turns, 1e-12)), _CORNER * body)
    tight = (wanted < 0.9 * body) & _is_inside(ring, size)
    return body, features + [
        (place, place, cell_size) for place, cell_size in zip(ring[tight, axis], wanted[tight], strict=True)
    ]


def _spans_of(places: Floats, chosen: np.ndarray) -> list[tuple[float, float]]:
    """The stretches that the chosen edges of a ring cover. A long channel needs few lines between its bends."""
    ends = np.sort([places, np.roll(places, -1)], axis=0)[:, chosen]
    starts, stops = np.sort(ends, axis=1)
    is_parted = starts[1:] > stops[:-1]
    return list(zip(starts[np.append(True, is_parted)], stops[np.append(is_parted, True)], strict=True))


class _Packed(NamedTuple):
    shape: Shape
    bodies: Bodies  # of it alone
    inside: Floats  # its vertices within the box


def _neighbours(extents: Floats, own: int, body: float) -> Ints:
    """The shapes that may be near enough to make a narrow gap. `extents` `(shapes, 2, 2)` are their least and most."""
    apart = np.maximum(extents[:, 0] - extents[own, 1], extents[own, 0] - extents[:, 1]).max(axis=1)
    near = np.flatnonzero(apart < _NEAR * body)
    return near[near != own]


def _gaps(own: _Packed, others: list[_Packed], walls: list[Side], size: Floats) -> list[tuple[Floats, Floats]]:
    """The ends of the shortest way from a vertex to each solid, and to each wall, that the shape is clear of."""
    shape, bodies, inside = own
    gaps = []
    for other in others if len(inside) else ():
        distances, normals, _ = nearest(inside, other.bodies)
        if distances.min() > TOUCHING * size.min() and (nearest(other.inside, bodies)[0] > 0).all():
            ties = np.flatnonzero(distances < (1 + 1e-6) * distances.min())[:_MOST_EDGE_PINS]
            gaps += [(inside[k], inside[k] - distances[k] * normals[k]) for k in ties]
    for side in () if shape.outside else walls:
        axis, place = side.axis, side.position(size)
        distances = (place - shape.vertices[:, axis]) * side.outward
        if distances.min() > TOUCHING * size[axis]:
            ties = shape.vertices[distances < (1 + 1e-6) * distances.min()][:_MOST_EDGE_PINS]
            gaps += [(end, np.where(np.arange(2) == axis, place, end)) for end in ties]
    return gaps


def _gap_features(gaps: list[tuple[Floats, Floats]], body: float, axis: int) -> list[Stretch]:
    """Along a gap, the flow changes over the geometric mean of its width and the body's size."""
    features = []
    for start, end in gaps:
        width = float(np.hypot(*(end - start)))
        if _GAP * width < _EXTREME * body:
            across = max(abs(end - start)[axis] / width, (width / body) ** 0.5)
            low, high = sorted((start[axis], end[axis]))
            features.append((low, high, max(_GAP * width, _FINEST_GAP * body) / across))
    return features


def _repeated(
    flow: Flow, shapes: list[Shape], size: tuple[float, ...], axis: int, x: Floats
) -> tuple[list[Shape], tuple[float, float], Floats]:
    """The shapes, the box and the places, with half a period more beyond each seam."""
    shift = np.multiply(size, flow.periodic) / 2
    images = [image for shape in shapes for image, _ in shape.images(0.25)]
    moved = [replace(each, placing=each.placing + np.r_[0, 0, shift]) for each in images]
    return moved, (size[0] + 2 * shift[0], size[1] + 2 * shift[1]), x + shift[axis]


def _of_patches(
    flow: Flow, shapes: list[Shape], patches: list[Footprint], box: Floats, axis: int
) -> tuple[list[Stretch], list[tuple[float, float]]]:
    """Their stretches, and their ends that are as singular as tips. They repeat and shift as in `_repeated`."""
    if patches:
        solids = pack(shapes[: len(flow.solids)], *box)
        patches = exposed(patches, box, lambda points: nearest(points, solids)[0] < 0)
    stretches = [(0.0, box[axis], _LARGEST_WITH_PATCHES * box.min())] * bool(patches)
    stretches += [each for patch in patches for each in stretches_of(patch, box, axis)]
    tips = [(end, size_of(patch, box)) for patch in patches if patch.is_mixed for end in edges_of(patch, box, axis)]
    shifts = box[axis] * np.array([-0.5, 0.5, 1.5] if flow.periodic[axis] else [0.0])
    return (
        [(start + shift, stop + shift, size) for start, stop, size in stretches for shift in shifts],
        [(end + shift, _MIXED_TIP * size) for end, size in tips for shift in shifts],
    )


def _wanted_sizes(
    flow: Flow, shapes: list[Shape], patches: list[Footprint], size: tuple[float, ...], axis: int, x: Floats
) -> Floats:
    features, tips = _of_patches(flow, shapes, patches, np.array(size), axis)
    finest = min(size)
    shorter, walls = min(size), [side for side in SIDES if not flow.periodic[side.axis]]
    shapes = [piece for shape in shapes for piece in shape.pieces]
    if any(flow.periodic):  # what lies beyond a seam counts too
        shapes, size, x = _repeated(flow, shapes, size, axis, x)
    box = np.array(size)
    packed = [_Packed(each, pack([each], *size), each.vertices[_is_inside(each.vertices, box)]) for each in shapes]
    extents = np.array([(each.vertices.min(axis=0), each.vertices.max(axis=0)) for each in shapes])
    for k, shape in enumerate(shapes):
        body, stretches = features_of(shape, box, axis)
        gaps = _gaps(packed[k], [packed[other] for other in _neighbours(extents, k, body)], walls, box)
        if not is_edition_2(flow):
            gaps = [(start, end) for start, end in gaps if np.hypot(*(end - start)) > _CLOSED_GAP * body]
        stretches += _gap_features(gaps, body, axis)
        features += stretches
        finest = min(finest, body)
        if shape.place.startswith("solids") and not is_edition_2(flow):
            tips += [(tip[axis], body) for tip in tips_of(shape, body, box)]
    for side in sides_across(axis):
        wall, place = flow.walls.side(side.name), side.position(size)
        through, along = (not parse(getattr(wall, VELOCITIES[k])).is_zero for k in (side.axis, side.along))
        if wall.holds_velocity and not through and wall.flow_rate is None and not (flow.is_round and side is BOTTOM):
            driven = along or wall.w is not None or wall.has_thermal_condition or flow.is_buoyant
            driven = driven or bool(wall.species or wall.species_flux)
            features.append((place, place, (_DRIVEN_WALL if driven or not shapes else _WALL) * shorter))
    if not features:
        return np.ones(len(x))
    sizes = sizes_near(features, x, _GROWTH_WITH_TIPS if tips else _GROWTH, _LARGEST * finest if shapes else np.inf)
    for place, body in dict.fromkeys(tips):
        away = np.abs(x - place) / body + _TIP_CORE
        sizes = np.minimum(sizes, _TIP * body * np.maximum(away**_TIP_POWER, away))
    return with_stretch(sizes, flow.stretch)


def sizes_near(stretches: list[Stretch], x: Floats, growth: float, largest: float) -> Floats:
    sizes = np.full(len(x), largest)
    for start, stop, least in dict.fromkeys(stretches):
        sizes = np.minimum(sizes, least + growth * np.maximum(np.maximum(start - x, x - stop), 0))
    return sizes


def with_stretch(sizes: Floats, stretch: float | None) -> Floats:
    """So that the largest is this many times the smallest, if that is given."""
    if stretch is None or np.ptp(sizes) <= 1e-9 * sizes.max():
        return sizes
    return np.asarray(1 + (stretch - 1) * (sizes - sizes.min()) / np.ptp(sizes))


def _share_out(ideal: Floats, cells: int) -> Ints:
    """Even counts near `ideal` that sum to `cells`, so that every second line makes a grid with the same pins.

    Intervals that want the same count get it, so that a symmetric flow has a symmetric grid.
    """
    least = 2 if cells >= 16 * len(ideal) else 1
    pairs = np.maximum(np.round(ideal.round(6) / 2), least).astype(np.int64)
    while missing := cells // 2 - int(pairs.sum()):
        step = 1 if missing > 0 else -1
        need = np.where(pairs + step >= least, (step * (ideal / (2 * pairs + step) - 1)).round(6), -np.inf)
        groups = [np.flatnonzero(need == each) for each in np.unique(need[np.isfinite(need)])[::-1]]
        pairs[next((group for group in groups if len(group) <= abs(missing)), groups[0][len(groups[0]) // 2])] += step
    counts = 2 * pairs
    counts[len(counts) // 2] += cells % 2
    return counts


def _turns(ring: Floats) -> tuple[Floats, Floats]:
    """At each vertex: the angle by which the outline turns left, and the length of the two edges there."""
    steps = np.roll(ring, -1, axis=0) - ring
    before = np.roll(steps, 1, axis=0)
    turns = np.arctan2(before[:, 0] * steps[:, 1] - before[:, 1] * steps[:, 0], (before * steps).sum(axis=1))
    return turns, np.hypot(*steps.T) + np.hypot(*before.T)


def _is_inside(ring: Floats, size: Floats) -> np.ndarray:
    return np.asarray(((ring > TOUCHING * size) & (ring < (1 - TOUCHING) * size)).all(axis=1))


def sharp_corners(shape: Shape, width: float, height: float) -> Floats:
    """Those that point into the fluid, on a seam or beyond it too. Where a shape meets its own image, it has none."""
    if shape.ring_ends:
        return np.vstack([sharp_corners(piece, width, height) for piece in shape.pieces])
    ring, size = shape.anticlockwise[:: -1 if shape.outside else 1], np.array([width, height])
    repeats = np.array(shape.periods) > 0
    is_short = np.ptp(ring, axis=0) < (1 - TOUCHING) * size
    within = np.where(repeats, np.where(is_short, 0.5, (ring - ring.min(axis=0)) / np.ptp(ring, axis=0)) * size, ring)
    corners = ring[(_turns(ring)[0] > _SHARP) & _is_inside(within, size)]
    return np.where(repeats, corners % size, corners)


def has_sharp_corner(shape: Shape, width: float, height: float) -> bool:
    return len(sharp_corners(shape, width, height)) > 0
