"""What a calibration is fitted to: the quantities of one flow, or a table of runs."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rocflow.app.python.labels import by_name
from rocflow.app.python.plain import plain, plain_parameters
from rocflow.app.python.studies.cases import Case, across, unused
from rocflow.app.python.studies.region import Limits, Subject, number_pair
from rocflow.app.python.studies.tables import Source, is_file
from rocflow.app.tables.layout import named_columns
from rocflow.app.tables.reading import Row
from rocflow.solver.errors import InvalidInputError, suggest

_SIGMA_TITLES = ("sigma_{}", "{}_sigma", "sigma {}", "{} sigma")
_PER_CENT = re.compile(r"\s*([0-9]+\.?[0-9]*|\.[0-9]+)\s*%\s*")


@dataclass(frozen=True)
class Measurement:
    quantity: str
    key: str  # of that quantity in that run, among the subject's
    value: float
    sigma: float
    run: int = 0
    place: str = ""  # of its run, for messages


@dataclass(frozen=True)
class Data:
    """The measurements, and the subject and limits that leave only the unknown parameters free."""

    subject: Subject
    limits: Limits
    measurements: list[Measurement]
    keys: dict[str, list[str]] | None = None  # for a table: each of the model's quantities in each run


def read_data(subject: Subject, limits: Limits, measured: Any, fit: Any, sigma: Any) -> Data:
    fitted = None if fit is None else _fitted(subject, limits, fit)
    if sigma is not None or _is_table(subject, measured):
        return _from_table(subject, limits, measured, fitted, sigma)
    for name in _known(subject, limits, fitted):
        raise InvalidInputError(f"'{name}' is neither fitted nor given; fit it too, or fix it.")
    return Data(subject, limits, _of_one_flow(subject, measured))


def _fitted(subject: Subject, limits: Limits, fit: Any) -> list[str]:
    names = [fit] if isinstance(fit, str) else [*fit] if isinstance(fit, set) else plain(fit)
    if not isinstance(names, list) or not names or not all(isinstance(name, str) for name in names):
        raise InvalidInputError(f"fit must list the unknown parameters, such as {[*subject.space.ranges][:1]}.")
    fitted = list(subject.space.spell(dict.fromkeys(names, 0.0)))
    for name in fitted:
        if name in limits.fixed or name in subject.space.fixed:
            raise InvalidInputError(f"'{name}' is fixed, so it cannot be fitted as well.")
    return fitted


def _known(subject: Subject, limits: Limits, fitted: list[str] | None) -> list[str]:
    """The parameters that each run must give."""
    return [name for name in subject.space.ranges if fitted and name not in fitted and name not in limits.fixed]


def _sigma_titles(quantity: str) -> list[str]:
    return [form.format(quantity) for form in _SIGMA_TITLES]


def _is_table(subject: Subject, measured: Any) -> bool:
    """Two runs look like a value and its sigma, but for a column of parameters or of sigmas."""
    if is_file(measured) or not hasattr(measured, "items"):
        return is_file(measured) or by_name(measured) is not None
    titles = [str(title) for title, _ in measured.items() if title not in subject.quantities]
    sigmas = [title for name in subject.quantities for title in _sigma_titles(name)]
    return any(named_columns(titles, [*subject.space.names, *sigmas]))


def _require_quantity(subject: Subject, name: Any) -> None:
    if name not in subject.quantities:
        raise InvalidInputError(f"{name!r} is not a quantity of this model; {suggest(str(name), subject.quantities)}")


def _of_one_flow(subject: Subject, measured: Any) -> list[Measurement]:
    if not hasattr(measured, "items") or not len(measured):
        example = {subject.quantities[0]: (2.8, 0.05)}
        raise InvalidInputError(f"Give a table of runs, or each measurement as a value and its sigma: {example}.")
    measurements = []
    for name, pair in measured.items():
        _require_quantity(subject, name)
        value, sigma = number_pair(f"The measurement of '{name}'", pair, "a value and its sigma")
        if sigma <= 0:
            raise InvalidInputError(f"The sigma of '{name}' must be positive, not {sigma:g}.")
        measurements.append(Measurement(name, name, value, sigma))
    return measurements


def _from_table(subject: Subject, limits: Limits, given: Any, fitted: list[str] | None, sigma: Any) -> Data:
    sigma_names = {title: name for name in subject.quantities for title in _sigma_titles(name)}
    sigma_names = {title: name for title, name in sigma_names.items() if title not in subject.quantities}
    parameters = [name for name in subject.space.names if name not in (fitted or ())]
    units = subject.units | {title: subject.units[name] for title, name in sigma_names.items() if name in subject.units}
    names = [*parameters, *subject.quantities, *sigma_names]
    source = Source(given, names, _known(subject, limits, fitted), units, converts=subject.is_physical)
    for name in limits.fixed.keys() & source.titles.keys():
        raise InvalidInputError(f"'{name}' is both a column and fixed; give it once.")
    if subject.is_unsteady and any(named_columns(source.others, ["t", "time"])):
        raise InvalidInputError(
            f"{source.path} has a column of times, but a run's quantities are those at the flow's end; "
            "name each measure in time under the spec's [statistics], and give it a column."
        )
    sigmas = _Sigmas(subject, source, sigma)
    measured = [name for name in subject.quantities if name in source.titles and sigmas.has(name)]
    known = [name for name in parameters if name in source.titles]
    if not set(subject.space.ranges) - {*known, *limits.fixed}:
        raise InvalidInputError(f"{source.path} leaves no parameter unknown; name those to fit.")

    cases: dict[tuple[float, ...], Case] = {}  # runs that repeat share one
    measurements, keys = [], {name: list[str]() for name in subject.quantities}
    for run, row in enumerate(source.table.rows):
        source.require_numbers(row, [*known, *measured], may_be_blank=measured)
        values, place = {name: row.values[name] for name in known}, source.place(row)
        case = cases.setdefault(tuple(values.values()), Case(str(run), values, place))
        for name in subject.quantities:
            keys[name].append(f"{case.name}.{name}")
            if name in measured and name in row.values:
                deviation = sigmas.of(name, run, row)
                measurements.append(Measurement(name, keys[name][-1], row.values[name], deviation, run, place))
    if not measurements:
        raise InvalidInputError(f"{source.path} has no measured value; fill in {' or '.join(measured)}.")
    differences = [f"{source.titles[title]!r} is converted" for title in sigma_names if title in source.titles]
    warnings = [each for each in source.table.warnings if not any(words in each for words in differences)]
    warnings += unused(source, source.others)
    for name in subject.quantities:
        if name in source.titles and name not in measured:
            warnings.append(f"The column {source.titles[name]!r} is not used, because it has no sigma.")
    return Data(*across(replace(subject, warnings=warnings), limits, [*cases.values()]), measurements, keys)


class _Sigmas:
    """Each measurement's standard deviation, from a column or from the argument `sigma`."""

    def __init__(self, subject: Subject, source: Source, given: Any) -> None:
        present = [name for name in subject.quantities if name in source.titles]
        if not present:
            raise InvalidInputError(
                f"{source.path} has no column of a quantity; title one {' or '.join(subject.quantities[:8])}."
            )
        self._source = source
        pairs = [(name, title) for name in present for title in _sigma_titles(name) if title in source.titles]
        self._columns = dict(pairs)
        if len(self._columns) < len(pairs):
            raise InvalidInputError(f"{source.path} has two columns for one sigma; keep one.")
        if given is None or hasattr(given, "keys"):
            self._given: Mapping[str, Any] = plain_parameters(given)
        else:
            self._given = {name: plain(given) for name in present if name not in self._columns}
        for name, each in self._given.items():
            _require_quantity(subject, name)
            if name not in present:
                close = f"; for the column to rename, {suggest(name, source.others)}" if source.others else "."
                raise InvalidInputError(f"{source.path} has no column for '{name}', which has a sigma{close}")
            if name in self._columns:
                raise InvalidInputError(f"The sigma of '{name}' is given twice, once as a column; give it once.")
            if isinstance(each, list) and len(each) != len(source.table.rows):
                raise InvalidInputError(f"The sigma of '{name}' must be one number, or one for each run.")
        if not self._given and not self._columns:
            raise InvalidInputError(
                f"The measurements need their standard deviations; give a sigma for '{present[0]}', "
                f"or add a column sigma_{present[0]}."
            )

    def has(self, name: str) -> bool:
        return name in self._given or name in self._columns

    def of(self, name: str, run: int, row: Row) -> float:
        """With no unit of its own, a sigma has that of its quantity's column. It is a difference, so has no offset."""
        sizes = self._source.table.unit_sizes
        size = sizes.get(name, 1.0)
        if title := self._columns.get(name):
            size = sizes.get(title, size)
            self._source.require_numbers(row, [title])
            sigma: Any = row.as_typed[title]
        else:
            sigma = self._given[name][run] if isinstance(self._given[name], list) else self._given[name]
        if isinstance(sigma, str) and (share := _PER_CENT.fullmatch(sigma)):
            sigma = float(share[1]) / 100 * abs(row.as_typed[name])
        if type(sigma) not in (int, float) or not 0 < sigma < np.inf:
            raise InvalidInputError(
                f"{self._source.place(row)}: the sigma of '{name}' must be a positive number, or a share such as "
                f"'2%', not {repr(sigma)[:40]}."
            )
        return size * sigma
