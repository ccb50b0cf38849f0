"""What `query` and `solve` ask: a trained model, or a flow for the full solver. The rest of them is shared."""

from rocflow.app.answer import Answer
from rocflow.app.backends import Backend
from rocflow.app.backends.own_flow import OwnFlow
from rocflow.app.backends.reply import Body, Reply
from rocflow.app.backends.specs import SpecSource
from rocflow.app.cli.console import warn
from rocflow.app.formats import Format
from rocflow.solver.errors import RocflowError
from rocflow.solver.flow.spec import Range


class TrainedModel:
    def __init__(self, where: Backend, reference: str) -> None:
        self._where = where
        self.label, spec, self.warnings = where.pin(reference)
        self.definitions, self.flow, self.units = spec, spec.flow, spec.parameter_units
        self.middle = spec.middle
        self.names = list(spec.parameters)
        self.required = [name for name, item in spec.parameters.items() if isinstance(item, Range)]

    def ask(self, body: Body, form: Format) -> Reply:
        return self._where.query(self.label, body, form)

    def ask_each(self, body: Body, sets: list[dict[str, float]], form: Format) -> list[Answer | RocflowError]:
        return self._where.batch(self.label, body | {"parameters": sets}, form)


Subject = TrainedModel | OwnFlow


def own_flow(where: Backend, name: str, given: dict[str, float]) -> OwnFlow:
    source = SpecSource.named(name)
    warn(source.warnings)
    return OwnFlow(where, source, given, "the command")
