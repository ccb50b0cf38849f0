"""Rates that stop smoothly as a species runs out.

A root of a concentration has no bound on its slope at zero, and a rate of order zero does not stop at all. So within
a trace of zero, each is made linear. Both stay odd there, so a value that dips below zero is brought back.
"""

from rocflow.solver.flow.expressions import filled_in
from rocflow.solver.flow.keys import FlowKeys
from rocflow.solver.flow.scalars import Scalar
from rocflow.solver.flow.tree import Node, evaluator

_TRACE = 1e-6  # of a species' span
_LEAST = 1e-100  # for one whose span is not known


def trace_of(flow: FlowKeys, name: str) -> float:
    return _TRACE * dict(flow.placement.spans).get(name, 0.0) or _LEAST


def is_used_up(flow: FlowKeys, scalar: Scalar) -> bool:
    """Whether it is a species that something may take at a rate that reads it."""
    formulas = [each.expression for each in scalar.sources]
    formulas += [each.flux.expression for each in scalar.conditions if each.flux]
    is_reactant = any(each.changes.get(scalar.name, 0) < 0 for each in flow.reactions.values())
    return scalar.name != "T" and (is_reactant or any(scalar.name in each.names for each in formulas))


def stopping(flow: FlowKeys, place: str, tree: Node) -> Node:
    """The source, rate or flux at this place in the spec."""

    def smoothed(node: Node) -> Node | None:
        name = _species_in(flow, node.operands[0]) if node.operands else None
        if name and node.operation == "sqrt":
            return _power(flow, name, Node.number(0.5))
        if name and node.operation == "power" and _may_be_fractional(flow, node.operands[1]):
            return _power(flow, name, node.operands[1])
        if name and node.operation == "compare" and node.word == (">",) and node.operands[1].word == 0:
            return _power(flow, name, Node.number(0.0))
        if node.operation == "where" and (on := smoothed(node.operands[0])) and node.operands[0].operation == "compare":
            first, second = (each.replaced(smoothed) for each in node.operands[1:])
            return filled_in("second + on * (first - second)", on=on, first=first, second=second)
        return None

    tree = tree.replaced(smoothed)
    if place.startswith("reactions."):
        for name, change in flow.reactions[place.split(".")[1]].changes.items():
            if change < 0 and name not in tree.names:
                tree = Node("multiply", (tree, _power(flow, name, Node.number(0.0))))
    return tree


def _species_in(flow: FlowKeys, node: Node) -> str | None:
    """`A`, or `max(A, 0)`."""
    if node.operation == "max" and any(each.operation == "number" and not each.word for each in node.operands):
        node = max(node.operands, key=lambda each: each.operation == "name")
    return node.word if node.operation == "name" and node.word in flow.species else None


def _may_be_fractional(flow: FlowKeys, exponent: Node) -> bool:
    if exponent.names:
        return exponent.names.isdisjoint(flow.flow_values)
    value = float(evaluator(exponent)({}))
    return value >= 0 and (value < 1 or not value.is_integer())


def _power(flow: FlowKeys, name: str, exponent: Node) -> Node:
    parts = {"c": Node.name(name), "n": exponent, "trace": Node.number(trace_of(flow, name))}
    return filled_in("c * (c^2 + trace^2)^((n - 1) / 2)", **parts)
