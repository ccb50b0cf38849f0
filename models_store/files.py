"""Arrays as `.npy` files: written whole or not at all, checked by SHA-256, and never unpickled."""

import hashlib
import io
import math
import os
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from rocflow.solver.errors import InvalidInputError

FORMAT_VERSION = 3
_TYPES = ("<f8", "<f4", "<i8")
_HEADER_BYTES = 4096
_ONE_HEADER = threading.Lock()  # NumPy reads it with `ast`, which Python 3.11 cannot run in two threads at once


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """A file that appears at `path` only when it is complete and on disk."""
    partial = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with partial.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def encode(array: np.ndarray) -> memoryview:
    # Through memory, because NumPy's own file writes hide the cause of a failure, such as a full disk.
    buffer = io.BytesIO()
    np.save(buffer, np.ascontiguousarray(array), allow_pickle=False)
    return buffer.getbuffer()


def save(path: Path, array: np.ndarray) -> None:
    with atomic_file(path) as stream:
        stream.write(encode(array))


def checksum(data: bytes | bytearray | memoryview) -> str:
    return hashlib.sha256(data).hexdigest()


def read(path: Path) -> memoryview:
    """Into memory that an array can keep as its own."""
    with path.open("rb") as stream:
        data = np.empty(os.fstat(stream.fileno()).st_size, np.uint8).data
        return data[: stream.readinto(data)]


def decode(name: str, data: bytes | memoryview, expected: str) -> np.ndarray:
    """The array in a file's bytes. Its header is believed only as far as the bytes bear it out."""
    if checksum(data) != expected:
        raise InvalidInputError(f"the file {name}.npy does not match its checksum")
    header = io.BytesIO(data[:_HEADER_BYTES])
    try:
        np.lib.format.read_magic(header)
        with _ONE_HEADER:
            shape, fortran, dtype = np.lib.format.read_array_header_1_0(header)
        if fortran or dtype.str not in _TYPES or header.tell() + math.prod(shape) * dtype.itemsize != len(data):
            raise ValueError(name)
        return np.require(np.frombuffer(data, dtype, offset=header.tell()).reshape(shape), requirements=["A", "W"])
    except ValueError:
        raise InvalidInputError(f"the file {name}.npy is not a plain array of numbers") from None
