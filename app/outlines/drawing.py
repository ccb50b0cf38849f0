"""Points from a DXF drawing: its lines, arcs, splines and polylines, joined end to end."""

import io
import itertools
import logging
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import shapely
from ezdxf import bbox, recover
from ezdxf.document import Drawing
from ezdxf.lldxf.tagger import binary_tags_loader
from scipy.spatial import KDTree

from rocflow.app.outlines.errors import OutlineError
from rocflow.solver.arrays import Floats

MAX_ENTITIES = 20_000  # with those of blocks and the pieces of polylines
_MOST_POINTS = 200_000
_DEVIATION = 1e-5  # of a curve's size, between it and its polygon
_GAP = 1e-4  # of the drawing's size, between two ends that are meant to meet
_CURVES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE")
_BINARY = b"AutoCAD Binary DXF"

logging.getLogger("ezdxf").setLevel(logging.CRITICAL)  # it notes each oddity that it mends


def points_in_drawing(data: bytes, *, is_closed: bool) -> Floats:
    """`(points, 2)` of its one closed outline, or of its one open curve. Text and dimensions are passed over."""
    try:
        is_binary = data.startswith(_BINARY)
        drawing = Drawing.load(binary_tags_loader(data)) if is_binary else recover.read(io.BytesIO(data))[0]
        curves = _curves(drawing)
    except OutlineError:
        raise
    except Exception:  # ezdxf fails in many ways on a damaged file
        raise OutlineError("cannot be read as a DXF drawing; save it again.") from None
    if not curves:
        raise OutlineError("has no lines or curves in its model space; draw the outline there, in x and y.")
    paths = _joined(curves)
    wanted = shapely.get_exterior_ring(shapely.get_parts(shapely.polygonize(paths))) if is_closed else paths
    if not len(wanted):
        x, y = max(paths, key=shapely.length).coords[-1]
        raise OutlineError(f"has no closed outline; join the end at ({x:.6g}, {y:.6g}) to the next curve.")
    if len(wanted) > 1:
        kind = "closed outlines" if is_closed else "separate curves"
        raise OutlineError(f"has {len(wanted)} {kind}; give each a file, and leave out any frame.")
    return np.asarray(shapely.get_coordinates(wanted[0]))


def _curves(drawing: Drawing) -> list[Floats]:
    hidden = {layer.dxf.name for layer in drawing.layers if layer.is_off() or layer.is_frozen()}
    entities = list(itertools.islice(_taken_apart(drawing.modelspace()), MAX_ENTITIES + 1))
    if len(entities) > MAX_ENTITIES:
        raise OutlineError(f"has over {MAX_ENTITIES:,} pieces; save the outline alone.")
    curves, room = [], _MOST_POINTS
    for entity in (each for each in entities if each.dxftype() in _CURVES and each.dxf.layer not in hidden):
        curve = np.array([(point.x, point.y) for point in itertools.islice(_points_of(entity), room + 1)])
        if (room := room - len(curve)) < 0:
            raise OutlineError("has too many curves for one outline; save the outline alone.")
        if len(curve) > 1 and np.isfinite(curve).all() and np.ptp(curve, axis=0).any():
            curves.append(curve)
    return curves


def _taken_apart(entities: Iterable[Any]) -> Iterator[Any]:
    """Every entity, and after each block and polyline its parts."""
    for entity in entities:
        yield entity
        if entity.dxftype() in ("INSERT", "LWPOLYLINE", "POLYLINE"):
            yield from _taken_apart(entity.virtual_entities())


def _points_of(entity: Any) -> Iterable[Any]:
    if entity.dxftype() == "LINE":
        return entity.dxf.start, entity.dxf.end
    size = max(bbox.extents([entity], fast=True).size)
    return entity.flattening(_DEVIATION * size) if 0 < size < np.inf else ()


def _joined(curves: list[Floats]) -> Any:
    """As few paths as they make. A curve that is drawn twice counts once."""
    size = np.ptp(np.vstack(curves), axis=0).max()
    for gap in (1e-9 * size, _GAP * size):  # short pieces are joined first, so that the wider gap swallows none
        ends = np.array([curve[[0, -1]] for curve in curves]).reshape(-1, 2)
        ends = ends[np.unique(np.round(ends / (1e-3 * gap)), axis=0, return_index=True)[1]]
        tree = KDTree(ends)
        for curve in curves:
            curve[[0, -1]] = [ends[min(near)] for near in tree.query_ball_point(curve[[0, -1]], gap)]
        lines = {shapely.normalize(line) for line in map(shapely.LineString, curves) if line.length > gap}
        paths = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(sorted(lines, key=shapely.to_wkb))))
        curves = [shapely.get_coordinates(path) for path in paths]
    return paths
