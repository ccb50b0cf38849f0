"""The wetted surface of a solid that the scalar spreads through. `InterfaceBalance` fixes its value there."""

from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.flow.scalars import Condition, Scalar
from rocflow.solver.mac2d.conditions.base import ConditionKind, OnSurface
from rocflow.solver.mac2d.layout.fields import parts_of

if TYPE_CHECKING:
    from rocflow.solver.mac2d.layout.columns import Columns


class Conducting(ConditionKind):
    @staticmethod
    def describes(scalar: Scalar, spec: Condition) -> bool:
        return any(spec.place == f"solids.{each.solid}" for each in scalar.materials)

    def values(self, columns: "Columns") -> OnSurface:
        layout, conductors = columns.layout, columns.layout.domain.conductors(self.scalar.name)
        own = np.isin(conductors.wetted, self.segments)
        places = layout.scalars[parts_of(self.scalar.name).interface].start + conductors.of_wetted[own]
        return OnSurface(columns.algebra.of(conductors.wetted[own], places, 1.0, len(layout.cuts.segments.cells)))
