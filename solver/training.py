"""Train a reduced model from a spec, and open one from its arrays."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.check import check_spec
from rocflow.solver.core.discretisation import Tick, no_tick
from rocflow.solver.core.fields import PRESSURE_GROUP
from rocflow.solver.core.report import UNKNOWN_GRID_ERROR
from rocflow.solver.core.snapshots import InMemory, Progress, Request, Snapshots
from rocflow.solver.core.stored import Arrays, Trained, edition_arrays, stored_edition
from rocflow.solver.fitted.model import FittedModel
from rocflow.solver.flow.spec import Spec
from rocflow.solver.grid.ladder import Room
from rocflow.solver.grid_choice import at_rung, rung_over_ranges, shortfall
from rocflow.solver.method import require_trainable, with_method
from rocflow.solver.post.ranges import range_warnings_over
from rocflow.solver.post.runs import solve_request
from rocflow.solver.roc.old_formats import upgraded
from rocflow.solver.roc.steady.model import SteadyModel
from rocflow.solver.roc.unsteady.model import UnsteadyModel
from rocflow.solver.solvers import collocable, discretise


def train(
    spec: Spec,
    source: Snapshots | None = None,
    progress: Callable[[float, str], None] | None = None,
    room: Room = Room(),
) -> Trained:
    """Train and validate. The same spec gives the same model, whatever `source` supplies the full solves."""
    # These bring SciPy, which is slow to import, and opening a model does not need them.
    from rocflow.solver.fitted.training import train_fitted
    from rocflow.solver.roc.steady.shortcuts import has_reductions, shortcut_arrays
    from rocflow.solver.roc.steady.training import train_steady
    from rocflow.solver.roc.unsteady.greedy import train_unsteady_greedy
    from rocflow.solver.roc.unsteady.windowed import train_windowed

    require_trainable(spec)
    check_spec(spec)
    source = source or InMemory(lambda request: carry_out(spec, request, no_tick))
    report, wanted = Progress(progress or (lambda *_: None)), spec.flow
    spec = with_method(with_grid(spec, room, source.remember, lambda: report(0, "Choosing the grid")))[0]
    solver = discretise(spec.flow)
    departures = range_warnings_over(spec, solver, lambda: report(0, "Trying the ends of the ranges"))
    if spec.method == "fitted":
        trained = train_fitted(spec, solver, source, report)
    else:
        greedy = train_steady if spec.flow.time is None else train_unsteady_greedy
        trained = (train_windowed if spec.method == "windowed" else greedy)(spec, collocable(spec.flow), source, report)
    arrays = trained.arrays | edition_arrays(spec)
    trained.summary.cautions += solver.cautions_over(spec, lambda: report(0.99, "Looking for what to warn of"))
    trained.summary.cautions += departures
    if trained.summary.grid_error is None:
        trained.summary.cautions.append(UNKNOWN_GRID_ERROR)
    if wanted.grid is None and (errors := trained.summary.grid_error):
        is_at_limit = (
            spec.flow.grid == at_rung(spec.model_copy(update={"flow": wanted}), room, np.array([np.inf])).flow.grid
        )
        trained.summary.cautions += shortfall(
            wanted,
            spec.flow,
            max(error for group, error in errors.by_group().items() if group != PRESSURE_GROUP),
            is_at_limit,
        )
    if spec.method == "r2-roc" and spec.flow.time is None and has_reductions(spec):
        model = SteadyModel(spec, collocable(spec.flow), arrays)
        arrays |= shortcut_arrays(model, lambda: report(0.99, "Choosing where to read each place"))
    return replace(trained, arrays=arrays)


def with_grid(spec: Spec, room: Room, remember: Callable[[str, Callable[[], Floats]], Floats], tick: Tick) -> Spec:
    """Its own, or one that is chosen once for the whole training."""
    if spec.flow.grid is not None:
        return spec
    return at_rung(spec, room, remember("grid", lambda: rung_over_ranges(spec, room, tick)))


def carry_out(spec: Spec, request: Request, tick: Tick) -> Floats:
    """One of the solves that training asks its source for."""
    from rocflow.solver.fitted.sample import take_sample

    if request.kind == "sample":
        return take_sample(spec, discretise(spec.flow), request.values, request.steps, tick)
    return solve_request(discretise(spec.flow), request, tick)


def in_current_format(spec: Spec, arrays: Arrays) -> Arrays:
    return upgraded(spec, arrays, collocable)


def open_model(spec: Spec, arrays: Arrays) -> SteadyModel | UnsteadyModel | FittedModel:
    arrays = in_current_format(spec, arrays)
    spec = spec.of_edition(stored_edition(arrays))
    if spec.method == "fitted":
        return FittedModel(spec, discretise(spec.flow), arrays)
    return (SteadyModel if spec.flow.time is None else UnsteadyModel)(spec, collocable(spec.flow), arrays)


def use_one_blas_thread() -> None:
    """For the whole process. The matrices are small, and solves run side by side on threads of their own."""
    import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, which must be loaded to be limited
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
