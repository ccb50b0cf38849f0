"""Fits the error bar's constants on some random flows, and scores them on others beside the shipped ones.

Each flow is solved once, and only its bars are found again. No shipped number changes: the fitted ones are printed.
BENCH_SEEDS is how many flows of each family there are on each side.
"""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy.optimize import minimize

from benchmarks.harness import Bench, Row
from benchmarks.random_flows.bars import HELD_OUT, coverage_row, errors_and_bars, with_truths
from benchmarks.random_flows.families import FAMILIES
from benchmarks.random_flows.truth import OnTwoGrids, on_two_grids
from rocflow.solver.arrays import Floats
from rocflow.solver.core.bar_constants import BarConstants
from rocflow.solver.core.readable import Numbers
from rocflow.solver.mac2d.bar_constants import SHARP, SMOOTH, constants_for
from rocflow.solver.mac2d.layouts import forget_layouts

_COVERAGE = 0.99  # the aim
_PRIOR = 2e-3  # holds a constant where it starts, unless the flows say otherwise
_STEP = 0.03  # of a logarithm, in a difference. The loss has a kink at every number

# `divisor` is the scheme's order, and `of_the_mean` is used when the grids are compared. No number that is scored reads
# `rougher`, which is for places, or `least_level` of an extreme of ψ.
_HELD = ("divisor", "of_the_mean", "rougher", "least_level")
_FITTED = [name for name in BarConstants._fields if name not in _HELD]
_OF_SHARP = [name for name in _FITTED if getattr(SHARP, name) != getattr(SMOOTH, name)]


class Search(NamedTuple):
    coverage: float = _COVERAGE  # the aim for probes
    of_totals: float = 1.0  # the weight of any other number
    most_factor: float = 4.0  # from the constant that the search starts at
    iterations: int = 12


class Tables(NamedTuple):
    """For flows without a sharp corner, and with one."""

    smooth: BarConstants
    sharp: BarConstants

    def scaled(self, logarithms: Floats) -> "Tables":
        """By a factor for each of `_FITTED`, and then for each of `_OF_SHARP`."""
        factors = np.exp(logarithms).tolist()
        shared = dict(zip(_FITTED, factors, strict=False))
        own = dict(zip(_OF_SHARP, factors[len(_FITTED) :], strict=True))
        return Tables(_times(self.smooth, shared), _times(self.sharp, shared | own))


SHIPPED = Tables(SMOOTH, SHARP)


def _times(constants: BarConstants, factors: dict[str, float]) -> BarConstants:
    return constants._replace(**{name: factor * getattr(constants, name) for name, factor in factors.items()})


class Trial(Protocol):
    """One flow, solved, with its true numbers."""

    family: str

    def judged(self, tables: Tables) -> dict[str, Floats]:
        """The errors and the bars of each kind of number, `(2, numbers)`."""


class PlanarTrial:
    def __init__(self, family: str, solves: OnTwoGrids, truth: Numbers) -> None:
        self.family, self._solves, self._truth = family, solves, truth
        self._is_sharp = solves.solution.solver.bar_constants is SHARP
        self._use(SHIPPED)  # which frees the scheme and its factors
        forget_layouts()  # so that no other solve meets the constants on trial

    def _use(self, tables: Tables) -> None:
        """The layout keeps its constants and what it has built from them, so it forgets everything."""
        self._solves.solution.layout._built = {constants_for: tables.sharp if self._is_sharp else tables.smooth}

    def judged(self, tables: Tables) -> dict[str, Floats]:
        self._use(tables)
        return errors_and_bars(self._solves.with_bars(), self._truth)


def _trials(seeds: range) -> list[PlanarTrial]:
    return [
        PlanarTrial(name, on_two_grids(case), truth) for name in FAMILIES for case, truth in with_truths(name, seeds)
    ]


def loss(trials: Sequence[Trial], tables: Tables, search: Search) -> float:
    """That of quantile regression on log(error / bar): it is least for the tightest bars that meet the aim."""
    kinds, parts = zip(*(item for trial in trials for item in trial.judged(tables).items()), strict=True)
    is_probe = np.repeat([kind.startswith("probes") for kind in kinds], [part.shape[1] for part in parts])
    aims, weights = np.where(is_probe, search.coverage, _COVERAGE), np.where(is_probe, 1, search.of_totals)
    errors, bars = np.hstack(parts)
    excess = np.log(errors / bars)
    return float(np.average(np.maximum(excess, 0) / (1 - aims) - excess, weights=weights))


def fit(trials: Sequence[Trial], start: Tables, search: Search) -> Tables:
    def objective(logarithms: Floats) -> float:
        return loss(trials, start.scaled(logarithms), search) + _PRIOR * float(logarithms @ logarithms)

    count, reach = len(_FITTED) + len(_OF_SHARP), np.log(search.most_factor)
    options = {"eps": _STEP, "maxiter": search.iterations, "maxls": 3}
    found = minimize(objective, np.zeros(count), method="L-BFGS-B", bounds=[(-reach, reach)] * count, options=options)
    return start.scaled(found.x)


def _scores(label: str, trials: Sequence[Trial], tables: Tables, search: Search) -> Iterator[Row]:
    by_family = defaultdict(list)
    for trial in trials:
        by_family[trial.family] += trial.judged(tables).values()
    whole = coverage_row(label, [part for parts in by_family.values() for part in parts], search.coverage)
    yield Row(f"{label}, {len(trials)} flows", f"{whole.result}, loss {loss(trials, tables, search):.3f}")
    covered = {family: np.mean(np.less_equal(*np.hstack(parts))) for family, parts in by_family.items()}
    worst = min(covered, key=covered.__getitem__)
    yield Row(f"{label}: the least covered family", f"{worst}, {covered[worst]:.1%}")


def refitted(seen: Sequence[Trial], unseen: Sequence[Trial], start: Tables, search: Search) -> Iterator[Row]:
    """`start` has the shipped constants."""
    fitted = fit(seen, start, search)
    for seeds, trials in (("the fit's seeds", seen), ("held-out seeds", unseen)):
        yield from _scores(f"Shipped constants on {seeds}", trials, start, search)
        yield from _scores(f"Fitted constants on {seeds}", trials, fitted, search)
    for table, names in (("smooth", _FITTED), ("sharp", _OF_SHARP)):
        for name in names:
            shipped, found = (getattr(getattr(each, table), name) for each in (start, fitted))
            yield Row(f"`{table.upper()}.{name}`: shipped, fitted", f"{shipped:g}, {found:.3g}")


def run(_: Bench) -> Iterator[Row]:
    count = int(os.environ.get("BENCH_SEEDS", len(HELD_OUT)))
    yield from refitted(_trials(range(min(count, HELD_OUT.start))), _trials(HELD_OUT[:count]), SHIPPED, Search())
