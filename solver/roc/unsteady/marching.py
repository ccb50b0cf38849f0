"""The reduced march: a least-squares collocation solve at each node, through one window after another."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.kernels import compiled
from rocflow.solver.mac.layout.forcing import Forcing
from rocflow.solver.mac.layout.layout import Layout
from rocflow.solver.roc.collocation import Collocation, Load, gauss_newton, steady_load, workspace
from rocflow.solver.roc.fits import chebyshev_terms
from rocflow.solver.roc.rows import Rows
from rocflow.solver.roc.unsteady.timeline import HISTORY, Timeline

# What a march records at each node.
RESIDUAL, LARGEST_RESIDUAL, CORRECTION, SIZE = range(4)
_JACOBIAN_AGE, _SHORT_STEPS_AGE = 10, 30  # nodes that one Jacobian serves; the second where every step is a node
_MANY_STEPS = 1000
_SINGLE_PRECISION = 2e-5  # from this tolerance up. A march is bound by memory, and half the bytes fit the cache


@compiled
def _march(
    rows: Collocation,
    c: Floats,
    difference: Floats,
    prediction: Floats,
    inputs: Floats,
    diffusion: tuple[float, float],
    metric: Floats,
    tolerance: float,
    bound: float,
    lifetime: int,
    signals: Floats,
    done: int,
) -> int:
    """Fill `c` `(HISTORY + steps, n)` after the steps `done`. Gives those that converged and stayed within `bound`."""
    work, n, m = workspace(rows), c.shape[1], rows.masses.shape[1]
    steady = steady_load(rows, diffusion, inputs[0], metric)
    guess, history, past = np.empty(n), np.empty(n), np.empty(m)
    summed = np.empty(m, rows.terms.dtype)
    factored, age = 0.0, 0
    for step in range(done, len(difference)):
        at = HISTORY + step
        guess[:], history[:], summed[:] = 0.0, 0.0, 0.0
        for back in range(1, HISTORY + 1):
            earlier, ahead = c[at - back], prediction[step, back - 1]
            behind = difference[step, back] if back < HISTORY else 0.0
            for j in range(n):
                guess[j] += ahead * earlier[j]
                history[j] += behind * earlier[j]
        for j, weight in enumerate(history.astype(summed.dtype)):
            values = rows.terms[j]
            for i in range(m):
                summed[i] += weight * values[i]
        for i in range(m):
            past[i] = summed[i] * (steady.scales[i] if len(steady.scales) else 1.0)
        inertia = difference[step, 0]
        fresh = age >= lifetime or abs(inertia - factored) > 0.3 * inertia
        factored, age = (inertia, 1) if fresh else (factored, age + 1)
        load = Load(steady.diffusion, steady.scales, inputs[step % len(inputs)], inertia, past)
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

    basis: Floats  # (state size, n)
    rows: Rows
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


class Opening(NamedTuple):
    """The initial coefficients of a flow that does not start from rest, as a polynomial in the parameters."""

    space: ParameterSpace
    degrees: Ints
    polynomial: Floats  # (terms, n)


class Marcher:
    def __init__(
        self, layout: Layout, nodes: Ints, windows: list[Window], tolerance: float, opening: Opening | None = None
    ) -> None:
        flow = layout.flow
        assert flow.time is not None
        self.layout, self.time, self.windows, self.tolerance, self.opening = (
            layout,
            flow.time,
            windows,
            tolerance,
            opening,
        )
        self.timeline = Timeline.of(nodes, flow.time.order)
        self._age = _SHORT_STEPS_AGE if len(nodes) > max(nodes[-1], _MANY_STEPS) else _JACOBIAN_AGE
        self._difference = self.timeline.difference / flow.time.step
        self._forcings = [Forcing(layout, window.rows.inputs) for window in windows]
        self._systems = [_precisions(window.rows.system, tolerance) for window in windows]
        # Window w solves the nodes from edges[w] up to edges[w + 1].
        self.edges = np.concatenate([[1], np.searchsorted(nodes, [window.last_step for window in windows], "right")])

    def march(self, values: Values, last: int, *, smooth: bool = False) -> Marched:
        """Solve the nodes up to index `last`. A `smooth` march converges fully, so that it can be differenced."""
        signals, reached = np.zeros((last + 1, 4)), 0
        solved: list[Floats] = []
        diffusion, metric = self.layout.flow.diffusion(values), self.layout.motion.pose(values).metric
        for w, (first, end) in enumerate(itertools.pairwise(self.edges)):
            if first > last:
                break
            window, forcing, span = self.windows[w], self._forcings[w], slice(first, min(end, last + 1))
            count = span.stop - span.start
            c = np.zeros((HISTORY + count, window.basis.shape[1]))
            if solved:
                c[:HISTORY] = solved[-1][-HISTORY:] @ window.transfer
            elif self.opening:
                space, degrees, polynomial = self.opening
                c[HISTORY - 1] = chebyshev_terms(degrees, space.to_unit(values)) @ polynomial[:, : c.shape[1]]
            scope = {**values, "t": self.timeline.nodes[span, None] * self.time.step}
            inputs = forcing.inputs(scope, metric, (count if forcing.varies else 1,))
            done = 0  # where single precision fails, double precision takes over
            for system in [window.rows.system] if smooth else self._systems[w]:
                done = _march(
                    system, c, self._difference[span], self.timeline.prediction[span], inputs, diffusion, metric,
                    self.tolerance * (1e-3 if smooth else 1), window.bound, 0 if smooth else self._age, signals[span],
                    done,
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
        owners = np.maximum(np.searchsorted(self.edges, index, side="right") - 1, 0)
        found: list[tuple[int, Floats, Ints]] = []
        for owner in np.unique(owners).tolist():
            cases = np.flatnonzero(owners == owner)
            places = (HISTORY + index[cases] - self.edges[owner])[:, None] - np.arange(HISTORY)
            found.append((owner, np.einsum("kh,khn->kn", weights[cases], marched.coefficients[owner][places]), cases))
        return found
