"""A shape that is given by an expression, which is negative within it."""

import math
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.sides import ALL_AXES
from rocflow.solver.shapes.errors import GeometryError, located
from rocflow.solver.shapes.figures import Values

_SAMPLES = {2: (600**2,), 3: (48**3, 128**3)}  # in the box. A second search is made if the first finds nothing
_FEWEST_SAMPLES = {2: 128, 3: 16}  # along an axis
_HALVINGS = 32
_JUMP = 1e-3  # of its change between two samples. A surface across which it changes by more is a jump
_STEP = 1e-6  # of the box's shortest side, for differences
_KINKED = ("min", "max", "abs", "where", "mod")


class Survey(NamedTuple):
    extent: Floats  # (2, axes)
    spacing: float  # of the samples. The extent is right to that
    girth: float  # of a sphere that has as much volume for its area; or of its pores, if those are finer


@dataclass(frozen=True)
class Implicit:
    """Its errors are the rest of a sentence that starts with its place."""

    text: str
    values: Values
    box: Floats

    @property
    def axes(self) -> tuple[int, ...]:
        """Those that it reads."""
        return tuple(k for k in range(len(self.box)) if ALL_AXES[k] in parse(self.text).names)

    @property
    def may_have_edges(self) -> bool:
        return any(node.operation in _KINKED or node.word in _KINKED for node in parse(self.text).tree.walk())

    @np.errstate(all="ignore")
    def level(self, points: Floats) -> Floats:
        """The expression's own value."""
        coordinates = {ALL_AXES[k]: points[..., k] for k in range(len(self.box))}
        levels = np.broadcast_to(parse(self.text).evaluate({**self.values, **coordinates}), points.shape[:-1])
        if not np.isfinite(levels).all():
            raise GeometryError(
                f".inside is not finite at {located(points[~np.isfinite(levels)][0])}; make it so in all the box"
            )
        return np.asarray(levels, dtype=float)

    @np.errstate(all="ignore")
    def distance(self, points: Floats) -> Floats:
        """The level over its slope, which is the distance where that is small. Points are kept within the box."""
        points = np.clip(points, 0, self.box)
        levels, squares = self.level(points), np.zeros(points.shape[:-1])
        step = _STEP * self.box.min()
        for axis in self.axes:
            moved = points.copy()
            moved[..., axis] += np.where(points[..., axis] < self.box[axis] / 2, step, -step)
            squares += ((self.level(moved) - levels) / step) ** 2
        return np.asarray(np.clip(np.nan_to_num(levels / np.sqrt(squares)), -self.box.sum(), self.box.sum()))

    def _sampled(self) -> tuple[list[Floats], Floats, Floats]:
        """The lines of a lattice, its points `(..., axes)` with x first, and the levels there."""
        count = len(self.box)
        for total in _SAMPLES[count]:
            spacing = (self.box.prod() / total) ** (1 / count)
            fewest, most = _FEWEST_SAMPLES[count], total // _FEWEST_SAMPLES[count] ** (count - 1)
            counts = [2 * math.ceil(np.clip(side / spacing, fewest, most) / 2) + 1 for side in self.box]
            lines = [np.linspace(0, side, each) for side, each in zip(self.box, counts, strict=True)]
            points = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
            if ((levels := self.level(points)) < 0).any():
                return lines, points, levels
        raise GeometryError(".inside is negative nowhere in the box; change it, so that it is negative in the shape")

    def _crossings(self, first: Floats, second: Floats) -> Floats:
        """Where the surface lies between each pair of points, by bisection."""
        at_first = self.level(first)
        change = np.abs(self.level(second) - at_first)
        for _ in range(_HALVINGS):
            middle = (first + second) / 2
            is_alike = ((self.level(middle) < 0) == (at_first < 0))[:, None]
            first, second = np.where(is_alike, middle, first), np.where(is_alike, second, middle)
        jumps = np.abs(self.level(second) - self.level(first)) > _JUMP * change
        if jumps.any():
            raise GeometryError(
                f".inside jumps at {located(first[jumps][0])}; let it pass through 0, as min(a, b) does for a union "
                "and max(a, b) for what two shapes share"
            )
        return (first + second) / 2

    def survey(self) -> Survey:
        """In three dimensions."""
        lines, points, levels = self._sampled()
        is_inside, spacings = levels < 0, np.array([each[1] for each in lines])
        found, shadows = [points[is_inside]], 0.0
        for axis, step in enumerate(np.diag(spacings)):
            starts = points[np.nonzero(np.diff(is_inside, axis=axis))]
            found.append(self._crossings(starts, np.minimum(starts + step, self.box)))
            shadows += len(starts) * spacings.prod() / spacings[axis]
        within = np.vstack(found)
        extent = np.array([within.min(axis=0), within.max(axis=0)])
        area = 2 / 3 * shadows  # by the formula of Cauchy and Crofton
        volume = min(is_inside.mean(), 1 - is_inside.mean()) * self.box.prod()
        girth = min(6 * volume / area if area else np.inf, np.ptp(extent, axis=0).max())
        return Survey(extent, float(spacings.max()), float(girth))

    def polygons(self) -> list[list[Floats]]:
        """In two dimensions: of each part, its outer ring and then its holes."""
        import contourpy  # slow to import

        _, points, levels = self._sampled()
        # Contours of the sign alone pass midway between two samples, and so tell which two those are.
        contours = contourpy.contour_generator(z=(levels < 0).T * 1.0, fill_type="OuterOffset")
        parts, offsets = cast(tuple[list[Floats], list[Ints]], contours.filled(0.5, 2))
        places = np.vstack(parts)
        low, high = (points[tuple(rounded(places).astype(int).T)] for rounded in (np.floor, np.ceil))
        is_between = (low != high).any(axis=1)
        low[is_between] = self._crossings(low[is_between], high[is_between])
        by_part = np.split(low, np.cumsum([each[-1] for each in offsets])[:-1])
        return [np.split(each, ends[1:-1]) for each, ends in zip(by_part, offsets, strict=True)]
