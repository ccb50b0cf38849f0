"""Runs every compiled kernel once on a tiny problem, so that no later call waits for the compiler."""

import numpy as np

from rocflow.solver.fitted.atlas import Atlas, page_of
from rocflow.solver.fitted.morph import Morph, edge_counts, edges_at
from rocflow.solver.fitted.process import Kernel, Process, nearness
from rocflow.solver.fitted.scenery import Scenery
from rocflow.solver.fitted.timeline import STEADY
from rocflow.solver.flow.description import Flow
from rocflow.solver.full import Run
from rocflow.solver.mac.layout.layout import Layout
from rocflow.solver.mac.scheme.operators import Scheme
from rocflow.solver.post.accuracy.roughness import roughness
from rocflow.solver.post.accuracy.uncertainty import error_bars
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.post.solution import Trust
from rocflow.solver.roc.collocation import solve_many
from rocflow.solver.roc.fits import chebyshev_terms
from rocflow.solver.roc.rows import collocate
from rocflow.solver.roc.steady import online
from rocflow.solver.roc.steady.online import Checker, Start
from rocflow.solver.roc.unsteady import estimate
from rocflow.solver.roc.unsteady.marching import Marcher, Window

_PLAIN = {"grid": [4, 4], "walls": {"top": {"u": 1}}, "time": {"step": 1, "end": 3}}
_BODY = {"grid": [8, 8], "solids": {"body": {"shape": "circle", "center": [0.5, 0.5], "radius": "r"}}}
_VALUES = {"Re": 1.0, "r": 0.2}
_WANTED = Wanted(("probes", "surfaces", "summary"), np.zeros((1, 2)))


def warm_full_solver() -> None:
    for flow, times in ((_PLAIN, np.ones(1)), (_PLAIN | _BODY, np.full(1, 3.0)), (_PLAIN | {"time": None}, None)):
        solution, numbers = Run(_WANTED, times).solve(Flow.model_validate(flow), _VALUES)
        roughness(solution, np.zeros((1, 2)))
    solution.trust = Trust(np.ones(7), None)
    error_bars(solution, numbers, numbers, _WANTED, None)


def _warm_fitted_models() -> None:
    flow, units, first = Flow.model_validate(_BODY), np.zeros((1, 1)), np.zeros(1, dtype=np.int64)
    counts, lines = edge_counts(flow, _VALUES), np.array([[0.0, 1.0]])
    morph = Morph(flow, counts, edges_at(flow, _VALUES, counts)[None], np.ones((1, 2)))
    atlas = Atlas.of([page_of(lines, lines, np.zeros((1, 2, 2, 1)), 1, 1)])
    scenery = Scenery(morph, atlas, Process(Kernel(np.eye(1), np.zeros(1), 1.0), units))
    scenery.blend(atlas, _VALUES, np.zeros((2, 2)), STEADY, first, scenery.weights_at(units[0])[0])
    nearness(units, units[0])


def warm_reduced_solvers() -> None:
    warm_full_solver()
    _warm_fitted_models()
    flow = Flow.model_validate(_PLAIN)
    basis = Run(_WANTED, np.ones(1)).solve(flow, _VALUES)[0].parts[0].basis.vectors
    rows, degrees = collocate(Scheme.of(flow), basis, np.array([16, 17])), np.zeros((1, 0), dtype=np.int64)

    def single(*shape: int) -> np.ndarray:
        return np.zeros(shape, dtype=np.float32)

    start = Start(degrees, single(1, 1), np.zeros((1, 1)), single(0, 2, 1), 1e-6, single(0, 12), 0.3)
    checker = Checker(
        rows.system, single(1, 4, 1), single(1, 2), np.ones((1, 2)), np.ones(2), np.ones(2), 1.0, single(0, 12),
        degrees, np.ones((1, 1)),
    )  # fmt: skip
    online.solve(rows.system, start, checker, np.zeros(0), (1.0, 0.0), np.ones(2), np.ones(1), True, False)
    sets = online.Sets(np.zeros((1, 0)), np.ones((1, 2)), np.ones((1, 2)), np.ones((1, 1)))
    online.solve_each(rows.system, start, checker, sets, online.Solved(*np.ones((3, 1, 2))))
    solve_many(rows.system, np.ones((1, 2)), np.ones((1, 2)), np.ones((1, 1)), np.zeros((1, 1)), 1e-6)
    chebyshev_terms(degrees, np.zeros(0))
    marcher = Marcher(Layout.of(flow), np.arange(3), [Window(basis, rows, np.zeros((0, 1)), 2, 1e9)], 1e-3)
    for smooth in (False, True):  # in single and in double precision
        estimate.features(marcher.march(_VALUES, 2, smooth=smooth).signals, np.zeros(0), np.arange(2))
