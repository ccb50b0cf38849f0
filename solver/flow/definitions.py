"""What a spec and a query with a flow of its own share: a flow, its constants, quantities and statistics."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any, Self

from pydantic import PrivateAttr, field_serializer, model_validator

from rocflow.solver.flow.constants import as_written, expansions, filled, require_constants, with_constants
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.names import require_known_names
from rocflow.solver.flow.quantities import free_names, quantity_names, require_quantities
from rocflow.solver.flow.schema import Schema
from rocflow.solver.flow.statistics import require_statistics, signals_of, statistic_names
from rocflow.solver.flow.units import Labelled, unit_of

Units = dict[str, dict[str, str]]  # by table and name: of `flow`, `parameters`, `quantities` and `statistics`


class Definitions(Schema):
    """Once it is validated, its expressions have the constants filled in. It is dumped as it was written."""

    if TYPE_CHECKING:  # each subclass has these fields, in an order of its own
        flow: Flow
        constants: dict[str, str] = {}
        quantities: dict[str, str] = {}
        statistics: dict[str, str] = {}

    _written: dict[str, Any] = PrivateAttr({})

    @model_validator(mode="after")
    def _fill_in_constants(self) -> Self:
        if self.constants and not self._written:  # an instance is validated again as another's field
            expanded = expansions(self.constants)
            self.__dict__["flow"], self._written = with_constants(self.flow, expanded)
            for table in ("quantities", "statistics"):
                self.__dict__[table] = {
                    name: Labelled.of(filled(text, expanded, f"{table}.{name}"), text.unit, text.written)
                    for name, text in getattr(self, table).items()
                }
        return self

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
        return self.flow.used_names() | in_numbers

    def free_names(self) -> set[str]:
        """Those of them that nothing but a parameter or a coordinate can be."""
        in_numbers = free_names(self.quantities | signals_of(self.statistics), self.flow)
        in_constants = quantity_names(expansions(self.constants))
        return self.flow.used_names() | in_numbers | statistic_names(self.statistics) | in_constants

    def units_with(self, of_parameters: Mapping[str, str | None]) -> Units:
        """Only the tables that have any."""
        tables = {
            "flow": dict(self.flow.units),
            "parameters": of_parameters,
            "quantities": {name: unit_of(text) for name, text in self.quantities.items()},
            "statistics": {name: unit_of(text) for name, text in self.statistics.items()},
        }
        given = {table: {name: unit for name, unit in each.items() if unit} for table, each in tables.items()}
        return {table: each for table, each in given.items() if each}
