"""Legacy VTK: a rectilinear grid with a point at each cell centre.

The format is a few headers around raw numbers. Writing it here spares every installation the VTK library, which the
tests use to read it back.
"""

import math
from typing import Any
from urllib.parse import quote

import numpy as np

from rocflow.app.answer import Answer
from rocflow.app.formats.common import (
    centres,
    check_columns,
    field_axes,
    in_space,
    is_spatial,
    metadata_json,
    solid_cells,
    source_columns,
    times,
)
from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.post.numbers import Wanted

_START = b"# vtk DataFile Version 4.2\nrocflow\nBINARY\n"
_HIDDEN_POINT = 2  # in VTK's array of ghosts


def notes(answer: Answer) -> dict[str, Any]:
    """The field data: texts and numbers about the answer."""
    # An array named "metadata" would be taken for a keyword.
    about = source_columns(answer) | {"about": metadata_json(answer), "TIME": times(answer)}
    about["solid_names"] = " ".join(answer.get("meshes", ())) or None
    about |= {f"parameter_{quote(name)}": value for name, value in answer["parameters"].items()}
    return {name: value for name, value in (about | check_columns(answer)).items() if value is not None}


def arrays(answer: Answer, wanted: Wanted) -> dict[str, Floats]:
    """Each field as `(cells, components)`. With several frames, a name ends in its frame's index: `u_0`, `u_1`, ..."""
    found: dict[str, Floats] = {}
    frames = answer["frames"]
    for k, frame in enumerate(frames):
        ending = f"_{k}" if len(frames) > 1 else ""
        found |= {name + ending: np.reshape(frame[name], (-1, 1)) for name in wanted.fields}
        if "u" in frame and "v" in frame and ("w" in frame or not is_spatial(answer)):
            third = frame["w"] if is_spatial(answer) else 0 * np.abs(frame["u"])
            found[f"velocity{ending}"] = np.stack([frame["u"], frame["v"], third], -1).reshape(-1, 3)
    return found


def joined_meshes(answer: Answer) -> tuple[Floats, Ints, Ints]:
    """The vertices and the triangles of all a 3-D flow's solids; and each triangle's solid, counted from 1."""
    meshes = [{"vertices": np.zeros((0, 3)), "faces": np.zeros((0, 3), dtype=int)}, *answer.get("meshes", {}).values()]
    starts = np.cumsum([0, *(len(each["vertices"]) for each in meshes)])
    faces = [each["faces"] + start for each, start in zip(meshes, starts, strict=False)]
    owners = np.repeat(np.arange(len(faces)), [*map(len, faces)])
    return np.vstack([each["vertices"] for each in meshes]), np.vstack(faces), owners


def _block(header: str, values: object) -> bytes:
    return f"{header} double\n".encode() + np.asarray(values, dtype=">f8").tobytes() + b"\n"


def _text(name: str, value: str) -> bytes:
    data = value.encode()
    # A binary string starts with its length, whose top two bits say how many bytes that takes; 01 means four.
    return f"{name} 1 1 string\n".encode() + (len(data) | 1 << 30).to_bytes(4, "big") + data + b"\n"


def _field(blocks: list[bytes]) -> bytes:
    return f"FIELD FieldData {len(blocks)}\n".encode() + b"".join(blocks)


def _wrapped_for_meshio(field: bytes) -> bytes:
    """meshio stops at a string array, so the field data is wrapped in an array of bytes, which it reads and drops.

    VTK does not see the wrapper. Its header stands in the METADATA block of the array before it, which for meshio ends
    at the line of one space, and for VTK at the empty line that the bytes start with.
    """
    return f"METADATA\n \nFIELD wrapper 1\nwrapped 1 {1 + len(field)} unsigned_char\n\n".encode() + field + b"\n"


def _dataset(answer: Answer) -> bytes:
    """A slanted slice is no rectilinear grid, so it lists its points."""
    along = dict(zip(field_axes(answer), centres(answer), strict=True))
    if not along.keys() <= {*"xyz"}:
        points = in_space(answer, centres(answer))
        start = f"DATASET STRUCTURED_GRID\nDIMENSIONS {points.shape[1]} {len(points)} 1\n"
        return start.encode() + _block(f"POINTS {points.size // 3}", points)
    origin = answer["slice"]["origin"] if "slice" in answer else np.zeros(3)
    lines = {axis.upper(): along.get(axis, [at]) for axis, at in zip("xyz", origin, strict=True)}
    start = f"DATASET RECTILINEAR_GRID\nDIMENSIONS {' '.join(str(len(at)) for at in lines.values())}\n"
    return start.encode() + b"".join(_block(f"{axis}_COORDINATES {len(at)}", at) for axis, at in lines.items())


def write_solids(answer: Answer) -> bytes:
    """A file of its own, since a legacy file has only one data set."""
    vertices, faces, owners = joined_meshes(answer)
    return b"".join(
        [
            _START + b"DATASET POLYDATA\n",
            _field([_text("solid_names", notes(answer)["solid_names"])]),
            _block(f"POINTS {len(vertices)}", vertices),
            f"POLYGONS {len(faces)} {4 * len(faces)}\n".encode(),
            np.insert(faces, 0, 3, axis=1).astype(">i4").tobytes(),
            f"\nCELL_DATA {len(faces)}\nSCALARS solid_number int\nLOOKUP_TABLE default\n".encode(),
            owners.astype(">i4").tobytes() + b"\n",
        ]
    )


def write(answer: Answer, wanted: Wanted) -> bytes:
    fields = arrays(answer, wanted)
    about = [
        _text(name, value) if isinstance(value, str) else _block(f"{name} 1 {np.size(value)}", value)
        for name, value in notes(answer).items()
    ]
    last = next(reversed(fields))
    vectors = _block(f"VECTORS {last}", fields.pop(last)) if last.startswith("velocity") else b""
    blocks = [_block(f"{name} {values.shape[1]} {len(values)}", values) for name, values in fields.items()]
    if answer.get("solids") or is_spatial(answer):
        ghosts = (_HIDDEN_POINT * solid_cells(answer, wanted.fields)).astype(np.uint8)
        blocks.append(f"vtkGhostType 1 {ghosts.size} unsigned_char\n".encode() + ghosts.tobytes() + b"\n")
    return b"".join(
        [
            _START + _dataset(answer),
            _wrapped_for_meshio(_field(about)),
            f"POINT_DATA {math.prod(map(len, centres(answer)))}\n".encode(),
            _field(blocks),
            vectors,
        ]
    )
