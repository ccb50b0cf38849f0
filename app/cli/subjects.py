"""What `query` and `solve` ask: a trained model, or a flow for the full solver. The rest of them is shared."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rocflow.app.answer import Answer
from rocflow.app.backends.reply import Reply
from rocflow.app.backends.specs import open_spec
from rocflow.app.formats import Format
from rocflow.solver.errors import ConvergenceError, InvalidInputError, RocflowError
from rocflow.solver.flow.expressions import COORDINATES, canonical_name
from rocflow.solver.flow.quantities import Quantities, quantity_names, surface_symbols
from rocflow.solver.flow.spec import Flow, Range, Schema, Spec

if TYPE_CHECKING:
    from rocflow.app.backends.local import Local
    from rocflow.app.backends.remote import Remote

Body = dict[str, Any]


class TrainedModel:
    def __init__(self, where: "Local | Remote", reference: str) -> None:
        self._where = where
        self.label, spec, self.warnings = where.pin(reference)
        self.flow, self.quantities = spec.flow, spec.quantities
        self.middle = spec.middle
        self.names = list(spec.parameters)
        self.required = [name for name, item in spec.parameters.items() if isinstance(item, Range)]

    def ask(self, body: Body, form: Format) -> Reply:
        return self._where.query(self.label, body, form)

    def ask_each(self, body: Body, sets: list[dict[str, float]], form: Format) -> list[Answer | RocflowError]:
        return self._where.batch(self.label, body | {"parameters": sets}, form)


class _Solvable(Schema):
    """A spec of which only the flow is required."""

    name: Any = None
    description: Any = None
    flow: Flow
    parameters: dict[str, Any] = {}  # noqa: RUF012  pydantic copies it
    quantities: Quantities = {}  # noqa: RUF012
    training: Any = None


def _key(name: str) -> str:
    return canonical_name(name.casefold()).casefold()


class OwnFlow:
    """A preset or a file. Its fixed parameters are defaults, and the others must be given."""

    def __init__(self, where: "Local | Remote", source: str, given: Mapping[str, float]) -> None:
        self._where, self._text = where, open_spec(source)
        self.label, self.warnings = Path(source).stem, list[str]()
        written = self._text.validate(_Solvable, self._text.data)
        self.flow, self.quantities = written.flow, written.quantities
        used = self.flow.used_names() | (quantity_names(self.quantities) - {*surface_symbols(self.flow)})
        listed = {_key(name) for name in written.parameters}
        more = {_key(name): name for name in (*given, *sorted(used.difference(COORDINATES, "e")))}
        unlisted = [name for key, name in more.items() if key not in listed]
        self._declared: dict[str, Range | float] = {}
        if written.parameters:  # held to the rules of any spec, with stand-ins for what is given later
            completed = {"name": "flow", "parameters": written.parameters | dict.fromkeys(unlisted, 1.0)}
            self._declared = self._text.validate(Spec, self._text.data | completed).parameters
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
            raise InvalidInputError(f"The parameter '{missing}' needs a value; add {missing}={value} to the command.")
        asked = {
            "flow": self.flow.model_dump(mode="json"),
            "parameters": {name: by_key[_key(name)] for name in self.names},
        }
        return body | asked | ({"quantities": self.quantities} if self.quantities else {})

    def ask(self, body: Body, form: Format) -> Reply:
        request = self._request(body, body["parameters"])
        with self._text.locating():
            return self._where.solve(request, form)

    def ask_each(self, body: Body, sets: list[dict[str, float]], form: Format) -> list[Answer | RocflowError]:
        results: list[Answer | RocflowError] = []
        for values in sets:
            try:
                results.append(self._where.solve_row(self._request(body, values), form))
            except (InvalidInputError, ConvergenceError) as error:
                results.append(error)
        return results


Subject = TrainedModel | OwnFlow
