"""The vertices and faces in an STL, OBJ or PLY file."""

import io
import re
from pathlib import PureWindowsPath

import numpy as np

from rocflow.app.outlines.errors import OutlineError
from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.meshes import MAX_TRIANGLES

MAX_SURFACE_BYTES = 100 * 2**20
_KINDS = ("stl", "obj", "ply")
_STL_HEADER, _STL_TRIANGLE = 84, 50  # bytes
_SINGLE_DIGITS = 6  # after the first, that single precision holds


def triangles_in(name: str, data: bytes) -> tuple[Floats, Ints]:
    """With each vertex once."""
    kind = PureWindowsPath(name).suffix.lower().removeprefix(".")
    if kind not in _KINDS:
        raise OutlineError("is no STL, OBJ or PLY file; export the part as one of those.")
    if len(data) > MAX_SURFACE_BYTES:
        raise OutlineError(f"is over {MAX_SURFACE_BYTES // 2**20} MB; export a coarser surface, or a binary file.")
    _require_few(_fewest_triangles(kind, data))
    vertices, faces = _loaded(kind, data)
    _require_few(len(faces))
    if not np.isfinite(vertices).all() or faces.min() < 0 or faces.max() >= len(vertices):
        raise OutlineError("has a vertex that is missing or not finite; export it again.")
    if (largest := np.abs(vertices).max()) and (vertices.astype(np.float32) == vertices).all():
        rounded = vertices.round(_SINGLE_DIGITS - int(np.floor(np.log10(largest))))  # so 0.1 is 0.1 again
        vertices = np.where(rounded.astype(np.float32) == vertices, rounded, vertices)
    from rocflow.solver.shapes.closing import merged  # SciPy is slow to import

    return merged(vertices + 0.0, faces)


def _require_few(triangles: int) -> None:
    if triangles > MAX_TRIANGLES:
        raise OutlineError(f"has {triangles:,} triangles, and the limit is {MAX_TRIANGLES:,}; export fewer.")


def _fewest_triangles(kind: str, data: bytes) -> int:
    """Without reading them."""
    if kind == "ply":
        declared = re.search(rb"element\s+face\s+(\d{1,18})", data[:10_000])
        return int(declared[1]) if declared else 0
    if kind == "obj":
        return data.count(b"\nf ")
    count = int.from_bytes(data[_STL_HEADER - 4 : _STL_HEADER], "little")
    return count if len(data) == _STL_HEADER + count * _STL_TRIANGLE else data.count(b"endfacet")


def _loaded(kind: str, data: bytes) -> tuple[Floats, Ints]:
    import trimesh  # slow to import

    try:
        mesh = trimesh.load_mesh(io.BytesIO(data), file_type=kind, process=False, skip_materials=True)
        vertices, faces = np.array(mesh.vertices, dtype=float), np.array(mesh.faces, dtype=np.int64)
    except Exception:  # a damaged file can raise nearly anything
        vertices, faces = np.zeros((0, 3)), np.zeros((0, 3), dtype=np.int64)
    if not len(faces) or vertices.shape[1:] != (3,):
        raise OutlineError(f"has no triangles that can be read as {kind.upper()}; export it again.")
    return vertices, faces
