"""NetCDF by the CF conventions, for one answer or a batch. Values are in the spec's own units."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from rocflow.app.answer import Answer
from rocflow.app.formats.common import (
    ERROR_KINDS,
    check_columns,
    edges,
    is_spatial,
    metadata_json,
    slice_arrays,
    solid_arrays,
    source_columns,
    stacked,
    stacked_numbers,
    stacked_profiles,
    statistic_numbers,
    times,
)
from rocflow.app.formats.netcdf_file import Dimensions, NetcdfFile, plain_name
from rocflow.app.formats.npz_format import batch_arrays
from rocflow.app.formats.units import flat_units
from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import DERIVED_FIELDS
from rocflow.solver.errors import describe
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.post.slices import SLANTED_AXES

_ON_NODES = {"u": "x", "v": "y", "w": "z"} | dict.fromkeys(DERIVED_FIELDS, "xy")  # of a staggered field's axes
_AXES = ("x", "y", "z", *SLANTED_AXES, "x_nodes", "y_nodes", "z_nodes")
_PLANAR_AXES = ("x", "y", "x_nodes", "y_nodes")
_OF_SOLIDS = {  # the dimensions of each array of a 3-D solid, and its long name
    "vertices": ("vertex_of_{}", "xyz", "vertices of the surface of {}"),
    "faces": ("face_of_{}", "corners", "triangles of the surface of {}, as rows of its vertices from 0"),
    "outline": ("vertex_of_outline_{}", "xy", "outline of {} in the slice, with a gap between two rings"),
}
_ITEM = ("item",)
_GAPS: dict[str, Any] = {"_FillValue": np.nan}
# CF wants a time to count from a date, which a flow does not have. UDUNITS and cftime take the word in either letter
# case, while xarray turns the numbers into dates only for "since", so in capitals they stay the query's own times.
_TIME = {
    "axis": "T",
    "standard_name": "time",
    "units": "seconds SINCE 1970-01-01 00:00:00",
    "calendar": "standard",
    "comment": "In the spec's own unit, from the flow's start. The seconds and the date are nominal.",
}
_CLOCKS = {
    "nanoseconds": r"ns|nanoseconds?",
    "microseconds": r"[uµμ]s|microseconds?",
    "milliseconds": r"ms|milliseconds?",
    "seconds": r"s|secs?|seconds?",
    "minutes": r"mins?|minutes?",
    "hours": r"h|hrs?|hours?",
    "days": r"d|days?",
}


def _time_attributes(unit: str | None) -> dict[str, str]:
    if unit is None:
        return _TIME
    for clock, spellings in _CLOCKS.items():
        if re.fullmatch(spellings, unit):
            counted = _TIME["units"].replace("seconds", clock)
            return _TIME | {"units": counted, "comment": f"In {unit}, from the flow's start. The date is nominal."}
    return {"axis": "T", "units": unit, "comment": "From the flow's start."}  # no calendar counts in it


def _with_coordinates(units: dict[str, str]) -> dict[str, str]:
    """The units of the flat names, and of the names that only this format has."""
    lengths = ("probe_x", "probe_y", "probe_z", "slice_origin", *(f"item_{axis}" for axis in _AXES))
    found = dict.fromkeys(lengths, units.get("x")) | {"time": units.get("t")}
    return units | {name: unit for name, unit in found.items() if unit}


class _Flows:
    """Writes coordinates first, and then the values over them. In a batch, `lead` is the dimension of its items."""

    def __init__(self, file: NetcdfFile, wanted: Wanted, lead: Dimensions = (), *, spatial: bool) -> None:
        self._file, self._wanted, self._lead, self.is_spatial = file, wanted, lead, spatial
        self._axes: Dimensions = ()  # of the fields
        self._frames: Dimensions = ()
        self._labels: dict[str, Dimensions] = {}  # the coordinates that are not a dimension's own
        # Places and species may both have `_` in their names, so a profile is known by its first column, which is s.
        self._starts = {f"profile_{place}_s": (f"along_{place}",) for place in wanted.along}
        self._stations: Dimensions = ()

    def add_label(self, name: str, dimensions: Dimensions, values: Floats) -> None:
        self._labels[plain_name(name)] = dimensions
        self._file.add(name, dimensions, values, **_GAPS if "item" in dimensions else {})

    def add_times(self, t: Floats) -> None:
        """`(frames,)`, or `(items, frames)`. A dimension's own coordinate must be in order."""
        if t.ndim == 1 and ((np.diff(t) > 0).all() or (np.diff(t) < 0).all()):
            self._frames = ("time",)
            self._file.add("time", self._frames, t, **_time_attributes(self._file.units.get("t")))
        else:
            self._frames = ("frame",)
            self.add_label("time", ("frame", *self._lead)[: t.ndim], t.T)

    def add_axis(self, name: str, values: Floats) -> None:
        """`(n,)`, or `(items, n)` if the items' grids differ. CF's readers would take an `axis` for longitude."""
        is_of_cells = not name.endswith("_nodes")
        self._axes = (name, *self._axes) if is_of_cells else self._axes
        if values.ndim == 2:
            self.add_label(f"item_{name}", (*_ITEM, name), values)
        elif is_of_cells:
            self._file.add(name, (name,), values, bounds=f"{name}_bounds")
            bounds = np.lib.stride_tricks.sliding_window_view(edges(values), 2)
            self._file.add(f"{name}_bounds", (name, "ends"), bounds, long_name=None, units=None)
        else:
            self._file.add(name, (name,), values)

    def add_points(self, points: Floats) -> None:
        """`(probes, axes)`, or `(items, probes, axes)`."""
        dimensions = ("probe",) if points.ndim == 2 else (*_ITEM, "probe")
        for axis, along in zip("xyz", np.moveaxis(points, -1, 0), strict=False):
            self.add_label(f"probe_{axis}", dimensions, along)

    def add_in_space(self, name: str, values: Floats) -> None:
        """One of the `slice_arrays` or the `solid_arrays`."""
        kind, part, *solid = name.split("_", 2)
        if kind == "slice":
            self.add_values(name, (*self._lead, *["xy"] * (part == "directions"), "xyz"), values)
        elif np.size(values):  # NetCDF 3 takes an empty dimension for that of the records
            *dimensions, long_name = (each.format(*solid) for each in _OF_SOLIDS[part])
            if part == "faces":
                return self._file.add_indices(name, tuple(dimensions), values, long_name)
            unit = self._file.units.get("x", "1")
            self._file.add(name, (*self._lead, *dimensions), values, long_name=long_name, units=unit, **_GAPS)

    def add_solid(self, name: str, outline: Floats, outside: Collection[str]) -> None:
        about = {"long_name": f"outline of {name}", "solid": "outside" if name in outside else "inside"}
        about["units"] = self._file.units.get("x", "1")
        dimensions = (*self._lead, f"vertex_of_{name}", "xy")
        self._file.add(f"solid_{name}", dimensions, outline, **about, **_GAPS if self._lead else {})

    def add_frames(self, name: str, values: Floats) -> None:
        """A field or a number: `(frames, ...)`, or `(items, frames, ...)`. A steady flow's one frame is dropped."""
        within: Dimensions = ("probe",) if values.ndim > len(self._lead) + 1 else ()
        if name in self._wanted.fields:
            on_nodes = _ON_NODES.get(name, "") if self._wanted.staggered else ""
            within = tuple(f"{axis}_nodes" if axis in on_nodes else axis for axis in self._axes)
        elif within and name.startswith("profile_"):
            within = self._stations = self._starts.get(name, self._stations)
        elif self._file.has(name):
            self._file.units[f"quantity_{name}"] = self._file.units.get(name, "1")
            name = f"quantity_{name}"
        by_frame = np.moveaxis(values, len(self._lead), 0)
        self.add_values(name, (*self._frames, *self._lead, *within), by_frame if self._frames else by_frame[0])

    def add_statistic(self, name: str, values: Floats) -> None:
        self._file.units[f"statistic_{name}"] = self._file.units.get(name, "1")
        self.add_values(f"statistic_{name}" if self._file.has(name) else name, self._lead, values)

    def add_values(self, name: str, dimensions: Dimensions, values: Floats) -> None:
        labels = [label for label, its in self._labels.items() if set(its) <= set(dimensions)]
        about = {"long_name": "z velocity"} if name == "w" and self.is_spatial else {}
        self._file.add(name, dimensions, values, coordinates=" ".join(labels) or None, **about, **_GAPS)


def write(answer: Answer, wanted: Wanted) -> bytes:
    title = " at ".join(filter(None, (answer["model"] or "flow", describe(answer["parameters"]))))
    about = source_columns(answer) | check_columns(answer) | {"metadata": metadata_json(answer)}
    about |= {f"parameter_{name}": value for name, value in answer["parameters"].items()}
    about |= {f"units_of_{name}": unit for name, unit in answer.get("units", {}).get("parameters", {}).items()}
    file = NetcdfFile(title, about, _with_coordinates(flat_units(answer)))
    flows = _Flows(file, wanted, spatial=is_spatial(answer))
    if (t := times(answer)) is not None:
        flows.add_times(t)
    for name, values in answer.get("grid", {}).items():
        flows.add_axis(name, values)
    if wanted.points is not None:
        flows.add_points(wanted.points)
    for name, outline in answer.get("solids", {}).items():
        flows.add_solid(name, outline, answer.get("outside", ()))
    for name, values in (slice_arrays(answer) | solid_arrays(answer)).items():
        flows.add_in_space(name, values)
    for name in wanted.fields:
        flows.add_frames(name, stacked(answer, name))
    for name, values in (stacked_profiles(answer) | stacked_numbers(answer)).items():
        flows.add_frames(name, values)
    for name, value in statistic_numbers(answer).items():
        flows.add_statistic(name, np.array(value, dtype=float))
    return file.finish()


def write_batch(results: list[dict[str, Any]], wanted: Wanted) -> bytes:
    return write_arrays(batch_arrays(results, wanted), wanted)


def write_arrays(arrays: dict[str, Any], wanted: Wanted) -> bytes:
    """Each step takes its own arrays out of `left`. What remains are the fields and numbers."""
    left, count = dict(arrays), len(arrays["error"])
    about = {key: left.pop(key, None) for key in ("model", "version")}
    units = _with_coordinates({str(name): str(unit) for name, unit in left.pop("metadata_units", ())})
    file = NetcdfFile(f"{about['model'] or 'flow'} at {count} parameter sets", about, units)
    spatial = bool(wanted.slice) or any(
        np.ndim(left.get(name, 0)) == 5 for name in wanted.fields
    )  # with item and frame
    flows = _Flows(file, wanted, _ITEM, spatial=spatial)
    _take_coordinates(flows, left)
    _take_texts(file, left)
    groups = left.pop("error_estimate_names", ())
    for kind in ERROR_KINDS:
        for field, values in zip(groups, np.transpose(left.pop(kind, [])), strict=False):
            flows.add_values(f"{kind}_{field}", _ITEM, values)
    if "stable" in left:
        flows.add_values("stable", _ITEM, left.pop("stable"))
    outside = left.pop("outside", ())
    for name, values in left.items():
        if flows.is_spatial and name.startswith(("solid_", "slice_origin", "slice_directions")):
            flows.add_in_space(name, values)
        elif name.startswith("solid_"):
            flows.add_solid(name.removeprefix("solid_"), values, outside)
        elif np.ndim(values) == 1:
            flows.add_statistic(name, values)
        else:
            flows.add_frames(name, values)
    return file.finish()


def _take_texts(file: NetcdfFile, left: dict[str, Any]) -> None:
    """A table's titles may be any text, so each is kept whole as its column's long name."""
    for key in ["error", "solver", "warnings", *(key for key in left if key.startswith("column_"))]:
        name = key
        while file.has(name):
            name += "_"
        file.add_texts(name, "item", left.pop(key), key.removeprefix("column_"))


def _take_coordinates(flows: _Flows, left: dict[str, Any]) -> None:
    if "t" in left:
        flows.add_times(left.pop("t"))
    parameters = np.transpose(left.pop("parameters", []))
    for name, values in zip(left.pop("parameter_names", ()), parameters, strict=True):
        flows.add_label(f"parameter_{name}", _ITEM, values)
    if "points" in left:
        flows.add_points(left.pop("points"))
    for name in _AXES if flows.is_spatial else _PLANAR_AXES:
        if name in left:
            flows.add_axis(name, _once_if_shared(left.pop(name)))


def _once_if_shared(lines: Floats) -> Floats:
    """A grid's lines `(items, n)` as `(n,)`, if every item that was answered has the same."""
    answered = np.atleast_2d(lines)
    answered = answered[~np.isnan(answered).all(axis=1)]
    return np.asarray(answered[0] if (answered == answered[0]).all() else lines)
