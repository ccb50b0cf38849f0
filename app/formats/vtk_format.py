"""Legacy VTK: a rectilinear grid with a point at each cell centre.

The format is a few headers around raw numbers. Writing it here spares every installation the VTK library, which the
tests use to read it back.
"""

from urllib.parse import quote

import numpy as np

from app.answer import Answer
from app.formats.common import metadata_columns, metadata_json, times
from solver.post.outputs import Wanted


def _block(header: str, values: object) -> bytes:
    return f"{header} double\n".encode() + np.asarray(values, dtype=">f8").tobytes() + b"\n"


def _text(name: str, value: str) -> bytes:
    data = value.encode()
    # A binary string starts with its length, whose top two bits say how many bytes that takes; 01 means four.
    return f"{name} 1 1 string\n".encode() + (len(data) | 1 << 30).to_bytes(4, "big") + data + b"\n"


def write(answer: Answer, wanted: Wanted) -> bytes:
    """With several frames, each array's name ends in its frame's index: `u_0`, `u_1`, ..."""
    x, y, frames = answer["grid"]["x"], answer["grid"]["y"], answer["frames"]
    # An array named "metadata" would be taken for a keyword.
    about = metadata_columns(answer) | {"about": metadata_json(answer), "TIME": times(answer)}
    about |= {f"parameter_{quote(name)}": value for name, value in answer["parameters"].items()}
    notes = [
        _text(name, value) if isinstance(value, str) else _block(f"{name} 1 {np.size(value)}", value)
        for name, value in about.items()
        if value is not None
    ]
    arrays = []
    for k, frame in enumerate(frames):
        ending = f"_{k}" if len(frames) > 1 else ""
        arrays += [_block(f"{name}{ending} 1 {x.size * y.size}", frame[name]) for name in wanted.fields]
        if "u" in frame and "v" in frame:
            velocity = np.stack([frame["u"], frame["v"], np.zeros_like(frame["u"])], axis=-1)
            arrays.append(_block(f"velocity{ending} 3 {x.size * y.size}", velocity))
    return b"".join(
        [
            b"# vtk DataFile Version 4.2\nrocflow\nBINARY\nDATASET RECTILINEAR_GRID\n",
            f"FIELD FieldData {len(notes)}\n".encode(),
            *notes,
            f"DIMENSIONS {x.size} {y.size} 1\n".encode(),
            *(_block(f"{axis}_COORDINATES {len(at)}", at) for axis, at in (("X", x), ("Y", y), ("Z", [0.0]))),
            f"POINT_DATA {x.size * y.size}\nFIELD FieldData {len(arrays)}\n".encode(),
            *arrays,
        ]
    )
