"""What the scheme asks of a surface's thermal condition."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from rocflow.solver.arrays import Ints
from rocflow.solver.flow.surfaces import Surface
from rocflow.solver.mac2d.given import Given
from rocflow.solver.mac2d.layout.boundary import Boundary

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.layout.columns import Columns


class OnSurface(NamedTuple):
    """Maps with a row for every segment of every surface. What a condition leaves out is zero."""

    temperature: "Linear | None" = None
    rise: "Linear | None" = None  # of that temperature, from one end of the segment to the other
    slope: "Linear | None" = None  # the heat flux into the fluid, over the diffusivity


@dataclass(frozen=True)
class Condition:
    place: str  # of its surface in the spec
    spec: Surface
    segments: Ints  # its surface's

    holds_temperature: ClassVar[bool]  # it has a temperature, from which the flux follows; else it has a slope

    @staticmethod
    def describes(spec: Surface) -> bool:
        raise NotImplementedError

    def inputs(self, boundary: Boundary) -> list[Given]:
        return []

    def values(self, columns: "Columns") -> OnSurface:
        raise NotImplementedError
