"""The steady full-order solver. Of several steady flows, it finds the one that a slow start from rest reaches."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.errors import ConvergenceError, InvalidInputError, at_values
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import Values
from rocflow.solver.mac.layout.forcing import Forcing, require_no_net_inflow
from rocflow.solver.mac.layout.layout import Layout, tangential_place
from rocflow.solver.mac.newton.iteration import OVERFLOW, TOLERANCE, Newton, Problem, Tick, no_tick
from rocflow.solver.mac.scheme.operators import Scheme
from rocflow.solver.mac.scheme.slots import OWN
from rocflow.solver.mac.scheme.stencils import filling

_COARSEST = 24  # cells across a grid that still gives a useful start
_COARSE_CELL_REYNOLDS = 60
_ROUGH = 1e-3  # tolerance of a solve that only gives a start to the next
_NEAR = 0.05  # a guess that Newton's method moves further than this may have led it to another flow
_FIRST_REYNOLDS = 100
# Growths of the Reynolds number in one stage: the most; the least that passes no bifurcation closely; the least worth
# trying where Newton's method fails; and the least where the branch may only be turning sharply.
_GROWTH, _DELICATE, _STALLED, _CROSSING = 2.5, 1.3, 1.02, 1.002
_STAGES = 200


class SteadySolver:
    """Solves one flow at any parameters. An instance serves one thread."""

    def __init__(self, flow: Flow, tick: Tick = no_tick) -> None:
        self._flow, self._tick = flow, tick
        self.layout = Layout.of(flow)
        self._scheme, self._forcing = self.layout.shared(Scheme), self.layout.shared(Forcing)
        self._newton = Newton(tick)
        self.near_bifurcation = False  # whether the last solve passed close to a bifurcation
        self.coarse_start: Floats | None = None  # the rough solution on the coarser grid, if the last solve made one

    def solve(self, values: Values, guess: Floats | None = None, *, nearby: bool = False) -> Floats:
        """The state at `values`. A `guess` saves time if it is close; one from `nearby` parameters always counts."""
        problem = self.problem(values)
        require_no_net_inflow(self.layout, values, problem.operators.metric)
        fields = None
        if guess is not None and np.isfinite(guess).all():
            start = problem.fitted(guess)
            fields = self._newton.solve(problem, start, reuse=False, sign=0 if nearby or self._scheme.is_linear else 1)
            if fields is not None and not nearby and not self._scheme.is_linear:
                far = problem.size(fields - start, problem.scales(problem.residual(fields)[0])) > _NEAR
                fields = None if far else fields
        return problem.state(self._from_cold(problem, values, TOLERANCE) if fields is None else fields)

    def problem(self, values: Values) -> Problem:
        metric = self.layout.motion.pose(values).metric
        return Problem(self._scheme.at(metric), self._flow.diffusion(values), self._forcing.inputs(values, metric))

    def _from_cold(self, problem: Problem, values: Values, tolerance: float) -> Floats:
        rest, self.near_bifurcation = problem.fitted(np.zeros(self.layout.fields)), False
        if self._scheme.is_linear:
            fields = self._newton.solve(problem, rest, reuse=False)
        else:
            fields = self._from_coarse_grid(problem, values)
            if fields is not None:
                fields = self._newton.solve(problem, fields, tolerance, reuse=False, sign=1)
            if fields is None:
                fields = self._by_continuation(problem, rest, tolerance)
        if fields is None and np.abs(problem.inputs).max(initial=0) > OVERFLOW:
            raise ConvergenceError(f"The solution overflows{at_values(values)}; rescale the flow.")
        if fields is None:
            slower = "lower Re" if self._flow.viscosity is None else "raise the viscosity"
            raise ConvergenceError(
                f"The full solver found no steady solution{at_values(values)}; "
                f"{slower}, refine flow.grid, or solve the flow as unsteady."
            )
        return fields

    @cached_property
    def _coarse(self) -> "SteadySolver":
        return SteadySolver(self._flow.coarsened(), self._tick)

    def _wall_speed(self, problem: Problem) -> float:
        slots = self.layout.entries(*map(tangential_place, range(4)))[1] - self.layout.fields
        return float(np.abs(problem.inputs[np.append(np.arange(self.layout.crossing_count), slots)]).max(initial=0))

    def _from_coarse_grid(self, problem: Problem, values: Values) -> Floats | None:
        grid, self.coarse_start = self.layout.grid, None
        cell_reynolds = self._wall_speed(problem) * 2 * grid.cell_sizes.min(axis=0).max() / problem.diffusion[0]
        if min(grid.nx, grid.ny) < 2 * _COARSEST or cell_reynolds > _COARSE_CELL_REYNOLDS:
            return None
        try:
            self.coarse_start = self._coarse._from_cold(self._coarse.problem(values), values, _ROUGH)
        except (ConvergenceError, InvalidInputError):
            return None
        # Which way a flow turns near a bifurcation can depend on the grid.
        if self._coarse.near_bifurcation:
            return None
        return transfer(self._coarse.layout, self.coarse_start, problem)

    def _creeping(self, problem: Problem, rest: Floats) -> Floats | None:
        creeping, newton = replace(problem, carries=False), Newton(self._tick)
        for _ in range(2):  # T, and then the flow that it drives
            change, size = newton.step(creeping, rest)
            rest = rest + change
        return rest if np.isfinite(rest).all() and not np.isnan(size) else None

    def _by_continuation(self, problem: Problem, rest: Floats, tolerance: float) -> Floats | None:
        """Follow the branch that starts at creeping flow, lowering the diffusion in adaptive stages."""
        grid, fields = self.layout.grid, self._creeping(problem, rest)
        if fields is None:
            return None
        speed = max(np.abs(problem.residual(fields)[0][OWN, : grid.faces]).max(), self._wall_speed(problem))
        reynolds = speed * min(grid.width, grid.height) / min(each for each in problem.diffusion if each)

        def stage(share: float) -> Problem:
            """At that share of the Reynolds number."""
            return replace(problem, diffusion=(problem.diffusion[0] / share, problem.diffusion[1] / share))

        reached, share, growth, sign = 0.0, _FIRST_REYNOLDS / max(reynolds, _FIRST_REYNOLDS), _GROWTH, 1
        for _ in range(_STAGES):
            start = fields if reached or share == 1 else self._creeping(stage(share), rest)
            if start is None or share < 1e-12:
                return None
            rough = _ROUGH * min(1.0, 3 * (growth - 1))
            own = tolerance if share == 1 else rough
            found = self._newton.solve(stage(share), start, own, reuse=False, sign=sign, monotone=True)
            turns = self._newton.wrong_sign
            if found is None and turns and reached and share / reached < _CROSSING:  # a symmetric flow goes straight on
                share, sign, growth = min(1.0, share * _CROSSING), -sign, _DELICATE**0.5
                found = self._newton.solve(stage(share), start, tolerance if share == 1 else rough, reuse=False)
                if found is None:
                    break
            if found is not None and share == 1:
                return found
            if found is not None:
                fields, reached, growth = found, share, min(growth**1.4, _GROWTH)
            elif reached:
                growth = (share / reached) ** 0.5
                self.near_bifurcation |= turns and growth < _DELICATE
                if growth < _STALLED and not turns:
                    break
            share = min(1.0, reached * growth) if reached else share / 4
        self.near_bifurcation = True
        settled = self._by_settling(problem, fields, min(grid.width, grid.height) / max(speed, 1e-300), tolerance)
        return self._newton.picard(problem, fields) if settled is None else settled

    def _by_settling(self, problem: Problem, fields: Floats, transit: float, tolerance: float) -> Floats | None:
        """Where a branch ends, let the flow run on in time, with steps that grow as it settles."""
        step = 0.1 * transit
        for _ in range(60):
            self._newton.factors = None
            timed = replace(problem, inertia=1 / step, previous=problem.residual(fields)[0][OWN])
            change, size = self._newton.step(timed, fields)
            if size < 0.3:
                fields = fields + change
            step *= np.clip(0.08 / max(size, 1e-9), 0.25, 2)
            if size < _ROUGH and step > 100 * transit:
                return self._newton.solve(problem, fields, tolerance, reuse=False)
        return None


def transfer(source: Layout, state: Floats, problem: Problem) -> Floats:
    """A state's ψ and T as a first guess for the same problem on another grid."""
    from scipy.interpolate import RectBivariateSpline  # a slow import that serving does not need

    target = problem.operators.layout
    old, new = source.grid, target.grid
    fields: Floats = np.zeros(target.fields)
    order = min(old.nx, old.ny, 3)
    psi = RectBivariateSpline(old.y_nodes, old.x_nodes, state[source.psi].reshape(old.ny + 1, -1), kx=order, ky=order)
    fields[target.psi] = psi(new.y_nodes, new.x_nodes).ravel()
    if source.heat:
        filled = filling(source.cuts.volumes.reshape(old.ny, -1) > 0, 2, sloped=False)[0] @ state[source.T]
        spline = RectBivariateSpline(old.y_centres, old.x_centres, filled.reshape(old.ny, -1), kx=1, ky=1)
        fields[target.T] = spline(new.y_centres, new.x_centres).ravel()
    # Beside a solid, an error in ψ would be a large velocity on a short face. So the solid gets its own ψ first.
    fields, links = problem.fitted(fields), target.cuts.links
    near, solid = (new.face_ends[side.astype(int), links.faces] for side in (~links.high, links.high))
    order_by_size = np.argsort(-target.cuts.wet[links.faces])
    damped = fields[solid] + (fields[near] - fields[solid]) * np.minimum(3 * target.cuts.wet[links.faces], 1)
    fields[near[order_by_size]] = damped[order_by_size]
    return problem.fitted(fields)
