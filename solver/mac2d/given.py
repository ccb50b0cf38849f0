"""What a wall, a solid or a term asks of the spec."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.expressions import Expression

if TYPE_CHECKING:
    from rocflow.solver.grid.grid import Grid
    from rocflow.solver.mac2d.cells.surfaces import Segments


class Reach(NamedTuple):
    """How far each point's value reaches in one direction. An expression that jumps within that is averaged."""

    vectors: Floats  # (count, 2)
    before: Floats  # (count,): the share of each vector that lies before its point

    @classmethod
    def along(cls, axis: int, before: Floats, after: Floats) -> "Reach":
        return cls(np.outer(before + after, np.arange(2) == axis), before / (before + after))

    @classmethod
    def centred(cls, vectors: Floats) -> "Reach":
        return cls(vectors, np.full(len(vectors), 0.5))


@dataclass(frozen=True)
class Given:
    """One expression at some points of the reference grid."""

    place: str  # in the spec, such as `walls.top.u`
    expression: Expression
    points: Floats  # (count, 2)
    targets: Ints  # the face, node, cell or segment at each point
    reaches: tuple[Reach, ...] = ()  # one on a surface, and two in the volume
    part: str = ""  # tells apart several that come from one place
    drives: bool = True  # False for a coefficient, which moves nothing by itself
    is_signed: bool = True  # False if it cannot be negative
    profile: Callable[[Floats], Floats] | None = None  # a factor for each point, from the grid's metric
    stands_for: str = ""  # the place whose input it is, if that is not its own

    @property
    def key(self) -> str:
        if self.stands_for:
            return self.stands_for
        return f"{self.place}.{self.part}" if self.part else self.place


def uniform(place: str, expression: Expression, part: str = "") -> Given:
    """A coefficient that is the same everywhere."""
    return Given(place, expression, np.zeros((1, 2)), np.zeros(1, dtype=np.int64), part=part, drives=False)


def over_cells(grid: "Grid", cells: Ints) -> tuple[Reach, ...]:
    halves = grid.cell_sizes[cells] / 2
    return tuple(Reach.along(axis, halves[:, axis], halves[:, axis]) for axis in range(2))


def around_faces(grid: "Grid", faces: Ints) -> tuple[Reach, ...]:
    """Each face's length, and from the centre behind it to the one ahead."""
    behind, ahead = (grid.cell_sizes[cells] / 2 * (cells >= 0)[:, None] for cells in grid.face_cells[:, faces])
    half_lengths, reaches = grid.face_lengths[faces] / 2, []
    for axis in range(2):
        is_across = grid.face_axes[faces] == axis
        before, after = (np.where(is_across, each[:, axis], half_lengths) for each in (behind, ahead))
        reaches.append(Reach.along(axis, before, after))
    return tuple(reaches)


def held_on(place: str, expression: Expression, grid: "Grid", segments: "Segments", chosen: Ints) -> Given:
    """A value that a surface holds: in the middle of the first half of each segment, and then in that of the second."""
    middles, quarter = segments.points[chosen], segments.vectors[chosen, ::-1] * [-0.25, 0.25]
    points = np.clip(np.vstack([middles - quarter, middles + quarter]), 0, [grid.width, grid.height])
    twice = np.tile(chosen, 2)
    return Given(place, expression, points, twice, along_segments(segments, twice, 0.5))


def along_segments(segments: "Segments", chosen: Ints, share: float = 1.0) -> tuple[Reach, ...]:
    return (Reach.centred(segments.vectors[chosen, ::-1] * [-share, share]),)
