"""The spec of one flow, whose keys agree with each other."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from pydantic import model_validator

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.chemistry import require_species
from rocflow.solver.flow.coordinates import require_coordinates
from rocflow.solver.flow.drives import inflows_of, spans_of
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.keys import FlowKeys, Initial, Placement
from rocflow.solver.flow.materials import diffusion_of
from rocflow.solver.flow.names import require_level_of_t
from rocflow.solver.flow.physical.schema import PHYSICAL_KEYS
from rocflow.solver.flow.seams import require_seams
from rocflow.solver.flow.space import or_add_time, require_dimension
from rocflow.solver.flow.viscosity import typical_values


def _require_no_physical_keys(flow: FlowKeys) -> None:
    """A spec that has a fluid is converted before it comes here."""
    parts = {"": flow} | {f"{place}.": each for place, each in (flow.surfaces() | flow.shapes()).items()}
    for place, part in parts.items():
        for key in PHYSICAL_KEYS:
            if getattr(part, key, None) is not None:
                raise InvalidInputError(f'{place}{key} needs a real fluid; add fluid = "water", or another.')


class Flow(FlowKeys):
    """An incompressible flow of density 1, in a rectangle or a box whose lowest corner is the origin."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _require_no_physical_keys(self)
        require_dimension(self)
        if self.grid is not None and self.accuracy is not None:
            raise InvalidInputError("grid and accuracy are both given; keep accuracy to have the grid chosen.")
        if self.initial is not None and self.time is None:
            raise InvalidInputError(f"initial is given, but the flow is steady; {or_add_time(self, 'remove it')}.")
        heated = [place for place, each in self.surfaces().items() if each.has_thermal_condition]
        heated += ["initial"] * (isinstance(self.initial, Initial) and not parse(self.initial.T).is_zero)
        if heated and self.heat is None:
            raise InvalidInputError(
                f"{heated[0]} has T, heat_flux or transfer, but there is no heat; add heat.diffusivity."
            )
        if self.heat is None and self.conductors:
            raise InvalidInputError(
                f"solids.{self.conductors[0]} has a conductivity, but there is no heat; add heat.diffusivity."
            )
        for name, zone in self.zones.items() if self.heat is None else ():
            if not parse(zone.source).is_zero:
                raise InvalidInputError(f"zones.{name} has a source, but there is no heat; add heat.diffusivity.")
        require_level_of_t(self, ())
        require_species(self)
        require_coordinates(self)
        require_seams(self)
        return self

    def diffusion(self, values: Mapping[str, float]) -> tuple[float, float]:
        """The viscosity, and the diffusivity of T, which is 0 without heat. One that varies has its typical value."""
        return diffusion_of(self, values)

    def laid_out_for(self, values: Mapping[str, float]) -> Self:
        """The same flow, with its grid laid out for these values."""
        flow = self.knowing(values)
        if not flow.placement.spans and flow.bounded:
            flow = flow.placed(spans=spans_of(flow, values), inflows=inflows_of(flow, values))
        typical = self._placement.typical or (typical_values(self, values) if _needs_typical_values(flow) else ())
        return flow.placed(reference_values=self.shape_values(values), cut_at=(), typical=typical)


@dataclass(frozen=True)
class FlowKey:
    """A flow as the key of a cache."""

    text: str
    placement: Placement
    flow: Flow = field(compare=False)

    @classmethod
    def of(cls, flow: Flow) -> Self:
        return cls(flow.model_dump_json(), flow.placement, flow)


def _needs_typical_values(flow: FlowKeys) -> bool:
    if flow.viscosity_reads or flow.species or any(each.conduction for each in flow.solids.values()):
        return True
    return flow.heat is not None and bool(flow.read_by(flow.heat.diffusivity))
