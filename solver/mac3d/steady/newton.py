"""Newton's method, with no Jacobian but a difference of residuals.

A step that its linear model does not foresee is shortened. If that fails too, the steps become those of an implicit
march, which lengthen again as they succeed.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.mac3d.problem import Blocks
from rocflow.solver.mac3d.steady.linearised import Inverse, Linearised
from rocflow.solver.mac3d.steady.system import System

_MOST_STEPS, _MOST_REFUSALS, _MOST_CYCLES = 100, 12, 1500
_TIGHTEST, _USUAL, _LOOSEST = 1e-3, 0.05, 0.25  # the share of its residual that a step lets GMRES leave
_ROUND_OFF = 1e-14  # of the residual
_DAMPINGS = (1.0, 0.5, 0.25)
_FORESEEN = 0.9  # the largest misfit of a step that is taken
_NO_SHIFT = 0.01  # once the march's term is this share of the residual, it is dropped
_NEAR = 0.15  # how far the state may move, over its typical size, before the inverse is made anew
_log = logging.getLogger(__name__)


class StalledError(Exception):
    """Its text is the cause and the way out, as the end of a sentence."""


class Step(NamedTuple):
    direction: Floats
    length: float  # of that, over the unknowns' typical sizes
    left: float  # by GMRES
    damping: float
    residual: Floats
    misfit: float  # how far that is from what the linear model foresaw, over what the step set out to remove

    @property
    def is_taken(self) -> bool:
        return self.misfit < _FORESEEN

    @property
    def error(self) -> float:
        """About what is left after it."""
        return self.length * (min(self.misfit, 1) if self.damping == 1 else 1)


@dataclass
class Newton:
    system: System
    tolerance: float  # on the error of each block, over its typical size
    progress: Callable[[int, float], None]
    tick: Callable[[], None]
    cycles: int = 0

    def _step(self, around: Linearised, reduction: float) -> Step:
        direction, left, iterations = around.solve(-around.residual, reduction, self.tick)
        inverse, size = around.inverse, around.inverse.norm(around.residual)
        self.cycles += iterations
        for damping in _DAMPINGS:
            residual = self.system.residual(around.vector + damping * direction)
            unforeseen = residual if damping == 1 else residual - (1 - damping) * around.residual
            if inverse.storage is not None:
                unforeseen = unforeseen + damping * inverse.storage * direction
            if (misfit := inverse.norm(unforeseen) / (damping * size)) < _FORESEEN:
                break
        return Step(direction, inverse.size(direction), left, damping, residual, misfit if misfit >= 0 else np.inf)

    def _reduction(self, last: Step | None) -> float:
        """No more than the tolerance needs, nor than the equations' curvature would undo."""
        if last is None or not last.is_taken:
            return _USUAL
        curvature = min(abs(last.misfit - last.left) / 2, _LOOSEST) if last.misfit > 2 * _USUAL else 0
        return max(min(max(last.error, 0.5 * self.tolerance / last.error, _TIGHTEST), _USUAL), curvature)

    def one_step(self, reduction: float) -> Blocks:
        """Wherever it leads. From rest, that is to the creeping flow."""
        vector = self.system.start
        residual = self.system.residual(vector)
        if residual.any() and np.isfinite(residual).all():
            around = Linearised(Inverse(self.system, vector, residual, 0.0), vector, residual)
            vector = vector + around.solve(-residual, reduction, self.tick).vector
        return self.system.fields(vector).blocks

    def solve(self) -> Blocks:
        system, vector, shift, refusals = self.system, self.system.start, 0.0, 0
        residual, names = system.residual(vector), " and ".join(system.names)
        if not np.isfinite(residual).all():
            raise StalledError(
                f"its equations for {names} are not finite; keep the viscosity and the diffusivities positive, and the "
                "sources finite"
            )
        inverse, step, moved = None, None, 0.0
        for count in range(1, _MOST_STEPS + 1):
            if inverse is None or shift != inverse.shift or moved > _NEAR or (step and step.left > _LOOSEST):
                inverse = None  # its memory is free before the next takes any
                inverse, moved = Inverse(system, vector, residual, shift), 0.0
            if (size := inverse.norm(residual)) < _ROUND_OFF:
                return system.fields(vector).blocks
            self.progress(count, size)
            step = self._step(Linearised(inverse, vector, residual), _USUAL if shift else self._reduction(step))
            _log.debug(
                "%s", (names, count, self.cycles, size, step.left, step.length, step.misfit, step.damping, shift)
            )
            if not shift and step.left < 0.5 and step.error < self.tolerance:
                return system.fields(vector + step.damping * step.direction).blocks
            shift = _next_shift(inverse, size, step)
            if step.is_taken:
                vector, residual = vector + step.damping * step.direction, step.residual
                moved += step.length if step.damping == 1 else _NEAR
            refusals += not step.is_taken
            if refusals > _MOST_REFUSALS or self.cycles > _MOST_CYCLES:
                break
        raise StalledError(
            f"the residual of {names} stalls at {size:.0e} after {count} steps, so the real flow may be unsteady or "
            "run away, or the grid be too coarse; slow it down, or refine flow.grid"
        )


def _next_shift(inverse: Inverse, size: float, step: Step) -> float:
    """The inverse of the march's time step. The first is four times that at which a step would be about halved."""
    shift = inverse.shift
    if not shift and step.is_taken:
        return 0.0
    direction = np.where(np.isfinite(step.direction), step.direction, inverse.units)
    halving = size / inverse.norm(inverse.system.all_masses() * direction)
    if not step.is_taken:
        return 4 * max(shift, halving)
    if step.damping < 1:
        return 1.5 * shift
    shift *= min(max(2 * step.misfit, 0.2), 0.8)
    return shift if shift > _NO_SHIFT * halving else 0.0
