"""Points from a DXF drawing: its lines, arcs, splines and polylines, joined end to end."""

import io
import logging
from typing import Any

import numpy as np
import shapely
from ezdxf import recover
from ezdxf.document import Drawing
from ezdxf.lldxf.tagger import binary_tags_loader
from scipy.spatial import KDTree

from rocflow.app.outlines.entities import curves_in
from rocflow.app.outlines.errors import OutlineError
from rocflow.solver.arrays import Floats

_GAP = 1e-4  # of the drawing's size, between two ends that are meant to meet
_WIDEST_GAP = 0.1  # of a path's length: with ends that near, it was meant as an outline, and is no centre line
_LEAST_SHARE = 1e-3  # of the outline's area, under which a loop with a gap is only a mark, such as an arrow's head
_BINARY = b"AutoCAD Binary DXF"

logging.getLogger("ezdxf").setLevel(logging.CRITICAL)  # it notes each oddity that it mends


def points_in_drawing(data: bytes, *, is_closed: bool) -> Floats:
    """`(points, 2)` of its one closed outline, or of its one open curve. Text and dimensions are passed over."""
    try:
        is_binary = data.startswith(_BINARY)
        drawing = Drawing.load(binary_tags_loader(data)) if is_binary else recover.read(io.BytesIO(data))[0]
        curves = curves_in(drawing)
    except OutlineError:
        raise
    except Exception:  # ezdxf fails in many ways on a damaged file
        raise OutlineError("cannot be read as a DXF drawing; save it again.") from None
    if not curves:
        raise OutlineError("has no lines or curves in its model space; draw the outline there, in x and y.")
    paths = _joined(curves)
    wanted = shapely.get_exterior_ring(shapely.get_parts(shapely.polygonize(paths))) if is_closed else paths
    if not len(wanted):
        raise OutlineError(f"has no closed outline; {_join(max(paths, key=shapely.length).coords[-1])}")
    if len(wanted) > 1:
        kind = "closed outlines" if is_closed else "separate curves"
        raise OutlineError(f"has {len(wanted)} {kind}; give each a file, and leave out any frame.")
    if is_closed:
        _require_no_broken_outline(paths, wanted[0])
    return np.asarray(shapely.get_coordinates(wanted[0]))


def _require_no_broken_outline(paths: Any, outline: Any) -> None:
    """Open curves are passed over, as centre lines are. But beside an outline with a gap, `outline` is just a hole."""
    _, cuts, dangles, crossed = shapely.polygonize_full(paths)
    loose = shapely.get_parts([cuts, dangles, crossed])
    ends, lengths = _loose_ends(paths)
    bridges = []
    if len(ends) > 1:
        distances, nearest = (each[:, 1] for each in KDTree(ends).query(ends, k=2))
        is_gap = distances < _WIDEST_GAP * np.maximum(lengths, lengths[nearest])
        pairs = {(min(k, nearest[k]), max(k, nearest[k])) for k in np.flatnonzero(is_gap)}
        bridges = [shapely.LineString(ends[list(pair)]) for pair in sorted(pairs)]
    rings, _, _, crossed_rings = shapely.polygonize_full([*loose, *bridges])
    area = shapely.Polygon(outline).area
    broken = [each for each in shapely.get_parts([rings, crossed_rings]) if each.convex_hull.area > _LEAST_SHARE * area]
    broken += [each for each in loose if each.convex_hull.area > area]
    for shape in broken:
        if len(on_it := ends[shapely.intersects(shape, shapely.points(ends))]):
            raise OutlineError(f"has an outline with a gap; {_join(on_it[0])}")
        raise OutlineError("has an outline that crosses itself; draw it again.")


def _loose_ends(paths: Any) -> tuple[Floats, Floats]:
    """`(ends, 2)` that meet no other, and the length of the path of each."""
    ends = np.array([(path.coords[0], path.coords[-1]) for path in paths]).reshape(-1, 2)
    _, first, counts = np.unique(ends, axis=0, return_index=True, return_counts=True)
    return ends[first[counts == 1]], shapely.length(paths)[first[counts == 1] // 2]


def _join(end: Any) -> str:
    return f"join the end at ({end[0]:.6g}, {end[1]:.6g}) to the next curve."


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
