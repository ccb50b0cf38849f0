"""The reduced march: a least-squares collocation solve at each node, through one window after another."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.equations.collocable import Collocable
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.roc.collocation import Collocation
from rocflow.solver.roc.fits import chebyshev_terms
from rocflow.solver.roc.rows import Rows
from rocflow.solver.roc.unsteady.online import HISTORY, march_window
from rocflow.solver.roc.unsteady.timeline import Timeline

_JACOBIAN_AGE, _SHORT_STEPS_AGE = 10, 30  # nodes that one Jacobian serves; the second where every step is a node
_MANY_STEPS = 1000
_SINGLE_PRECISION = 2e-5  # from this tolerance up. A march is bound by memory, and half the bytes fit the cache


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

    coefficients: Sequence[Any]  # arrays, or what gives rows as they do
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
        self, solver: Collocable, nodes: Ints, windows: list[Window], tolerance: float, opening: Opening | None = None
    ) -> None:
        flow = solver.flow
        assert flow.time is not None
        self.solver, self.time, self.windows = solver, flow.time, windows
        self.tolerance, self.opening = tolerance, opening
        self.timeline = Timeline.of(nodes, flow.time.order)
        self._age = _SHORT_STEPS_AGE if len(nodes) > max(nodes[-1], _MANY_STEPS) else _JACOBIAN_AGE
        self._difference = self.timeline.difference / flow.time.step
        self._forcings = [solver.forcing(window.rows.inputs) for window in windows]
        self._systems = [_precisions(window.rows.system, tolerance) for window in windows]
        # Window w solves the nodes from edges[w] up to edges[w + 1].
        self.edges = np.concatenate([[1], np.searchsorted(nodes, [window.last_step for window in windows], "right")])

    def _difference_at(self, values: Values) -> Floats:
        nodes = self.timeline.nodes
        if self.time.order == 1 or (shares := self.solver.second_order_shares(values, int(nodes[-1]))) is None:
            return self._difference
        left_out = 1 - shares[nodes]
        return np.asarray(self._difference - left_out[:, None] * self.timeline.bend / self.time.step)

    def march(self, values: Values, last: int, *, smooth: bool = False) -> Marched:
        """Solve the nodes up to index `last`. A `smooth` march converges fully, so that it can be differenced."""
        signals, reached = np.zeros((last + 1, 4)), 0
        solved: list[Floats] = []
        difference = self._difference_at(values)
        diffusion, metric = self.solver.flow.diffusion(values), self.solver.pose(values).metric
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
                done = march_window(
                    system, c, difference[span], self.timeline.prediction[span], inputs, diffusion, metric,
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

    def corrections(self, values: Values, marched: Marched, nodes: Ints) -> Floats:
        """The share by which each of these nodes moves, if solved again from those before it. Infinite on a failure."""
        diffusion, metric = self.solver.flow.diffusion(values), self.solver.pose(values).metric
        difference, found = self._difference_at(values), np.full(len(nodes), np.inf)
        for k, (node, w) in enumerate(zip(nodes, np.searchsorted(self.edges, nodes, side="right") - 1, strict=True)):
            c = marched.coefficients[w][node - self.edges[w] + np.arange(HISTORY + 1)]
            given, span = c[-1].copy(), slice(node, node + 1)
            scope = {**values, "t": self.timeline.nodes[span, None] * self.time.step}
            inputs = self._forcings[w].inputs(scope, metric, (1,))
            if march_window(
                self._systems[w][0], c, difference[span], self.timeline.prediction[span], inputs, diffusion, metric,
                self.tolerance, self.windows[w].bound, 0, np.empty((1, 4)), 0,
            ):  # fmt: skip
                found[k] = np.linalg.norm(c[-1] - given) / (np.linalg.norm(given) + 1e-300)
        return found

    def read(self, marched: Marched, index: Ints, weights: Floats) -> list[tuple[int, Floats, Ints]]:
        """Apply weights over each of the nodes `index` and those behind it: (window, coefficients, which cases)."""
        owners = np.maximum(np.searchsorted(self.edges, index, side="right") - 1, 0)
        found: list[tuple[int, Floats, Ints]] = []
        for owner in np.unique(owners).tolist():
            cases = np.flatnonzero(owners == owner)
            places = (HISTORY + index[cases] - self.edges[owner])[:, None] - np.arange(HISTORY)
            found.append((owner, np.einsum("kh,khn->kn", weights[cases], marched.coefficients[owner][places]), cases))
        return found
