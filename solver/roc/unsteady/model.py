"""A trained unsteady model."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.trust import GridSizes, Trust
from rocflow.solver.errors import ConvergenceError, OutOfRangeError, describe
from rocflow.solver.flow.parameters import WAY_OUT, Values
from rocflow.solver.flow.spec import Spec
from rocflow.solver.mac2d.outputs.solution import Basis, Part, Solution
from rocflow.solver.roc.arrays import Arrays, Reader, row_arrays
from rocflow.solver.roc.fits import chebyshev_terms
from rocflow.solver.roc.stored import StoredModel
from rocflow.solver.roc.unsteady import estimate as unsteady_estimate
from rocflow.solver.roc.unsteady.estimate import Regression
from rocflow.solver.roc.unsteady.itinerary import Itinerary
from rocflow.solver.roc.unsteady.marching import Marcher, Opening, Window
from rocflow.solver.roc.unsteady.span import stored_bases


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
        arrays |= row_arrays(f"window{k}.", window.rows)
    if marcher.opening:
        arrays |= {"opening.degrees": marcher.opening.degrees, "opening.polynomial": marcher.opening.polynomial}
    return arrays | Reader({}, marcher.layout).grid_arrays()


class UnsteadyModel(StoredModel):
    def __init__(self, spec: Spec, arrays: Arrays) -> None:
        assert spec.flow.time is not None
        super().__init__(spec, arrays)
        read, total = self._read, spec.flow.time.steps
        nodes, last_steps = (read.take(name, None, dtype=np.int64) for name in ("nodes", "last_steps"))
        for name, steps in (("nodes", nodes), ("last_steps", last_steps)):
            read.require(len(steps) and steps[-1] == total and (np.diff(steps) > 0).all(), name)
        windows: list[Window] = []
        bases = stored_bases(read, "basis", self.layout.size, len(last_steps))
        for k, (basis, bound) in enumerate(zip(bases, read.take("bounds", len(bases)).tolist(), strict=True)):
            read.require(basis.size, f"window{k}.basis")
            transfer = read.take(f"window{k}.transfer", windows[-1].basis.shape[1] if k else 0, basis.shape[1])
            windows.append(Window(basis, read.rows(f"window{k}.", basis.shape[1]), transfer, last_steps[k], bound))
        opening = None
        if spec.has_opening:
            degrees = read.degrees("opening.degrees", self.space.dimension)
            opening = Opening(
                self.space, degrees, read.take("opening.polynomial", len(degrees), windows[0].basis.shape[1])
            )
        self._marcher = Marcher(self.layout, nodes, windows, read.take("tolerance", 1).item(), opening)
        self._bases = [Basis(self.layout, window.basis) for window in windows]
        self._open_checks(lambda size: stored_bases(read, "companion", size, len(windows)), len(nodes))
        read.require(nodes[0] == 0 and (np.diff(self._marcher.edges) > 0).all(), "nodes")
        self._itinerary = Itinerary.stored(read, self.space, self._marcher)
        count, fields = unsteady_estimate.feature_count(self.space.dimension), len(self.layout.groups)
        self._regression = Regression(
            read.take("estimate.profile", len(nodes), fields), read.take("estimate.slopes", len(nodes), count, fields)
        )
        self._measure_errors = None
        if self.quantities and self.quantities.statistics and "statistics.errors" in read:
            self._measure_errors = read.take("statistics.errors", *self.quantities.statistics.shape)

    def solve(
        self,
        values: Values,
        times: Floats | None = None,
        *,
        estimate: bool = True,
        smooth: bool = False,
        companion: bool = False,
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
        if self._itinerary and not smooth:
            marched = self._itinerary.march(marcher, values, last)
        else:
            marched = marcher.march(values, last, smooth=smooth)
        if marched.reached < last:
            t = marcher.timeline.nodes[marched.reached + 1] * marcher.time.step
            raise ConvergenceError(
                f"The reduced march diverged at t={t:g} for {describe(values)}; "
                "use solver 'fom' or 'auto', or train a larger model."
            )
        read, unit = marcher.read(marched, index, weights), self.space.to_unit(values)

        def on(bases: list[Basis]) -> Solution:
            layout, parts = bases[0].layout, [Part(bases[w], c, cases) for w, c, cases in read]
            return Solution(layout, layout.motion.pose(values), values, times, parts)

        solution = on(self._bases)
        solution.measure_errors = self._measure_errors
        if estimate:
            index, frames = np.unique(np.where(times > 0, index, 0), return_inverse=True)
            errors = self._regression.predict(unsteady_estimate.features(marched.signals, unit, index), index)
            errors *= (moving := ((index > 0) | bool(marcher.opening))[:, None])  # the state at rest is exact
            solution.error_estimate = tuple(errors.max(axis=0).tolist())
            if self._fit:
                sizes = np.exp(np.tensordot(chebyshev_terms(self._fit[0], unit), self._fit[1][:, index], 1)) * moving
                solution.trust = Trust.of_frames(GridSizes(sizes[frames], self.groups), errors[frames])
        if companion and self._companions:
            solution.companion = on(self._companions)
        return solution
