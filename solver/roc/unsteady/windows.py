"""Local bases in time: POD of short segments, merged into windows, each with its own rows."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.equations.collocable import Collocable
from rocflow.solver.flow.spec import Spec
from rocflow.solver.roc.basis import principal_modes
from rocflow.solver.roc.norm import Norm, unit_near
from rocflow.solver.roc.points import jacobian_on, leverage, sample_rows
from rocflow.solver.roc.rows import collocate
from rocflow.solver.roc.unsteady.checks import Trajectory
from rocflow.solver.roc.unsteady.marching import Window

_SEGMENT = 12  # kept steps
_OVERLAP = 4  # kept steps before a segment that its basis also spans, to hold the march's history
_BATCH = 16  # trajectories in one POD
_MERGE_GROWTH = 1.15  # two neighbours merge if together they need at most this many times the vectors of the larger
_SMALL = 40  # or at most this many
_LARGE = 90  # and never more than this many, whose rows still fit a processor's cache
_CHEAP_ROWS = 360


@dataclass(frozen=True)
class Segment:
    """The kept steps `start..stop`, compressed."""

    start: int
    stop: int
    scales: Floats
    modes: Floats  # from `principal_modes`

    @property
    def span(self) -> slice:
        return slice(max(self.start - _OVERLAP, 0), self.stop)


def _local_scales(truth: Trajectory, span: slice) -> Floats:
    """A trajectory's scales, but for a pressure surge elsewhere in time, such as an impulsive inflow's."""
    speed, pressure, *others = truth.scales
    return truth.norm.scales(np.array([speed, min(pressure, max(truth.sizes[span, 1].max(), speed**2)), *others]))


def _moving(trajectories: list[Trajectory]) -> list[Trajectory]:
    return [truth for truth in trajectories if truth.sizes.any()]


def empty_segments(norm: Norm, trajectories: list[Trajectory]) -> list[Segment]:
    count = len(trajectories[0].steps)
    edges = np.linspace(0, count, max(1, round(count / _SEGMENT)) + 1).astype(int).tolist()
    segments = []
    for start, stop in itertools.pairwise(edges):
        scales = np.array(
            [_local_scales(truth, slice(start, stop)) for truth in _moving(trajectories)] or [np.ones(norm.count)]
        )
        # Snapshots are divided by their trajectory's speed. The other fields are weighed where they are weakest.
        ratios = np.quantile(scales / scales[:, :1], 0.1, axis=0)
        segments.append(Segment(start, stop, ratios * unit_near(scales[:, 0].max()), np.zeros((0, norm.solver.size))))
    return segments


def _tamed(truth: Trajectory, span: slice) -> Floats:
    """The states, with the impulse of a sudden start cut down to size, so that it does not drown the others."""
    return truth.states[span] * (truth.scales / truth.divisors(span)).min(axis=1, keepdims=True) ** 0.5


def absorb(segment: Segment, trajectories: list[Trajectory]) -> Floats:
    """The segment's modes, with these trajectories added."""
    modes, moving = segment.modes, _moving(trajectories)
    for k in range(0, len(moving), _BATCH):
        snapshots = [_tamed(truth, segment.span) / truth.scales[0] for truth in moving[k : k + _BATCH]]
        modes = principal_modes(moving[0].norm, np.vstack([modes, *snapshots]), segment.scales)
    return modes


def _orthonormal(norm: Norm, segment: Segment, count: int) -> tuple[Floats, Floats]:
    """The first `count` modes at unit length, as states and as features."""
    states = segment.modes[:count] if len(segment.modes) else norm.primitives.placeholder()[None]
    values = norm.features(states, segment.scales)
    lengths = np.linalg.norm(values, axis=1, keepdims=True)
    return states / lengths, values / lengths


def projection_errors(norm: Norm, segment: Segment, truths: list[Trajectory], most: int) -> Floats:
    """Rows of (basis size, the worst error with which that many modes can represent the `truths`)."""
    states, values = _orthonormal(norm, segment, most)
    sizes = np.unique(np.ceil(np.geomspace(min(8, len(states)), len(states), 32) - 1e-9).astype(int))
    span = slice(segment.start, segment.stop, max(1, min(3, len(truths) // 4), (segment.stop - segment.start) // 8))
    remainder = np.vstack([truth.states[span] for truth in truths])
    scales = np.vstack([np.maximum(_local_scales(truth, span), truth.sizes[span]) for truth in truths])
    c, worst = norm.features(remainder, segment.scales) @ values.T, []
    for low, high in itertools.pairwise([0, *sizes]):
        remainder -= c[:, low:high] @ states[low:high]
        worst.append((norm.magnitudes(remainder) / scales).max())
    return np.column_stack([sizes, worst])


def size_for(errors: Floats, goal: float) -> int:
    """From `projection_errors`: the fewest modes that reach `goal`, or that come close to the best there is."""
    return int(errors[np.argmax(errors[:, 1] <= max(goal, 1.2 * errors[:, 1].min())), 0])


def merge(norm: Norm, segments: list[Segment], measure: Callable[[Segment], Floats], goal: float) -> list[Segment]:
    """Join neighbours whose union needs few more vectors than the larger does. `measure` gives projection errors."""
    merged, largest = [segments[0]], size_for(measure(segments[0]), goal)
    for segment in segments[1:]:
        before, needed = merged[-1], size_for(measure(segment), goal)
        scales = np.minimum(before.scales, segment.scales)
        modes = principal_modes(norm, np.vstack([before.modes, segment.modes]), scales)
        union = Segment(before.start, segment.stop, scales, modes)
        errors, reached = measure(union), max(goal, *(1.2 * measure(part)[:, 1].min() for part in (before, segment)))
        allowed = min(max(_MERGE_GROWTH * max(largest, needed), _SMALL), _LARGE)
        if errors[:, 1].min() <= reached and size_for(errors, goal) <= allowed:
            merged[-1], largest = union, max(largest, needed)
        else:
            merged, largest = [*merged, segment], needed
    return merged


def build_windows(
    spec: Spec,
    segments: list[Segment],
    sizes: list[int],
    careful: bool,
    examples: list[Trajectory],
    tick: Callable[[], None],
) -> list[Window]:
    """A window for each segment, with rows drawn by their leverage around the `examples`. `careful` draws more."""
    steps, norm = examples[0].steps, examples[0].norm
    assert spec.flow.time is not None
    # Rows and coefficients are free of units, so that they fit single precision and the estimate's floors.
    acceleration = unit_near(segments[0].scales[0] / spec.flow.time.end)
    own_weights = norm.row_weights(np.median([truth.scales for truth in examples], axis=0)) / acceleration
    windows: list[Window] = []
    for segment, size in zip(segments, sizes, strict=True):
        tick()
        states, values = _orthonormal(norm, segment, size)
        basis = np.ascontiguousarray(states.T)
        shares = _shares(norm.solver, basis, own_weights, segment, examples)
        count = max(4 * len(states), min(7 * len(states), _CHEAP_ROWS) * careful) + 16
        rows, weights = sample_rows(shares, count, np.random.default_rng([spec.training.seed, segment.start]))
        before = norm.features(windows[-1].basis.T, segment.scales) if windows else values[:0]
        # No field can be much larger than the largest that training saw, everywhere at once.
        peak = max(truth.offset * (truth.sizes.max(axis=0) / segment.scales).max() for truth in examples)
        bound = 3 * peak * np.sqrt(values.shape[1])
        collocated = collocate(norm.solver.scheme, basis, rows, weights * own_weights[rows])
        windows.append(Window(basis, collocated, before @ values.T, int(steps[segment.stop - 1]), bound))
    return windows


def _shares(solver: Collocable, basis: Floats, weights: Floats, segment: Segment, examples: list[Trajectory]) -> Floats:
    time, places = solver.flow.time, np.linspace(segment.start, segment.stop - 1, 4).astype(int)
    assert time is not None

    def jacobian(case: tuple[Trajectory, int]) -> Floats:
        truth, k = case
        stride = max(truth.steps[k] - (truth.steps[k - 1] if k else 0), 1)
        scope = {**truth.values, "t": truth.steps[k] * time.step}
        return jacobian_on(solver, basis, weights, scope, truth.states[k : k + 1][0], 2 / (stride * time.step))

    return leverage(jacobian, zip(examples[:: max(1, len(examples) // 4)], places.tolist(), strict=False))
