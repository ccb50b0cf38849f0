"""A slice of a 3-D answer that has whole fields, for a picture that is asked for after the solve."""

from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from rocflow.app.answer import Answer
from rocflow.app.formats.common import centres, edges
from rocflow.solver.arrays import Floats
from rocflow.solver.flow.sections import Plane
from rocflow.solver.post.slices import Window, middle_plane

_SNAP = 1e-7  # of the slice's size, within which two ends of its outlines are one
_NUDGE = 1e-9  # likewise. A plane that runs through vertices is taken to pass beside them


def cut(answer: Answer, fields: list[str], plane: Plane | None) -> Answer:
    """The middle one, if there is no plane."""
    frame, lines = answer["frames"][0], [*map(edges, centres(answer))]
    if plane is None:
        velocities = [frame[name] for name in "uvw"] if frame.keys() >= {*"uvw"} else []
        plane = middle_plane(lines, np.isfinite((velocities or [frame[fields[0]]])[0]), velocities)
    window = Window.of(plane, [each[-1] for each in lines])
    along = window.centres(lines)
    points = window.points(*along)
    places = [np.interp(points[..., k], at, np.arange(len(at))) for k, at in enumerate(centres(answer))][::-1]
    read = {name: np.where(window.beyond(points) > 0, np.nan, _read(frame[name], places)) for name in fields}
    rings = {name: _rings(mesh, window) for name, mesh in answer.get("meshes", {}).items()}
    sliced = {"grid": dict(zip(window.names, along, strict=True)), "slice": window.described()}
    return answer | sliced | {"frames": [frame | read], "outlines": {"solids": rings, "zones": {}}}


def _read(field: Floats, places: list[Any]) -> Floats:
    """Linearly, between those centres that have values."""
    known = np.isfinite(field)
    total, weight = (
        ndimage.map_coordinates(each, places, float, order=1, mode="nearest") for each in (np.nan_to_num(field), known)
    )
    return np.divide(total, weight, out=np.full_like(total, np.nan), where=weight >= 0.5 - _SNAP)


def _rings(mesh: dict[str, Any], window: Window) -> list[Floats]:
    """The surface's cuts and the box's edges divide the plane, and the parts that lie behind the cuts are solid."""
    size = window.extent.max()
    segments, inward = _cuts(mesh, window)
    corners = window.corners()
    frame = shapely.MultiPoint(corners).convex_hull.buffer(-10 * _SNAP * size, join_style="mitre").exterior
    strokes = shapely.union_all([frame, *shapely.linestrings(segments)], grid_size=_SNAP * size)
    parts = shapely.get_parts(shapely.polygonize(shapely.get_parts(strokes)))
    middles, step = segments.mean(axis=1), 100 * _SNAP * size * inward
    tree = shapely.STRtree(parts)
    behind, before = (
        np.bincount(tree.query(shapely.points(middles + each), "within")[1], minlength=len(parts))
        for each in (step, -step)
    )
    solid = shapely.orient_polygons(parts[behind > before])
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(solid)]


def _cuts(mesh: dict[str, Any], window: Window) -> tuple[Floats, Floats]:
    """`(cuts, 2 ends, 2)` in the slice's coordinates, and the direction from each into the solid."""
    vertices, faces, normal = mesh["vertices"] - window.origin, mesh["faces"], window.plane.normal
    toward_the_middle = np.sign((window.box / 2 - window.origin) @ normal) or 1
    heights = vertices @ normal - toward_the_middle * _NUDGE * window.extent.max()
    faces = faces[np.ptp((heights[faces] > 0).astype(int), axis=1) > 0]
    sides = np.sort(np.stack([faces, np.roll(faces, -1, axis=1)], axis=-1))
    start, end = sides[(heights[sides[..., 0]] > 0) != (heights[sides[..., 1]] > 0)].T
    share = heights[start] / (heights[start] - heights[end])
    ends = vertices[start] + share[:, None] * (vertices[end] - vertices[start])
    first, second, third = vertices[faces.T]
    inward = np.cross(third - first, second - first) @ window.directions.T
    lengths = np.linalg.norm(inward, axis=1, keepdims=True)
    return (ends @ window.directions.T).reshape(-1, 2, 2), inward / np.where(lengths > 0, lengths, 1)
