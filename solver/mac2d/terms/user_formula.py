"""Turns a user's formula into a term's: each of its parts that does not read the flow becomes an input."""

import numpy as np

from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import Expression, parse
from rocflow.solver.flow.tree import Node, evaluator
from rocflow.solver.mac2d.layout.fields import strains_of


class Parts(dict[str, Expression]):
    """The parts that have become inputs, by their names in the term's formula."""

    def add(self, node: Node) -> Node:
        """What stands for `node` in the formula: its value if it is a constant, and otherwise a new input."""
        if not node.names:
            with np.errstate(all="ignore"):
                return Node.number(float(evaluator(node)({})))
        self[name := f"part{len(self)}"] = Expression.of(node)
        return Node.name(name)


def shear_rate(flow: Flow) -> Node:
    """In the strains, which a term can read."""
    return parse(f"sqrt({' + '.join(f'{name}^2' for name in strains_of(flow))})").tree
