"""What is known of how far a solution is from the true flow."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import PRESSURE_GROUP

COARSE_GRID = 0.05  # an error in velocity above this is a warning
GRID_ERROR, TYPICAL, LARGEST = _PARTS = range(3)  # of `GridSizes.packed`, for compiled code


@dataclass(slots=True)
class GridSizes:
    """What a comparison with the coarser grid shows, by group.

    `packed` is how models store it and kernels read it: along its last axis, each part in turn, and last the overshoot.
    It may have one leading axis, of frames or of parameter sets.
    """

    packed: Floats
    groups: tuple[str, ...]

    @classmethod
    def of(cls, groups: tuple[str, ...], error: Floats, typical: Floats, largest: Floats, overshoot: Floats) -> Self:
        """The first three are `(frames, groups)`."""
        return cls(np.column_stack([error, typical, largest, overshoot]), groups)

    @staticmethod
    def width(groups: tuple[str, ...]) -> int:
        return len(_PARTS) * len(groups) + 1

    def _part(self, part: int) -> dict[str, Any]:
        columns = self.packed.tolist() if self.packed.ndim == 1 else self.packed.T
        return dict(zip(self.groups, columns[part * len(self.groups) :], strict=False))

    @property
    def grid_error(self) -> dict[str, Any]:
        """The mean error, over the group's mean magnitude."""
        return self._part(GRID_ERROR)

    @property
    def typical(self) -> dict[str, Any]:
        """The difference between the grids at most points."""
        return self._part(TYPICAL)

    @property
    def largest(self) -> dict[str, Any]:
        """What a model's errors are relative to: the largest magnitude, or the span."""
        return self._part(LARGEST)

    @property
    def overshoot(self) -> Any:
        """How far T passes its bounds, as a share of their span."""
        return self.packed.T[-1]

    @property
    def held_to_accuracy(self) -> float:
        """The error that `flow.accuracy` bounds."""
        return float(max(error for group, error in self.grid_error.items() if group != PRESSURE_GROUP))

    def __getitem__(self, frames: Any) -> "GridSizes":
        return GridSizes(self.packed[frames], self.groups)

    def worst(self) -> "GridSizes":
        """Over the leading axis."""
        return GridSizes(self.packed.max(axis=0), self.groups)


class Trust(NamedTuple):
    sizes: GridSizes | None
    stable: bool | None
    # In time or in a sweep, where `sizes` are the worst of all frames: each frame's own, and its own error estimate.
    by_frame: tuple[GridSizes, Floats] | None = None
    is_marginal: bool = False  # a finer grid might decide otherwise on `stable`

    @classmethod
    def of_frames(cls, sizes: GridSizes, estimates: Floats) -> Self:
        return cls(sizes.worst(), None, (sizes, estimates))
