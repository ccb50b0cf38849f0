"""A source of T that reads the flow: a reaction, viscous heating, or the pace of developed flow."""

from typing import TYPE_CHECKING, Self

import numpy as np

from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import Expression, parse
from rocflow.solver.flow.tree import Node
from rocflow.solver.flow.volumes import expressions
from rocflow.solver.mac2d.given import Given
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.layout.fields import TEMPERATURE, strains_of
from rocflow.solver.mac2d.terms.base import Linearised, Term
from rocflow.solver.mac2d.terms.user_formula import Parts, shear_rate
from rocflow.solver.mac2d.terms.volume import in_cells

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils


class Reaction(Term):
    """`share * -source`, where `share` is how much of a cell the source acts on.

    The formula is the user's. Each of its parts that does not read the flow, such as a rate, becomes an input.
    """

    field = TEMPERATURE
    can_destabilise = True

    def __init__(self, flow: Flow, place: str, source: Expression) -> None:
        super().__init__(flow)
        self.place, self._parts = place, Parts(share=parse("1"))
        self._source = source.tree.replaced(self._in_readings)

    @classmethod
    def of(cls, flow: Flow) -> list[Self]:
        sources = expressions(flow, "heat.source")
        return [cls(flow, place, source) for place, source in sources if source.names & flow.flow_values]

    @property
    def tree(self) -> Node:
        return Node("multiply", (Node.name("share"), Node("negative", (self._source,))))

    @property
    def is_wide(self) -> bool:
        return not self._source.names.isdisjoint(strains_of(self.flow))

    def _in_readings(self, node: Node) -> Node | None:
        if not node.names & self.flow.flow_values:
            return self._parts.add(node)
        if node.operation == "where" and not node.operands[0].names & self.flow.flow_values:
            return self._mixed(*node.operands)
        return shear_rate(self.flow) if node.word == "shear_rate" else None

    def _mixed(self, condition: Node, first: Node, second: Node) -> Node:
        """Each branch times the share of the cell in which it holds."""
        otherwise = Node("not", (condition,))
        shares = (self._parts.add(Node("not", (otherwise,))), self._parts.add(otherwise))
        branches = (first.replaced(self._in_readings), second.replaced(self._in_readings))
        return Node("add", tuple(Node("chain", pair) for pair in zip(shares, branches, strict=True)))

    def inputs(self, boundary: Boundary) -> list[Given]:
        return [in_cells(boundary, self.place, expression, name) for name, expression in self._parts.items()]

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        count, names = stencils.layout.grid.cells, self._source.names
        readings = {name: stencils.inputs(count, f"{self.place}.{name}") for name in names & self._parts.keys()}
        readings |= {name: getattr(stencils.at_centres, name) for name in names - self._parts.keys()}
        return readings | {"share": stencils.in_cells(self.place, f"{self.place}.share")}

    def growth_rate(self, around: Linearised) -> float:
        """How quickly the source rises with T."""
        return float(np.max(-around.slopes["T"], initial=0)) if "T" in around.slopes else 0.0
