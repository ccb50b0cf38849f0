"""The volume or the area that a `power` is spread over in a 3-D flow, as `extents.py` has them in a plane."""

from collections.abc import Sequence
from contextlib import suppress

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.physical.drawn_extents import Data, copies_of, length_of_line, tree_of
from rocflow.solver.flow.physical.extents import Extents, is_periodic, total
from rocflow.solver.flow.physical.trees import ONE, ZERO, formula, plus, times
from rocflow.solver.flow.shapes import Shaped
from rocflow.solver.flow.sides import ALL_AXES, Side
from rocflow.solver.flow.tree import Node

_Span = dict[str, Node]  # from `a` to `b`, on a side of length `s`


def _simplest(data: Data) -> Shaped:
    """An upright rectangle as a box, and a cylinder along an axis as a circle that is drawn out."""
    shape = Shaped.model_validate({key: value for key, value in data.items() if key in Shaped.model_fields})
    if shape.shape == "rectangle" and not shape.rotate:
        planar = shape.in_plane()
        spans = dict(zip((*shape.plane_axes, shape.along or "z"), (planar.x, planar.y, shape.span), strict=True))
        return Shaped.model_validate({"shape": "box"} | spans)
    if shape.shape != "cylinder" or isinstance(shape.radius, tuple):
        return shape
    by_axis = dict(zip(ALL_AXES, zip(*shape.ends, strict=True), strict=True))
    center = [start for start, end in by_axis.values() if start == end]
    if len(center) != 2:
        return shape
    along = next(axis for axis, (start, end) in by_axis.items() if start != end)
    keys = {"center": center, "radius": shape.radius, "along": along, "span": by_axis[along]}
    return Shaped.model_validate({"shape": "circle"} | keys)


def _length(span: _Span) -> Node:
    return formula("b - a", **span)


class SolidExtents:
    def __init__(self, flow: Data) -> None:
        self._flow, self._size = flow, [*map(tree_of, flow["size"])]

    def volume(self, data: Data) -> Node:
        shape = _simplest(data)
        if shape.shape == "box":
            return times(*map(_length, self._spans(shape)))
        if shape.shape == "sphere":
            return self._of_sphere("4 / 3 * pi * r^3", shape)
        if shape.shape == "cylinder":
            return formula("pi / 3 * h * (a^2 + a * b + b^2)", **self._cone(shape))
        if shape.shape == "tube":
            return formula("pi * r^2 * s", r=(radius := tree_of(data["radius"])), s=length_of_line(data, radius))
        return times(self._base(shape), _length(self._span(shape.span, self._along(shape))))

    def surface(self, data: Data) -> Node:
        shape = _simplest(data)
        if shape.shape == "box":
            return total(
                [times(self._across(shape, k), self._wet_ends(getattr(shape, ALL_AXES[k]), k)) for k in range(3)]
            )
        if shape.shape == "sphere":
            return self._of_sphere("4 * pi * r^2", shape)
        if shape.shape == "cylinder":
            near, far = map(self._is_within, shape.ends)
            area = "pi * ((a + b) * sqrt(h^2 + (a - b)^2) + near * a^2 + far * b^2)"
            return formula(area, near=near, far=far, **self._cone(shape))
        along, (plane, planar) = self._along(shape), self._in_plane(shape)
        side = times(plane.surface(planar, shape.shape), _length(self._span(shape.span, along)))
        return plus(side, times(self._base(shape), self._wet_ends(shape.span, along)))

    def wall(self, side: Side, insulators: Sequence[Data]) -> Node:
        """Less what these shapes cover, where they are boxes or stand upright on it."""
        level = self._size[side.axis] if side.is_far else ZERO
        area = times(*(length for axis, length in enumerate(self._size) if axis != side.axis))
        for data in insulators:
            shape = _simplest(data)
            with suppress(InvalidInputError):
                if shape.shape == "box":
                    span, base = self._spans(shape)[side.axis], self._across(shape, side.axis)
                elif shape.is_planar and self._along(shape) == side.axis:
                    span, base = self._span(shape.span, side.axis), self._base(shape)
                else:
                    continue
                area = plus(area, times(formula("a <= c <= b", c=level, **span), base, copies_of(data, side.axis)), -1)
        return area

    def _span(self, given: Sequence[float | str] | None, axis: int) -> _Span:
        """Within the box. Its ends may be in either order."""
        size = self._size[axis]
        if given is None:
            return {"a": ZERO, "b": size, "s": size}
        ends = {"a": tree_of(given[0]), "b": tree_of(given[1]), "s": size}
        if is_periodic(self._flow, axis):
            return {"a": ZERO, "b": formula("min(abs(b - a), s)", **ends), "s": size}
        return {"a": formula("max(min(a, b), 0)", **ends), "b": formula("min(max(a, b), s)", **ends), "s": size}

    def _spans(self, box: Shaped) -> list[_Span]:
        return [self._span(getattr(box, name), axis) for axis, name in enumerate(ALL_AXES)]

    def _across(self, box: Shaped, axis: int) -> Node:
        return times(*(_length(span) for other, span in enumerate(self._spans(box)) if other != axis))

    def _wet_ends(self, given: Sequence[float | str] | None, axis: int) -> Node:
        """How many of its two the fluid meets."""
        if given is None:
            return ZERO
        count = "2 * (b < s)" if is_periodic(self._flow, axis) else "(a > 0) + (b < s)"
        return formula(count, **self._span(given, axis))

    @staticmethod
    def _along(shape: Shaped) -> int:
        return ALL_AXES.index(shape.along or "z")

    def _in_plane(self, shape: Shaped) -> tuple[Extents, Data]:
        if not shape.is_planar:
            raise InvalidInputError(f"the extent of this {shape.shape} is not known before it is solved")
        axes = [ALL_AXES.index(name) for name in shape.plane_axes]
        return Extents(self._flow, is_round=False, axes=axes), shape.in_plane().model_dump(mode="json")

    def _base(self, shape: Shaped) -> Node:
        """The area of a planar shape."""
        plane, planar = self._in_plane(shape)
        return plane.volume(planar, shape.shape)

    def _by_walled_axis(self, text: str, point: Sequence[float | str]) -> Node:
        """The product of a formula in each coordinate `c` and its side `s`."""
        axes = [axis for axis in range(3) if not is_periodic(self._flow, axis)]
        return times(ONE, *(formula(text, c=tree_of(point[axis]), s=self._size[axis]) for axis in axes))

    def _is_within(self, point: Sequence[float | str]) -> Node:
        return self._by_walled_axis("0 < c < s", point)

    def _of_sphere(self, whole: str, shape: Shaped) -> Node:
        """A wall through its centre halves it."""
        assert shape.center is not None and isinstance(shape.radius, float | str)
        share = self._by_walled_axis("1 - (c == 0 or c == s) / 2", shape.center)
        return times(formula(whole, r=tree_of(shape.radius)), share)

    @staticmethod
    def _cone(shape: Shaped) -> dict[str, Node]:
        """Its two radii, and its height."""
        assert shape.radius is not None
        a, b = shape.radius if isinstance(shape.radius, tuple) else (shape.radius, shape.radius)
        squares = [
            formula("(b - a)^2", a=tree_of(start), b=tree_of(end)) for start, end in zip(*shape.ends, strict=True)
        ]
        return {"a": tree_of(a), "b": tree_of(b), "h": formula("sqrt(s)", s=total(squares))}
