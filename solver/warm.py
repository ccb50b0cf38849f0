"""Runs every compiled kernel once on a tiny problem, so that no later call waits for the compiler."""

import numpy as np

from solver.flow.spec import Flow
from solver.full import solve_full
from solver.mac.operators import Scheme
from solver.post.probes import probe, require_inside
from solver.roc.collocation import collocate
from solver.roc.steady import online as steady_online
from solver.roc.steady.online import Checker, Start
from solver.roc.unsteady import estimate as unsteady_estimate
from solver.roc.unsteady.marching import Marcher, Window

_FLOW = Flow.model_validate({"grid": [4, 4], "walls": {"top": {"u": 1}}, "time": {"step": 1, "end": 2}})
_VALUES = {"Re": 1.0}


def warm_full_solver() -> None:
    solution, points = solve_full(_FLOW, _VALUES, np.ones(1)), np.zeros((1, 2))
    require_inside(solution.grid, points)
    probe(solution, points)
    solution.states()


def warm_reduced_solvers() -> None:
    warm_full_solver()
    basis, rows = solve_full(_FLOW, _VALUES, np.ones(1)).parts[0].basis, np.array([16, 17])
    system = collocate(Scheme.of(_FLOW), basis, rows)

    def single(*shape: int) -> np.ndarray:
        return np.zeros(shape, dtype=np.float32)

    start = Start(np.zeros((1, 0), dtype=np.int64), single(1, 1), np.zeros((1, 1)), single(0, 2, 1), 1e-6)
    checker = Checker(system, single(1, 4, 1), single(1, 2), np.ones((1, 2)), np.ones(2))
    steady_online.solve(system, start, checker, np.zeros(0), 1.0, np.ones(4), np.zeros(4), True, False)
    marcher = Marcher(_FLOW, np.arange(3), [Window(basis, system, rows, np.zeros((0, 1)), 2, 1e9)], 1e-3)
    for smooth in (False, True):  # in single and in double precision
        unsteady_estimate.features(marcher.march(_VALUES, 2, smooth=smooth), np.zeros(0), np.arange(2))
