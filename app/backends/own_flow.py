"""A spec for the full solver alone, which needs no name, ranges or model."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rocflow.app.answer import Answer
from rocflow.app.backends import Backend
from rocflow.app.backends.reply import Body, Reply
from rocflow.app.backends.specs import SpecSource
from rocflow.app.formats import JSON, Format
from rocflow.solver.errors import ConvergenceError, InvalidInputError, RocflowError
from rocflow.solver.flow.constants import Constants
from rocflow.solver.flow.definitions import Definitions
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import canonical_name
from rocflow.solver.flow.quantities import Quantities
from rocflow.solver.flow.spec import Range, Spec
from rocflow.solver.flow.statistics import Statistics
from rocflow.solver.flow.tables import TABLES, Tables


class _Solvable(Definitions):
    """A spec of which only the flow is required."""

    name: Any = None
    description: Any = None
    flow: Flow
    parameters: dict[str, Any] = {}  # noqa: RUF012  pydantic copies it
    quantities: Quantities = {}  # noqa: RUF012
    constants: Constants = {}  # noqa: RUF012
    statistics: Statistics = {}  # noqa: RUF012
    tables: Tables = TABLES
    training: Any = None


def _key(name: str) -> str:
    return canonical_name(name.casefold()).casefold()


class OwnFlow:
    """Its fixed parameters are defaults, and the others must be `given`, in what messages call `given_in`."""

    def __init__(self, where: Backend, source: SpecSource, given: Mapping[str, float], given_in: str) -> None:
        self._where, self._text = where, source.text
        self._given_in = given_in
        self.label, self.warnings = Path(source.label).stem, list[str]()
        written = self._text.validate(_Solvable, self._text.data)
        self.definitions, self.flow, used = written, written.flow, written.free_names()
        listed = {_key(name) for name in written.parameters}
        more = {_key(name): name for name in (*given, *sorted(used.difference(self.flow.axes, "te")))}
        unlisted = [name for key, name in more.items() if key not in listed]
        self._declared: dict[str, Range | float] = {}
        self.units: dict[str, str] = {}
        if written.parameters:  # held to the rules of any spec, with stand-ins for what is given later
            completed = {"name": "flow", "parameters": written.parameters | dict.fromkeys(unlisted, 1.0)}
            spec = self._text.validate(Spec, self._text.data | completed)
            self._declared, self.units = spec.parameters, spec.parameter_units
        self.names = list(self._declared or unlisted)
        self._defaults = {
            name: item for name, item in self._declared.items() if _key(name) in listed and not isinstance(item, Range)
        }
        self.required = [name for name in self.names if name not in self._defaults]
        middle = {name: item.middle if isinstance(item, Range) else item for name, item in self._declared.items()}
        self.middle = dict.fromkeys(self.names, 1.0) | middle

    def _request(self, body: Body, given: Mapping[str, float]) -> Body:
        by_key = {_key(name): value for name, value in (*self._defaults.items(), *given.items())}
        if missing := next((name for name in self.names if _key(name) not in by_key), None):
            item = self._declared.get(missing)
            value = f"{(item.min + item.max) / 2:g}" if isinstance(item, Range) else "VALUE"
            raise InvalidInputError(
                f"The parameter '{missing}' needs a value; add {missing}={value} to {self._given_in}."
            )
        asked = self.definitions.for_a_query(self.units)
        return body | asked | {"parameters": {name: by_key[_key(name)] for name in self.names}}

    def ask(self, body: Body, form: Format) -> Reply:
        request = self._request(body, body["parameters"])
        with self._text.locating():
            return self._where.solve(request, form)

    def answer(self, body: Body) -> Answer:
        request = self._request(body, body["parameters"])
        with self._text.locating():
            return self._where.solve_row(request, JSON)

    def ask_each(self, body: Body, sets: list[dict[str, float]], form: Format) -> list[Answer | RocflowError]:
        results: list[Answer | RocflowError] = []
        for values in sets:
            try:
                results.append(self._where.solve_row(self._request(body, values), form))
            except (InvalidInputError, ConvergenceError) as error:
                results.append(error)
        return results
