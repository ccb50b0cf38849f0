"""The last stage of either unsteady method: calibrate the error estimate, validate, and pack the model."""

from functools import partial

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import groups_of
from rocflow.solver.core.report import History, Summary, Validation, Window
from rocflow.solver.core.snapshots import Progress, Snapshots
from rocflow.solver.core.stored import Trained
from rocflow.solver.flow.parameters import ParameterSpace
from rocflow.solver.flow.spec import Spec
from rocflow.solver.roc.unsteady import estimate as unsteady_estimate
from rocflow.solver.roc.unsteady.checks import Trajectory, fetch_trajectories, march_errors
from rocflow.solver.roc.unsteady.compaction import Compaction
from rocflow.solver.roc.unsteady.companion import companion
from rocflow.solver.roc.unsteady.estimate import Regression
from rocflow.solver.roc.unsteady.itinerary import Itinerary, fit_itinerary
from rocflow.solver.roc.unsteady.marching import Marcher
from rocflow.solver.roc.unsteady.model import UnsteadyModel, unsteady_arrays
from rocflow.solver.roc.unsteady.statistics import judge_statistics

_ITINERARY_SHARE = 0.1  # of the tolerance


def held_out_count(dimension: int) -> int:
    """How many trajectories check a model during training and then calibrate its estimate."""
    return min(12 * dimension, 24)


def _itinerary(spec: Spec, marcher: Marcher, held_out: list[Trajectory], progress: Progress) -> Itinerary | None:
    """One that adds next to nothing to the march's own error, at any held-out state."""
    tick = partial(progress, 0, "Shortening the queries")
    itinerary = fit_itinerary(marcher, ParameterSpace(spec.parameters), spec.training.seed, tick)
    if itinerary is None:
        return None
    for truth in held_out:
        tick()
        added = march_errors(marcher, truth, itinerary.at(truth.values)) - march_errors(marcher, truth)
        if not added.max() <= _ITINERARY_SHARE * spec.training.tolerance:
            return None
    return itinerary


def finish(
    spec: Spec,
    marcher: Marcher,
    held_out: list[Trajectory],
    history: History,
    solves: int,
    source: Snapshots,
    progress: Progress,
) -> Trained:
    space, norm, steps = ParameterSpace(spec.parameters), held_out[0].norm, held_out[0].steps
    nodes = marcher.timeline.nodes
    index, last = np.searchsorted(nodes, steps), len(nodes) - 1
    progress(0, "Shortening the queries")
    compaction = Compaction.of(spec, marcher, held_out)
    marcher = compaction.marcher if compaction else marcher
    itinerary = _itinerary(spec, marcher, held_out, progress) if spec.method == "windowed" else None
    march = partial(itinerary.march, marcher) if itinerary else marcher.march

    def measure(truths: list[Trajectory], share: float, message: str) -> tuple[Floats, Floats]:
        """The regression's inputs and the true errors, each `(trajectories, steps, ...)`."""
        inputs, errors = [], []
        for truth in truths:
            progress(share, message)
            marched = march(truth.values, last)
            inputs.append(unsteady_estimate.features(marched.signals, space.to_unit(truth.values), index))
            errors.append(march_errors(marcher, truth, marched))
        return np.array(inputs), np.array(errors)

    inputs, errors = measure(held_out, 0, "Calibrating")
    solved = np.isfinite(errors).all(axis=(1, 2))
    regression = Regression.fit(inputs[solved], errors[solved], steps, nodes)

    unseen = held_out
    if space.dimension:
        half = min(2 + 2 * space.dimension, 8)
        sets = space.sample(half, [spec.training.seed, 3], edges=True) + space.sample(half, [spec.training.seed, 4])
        unseen = fetch_trajectories(source, norm, sets, steps, progress.part(0, 0.6).saying("Validating"))
        solves += len(unseen)
    inputs, errors = measure(unseen, 0.6, "Validating")
    estimates = np.array([regression.predict(each, index) for each in inputs])

    times = nodes * marcher.time.step
    history.windows = [
        Window(
            start=times[a - 1],
            end=times[b - 1],
            basis_size=each.basis.shape[1],
            points=len(each.rows.rows),
            steps=b - a,
        )
        for each, a, b in zip(marcher.windows, marcher.edges, marcher.edges[1:], strict=False)
    ]
    companions, grid_error = companion(spec, marcher, steps, source, progress.part(0.65, 1))
    summary = Summary(
        method=spec.method,
        basis_size=max(window.basis_size for window in history.windows),
        collocation_points=max(window.points for window in history.windows),
        full_solves=solves,
        validation=Validation.measure(groups_of(spec.flow), errors, estimates, spec.training.tolerance),
        grid_error=grid_error,
    )
    arrays = unsteady_arrays(marcher, regression) | companions | (itinerary.arrays() if itinerary else {})
    arrays = compaction.shrunk(arrays) if compaction else arrays
    if spec.statistics:
        model = UnsteadyModel(spec, norm.solver, arrays)
        if judged := judge_statistics(model, held_out, unseen, lambda: progress(1, "Validating the statistics")):
            arrays["statistics.errors"], summary.statistics_grid_error = judged.measure_errors, judged.grid_errors
            summary.validation = summary.validation.with_statistics(judged.errors)
    return Trained(spec, arrays, summary, history)
