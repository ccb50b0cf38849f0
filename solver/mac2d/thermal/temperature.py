"""A surface with a given `T`."""

from typing import TYPE_CHECKING

from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.surfaces import Surface
from rocflow.solver.mac2d.given import Given, held_on
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.thermal.base import Condition, OnSurface

if TYPE_CHECKING:
    from rocflow.solver.mac2d.layout.columns import Columns


class GivenTemperature(Condition):
    holds_temperature = True

    @staticmethod
    def describes(spec: Surface) -> bool:
        return spec.T is not None

    def inputs(self, boundary: Boundary) -> list[Given]:
        assert self.spec.T is not None
        return [held_on(f"{self.place}.T", parse(self.spec.T), boundary.grid, boundary.cuts.segments, self.segments)]

    def values(self, columns: "Columns") -> OnSurface:
        return OnSurface(*columns.held(f"{self.place}.T"))
