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
from rocflow.solver.linalg.krylov import gmres
from rocflow.solver.mac3d.problem import Blocks
from rocflow.solver.mac3d.steady.system import Linearised, System

_MOST_STEPS, _MOST_REFUSALS = 80, 12
_VECTORS, _RUNS = 24, 3  # of GMRES
_LOOSEST, _TIGHTEST = 0.05, 1e-3  # that a step asks of it
_ROUND_OFF = 1e-14  # of the residual
_DAMPINGS = (1.0, 0.5, 0.25)
_NO_SHIFT = 0.01  # once the march's term is this share of the residual, it is dropped
_log = logging.getLogger(__name__)


class StalledError(Exception):
    """Its text is the cause and the way out, as the end of a sentence."""


class Step(NamedTuple):
    change: Floats
    residual: Floats
    misfit: float  # how far that is from what the linear model foresaw, over what the step set out to remove
    damping: float


@dataclass
class Newton:
    system: System
    tolerance: float  # on the error of each block, over its typical size
    progress: Callable[[int, float], None]
    tick: Callable[[], None]
    cycles: int = 0

    def _direction(self, around: Linearised, reduction: float) -> tuple[Floats, float]:
        def precondition(rows: Floats) -> Floats:
            self.tick()
            return around.precondition(rows)

        found = gmres(around.apply, precondition, -around.residual * around.weights, reduction, _VECTORS, _RUNS)
        self.cycles += found.iterations
        return found.vector * around.columns, found.left

    def _tried(self, around: Linearised, direction: Floats) -> Step:
        size = around.norm(around.residual)
        for damping in _DAMPINGS:
            change = damping * direction
            residual = self.system.residual(around.vector + change)
            foreseen = (1 - damping) * around.residual - (0 if around.storage is None else around.storage * change)
            if (misfit := around.norm(residual - foreseen) / (damping * size)) < 0.9:
                break
        return Step(change, residual, misfit if np.isfinite(misfit) else np.inf, damping)

    def one_step(self, reduction: float) -> Blocks:
        """Wherever it leads. From rest, that is to the creeping flow."""
        vector = self.system.start
        residual = self.system.residual(vector)
        if residual.any() and np.isfinite(residual).all():
            vector = vector + self._direction(self.system.linearised(vector, residual, 0.0), reduction)[0]
        return self.system.fields(vector).blocks

    def solve(self) -> Blocks:
        system, vector, shift, refusals, error = self.system, self.system.start, 0.0, 0, 1.0
        residual = system.residual(vector)
        for count in range(1, _MOST_STEPS + 1):
            if not np.isfinite(residual).all():
                raise StalledError(
                    f"its equations for {' and '.join(system.names)} are not finite; keep the viscosity and the "
                    "diffusivities positive, and the sources finite"
                )
            around = system.linearised(vector, residual, shift)
            if (size := around.norm(residual)) < _ROUND_OFF:
                return system.fields(vector).blocks
            self.progress(count, size)
            reduction = _LOOSEST if shift else min(max(error, 0.5 * self.tolerance / error, _TIGHTEST), _LOOSEST)
            direction, left = self._direction(around, reduction)
            step, length = self._tried(around, direction), around.size(direction)
            _log.debug("%s", (system.names, count, self.cycles, size, left, length, step.misfit, step.damping, shift))
            if not shift and left < 0.5 and length * (min(step.misfit, 1) if step.damping == 1 else 1) < self.tolerance:
                return system.fields(vector + step.change).blocks
            if step.misfit < 0.9:
                vector, residual, error = (
                    vector + step.change,
                    step.residual,
                    length * max(step.misfit, 1 - step.damping),
                )
            else:
                refusals += 1
            if refusals > _MOST_REFUSALS:
                break
            shift = _next_shift(around, direction, step, shift)
        raise StalledError(
            f"the residual of {' and '.join(system.names)} stalls at {size:.0e} after {count} steps, so the real "
            "flow may be unsteady or run away, or the grid be too coarse; slow it down, or refine flow.grid"
        )


def _next_shift(around: Linearised, direction: Floats, step: Step, shift: float) -> float:
    """The inverse of the march's time step. The first is that at which the step would be about halved."""
    if not shift and step.misfit < 0.9:
        return 0.0
    masses = np.concatenate([around.system.masses(name) for name in around.system.names])
    halving = around.norm(around.residual) / around.norm(masses * np.nan_to_num(direction, nan=around.units))
    if step.misfit >= 0.9:
        return 4 * max(shift, halving)
    if step.damping < 1:
        return 1.5 * shift
    shift *= min(max(2 * step.misfit, 0.2), 0.8)
    return shift if shift > _NO_SHIFT * halving else 0.0
