"""A surface with a `transfer`. Its temperature is a field, which the term `SurfaceExchange` fixes."""

from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.flow.surfaces import Surface
from rocflow.solver.mac2d.fields import SURFACE_TEMPERATURE, exchanging_segments
from rocflow.solver.mac2d.thermal.base import Condition, OnSurface

if TYPE_CHECKING:
    from rocflow.solver.mac2d.scheme.stencils import Stencils


class Transfer(Condition):
    holds_temperature = True

    @staticmethod
    def describes(spec: Surface) -> bool:
        return spec.exchanges_heat

    def values(self, stencils: "Stencils") -> OnSurface:
        layout = stencils.layout
        sites = np.searchsorted(exchanging_segments(layout.boundary), self.segments)
        columns = layout.scalars[SURFACE_TEMPERATURE].start + sites
        return OnSurface(temperature=stencils.algebra.of(self.segments, columns, 1.0, len(layout.cuts.segments.cells)))
