"""What the scheme asks of a surface's condition on a scalar."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from rocflow.solver.arrays import Ints
from rocflow.solver.flow.scalars import Condition, Scalar
from rocflow.solver.mac2d.given import Given
from rocflow.solver.mac2d.layout.boundary import Boundary

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.layout.columns import Columns


class OnSurface(NamedTuple):
    """Maps with a row for every segment of every surface. What a condition leaves out is zero."""

    value: "Linear | None" = None
    rise: "Linear | None" = None  # of that value, from one end of the segment to the other
    slope: "Linear | None" = None  # the flux into the fluid, over the diffusivity


@dataclass(frozen=True)
class ConditionKind:
    scalar: Scalar
    spec: Condition
    segments: Ints  # its surface's

    holds_value: ClassVar[bool] = True  # it has a value, from which the flux follows; else it has a slope

    @property
    def place(self) -> str:
        return self.spec.place

    @staticmethod
    def describes(scalar: Scalar, spec: Condition) -> bool:
        raise NotImplementedError

    def inputs(self, boundary: Boundary) -> list[Given]:
        return []

    def values(self, columns: "Columns") -> OnSurface:
        raise NotImplementedError
