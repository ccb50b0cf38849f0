"""A spec's expression as one of NGSolve's. It is for the benchmarks' own specs, since it runs their text."""

import ast
from typing import Any

import ngsolve as ng
import numpy as np

_WORDS = {"x": ng.x, "y": ng.y, "z": ng.z, "pi": np.pi, "sin": ng.sin, "cos": ng.cos, "exp": ng.exp, "sqrt": ng.sqrt}
_WORDS |= {"where": ng.IfPos, "abs": lambda a: ng.IfPos(a, a, -a), "max": lambda a, b: ng.IfPos(a - b, a, b)}


class _Steps(ast.NodeTransformer):
    """Turns each comparison into a product of steps, as NGSolve has no other."""

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        terms = [ast.unparse(self.visit(each)) for each in (node.left, *node.comparators)]
        signs = [1 if isinstance(each, ast.Lt | ast.LtE) else -1 for each in node.ops]
        steps = [f"where({sign} * (({b}) - ({a})), 1, 0)" for sign, a, b in zip(signs, terms, terms[1:], strict=False)]
        return ast.parse(" * ".join(steps), mode="eval").body


def formula(text: str | None, **flow_values: Any) -> Any:
    tree = _Steps().visit(ast.parse((text or "0").replace("^", "**"), mode="eval"))
    return ng.CF(eval(ast.unparse(tree), {}, _WORDS | flow_values))
