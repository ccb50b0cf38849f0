"""A trained unsteady model."""

import numpy as np

from solver.arrays import Floats
from solver.errors import ConvergenceError, OutOfRangeError, describe
from solver.flow.parameters import WAY_OUT, ParameterSpace, Values
from solver.flow.spec import Spec
from solver.geometry.grid import Grid
from solver.post.solution import Part, Solution
from solver.roc.arrays import Arrays, Reader, collocation_arrays
from solver.roc.unsteady import estimate as unsteady_estimate
from solver.roc.unsteady.estimate import Regression
from solver.roc.unsteady.marching import Marcher, Window


def unsteady_arrays(marcher: Marcher, regression: Regression) -> Arrays:
    arrays: Arrays = {
        "nodes": marcher.timeline.nodes,
        "tolerance": np.array([marcher.tolerance]),
        "last_steps": np.array([window.last_step for window in marcher.windows], dtype=np.int64),
        "bounds": np.array([window.bound for window in marcher.windows]),
        "estimate.profile": regression.profile,
        "estimate.slopes": regression.slopes,
    }
    for k, window in enumerate(marcher.windows):
        arrays |= {f"window{k}.basis": np.ascontiguousarray(window.basis), f"window{k}.transfer": window.transfer}
        arrays |= collocation_arrays(f"window{k}.", window.system, window.rows)
    return arrays


class UnsteadyModel:
    """Immutable, and safe to share between threads."""

    def __init__(self, spec: Spec, arrays: Arrays) -> None:
        assert spec.flow.time is not None
        self.spec, self.space, self.grid = spec, ParameterSpace(spec.parameters), Grid.of(spec.flow)
        read, total = Reader(arrays, self.grid), spec.flow.time.steps
        nodes, last_steps = (read.take(name, None, dtype=np.int64) for name in ("nodes", "last_steps"))
        for name, steps in (("nodes", nodes), ("last_steps", last_steps)):
            read.require(len(steps) and steps[-1] == total and (np.diff(steps) > 0).all(), name)
        windows: list[Window] = []
        for k, bound in enumerate(read.take("bounds", len(last_steps)).tolist()):
            basis = read.basis(f"window{k}.basis")
            transfer = read.take(f"window{k}.transfer", windows[-1].basis.shape[1] if k else 0, basis.shape[1])
            windows.append(
                Window(basis, *read.collocation(f"window{k}.", basis.shape[1]), transfer, last_steps[k], bound)
            )
        self._marcher = Marcher(spec.flow, nodes, windows, read.take("tolerance", 1).item())
        read.require(nodes[0] == 0 and (np.diff(self._marcher.edges) > 0).all(), "nodes")
        count = unsteady_estimate.feature_count(self.space.dimension)
        self._regression = Regression(
            read.take("estimate.profile", len(nodes), 2), read.take("estimate.slopes", len(nodes), count, 2)
        )

    def solve(
        self, values: Values, times: Floats | None = None, *, estimate: bool = True, smooth: bool = False
    ) -> Solution:
        """The frames at `times`. The march takes the same steps whichever times are asked for."""
        marcher = self._marcher
        times = np.array([marcher.time.end]) if times is None else times
        self.space.require_inside(values)
        if times.max() > marcher.time.end:
            raise OutOfRangeError(
                f"times: t={times.max():.15g} is past the model's end, {marcher.time.end:g}; {WAY_OUT}"
            )
        index, weights = marcher.timeline.reading(*marcher.time.bracket(times))
        last = int(index.max())
        marched = marcher.march(values, last, smooth=smooth)
        if marched.reached < last:
            t = marcher.timeline.nodes[marched.reached + 1] * marcher.time.step
            raise ConvergenceError(
                f"The reduced march diverged at t={t:g} for {describe(values)}; "
                "use solver 'fom' or 'auto', or train a larger model."
            )
        parts = [Part(marcher.windows[w].basis, c, cases) for w, c, cases in marcher.read(marched, index, weights)]
        solution = Solution(self.spec.flow, self.grid, values, times, parts)
        if estimate:
            features = unsteady_estimate.features(marched, self.space.to_unit(values), index)
            errors = self._regression.predict(features, index) * (times > 0)[:, None]
            solution.error_estimate = (float(errors[:, 0].max()), float(errors[:, 1].max()))
        return solution
