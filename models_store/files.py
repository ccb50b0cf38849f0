"""Arrays as `.npy` files: written whole or not at all, checked by SHA-256, and never unpickled."""

import errno
import hashlib
import io
import math
import os
import shutil
import threading
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from rocflow.solver.errors import InvalidInputError

FORMAT_VERSION = 3
_TYPES = ("<f8", "<f4", "<i8")
_HEADER_BYTES = 4096
_ONE_HEADER = threading.Lock()  # NumPy reads it with `ast`, which Python 3.11 cannot run in two threads at once


@contextmanager
def _staged(path: Path) -> Iterator[Path]:
    """A name beside `path`. The file that is written there takes its place, unless something fails."""
    partial = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def _synced(path: Path) -> Iterator[BinaryIO]:
    with path.open("wb") as stream:
        yield stream
        stream.flush()
        if path.is_file():
            os.fsync(stream.fileno())


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """A file that appears at `path` only when it is complete and on disk."""
    with _staged(path) as partial, _synced(partial) as stream:
        yield stream


@contextmanager
def _staged_for_user(path: Path) -> Iterator[Path]:
    """As a plain write does, this follows links, keeps and obeys a file's permissions, and names `path` in errors."""
    if path.exists() and not path.is_file():  # such as a pipe, which has nothing to lose
        yield path
        return
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    with _staged(Path(os.path.realpath(path))) as partial:
        try:
            partial.touch()
            if path.exists():
                shutil.copymode(path, partial)
            yield partial
        except OSError as error:
            if error.errno and error.filename in (None, str(partial)):
                error.filename = str(path)
            raise


@contextmanager
def users_file(path: Path) -> Iterator[BinaryIO]:
    """`atomic_file`, at a path that a user chose."""
    with _staged_for_user(path) as partial, _synced(partial) as stream:
        yield stream


def write_users_files(contents: Iterable[tuple[Path, bytes]]) -> None:
    """No file is replaced until all of them are on disk."""
    with ExitStack() as written:
        for path, content in contents:
            with _synced(written.enter_context(_staged_for_user(path))) as stream:
                stream.write(content)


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
