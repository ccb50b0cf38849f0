"""A surface with a `transfer`. Its temperature is a field, which the term `SurfaceExchange` fixes."""

from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.flow.surfaces import Surface
from rocflow.solver.mac2d.layout.fields import SURFACE_TEMPERATURE, exchanging_segments
from rocflow.solver.mac2d.thermal.base import Condition, OnSurface

if TYPE_CHECKING:
    from rocflow.solver.mac2d.layout.columns import Columns


class Transfer(Condition):
    holds_temperature = True

    @staticmethod
    def describes(spec: Surface) -> bool:
        return spec.exchanges_heat

    def values(self, columns: "Columns") -> OnSurface:
        layout = columns.layout
        sites = np.searchsorted(exchanging_segments(layout.boundary), self.segments)
        places = layout.scalars[SURFACE_TEMPERATURE].start + sites
        return OnSurface(temperature=columns.algebra.of(self.segments, places, 1.0, len(layout.cuts.segments.cells)))
