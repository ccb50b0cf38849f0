"""A model against the full solver, at parameters that training never saw."""

import numpy as np

from benchmarks.harness import random_sets
from rocflow.solver.full import solve_full
from rocflow.solver.mac2d.outputs.fields.whole import Fields


def measure(model, count):
    """True and estimated errors, each `(cases, 2)`."""
    time, errors, estimates = model.spec.flow.time, [], []
    times = time and np.r_[np.geomspace(time.step, time.end, 8), np.linspace(0.13, 0.93, 6) * time.end]
    for values in random_sets(model.spec, count, 5) + model.space.corners():
        ours, truth = Fields(model.solve(values, times)), Fields(solve_full(model.spec.flow, values, times))
        u, v, p = (np.abs(getattr(ours, name) - getattr(truth, name)).max(axis=(1, 2)) for name in "uvp")
        speed = max(np.abs(truth.u).max(), np.abs(truth.v).max())
        errors += list(np.column_stack([np.maximum(u, v) / speed, p / np.abs(truth.p).max()]))
        estimates += [model.solve(values, t).error_estimate for t in ([None] if times is None else times[:, None])]
    return np.array(errors), np.array(estimates)


def assert_estimates_hold(errors, estimates):
    for true, estimated in zip(errors.T, estimates.T, strict=True):
        ratios = (estimated / true)[true > 1e-9]
        assert np.mean(ratios >= 1) >= 0.95
        assert ratios.min() >= 1 / 3
        assert np.median(ratios) <= 10
