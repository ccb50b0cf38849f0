"""NetCDF 3 with coordinates, and with a time dimension for an unsteady flow."""

import io

import numpy as np
from scipy.io import netcdf_file

from app.answer import Answer
from app.formats.common import metadata_columns, metadata_json, stacked, stacked_numbers, times
from solver.post.outputs import Wanted

_LONG_NAMES = {
    "u": "x velocity",
    "v": "y velocity",
    "p": "pressure",
    "psi": "stream function",
    "vorticity": "vorticity",
}
_STAGGERED = {"u": ("y", "x_nodes"), "v": ("y_nodes", "x"), "p": ("y", "x")}


def _name(text: str) -> str:
    """SciPy writes names as Latin-1, so others are spelt out in ASCII."""
    return text.encode("ascii", "backslashreplace").decode().replace("\\", "_")


def write(answer: Answer, wanted: Wanted) -> bytes:
    buffer, t = io.BytesIO(), times(answer)
    file = netcdf_file(buffer, "w", version=2)

    def add(name: str, dimensions: tuple[str, ...], values: np.ndarray) -> None:
        variable = file.createVariable(_name(name), "d", dimensions)
        variable[...] = values
        if name in _LONG_NAMES:
            variable.long_name = _LONG_NAMES[name]

    def add_frames(name: str, dimensions: tuple[str, ...], values: np.ndarray) -> None:
        add(name, dimensions if t is None else ("time", *dimensions), values[0] if t is None else values)

    for name, values in {**({} if t is None else {"time": t}), **answer.get("grid", {})}.items():
        file.createDimension(name, len(values))
        add(name, (name,), values)
    for name in wanted.fields:
        dimensions = _STAGGERED.get(name, ("y_nodes", "x_nodes")) if wanted.staggered else ("y", "x")
        add_frames(name, dimensions, stacked(answer, name))
    if wanted.points is not None:
        file.createDimension("probe", len(wanted.points))
        add("probe_x", ("probe",), wanted.points[:, 0])
        add("probe_y", ("probe",), wanted.points[:, 1])
    for name, values in stacked_numbers(answer).items():
        add_frames(name, ("probe",) * (values.ndim - 1), values)

    attributes = metadata_columns(answer) | {"metadata": metadata_json(answer)}
    attributes |= {f"parameter_{_name(name)}": value for name, value in answer["parameters"].items()}
    for name, value in attributes.items():
        if value is not None:
            setattr(
                file,
                name,
                value.encode() if isinstance(value, str) else np.float64(value) if isinstance(value, float) else value,
            )
    file.flush()
    data = buffer.getvalue()
    buffer.close()  # or SciPy writes the file again when it is collected
    return data
