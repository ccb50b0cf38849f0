"""The steady full solver. Of several steady flows, it finds the one that a slow start from rest reaches.

It tries three starts for Newton's method, cheapest first: the caller's guess, the solution on a coarser grid, and
continuation from creeping flow. A symmetric flow that turns one-sided always turns to the same side.
"""

from functools import cached_property

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Tick, no_tick
from rocflow.solver.errors import OVERFLOW, ConvergenceError, InvalidInputError, at_values
from rocflow.solver.flow.carrier import carrier_of, is_only_carried
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.seams import rated_sides, runs_free
from rocflow.solver.mac2d.layout.fields import PUMP
from rocflow.solver.mac2d.layout.forcing import Forcing
from rocflow.solver.mac2d.layout.rim import require_no_net_inflow
from rocflow.solver.mac2d.layouts import layout_of
from rocflow.solver.mac2d.newton.iteration import TOLERANCE, Newton
from rocflow.solver.mac2d.newton.problem import Problem
from rocflow.solver.mac2d.newton.runaway import gain, runaway_error
from rocflow.solver.mac2d.scheme.operators import MacScheme
from rocflow.solver.mac2d.steady.carried import Carried
from rocflow.solver.mac2d.steady.continuation import ROUGH, Continuation, wall_speed
from rocflow.solver.mac2d.steady.departure import departed
from rocflow.solver.mac2d.steady.mirrors import lean, mirror_axes, mirrored
from rocflow.solver.mac2d.steady.regrid import regridded, transferred
from rocflow.solver.mac2d.steady.slow_start import started_slowly
from rocflow.solver.mac2d.steady.stability import can_be_unstable, growth

_COARSEST = 24  # cells across a grid that still gives a useful start
_COARSE_CELL_REYNOLDS = 60  # beyond it, the coarser grid's solution is mostly wiggles
_GAIN_AT_FOLD = 0.5  # where a branch ends with more, it is the reaction that ends it
_LEAST_LEAN = 1e-3  # a smaller one is the grid's, or round-off
_NET_FORCE = 1e-3  # of the largest force: a mean below this is the grid's error
_NEAR = 0.05  # a guess that Newton's method moves further than this may have led it to another flow


class SteadySolver:
    """Solves one flow at any parameters. An instance serves one thread."""

    def __init__(self, flow: Flow, tick: Tick = no_tick) -> None:
        self._flow, self._tick, self._newton = flow, tick, Newton(tick)
        self.layout = layout_of(flow)
        self._scheme, self._forcing = self.layout.shared(MacScheme), self.layout.shared(Forcing)
        self._near_bifurcation = False  # of the last cold solve
        carrier = carrier_of(flow)
        self._carrier = carrier and SteadySolver(carrier, tick)

    def problem(self, values: Values) -> Problem:
        metric = self.layout.motion.pose(values).metric
        return Problem(self._scheme.at(metric), self._flow.diffusion(values), self._forcing.inputs(values, metric))

    def solve(
        self, values: Values, guess: Floats | None = None, *, nearby: bool = False, in_turn: bool = False
    ) -> Floats:
        """The state at `values`. A `guess` saves time if it is close; one from `nearby` parameters always counts.

        `in_turn`, it first tries the factors of the last solve. Past a bifurcation those diverge, unless a symmetry
        keeps the guess clear of the mode that has changed sign.
        """
        problem = self.problem(values)
        require_no_net_inflow(self.layout, values, problem.operators.metric)
        if self._carrier:
            return problem.state(self._carried(self._carrier, problem, values, guess, nearby=nearby))
        fields = None
        if guess is not None and np.isfinite(guess).all():
            start = problem.fitted(guess)
            if in_turn and not self._mirror_axes(values):
                fields = self._newton.polish(problem, start)
            if fields is None:
                fields = self._from_guess(problem, start, trusted=nearby or self._scheme.is_linear)
        if fields is None:
            fields = self._from_cold(problem, values, TOLERANCE)
        if fields is None:
            fields = self._from_slow_start(problem, values)
        if not nearby or guess is None:
            fields = self._on_usual_side(problem, values, fields)
        state = problem.state(fields)
        if self._flow.source_reads_t and self._runs_away(problem, state):
            raise self._runaway(values)
        self._require_resisted(problem, state)
        return state

    def _carried(
        self, carrier: "SteadySolver", problem: Problem, values: Values, guess: Floats | None, *, nearby: bool
    ) -> Floats:
        """The fields of a flow with bounded scalars: first without them, and then with."""
        guess = guess if guess is not None and np.isfinite(guess).all() else None
        is_separate, carried = is_only_carried(self._flow), Carried(problem, carrier.layout, self._tick)
        fields = None if guess is None or is_separate else carried.together(problem.fitted(guess))
        if fields is None:
            start = (
                None if guess is None or not is_separate else transferred(self.layout, guess, carrier.problem(values))
            )
            fields = carried.by(carrier.solve(values, start, nearby=nearby), guess, is_separate=is_separate)
        if fields is None:
            raise ConvergenceError(
                f"The full solver found no steady {' and '.join(self._flow.bounded)}{at_values(values)}; weaken the "
                "reactions, refine flow.grid, or solve the flow as unsteady."
            )
        if self._flow.source_reads_t and self._runs_away(problem, fields):
            raise self._runaway(values)
        return fields if is_separate or nearby else departed(problem, fields, TOLERANCE, self._tick)

    def _require_resisted(self, problem: Problem, state: Floats) -> None:
        """A flow rate that is held at zero only because nothing fixes it must need no force."""
        for site, side in enumerate(rated_sides(self._flow)):
            force = abs(state[self.layout.scalars[PUMP]][site]) / self.layout.grid.periods[side.axis]
            unpumped = problem.read(problem.fitted(state))
            if side not in self._flow.pumped_sides and force > _NET_FORCE * problem.push(unpumped) > 0:
                raise runs_free(side)

    def _from_guess(self, problem: Problem, start: Floats, trusted: bool) -> Floats | None:
        """Unless the start is `trusted`, the solution must lie close to it, and before any bifurcation."""
        fields = self._newton.solve(problem, start, reuse=False, sign=0 if trusted else 1)
        if fields is None or trusted:
            return fields
        has_strayed = problem.size(fields - start, problem.scales(problem.read(fields))) > _NEAR
        return None if has_strayed else fields

    def _from_cold(self, problem: Problem, values: Values, tolerance: float) -> Floats | None:
        self._near_bifurcation, branch_end = False, None
        if self._scheme.is_linear:
            fields = self._newton.solve(problem, problem.fitted(np.zeros(self.layout.fields)), reuse=False)
        else:
            fields = self._from_coarser_grid(problem, values, tolerance)
            if fields is None:
                continuation = Continuation(problem, tolerance, self._tick)
                fields = continuation.solve()
                if fields is None and continuation.creeping is not None:
                    problem.require_properties(continuation.creeping)
                self._near_bifurcation, branch_end = continuation.near_bifurcation, continuation.end
                if fields is not None and (continuation.has_crossed or self._mirror_axes(values)):
                    symmetric, fields = fields, departed(problem, fields, tolerance, self._tick)
                    self._near_bifurcation &= fields is symmetric
        if fields is None and branch_end and self._flow.source_reads_t:
            stage, last = branch_end
            if gain(stage, stage.read(last)) > _GAIN_AT_FOLD:
                raise self._runaway(values)
        return fields

    def _from_slow_start(self, problem: Problem, values: Values) -> Floats:
        fields = None if self._scheme.is_linear else started_slowly(problem, TOLERANCE, self._tick)
        if fields is None:
            raise self._failure(problem, values)
        return departed(problem, fields, TOLERANCE, self._tick)

    def _mirror_axes(self, values: Values) -> list[int]:
        return mirror_axes(self.layout, values) if can_be_unstable(self.layout) else []

    def _on_usual_side(self, problem: Problem, values: Values, fields: Floats) -> Floats:
        for axis in self._mirror_axes(values):
            if lean(problem, fields, axis) < -_LEAST_LEAN:
                image = self._newton.solve(problem, mirrored(problem, fields, axis), reuse=False, sign=1)
                return image if image is not None and lean(problem, image, axis) > 0 else fields
        return fields

    @cached_property
    def _coarser(self) -> "SteadySolver":
        return SteadySolver(self._flow.coarsened(), self._tick)

    def _from_coarser_grid(self, problem: Problem, values: Values, tolerance: float) -> Floats | None:
        grid = self.layout.grid
        coarse_cell = 2 * grid.cell_sizes.min(axis=0).max()
        cell_reynolds = wall_speed(problem) * coarse_cell / problem.diffusion[0]
        if min(grid.nx, grid.ny) < 2 * _COARSEST or cell_reynolds > _COARSE_CELL_REYNOLDS:
            return None
        try:
            coarse = self._coarser._from_cold(self._coarser.problem(values), values, ROUGH)
        except (ConvergenceError, InvalidInputError):
            return None
        if coarse is None or self._coarser._near_bifurcation:  # which way the flow turns there can depend on the grid
            return None
        start = regridded(self._coarser.layout, coarse, problem)
        return self._newton.solve(problem, start, tolerance, reuse=False, sign=1)

    def _runs_away(self, problem: Problem, state: Floats) -> bool:
        """Past a runaway the equations may still have a solution, which no real flow reaches."""
        if gain(problem, problem.read(state)) < 1:
            return False
        return not self._flow.is_buoyant or growth(problem, state, self._tick).rate > 0  # a warmer fluid stirs itself

    def _runaway(self, values: Values) -> ConvergenceError:
        return runaway_error(self._flow, at_values(values), "weaken it, or cool the flow more")

    def _failure(self, problem: Problem, values: Values) -> ConvergenceError:
        if np.abs(problem.inputs).max(initial=0) > OVERFLOW:
            return ConvergenceError(f"The solution overflows{at_values(values)}; rescale the flow.")
        slower = "lower Re" if self._flow.viscosity is None else "raise the viscosity"
        return ConvergenceError(
            f"The full solver found no steady solution{at_values(values)}; "
            f"{slower}, refine flow.grid, or solve the flow as unsteady."
        )
