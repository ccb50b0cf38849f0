"""NetCDF 3 by the CF conventions, with a time dimension for an unsteady flow. Values are in the spec's own units."""

import io
from typing import Any

import numpy as np
from scipy.io import netcdf_file

from rocflow.app.answer import Answer
from rocflow.app.formats.common import (
    check_columns,
    edges,
    metadata_json,
    source_columns,
    stacked,
    stacked_numbers,
    times,
)
from rocflow.solver.errors import describe
from rocflow.solver.post.numbers import Wanted

_LONG_NAMES = {
    "u": "x velocity",
    "v": "y velocity",
    "p": "pressure",
    "psi": "stream function",
    "vorticity": "vorticity",
    "T": "temperature",
}
_STAGGERED = {"u": ("y", "x_nodes"), "v": ("y_nodes", "x"), "p": ("y", "x"), "T": ("y", "x")}


def _name(text: str) -> str:
    """SciPy writes names as Latin-1, so others are spelt out in ASCII."""
    return text.encode("ascii", "backslashreplace").decode().replace("\\", "_")


def _describe(target: Any, attributes: dict[str, Any]) -> None:
    for name, value in attributes.items():
        if isinstance(value, str):
            setattr(target, name, value.encode())
        elif value is not None:
            setattr(target, name, np.float64(value) if isinstance(value, float) else int(value))


def _add(file: netcdf_file, name: str, dimensions: tuple[str, ...], values: Any, **attributes: Any) -> None:
    for dimension, length in zip(dimensions, np.shape(values), strict=True):
        if _name(dimension) not in file.dimensions:
            file.createDimension(_name(dimension), length)
    variable = file.createVariable(_name(name), "d", tuple(map(_name, dimensions)))
    variable[...] = values
    _describe(variable, {"long_name": _LONG_NAMES.get(name, name.replace("_", " ")), "units": "1"} | attributes)


def _add_geometry(file: netcdf_file, answer: Answer, wanted: Wanted) -> None:
    for name, values in answer.get("grid", {}).items():
        if name in ("x", "y"):
            _add(file, name, (name,), values, axis=name.upper(), bounds=f"{name}_bounds")
            bounds = np.lib.stride_tricks.sliding_window_view(edges(values), 2)
            _add(file, f"{name}_bounds", (name, "ends"), bounds, long_name=None, units=None)
        else:
            _add(file, name, (name,), values, axis=name[0].upper())
    if wanted.points is not None:
        _add(file, "probe_x", ("probe",), wanted.points[:, 0])
        _add(file, "probe_y", ("probe",), wanted.points[:, 1])
    for name, outline in answer.get("solids", {}).items():
        side = "outside" if name in answer.get("outside", ()) else "inside"
        _add(file, f"solid_{name}", (f"vertex_of_{name}", "xy"), outline, long_name=f"outline of {name}", solid=side)


def write(answer: Answer, wanted: Wanted) -> bytes:
    buffer, t = io.BytesIO(), times(answer)
    file = netcdf_file(buffer, "w", version=2)

    def add_frames(name: str, dimensions: tuple[str, ...], values: np.ndarray) -> None:
        attributes = {"_FillValue": np.nan, "coordinates": "probe_x probe_y" if "probe" in dimensions else None}
        if t is None:
            _add(file, name, dimensions, values[0], **attributes)
        else:
            _add(file, name, ("time", *dimensions), values, **attributes)

    if t is not None:
        _add(file, "time", ("time",), t, axis="T")
    _add_geometry(file, answer, wanted)
    for name in wanted.fields:
        dimensions = _STAGGERED.get(name, ("y_nodes", "x_nodes")) if wanted.staggered else ("y", "x")
        add_frames(name, dimensions, stacked(answer, name))
    for name, values in stacked_numbers(answer).items():
        add_frames(name, ("probe",) * (values.ndim - 1), values)

    title = " at ".join(filter(None, (answer["model"] or "flow", describe(answer["parameters"]))))
    _describe(file, {"Conventions": "CF-1.8", "title": title, "source": "rocflow"})
    _describe(file, source_columns(answer) | check_columns(answer) | {"metadata": metadata_json(answer)})
    _describe(file, {f"parameter_{_name(name)}": value for name, value in answer["parameters"].items()})
    file.flush()
    data = buffer.getvalue()
    buffer.close()  # or SciPy writes the file again when it is collected
    return data
