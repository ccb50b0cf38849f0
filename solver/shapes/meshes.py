"""A closed surface of triangles in the box, and the distance to it. libigl finds the nearest triangle."""

from functools import lru_cache

import igl
import numpy as np
from scipy.spatial.transform import Rotation

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.meshes import Rows
from rocflow.solver.flow.shapes import Shaped
from rocflow.solver.shapes.bodies import ALL_AXES, Bound, Figure, length_of
from rocflow.solver.shapes.closing import area_vectors, closed_surface, volumes_under
from rocflow.solver.shapes.errors import GeometryError, located
from rocflow.solver.shapes.figures import Values, number

_ON_A_WALL = 1e-6  # of the box: a vertex that is nearer lies on it, but for single precision
_CLEAR = 1e-5  # of the part's size: how far from the surface a winding number is sure
_SQUARE_ON = 1 - 1e-6  # the cosine at which a point lies straight over a face
_FILLING = 0.8  # of the box, by a part that is fitted to it

_Numbers = tuple[float, ...]


def figure_of_mesh(spec: Shaped, values: Values, box: Floats, periodic: np.ndarray, offset: Floats) -> Figure:
    """For the copy at this offset, but where the first one is."""
    assert spec.vertices and spec.faces and isinstance(spec.rotate, tuple | None)
    given = (spec.scale or (1.0,) * 3, spec.rotate or (0.0,) * 3, spec.shift or (0.0,) * 3)
    scale, angles, shift = (tuple(number(each, values) for each in vector) for vector in given)
    if not (np.isfinite([scale, angles, shift]).all() and all(scale)):
        raise GeometryError(" has no volume; give it a scale other than 0, and a finite rotate and shift")
    walls = np.where(periodic, [[-np.inf], [np.inf]], [-offset, box - offset])
    placed = _placed(spec.vertices, spec.faces, (scale, angles, shift), (*walls.ravel(),), (*box,))
    if not spec.repeat and not placed.is_in_box:
        raise placed.misses(box)
    bounds = (Bound(placed.distance, ALL_AXES, is_costly=True),)
    return Figure(bounds, placed.extent, placed.centre, placed.girth, ALL_AXES, has_crease=placed.has_crease)


class _Placed:
    def __init__(
        self, vertices: Rows, faces: Rows, placing: tuple[_Numbers, ...], walls: _Numbers, box: _Numbers
    ) -> None:
        surface, (scale, angles, shift) = closed_surface(vertices, faces), placing
        turn = Rotation.from_euler("xyz", angles, degrees=True).as_matrix().round(15)
        self._unscaled, self._walls = surface.vertices @ turn.T, np.reshape(walls, (2, 3))
        points = (surface.vertices * scale) @ turn.T + shift
        for wall in self._walls:
            points = np.where(np.abs(points - wall) < _ON_A_WALL * np.array(box), wall, points)
        triangles = np.ascontiguousarray(surface.faces[:, :: 1 if np.prod(scale) > 0 else -1])
        self.extent, self.has_crease = np.array([points.min(axis=0), points.max(axis=0)]), surface.has_crease
        self._size, self._is_one_shell = float(np.ptp(self.extent, axis=0).max()), surface.shells == 1

        corners, vectors = points[triangles], area_vectors(points, triangles)
        volumes, areas = volumes_under(points, triangles), length_of(vectors)
        self.centre = volumes @ (corners.sum(axis=1) + points.mean(axis=0)) / (4 * volumes.sum())
        self.girth = float(min(6 * volumes.sum() / areas.sum(), self._size))

        # A face on a wall, or beyond it, is no surface.
        is_kept = ((corners.max(axis=1) > self._walls[0]) & (corners.min(axis=1) < self._walls[1])).all(axis=1)
        is_kept &= areas > 0
        self.is_in_box = bool(is_kept.any())
        is_kept |= (areas > 0) & (not self.is_in_box)
        self._points, self._faces = points, triangles[is_kept]
        self._normals = vectors[is_kept] / areas[is_kept, None]
        self._tree, self._winding = igl.AABB(), igl.FastWindingNumberBVH()
        self._tree.init(self._points, self._faces)
        self._winding.init((points - self.centre) / self._size, triangles)

    def misses(self, box: Floats) -> GeometryError:
        low, high = self._unscaled.min(axis=0), self._unscaled.max(axis=0)
        scale = float(f"{_FILLING * (box / (high - low)).min():.3g}")
        shift = ", ".join(f"{each:.6g}" for each in (box - scale * (low + high)) / 2)
        return GeometryError(
            f" reaches from {located(self.extent[0])} to {located(self.extent[1])}, so its surface lies outside the "
            f"box; scale = {scale:g} and shift = [{shift}] would fit it"
        )

    def distance(self, points: Floats) -> Floats:
        flat = np.ascontiguousarray(points.reshape(-1, 3))
        if not len(flat):
            return np.zeros(points.shape[:-1])
        squares, nearest, feet = self._tree.squared_distance(self._points, self._faces, flat)
        distances, offsets = np.sqrt(squares), flat - feet
        heights = np.einsum("pk,pk->p", offsets, self._normals[nearest])
        is_inside = heights < 0
        is_sure = (np.abs(heights) >= _SQUARE_ON * distances) & self._is_one_shell
        is_sure &= ((feet >= self._walls[0]) & (feet <= self._walls[1])).all(axis=1)
        if len(unsure := np.flatnonzero(~is_sure)):
            clear = _CLEAR * self._size
            stretch = np.maximum(clear / np.maximum(distances[unsure], 1e-20 * clear), 1)
            aside = feet[unsure] + stretch[:, None] * offsets[unsure]
            aside = np.clip(aside, self._walls[0] + clear, self._walls[1] - clear)
            is_inside[unsure] = self._winding.winding_number((aside - self.centre) / self._size) > 0.5
        return np.asarray(np.where(is_inside, -distances, distances).reshape(points.shape[:-1]))


_placed = lru_cache(maxsize=4)(_Placed)
