"""The wetted surface of a solid that conducts. Its temperature is a field, which the term `InterfaceBalance` fixes."""

from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.flow.surfaces import Solid, Surface
from rocflow.solver.mac2d.layout.fields import INTERFACE_TEMPERATURE
from rocflow.solver.mac2d.thermal.base import Condition, OnSurface

if TYPE_CHECKING:
    from rocflow.solver.mac2d.layout.columns import Columns


class Conducting(Condition):
    holds_temperature = True

    @staticmethod
    def describes(spec: Surface) -> bool:
        return isinstance(spec, Solid) and spec.conductivity is not None

    def values(self, columns: "Columns") -> OnSurface:
        layout, conductors = columns.layout, columns.layout.domain.conductors
        own = np.isin(conductors.wetted, self.segments)
        places = layout.scalars[INTERFACE_TEMPERATURE].start + conductors.of_wetted[own]
        return OnSurface(columns.algebra.of(conductors.wetted[own], places, 1.0, len(layout.cuts.segments.cells)))
