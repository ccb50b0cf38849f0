"""The reduced march: a least-squares collocation solve at each node, through one window after another."""

import itertools
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Ints, compiled
from solver.flow.parameters import Values
from solver.flow.spec import Flow
from solver.mac.forcing import Forcing
from solver.roc.collocation import Collocation, Load, gauss_newton, workspace
from solver.roc.unsteady.timeline import HISTORY, Timeline

# What a march records at each node.
RESIDUAL, LARGEST_RESIDUAL, CORRECTION, SIZE = range(4)
_JACOBIAN_AGE = 10
_SINGLE_PRECISION = 2e-5  # from this tolerance up. A march is bound by memory, and half the bytes fit the cache


@compiled
def _march(
    rows: Collocation,
    c: Floats,
    difference: Floats,
    prediction: Floats,
    wall: Floats,
    force: Floats,
    viscosity: float,
    tolerance: float,
    bound: float,
    reuse: bool,
    signals: Floats,
    done: int,
) -> int:
    """Fill `c` `(HISTORY + steps, n)` after the steps `done`. Gives those that converged and stayed within `bound`."""
    work, n, m = workspace(rows), c.shape[1], rows.scales.shape[1]
    guess, history, past = np.empty(n), np.empty(n), np.empty(m)
    factored, age = 0.0, 0
    for step in range(done, len(difference)):
        at = HISTORY + step
        guess[:], history[:], past[:] = 0.0, 0.0, 0.0
        for back in range(1, HISTORY + 1):
            earlier, ahead = c[at - back], prediction[step, back - 1]
            behind = difference[step, back] if back < HISTORY else 0.0
            for j in range(n):
                guess[j] += ahead * earlier[j]
                history[j] += behind * earlier[j]
        for j in range(n):
            own, weight = rows.terms[j], history[j]
            for i in range(m):
                past[i] += weight * own[i]
        inertia = difference[step, 0]
        fresh = not reuse or age >= _JACOBIAN_AGE or abs(inertia - factored) > 0.3 * inertia
        factored, age = (inertia, 1) if fresh else (factored, age + 1)
        load = Load(viscosity, wall[step % len(wall)], force[step % len(force)], inertia, past)
        c[at] = guess
        if not gauss_newton(rows, load, c[at], work, tolerance, fresh):
            return step
        guess -= c[at]
        signals[step, RESIDUAL] = np.sqrt(np.dot(work.residual, work.residual))
        signals[step, LARGEST_RESIDUAL] = max(work.residual.max(), -work.residual.min())
        signals[step, CORRECTION] = np.sqrt(np.dot(guess, guess))
        signals[step, SIZE] = np.sqrt(np.dot(c[at], c[at]))
        if not signals[step, SIZE] <= bound:
            return step
    return len(difference)


@dataclass(frozen=True)
class Window:
    """A local basis and its rows."""

    basis: Floats  # (nodes + cells, n)
    system: Collocation
    rows: Ints
    transfer: Floats  # (n of the window before, n): projects that window's coefficients onto this basis
    last_step: int
    bound: float  # no sound solution has coefficients longer than this


@dataclass(frozen=True)
class Marched:
    """A march as far as it got. `coefficients[w]` starts with the window's history, projected onto its basis."""

    coefficients: list[Floats]
    signals: Floats  # (nodes, 4)
    reached: int  # the last node solved


def _precisions(system: Collocation, tolerance: float) -> list[Collocation]:
    """The forms of `system` that a march tries, fastest first."""
    if tolerance < _SINGLE_PRECISION:
        return [system]
    return [system._replace(terms=system.terms.astype(np.float32)), system]


class Marcher:
    def __init__(self, flow: Flow, nodes: Ints, windows: list[Window], tolerance: float) -> None:
        assert flow.time is not None
        self.flow, self.time, self.windows, self.tolerance = flow, flow.time, windows, tolerance
        self.timeline = Timeline.of(nodes)
        self._difference = self.timeline.difference / flow.time.step
        self._forcings = [Forcing(flow, window.rows) for window in windows]
        self._systems = [_precisions(window.system, tolerance) for window in windows]
        # Window w solves the nodes from edges[w] up to edges[w + 1].
        self.edges = np.concatenate([[1], np.searchsorted(nodes, [window.last_step for window in windows], "right")])

    def march(self, values: Values, last: int, *, smooth: bool = False) -> Marched:
        """Solve the nodes up to index `last`. A `smooth` march converges fully, so that it can be differenced."""
        signals, reached = np.zeros((last + 1, 4)), 0
        solved: list[Floats] = []
        for w, (first, end) in enumerate(itertools.pairwise(self.edges)):
            if first > last:
                break
            window, forcing, span = self.windows[w], self._forcings[w], slice(first, min(end, last + 1))
            count = span.stop - span.start
            c = np.zeros((HISTORY + count, window.basis.shape[1]))
            if solved:
                c[:HISTORY] = solved[-1][-HISTORY:] @ window.transfer
            scope = {**values, "t": self.timeline.nodes[span, None] * self.time.step}
            wall = forcing.wall(scope, (count if forcing.wall_varies else 1,))
            force = forcing.force(scope, (count if forcing.force_varies else 1,))
            done = 0  # where single precision fails, double precision takes over
            for system in [window.system] if smooth else self._systems[w]:
                done = _march(
                    system, c, self._difference[span], self.timeline.prediction[span], wall, force, 1 / values["Re"],
                    self.tolerance * (1e-3 if smooth else 1), window.bound, not smooth, signals[span], done,
                )  # fmt: skip
                if done == count:
                    break
            solved.append(c)
            reached += done
            if done < count:
                break
        return Marched(solved, signals, reached)

    def read(self, marched: Marched, index: Ints, weights: Floats) -> list[tuple[int, Floats, Ints]]:
        """Apply weights over each of the nodes `index` and those behind it: (window, coefficients, which cases)."""
        owners = np.searchsorted(self.edges, index, side="right") - 1
        found: list[tuple[int, Floats, Ints]] = []
        for owner in np.unique(owners).tolist():
            cases = np.flatnonzero(owners == owner)
            places = (HISTORY + index[cases] - self.edges[owner])[:, None] - np.arange(HISTORY)
            found.append((owner, np.einsum("kh,khn->kn", weights[cases], marched.coefficients[owner][places]), cases))
        return found
