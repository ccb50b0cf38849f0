"""The `windowed` method: local bases in time and long steps, all sized from the tolerance."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.report import Choice, History
from rocflow.solver.core.snapshots import Progress, Snapshots, States
from rocflow.solver.core.stored import Trained
from rocflow.solver.equations.collocable import Collocable
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.flow.spec import Spec
from rocflow.solver.roc.norm import Norm
from rocflow.solver.roc.unsteady import windows
from rocflow.solver.roc.unsteady.checks import Trajectory, error_curve, fetch_trajectories, march_errors
from rocflow.solver.roc.unsteady.finish import finish, held_out_count
from rocflow.solver.roc.unsteady.marching import Marcher
from rocflow.solver.roc.unsteady.online import CORRECTION, HISTORY, SIZE
from rocflow.solver.roc.unsteady.opening import Openings
from rocflow.solver.roc.unsteady.timeline import kept_steps, place_nodes
from rocflow.solver.roc.unsteady.windows import Segment

DEFAULT_MAX_BASIS = 250
_KEPT_STEPS = 120  # about; and twice that with solids, whose wakes oscillate
_ROUNDS = 4  # of adding trajectories
_TRIES = 4  # of refining the steps or the bases, in one round
_MOST_NODES = 5000
# A first attempt that misses by this factor is taken for a flow that amplifies small errors, as a wake does. Long steps
# then shift its phase, and save little, because a short step converges in one iteration.
_AMPLIFIED = 8
_EVERY_STEP = 0.0  # as a step's error
# The tolerance over the held-out error that is aimed for. Drift in phase varies little between neighbouring parameters.
_MARGIN, _WAKE_MARGIN = 3.3, 1.25
_NEARBY = 0.01  # of the range of Re
_SLOPE_WEIGHT = 0.5  # of a derivative over that range, beside a snapshot


@dataclass(frozen=True)
class _Attempt:
    marcher: Marcher
    errors: Floats  # (kept steps, fields): the worst of each
    goals: list[float]  # for the projection error of each window's basis
    step_error: float  # for each long step's correction

    @property
    def error(self) -> float:
        return float(self.errors.max())


@dataclass(frozen=True)
class _Slope:
    """A trajectory's derivative by Re. At the ends of the range, snapshots alone leave gradients poorly fixed."""

    at: States
    nearby: States

    def __getitem__(self, steps: slice) -> Floats:
        return (self.at[steps] - self.nearby[steps]) * (_SLOPE_WEIGHT / _NEARBY)


def _beside_corners(space: ParameterSpace) -> list[Values]:
    """Each corner, with Re moved a little inwards. There are none if Re is fixed, or past two parameters."""
    if "Re" not in space.ranges or space.dimension > 2:
        return []
    return [
        corner | {"Re": space.from_unit(np.abs(space.to_unit(corner) - _NEARBY))["Re"]} for corner in space.corners()
    ]


def train_windowed(spec: Spec, solver: Collocable, source: Snapshots, progress: Progress) -> Trained:
    assert spec.flow.time is not None
    space, norm, seed = ParameterSpace(spec.parameters), Norm(solver, spec.middle), spec.training.seed
    steps = kept_steps(spec, solver, 0.08, _KEPT_STEPS * (2 if spec.flow.solids else 1))
    openings = Openings(spec, source, progress.part(0, 0).saying("Solving initial states"))
    corners = space.corners()[:: 1 if space.dimension <= 4 else 3]
    count = (0, 12, 52)[space.dimension] if space.dimension <= 2 else 24 * space.dimension

    def fetch(sets: list[Values], part: Progress) -> list[Trajectory]:
        return fetch_trajectories(source, norm, sets, steps, part.saying(f"Solving {len(sets)} trajectories"))

    if space.dimension:
        sets = corners + space.sample(count, [seed, 0], edges=True)
        checks = space.sample(held_out_count(space.dimension), [seed, 1], edges=True)
        solved = fetch(sets + checks + _beside_corners(space), progress.part(0, 0.55))
        first, second = len(sets), len(sets) + len(checks)
        training, held_out, nearby = solved[:first], solved[first:second], solved[second:]
    else:
        training = held_out = fetch(corners, progress.part(0, 0.55))
        nearby = []

    slopes = [replace(a, states=_Slope(a.states, b.states)) for a, b in zip(training, nearby, strict=False)]
    segments, new = windows.empty_segments(norm, training), training + slopes
    best: _Attempt | None = None
    for k in range(_ROUNDS):
        part = progress.part(0.85 - 0.3 / 2**k, 0.85 - 0.15 / 2**k)
        for index, segment in enumerate(segments):
            part(0.3 * index / len(segments), "Compressing the snapshots")
            modes = source.remember(f"modes-{k}-{index}", partial(windows.absorb, segment, new))
            segments[index] = replace(segment, modes=modes)
        builder = _Builder(spec, source, f"round{k}", training[: len(corners)], held_out, openings, part.part(0.3, 0.6))
        attempt, starved = builder.build(segments)
        improved = best is None or attempt.error < 0.8 * best.error
        best = attempt if best is None or attempt.error < best.error else best
        if best.error <= builder.target or not (starved and improved and space.dimension) or k == _ROUNDS - 1:
            break
        more = max(8, len(training) // 2)
        new = fetch(space.sample(more, [seed, 0], edges=True, skip=len(training) - len(corners)), part.part(0.6, 1))
        training = training + new
    assert best is not None
    del segments, segment, modes, attempt  # they can hold more memory than the model

    points = [point for k, each in enumerate(best.marcher.windows) for point in solver.scheme.points(each.rows.rows, k)]
    chosen = [Choice(parameters=truth.values) for truth in training]
    stages = error_curve(best.marcher, held_out[:4], partial(progress, 0.85, "Recording the history"))
    history = History(history=stages, chosen=chosen, collocation={"leverage": points})
    solves = len(training) + len(nearby) + len(held_out) * bool(space.dimension)
    return finish(spec, best.marcher, held_out, history, solves, source, progress.part(0.85, 1))


class _Builder:
    """Finds windows, sizes and steps that meet the tolerance on the held-out trajectories and the corners."""

    def __init__(
        self,
        spec: Spec,
        source: Snapshots,
        key: str,
        corners: list[Trajectory],
        held_out: list[Trajectory],
        openings: Openings,
        progress: Progress,
    ) -> None:
        self._spec, self._source, self._key, self._progress = spec, source, key, progress
        self._truths = corners + held_out if corners != held_out else corners
        self._norm, self._steps, self._openings = held_out[0].norm, held_out[0].steps, openings
        self._most = spec.training.max_basis or DEFAULT_MAX_BASIS
        self._projections: dict[tuple[int, int], Floats] = {}
        self.target = spec.training.tolerance / _MARGIN
        self._attempts = 0

    def build(self, segments: list[Segment]) -> tuple[_Attempt, bool]:
        """The best attempt, and whether more trajectories could improve on it."""
        goal = self.target / 3  # a march strays a few times further than the best fit
        merged = windows.merge(self._norm, segments, self._projection_errors, goal)
        best = self._attempt(merged, [goal] * len(merged), self.target / 2)
        if best.error > _AMPLIFIED * self.target:
            finer = windows.merge(self._norm, segments, self._projection_errors, goal / 4)
            careful = self._attempt(finer, [goal / 4] * len(finer), _EVERY_STEP)
            if careful.error < 0.25 * best.error:
                merged, best, goal = finer, careful, goal / 4
                self.target = self._spec.training.tolerance / _WAKE_MARGIN
        refine_steps, failures = False, 0
        for _ in range(_TRIES):
            if best.error <= self.target or failures == (2 if best.step_error else 1):  # no kind of refinement helps
                break
            if best.step_error == _EVERY_STEP:  # the error starts in windows where it is still small
                attempt = self._attempt(merged, [each / 2 for each in best.goals], _EVERY_STEP)
            elif refine_steps:
                attempt = self._attempt(merged, best.goals, best.step_error / 6)
            else:
                attempt = self._attempt(merged, self._tightened(merged, best), best.step_error)
            if not attempt.error < 0.5 * best.error:
                refine_steps = not refine_steps
            helped = attempt.error < 0.8 * best.error or np.isinf(best.error) or attempt.error <= self.target
            best, failures = (attempt, 0) if helped else (best, failures + 1)
        limits = [self._projection_errors(segment) for segment in merged]
        return best, any(each[:, 1].min() > goal / 2 and each[-1, 0] < self._most for each in limits)

    def _tick(self, message: str) -> None:
        self._progress(1 - 0.5 / (1 + self._attempts), message)

    def _projection_errors(self, segment: Segment) -> Floats:
        self._tick("Choosing the windows")
        span = (segment.start, segment.stop)
        if span not in self._projections:
            compute = partial(windows.projection_errors, self._norm, segment, self._truths, self._most)
            self._projections[span] = self._source.remember(f"{self._key}-projection-{span[0]}-{span[1]}", compute)
        return self._projections[span]

    def _tightened(self, segments: list[Segment], attempt: _Attempt) -> list[float]:
        """Lower the goals of the windows that miss the target, and of those that hand them much of their error."""
        goals, handed_on = list(attempt.goals), False
        for k, segment in reversed(list(enumerate(segments))):
            errors = attempt.errors[segment.start : segment.stop]
            misses = errors.max() > self.target or handed_on
            goals[k] /= 2.5 if misses else 1
            handed_on = misses and attempt.errors[max(segment.start - 1, 0)].max() > 0.7 * self.target
        return goals

    def _attempt(self, segments: list[Segment], goals: list[float], step_error: float) -> _Attempt:
        sizes = [
            windows.size_for(self._projection_errors(each), goal) for each, goal in zip(segments, goals, strict=True)
        ]
        built = windows.build_windows(
            self._spec,
            segments,
            sizes,
            step_error == _EVERY_STEP,
            self._truths,
            partial(self._tick, "Choosing the rows"),
        )
        offset = max(truth.offset for truth in self._truths)
        key, tolerance = f"{self._key}-{self._attempts}", min(self._spec.training.tolerance / 20, 1e-4) / offset
        opening = self._openings.fit(self._norm, built[0].basis, segments[0].scales)
        marching = partial(Marcher, self._norm.solver, windows=built, tolerance=tolerance, opening=opening)
        nodes = self._source.remember(f"{key}-nodes", lambda: self._choose_nodes(marching, step_error) * 1.0)
        marcher = marching(nodes.astype(np.int64))

        def worst() -> Floats:
            errors = np.zeros((len(self._steps), self._norm.count))
            for truth in self._truths:
                self._tick("Checking the errors")
                errors = np.maximum(errors, march_errors(marcher, truth))
            return errors

        errors = self._source.remember(f"{key}-errors", worst)
        self._attempts += 1
        return _Attempt(marcher, errors, goals, step_error)

    def _choose_nodes(self, marching: Callable[[Ints], Marcher], step_error: float) -> Ints:
        """Space the nodes so that each step corrects its first guess by about `step_error`, for every parameter."""
        kept, total = self._steps[self._steps > 0], int(self._steps[-1])
        if step_error == _EVERY_STEP:
            return place_nodes(total, kept, np.full(len(kept), math.ceil(total / _MOST_NODES)))
        spacing = np.diff(kept, prepend=0)
        nodes = place_nodes(total, kept, spacing / 2)
        for _ in range(4):
            marcher, strides = marching(nodes), np.diff(nodes)
            corrections = np.zeros(len(nodes))
            for truth in self._truths[:8]:
                self._tick("Choosing the steps")
                marched = marcher.march(truth.values, len(nodes) - 1, smooth=True)
                relative = marched.signals[:, CORRECTION] / max(marched.signals[:, SIZE].max(), 1e-300)
                relative[marched.reached + 1 :] = 30 * step_error
                corrections = np.maximum(corrections, relative)
            wanted = strides * np.clip((step_error / (corrections[1:] + 1e-300)) ** (1 / HISTORY), 0.3, 2)
            # After a change of basis, the correction measures the change and not the step.
            sound = np.ones(len(strides), dtype=bool)
            for edge in marcher.edges[1:-1]:
                sound[edge - 1 : edge - 1 + HISTORY] = False
            wanted = np.interp(nodes[1:], nodes[1:][sound], wanted[sound])
            # A window's basis spans only a few kept steps of history, which limits the stride.
            wanted = np.minimum(wanted, 1.5 * np.interp(nodes[1:], kept, spacing))
            wanted *= max(1.0, float(np.sum(strides / np.maximum(wanted, 1))) / _MOST_NODES)
            nodes = place_nodes(total, nodes[1:], wanted)
        return nodes
