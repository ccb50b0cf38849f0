"""Train a reduced model from a spec, and open one from its arrays."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.report import UNKNOWN_GRID_ERROR
from rocflow.solver.fitted.model import FittedModel
from rocflow.solver.flow.spec import Spec
from rocflow.solver.grid.ladder import Room
from rocflow.solver.roc.arrays import Arrays, Trained, edition_arrays, stored_edition
from rocflow.solver.roc.old_formats import upgraded
from rocflow.solver.roc.steady.model import SteadyModel
from rocflow.solver.roc.unsteady.model import UnsteadyModel

if TYPE_CHECKING:
    from rocflow.solver.core.snapshots import Request, Snapshots
    from rocflow.solver.mac2d.newton.iteration import Tick

Model = SteadyModel | UnsteadyModel | FittedModel


def train(
    spec: Spec,
    source: "Snapshots | None" = None,
    progress: Callable[[float, str], None] | None = None,
    room: Room = Room(),
) -> Trained:
    """Train and validate. The same spec gives the same model, whatever `source` supplies the full solves."""
    # The full solver and SciPy's sparse matrices are slow to import, and opening a model does not need them.
    from rocflow.solver.check import check_spec
    from rocflow.solver.core.snapshots import InMemory, Progress
    from rocflow.solver.fitted.training import train_fitted
    from rocflow.solver.grid_choice import at_rung, shortfall
    from rocflow.solver.mac2d.cautions.found import over_ranges
    from rocflow.solver.method import with_method
    from rocflow.solver.roc.steady.shortcuts import has_reductions, shortcut_arrays
    from rocflow.solver.roc.steady.training import train_steady
    from rocflow.solver.roc.unsteady.greedy import train_unsteady_greedy
    from rocflow.solver.roc.unsteady.windowed import train_windowed

    check_spec(spec)
    source = source or InMemory(lambda request: carry_out(spec, request, lambda: None))
    report, wanted = Progress(progress or (lambda *_: None)), spec.flow
    spec = with_method(with_grid(spec, room, source.remember, lambda: report(0, "Choosing the grid")))[0]
    greedy = train_steady if spec.flow.time is None else train_unsteady_greedy
    method = {"r2-roc": greedy, "windowed": train_windowed, "fitted": train_fitted}[spec.method]
    trained = method(spec, source, report)
    arrays = trained.arrays | edition_arrays(spec)
    trained.summary.cautions += over_ranges(spec, lambda: report(0.99, "Looking for what to warn of"))
    if trained.summary.grid_error is None:
        trained.summary.cautions.append(UNKNOWN_GRID_ERROR)
    if wanted.grid is None and (errors := trained.summary.grid_error):
        is_at_limit = (
            spec.flow.grid == at_rung(spec.model_copy(update={"flow": wanted}), room, np.array([np.inf])).flow.grid
        )
        trained.summary.cautions += shortfall(
            wanted, spec.flow, max(errors.velocity, errors.temperature or 0), is_at_limit
        )
    if method is train_steady and has_reductions(spec):
        arrays |= shortcut_arrays(SteadyModel(spec, arrays), lambda: report(0.99, "Choosing where to read each place"))
    return replace(trained, arrays=arrays)


def with_grid(spec: Spec, room: Room, remember: Callable[[str, Callable[[], Floats]], Floats], tick: "Tick") -> Spec:
    """Its own, or one that is chosen once for the whole training."""
    from rocflow.solver.grid_choice import at_rung, rung_over_ranges

    if spec.flow.grid is not None:
        return spec
    return at_rung(spec, room, remember("grid", lambda: rung_over_ranges(spec, room, tick)))


def carry_out(spec: Spec, request: "Request", tick: "Tick") -> Floats:
    """One of the solves that training asks its source for."""
    from rocflow.solver.fitted.sample import take_sample

    if request.kind == "sample":
        return take_sample(spec, request.values, request.steps, tick)
    return request.solve(spec.flow, tick)


def open_model(spec: Spec, arrays: Arrays) -> Model:
    arrays = upgraded(spec, arrays)
    spec = spec.of_edition(stored_edition(arrays))
    if spec.method == "fitted":
        return FittedModel(spec, arrays)
    return SteadyModel(spec, arrays) if spec.flow.time is None else UnsteadyModel(spec, arrays)


def use_one_blas_thread() -> None:
    """For the whole process. The matrices are small, and solves run side by side on threads of their own."""
    import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, which must be loaded to be limited
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
