"""Training a fitted model: spread some samples, add more where the fit is least sure, and validate it."""

from contextlib import suppress

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.discretisation import Discretisation
from rocflow.solver.core.fields import groups_of
from rocflow.solver.core.report import (
    Choice,
    EstimateRecord,
    FieldErrors,
    History,
    Stage,
    Summary,
    Validation,
)
from rocflow.solver.core.snapshots import Progress, Request, Snapshots
from rocflow.solver.core.stored import Trained
from rocflow.solver.core.trust import GridSizes
from rocflow.solver.errors import ConvergenceError, InvalidInputError
from rocflow.solver.fitted.assembly import assemble
from rocflow.solver.fitted.contents import judged_quantities
from rocflow.solver.fitted.design import Survey
from rocflow.solver.fitted.judged import BAR
from rocflow.solver.fitted.sample import Sample, read_sample
from rocflow.solver.fitted.timeline import kept_steps
from rocflow.solver.fitted.unsolved import Coverage, Failure
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.flow.spec import Spec
from rocflow.solver.post.onset import stability_report

_SOLVES_PER_PARAMETER = {"steady": 50, "unsteady": 24}  # by default, and as many again to start with
_MOST_SOLVES = 400  # by default. A query's cost grows with their square
_FIRST_PER_PARAMETER = 6
_BATCH = 8  # solves side by side. More keep more workers busy, and are chosen with less knowledge
_LAST_BATCH = 0.5  # of the tolerance: the latest samples must have been predicted this well
_VALIDATION = 16
_FEWEST = 3  # solved samples that a fit can be made of
_CANDIDATES = 512
_FAR_SIDE = 1.5  # a candidate that is this many times nearer to a failure than to a solved sample is not tried
_TRIES_PER_SOLVE = 4  # impossible geometry is refused quickly, so it counts only toward this looser bound
_MOST_WITH_FIELDS, _MOST_FIELD_BYTES = 160, 2.5e8  # the first samples keep their fields; a query reads all of those
_SAMPLING_SHARE = 0.9  # of the progress


def _steps(spec: Spec, solver: Discretisation) -> Ints | None:
    if spec.flow.time is None:
        return None
    jumps: Ints = np.zeros(0, dtype=np.int64)
    with suppress(InvalidInputError):  # the middle of the ranges may be impossible
        jumps = solver.jumps([spec.middle])
    return kept_steps(spec.flow.time.steps, spec.flow.cells[0] * spec.flow.cells[1], jumps)


class _Samples:
    """All that has been tried."""

    def __init__(self, spec: Spec, solver: Discretisation, source: Snapshots, progress: Progress) -> None:
        self._source, self._progress = source, progress
        self.space, self.steps = ParameterSpace(spec.parameters), _steps(spec, solver)
        each = _SOLVES_PER_PARAMETER["unsteady" if spec.flow.time else "steady"]
        self.budget = spec.training.max_solves or min(each * (self.space.dimension + 1), _MOST_SOLVES)
        self.solved: list[Sample] = []
        self.failures: list[Failure] = []
        self._field_bytes = 0

    @property
    def solves(self) -> int:
        return len(self.solved) + sum(not each.is_impossible for each in self.failures)

    @property
    def left(self) -> int:
        return min(self.budget - self.solves, _TRIES_PER_SOLVE * self.budget - len(self.solved) - len(self.failures))

    @property
    def coverage(self) -> Coverage:
        impossible = [each.values for each in self.failures if each.is_impossible]
        diverged = [each.values for each in self.failures if not each.is_impossible]
        return Coverage(*map(self.units, ([each.values for each in self.solved], impossible, diverged)))

    def units(self, sets: list[Values]) -> Floats:
        return np.reshape([*map(self.space.to_unit, sets)], (len(sets), self.space.dimension))

    def promising(self, sets: list[Values], margin: float) -> list[Values]:
        """Those that have not been tried, and are not among failures."""
        tried = [each.values for each in self.solved] + [each.values for each in self.failures]
        hopeless = self.coverage.is_unsolved(self.units(sets), margin)
        return [values for values, is_out in zip(sets, hopeless, strict=True) if not is_out and values not in tried]

    def add(self, sets: list[Values], message: str) -> list[Sample]:
        """Solve, and give those that have a solution."""
        before = len(self.solved)
        part = self._progress.part(self.solves / self.budget, (self.solves + len(sets)) / self.budget)
        results = self._source.fetch([Request(each, self.steps, kind="sample") for each in sets], part.saying(message))
        for values, result in zip(sets, results, strict=True):
            sample = read_sample(values, result[:])
            if isinstance(sample, Failure):
                self.failures.append(sample)
                continue
            self._field_bytes = max(self._field_bytes, sample.field_bytes)
            has_room = len(self.solved) < np.clip(_MOST_FIELD_BYTES // self._field_bytes, _FEWEST, _MOST_WITH_FIELDS)
            self.solved.append(sample if has_room else sample.without_fields())
        return self.solved[before:]


def _spread_out(samples: _Samples, seed: int, reserve: int) -> None:
    """Sobol points, until there are enough to fit."""
    space, drawn = samples.space, 0
    enough = max(min(_FIRST_PER_PARAMETER * space.dimension + 2, (samples.budget - reserve) * 2 // 3), _FEWEST)
    while (count := min(enough - len(samples.solved), samples.left - reserve)) > 0:
        samples.add(space.sample(count, [seed, 1], skip=drawn), "Solving the first samples")
        drawn += count
    if len(samples.solved) < _FEWEST:
        first = samples.failures[0]
        raise (InvalidInputError if first.is_impossible else ConvergenceError)(
            f"Only {len(samples.solved)} of {drawn} samples have a solution, which is too few to fit. {first.cause}"
        )


def _refine(spec: Spec, samples: _Samples, reserve: int, stages: list[Stage]) -> Survey:
    """Add samples until the fit seems good enough, or cannot improve, or only `reserve` solves are left."""
    space, tolerance, surprise = samples.space, spec.training.tolerance, np.inf
    while True:
        survey = Survey(spec, samples.steps, samples.solved)
        seed = [spec.training.seed, 2, len(stages)]
        candidates = samples.promising(space.corners() + space.sample(_CANDIDATES, seed, edges=True), _FAR_SIDE)
        if not candidates:
            return survey
        outlook = survey.look_over(candidates)
        stages.append(Stage(n=len(samples.solved), points=0, indicator=outlook.estimate))
        is_good = outlook.estimate <= tolerance and surprise <= _LAST_BATCH * tolerance
        is_done = is_good or (outlook.is_settled and surprise <= outlook.estimate)
        count = min(max(_BATCH, len(samples.solved) // _BATCH), samples.left - reserve)
        if is_done or count <= 0:
            return survey
        message = f"Adding to {len(samples.solved)} samples; the error is about {outlook.estimate:.1e}"
        if added := samples.add([candidates[k] for k in outlook.best(count)], message):
            surprise = float(survey.try_on(added)[0].max())


def _validation_samples(samples: _Samples, seed: int, count: int) -> list[Sample]:
    rng, added = np.random.default_rng([seed, 3, len(samples.solved)]), list[Sample]()
    while (missing := min(count - len(added), samples.left)) > 0:
        drawn = [*map(samples.space.from_unit, rng.random((_CANDIDATES, samples.space.dimension)))]
        added += samples.add((samples.promising(drawn, 1.0) or drawn)[:missing], "Validating")
    return added


def train_fitted(spec: Spec, solver: Discretisation, source: Snapshots, progress: Progress) -> Trained:
    """The validation samples join the fit, once they have been predicted without it."""
    samples, stages = _Samples(spec, solver, source, progress.part(0, _SAMPLING_SHARE)), list[Stage]()
    reserve, tolerance = min(_VALIDATION, samples.budget // 4), spec.training.tolerance
    _spread_out(samples, spec.training.seed, reserve)
    while True:
        survey = _refine(spec, samples, reserve, stages)
        if not (unseen := _validation_samples(samples, spec.training.seed, reserve)):
            raise ConvergenceError(f"No validation sample has a solution. {samples.failures[-1].cause}")
        errors, standard_errors = survey.try_on(unseen)
        is_surprise = errors.max() > max(tolerance, stages[-1].indicator or 0 if stages else 0)
        if not is_surprise or samples.left <= reserve:
            break

    progress(_SAMPLING_SHARE, "Fitting")
    arrays, trial = assemble(spec, samples.steps, samples.solved, len(unseen), samples.coverage)
    arrays |= {"scales": survey.scales.least, "is_wide": survey.scales.is_wide.astype(np.int64)}
    of_fields = Validation.measure(groups_of(spec.flow), trial.errors, trial.estimates, tolerance)
    judged = {
        "quantities": dict(zip(judged_quantities(spec).names, errors.max(axis=(0, 1)).tolist(), strict=True)),
        "meets_tolerance": bool(errors.max() <= tolerance),
        "estimate": of_fields.estimate | {"quantities": EstimateRecord.of(BAR * standard_errors, errors)},
    }
    sizes = arrays.get("sizes")
    summary = Summary(
        method="fitted",
        basis_size=len(samples.solved),
        collocation_points=0,
        full_solves=samples.solves,
        validation=of_fields.model_copy(update=judged),
        grid_error=None if sizes is None else FieldErrors.of_grid(GridSizes(sizes, groups_of(spec.flow))),
        stability=None
        if spec.flow.time
        else stability_report(samples.space, samples.coverage.solved, arrays["growth"]),
        unsolved=samples.coverage.report(samples.space, samples.failures),
    )
    chosen = [Choice(parameters=each.values) for each in samples.solved]
    return Trained(spec, arrays, summary, History(history=stages, chosen=chosen, collocation={}))
