"""A source that reads the flow: a reaction, viscous heating, or the pace of developed flow."""

from typing import TYPE_CHECKING, Self

import numpy as np

from rocflow.solver.flow.depletion import stopping
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.scalars import Scalar, Source, reads_flow, scalar_spelt, symbol_of
from rocflow.solver.flow.tree import Node
from rocflow.solver.mac2d.given import Given
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.layout.fields import parts_of, strains_of
from rocflow.solver.mac2d.terms.base import Linearised, ScalarTerm
from rocflow.solver.mac2d.terms.user_formula import Parts, in_readings
from rocflow.solver.mac2d.terms.volume import in_cells

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils


class Reaction(ScalarTerm):
    """`share * -source`, where `share` is how much of a cell the source acts on, times the scalar's part in it.

    The formula is the user's. Each of its parts that does not read the flow, such as a rate, becomes an input.
    """

    may_have_poles = True
    can_destabilise = True

    def __init__(self, flow: Flow, scalar: Scalar, source: Source) -> None:
        super().__init__(flow, scalar)
        self.place, self._parts = source.place, Parts(share=source.share)
        self._source = in_readings(flow, stopping(flow, source.place, source.expression.tree), self._parts)
        self._is_shared = source.is_reaction

    @classmethod
    def of_scalar(cls, flow: Flow, scalar: Scalar) -> list[Self]:
        return [cls(flow, scalar, each) for each in scalar.sources if reads_flow(flow, each)]

    @property
    def tree(self) -> Node:
        return Node("multiply", (Node.name("share"), Node("negative", (self._source,))))

    @property
    def family(self) -> str | None:
        return self.place if self._is_shared else None

    @property
    def is_wide(self) -> bool:
        return not self._source.names.isdisjoint(strains_of(self.flow))

    def _part(self, name: str) -> str:
        return f"{self.name}.{name}" if self._is_shared else name

    def inputs(self, boundary: Boundary) -> list[Given]:
        return [in_cells(boundary, self.place, each, self._part(name)) for name, each in self._parts.items()]

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        readings = {"share": stencils.in_cells(self.place, f"{self.place}.{self._part('share')}")}
        for name in self._source.names:
            if name in self._parts:
                readings[name] = stencils.inputs(stencils.layout.grid.cells, f"{self.place}.{self._part(name)}")
            elif scalar := scalar_spelt(name):
                readings[name] = stencils.value(parts_of(scalar).fluid)
            else:
                readings[name] = getattr(stencils.at_centres, name)
        return readings

    def growth_rate(self, around: Linearised) -> float:
        """How quickly the source rises with its own scalar."""
        own = symbol_of(self.name)
        return float(np.max(-around.slopes[own], initial=0)) if own in around.slopes else 0.0
