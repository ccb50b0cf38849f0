"""The time steps that training keeps, and the long steps that a reduced model takes.

A reduced march visits only some of the scheme's steps, its *nodes*. At a node k it collocates the scheme's own
difference, such as `c(k) − c(k−1)`, with the earlier steps read off the polynomial through the last nodes. So it
converges to the stored scheme, and not to another one.
"""

from dataclasses import dataclass

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.equations.collocable import Collocable
from rocflow.solver.flow.parameters import ParameterSpace
from rocflow.solver.flow.spec import Spec
from rocflow.solver.roc.unsteady.online import HISTORY

_GOLDEN = (5**0.5 - 1) / 2


def graded_steps(total: int, growth: float, count: int, jumps: Ints | None = None) -> Ints:
    """Steps from 0 to `total`, whose spacing grows by `growth` from the start and from each of `jumps`.

    The spacing stays near `total / count` at most. It is uneven, so that it cannot lock onto a periodic flow.
    """
    starts = np.concatenate([[0], [] if jumps is None else jumps, [total]]).astype(np.int64)
    steps = [0]
    while steps[-1] < total:
        at = steps[-1]
        index = np.searchsorted(starts, at, side="right")
        widest = total / count * (0.85 + 0.3 * (len(steps) * _GOLDEN % 1))
        steps.append(min(at + max(1, int(min(growth * (at - starts[index - 1]), widest))), starts[index]))
    return np.array(steps)


def kept_steps(spec: Spec, solver: Collocable, growth: float, count: int) -> Ints:
    """The steps at which training keeps snapshots. A state at rest is left out."""
    assert spec.flow.time is not None
    space = ParameterSpace(spec.parameters)
    jumps = solver.jumps([space.centre(), *space.sample(2, 0)], shared=True)
    return graded_steps(spec.flow.time.steps, growth, count, jumps)[not spec.has_opening :]


def place_nodes(total: int, steps: Ints, strides: Floats) -> Ints:
    """Nodes from 0 to `total` whose spacing follows `strides`, given at `steps`, and never grows abruptly."""
    wanted = strides.astype(float)
    for k in range(len(wanted) - 2, -1, -1):  # slow down ahead of a place that needs short steps
        wanted[k] = min(wanted[k], wanted[k + 1] + 0.3 * (steps[k + 1] - steps[k]))
    nodes, stride = list(range(min(HISTORY + 1, total) + 1)), 1.0
    while nodes[-1] < total:
        stride = max(1.0, min(float(np.interp(nodes[-1] + stride / 2, steps, wanted)), 1.15 * stride))
        nodes.append(min(nodes[-1] + round(stride), total))
    return np.array(nodes)


def lagrange(points: Ints, known: np.ndarray, at: Ints) -> Floats:
    """Weights `(cases, k)` of the polynomial through those `points` `(cases, k)` that are `known`, at `at`."""
    gaps = (points[:, :, None] - points[:, None, :]).astype(float)
    counted = known[:, None, :] & (gaps != 0)
    factors = np.where(counted, (at[:, None] - points)[:, None, :] / np.where(counted, gaps, 1), 1)
    return np.asarray(factors.prod(axis=2) * known)


@dataclass(frozen=True)
class Timeline:
    """Weights over a node and those behind it, newest first. Row j is for `nodes[j]`."""

    nodes: Ints
    behind: Ints  # (nodes, HISTORY): the step of each; negative before the start
    difference: Floats  # (nodes, HISTORY): gives the scheme's rate of change, times its step
    bend: Floats  # the part of that which BDF2 adds to backward Euler
    prediction: Floats  # (nodes, HISTORY): gives a first guess of c(k), from the nodes before it

    @classmethod
    def of(cls, nodes: Ints, order: int = 1) -> "Timeline":
        padded = np.concatenate([np.arange(-HISTORY, 0), nodes])
        behind = padded[HISTORY + np.arange(len(nodes))[:, None] - np.arange(HISTORY + 1)]
        recent, before = behind[:, :-1], behind[:, 1:]
        now, last, earlier = (lagrange(recent, recent >= 0, nodes - back) for back in range(3))
        bend = 0.5 * (now - 2 * last + earlier) * ((nodes > 1) & (order == 2))[:, None]
        # Later guesses leave the initial state out: an impulsive start is not smooth through it.
        known = (before > 0) | ((before == 0) & (nodes == 1)[:, None])
        return cls(nodes, recent, now - last + bend, bend, lagrange(before, known, nodes))

    def reading(self, after: Ints, weight: Floats) -> tuple[Ints, Floats]:
        """For times from `Time.bracket`: the node that covers each, and the weights that give its coefficients."""
        index = np.maximum(np.searchsorted(self.nodes, after), 1)
        points = self.behind[index]
        weights = lagrange(points, points >= 0, after)
        if weight.any():
            weights += weight[:, None] * (lagrange(points, points >= 0, after - 1) - weights)
        return index, weights
