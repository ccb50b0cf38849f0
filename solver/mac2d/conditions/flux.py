"""A surface with a given `heat_flux`, into a fluid whose diffusivity is uniform."""

from typing import TYPE_CHECKING

from rocflow.solver.flow.scalars import Condition, Scalar
from rocflow.solver.mac2d.conditions.base import ConditionKind, OnSurface
from rocflow.solver.mac2d.given import Given, along_segments
from rocflow.solver.mac2d.layout.boundary import Boundary

if TYPE_CHECKING:
    from rocflow.solver.mac2d.layout.columns import Columns


class GivenFlux(ConditionKind):
    holds_value = False

    @staticmethod
    def describes(scalar: Scalar, spec: Condition) -> bool:
        return spec.flux is not None and not scalar.finds_value_on(spec)

    def inputs(self, boundary: Boundary) -> list[Given]:
        """The state keeps the slope of T, which varies with the parameters as T does."""
        assert self.spec.flux is not None
        segments, slope = boundary.cuts.segments, self.spec.flux.expression.combined("divide", self.scalar.diffusivity)
        reaches = along_segments(segments, self.segments)
        return [Given(self.spec.flux.place, slope, segments.points[self.segments], self.segments, reaches)]

    def values(self, columns: "Columns") -> OnSurface:
        assert self.spec.flux is not None
        return OnSurface(slope=columns.inputs(len(columns.layout.cuts.segments.cells), self.spec.flux.place))
