"""Newton's method for species that are used up. Their rates may be very stiff, and mean nothing below zero."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.depletion import is_used_up, trace_of
from rocflow.solver.mac3d.problem import Blocks
from rocflow.solver.mac3d.steady.linearised import Inverse, Linearised
from rocflow.solver.mac3d.steady.newton import Newton, StalledError
from rocflow.solver.mac3d.steady.system import System

_MOST_STEPS = 150  # the edge of a region where a species has run out may move by only a cell in each
_REDUCTION = 0.02
_STEEPEST_FALL = 0.02  # the share of itself that a species keeps in one step, until only a trace is left
_LARGEST_RISE = 0.25  # of T's level in one step: Arrhenius's law is far from linear
_PATIENCE, _LEAST_DAMPING = 6, 0.25  # steps with no least residual, after which they are halved
_NEGATIVE = 5e-3  # of a species' largest value. The limiter and the cut cells let it pass zero by less
_UNBALANCED = 30  # times the tolerance: the sum of the residuals' sizes, over that of the sources'


def used_up(system: System) -> list[str]:
    mesh = system.problem.mesh
    return [name for name in system.scalars if is_used_up(mesh.flow, mesh.scalars[name])]


def _restrained(system: System, vector: Floats, change: Floats) -> Floats:
    """A tangent may lead far below zero, so a species only approaches that."""
    later = vector + change
    before, after = (system.problem.split(each, system.names) for each in (vector, later))
    for name in used_up(system):
        trace = trace_of(system.problem.mesh.flow, name)
        floors = np.where(
            before[name] > _STEEPEST_FALL * trace, _STEEPEST_FALL * before[name], 3 * before[name] - trace
        )
        np.maximum(after[name], floors, out=after[name])
    if "T" in before:
        most = _LARGEST_RISE * np.abs(before["T"]).max() or np.inf
        np.clip(after["T"], before["T"] - most, before["T"] + most, out=after["T"])
    return later


def _imbalance(system: System, vector: Floats, residual: Floats) -> float:
    """A cell that has run out is so stiff that its step is small, however far it is from its balance."""
    fields, rows, worst = system.fields(vector), system.problem.split(residual, system.names), 0.0
    for name in used_up(system):
        transport = system.problem.transports[name]
        passing = sum(np.abs(each.at(transport.scope_of(each, fields))).sum() for each in transport.sources)
        passing += np.abs(transport.conducted(fields)).sum() / len(rows[name]) ** (1 / 3)
        worst = max(worst, np.abs(rows[name]).sum() / (passing + 1e-300))
    return worst


def require_positive(system: System, blocks: Blocks) -> Blocks:
    """False roots lie below zero, and beyond the poles of a rate."""
    for name in used_up(system):
        transport = system.problem.transports[name]
        least, most = transport.bounds(transport.with_given(blocks[name]))
        if least < -_NEGATIVE * max(most, system.spans[name]):
            raise StalledError(
                f"{name} falls to {least:.2g}; make what uses it up stop when it runs out, or refine flow.grid"
            )
    return blocks


def solve(newton: Newton) -> Blocks:
    """Every step is taken. If they do not settle, the usual method starts again, which can march."""
    system, vector = newton.system, newton.system.start
    least, waited, damping, length = np.inf, 0, 1.0, np.inf
    for count in range(1, _MOST_STEPS + 1):
        if not np.isfinite(residual := system.residual(vector)).all():
            break
        imbalance = _imbalance(system, vector, residual)
        if not residual.any() or (length < 10 * newton.tolerance and imbalance < _UNBALANCED * newton.tolerance):
            return require_positive(system, system.fields(vector).blocks)
        if (waited := 0 if imbalance < least else waited + 1) > 3 * _PATIENCE:
            break
        newton.progress(count, imbalance)
        inverse = Inverse(system, vector, residual, 0.0)
        change = Linearised(inverse, vector, residual).solve(-residual, _REDUCTION, newton.tick).vector
        damping = max(damping / 2, _LEAST_DAMPING) if waited and not waited % _PATIENCE else damping
        damping = min(2 * damping, 1.0) if not waited else damping
        vector = _restrained(system, vector, damping * change)
        least, length = min(least, imbalance), inverse.size(change)
    return require_positive(system, newton.solve())
