"""The sides of the box. `SIDES`, `AXES`, `VELOCITIES` and `WALLS` are those of two dimensions."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Side:
    name: str
    axis: int  # that of its normal: 0 for x, 1 for y, 2 for z
    outward: int  # the sign of its outward normal

    @property
    def number(self) -> int:
        """Its place in a flow's `sides`, and among the surfaces."""
        return 2 * self.axis + self.is_far

    @property
    def is_far(self) -> bool:
        """From the origin."""
        return self.outward > 0

    @property
    def along(self) -> int:
        """The axis that it runs along, in two dimensions."""
        return 1 - self.axis

    @property
    def opposite(self) -> "Side":
        return sides_across(self.axis)[not self.is_far]

    @property
    def neighbours(self) -> "tuple[Side, Side]":
        """The sides that it meets at its low end and at its high end."""
        return sides_across(self.along)

    @property
    def inward_normal(self) -> np.ndarray:
        return np.where(np.arange(2) == self.axis, -self.outward, 0)

    @property
    def place(self) -> str:
        """In the spec."""
        return f"walls.{self.name}"

    @property
    def tangential_place(self) -> str:
        return f"{self.place}.{VELOCITIES[self.along]}"

    def position(self, size: tuple[float, ...] | np.ndarray) -> float:
        """Its coordinate on its own axis, in a box of this size."""
        return float(size[self.axis]) if self.is_far else 0.0

    def edge_of(self, lattice: np.ndarray) -> np.ndarray:
        """A view of the outermost line of values `(y, x)` on this side."""
        end = -1 if self.is_far else 0
        return np.asarray(lattice[:, end] if self.axis == 0 else lattice[end])


AXES, VELOCITIES = ("x", "y"), ("u", "v")
LEFT, RIGHT, BOTTOM, TOP = SIDES = Side("left", 0, -1), Side("right", 0, 1), Side("bottom", 1, -1), Side("top", 1, 1)
SIDE_NAMES = tuple(side.name for side in SIDES)
BACK, FRONT = Side("back", 2, -1), Side("front", 2, 1)
ALL_AXES, ALL_VELOCITIES, ALL_SIDES = (*AXES, "z"), (*VELOCITIES, "w"), (*SIDES, BACK, FRONT)


def dimension_of(size: object) -> int:
    """Of a size that may not be valid."""
    return 3 if isinstance(size, list | tuple) and len(size) == 3 else 2


def sides_across(axis: int) -> tuple[Side, Side]:
    """The near and the far side that end this axis."""
    return ALL_SIDES[2 * axis], ALL_SIDES[2 * axis + 1]


WALLS = len(SIDES)  # surfaces are numbered left, right, bottom, top, the solids, and then the patches
