"""A model at several operating points at once, as one subject whose quantities are `CASE.QUANTITY`."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rocflow.app.python.arrays import Columns, Refusals
from rocflow.app.python.plain import plain_parameters
from rocflow.app.python.studies.region import Limits, Reading, Scan, Subject
from rocflow.app.python.studies.tables import Source, is_file
from rocflow.app.query.schemas import ParameterSet
from rocflow.app.validation import validate
from rocflow.solver.errors import InvalidInputError, RocflowError, first_clause
from rocflow.solver.flow.keys import IDENTIFIER
from rocflow.solver.flow.parameters import ParameterSpace, Values

_NAME_TITLES = ("case", "name")
_NUMBERS = re.compile(r"\b\d[\d.e+-]*")


@dataclass(frozen=True)
class Case:
    name: str
    values: Values
    place: str  # how a message starts that is about it

    def fault(self, error: RocflowError) -> RocflowError:
        return type(error)(f"{self.place}: {error}")


def with_cases(subject: Subject, limits: Limits, given: Any) -> tuple[Subject, Limits]:
    """For a study's `cases`: parameters by each case's name, or a table with a row for each."""
    if given is None:
        return subject, limits
    if isinstance(given, Mapping) and all(hasattr(each, "keys") for each in given.values()):
        cases, warnings = [_named(subject, name, values) for name, values in given.items()], list[str]()
    else:
        cases, warnings = _from_table(subject, given)
    if not cases:
        raise InvalidInputError("cases is empty; give each one's parameters by its name, or leave it out.")
    names = [case.name for case in cases]
    for case in cases:
        if not IDENTIFIER.fullmatch(case.name):
            raise InvalidInputError(
                f"{case.name[:40]!r} cannot name a case; use a letter, then letters, digits and '_'."
            )
        if names.count(case.name) > 1:
            raise InvalidInputError(f"The case '{case.name}' is given twice; give it once.")
    return across(replace(subject, warnings=warnings), limits, cases)


def _named(subject: Subject, name: Any, given: Any) -> Case:
    case = Case(str(name), {}, f"In the case '{name}'")
    try:
        values = validate(ParameterSet, {"parameters": plain_parameters(given)}).parameters
        return replace(case, values=subject.space.spell(values))
    except InvalidInputError as error:
        raise case.fault(error) from None


def _from_table(subject: Subject, given: Any) -> tuple[list[Case], list[str]]:
    if not is_file(given) and hasattr(given, "rename_axis") and all(isinstance(each, str) for each in given.index):
        given = given.rename_axis("case").reset_index()
    source = Source(given, subject.space.names, (), subject.units, converts=subject.is_physical)
    title = next((title for title in source.others if title.casefold() in _NAME_TITLES), None)
    if title is None or not source.titles:
        raise InvalidInputError(
            f"{source.path} must have a column 'case' that names each row, and one for each parameter that differs."
        )
    cases = []
    for row in source.table.rows:
        source.require_numbers(row, source.titles)
        cases.append(Case(row.cells[title], row.values, f"In the case '{row.cells[title]}'"))
    return cases, source.table.warnings + unused(source, [each for each in source.others if each != title])


def unused(source: Source, titles: list[str]) -> list[str]:
    """A misspelt title must not pass unseen."""
    return [f"{source.path} has columns that are not used: {', '.join(map(repr, titles))}."] if titles else []


def across(subject: Subject, limits: Limits, cases: list[Case]) -> tuple[Subject, Limits]:
    """The parameters that the cases set leave the subject. A fixed one serves each case that does not set it."""
    space = subject.space
    own = [name for name in space.names if any(name in case.values for case in cases)]
    for name in limits.bounds.keys() & own:
        raise InvalidInputError(f"'{name}' is given for each run or case, so it cannot have bounds as well.")
    defaults = {name: value for name, value in (space.fixed | limits.fixed).items() if name in own}
    cases = [_completed(space, case, own, defaults) for case in cases]
    joint = _Joint(subject, cases)
    shared = {name: space.ranges.get(name) or space.fixed[name] for name in space.names if name not in own}
    joined = replace(
        subject,
        space=ParameterSpace(shared),
        quantities=[*_joined(cases, [dict.fromkeys(subject.quantities)] * len(cases))],
        constants=_joined(cases, [case.values for case in cases]),
        units=_joined(cases, [subject.units] * len(cases)) | subject.units,
        ask=lambda sets, **options: [joint.ask(values, options) for values in sets],
        evaluate=joint.evaluate,
        refine=joint.refine,
    )
    return joined, replace(limits, fixed={name: value for name, value in limits.fixed.items() if name not in own})


def _completed(space: ParameterSpace, case: Case, names: list[str], defaults: Values) -> Case:
    values = defaults | case.values
    for name in names:
        if name not in values:
            raise InvalidInputError(f"{case.place}: {name} is not given, though another case has it; give it in each.")
    try:
        space.require_inside(space.centre() | values)
    except InvalidInputError as error:
        raise InvalidInputError(f"{case.place}: {first_clause(error)}; a study stays within it.") from None
    return replace(case, values=values)


def _joined(cases: list[Case], parts: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    return {f"{case.name}.{key}": item for case, part in zip(cases, parts, strict=True) for key, item in part.items()}


class _Joint:
    """Asks the model for every case. Where it refuses one, it refuses them all."""

    def __init__(self, subject: Subject, cases: list[Case]) -> None:
        self._subject, self._cases = subject, cases

    def ask(self, values: Values, options: dict[str, Any]) -> Reading | RocflowError:
        readings = []
        found = self._subject.ask([values | case.values for case in self._cases], **options)
        for case, each in zip(self._cases, found, strict=True):
            if isinstance(each, RocflowError):
                return case.fault(each)
            readings.append(each)
        return self._reading(readings)

    def refine(self, values: Values) -> Reading:
        return self._reading([self._subject.refine(values | case.values) for case in self._cases])

    def evaluate(self, columns: Columns) -> Scan:
        count, scans, refusals = len(next(iter(columns.values()))), [], Refusals()
        for case in self._cases:
            held = {name: np.full(count, value) for name, value in case.values.items()}
            scans.append(self._subject.evaluate(columns | held))
            refusals = {row: case.fault(error) for row, error in scans[-1].refusals.items()} | refusals
        quantities = _joined(self._cases, [scan.quantities for scan in scans])
        return Scan(quantities, self._warnings([scan.warnings for scan in scans]), refusals)

    def _reading(self, readings: list[Reading]) -> Reading:
        cases = self._cases
        return Reading(
            quantities=_joined(cases, [each.quantities for each in readings]),
            uncertainty=_joined(cases, [each.uncertainty for each in readings]),
            gradient={by: _joined(cases, [each.gradient[by] for each in readings]) for by in readings[0].gradient},
            warnings=self._warnings([each.warnings for each in readings]),
        )

    def _warnings(self, by_case: list[list[str]]) -> list[str]:
        """One of each kind, under the first case that has it. One that all have word for word is the model's."""
        kinds: dict[str, list[tuple[Case, str]]] = {}
        for case, warnings in zip(self._cases, by_case, strict=True):
            for text in warnings:
                kinds.setdefault(_NUMBERS.sub("", text), []).append((case, text))
        said = []
        for (case, text), *others in kinds.values():
            is_shared = all(text in warnings for warnings in by_case)
            more = f" and {len(others)} more" if others else ""
            said.append(text if is_shared else f"{case.place}{more}: {text}")
        return said
