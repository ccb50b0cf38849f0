"""A system's Jacobian at one state, as GMRES sees it: a difference of residuals, and an approximate inverse."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.kernels import compiled
from rocflow.solver.linalg.halves import in_halves
from rocflow.solver.linalg.krylov import Map, Solution, gmres
from rocflow.solver.mac3d.multigrid.preconditioner import FlowInverse
from rocflow.solver.mac3d.problem import FLOW, Blocks, Fields
from rocflow.solver.mac3d.scalars.preconditioner import ScalarInverse, consumption
from rocflow.solver.mac3d.steady.system import System

_AT_REST = 1e-3  # of the speed that the pressure would drive across one cell: the least that a velocity counts against
_UNIFORM = 1e-6  # likewise, of a scalar's level
_NUDGE = 1e-7  # of an unknown's unit
_MOST_ITERATIONS = 72  # of GMRES
_VECTORS, _FEWEST_VECTORS, _KEPT_NUMBERS = 24, 8, 3e7  # that it keeps: fewer on a large grid, for their memory


def rms(values: Floats) -> float:
    return float(np.sqrt(values @ values / max(len(values), 1)))


class _Block(NamedTuple):
    inverse: Map
    units: list[tuple[int, float]]  # for each run of its unknowns: their count, and their typical size
    weights: Floats  # of its rows, with which its residual counts against its solution


def _of_flow(fields: Fields, residual: Floats, shift: float, least_speed: float) -> _Block:
    momentum, faces, own = fields.problem.momentum, fields.problem.mesh.faces, fields.blocks[FLOW]
    inverse = FlowInverse(momentum, fields.motion, momentum.viscosities(fields.in_pieces), shift)
    diagonal, u = inverse.diagonal, momentum.velocities
    mobility = float(np.mean(faces.areas[u] / diagonal[u]))  # the speed that a unit of pressure drives
    pressure, moving = rms(own[momentum.pressures]), rms(own[u]) or float(np.abs(fields.motion.vector).max())
    speed = max(moving, least_speed, rms(residual[u] / diagonal[u]), _AT_REST * pressure * mobility)
    speed = speed or float(np.abs(residual[momentum.pumps]).max(initial=0) / faces.areas.max()) or 1.0
    pressure = max(pressure, speed / mobility)
    units = [
        (u.stop, speed),
        (faces.fluid.size, pressure),
        (len(momentum.seams), pressure / faces.fluid.lattice.box.min()),
    ]
    return _Block(inverse, units, 1 / (speed * np.sqrt(diagonal * diagonal[u].sum())))


def _of_scalar(system: System, fields: Fields, name: str, residual: Floats, shift: float) -> _Block:
    own = fields.at_nodes(name)
    span = max(float(np.ptp(own)), system.spans[name], _UNIFORM * float(np.abs(own).max()))
    inverse = ScalarInverse(
        fields.problem.transports[name], fields, _NUDGE * (span or 1.0), shift * system.masses(name)
    )
    span = max(span, rms(residual / inverse.diagonal)) or 1.0
    return _Block(inverse, [(len(residual), span)], 1 / (span * np.sqrt(inverse.diagonal * inverse.diagonal.sum())))


def _reacting(slopes: Floats, pieces: int) -> Map:
    return lambda changes: slopes * np.append(changes[:pieces], np.zeros(len(slopes) - pieces))


class Inverse:
    """Of the Jacobian plus `shift` times the masses. It serves for as long as the state stays near."""

    def __init__(self, system: System, vector: Floats, residual: Floats, shift: float, least_speed: float = 0) -> None:
        self.system, self.shift, problem = system, shift, system.problem
        fields, rows = system.fields(vector), problem.split(residual, system.names)
        self._blocks = {name: _of_scalar(system, fields, name, rows[name], shift) for name in system.scalars}
        if FLOW in system.names:
            self._blocks[FLOW] = _of_flow(fields, rows[FLOW], shift, least_speed)
        in_order = [self._blocks[name] for name in system.names]
        counts, sizes = zip(*(run for block in in_order for run in block.units), strict=True)
        self.units, self.weights = np.repeat(sizes, counts), np.concatenate([block.weights for block in in_order])
        self.storage = shift * system.all_masses() if shift else None
        # For each block: what a change in a scalar does to its rows, by a reaction or by buoyancy.
        self._effects = {name: dict[str, Map]() for name in system.names}
        for name in system.scalars:
            for other in (each for each in system.scalars if each != name):
                slopes = consumption(problem.transports[name], fields, other, _NUDGE * self._blocks[other].units[0][1])
                self._effects[name] |= {other: _reacting(slopes, problem.mesh.fluid.size)} if slopes.any() else {}
            if FLOW in system.names and name in problem.momentum.forces.lifts:
                self._effects[FLOW][name] = problem.momentum.lifted_by(name)
        # Each of two reactants is the scarce one somewhere, and must then go first. So those go twice.
        reads_later = [name for k, name in enumerate(system.scalars) if self._effects[name].keys() & system.scalars[k:]]
        again = [name for name in system.scalars if any(name in self._effects[each] for each in reads_later)]
        self._order = [*dict.fromkeys(reads_later + again), *self._blocks]

    def __call__(self, weighted: Floats) -> Floats:
        """The scalars in turn and then the flow, each with what those before it have changed."""
        residual, found = np.empty(len(weighted)), Blocks()
        in_halves(len(residual), lambda a, b: np.divide(weighted[a:b], self.weights[a:b], out=residual[a:b]))
        rows = self.system.problem.split(residual, self.system.names)
        for name in self._order:
            effects = (effect(found[other]) for other, effect in self._effects[name].items() if other in found)
            found[name] = self._blocks[name].inverse(reduce(np.subtract, effects, rows[name]))
        return np.concatenate([found[name] for name in self.system.names]) if len(found) > 1 else found[name]

    def norm(self, rows: Floats) -> float:
        return float(np.linalg.norm(rows * self.weights))

    def size(self, change: Floats) -> float:
        """Over the unknowns' units, in the block where it is largest."""
        return max(map(rms, self.system.problem.split(change / self.units, self.system.names).values()))


@dataclass
class Linearised:
    inverse: Inverse
    vector: Floats
    residual: Floats

    def _apply(self, change: Floats) -> Floats:
        inverse, count = self.inverse, len(change)
        largest = max(in_halves(count, lambda a, b: _largest_ratio(change[a:b], inverse.units[a:b])))
        step, moved, found = _NUDGE / max(largest, 1e-300), np.empty(count), np.empty(count, dtype=np.float32)
        in_halves(count, lambda a, b: _move(self.vector[a:b], step, change[a:b], moved[a:b]))
        rows = inverse.system.residual(moved)
        if inverse.storage is not None:
            rows += step * inverse.storage * change
        in_halves(
            count, lambda a, b: _difference(rows[a:b], self.residual[a:b], inverse.weights[a:b], step, found[a:b])
        )
        return found

    def solve(self, rhs: Floats, reduction: float, tick: Callable[[], None]) -> Solution:
        def precondition(weighted: Floats) -> Floats:
            tick()
            return self.inverse(weighted)

        vectors = int(np.clip(_KEPT_NUMBERS / len(rhs), _FEWEST_VECTORS, _VECTORS))
        return gmres(
            self._apply, precondition, rhs * self.inverse.weights, reduction, vectors, _MOST_ITERATIONS // vectors
        )


@compiled
def _largest_ratio(changes: Floats, units: Floats) -> float:
    largest = 0.0
    for k in range(len(changes)):
        if abs(changes[k]) > largest * units[k]:
            largest = abs(changes[k]) / units[k]
    return largest


@compiled
def _move(vector: Floats, step: float, change: Floats, found: Floats) -> None:
    for k in range(len(found)):
        found[k] = vector[k] + step * change[k]


@compiled
def _difference(rows: Floats, before: Floats, weights: Floats, step: float, found: Floats) -> None:
    inverse = 1 / step
    for k in range(len(found)):
        found[k] = (rows[k] - before[k]) * weights[k] * inverse
