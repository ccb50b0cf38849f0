"""The balance on a surface with a `transfer`: what is conducted into the fluid is what the surroundings give."""

from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.flow.expressions import parse
from rocflow.solver.mac2d.given import Given, along_segments
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.layout.fields import SURFACE_TEMPERATURE, exchanging_segments
from rocflow.solver.mac2d.terms.base import Term

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils


class SurfaceExchange(Term):
    """One row for each segment of surface. Like a cell's row, it is per area of the cell."""

    field = SURFACE_TEMPERATURE
    formula = "diffusivity * conducted + transfer * excess - heat_flux"

    def inputs(self, boundary: Boundary) -> list[Given]:
        segments, wanted = boundary.cuts.segments, []
        for number, (place, surface) in enumerate(self.flow.surfaces().items()):
            chosen = np.flatnonzero((segments.surfaces == number) & surface.exchanges_heat)
            where = segments.points[chosen], chosen, along_segments(segments, chosen)
            for key in ("transfer", "ambient", "heat_flux"):
                expression, is_value = parse(getattr(surface, key) or "0"), key != "transfer"
                wanted.append(Given(f"{place}.{key}", expression, *where, drives=is_value, is_signed=is_value))
        return wanted

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        heat, segments = stencils.heat, stencils.layout.cuts.segments
        chosen = exchanging_segments(stencils.layout.boundary)

        def given(key: str) -> "Linear":
            return stencils.inputs(len(segments.cells), *(f"{place}.{key}" for place in self.flow.surfaces()))

        def per_area(of_segments: "Linear") -> "Linear":
            return heat.per_area(of_segments, segments.cells)[chosen]

        return {
            "conducted": per_area(heat.conducted),
            "transfer": given("transfer")[chosen],
            "excess": per_area(heat.times_length(heat.on_surfaces - given("ambient"))),
            "heat_flux": per_area(heat.times_length(given("heat_flux"))),
        }
