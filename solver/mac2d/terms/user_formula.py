"""Turns a user's formula into a term's: each of its parts that does not read the flow becomes an input."""

from collections.abc import Collection
from typing import Self

import numpy as np

from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import Expression, filled_in, parse
from rocflow.solver.flow.scalars import symbol_of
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


def in_symbols(flow: Flow, node: Node) -> Node | None:
    """What stands for the name of one of the flow's values."""
    if node.operation != "name":
        return None
    if node.word == "shear_rate":
        return shear_rate(flow)
    return Node.name(symbol_of(node.word)) if node.word in flow.species else None


def in_readings(flow: Flow, tree: Node, parts: Parts) -> Node:
    """A source or a flux, with its other parts added to `parts`."""

    def replacement(node: Node) -> Node | None:
        if not node.names & flow.flow_values:
            return parts.add(node)
        if node.operation == "where" and not node.operands[0].names & flow.flow_values:
            return mixed(*node.operands)
        return in_symbols(flow, node)

    def mixed(condition: Node, first: Node, second: Node) -> Node:
        """Each branch times the share of the cell in which it holds."""
        otherwise = Node("not", (condition,))
        shares = (parts.add(Node("not", (otherwise,))), parts.add(otherwise))
        branches = (first.replaced(replacement), second.replaced(replacement))
        return Node("add", tuple(Node("chain", pair) for pair in zip(shares, branches, strict=True)))

    return tree.replaced(replacement)


class Law:
    """A property that varies, as a formula that a term reads at several points."""

    def __init__(self, flow: Flow, tree: Node, reads: Collection[str]) -> None:
        """It `reads` these of the flow's values."""
        self.parts = Parts()
        self._tree = tree.replaced(
            lambda node: in_symbols(flow, node) if node.names.intersection(reads) else self.parts.add(node)
        )
        self.uniform = [name for name, part in self.parts.items() if not part.names & {"x", "y"}]
        self.varying = self._tree.names.difference(self.uniform)

    @classmethod
    def harmonic(cls, flow: Flow, tree: Node) -> Self:
        """For one that reads no field. Its input is its inverse."""
        law = cls(flow, filled_in("1 / law", law=tree), ())
        law._tree = filled_in("1 / inverse", inverse=law._tree)
        return law

    def at(self, point: int) -> Node:
        """The readings that vary end in the point's number."""
        return self._tree.replaced(
            lambda node: (
                Node.name(f"{node.word}_{point}") if node.operation == "name" and node.word in self.varying else None
            )
        )
