"""Legacy VTK: a rectilinear grid with a point at each cell centre.

The format is a few headers around raw numbers. Writing it here spares every installation the VTK library, which the
tests use to read it back.
"""

from typing import Any
from urllib.parse import quote

import numpy as np

from rocflow.app.answer import Answer
from rocflow.app.formats.common import check_columns, metadata_json, solid_cells, source_columns, times
from rocflow.solver.arrays import Floats
from rocflow.solver.post.numbers import Wanted

_HIDDEN_POINT = 2  # in VTK's array of ghosts


def notes(answer: Answer) -> dict[str, Any]:
    """The field data: texts and numbers about the answer."""
    # An array named "metadata" would be taken for a keyword.
    about = source_columns(answer) | {"about": metadata_json(answer), "TIME": times(answer)}
    about |= {f"parameter_{quote(name)}": value for name, value in answer["parameters"].items()}
    return {name: value for name, value in (about | check_columns(answer)).items() if value is not None}


def arrays(answer: Answer, wanted: Wanted) -> dict[str, Floats]:
    """Each field as `(cells, components)`. With several frames, a name ends in its frame's index: `u_0`, `u_1`, ..."""
    found: dict[str, Floats] = {}
    frames = answer["frames"]
    for k, frame in enumerate(frames):
        ending = f"_{k}" if len(frames) > 1 else ""
        found |= {name + ending: np.reshape(frame[name], (-1, 1)) for name in wanted.fields}
        if "u" in frame and "v" in frame:
            found[f"velocity{ending}"] = np.stack([frame["u"], frame["v"], 0 * np.abs(frame["u"])], -1).reshape(-1, 3)
    return found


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


def write(answer: Answer, wanted: Wanted) -> bytes:
    x, y, fields = answer["grid"]["x"], answer["grid"]["y"], arrays(answer, wanted)
    about = [
        _text(name, value) if isinstance(value, str) else _block(f"{name} 1 {np.size(value)}", value)
        for name, value in notes(answer).items()
    ]
    last = next(reversed(fields))
    vectors = _block(f"VECTORS {last}", fields.pop(last)) if last.startswith("velocity") else b""
    blocks = [_block(f"{name} {values.shape[1]} {len(values)}", values) for name, values in fields.items()]
    if answer.get("solids"):
        ghosts = (_HIDDEN_POINT * solid_cells(answer, wanted.fields)).astype(np.uint8)
        blocks.append(f"vtkGhostType 1 {ghosts.size} unsigned_char\n".encode() + ghosts.tobytes() + b"\n")
    return b"".join(
        [
            b"# vtk DataFile Version 4.2\nrocflow\nBINARY\nDATASET RECTILINEAR_GRID\n",
            f"DIMENSIONS {len(x)} {len(y)} 1\n".encode(),
            *(_block(f"{axis}_COORDINATES {len(at)}", at) for axis, at in (("X", x), ("Y", y), ("Z", [0.0]))),
            _wrapped_for_meshio(_field(about)),
            f"POINT_DATA {len(x) * len(y)}\n".encode(),
            _field(blocks),
            vectors,
        ]
    )
