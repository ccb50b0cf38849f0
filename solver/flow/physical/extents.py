"""The volume or the area that a `power` is spread over, as a tree in the parameters.

These are the shapes' own, less what lies outside the box. A solved flow shows whether any more was lost.
"""

from collections.abc import Sequence
from functools import reduce

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.physical.drawn_extents import Data, copies_of, length_of_line, tree_of
from rocflow.solver.flow.physical.trees import ONE, ZERO, formula, plus, times
from rocflow.solver.flow.sides import AXES, Side, sides_across
from rocflow.solver.flow.tree import Node


def total(nodes: list[Node]) -> Node:
    return reduce(plus, nodes)


def is_periodic(flow: Data, axis: int) -> bool:
    walls = [flow.get("walls", {}).get(side.name) for side in sides_across(axis)]
    return any(wall == "periodic" or (isinstance(wall, dict) and wall.get("periodic")) for wall in walls)


class Extents:
    """In the plane of two `axes`. In a planar flow, they are for each length of the depth."""

    def __init__(self, flow: Data, *, is_round: bool, axes: Sequence[int] = (0, 1)) -> None:
        self._flow, self._is_round, self._axes = flow, is_round, axes
        self._size = [tree_of(flow.get("size", (1, 1))[axis]) for axis in axes]

    def _turned(self, extent: Node, radius: Node) -> Node:
        """By Pappus's theorem, with the `radius` of its centroid."""
        return formula("2 * pi * r * a", r=radius, a=extent) if self._is_round else extent

    def _is_periodic(self, axis: int) -> bool:
        return is_periodic(self._flow, self._axes[axis])

    def _span(self, shape: Data, axis: int) -> dict[str, Node]:
        """Of a rectangle, within the box."""
        a, b = map(tree_of, shape[AXES[axis]])
        if self._is_periodic(axis) or shape.get("rotate"):
            return {"a": a, "b": b}
        return {"a": formula("max(a, 0)", a=a), "b": formula("min(b, s)", b=b, s=self._size[axis])}

    def _radii(self, shape: Data) -> dict[str, Node]:
        a, b = map(tree_of, shape.get("radii") or [shape["radius"]] * 2)
        return {"a": a, "b": b, "c": tree_of(shape["center"][1])}

    def _within(self, shape: Data) -> Node:
        """The share of a circle or an ellipse that is in the box: a wall through its centre halves it."""
        axes = [axis for axis in range(2) if not self._is_periodic(axis) and not (axis and self._is_round)]
        halves = "1 - (c == 0 or c == s) / 2"
        return times(ONE, *(formula(halves, c=tree_of(shape["center"][k]), s=self._size[k]) for k in axes))

    def _edges(self, shape: Data) -> list[dict[str, Node]]:
        scale = shape.get("scale") or 1
        across, up = map(tree_of, scale if isinstance(scale, list) else [scale] * 2)
        if self._is_round and shape.get("rotate"):
            raise InvalidInputError("a polygon that is rotated takes no power in a round flow")
        lift = tree_of((shape.get("shift") or (0, 0))[1])
        points = [(times(across, tree_of(x)), plus(times(up, tree_of(y)), lift)) for x, y in shape["points"]]
        pairs = zip(points, [*points[1:], points[0]], strict=True)
        return [{"a": a, "b": b, "c": c, "d": d} for (a, b), (c, d) in pairs]

    def volume(self, shape: Data, kind: str) -> Node:
        if kind == "rectangle":
            across, up = self._span(shape, 0), self._span(shape, 1)
            area = times(formula("b - a", **across), formula("b - a", **up))
            return self._turned(area, formula("(a + b) / 2", **up))
        if kind in ("circle", "ellipse"):
            whole = "where(c == 0, 4 / 3 * pi * a * b^2, 2 * pi^2 * a * b * c)" if self._is_round else "pi * a * b"
            return times(formula(whole, **self._radii(shape)), self._within(shape))
        if kind == "polygon":
            part = "pi / 3 * (a * d - c * b) * (b + d)" if self._is_round else "(a * d - c * b) / 2"
            return formula("abs(s)", s=total([formula(part, **edge) for edge in self._edges(shape)]))
        if kind == "path" and not self._is_round:
            return times(width := tree_of(shape["width"]), length_of_line(shape, times(0.5, width)))
        raise InvalidInputError(f"the volume of this {kind} is not known before it is solved")

    def surface(self, shape: Data, kind: str) -> Node:
        if kind == "rectangle":
            across, up = self._span(shape, 0), self._span(shape, 1)
            wide, high = formula("b - a", **across), formula("b - a", **up)
            middle = formula("(a + b) / 2", **up)
            faces = [times(self._turned(high, middle), self._is_wet(shape, end, 0)) for end in across.values()]
            faces += [times(self._turned(wide, end), self._is_wet(shape, end, 1)) for end in up.values()]
            return total(faces)
        if kind == "circle":
            whole = "where(c == 0, 4 * pi * a^2, 4 * pi^2 * a * c)" if self._is_round else "2 * pi * a"
            return times(formula(whole, **self._radii(shape)), self._within(shape))
        if kind == "ellipse" and not self._is_round:  # by Ramanujan's first approximation
            perimeter = formula("pi * (3 * (a + b) - sqrt((3 * a + b) * (a + 3 * b)))", **self._radii(shape))
            return times(perimeter, self._within(shape))
        if kind == "polygon":
            edges = self._edges(shape)
            lengths = [formula("sqrt((c - a)^2 + (d - b)^2)", **edge) for edge in edges]
            return total([*map(self._turned, lengths, (formula("(b + d) / 2", **edge) for edge in edges))])
        raise InvalidInputError(f"the area of this {kind} is not known before it is solved")

    def _is_wet(self, shape: Data, end: Node, axis: int) -> Node:
        if self._is_periodic(axis) or shape.get("rotate"):
            return ONE
        return formula("0 < a < s", a=end, s=self._size[axis])

    def wall(self, side: Side, insulators: Sequence[Data]) -> Node:
        """Less what these rectangles cover."""
        level = self._size[side.axis] if side.is_far else ZERO

        def between(span: dict[str, Node]) -> Node:
            return self._turned(formula("b - a", **span), level if side.axis else formula("(a + b) / 2", **span))

        area = between({"a": ZERO, "b": self._size[side.along]})
        for shape in insulators:
            touches = formula("a <= c <= b", c=level, **self._span(shape, side.axis))
            area = plus(area, times(touches, between(self._span(shape, side.along)), copies_of(shape, side.axis)), -1)
        return area
