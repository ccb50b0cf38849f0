"""Each unit, fluid and solid that one spec names: from what the spec has kept, or else from the libraries."""

from typing import Any

import numpy as np

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.physical.dimensions import VOLUME, Dimension, Unit
from rocflow.solver.flow.physical.library import fluid_named, fluid_table, solid_named
from rocflow.solver.flow.physical.schema import FluidTable, Resolved
from rocflow.solver.flow.physical.spellings import Spelt, is_unit, look_up

_MOLAR = (-3, 0, 0, 0, 0, 1, 0)


class Lookups:
    """`concentration` is the unit that the species are numbers in. An amount of substance is that times a volume."""

    def __init__(self, kept: Resolved, concentration: str | None) -> None:
        self._kept, self.used = kept, dict[str, dict[str, Any]](units={}, fluids={}, solids={})
        self._molar_size = 1.0
        if concentration is not None:
            if self._spelt(concentration).powers != _MOLAR:
                raise InvalidInputError(f"flow.units.concentration is {concentration!r}; use one such as mM or mol/L.")
            self._molar_size = self._spelt(concentration).size

    def _spelt(self, text: str) -> Spelt:
        size, zero, powers = self._kept.units.get(text) or look_up(text)
        self.used["units"][text] = [size, zero, list(powers)]
        return Spelt(size, zero, tuple(powers))

    def unit(self, text: str) -> Unit:
        size, zero, (*powers, substance, angle) = self._spelt(text)
        dimension = Dimension(tuple(powers)) * VOLUME**substance
        return Unit(size / self._molar_size**substance, dimension, zero, angle == 1 and not any(powers))

    def is_unit(self, text: str) -> bool:
        """A spec that has kept its lookups has passed this question."""
        return not self._kept.units and is_unit(text)

    def lacks(self, text: str) -> bool:
        return text not in self._kept.units and not is_unit(text)

    @property
    def first_concentration(self) -> str | None:
        return next((text for text, (*_, powers) in self.used["units"].items() if tuple(powers) == _MOLAR), None)

    def fluid(self, name: str) -> FluidTable:
        table = self._kept.fluids.get(name) or FluidTable.model_validate(fluid_table(fluid_named(name)))
        self.used["fluids"][name] = columns = table.model_dump()
        if len({*map(len, columns.values())}) > 1 or not (np.diff(table.T) > 0).all():
            raise InvalidInputError("its table in flow.resolved is damaged; remove flow.resolved.")
        return table

    def solid(self, name: str) -> tuple[float, float, float]:
        """Its conductivity, density and specific heat in SI."""
        conductivity, density, specific_heat = self._kept.solids.get(name) or solid_named(name)[:3]
        self.used["solids"][name] = [conductivity, density, specific_heat]
        return conductivity, density, specific_heat
