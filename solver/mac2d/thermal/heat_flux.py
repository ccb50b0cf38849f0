"""A surface with a given `heat_flux`."""

from typing import TYPE_CHECKING

from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.surfaces import Surface
from rocflow.solver.mac2d.given import Given, along_segments
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.thermal.base import Condition, OnSurface

if TYPE_CHECKING:
    from rocflow.solver.mac2d.layout.columns import Columns


class GivenHeatFlux(Condition):
    holds_temperature = False

    @staticmethod
    def describes(spec: Surface) -> bool:
        return spec.heat_flux is not None and not parse(spec.heat_flux).is_zero and not spec.exchanges_heat

    def inputs(self, boundary: Boundary) -> list[Given]:
        """The state keeps the slope of T, which varies with the parameters as T does."""
        assert self.spec.heat_flux is not None and boundary.flow.heat is not None
        slope = parse(self.spec.heat_flux).combined("divide", parse(boundary.flow.heat.diffusivity))
        points, reaches = (
            boundary.cuts.segments.points[self.segments],
            along_segments(boundary.cuts.segments, self.segments),
        )
        return [Given(f"{self.place}.heat_flux", slope, points, self.segments, reaches)]

    def values(self, columns: "Columns") -> OnSurface:
        return OnSurface(slope=columns.inputs(len(columns.layout.cuts.segments.cells), f"{self.place}.heat_flux"))
