"""A surface with a `transfer`, a `permeance` or a `species_flux`. `SurfaceExchange` fixes the scalar's value there."""

from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.flow.scalars import Condition, Scalar
from rocflow.solver.mac2d.conditions.base import ConditionKind, OnSurface
from rocflow.solver.mac2d.layout.fields import exchanging_segments, parts_of

if TYPE_CHECKING:
    from rocflow.solver.mac2d.layout.columns import Columns


class Exchanging(ConditionKind):
    @staticmethod
    def describes(scalar: Scalar, spec: Condition) -> bool:
        return scalar.finds_value_on(spec)

    def values(self, columns: "Columns") -> OnSurface:
        layout, name = columns.layout, self.scalar.name
        sites = np.searchsorted(exchanging_segments(layout.boundary, name), self.segments)
        places = layout.scalars[parts_of(name).surface].start + sites
        return OnSurface(columns.algebra.of(self.segments, places, 1.0, len(layout.cuts.segments.cells)))
