"""The spec of a mesh's vertices and faces. They are kept as arrays, since there may be millions of numbers."""

import hashlib
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from rocflow.solver.errors import InvalidInputError

MAX_TRIANGLES = 1_000_000
MESH_KEYS = ("vertices", "faces")
_FEWEST_ROWS = 4  # a tetrahedron's


class Rows:
    """A constant array `(rows, 3)`, which whatever walks through a spec passes over."""

    def __init__(self, array: np.ndarray) -> None:
        self.array = np.ascontiguousarray(array)
        self._digest = hashlib.sha256(self.array.tobytes()).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rows) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"<{len(self.array)} rows>"

    def tolist(self) -> list[list[float]]:
        rows: list[list[float]] = self.array.tolist()
        return rows


def _array_of(value: Any, what: str, most: int) -> np.ndarray:
    if isinstance(value, Rows):
        return value.array
    if isinstance(value, list | tuple | np.ndarray) and len(value) > most:
        raise InvalidInputError(f"it has {len(value):,} rows, and the limit is {most:,}; export a coarser surface.")
    try:
        array = np.array(value)
    except (ValueError, OverflowError):
        array = np.zeros(0)
    if array.dtype.kind not in "iuf" or array.shape[1:] != (3,) or len(array) < _FEWEST_ROWS:
        raise InvalidInputError(f"write {_FEWEST_ROWS} or more rows, each of {what}.")
    return array


def _vertices(value: Any) -> Rows:
    array = _array_of(value, "three numbers", 3 * MAX_TRIANGLES).astype(float, copy=False)
    if not (np.abs(array) < 1e30).all():
        raise InvalidInputError("every coordinate must be finite, and below 1e30.")
    return Rows(array)


def _faces(value: Any) -> Rows:
    array = _array_of(value, "a triangle's three vertices", MAX_TRIANGLES)
    if not ((array >= 0) & (array < 2**31) & (array == np.round(array))).all():
        raise InvalidInputError("a face has the numbers of its three vertices, counted from 0.")
    return Rows(array.astype(np.int64, copy=False))


def with_rows(shape: dict[str, Any]) -> dict[str, Any]:
    """The same data, with its vertices and faces as `Rows`. What is malformed is left for the schema to refuse."""
    try:
        return shape | {key: read(shape[key]) for key, read in zip(MESH_KEYS, (_vertices, _faces), strict=True)}
    except (InvalidInputError, KeyError):
        return shape


_AS_LISTS = PlainSerializer(Rows.tolist, return_type=Any)
Vertices = Annotated[
    Rows, PlainValidator(_vertices, json_schema_input_type=list[tuple[float, float, float]]), _AS_LISTS
]
Faces = Annotated[Rows, PlainValidator(_faces, json_schema_input_type=list[tuple[int, int, int]]), _AS_LISTS]
