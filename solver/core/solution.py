"""Frames of a flow, as combinations of a few states. What a state holds is its solver's business."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, NamedTuple, Self, TypeVar, cast

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.trust import Trust
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import Values, sets_of
from rocflow.solver.kernels import compiled_sums, sparing
from rocflow.solver.memo import Memo

STILL = np.ones(1)  # the metric of a grid that does not move


class Pose(NamedTuple):
    """The geometry at one parameter set. That of many on a moving grid has a leading axis in both parts."""

    placings: Floats
    metric: Floats

    @property
    def is_many(self) -> bool:
        return self.metric.ndim > 1

    def stacked(self) -> "Pose":
        """With the leading axis, even if one pose serves all."""
        return self if self.is_many else Pose(self.placings[None], self.metric[None])


@compiled_sums
def _combine(basis: Floats, coefficients: Floats) -> Floats:
    """`basis @ coefficients`. On such short rows, OpenBLAS takes four times as long."""
    state = np.empty(len(basis))
    for i in range(len(basis)):
        row, total = basis[i], 0.0
        for j in range(len(coefficients)):
            total += row[j] * coefficients[j]
        state[i] = total
    return state


class Shortcut(NamedTuple):
    """The few stations of a place from which a reduced model gets one reading, and their sizes in an integral."""

    stations: Ints
    sizes: Floats
    points: Floats  # where they lay in training, so that a release which numbers them otherwise reads all instead


class Basis(Memo):
    """Some states, and the outputs' rows applied to them. A model keeps these, so its queries skip that work."""

    def __init__(self, vectors: Floats) -> None:
        super().__init__()
        self.vectors = vectors  # (state size, n)
        self.heavy = vectors.shape[1]  # the later vectors may be combined in single precision
        self.shortcuts: dict[str, Shortcut] = {}  # by the key of their reading

    def combine(self, coefficients: Floats) -> Floats:
        return self.vectors @ coefficients if sparing() else _combine(self.vectors, coefficients)


OwnBasis = TypeVar("OwnBasis", bound=Basis)


class Part(NamedTuple, Generic[OwnBasis]):
    """Some frames of a solution, as combinations of a few states."""

    basis: OwnBasis
    coefficients: Floats  # (frames in this part, n)
    frames: Ints | slice


@dataclass
class States(Generic[OwnBasis]):
    """No field is built until an output needs it.

    A steady flow has one frame. A *sweep* has one for each of many parameter sets: its `values` are columns
    `(sets, 1)`, and it has their `diffusions` `(sets, 2)`.
    """

    flow: Flow
    pose: Pose
    values: Values
    times: Floats | None  # None for a steady flow
    parts: list[Part[OwnBasis]]
    diffusions: Floats | None = None
    error_estimate: tuple[float, ...] | None = None  # for each group
    trust: Trust | None = None
    companion: Self | None = None  # the same frames on the coarser grid
    measure_errors: Floats | None = None  # of a reduced model, in the measures that its statistics read
    _diffusion: tuple[float, float] | None = field(default=None, init=False)

    @property
    def is_sweep(self) -> bool:
        return self.diffusions is not None

    @property
    def frame_count(self) -> int:
        if self.diffusions is not None:
            return len(self.diffusions)
        return 1 if self.times is None else len(self.times)

    @property
    def box(self) -> list[float]:
        """The length of each side, unless they differ over a sweep."""
        return list(self.pose.placings[-1, : self.flow.dimension].tolist())

    @property
    def columns(self) -> dict[str, Floats]:
        """Of a sweep."""
        return cast(dict[str, Floats], self.values)

    def scope(self, repeats: int = 1) -> Mapping[str, Any]:
        """The parameters, for an expression of a value in each frame. The frames may be repeated."""
        if self.diffusions is None:
            return self.values
        return {name: np.tile(column[:, 0], repeats) for name, column in self.columns.items()}

    def each(self, rows: Ints | None = None) -> Iterator[Self]:
        """Some sets of a sweep, or all."""
        basis, c, frames = self.parts[0]
        rows = np.arange(len(c)) if rows is None else rows
        sets = sets_of({name: column[rows] for name, column in self.columns.items()}, len(rows))
        for k, values in zip(rows.tolist(), sets, strict=True):
            pose = Pose(self.pose.placings[k], self.pose.metric[k]) if self.pose.is_many else self.pose
            parts = [Part(basis, c[k : k + 1], frames)]
            yield replace(self, pose=pose, values=values, parts=parts, diffusions=None, trust=None, companion=None)

    @property
    def diffusion(self) -> tuple[float, float]:
        """The viscosity and the diffusivity, as `Flow.diffusion` gives them."""
        self._diffusion = self._diffusion or self.flow.diffusion(self.values)
        return self._diffusion

    def split(self, count: int) -> tuple[Self, Self]:
        """Its first frames, and the others. Both keep the error estimate of all."""
        return self._some(slice(0, count)), self._some(slice(count, self.frame_count))

    def _some(self, span: slice) -> Self:
        assert self.times is not None
        parts, trust = [], self.trust
        for basis, coefficients, frames in self.parts:
            index = np.arange(self.frame_count)[frames]
            if (chosen := (span.start <= index) & (index < span.stop)).any():
                parts.append(Part(basis, coefficients[chosen], index[chosen] - span.start))
        if trust and trust.by_frame:
            sizes, errors = trust.by_frame[0][span], trust.by_frame[1][span]
            trust = Trust.of_frames(sizes, errors)
        companion = self.companion and self.companion._some(span)
        return replace(self, times=self.times[span], parts=parts, trust=trust, companion=companion)

    def states(self) -> Floats:
        """Every frame's state, `(frames, state size)`."""
        if self.times is None:
            return self.parts[0].basis.combine(self.parts[0].coefficients[0])[None]
        states = np.empty((self.frame_count, len(self.parts[0].basis.vectors)))
        for basis, c, frames in self.parts:
            states[frames] = basis.combine(c[0]) if len(c) == 1 else c @ basis.vectors.T
        return states
