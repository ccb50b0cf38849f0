"""Training of a steady model: the greedy, a check of its errors, calibration of the estimate, and validation."""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.report import EXACT, Summary, Validation
from rocflow.solver.core.snapshots import Progress, Request, Snapshots, steady_states
from rocflow.solver.core.stored import Trained
from rocflow.solver.equations.collocable import Collocable
from rocflow.solver.errors import ConvergenceError, describe
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.flow.spec import Spec
from rocflow.solver.roc.basis import GrowingBasis
from rocflow.solver.roc.greedy import Greedy, Worst
from rocflow.solver.roc.norm import Norm
from rocflow.solver.roc.steady import checks
from rocflow.solver.roc.steady.assembly import Assembly
from rocflow.solver.roc.steady.gradient_basis import gradient_basis_arrays
from rocflow.solver.roc.steady.model import SteadyModel
from rocflow.solver.roc.steady.reduced import Known, Sampler, nearest, solve_sets
from rocflow.solver.threads import side_by_side

DEFAULT_CANDIDATES = 500
DEFAULT_MAX_BASIS = 250
_EXAMPLES = 4  # snapshots around which the leverage of rows is measured
_OTHER_FLOW = 0.05  # an error this large, far over the estimate, is no longer the same steady flow
_COLD_SOLVES = 16
_RUN = 4  # snapshots in a row that the model must predict well before the greedy pauses


class _Sweep:
    """The reduced solutions over the training set, each kept as the start of its next solve."""

    def __init__(
        self, spec: Spec, solver: Collocable, source: Snapshots, candidates: list[Values], progress: Progress
    ) -> None:
        self._solver, self._source, self._progress = solver, source, progress
        self.sampler = Sampler(spec, solver)
        self._space, self.candidates = ParameterSpace(spec.parameters), candidates
        self.coefficients: Floats = np.zeros((len(candidates), 0))
        self._states: dict[int, Floats] = {}
        self._sweeps = 0
        # A thin front escapes rows that were chosen without it. So the extremes come first, and always help to choose.
        corners = self._space.corners() if solver.scheme.is_limited else []
        corners = corners[:: max(1, len(corners) // _EXAMPLES)]
        self._corners = [k for k, each in enumerate(candidates) if each in corners]
        self.status = (0.0, "First snapshot")

    @property
    def solves(self) -> int:
        return len(self._states)

    def evaluate(self, basis: GrowingBasis, rows: Ints) -> Worst | None:
        self._progress(*self.status)
        self._sweeps += 1
        latest = list(self._states)[::-1][:_EXAMPLES]
        latest += [k for k in self._corners if k in self._states and k not in latest]
        self.sampler.measure(
            basis, Known([self.candidates[k] for k in latest], np.array([self._states[k] for k in latest]))
        )
        found = self._source.remember(f"sweep-{self._sweeps}", partial(self._solve_all, basis, rows))
        indicators, c = found[:, 0], found[:, 1:]
        self.coefficients = c
        k = next((k for k in self._corners if k not in self._states), int(indicators.argmax()))
        return Worst(self.candidates[k], None, indicators[k], basis.vectors @ c[k]) if indicators[k] >= 0 else None

    def _solve_all(self, basis: GrowingBasis, rows: Ints) -> Floats:
        """For each candidate: its indicator, which is negative if it has been chosen, and then its coefficients."""
        used = list(self._states)
        c = np.zeros((len(self.candidates), basis.size))
        c[:, : self.coefficients.shape[1]] = self.coefficients
        c[used[-1] if basis.size > 1 else slice(None)] = basis.project(self._states[used[-1]])
        system = self.sampler.rows(basis, basis.size, rows)
        indicators = solve_sets(self._solver, system, self.candidates, c, 1e-7)
        failed = np.flatnonzero(np.isinf(indicators))
        if len(failed):  # try again from the nearest snapshot
            sets = [self.candidates[k] for k in failed]
            retry = c[used][nearest(self._space, sets, [self.candidates[k] for k in used])]
            indicators[failed] = solve_sets(self._solver, system, sets, retry, 1e-7)
            c[failed] = retry
        indicators[used] = -1
        return np.column_stack([indicators, c])

    def snapshot(self, worst: Worst) -> Floats:
        # A guess from very few vectors can lead Newton's method to another branch.
        guess = worst.state[None] if self.coefficients.shape[1] >= 8 and np.isfinite(worst.indicator) else None
        state = steady_states(self._source, [worst.values], guess, lambda _: self._progress(*self.status))[0]
        self._states[self.candidates.index(worst.values)] = state
        return state

    def offer(self, values: Values, state: Floats) -> None:
        """Count a solution from outside the training set as chosen."""
        self.candidates.append(values)
        self.coefficients = np.pad(self.coefficients, ((0, 1), (0, 0)))
        self._states[len(self.candidates) - 1] = state


def train_steady(spec: Spec, solver: Collocable, source: Snapshots, progress: Progress) -> Trained:
    space, options, norm = ParameterSpace(spec.parameters), spec.training, Norm(solver, spec.middle)
    # Aim under the tolerance, for unseen points and for gradients. A digit costs far more past two parameters,
    # and where a limiter puts kinks into the way that the fields follow them.
    seed, target = options.seed, options.tolerance / (3 if space.dimension > 2 or spec.flow.bounded else 30)
    candidates, unseen = space.candidates(DEFAULT_CANDIDATES, seed), _validation_sets(space, seed)
    source.foresee([Request(values) for values in unseen[:_COLD_SOLVES]])
    sweep = _Sweep(spec, solver, source, candidates, progress.part(0, 0.45))
    # The paper starts at random. The draw is made in the middle of the box, whose flow sets the scales of the basis.
    start = space.from_unit(np.random.default_rng(seed).uniform(0.4, 0.6, space.dimension))
    first = Worst(candidates[nearest(space, [start], candidates)[0]], None, np.inf, np.zeros(0))
    greedy = Greedy(spec, norm, sweep, first, options.max_basis or DEFAULT_MAX_BASIS)
    recent: list[float] = []

    def predicts_well(worst: Worst, state: Floats) -> bool:
        recent.append(float(greedy.norm.relative_errors(worst.state, state).max()))
        error = max(recent[-_RUN:])
        share = max(greedy.basis.size / greedy.capacity, math.log(max(error, target)) / math.log(target / 2))
        sweep.status = (share, f"Basis vector {greedy.basis.size}, error {error:.1e}")
        return len(recent) >= _RUN and error <= target

    greedy.grow(predicts_well)

    sets = space.sample(24 * space.dimension, [seed, 1], edges=True)
    guesses = _reduced_states(sweep.sampler, greedy, sets, sweep.coefficients[nearest(space, sets, candidates)])
    check = Known(sets, steady_states(source, sets, guesses, progress.part(0.45, 0.6).saying("Checking the errors")))
    _close_gaps(greedy, sweep, check, target)

    assembly = Assembly(spec, greedy.basis, sweep.sampler, greedy.rows, check)
    arrays = assembly.arrays(progress.part(0.6, 0.66).saying("Assembling"))
    if space.dimension:
        sets = space.sample(max(16, 8 * space.dimension), [seed, 2], edges=True)
        calibration = _measure(
            SteadyModel(spec, solver, arrays), source, sets, progress.part(0.66, 0.72), "Calibrating", 0
        )
        arrays["checker.safety"] = _safety_factors(*calibration)
    model = SteadyModel(spec, solver, arrays)
    errors, estimates = _measure(model, source, unseen, progress.part(0.72, 0.83), "Validating", _COLD_SOLVES)
    _require_one_flow(space, unseen, errors, estimates, _split_at_onset(space, norm, check))
    validation = Validation.measure(norm.groups, errors, estimates, options.tolerance)
    if solver.moves:
        starts = partial(_states_of, model)
        arrays |= gradient_basis_arrays(spec, greedy.basis, check, starts, source, progress.part(0.83, 0.86))
    companion, grid_error = checks.companion(model, greedy.basis.size, source, progress.part(0.86, 0.93))
    onset, stability = checks.stability(model, source, progress.part(0.93, 0.97))

    progress(0.98, "Recording the history")
    sizes = [stage.n for stage in greedy.stages[:: -max(1, greedy.basis.size // 20)]]
    errors_at = side_by_side(lambda size: _check_errors(sweep.sampler, greedy, check, size).max(axis=0), sizes)
    curve = dict(zip(sizes, errors_at, strict=True))
    history = greedy.history(curve, greedy.basis.size)
    if len(arrays["rows"]) > len(greedy.rows):
        history.collocation["extra"] = solver.scheme.points(arrays["rows"][len(greedy.rows) :])
    summary = Summary(
        method=spec.method,
        basis_size=greedy.basis.size,
        collocation_points=len(arrays["rows"]),
        full_solves=sweep.solves + len(check.sets) + len(sets) + len(unseen),
        validation=validation,
        grid_error=grid_error,
        stability=stability,
    )
    return Trained(spec, arrays | companion | onset, summary, history)


def _validation_sets(space: ParameterSpace, seed: int) -> list[Values]:
    if not space.dimension:
        return [space.centre()]
    return space.sample(20, [seed, 3], edges=True) + space.sample(20, [seed, 4])


def _reduced_states(sampler: Sampler, greedy: Greedy, sets: list[Values], start: Floats) -> Floats:
    """Solutions with as many vectors as `start` has columns, and the points that the greedy had then; NaN if none."""
    size = start.shape[1]
    vectors, rows = greedy.basis.vectors[:, :size], sampler.rows(greedy.basis, size, greedy.rows_at(size))
    c = np.array(start, order="C")
    indicators = solve_sets(greedy.norm.solver, rows, sets, c, 1e-11)
    c[np.isinf(indicators)] = np.nan
    return c @ vectors.T


def _check_errors(sampler: Sampler, greedy: Greedy, check: Known, size: int) -> Floats:
    states = _reduced_states(sampler, greedy, check.sets, greedy.basis.project(check.states)[:, :size])
    return np.nan_to_num(greedy.norm.relative_errors(states, check.states, check.sets), nan=np.inf, posinf=np.inf)


def _close_gaps(greedy: Greedy, sweep: _Sweep, check: Known, target: float) -> None:
    """Grow the basis until the check points are within `target`.

    The training set is tried first. Where it has a gap, so that its snapshots are predicted far better than the worst
    check point, that point joins the basis. So it does if they add nothing, as a fluid at rest adds nothing to itself.
    """
    spare = len(check.sets) // 2
    while True:
        errors = _check_errors(sweep.sampler, greedy, check, greedy.basis.size)
        k = int(errors.max(axis=1).argmax())
        if errors.max() <= target or not greedy.can_grow:
            return
        size, seen = greedy.basis.size, [0.0]

        def twice(worst: Worst, state: Floats, seen: list[float] = seen) -> bool:
            seen.append(float(greedy.norm.relative_errors(worst.state, state).max()))
            return len(seen) > 2

        greedy.grow(twice)
        has_gap = max(seen) < 0.2 * errors.max() or greedy.basis.size == size
        if has_gap and spare and greedy.can_grow:
            spare -= 1
            values, start = check.sets[k], greedy.basis.project(check.states[k : k + 1])
            reduced = np.nan_to_num(_reduced_states(sweep.sampler, greedy, [values], start)[0])
            sweep.offer(values, check.states[k])
            greedy.extend(Worst(values, None, np.inf, reduced), check.states[k])
        if greedy.basis.size == size:
            return


def _states_of(model: SteadyModel, sets: list[Values]) -> Floats:
    """NaN where the model has none."""
    states = np.full((len(sets), model.solver.size), np.nan)
    for k, values in enumerate(sets):
        with suppress(ConvergenceError):
            states[k] = model.solve(values).states()[0]
    return states


def _measure(
    model: SteadyModel, source: Snapshots, sets: list[Values], progress: Progress, message: str, cold: int
) -> tuple[Floats, Floats]:
    """The model's true errors and its estimates of them, each `(sets, fields)`.

    The first full solves start `cold`, as a query's do, and so test that the model has followed the same steady flow.
    """
    norm = model.norm
    states, estimates = np.full((len(sets), model.solver.size), np.nan), np.zeros((len(sets), norm.count))
    for k, values in enumerate(sets):
        with suppress(ConvergenceError):
            solution = model.solve(values)
            states[k], estimates[k] = solution.states()[0], solution.error_estimate
    guesses = np.where(np.arange(len(sets))[:, None] < cold, np.nan, states)
    errors = norm.relative_errors(states, steady_states(source, sets, guesses, progress.saying(message)), sets)
    return np.where(np.isnan(errors), np.inf, errors), estimates


def _split_at_onset(space: ParameterSpace, norm: Norm, check: Known) -> str | None:
    """Advice for a buoyant flow that is at rest in part of the ranges."""
    rests = norm.variations(check.states)[:, 0] <= norm.least[0]
    if not norm.solver.flow.is_buoyant or rests.all() or not rests.any():
        return None
    units = np.array([*map(space.to_unit, check.sets)])
    gaps = np.where(rests[:, None] & ~rests, np.linalg.norm(units[:, None] - units, axis=2), np.inf)
    at_rest, moving = (describe(check.sets[k]) for k in np.unravel_index(gaps.argmin(), gaps.shape))
    return f"split the ranges where convection sets in, between {at_rest} and {moving}"


def _require_one_flow(
    space: ParameterSpace, sets: list[Values], errors: Floats, estimates: Floats, advice: str | None
) -> None:
    """Refuse a model that solves the equations well where the full solver finds another solution of them."""
    worst = errors.max(axis=1)
    lost = np.flatnonzero(np.isfinite(worst) & (worst > _OTHER_FLOW) & (worst > 30 * estimates.max(axis=1)))
    if not len(lost):
        return
    sides = []
    for name, interval in space.ranges.items():
        tried = np.array([values[name] for values in sets])
        below, above = tried[tried < tried[lost].min()], tried[tried > tried[lost].max()]
        sides += [(len(below), name, interval.min, below.max())] if len(below) else []
        sides += [(len(above), name, above.min(), interval.max)] if len(above) else []
    cure = "train {} from {:.4g} to {:.4g}".format(*max(sides)[1:]) if sides else "narrow the ranges"
    raise ConvergenceError(
        f"Several steady flows exist at {describe(sets[lost[0]])}, and one model cannot follow the one that a slow "
        f"start reaches over all the ranges; {advice or cure}."
    )


def _safety_factors(errors: Floats, estimates: Floats) -> Floats:
    """What the raw estimates are multiplied by: enough for most calibration points twice over, and near the worst."""
    counted = np.isfinite(errors) & (errors > EXACT)
    ratios = np.where(counted, errors / np.where(counted, estimates, 1), 1.0)
    return np.maximum(2.5, np.maximum(2 * np.quantile(ratios, 0.85, axis=0), 0.8 * ratios.max(axis=0)))
