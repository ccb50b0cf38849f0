"""What a spec and a query with a flow of its own share: a flow, its constants, quantities and statistics."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any, Self

from pydantic import (
    ModelWrapValidatorHandler,
    PrivateAttr,
    SerializerFunctionWrapHandler,
    field_serializer,
    model_serializer,
    model_validator,
)

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.constants import as_written, expansions, filled, require_constants, with_constants
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import canonical_name
from rocflow.solver.flow.names import require_known_names
from rocflow.solver.flow.quantities import free_names, quantity_names, require_quantities
from rocflow.solver.flow.schema import Schema
from rocflow.solver.flow.space import require_free_z
from rocflow.solver.flow.statistics import require_statistics, signals_of, statistic_names
from rocflow.solver.flow.tables import Table
from rocflow.solver.flow.translation import Change, as_it_was, needs_translation, translate
from rocflow.solver.flow.units import Labelled, unit_of

Units = dict[str, dict[str, str]]  # by name, in `flow`, `parameters`, `quantities`, `statistics`, `outputs`


class Definitions(Schema):
    """Once it is validated, its units are converted and its constants filled in. It is dumped as it was written."""

    if TYPE_CHECKING:  # each subclass has these fields, in an order of its own
        flow: Flow
        constants: dict[str, str] = {}
        quantities: dict[str, str] = {}
        statistics: dict[str, str] = {}
        tables: dict[str, Table] = {}

    _written: dict[str, Any] = PrivateAttr({})
    _changes: tuple[Change, ...] = PrivateAttr(())

    @model_validator(mode="after")
    def _fill_in_constants(self) -> Self:
        for table in ("constants", "quantities", "statistics"):
            require_free_z(self.flow, table, getattr(self, table))
            for name in self.flow.species.keys() & map(canonical_name, getattr(self, table)):
                raise InvalidInputError(f"{table}.{name} is a species too; rename one of the two.")
        if self.constants and not self._written:  # an instance is validated again as another's field
            expanded = expansions(self.constants)
            self.__dict__["flow"], self._written = with_constants(self.flow, expanded)
            for table in ("quantities", "statistics"):
                self.__dict__[table] = {
                    name: Labelled.of(filled(text, expanded, f"{table}.{name}"), text.unit, text.written)
                    for name, text in getattr(self, table).items()
                }
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _translate(cls, data: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        if not needs_translation(data):
            return validate(data)
        plain, changes, curves, physical = translate(data)
        made = validate(plain)
        made.__dict__["flow"], made._changes = made.flow.placed(physical=physical, curves=curves), changes
        return made

    @model_serializer(mode="wrap")
    def _untranslated(self, dump: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]  # noqa: ANN202
        """With no return type, so that pydantic keeps the fields' own schema."""
        return as_it_was(dump(self), self._changes)

    def for_a_query(self, parameter_units: Mapping[str, str]) -> dict[str, Any]:
        """What a query with this flow of its own has, besides its parameters."""
        tables = self.model_dump(mode="json", include={"flow", "constants", "quantities", "statistics", "tables"})
        return {key: table for key, table in (tables | {"units": dict(parameter_units)}).items() if table}

    @field_serializer("flow", check_fields=False)
    def _flow_as_written(self, flow: Flow) -> Flow:
        return as_written(flow, self._written) if self._written else flow

    def require_names(self, parameters: Collection[str]) -> None:
        """Refuse whatever reads a name that neither these definitions nor `parameters` give."""
        require_constants(self.constants, parameters)
        require_known_names(self.flow, parameters)
        require_quantities(self.quantities, self.flow, parameters)
        require_statistics(self.statistics, self.quantities, self.flow, parameters)

    def used_names(self) -> set[str]:
        in_numbers = quantity_names(self.quantities | signals_of(self.statistics)) | statistic_names(self.statistics)
        return self.flow.used_names() | in_numbers | self._scaling_names

    @property
    def _scaling_names(self) -> frozenset[str]:
        return self.flow.physical.names if self.flow.physical else frozenset()

    def free_names(self) -> set[str]:
        """Those of them that nothing but a parameter or a coordinate can be."""
        in_numbers = free_names(self.quantities | signals_of(self.statistics), self.flow)
        in_constants = quantity_names(expansions(self.constants))
        return (
            self.flow.used_names() | in_numbers | statistic_names(self.statistics) | in_constants | self._scaling_names
        )

    def units_with(self, of_parameters: Mapping[str, str | None]) -> Units:
        """Only the tables that have any."""
        tables = {
            "flow": dict(self.flow.units),
            "parameters": of_parameters,
            "quantities": {name: unit_of(text) for name, text in self.quantities.items()},
            "statistics": {name: unit_of(text) for name, text in self.statistics.items()},
        }
        if self.flow.physical:
            tables |= self.flow.physical.labels
        given = {table: {name: unit for name, unit in each.items() if unit} for table, each in tables.items()}
        return {table: each for table, each in given.items() if each}
