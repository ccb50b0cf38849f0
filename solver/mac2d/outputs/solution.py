"""The one result type of the reduced and the full solvers."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol, cast

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.trust import Trust
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import Values, sets_of
from rocflow.solver.flow.sides import Side
from rocflow.solver.grid.grid import Grid
from rocflow.solver.grid.motion import Pose
from rocflow.solver.kernels import compiled_sums, sparing
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.layout.patch import Patch, Scope
from rocflow.solver.memo import Memo

_CACHE_BYTES = 8e6  # combining a larger basis is bound by memory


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

    def __init__(self, layout: Layout, vectors: Floats) -> None:
        super().__init__()
        self.layout, self.vectors = layout, vectors  # (state size, n)
        self.heavy = vectors.shape[1]  # the later vectors may be combined in single precision
        self.shortcuts: dict[str, Shortcut] = {}  # by the key of their reading

    def combine(self, coefficients: Floats) -> Floats:
        if sparing():
            return self.vectors @ coefficients
        if self.layout.plain and self.heavy < 0.7 * len(coefficients) and self.vectors.nbytes > _CACHE_BYTES:
            heavy, light = self.shared(_in_two_precisions)
            state: Floats = coefficients[: self.heavy] @ heavy
            state += coefficients[self.heavy :].astype(np.float32) @ light
            return state
        return _combine(self.vectors, coefficients)


def _in_two_precisions(basis: Basis) -> tuple[Floats, Floats]:
    heavy, light = np.split(basis.vectors.T, [basis.heavy])
    return np.ascontiguousarray(heavy), np.ascontiguousarray(light, np.float32)


class Placed(Protocol):
    """A flow on its grid at some parameters, whether or not it has a state."""

    @property
    def values(self) -> Values: ...
    @property
    def layout(self) -> Layout: ...
    @property
    def pose(self) -> Pose: ...


class Part(NamedTuple):
    """Some frames of a solution, as combinations of a few states."""

    basis: Basis
    coefficients: Floats  # (frames in this part, n)
    frames: Ints | slice


@dataclass(slots=True)
class Solution:
    """Frames of one flow. No field is built until an output needs it."""

    layout: Layout
    pose: Pose
    values: Values
    times: Floats | None  # None for a steady flow, which has one frame
    parts: list[Part]
    error_estimate: tuple[float, ...] | None = None  # for each of GROUPS
    trust: Trust | None = None
    companion: "Solution | None" = None  # the same frames on the coarser grid
    measure_errors: Floats | None = None  # of a reduced model, in the measures that its statistics read
    _diffusion: tuple[float, float] | None = field(default=None, init=False)

    @classmethod
    def of_states(cls, layout: Layout, values: Values, times: Floats | None, states: Floats) -> "Solution":
        one = np.ones((1, 1))
        parts = [Part(Basis(layout, state.reshape(-1, 1)), one, slice(k, k + 1)) for k, state in enumerate(states)]
        return cls(layout, layout.motion.pose(values), values, times, parts)

    @property
    def flow(self) -> Flow:
        return self.layout.flow

    @property
    def grid(self) -> Grid:
        """At these parameters."""
        return self.layout.domain.grid_at(self.pose)

    @property
    def diffusion(self) -> tuple[float, float]:
        """The viscosity and the diffusivity, as `Flow.diffusion` gives them."""
        self._diffusion = self._diffusion or self.flow.diffusion(self.values)
        return self._diffusion

    @property
    def frame_count(self) -> int:
        return 1 if self.times is None else len(self.times)

    def scope(self, repeats: int = 1) -> Mapping[str, Any]:
        """The parameters, for an expression of a value in each frame. The frames may be repeated."""
        return self.values

    def split(self, count: int) -> tuple["Solution", "Solution"]:
        """Its first frames, and the others. Both keep the error estimate of all."""
        return self._some(slice(0, count)), self._some(slice(count, self.frame_count))

    def _some(self, span: slice) -> "Solution":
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
        states = np.empty((self.frame_count, self.layout.size))
        for basis, c, frames in self.parts:
            states[frames] = basis.combine(c[0]) if len(c) == 1 else c @ basis.vectors.T
        return states

    def given(self, evaluate: Callable[[Scope], Any], count: int) -> Floats:
        """Values from the spec's expressions, `(frames, count)`. Like the fields, they are linear between steps."""
        values, time = np.zeros((self.frame_count, count)), self.flow.time
        if self.times is None or time is None:
            return values + evaluate(self.values)
        after, weight = time.bracket(self.times)
        first = int(self.flow.initial is None)  # a flow that starts from rest has none at step 0
        for steps, share in ((after, 1 - weight), (after - 1, weight)):
            t = np.maximum(steps, first)[:, None] * time.step
            values += (share * (steps >= first))[:, None] * evaluate({**self.values, "t": t})
        return values

    def wall(self, side: Side, along: Floats) -> Floats:
        """A wall's tangential velocity in a plain flow, `(frames, positions)`."""
        grid, given = self.layout.grid, self.layout.inputs.get(side.tangential_place)
        if given is None:
            return np.zeros((self.frame_count, len(along)))
        across = side.position((grid.width, grid.height))
        point: tuple[Any, Any] = (along, across) if side.axis else (across, along)
        return self.given(Patch(given.place, given.expression, *point).evaluate, len(along))


class Sweep(Solution):
    """A frame for each of many parameter sets of a steady flow. Its `values` are columns `(sets, 1)`."""

    diffusions: Floats  # (sets, 2)

    @classmethod
    def of(cls, basis: Basis, c: Floats, columns: Any, pose: Pose, diffusions: Floats) -> "Sweep":
        sweep = cls(basis.layout, pose, columns, None, [Part(basis, c, slice(None))])
        sweep.diffusions = diffusions
        return sweep

    @property
    def frame_count(self) -> int:
        return len(self.diffusions)

    @property
    def columns(self) -> dict[str, Floats]:
        return cast(dict[str, Floats], self.values)

    def scope(self, repeats: int = 1) -> Mapping[str, Any]:
        return {name: np.tile(column[:, 0], repeats) for name, column in self.columns.items()}

    def each(self, rows: Ints | None = None) -> Iterator[Solution]:
        """Of some sets, or of all."""
        basis, c, frames = self.parts[0]
        rows = np.arange(len(c)) if rows is None else rows
        sets = sets_of({name: column[rows] for name, column in self.columns.items()}, len(rows))
        for k, values in zip(rows.tolist(), sets, strict=True):
            pose = Pose(self.pose.placings[k], self.pose.metric[k]) if self.pose.is_many else self.pose
            yield Solution(self.layout, pose, values, None, [Part(basis, c[k : k + 1], frames)])
