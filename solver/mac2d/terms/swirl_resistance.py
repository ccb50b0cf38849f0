"""The drag of a porous medium on the swirl."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, Self

from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.scalars import Scalar
from rocflow.solver.flow.volumes import expressions
from rocflow.solver.mac2d.given import Given
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.layout.fields import SWIRL, gyration
from rocflow.solver.mac2d.terms.base import Term
from rocflow.solver.mac2d.terms.volume import in_cells, is_given

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils


class SwirlResistance(Term):
    field = SWIRL
    formula = "coefficient * w"
    key: ClassVar[str] = "resistance"

    @classmethod
    def of(cls, flow: Flow, scalars: Iterable[Scalar]) -> list[Self]:
        return [cls(flow)] if is_given(flow, cls.key) else []

    def inputs(self, boundary: Boundary) -> list[Given]:
        wanted = (in_cells(boundary, place, each, "cells") for place, each in expressions(self.flow, self.key))
        return [replace(each, drives=False, is_signed=False) for each in wanted]

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        grid = stencils.layout.grid
        first, *others = (stencils.in_cells(place, f"{place}.cells") for place, _ in expressions(self.flow, self.key))
        return {
            "coefficient": sum(others, first) * gyration(grid.cell_points, grid.cell_sizes[:, 1]),
            "w": stencils.value(SWIRL),
        }


class SwirlInertialResistance(SwirlResistance):
    formula = "coefficient * w * sqrt(u^2 + v^2 + w^2)"
    key = "inertial_resistance"
    is_inertial = True

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        return super().readings(stencils) | {"u": stencils.at_centres.u, "v": stencils.at_centres.v}
