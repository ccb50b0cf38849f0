"""The curves that a DXF drawing shows, each as points in x and y."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from ezdxf import bbox
from ezdxf.document import Drawing
from ezdxf.lldxf.const import VTX_SPLINE_FRAME_CONTROL_POINT
from ezdxf.math import Matrix44, Vec3
from scipy.interpolate import BSpline, CubicSpline

from rocflow.app.outlines.errors import OutlineError
from rocflow.solver.arrays import Floats

MAX_ENTITIES = 20_000  # with those of blocks and the pieces of polylines
_MOST_POINTS = 200_000
_DEVIATION = 1e-5  # of a curve's size, between it and its polygon
_FIRST_CHORDS = 4  # between two knots, so that no S-bend passes for straight
_CURVES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE")
_BLOCKS_LAYER = "0"  # what a block has on it takes the layer of the block's reference


def curves_in(drawing: Drawing) -> list[Floats]:
    curves, room = [], _MOST_POINTS
    for entity, placing in _Parts(drawing).of(drawing.modelspace(), Matrix44(), _BLOCKS_LAYER):
        placed = placing.transform_vertices(itertools.islice(_points_of(entity), room + 1))
        curve = np.array([(point.x, point.y) for point in placed])
        if (room := room - len(curve)) < 0:
            raise OutlineError("has too many curves for one outline; save the outline alone.")
        if len(curve) > 1 and np.isfinite(curve).all() and np.ptp(curve, axis=0).any():
            curves.append(curve)
    return curves


class _Parts:
    """Takes blocks and polylines apart. Their points are placed afterward, which works at any scale."""

    def __init__(self, drawing: Drawing) -> None:
        self._frozen = {layer.dxf.name.casefold() for layer in drawing.layers if layer.is_frozen()}
        self._off = {layer.dxf.name.casefold() for layer in drawing.layers if layer.is_off()}
        self._count = 0

    def of(self, entities: Iterable[Any], placing: Matrix44, outer_layer: str) -> Iterator[tuple[Any, Matrix44]]:
        """Each curve that is shown, and its matrix. A frozen layer hides a whole block, unlike one that is off."""
        for entity in entities:
            self._admit(1)
            kind = entity.dxftype()
            if kind not in (*_CURVES, "INSERT", "LWPOLYLINE", "POLYLINE") or entity.dxf.invisible:
                continue
            layer = outer_layer if entity.dxf.layer == _BLOCKS_LAYER else entity.dxf.layer.casefold()
            if layer in self._frozen or (layer in self._off and kind != "INSERT"):
                continue
            if kind == "INSERT":
                self._admit(max(entity.dxf.row_count, 1) * max(entity.dxf.column_count, 1) - 1)
                for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                    yield from self.of(entity.block() or (), copy.matrix44() @ placing, layer)
            elif kind in _CURVES:
                yield entity, placing
            else:
                yield from self.of(_pieces_of(entity), placing, layer)

    def _admit(self, count: int) -> None:
        self._count += count
        if self._count > MAX_ENTITIES:
            raise OutlineError(f"has over {MAX_ENTITIES:,} pieces; save the outline alone.")


def _pieces_of(polyline: Any) -> Iterable[Any]:
    """A spline-fit polyline also lists the corners of its frame, which are not on it."""
    if polyline.dxftype() == "POLYLINE":
        polyline.vertices[:] = [
            each for each in polyline.vertices if not each.dxf.flags & VTX_SPLINE_FRAME_CONTROL_POINT
        ]
    return polyline.virtual_entities()


def _points_of(entity: Any) -> Iterable[Vec3]:
    if entity.dxftype() == "LINE":
        return entity.dxf.start, entity.dxf.end
    size = max(bbox.extents([entity], fast=True).size)
    if not 0 < size < np.inf:
        return ()
    if entity.dxftype() == "SPLINE":
        if entity.closed and not entity.control_point_count():
            return _loop_through(np.array(entity.fit_points), _DEVIATION * size)
        if not (spline := entity.construction_tool()).is_clamped:
            return _unclamped(spline, _DEVIATION * size)
    return entity.flattening(_DEVIATION * size)


def _loop_through(points: Floats, deviation: float) -> list[Vec3]:
    """The periodic cubic spline by chord length. ezdxf would leave it open."""
    chords = np.linalg.norm(np.roll(points, -1, axis=0) - points, axis=1)
    is_step = chords > deviation  # the first point may be listed again as the last
    along = np.r_[0, np.cumsum(chords[is_step])]
    ring = np.vstack([points[is_step], points[is_step][0]])
    return _sampled(CubicSpline(along, ring, bc_type="periodic"), along, deviation)


def _unclamped(spline: Any, deviation: float) -> list[Vec3]:
    """As a periodic spline is. ezdxf would follow it beyond its ends, to the outermost knots."""
    knots, weights = np.array(spline.knots()), np.array(spline.weights() or [1.0] * spline.count)[:, None]
    weighted = BSpline(knots, weights * np.array(spline.control_points), spline.degree)
    weight = BSpline(knots, weights, spline.degree)
    return _sampled(lambda t: weighted(t) / weight(t), np.unique(knots[spline.degree : spline.count + 1]), deviation)


def _sampled(curve: Callable[[Floats], Floats], knots: Floats, deviation: float) -> list[Vec3]:
    """Each chord is halved until its middle is within `deviation` of the curve's."""
    t = np.unique(np.linspace(knots[:-1], knots[1:], _FIRST_CHORDS + 1))
    while True:
        points, middles = curve(t), (t[:-1] + t[1:]) / 2
        is_far = np.linalg.norm(curve(middles) - (points[:-1] + points[1:]) / 2, axis=1) > deviation
        finer = np.union1d(t, middles[is_far])
        if len(finer) == len(t) or len(t) > _MOST_POINTS:
            return Vec3.list(points)
        t = finer
