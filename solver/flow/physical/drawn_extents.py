"""The length of a path or a tube, and the count of a shape's copies, for the `power` that is spread over them."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.physical.trees import ZERO, formula, plus, times
from rocflow.solver.flow.tree import Node

Data = Mapping[str, Any]  # a converted flow or shape, as a spec has it


def tree_of(value: float | str) -> Node:
    return parse(value).tree if isinstance(value, str) else Node.number(float(value))


def copies_of(shape: Data, across: int | None = None) -> int:
    """With an axis, only those that are not shifted along it."""
    rows = shape.get("repeat") or []
    rows = [rows] if isinstance(rows, dict) else rows
    return math.prod(int(row["count"]) for row in rows if across is None or row["step"][across] == 0)


def _dot(first: list[Node], second: list[Node]) -> Node:
    found = ZERO
    for a, b in zip(first, second, strict=True):
        found = plus(found, times(a, b))
    return found


def length_of_line(shape: Data, reach: Node) -> Node:
    """Of a straight one that is as large. A bend is shorter than its corner, and a tight one overlaps itself."""
    points = [[*map(tree_of, point)] for point in shape["points"]]
    legs = [[plus(b, a, -1) for a, b in zip(*pair, strict=True)] for pair in pairwise(points)]
    bend, length = tree_of(shape.get("bend") or 0), ZERO
    for leg in legs:
        length = plus(length, formula("sqrt(s)", s=_dot(leg, leg)))
    for before, after in pairwise(legs + legs[:1] * (shape["points"][0] == shape["points"][-1])):
        dots = {"a": _dot(before, before), "b": _dot(after, after), "c": _dot(before, after)}
        half = formula("atan2(sqrt(max(a * b - c^2, 0)), c) / 2", **dots)
        saved = formula("(tan(h) - h) * (2 * b + max(r - b, 0)^2 / (2 * r))", h=half, b=bend, r=reach)
        length = plus(length, saved, -1)
    return length
