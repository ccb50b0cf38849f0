"""Where a slice of a 3-D flow lies: its plane, its two axes, and the points at which it is read."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.sections import Plane

SLANTED_AXES = ("x_slice", "y_slice")
_SLANTED_POINTS = (16, 512)  # the fewest and the most along each of those, unless a resolution is given
_ROUNDING = 1e-12  # of a side of the box
_LIKE_ENERGIES, _NO_ENERGY = 3.0, 1e-3  # times the least, and of the sum
_ENOUGH_FLUID = 0.5  # of that in the layer of cells which has most


def midpoints(nodes: Floats) -> Floats:
    return (nodes[1:] + nodes[:-1]) / 2


@dataclass(frozen=True)
class Window:
    """A rectangle round a plane's part of the box. Its point (a, b) is `origin + a directions[0] + b directions[1]`."""

    plane: Plane
    box: Floats
    origin: Floats
    directions: Floats
    extent: Floats
    along: tuple[int, ...]  # the two axes of the box that it runs along; none if it is slanted, or a disc

    @classmethod
    def of(cls, plane: Plane, box: Sequence[float]) -> "Window":
        size, normal = np.array(box, dtype=float), plane.normal
        corners = _crossings(plane.center, normal, size)
        axis = int(np.argmax(np.abs(normal)))
        others = [k for k in range(3) if k != axis]
        if len(corners) and not normal[others].any() and plane.radius == np.inf:
            origin = np.where(np.arange(3) == axis, corners[0], 0.0)
            return cls(plane, size, origin, np.eye(3)[others], size[others], tuple(others))
        directions = _directions(normal, others)
        flat = (corners - plane.center) @ directions.T
        low = np.maximum(flat.min(axis=0, initial=np.inf), -plane.radius)
        high = np.minimum(flat.max(axis=0, initial=-np.inf), plane.radius)
        if not (high - low > _ROUNDING * size.max()).all():
            sides = " × ".join(f"{side:g}" for side in size)
            raise InvalidInputError(f"slice misses the box, which is {sides} from the origin; move it inside.")
        return cls(plane, size, plane.center + low @ directions, directions, high - low, ())

    @property
    def names(self) -> list[str]:
        return ["xyz"[axis] for axis in self.along] or [*SLANTED_AXES]

    def described(self) -> dict[str, Any]:
        """As an answer has it."""
        center, normal, radius = self.plane
        found = {"center": center, "normal": normal, "axes": self.names}
        found |= {"radius": radius} if radius < np.inf else {}
        return found | {"origin": self.origin, "directions": self.directions}

    def corners(self) -> Floats:
        """Of the plane's part of the box, in the slice's own coordinates and in no order."""
        return np.asarray(
            (_crossings(self.plane.center, self.plane.normal, self.box) - self.origin) @ self.directions.T
        )

    def centres(self, lines: Sequence[Floats], resolution: Sequence[int] | None = None) -> list[Floats]:
        """Along its two axes: those of the grid's cells, or else evenly spaced ones."""
        if self.along and not resolution:
            return [midpoints(lines[axis]) for axis in self.along]
        counts = resolution or [len(each) - 1 for each in lines]
        if len(counts) == 3:
            crossed = self.extent * np.linalg.norm(self.directions * counts / self.box, axis=1)
            counts = (
                np.clip(np.round(crossed), *((1, max(resolution)) if resolution else _SLANTED_POINTS))
                .astype(int)
                .tolist()
            )
        return [(np.arange(count) + 0.5) * side / count for count, side in zip(counts, self.extent, strict=True)]

    def points(self, across: Floats, up: Floats) -> Floats:
        """`(up, across, 3)`."""
        return np.asarray(self.origin + np.stack(np.meshgrid(across, up), axis=-1) @ self.directions)

    def beyond(self, points: Floats) -> Floats:
        """How far each point lies outside the box or the radius. It is not positive where the slice has values."""
        past_the_radius = np.linalg.norm(points - self.plane.center, axis=-1) - self.plane.radius
        if self.along:
            return np.asarray(past_the_radius)
        past_the_walls = np.maximum(-points, points - self.box)[..., self.directions.any(axis=0)]
        return np.asarray(np.maximum(past_the_radius, past_the_walls.max(axis=-1)))


def _crossings(center: Floats, normal: Floats, size: Floats) -> Floats:
    """Where a plane meets the edges of the box."""
    corners = np.array(list(product((0.0, 1.0), repeat=3))) * size
    heights = (corners - center) @ normal
    heights[np.abs(heights) <= _ROUNDING * size.max()] = 0
    found = list(corners[heights == 0])
    for i, j in combinations(range(8), 2):
        if (i ^ j).bit_count() == 1 and heights[i] * heights[j] < 0:
            found.append(corners[i] + (corners[j] - corners[i]) * heights[i] / (heights[i] - heights[j]))
    return np.reshape(found, (-1, 3))


def _directions(normal: Floats, axes: list[int]) -> Floats:
    """Two unit vectors in the plane, at a right angle, and as near to these axes as they can be."""
    first = np.eye(3)[axes[0]] - normal[axes[0]] * normal
    first /= np.linalg.norm(first)
    second = np.cross(normal, first)
    return np.array([first, second * np.sign(second[axes[1]])])


def _plane_across(axis: int, position: float, box: Sequence[float]) -> Plane:
    normal = np.eye(3)[axis]
    return Plane(np.where(normal, position, np.array(box) / 2), normal, np.inf)


def middle_plane(lines: Sequence[Floats], is_fluid: np.ndarray, velocities: Sequence[Floats]) -> Plane:
    """One that the flow runs along, across the thinnest such side, and as near the middle as shows much fluid.

    The arrays are of the cells, `(z, y, x)`. The `velocities` may be left out.
    """
    box = [float(each[-1]) for each in lines]
    energies = np.array([np.nansum(each**2) for each in velocities]) if velocities else np.zeros(3)
    is_calm = energies <= max(_LIKE_ENERGIES * energies.min(), _NO_ENERGY * energies.sum())
    axis = min(np.flatnonzero(is_calm).tolist(), key=lambda k: (box[k], -k))
    across, up = (np.diff(lines[k]) for k in range(3) if k != axis)
    areas = np.array([up @ layer @ across for layer in np.moveaxis(is_fluid, 2 - axis, 0)])
    changes = np.flatnonzero(np.diff(areas >= _ENOUGH_FLUID * areas.max(), prepend=False, append=False))
    spans, middle = lines[axis][changes].reshape(-1, 2), box[axis] / 2
    low, high = min(spans, key=lambda span: max(span[0] - middle, middle - span[1]))
    is_well_inside = abs(middle - (low + high) / 2) <= (high - low) / 4
    return _plane_across(axis, middle if is_well_inside else (low + high) / 2, box)
