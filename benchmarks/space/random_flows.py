"""Random 3-D flows on the grids that rocflow chooses: their errors, their bars, and whether they converge."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache

import numpy as np

from benchmarks.bar_constants import Search, Tables, refitted
from benchmarks.harness import Bench, Row
from benchmarks.random_flows.bars import coverage_row
from benchmarks.random_flows.changes import in_its_units
from benchmarks.space.answers import Answer, Solves
from benchmarks.space.families import FAMILIES, draw
from benchmarks.space.scores import errors_and_bars, relative_errors
from benchmarks.space.truth import Truth, truth_of
from rocflow.solver.arrays import Floats
from rocflow.solver.errors import ConvergenceError, InvalidInputError
from rocflow.solver.full import solve_full
from rocflow.solver.grid.ladder import FIRST_RUNG, Ladder, Room
from rocflow.solver.mac3d.bar_constants import SHARP, SMOOTH

FITTED_ON, HELD_OUT = range(2), range(200, 203)
SHIPPED = Tables(SMOOTH, SHARP)
SEARCH = Search(coverage=0.975, of_totals=10, most_factor=16, iterations=30)  # totals are 1% of the numbers
_MOST_ERROR, _LEAST_COVERAGE, _LOOSEST = 0.03, 0.97, 5.0


class SpaceTrial:
    def __init__(self, family: str, solves: Solves, truth: Truth) -> None:
        self.family, self.answer, self.truth = family, Answer(solves), truth

    def judged(self, tables: Tables) -> dict[str, Floats]:
        return errors_and_bars(self.answer, self.truth, tables.sharp if self.answer.is_sharp else tables.smooth)


@cache
def _trial(family: str, seed: int) -> SpaceTrial:
    case = draw(family, seed)
    truth = truth_of(case.flow)
    return SpaceTrial(family, Solves.of(case, truth.points), truth)


def _trials(seeds: range) -> list[SpaceTrial]:
    return [_trial(family, seed) for family in FAMILIES for seed in seeds]


def error_rows(trials: list[SpaceTrial]) -> Iterator[Row]:
    found, of_reference = defaultdict(list), defaultdict(list)
    for trial in trials:
        for kind, error in relative_errors(trial.answer.values, trial.truth.values).items():
            found[kind].append(error)
        for kind, error in relative_errors(trial.truth.rougher, trial.truth.values).items():
            of_reference[kind].append(error)
    for kind, errors in found.items():
        beyond = sum(not each <= _MOST_ERROR for each in errors)
        result = f"median {np.median(errors):.2%}, worst {max(errors):.2%}; {beyond} beyond the target"
        yield Row(f"Error in {kind}, of {len(errors)} flows", result, f"≤ {_MOST_ERROR:.0%}", not beyond)
    for kind, errors in of_reference.items():
        yield Row(f"Elements of one order less move {kind} by", f"{np.median(errors):.2%}, at most {max(errors):.2%}")


def bar_rows(trials: list[SpaceTrial], tables: Tables) -> Iterator[Row]:
    judged, by_kind = [trial.judged(tables) for trial in trials], defaultdict(list)
    for kind, pairs in (item for each in judged for item in each.items()):
        by_kind[kind].append(pairs)
    for kind, parts in by_kind.items():
        yield Row(f"Bars of {kind}", coverage_row(kind, parts, _LEAST_COVERAGE).result)
    by_flow = [np.hstack([*each.values()]) for each in judged]
    yield Row("The least covered flow", f"{min(np.mean(errors <= bars) for errors, bars in by_flow):.1%}")
    whole, (errors, bars) = coverage_row("", by_flow, _LEAST_COVERAGE), np.hstack(by_flow)
    met = bool(whole.met and np.median(bars / errors) <= _LOOSEST)
    yield Row(f"Bars of all {len(trials)} flows", whole.result, f"{whole.target}, ≤ {_LOOSEST:g}", met)


def held_out(_: Bench) -> Iterator[Row]:
    trials = _trials(HELD_OUT)
    yield from error_rows(trials)
    yield from bar_rows(trials, SHIPPED)


def bar_constants(_: Bench) -> Iterator[Row]:
    yield from refitted(_trials(FITTED_ON), _trials(HELD_OUT), SHIPPED, SEARCH)


def from_rest(_: Bench, seeds: range = range(300, 310)) -> Iterator[Row]:
    """On the first grid that rocflow would try, with no second attempt."""
    failures = []
    for family, seed in ((family, seed) for family in FAMILIES for seed in seeds):
        try:
            solve_full(Ladder(in_its_units(draw(family, seed)), {}, Room()).at(FIRST_RUNG), {})
        except (ConvergenceError, InvalidInputError) as error:
            failures.append(Row(f"{family}, seed {seed}", str(error)))
    count = len(FAMILIES) * len(seeds)
    share = 1 - len(failures) / count
    yield Row(f"Of {count} flows, those that converge from rest", f"{share:.1%}", "≥ 98%", share >= 0.98)
    yield from failures
