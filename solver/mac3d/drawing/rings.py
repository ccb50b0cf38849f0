"""The outline of a solid or a zone in a slice."""

from collections.abc import Sequence

import contourpy
import numpy as np
import shapely

from rocflow.solver.arrays import Floats
from rocflow.solver.mac3d.drawing.sources import Body
from rocflow.solver.post.slices import Window, midpoints

_SAMPLES = 400  # along the longer side, beside the grid's own centres
_STRAIGHT = 1e-4  # of the shorter side: a point that is nearer than this to its neighbours' line is dropped
_ON_THE_SURFACE = 1e-9  # of that side. A plane that only touches a solid shows the fluid


def rings_of(body: Body, window: Window, lines: Sequence[Floats]) -> list[Floats]:
    """Closed, in the slice's own two coordinates. Those of holes wind clockwise, and the others anticlockwise."""
    across, up = (
        _samples(centres, side, window.extent.max())
        for centres, side in zip(window.centres(lines), window.extent, strict=True)
    )
    points, scale = window.points(across, up), window.extent.min()
    distances = body.distance(points.reshape(-1, 3)).reshape(points.shape[:2]) + _ON_THE_SURFACE * scale
    distances = np.maximum(distances, window.beyond(points))
    contours = contourpy.contour_generator(across, up, distances, fill_type="OuterOffset")
    rings = []
    for corners, offsets in zip(*contours.filled(-np.inf, 0), strict=True):
        shell, *holes = np.split(np.asarray(corners), np.asarray(offsets)[1:-1])
        polygon = shapely.orient_polygons(shapely.Polygon(shell, holes).simplify(_STRAIGHT * scale))
        rings += [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygon)]
    return rings


def _samples(centres: Floats, side: float, longest: float) -> Floats:
    """The centres, so that no fin that the grid holds is missed."""
    even = midpoints(np.linspace(0, side, max(round(_SAMPLES * side / longest), _SAMPLES // 4)))
    return np.unique(np.concatenate([[0, side], centres, even]))
