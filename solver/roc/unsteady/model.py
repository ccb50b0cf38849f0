"""A trained unsteady model."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Solved
from rocflow.solver.core.readable import Numbers
from rocflow.solver.core.solution import Basis, Part
from rocflow.solver.core.stored import Arrays
from rocflow.solver.core.trust import GridSizes, Trust
from rocflow.solver.equations.collocable import Collocable
from rocflow.solver.errors import ConvergenceError, OutOfRangeError, describe
from rocflow.solver.flow.keys import EDITION
from rocflow.solver.flow.parameters import WAY_OUT, Values
from rocflow.solver.flow.spec import Spec
from rocflow.solver.post.numbers import Wanted, measure, measure_history
from rocflow.solver.post.result import Measured, Result
from rocflow.solver.roc.arrays import grid_arrays, row_arrays
from rocflow.solver.roc.fits import chebyshev_terms
from rocflow.solver.roc.stored import StoredModel
from rocflow.solver.roc.unsteady import estimate as unsteady_estimate
from rocflow.solver.roc.unsteady.estimate import Regression
from rocflow.solver.roc.unsteady.itinerary import Itinerary
from rocflow.solver.roc.unsteady.marching import Marcher, Opening, Window
from rocflow.solver.roc.unsteady.span import stored_bases

_NO_FIRST_PRESSURE = (
    "Before the first step, this model leaves out the pressure that the forces make at once; use solver 'fom', or "
    "train it again by the method 'windowed'."
)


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
    return arrays | grid_arrays(marcher.solver)


class UnsteadyModel(StoredModel):
    def __init__(self, spec: Spec, solver: Collocable, arrays: Arrays) -> None:
        assert spec.flow.time is not None
        super().__init__(spec, solver, arrays)
        read, total = self._read, spec.flow.time.steps
        nodes, last_steps = (read.take(name, None, dtype=np.int64) for name in ("nodes", "last_steps"))
        for name, steps in (("nodes", nodes), ("last_steps", last_steps)):
            read.require(len(steps) and steps[-1] == total and (np.diff(steps) > 0).all(), name)
        windows: list[Window] = []
        bases = stored_bases(read, "basis", solver.size, len(last_steps))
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
        self._marcher = Marcher(solver, nodes, windows, read.take("tolerance", 1).item(), opening)
        self._bases = [solver.basis(window.basis) for window in windows]
        self._open_checks(lambda size: stored_bases(read, "companion", size, len(windows)), len(nodes))
        read.require(nodes[0] == 0 and (np.diff(self._marcher.edges) > 0).all(), "nodes")
        self._itinerary = Itinerary.stored(read, self.space, self._marcher)
        count, fields = unsteady_estimate.feature_count(self.space.dimension), len(self.groups)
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
    ) -> Solved:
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

        def on(solver: Collocable, bases: list[Basis]) -> Solved:
            return solver.read([Part(bases[w], c, cases) for w, c, cases in read], values, times)

        solution = on(self.solver, self._bases)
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
            solution.companion = on(self._coarse, self._companions)
        return solution

    def result(self, values: Values, times: Floats | None, wanted: Wanted) -> Result:
        time = self._marcher.time
        times = np.array([time.end]) if times is None else times

        def nearby(sets: list[Values]) -> list[Numbers]:
            return [_measure(*self._frames_and_history(each, times, wanted, smooth=True), wanted) for each in sets]

        solution, history = self._frames_and_history(values, times, wanted)
        self._require_points(solution, wanted)
        coarse = _measure(solution.companion, history and history.companion, wanted) if solution.companion else None
        result = Measured.of(solution, wanted, times, _measure(solution, history, wanted), coarse, nearby)
        is_early = times.min() < time.step and not self.spec.has_opening
        if is_early and self.spec.flow.placed(edition=EDITION).starts_under_load:
            result.warnings.append(_NO_FIRST_PRESSURE)
        return result

    def _frames_and_history(
        self, values: Values, times: Floats, wanted: Wanted, *, smooth: bool = False
    ) -> tuple[Solved, Solved | None]:
        """One march gives both the frames and any history that the statistics need."""
        every = np.append(times, wanted.statistics.times(self._marcher.time)) if wanted.statistics else times
        is_compared = wanted.needs_coarse and not smooth
        solution = self.solve(values, every, estimate=not smooth, smooth=smooth, companion=is_compared)
        return solution.split(len(times)) if wanted.statistics else (solution, None)


def _measure(solution: Solved, history: Solved | None, wanted: Wanted) -> Numbers:
    numbers = measure(solution, wanted)
    return numbers | measure_history(history, wanted.quantities) if history and wanted.quantities else numbers
