"""`cavity` beside pyMOR's DataDrivenReductor.

pyMOR gets every advantage: a Chebyshev grid of snapshots, all POD modes, and the grid shape, the map of Re and the
length scales that do best on the test points themselves. Both sides are timed up to the reduced coefficients.
"""

import itertools
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from pymor.algorithms.ml.vkoga import GaussianKernel, VKOGARegressor
from pymor.core.logger import set_log_levels
from pymor.parameters.base import Mu
from pymor.reductors.data_driven import DataDrivenReductor
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF

from benchmarks.harness import Bench, Row, median_time, random_sets, show
from rocflow.app.presets import preset
from rocflow.models_store.store import Store
from rocflow.solver.arrays import Floats
from rocflow.solver.flow.parameters import Values
from rocflow.solver.full import solve_full
from rocflow.solver.post.model import Model

_LENGTHS = (0.1, 0.15, 0.22, 0.33, 0.5, 0.75, 1.1, 1.7)
_POWERS = (0.01, 0.25)  # of Re, in which the grid is laid out; 0.01 is close to the logarithm


def _truths(model: Model, sets: list[Values]) -> Floats:
    def solve(values: Values) -> Floats:
        return solve_full(model.spec.flow, values, near=model.solve(values).states()[0]).states()[0]

    with ThreadPoolExecutor(2) as pool:
        return np.array(list(pool.map(solve, sets)))


def _chebyshev_grid(power: float, count: int, along_nu: int) -> list[Values]:
    first, second = ((1 - np.cos(np.linspace(0, np.pi, n))) / 2 for n in (round(count / along_nu), along_nu))
    reynolds = np.clip((10**power + first * (1000**power - 10**power)) ** (1 / power), 10, 1000)
    return [{"Re": a, "nu": 2 * b} for a, b in itertools.product(reynolds.tolist(), second.tolist())]


def _inputs(sets: list[Values], power: float, lengths: tuple[float, float]) -> list[Mu]:
    span = 1000**power - 10**power
    return [Mu(z=[values["Re"] ** power / span / lengths[0], values["nu"] / 2 / lengths[1]]) for values in sets]


def _best(model: Model, count: int, tests: list[Values], truths: Floats) -> dict[str, tuple[float, float, int]]:
    """For each regressor: its least worst-case error, its time for a query, and its full solves."""
    regressors = {
        "Gaussian process": lambda: GaussianProcessRegressor(RBF(1.0), alpha=1e-13, optimizer=None, normalize_y=True),
        "VKOGA": lambda: VKOGARegressor(GaussianKernel(1.0), max_centers=count + 8, tol=1e-12, reg=1e-13),
    }
    best: dict[str, tuple[float, float, int]] = {}
    for power, along_nu in itertools.product(_POWERS, (round((count / 2) ** 0.5), round((count / 1.3) ** 0.5))):
        sets = _chebyshev_grid(power, count, along_nu)
        left, sizes, modes = np.linalg.svd(_truths(model, sets), full_matrices=False)
        projected = truths @ modes.T
        for name, regressor in regressors.items():
            tried: list[tuple[float, Floats, Any, list[Mu]]] = []
            for lengths in itertools.product(_LENGTHS[:: 1 if name[0] == "G" else 2], _LENGTHS[1::2]):
                try:
                    rom = DataDrivenReductor(_inputs(sets, power, lengths), left * sizes, regressor()).reduce()
                except np.linalg.LinAlgError:
                    continue
                inputs = _inputs(tests, power, lengths)
                c = np.array([rom.solve(mu).to_numpy().ravel() for mu in inputs])
                tried.append((np.nan_to_num(np.abs(c - projected).max(), nan=np.inf), c, rom, inputs))
            for _, c, rom, inputs in sorted(tried, key=lambda each: each[0])[:5]:
                error = float(model.norm.relative_errors(c @ modes, truths).max())
                if error < best.get(name, (np.inf,))[0]:
                    best[name] = (error, median_time(rom.solve, inputs * 5), len(sets))
    return best


def run(bench: Bench) -> Iterator[Row]:
    set_log_levels({"pymor": "ERROR"})
    model = bench.model(preset("cavity"))
    summary, tests = Store(bench.home).models.find("cavity").summary, random_sets(model.spec, 100, 21)
    truths = _truths(model, tests)
    error = model.norm.relative_errors(np.array([model.solve(values).states()[0] for values in tests]), truths).max()
    seconds = median_time(partial(model.solve, estimate=False), tests * 10)
    solves = f"{summary.basis_size} solves in its basis, {summary.full_solves} with checks and validation"
    yield Row(f"rocflow: {solves}", f"error {error:.1e} in {show(seconds)}")
    for count in (summary.basis_size, summary.full_solves):
        for name, (theirs, taken, used) in _best(model, count, tests, truths).items():
            ratios = f"{theirs / error:.0f} times our error, {taken / seconds:.1f} times our time"
            result = f"error {theirs:.1e} in {show(taken)}: {ratios}"
            judged = ("≥ 100 times, > 1 time", theirs >= 100 * error and taken > seconds)
            yield Row(f"pyMOR, {name}, {used} solves", result, *judged)
