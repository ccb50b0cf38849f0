"""Arguments that carry names or labels, as those of pandas and xarray do. None is paired by its position."""

import sys
from collections.abc import Mapping
from typing import Any

from rocflow.solver.errors import InvalidInputError


def _is_a(value: Any, library: str, *kinds: str) -> bool:
    """Without importing the library, which is slow."""
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, kind, ()) for kind in kinds))


def by_name(values: Any) -> dict[str, Any] | None:
    """The columns of a mapping, a table, a row, or a list of rows. None for what has no names."""
    if hasattr(values, "keys"):
        return _once_each([(name, values[name]) for name in values.keys()])  # noqa: SIM118  a row yields its values
    if hasattr(values, "_asdict"):  # `itertuples` puts the row's label first
        return {name: value for k, (name, value) in enumerate(values._asdict().items()) if (k, name) != (0, "Index")}
    if names := getattr(getattr(values, "dtype", None), "names", None):  # a structured array
        return {name: values[name] for name in names}
    if _is_a(values, "xarray", "DataArray") and values.ndim:
        labels = values[values.dims[-1]].values.tolist()
        if all(isinstance(label, str) for label in labels):
            return _once_each([(label, values[..., k]) for k, label in enumerate(labels)])
    if isinstance(values, list | tuple) and values and not isinstance(values[0], float | int):
        return _columns_of([by_name(row) for row in values])
    return None


def _once_each(columns: list[tuple[Any, Any]]) -> dict[str, Any]:
    found = {}
    for name, column in columns:
        if str(name) in found:
            raise InvalidInputError(f"The parameter '{name}' is given twice; give it once.")
        found[str(name)] = column
    return found


def _columns_of(rows: list[dict[str, Any] | None]) -> dict[str, Any] | None:
    named = [row for row in rows if row is not None]
    if not named:
        return None
    if len(named) < len(rows) or any(row.keys() != named[0].keys() for row in named):
        raise InvalidInputError(f"The rows do not all name {', '.join(named[0])}; give each the same parameters.")
    return {name: [row[name] for row in named] for name in named[0]}


def aligned(given: Mapping[str, Any]) -> Mapping[str, Any]:
    """xarray's arrays broadcast by their dimensions' names. Axes that are then paired must have the same labels."""
    arrays = {name: value for name, value in given.items() if _is_a(value, "xarray", "DataArray")}
    _require_same_labels({name: dict(value.indexes) for name, value in arrays.items()})
    if len(arrays) > 1:
        try:
            given = {**given, **dict(zip(arrays, sys.modules["xarray"].broadcast(*arrays.values()), strict=True))}
        except ValueError as error:
            raise InvalidInputError(f"The parameters {', '.join(arrays)} do not broadcast together: {error}") from None
    _require_same_labels({name: _labels_by_axis(value) for name, value in given.items()})
    return given


def _labels_by_axis(value: Any) -> dict[int, Any]:
    """Counted from the last axis, as NumPy pairs them."""
    if _is_a(value, "pandas", "Series", "DataFrame"):
        return dict(enumerate(reversed(value.axes)))
    if _is_a(value, "xarray", "DataArray"):
        return {k: value.indexes[name] for k, name in enumerate(reversed(value.dims)) if name in value.indexes}
    return {}


def _require_same_labels(labels_by_parameter: Mapping[str, Mapping[Any, Any]]) -> None:
    seen: dict[Any, tuple[str, Any]] = {}
    for name, axes in labels_by_parameter.items():
        for axis, labels in axes.items():
            first, its_labels = seen.setdefault(axis, (name, labels))
            if not labels.equals(its_labels):
                raise InvalidInputError(
                    f"The parameters {first} and {name} have different labels, or the same in another order; "
                    "align them, or pair them by position with .to_numpy()."
                )
