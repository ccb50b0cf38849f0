"""A surface with a given T, or a given value of a species."""

from typing import TYPE_CHECKING

from rocflow.solver.flow.scalars import Condition, Scalar
from rocflow.solver.mac2d.conditions.base import ConditionKind, OnSurface
from rocflow.solver.mac2d.given import Given, held_on
from rocflow.solver.mac2d.layout.boundary import Boundary

if TYPE_CHECKING:
    from rocflow.solver.mac2d.layout.columns import Columns


class GivenValue(ConditionKind):
    @staticmethod
    def describes(scalar: Scalar, spec: Condition) -> bool:
        return spec.value is not None

    def inputs(self, boundary: Boundary) -> list[Given]:
        assert self.spec.value is not None
        return [held_on(*self.spec.value, boundary.grid, boundary.cuts.segments, self.segments)]

    def values(self, columns: "Columns") -> OnSurface:
        assert self.spec.value is not None
        return OnSurface(*columns.held(self.spec.value.place))
