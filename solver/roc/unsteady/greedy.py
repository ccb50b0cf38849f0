"""The paper's method for unsteady flows: one basis, by a greedy search over parameters and times (Algorithm 4)."""

from functools import partial

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.snapshots import Progress, Snapshots
from rocflow.solver.core.stored import Trained
from rocflow.solver.equations.collocable import Collocable
from rocflow.solver.flow.parameters import ParameterSpace
from rocflow.solver.flow.spec import Spec
from rocflow.solver.roc.basis import GrowingBasis
from rocflow.solver.roc.greedy import Greedy, Worst
from rocflow.solver.roc.norm import Norm
from rocflow.solver.roc.rows import collocate
from rocflow.solver.roc.unsteady.checks import Trajectory, fetch_trajectories, march_errors
from rocflow.solver.roc.unsteady.finish import finish, held_out_count
from rocflow.solver.roc.unsteady.marching import Marcher, Window
from rocflow.solver.roc.unsteady.online import LARGEST_RESIDUAL
from rocflow.solver.roc.unsteady.timeline import kept_steps

DEFAULT_CANDIDATES = 21
DEFAULT_MAX_BASIS = 120
_CHECK_EVERY = 5  # basis vectors, and every one of the last few


class _Sweep:
    """Marches the reduced model over the training set. Its nodes are the steps at which snapshots are kept."""

    def __init__(self, spec: Spec, source: Snapshots, training: list[Trajectory], progress: Progress) -> None:
        self._flow, self._source, self._training, self._progress = spec.flow, source, training, progress
        self._nodes = np.r_[0, training[0].steps]
        self._used = np.zeros((len(training), len(self._nodes)), dtype=bool)
        self._used[:, 0] = True
        self._largest = np.max([truth.offset * truth.sizes.max(axis=0) for truth in training], axis=0)
        self._sweeps = 0
        self.status = (0.0, "First snapshot")

    def marcher(self, basis: GrowingBasis, size: int, rows: Ints) -> Marcher:
        vectors = basis.vectors[:, :size]
        bound = 3 * (self._largest / basis.scales).max() * np.sqrt(basis.norm.length)
        collocated = collocate(basis.norm.solver.scheme, vectors, rows, basis.norm.row_weights(basis.scales)[rows])
        window = Window(vectors, collocated, np.zeros((0, size)), int(self._nodes[-1]), bound)
        return Marcher(basis.norm.solver, self._nodes, [window], 1e-5)

    def evaluate(self, basis: GrowingBasis, rows: Ints) -> Worst | None:
        if self._used.all():
            return None
        self._sweeps += 1
        found = self._source.remember(f"sweep-{self._sweeps}", partial(self._search, basis, rows))
        (indicator, k, node), c = found[:3], found[3:].reshape(2, -1)
        assert self._flow.time is not None
        t = self._nodes[int(node)] * self._flow.time.step
        state, change = c @ basis.vectors.T
        return Worst(self._training[int(k)].values, t, indicator, state, change / self._flow.time.step)

    def _search(self, basis: GrowingBasis, rows: Ints) -> Floats:
        """The largest indicator, its trajectory and node, and the coefficients and their difference there."""
        marcher, last = self.marcher(basis, basis.size, rows), len(self._nodes) - 1
        found = np.array([-1.0])
        for k in np.flatnonzero(~self._used.all(axis=1)):
            self._progress(*self.status)
            marched = marcher.march(self._training[k].values, last)
            residuals = marched.signals[:, LARGEST_RESIDUAL]
            # The paper sums over every step; each node stands for the steps since the one before it.
            indicator = residuals[1:] @ np.diff(self._nodes) if marched.reached == last else np.inf
            if indicator > found[0]:
                residuals[marched.reached + 1 :] = 0
                node = np.argmax(np.where(self._used[k], -1, residuals))
                weights = np.array([np.eye(marcher.timeline.difference.shape[1])[0], marcher.timeline.difference[node]])
                c = marcher.read(marched, np.array([node, node]), weights)[0][1]
                found = np.r_[indicator, k, node, np.nan_to_num(c).ravel()]
        return found

    def snapshot(self, worst: Worst) -> Floats:
        assert self._flow.time is not None and worst.t is not None
        k = [truth.values for truth in self._training].index(worst.values)
        node = int(np.searchsorted(self._nodes, round(worst.t / self._flow.time.step)))
        self._used[k, node] = True
        return self._training[k].states[node - 1 : node][0]


def train_unsteady_greedy(spec: Spec, solver: Collocable, source: Snapshots, progress: Progress) -> Trained:
    time, options = spec.flow.time, spec.training
    assert time is not None
    space, norm = ParameterSpace(spec.parameters), Norm(solver, spec.middle)
    steps = kept_steps(spec, solver, 0.05, 250)
    sets = space.candidates(DEFAULT_CANDIDATES * max(space.dimension, 1), options.seed)
    checks = space.sample(held_out_count(space.dimension), [options.seed, 1], edges=True) if space.dimension else []
    solved = fetch_trajectories(
        source, norm, sets + checks, steps, progress.part(0, 0.4).saying("Solving trajectories")
    )
    training, held_out = solved[: len(sets)], solved[len(sets) :] or solved

    start = training[np.random.default_rng(options.seed).integers(len(training))]
    variation = [np.ptp(norm.primitives.of(start.states[k : k + 1])) for k in range(len(steps))]
    first = Worst(start.values, steps[np.argmax(variation)] * time.step, np.inf, np.zeros(0))
    sweep = _Sweep(spec, source, training, progress.part(0.4, 0.9))
    scales = norm.scales(np.median([truth.scales for truth in training], axis=0))
    greedy = Greedy(spec, norm, sweep, first, options.max_basis or DEFAULT_MAX_BASIS, scales)
    curve: dict[int, Floats] = {}

    def at_size(size: int) -> Marcher:
        return sweep.marcher(greedy.basis, size, greedy.rows_at(size))

    def check() -> Floats:
        marcher, worst = at_size(greedy.basis.size), np.zeros(norm.count)
        for truth in held_out:
            progress.part(0.4, 0.9)(*sweep.status)
            worst = np.maximum(worst, march_errors(marcher, truth).max(axis=0))
        return worst

    def accurate(*_: object) -> bool:
        size = greedy.basis.size
        sweep.status = ((size / greedy.capacity) ** 2, f"Basis vector {size}, {len(greedy.rows)} points")
        if size % _CHECK_EVERY and size <= greedy.capacity - _CHECK_EVERY:
            return False
        curve[size] = source.remember(f"check-{size}", check)
        return bool(curve[size].max() <= options.tolerance / 5)

    greedy.grow(accurate)
    # The error oscillates as the basis grows, so the model keeps the best size that was checked.
    size = min(curve, key=lambda n: (curve[n].max(), -n), default=greedy.basis.size)
    return finish(
        spec, at_size(size), held_out, greedy.history(curve, size), len(solved), source, progress.part(0.9, 1)
    )
