"""Where the patches lie on their walls, at given parameters."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.patches import ON_EDGE, Patch, WallPart, measured
from rocflow.solver.flow.sides import ALL_AXES
from rocflow.solver.flow.surfaces import Wall
from rocflow.solver.shapes.errors import GeometryError, at
from rocflow.solver.shapes.figures import Values
from rocflow.solver.shapes.shapes import box_size

_GAUSS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_BEYOND = 1e-3  # of a patch's size


@dataclass(frozen=True, eq=False)
class Footprint:
    """A rectangle with rounded corners: ranges have no `radius`, and a disc has a point for its `core`."""

    part: WallPart
    bounds: Floats  # (2, axes): its low and its high corner, both on the wall
    core: Floats  # likewise
    radius: float
    is_mixed: bool  # whether a flux is infinite at its edge, as where a pressure or a T meets a closed wall

    @property
    def along(self) -> list[int]:
        """The axes of its wall."""
        return [axis for axis in range(self.bounds.shape[1]) if axis != self.part.side.axis]

    @property
    def widths(self) -> Floats:
        """Along those axes."""
        return np.asarray(np.ptp(self.bounds, axis=0)[self.along])

    def holds(self, points: Floats) -> np.ndarray:
        """Of points `(..., axes)` on its wall."""
        beyond = np.maximum(self.core[0] - points, points - self.core[1])[..., self.along]
        return np.asarray(np.linalg.norm(np.maximum(beyond, 0), axis=-1) <= self.radius + ON_EDGE * self.widths.min())

    def from_edge(self, points: Floats) -> Floats:
        """The distance of points in the box."""
        beyond = np.maximum(self.core[0] - points, points - self.core[1])
        along = beyond[..., self.along]
        on_wall = np.linalg.norm(np.maximum(along, 0), axis=-1) + np.minimum(along.max(axis=-1), 0) - self.radius
        return np.asarray(np.hypot(on_wall, beyond[..., self.part.side.axis]))

    def surroundings(self, box: Floats) -> Floats:
        """Some points just beyond its edge, and just within the box."""
        steps = np.array([*itertools.product(np.linspace(-1, 1, 5), repeat=len(self.along))])
        steps = steps[np.abs(steps).max(axis=1) == 1]
        halves = self.radius / np.linalg.norm(steps, axis=1, keepdims=True) if self.radius else self.widths / 2
        points = np.tile(self.core.mean(axis=0), (len(steps), 1))
        points[:, self.along] += (1 + _BEYOND) * halves * steps
        points[:, self.part.side.axis] -= self.part.side.outward * _BEYOND * self.widths.min()
        return np.asarray(points[((points > 0) & (points < box)).all(axis=1)])

    def overlaps(self, other: "Footprint") -> bool:
        apart = np.maximum(self.core[0] - other.core[1], other.core[0] - self.core[1])[self.along]
        distance = np.linalg.norm(np.maximum(apart, 0)) + min(apart.max(), 0)
        slack = 10 * ON_EDGE * max(self.bounds.max(), other.bounds.max())
        return self.part.side == other.part.side and bool(distance < self.radius + other.radius - slack)

    def quadrature(self, lines: Sequence[Floats]) -> tuple[Floats, Floats]:
        """In 3-D: points and their areas, by Gauss's rule within each cell of a grid, so that none spans two."""
        first, second = self.along
        breaks = np.clip(lines[first], *self.bounds[:, first])
        if self.radius:  # by the angle, in which a chord is smooth
            centre = self.core[0]
            levels = np.arccos(np.minimum(np.abs(lines[second] - centre[second]) / self.radius, 1))
            angles = np.arcsin(np.clip((breaks - centre[first]) / self.radius, -1, 1))
            angles, steps = _gauss(np.unique(np.clip(np.r_[angles, levels, -levels], angles[0], angles[-1])))
            chords = self.radius * np.cos(angles)
            places = centre[first] + self.radius * np.sin(angles)
            widths: Floats = chords * steps
        else:
            places, widths = _gauss(np.unique(breaks))
            chords = np.zeros(len(places))
        low, high = (self.core[:, second, None] + np.array([-chords, chords]))[..., None]
        across, heights = _gauss(np.clip(lines[second], low, high))
        rows, columns = np.nonzero(heights)
        points = np.tile(self.bounds[0], (len(rows), 1))
        points[:, first], points[:, second] = places[rows], across[rows, columns]
        return points, widths[rows] * heights[rows, columns]


def _gauss(breaks: Floats) -> tuple[Floats, Floats]:
    """The points and the weights for the intervals between these, along the last axis."""
    halves, shape = np.diff(breaks)[..., None] / 2, (*breaks.shape[:-1], -1)
    return (breaks[..., :-1, None] + halves * (1 + _GAUSS)).reshape(shape), (halves * _WEIGHTS).reshape(shape)


def surfaces_at(patches: Sequence[Footprint], sides: Ints | int, points: Floats) -> Ints:
    """Of points on these walls: the number of the patch that has each, or else that of its wall."""
    surfaces = np.zeros(len(points), dtype=np.int64) + sides
    for patch in patches:
        own = np.flatnonzero(surfaces == patch.part.side.number)
        surfaces[own[patch.holds(points[own])]] = patch.part.number
    return surfaces


def footprints_at(flow: Flow, values: Values) -> list[Footprint]:
    if not flow.patches:
        return []
    size, where = np.array(box_size(flow, values)), at(flow, values)
    found = [_footprint(flow, part, values, size, where) for part in flow.wall_parts if part.is_patch]
    for first, second in itertools.combinations(found, 2):
        if first.overlaps(second):
            raise GeometryError(
                f"flow.{first.part.place} and {second.part.name} overlap{where}; move them apart, so that they at "
                "most meet."
            )
    return found


def footprints_of(flow: Flow) -> list[Footprint]:
    """At the values that its grid is cut at."""
    return footprints_at(flow, dict(flow.placement.cut_at or flow.placement.reference_values))


@np.errstate(all="ignore")
def _footprint(flow: Flow, part: WallPart, values: Values, size: Floats, where: str) -> Footprint:
    spec, side = part.spec, part.side
    assert isinstance(spec, Patch)
    bounds, level = np.array(spec.spans(values, size.tolist()), dtype=float).T, side.position(size)
    if not (np.isfinite(bounds).all() and (bounds[1] - bounds[0] > ON_EDGE * size).all()):
        cure = "each 'from' below its 'to'" if spec.radius is None else "a positive radius"
        raise GeometryError(f"flow.{part.place} has no area{where}; give it {cure}.")
    middle = np.array([measured(each, values) for each in spec.given_center], dtype=float)
    if len(middle) == len(size) and not abs(middle[side.axis] - level) <= ON_EDGE * size[side.axis]:
        raise GeometryError(
            f"flow.{part.place}.center lies off the {side.name} wall{where}, which is at {ALL_AXES[side.axis]} = "
            f"{level:g}; move it there, or give only its coordinates along that wall."
        )
    core, radius = bounds.copy(), float(measured(spec.radius or 0.0, values))
    for axis, coordinate in spec.center_along(len(size)).items():
        core[:, axis] = measured(coordinate, values)
        if flow.periodic[axis]:  # a seam halves nothing
            bounds[:, axis] = core[:, axis] + [-radius, radius]
    for axis in np.flatnonzero((bounds[0] < -ON_EDGE * size) | (bounds[1] > (1 + ON_EDGE) * size)).tolist():
        raise GeometryError(
            f"flow.{part.place} runs off its wall{where}, from {ALL_AXES[axis]} = {bounds[0, axis]:g} to "
            f"{bounds[1, axis]:g}; keep it within 0 to {size[axis]:g}."
        )
    bounds = np.clip(bounds, 0, size)
    bounds[:, side.axis] = core[:, side.axis] = level
    return Footprint(part, bounds, core, radius, _is_mixed(spec, flow.walls.side(side.name)))


def _is_mixed(patch: Patch, wall: Wall) -> bool:
    """What flows in brings its own T and species, so that little of them is conducted there."""
    if patch.holds_velocity != wall.holds_velocity or patch.slip != wall.slip:
        return True
    gives_values = patch.T is not None or wall.T is not None or bool(patch.species or wall.species)
    return gives_values and patch.flow_rate is None


def no_opening(flow: Flow, part: WallPart) -> GeometryError:
    """For a part of a wall that gives a flow rate, and has no fluid."""
    is_patched = not part.is_patch and any(patch.side == part.side for patch in flow.patches.values())
    solids = "the casing" if flow.channels else "flow.solids"
    covering = " and ".join([solids] * bool(flow.solids) + ["flow.patches"] * is_patched) or "nothing"
    kind = "patch" if part.is_patch else "wall"
    return GeometryError(
        f"flow.{part.place}.flow_rate is given, but {covering} covers that {kind}; leave an opening in it."
    )


def too_small(flow: Flow, patch: Footprint) -> GeometryError:
    where = at(flow, dict(flow.placement.cut_at or flow.placement.reference_values))
    return GeometryError(
        f"flow.{patch.part.place} is {patch.widths.min():.3g} across{where}, which is too small for the grid; "
        "refine flow.grid."
    )


def covered(flow: Flow, patch: Footprint) -> GeometryError:
    where = at(flow, dict(flow.placement.cut_at or flow.placement.reference_values))
    return GeometryError(
        f"flow.solids covers all of flow.{patch.part.place}{where}, so that it has no effect; move it, or leave an "
        "opening there."
    )


def solids_reached_by(flow: Flow, patch: Footprint) -> list[int]:
    """The numbers of those that it could act on, where they cover it."""
    solids = enumerate(flow.solids.values())
    return [k for k, solid in solids if not patch.part.lets_through and (solid.conducts or solid.permeable)]
