"""A reduced march measured against full trajectories."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.fields import TEMPERATURE_GROUP, groups_of
from rocflow.solver.core.report import FieldErrors, Stage
from rocflow.solver.core.snapshots import Request, Snapshots, States
from rocflow.solver.flow.parameters import Values
from rocflow.solver.roc.norm import Norm
from rocflow.solver.roc.unsteady.marching import Marched, Marcher, Window

_IMPULSE = 2  # steps whose pressure may be that of a sudden start
_CHUNK = 16  # states in memory at once


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A full solution at the kept `steps`, which leave out the state at rest."""

    norm: Norm
    values: Values
    steps: Ints
    states: States
    sizes: Floats  # (steps, fields): the variations at each
    offset: float  # as `Norm.offset` gives it

    @property
    def scales(self) -> Floats:
        """What its errors are divided by."""
        largest, solver = self.sizes.max(axis=0), self.norm.solver
        if self.steps[-1] > _IMPULSE and (solver.has_given_inflow or solver.flow.initial is not None):
            largest[1] = self.sizes[self.steps > _IMPULSE, 1].max()
        return self.norm.scales(largest)

    def divisors(self, span: slice) -> Floats:
        """The same for each of some steps. The impulse of a sudden inflow is judged beside itself alone."""
        return np.maximum(self.scales, self.sizes[span])


def fetch_trajectories(
    source: Snapshots, norm: Norm, sets: list[Values], steps: Ints, done: Callable[[float], None]
) -> list[Trajectory]:
    results = source.fetch([Request(values, steps) for values in sets], done)
    trajectories = []
    for values, states in zip(sets, results, strict=True):
        done(1)
        sizes = np.vstack([norm.variations(states[k : k + _CHUNK]) for k in range(0, len(steps), _CHUNK)])
        if TEMPERATURE_GROUP in norm.groups:
            warmth = norm.groups.index(TEMPERATURE_GROUP)
            sizes[:, warmth] = np.maximum(
                sizes[:, warmth], _drift(norm, norm.primitives.levelled[warmth], states, len(steps))
            )
        trajectories.append(Trajectory(norm, values, steps, states, sizes, norm.offset(states[-1:], sizes.max(axis=0))))
    return trajectories


def _drift(norm: Norm, places: Ints, states: States, count: int) -> Floats:
    """Of the mean of these places in the state, from the start."""
    levels = np.concatenate([states[k : k + _CHUNK][:, places].mean(axis=1) for k in range(0, count, _CHUNK)])
    return np.asarray(np.abs(levels - (0 if norm.solver.flow.initial is None else levels[0])))


def march_errors(marcher: Marcher, truth: Trajectory, marched: Marched | None = None) -> Floats:
    """The errors at the kept steps, `(steps, fields)`. They are infinite if the march fails."""
    last = len(marcher.timeline.nodes) - 1
    marched = marched or marcher.march(truth.values, last)
    errors = np.full((len(truth.steps), truth.norm.count), np.inf)
    if marched.reached == last:
        for window, c, cases in marcher.read(marched, *marcher.timeline.reading(truth.steps, np.zeros(len(errors)))):
            for k in range(0, len(cases), _CHUNK):
                span = slice(cases[k], cases[k : k + _CHUNK][-1] + 1)
                reduced = c[k : k + _CHUNK] @ marcher.windows[window].basis.T
                errors[span] = truth.norm.magnitudes(reduced - truth.states[span]) / truth.divisors(span)
    return errors


def error_curve(marcher: Marcher, truths: list[Trajectory], tick: Callable[[], None]) -> list[Stage]:
    """The error against the size of the largest basis, with every window cut to the same share of its vectors."""
    stages = {}
    for eighths in range(1, 9):
        tick()
        cut: list[Window] = []
        for window in marcher.windows:
            n, before = math.ceil(window.basis.shape[1] * eighths / 8), cut[-1].basis.shape[1] if cut else 0
            cut.append(
                replace(
                    window,
                    basis=window.basis[:, :n],
                    rows=window.rows.leading(n),
                    transfer=window.transfer[:before, :n],
                )
            )
        smaller = Marcher(marcher.solver, marcher.timeline.nodes, cut, marcher.tolerance, marcher.opening)
        worst = np.max([march_errors(smaller, truth) for truth in truths], axis=(0, 1))
        n, points = max(each.basis.shape[1] for each in cut), max(len(each.rows.rows) for each in cut)
        error = FieldErrors.of(groups_of(marcher.solver.flow), worst) if np.isfinite(worst).all() else None
        stages[n] = Stage(n=n, points=points, indicator=None, error=error)
    return list(stages.values())
