"""Follows the branch of steady flows that starts at creeping flow, lowering the diffusion in stages.

A stage is at some *share* of the flow's Reynolds number. The sign of the Jacobian's determinant shows a bifurcation.
"""

from dataclasses import replace

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Tick
from rocflow.solver.equations.residual import VALUE
from rocflow.solver.mac2d.newton.iteration import Newton
from rocflow.solver.mac2d.newton.problem import Problem
from rocflow.solver.mac2d.steady import stability
from rocflow.solver.mac2d.steady.departure import departed

ROUGH = 1e-3  # the tolerance of a solve that only gives a start to the next
_FIRST_REYNOLDS = 100
_AT_REST = 1e-3  # the Reynolds number of a creeping flow that is only round-off
_MOST_STAGES = 200
# Growths of the share in one stage.
_MOST_GROWTH = 2.5
_CAUTIOUS_GROWTH = 1.3  # a branch that needs less is passing close to a bifurcation
_STALLED_GROWTH = 1.02  # the least that is worth trying where Newton's method fails
_CROSSING_GROWTH = 1.002  # the least where the branch may only be turning sharply
_TOWARD_ONSET, _LEAST_SHARE = 2.0, 1e-4  # the steps in which the onset of convection is sought, and how far
_SETTLING_STEPS = 60
_SETTLING_CHANGE = 0.08  # of the fields, that a step in time aims for


def wall_speed(problem: Problem) -> float:
    inputs = problem.operators.layout.inputs
    moving = inputs.positions(*inputs.normal_places, *inputs.tangential_places)
    return float(np.abs(problem.inputs[moving]).max(initial=0))


class Continuation:
    def __init__(self, problem: Problem, tolerance: float, tick: Tick) -> None:
        self._problem, self._tolerance, self._tick, self._newton = problem, tolerance, tick, Newton(tick)
        self._layout = problem.operators.layout
        self._length = min(self._layout.grid.width, self._layout.grid.height)
        self.near_bifurcation = False
        self.has_crossed = False  # a bifurcation, beyond which the branch is unstable
        self.creeping: Floats | None = None
        self.end: tuple[Problem, Floats] | None = None  # of a branch that stops short

    def solve(self) -> Floats | None:
        """The fields at the full Reynolds number; None if there are none to be found."""
        creeping = self._creeping(self._problem)
        if creeping is None:
            return None
        self.creeping = creeping
        velocities = self._problem.read(creeping)[VALUE, self._layout.speed_rows]
        speed = max(np.abs(velocities).max(), wall_speed(self._problem))
        reynolds = speed * self._length / min(each for each in self._problem.diffusion if each)
        if self._layout.flow.is_buoyant and reynolds < _AT_REST and (found := self._from_onset(creeping)) is not None:
            return found
        if not np.isfinite(reynolds):
            return None
        fields, reached = self._follow_branch(creeping, _FIRST_REYNOLDS / max(reynolds, _FIRST_REYNOLDS))
        if fields is None or reached == 1:
            return fields

        self.near_bifurcation, self.end = True, (self._stage(reached or 1), fields)
        settled = self._settle(fields, transit=self._length / max(speed, 1e-300))
        return self._newton.picard(self._problem, fields) if settled is None else settled

    def _from_onset(self, resting: Floats) -> Floats | None:
        """For a fluid at rest that is far past the onset of convection: the branch that leaves it first."""
        share, lowest = 1.0, 1.0
        while share > _LEAST_SHARE and stability.growth(self._stage(share), resting, self._tick).rate > 0:
            share, lowest = share / _TOWARD_ONSET, share
        if lowest == 1:
            return None
        lowest *= _CAUTIOUS_GROWTH  # well clear of the onset
        moving = departed(self._stage(lowest), resting, ROUGH, self._tick)
        if moving is resting:
            return None
        fields, reached = self._follow_branch(moving, min(lowest * _CAUTIOUS_GROWTH, 1), lowest)
        return fields if reached == 1 else None

    def _stage(self, share: float) -> Problem:
        viscosity, diffusivity = self._problem.diffusion
        return replace(self._problem, diffusion=(viscosity / share, diffusivity / share))

    def _creeping(self, problem: Problem) -> Floats | None:
        creeping, newton = replace(problem, creeping=True), Newton(self._tick)
        fields = problem.fitted(np.zeros(self._layout.fields))
        for _ in range(2):  # T, and then the flow that it drives
            fields = fields + newton.step(creeping, fields)[0]
        return fields if np.isfinite(fields).all() else None

    def _follow_branch(self, fields: Floats, share: float, reached: float = 0.0) -> tuple[Floats | None, float]:
        """The last fields on the branch, and the share that they have reached. `share` is the first to try."""
        growth, sign = _MOST_GROWTH, 1
        for _ in range(_MOST_STAGES):
            start = fields if reached or share == 1 else self._creeping(self._stage(share))
            if start is None or share < 1e-12:
                return None, reached
            rough = ROUGH * min(1.0, 3 * (growth - 1))  # short stages need their starts closer
            found = self._solve_stage(share, start, rough, sign=sign, monotone=True)
            sign_changed = found is None and self._newton.wrong_sign

            if sign_changed and reached and share / reached < _CROSSING_GROWTH:
                # No short stage keeps the sign, so another branch crosses here. This one goes straight on.
                share, sign, growth = min(1.0, share * _CROSSING_GROWTH), -sign, _CAUTIOUS_GROWTH**0.5
                found, self.has_crossed = self._solve_stage(share, start, rough), True
                if found is None:
                    break

            if found is not None:
                fields, reached, growth = found, share, min(growth**1.4, _MOST_GROWTH)
                if reached == 1:
                    break
            elif reached:
                growth = (share / reached) ** 0.5
                self.near_bifurcation |= sign_changed and growth < _CAUTIOUS_GROWTH
                if growth < _STALLED_GROWTH and not sign_changed:
                    break
            share = min(1.0, reached * growth) if reached else share / 4
        return fields, reached

    def _solve_stage(
        self, share: float, start: Floats, rough: float, *, sign: int = 0, monotone: bool = False
    ) -> Floats | None:
        tolerance = self._tolerance if share == 1 else rough
        return self._newton.solve(self._stage(share), start, tolerance, reuse=False, sign=sign, monotone=monotone)

    def _settle(self, fields: Floats, transit: float) -> Floats | None:
        """Where the branch ends, let the flow run on in time, with steps that grow as it settles."""
        problem, step = self._problem, 0.1 * transit
        for _ in range(_SETTLING_STEPS):
            self._newton.lu = None
            timed = replace(problem, inertia=1 / step, previous=problem.read(fields)[VALUE])
            change, size = self._newton.step(timed, fields)
            if size < 0.3:
                fields = fields + change
            step *= np.clip(_SETTLING_CHANGE / max(size, 1e-9), 0.25, 2)
            if size < ROUGH and step > 100 * transit:
                return self._newton.solve(problem, fields, self._tolerance, reuse=False)
        return None
