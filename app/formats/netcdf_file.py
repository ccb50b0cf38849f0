"""A NetCDF 3 file in memory, with the names and attributes that the CF conventions ask for.

It is NetCDF 3 because xarray reads only that from bytes, unless h5netcdf is installed.
"""

import re
import threading
import zlib
from typing import Any, NamedTuple

import netCDF4
import numpy as np

_ONE_WRITER = threading.Lock()  # the NetCDF and HDF5 libraries are not thread-safe
_LONGEST_NAME = 240  # before its checksum, as the library allows 256 bytes
_ENTRY_BYTES = 32  # at most, that the header gives an attribute, a dimension or a variable beside its name and text
_LONG_NAMES = {
    "u": "x velocity",
    "v": "y velocity",
    "p": "pressure",
    "psi": "stream function",
    "T": "temperature",
    "w": "velocity round the axis",
}

Dimensions = tuple[str, ...]


def plain_name(text: str) -> str:
    """CF allows only ASCII letters, digits and underscores, so other letters are spelt out."""
    name = re.sub(r"\W", "_", text.encode("ascii", "backslashreplace").decode())
    cut = f"{name[:_LONGEST_NAME]}_{zlib.crc32(name.encode()):08x}"
    return name if len(name) <= len(cut) else cut


class _Variable(NamedTuple):
    dimensions: Dimensions
    values: np.ndarray
    attributes: dict[str, Any]


def _stored(attributes: dict[str, Any]) -> dict[str, Any]:
    """Those that have a value, in the types that NetCDF 3 has."""
    return {
        plain_name(name): value.encode()
        if isinstance(value, str)
        else value
        if isinstance(value, float)
        else int(value)
        for name, value in attributes.items()
        if value is not None
    }


class NetcdfFile:
    """Gathers variables, and writes them all in `finish`."""

    def __init__(self, title: str, attributes: dict[str, Any], units: dict[str, str]) -> None:
        self.units = units
        about = {"Conventions": "CF-1.8", "title": title, "source": "rocflow", "history": "Written by rocflow"}
        self._attributes = _stored(about | attributes)
        self._lengths: dict[str, int] = {}
        self._variables: dict[str, _Variable] = {}

    def has(self, name: str) -> bool:
        return plain_name(name) in self._variables or plain_name(name) in self._lengths

    def add(self, name: str, dimensions: Dimensions, values: Any, **attributes: Any) -> None:
        long_name = _LONG_NAMES.get(name, name.replace("_", " "))
        about = {"long_name": long_name, "units": self.units.get(name, "1")}
        self._gather(name, dimensions, np.asarray(values, dtype=float), about | attributes)

    def add_indices(self, name: str, dimensions: Dimensions, values: np.ndarray, long_name: str) -> None:
        self._gather(name, dimensions, values.astype(np.int32), {"long_name": long_name, "units": "1"})

    def add_texts(self, name: str, dimension: str, texts: list[str], long_name: str) -> None:
        """NetCDF 3 has no strings, so each text is a row of bytes."""
        letters = np.array([text.encode(errors="replace") for text in texts])[:, None].view("S1")
        about = {"long_name": long_name, "_Encoding": "utf-8"}
        self._gather(name, (dimension, f"bytes_{letters.shape[1]}"), letters, about)

    def _gather(self, name: str, dimensions: Dimensions, values: np.ndarray, attributes: dict[str, Any]) -> None:
        dimensions = tuple(map(plain_name, dimensions))
        self._lengths |= zip(dimensions, values.shape, strict=True)
        self._variables[plain_name(name)] = _Variable(dimensions, values, _stored(attributes))

    def finish(self) -> bytes:
        with _ONE_WRITER:
            file = netCDF4.Dataset("in memory", "w", format="NETCDF3_64BIT_OFFSET", memory=0)
            try:
                self._define(file)
                file.set_auto_maskandscale(False)
                file.set_auto_chartostring(False)
                for name, variable in self._variables.items():
                    file[name][...] = variable.values
            finally:
                content = file.close()
            return bytes(content)

    def _define(self, file: netCDF4.Dataset) -> None:
        """The library moves all the data whenever the header outgrows its room, so a placeholder makes room first."""
        file.set_fill_off()
        file.setncatts(self._attributes)
        for name, length in self._lengths.items():
            file.createDimension(name, None if name == "time" else length)  # frames are records
        file.setncattr("placeholder", b" " * self._header_bytes())
        for k, (name, variable) in enumerate(self._variables.items()):
            attributes = dict(variable.attributes)
            gap = attributes.pop("_FillValue", None)
            made = file.createVariable(name, variable.values.dtype, variable.dimensions, fill_value=gap)
            if k == 0:  # the first variable has fixed where the data start
                file.delncattr("placeholder")
            made.setncatts(attributes)

    def _header_bytes(self) -> int:
        """No less than the variables take up in the header."""
        entries = [entry for each in self._variables.values() for entry in each.attributes.items()]
        entries += [(name, each.dimensions) for name, each in self._variables.items()]
        return sum(_ENTRY_BYTES + len(name) + len(str(value)) for name, value in entries)
