"""What `numpy.savez` writes, with one copy of the data. Its own zip writer takes longer than a query does."""

import io
import struct
import zlib
from functools import lru_cache
from typing import Any

import numpy as np

_MOST_BYTES, _MOST_ARRAYS = 2**31, 2**16 - 1  # of a zip file without the 64-bit extensions
# The fields that a member's two headers share: version 2.0, names in UTF-8, stored as it is, on 1 January 1980.
_PLAIN = struct.pack("<5H", 20, 0x800, 0, 0, 0x21)


@lru_cache(maxsize=256)
def _array_header(dtype: str, shape: tuple[int, ...]) -> bytes:
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(stream, {"descr": dtype, "fortran_order": False, "shape": shape})
    return stream.getvalue()


def pack(named: dict[str, Any]) -> bytes:
    arrays: dict[str, Any] = {name: np.asarray(each, order="C") for name, each in named.items()}
    size = sum(each.nbytes for each in arrays.values())
    if size > _MOST_BYTES or len(arrays) >= _MOST_ARRAYS or any(each.dtype.hasobject for each in arrays.values()):
        np.savez(stream := io.BytesIO(), allow_pickle=False, **arrays)
        return stream.getvalue()
    members: list[Any] = []
    entries, offset = [], 0
    for name, array in arrays.items():
        header, label = _array_header(array.dtype.str, array.shape), f"{name}.npy".encode()
        length = len(header) + array.nbytes
        shared = _PLAIN + struct.pack("<3I2H", zlib.crc32(array, zlib.crc32(header)), length, length, len(label), 0)
        members += [start := b"PK\3\4" + shared + label + header, array]
        entries.append(b"PK\1\2\x14\0" + shared + struct.pack("<3H2I", 0, 0, 0, 0, offset) + label)
        offset += len(start) + array.nbytes
    directory = b"".join(entries)
    end = b"PK\5\6" + struct.pack("<4H2IH", 0, 0, len(arrays), len(arrays), len(directory), offset, 0)
    return b"".join([*members, directory, end])
