"""A NetCDF 3 file in memory, with the names and attributes that the CF conventions ask for."""

import io
import re
from typing import Any

import numpy as np
from scipy.io import netcdf_file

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
    return re.sub(r"\W", "_", text.encode("ascii", "backslashreplace").decode())


def _describe(target: Any, attributes: dict[str, Any]) -> None:
    for name, value in attributes.items():
        if isinstance(value, str):
            setattr(target, plain_name(name), value.encode())
        elif value is not None:
            setattr(target, plain_name(name), np.float64(value) if isinstance(value, float) else int(value))


class NetcdfFile:
    def __init__(self, title: str, attributes: dict[str, Any], units: dict[str, str]) -> None:
        self._buffer, self.units = io.BytesIO(), units
        self._file = netcdf_file(self._buffer, "w", version=2)
        about = {"Conventions": "CF-1.8", "title": title, "source": "rocflow", "history": "Written by rocflow"}
        _describe(self._file, about | attributes)

    def has(self, name: str) -> bool:
        return plain_name(name) in self._file.variables or plain_name(name) in self._file.dimensions

    def add(self, name: str, dimensions: Dimensions, values: Any, **attributes: Any) -> None:
        long_name = _LONG_NAMES.get(name, name.replace("_", " "))
        about = {"long_name": long_name, "units": self.units.get(name, "1")}
        _describe(self._variable(name, "d", dimensions, values), about | attributes)

    def add_texts(self, name: str, dimension: str, texts: list[str], long_name: str) -> None:
        """NetCDF 3 has no strings, so each text is a row of bytes."""
        letters = np.array([text.encode(errors="replace") for text in texts])[:, None].view("S1")
        variable = self._variable(name, "c", (dimension, f"bytes_{letters.shape[1]}"), letters)
        _describe(variable, {"long_name": long_name, "_Encoding": "utf-8"})

    def _variable(self, name: str, kind: str, dimensions: Dimensions, values: Any) -> Any:
        dimensions = tuple(map(plain_name, dimensions))
        for dimension, length in zip(dimensions, np.shape(values), strict=True):
            if dimension not in self._file.dimensions:
                self._file.createDimension(dimension, None if dimension == "time" else length)  # frames are records
        variable = self._file.createVariable(plain_name(name), kind, dimensions)
        variable[slice(None) if dimensions else ...] = values
        return variable

    def finish(self) -> bytes:
        self._file.flush()
        data = self._buffer.getvalue()
        self._buffer.close()  # or SciPy writes the file again when it is collected
        return data
