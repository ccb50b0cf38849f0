"""Runs every compiled kernel once on a tiny problem, so that no later call waits for the compiler."""

from dataclasses import replace
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Solved
from rocflow.solver.core.fields import groups_of
from rocflow.solver.core.trust import GridSizes, Trust
from rocflow.solver.fitted.field_fit import FieldFit
from rocflow.solver.fitted.morph import Morph, edge_counts, edges_at
from rocflow.solver.fitted.process import Kernel, Process, nearness
from rocflow.solver.fitted.stack import SampleStack, compressed
from rocflow.solver.fitted.timeline import STEADY
from rocflow.solver.flow.description import Flow
from rocflow.solver.post.accuracy.uncertainty import error_bars
from rocflow.solver.post.numbers import Wanted, measure
from rocflow.solver.post.runs import Run
from rocflow.solver.roc.collocation import Collocation, solve_many
from rocflow.solver.roc.fits import chebyshev_terms
from rocflow.solver.roc.rows import Rows, collocate
from rocflow.solver.roc.steady import online
from rocflow.solver.roc.steady.online import Checker, Start
from rocflow.solver.roc.steady.tangent import step_aside
from rocflow.solver.roc.unsteady import estimate
from rocflow.solver.roc.unsteady.marching import Marcher, Window
from rocflow.solver.solvers import collocable, discretise

_PLAIN = {"grid": [4, 4], "walls": {"top": {"u": 1}}, "time": {"step": 1, "end": 3}}
_BODY = {"grid": [8, 8], "solids": {"body": {"shape": "circle", "center": [0.5, 0.5], "radius": "r"}}}
_VALUES = {"Re": 1.0, "r": 0.2}
_WANTED = Wanted(("probes", "surfaces", "summary"), np.zeros((1, 2)))


def warm_full_solver() -> None:
    for flow, times in ((_PLAIN | {"time": None}, None), (_PLAIN | _BODY, np.full(1, 3.0)), (_PLAIN, np.ones(1))):
        Run(_WANTED, times).solve(discretise(Flow.model_validate(flow)), _VALUES)
    _warm_outputs()


def _at_rest(flow: dict[str, Any]) -> Solved:
    solver = discretise(Flow.model_validate(flow).laid_out_for(_VALUES))
    return solver.read_states(np.zeros((1, solver.size)), _VALUES)


def _warm_outputs() -> None:
    for flow in (_BODY, _PLAIN | {"time": None}):
        solution = _at_rest(flow)
        solution.trust = Trust(GridSizes(np.ones(7), groups_of(solution.flow)), None)
        numbers = measure(solution, _WANTED)
        error_bars(solution, numbers, numbers, _WANTED, None)


def _warm_fitted_models() -> None:
    flow, units, first = Flow.model_validate(_BODY), np.zeros((1, 1)), np.zeros(1, dtype=np.int64)
    counts, lines = edge_counts(flow, _VALUES), np.array([[0.0, 1.0]])
    morph = Morph(flow, counts, edges_at(flow, _VALUES, counts)[None], np.ones((1, 2)))
    stack = SampleStack.of([compressed(lines, lines, np.zeros((1, 2, 2, 1)), 1, 1)])
    field_fit = FieldFit(morph, stack, Process(Kernel(np.eye(1), np.zeros(1), 1.0), units))
    field_fit.blend(stack, _VALUES, np.zeros((2, 2)), STEADY, first, field_fit.weights_at(units[0])[0])
    nearness(units, units[0])


def _tiny_basis() -> tuple[Floats, Rows]:
    solver = collocable(Flow.model_validate(_PLAIN))
    basis = np.cos(np.arange(solver.size))[:, None]
    return basis, collocate(solver.scheme, basis, np.array([16, 17]))


def _tiny_model() -> tuple[Collocation, Start, Checker]:
    rows, degrees = _tiny_basis()[1].system, np.zeros((1, 0), dtype=np.int64)

    def single(*shape: int) -> np.ndarray:
        return np.zeros(shape, dtype=np.float32)

    start = Start(degrees, single(1, 1), np.zeros((1, 1)), single(0, 2, 1), 1e-6, single(0, 12), 0.3)
    checker = Checker(
        rows, single(1, 4, 1), single(1, 2), np.ones((1, 2)), np.ones(2), np.ones(2), 1.0, single(0, 12),
        degrees, np.ones((1, 1)),
    )  # fmt: skip
    return rows, start, checker


def warm_steady_queries() -> None:
    """What a steady model's first answer needs, in the order in which its training will need it too."""
    online.solve(*_tiny_model(), np.zeros(0), (1.0, 0.0), np.ones(2), np.ones(1), True, False)
    _warm_outputs()


def warm_other_queries() -> None:
    """Batches, gradients, and unsteady and fitted models."""
    rows, start, checker = _tiny_model()
    sets = online.Sets(np.zeros((1, 0)), np.ones((1, 2)), np.ones((1, 2)), np.ones((1, 1)))
    step_aside(rows, sets.diffusions, sets.inputs, sets.metrics, np.zeros((1, 1)), np.zeros((1, 1)))
    online.solve_each(rows, start, checker, sets, online.Found(*np.ones((3, 1, 2))))
    solve_many(rows, sets.diffusions, sets.inputs, sets.metrics, np.zeros((1, 1)), 1e-6)
    solver, columns = collocable(Flow.model_validate(_BODY).laid_out_for(_VALUES)), {"r": np.full((1, 1), 0.2)}
    basis = solver.basis(np.zeros((solver.size, 1)))
    sweep = solver.read_sets(basis, np.ones((1, 1)), columns, sets.diffusions, solver.rest.stacked())
    measure(sweep, replace(_WANTED, outputs=("probes", "surfaces")))
    _warm_fitted_models()

    chebyshev_terms(start.degrees, np.zeros(0))
    windows = [Window(*_tiny_basis(), np.zeros((0, 1)), 2, 1e9)]
    marcher = Marcher(collocable(Flow.model_validate(_PLAIN)), np.arange(3), windows, 1e-3)
    for smooth in (False, True):  # in single and in double precision
        estimate.features(marcher.march(_VALUES, 2, smooth=smooth).signals, np.zeros(0), np.arange(2))
