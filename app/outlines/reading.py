"""The points in an outline's file, whatever its kind."""

import re
from pathlib import Path

import numpy as np

from rocflow.app.outlines.errors import OutlineError
from rocflow.app.outlines.table import points_in_table
from rocflow.app.text_files import decode
from rocflow.solver.arrays import Floats
from rocflow.solver.flow.shapes import MAX_POLYGON_POINTS

MAX_BYTES = 4 * 2**20
_DXF = re.compile(rb"AutoCAD Binary DXF|^\s*0\s+SECTION\s+2\s", re.MULTILINE)
_DIGITS = 9  # of the outline's size, that are kept
_MOST_THINNING = 1e-3  # of the same, by which an outline may move when it is given fewer points


def points_in(name: str, data: bytes, *, is_closed: bool = True) -> list[list[float]]:
    """At most MAX_POLYGON_POINTS, of which none repeats the one before it."""
    if len(data) > MAX_BYTES:
        raise OutlineError(f"is over {MAX_BYTES // 2**20} MB; save the outline alone, with fewer points.")
    if re.match(rb"AC10\d\d\0", data):
        raise OutlineError("is a DWG drawing; save it as DXF.")
    if name.casefold().endswith(".dxf") or _DXF.search(data[:2000]):
        from rocflow.app.outlines.drawing import points_in_drawing  # ezdxf is slow to import

        points = points_in_drawing(data, is_closed=is_closed)
    else:
        points = points_in_table(Path(name[:200]), _text(name, data))
    if size := np.ptp(points, axis=0).max():
        points = points.round(_DIGITS - int(np.floor(np.log10(size)))) + 0.0
    points = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]
    if is_closed and (points[0] == points[-1]).all():
        points = points[:-1]
    if len(points) < 2 or (is_closed and np.linalg.matrix_rank(points - points[0], 1e-8 * size) < 2):
        raise OutlineError("encloses no area, so it is no outline; list three or more points round the shape.")
    kept: list[list[float]] = _thinned(points, size).tolist()
    return kept


def _text(name: str, data: bytes) -> str:
    try:
        text = decode(Path(name), data)[0]
    except ValueError:
        text = "\0"
    if "\0" in text:
        raise OutlineError("is not text; save the outline as a .dat file, a CSV table or a DXF drawing.")
    return text


def _thinned(points: Floats, size: float) -> Floats:
    if len(points) <= MAX_POLYGON_POINTS:
        return points
    import shapely  # slow to import

    line = shapely.LineString(points)
    for tolerance in size * np.geomspace(1e-6, _MOST_THINNING, 7):
        line = shapely.simplify(line, tolerance, preserve_topology=False)
        if shapely.get_num_points(line) <= MAX_POLYGON_POINTS:
            return np.asarray(shapely.get_coordinates(line))
    raise OutlineError(f"has more detail than {MAX_POLYGON_POINTS:,} points can hold; smooth it.")
