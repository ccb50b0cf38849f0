"""Some blocks of a problem as one system of equations, while the others stay as they are."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.equations.bounded import SMOOTHING
from rocflow.solver.mac3d.multigrid.preconditioner import FlowInverse
from rocflow.solver.mac3d.problem import FLOW, Blocks, Fields, Problem
from rocflow.solver.mac3d.scalars.preconditioner import ScalarInverse, consumption

_AT_REST = 1e-3  # of the speed that the pressure would drive across one cell: the least that a velocity counts against
_UNIFORM = 1e-6  # likewise, of a scalar's level
_NUDGE = 1e-7  # of an unknown's unit


def rms(values: Floats) -> float:
    return float(np.sqrt(values @ values / max(len(values), 1)))


class System:
    """With `is_upwind`, advection is of first order wherever the grid cannot resolve it. That is for a first guess."""

    def __init__(
        self, problem: Problem, blocks: Blocks, names: list[str], *, is_upwind: bool = False, least_speed: float = 0.0
    ) -> None:
        self._least_speed = least_speed
        self.problem, self.names, self._blocks, self._upwinding = problem, names, blocks, float(is_upwind)
        self._motion = None if FLOW in names else problem.momentum.motion(blocks[FLOW])
        self.start = np.concatenate([blocks[name] for name in names])
        spans = dict(problem.mesh.flow.placement.spans)
        self._smoothings = {name: SMOOTHING * (spans.get(name) or float(np.ptp(blocks[name]))) for name in self.scalars}
        self._kept: dict[str, ScalarInverse] = {}

    @property
    def scalars(self) -> list[str]:
        return [name for name in self.names if name != FLOW]

    def fields(self, vector: Floats) -> Fields:
        return Fields(self.problem, self._blocks | self.problem.split(vector, self.names), self._motion)

    def residual(self, vector: Floats) -> Floats:
        fields, momentum, rows = self.fields(vector), self.problem.momentum, []
        if FLOW in self.names:
            viscosities = momentum.viscosities(fields.in_pieces)
            rows.append(
                momentum.residual(fields.blocks[FLOW], fields.motion, fields.blocks, viscosities, self._upwinding)
            )
        for name in self.scalars:
            rows.append(self.problem.transports[name].residual(fields, self._smoothings[name], 1 - self._upwinding))
        return np.concatenate(rows) if len(rows) > 1 else rows[0]

    def masses(self, name: str) -> Floats:
        """What each of a block's rates of change would be multiplied by."""
        problem, masses = self.problem, np.zeros(self.problem.sizes[name])
        if name == FLOW:
            masses[problem.momentum.velocities] = problem.mesh.faces.volumes[problem.momentum.velocities]
        else:
            volumes = problem.transports[name].network.media.volumes
            masses[: len(volumes)] = volumes
        return masses

    def linearised(self, vector: Floats, residual: Floats, shift: float) -> "Linearised":
        """The Jacobian there, plus `shift` times the masses."""
        fields, rows = self.fields(vector), self.problem.split(residual, self.names)
        parts = [self._flow(fields, rows[FLOW], shift)] if FLOW in self.names else []
        parts += [self._scalar(fields, name, rows[name], shift) for name in self.scalars]
        inverses = dict(zip(self.names, (part.inverse for part in parts), strict=True))
        couplings = self._couplings(fields, parts)

        def precondition(residual: Floats) -> Floats:
            """The scalars in turn and then the flow, each with what those before it have changed."""
            rows, found = self.problem.split(residual, self.names), Blocks()
            for name in (*self.scalars, FLOW)[: len(self.names)]:
                rhs = rows[name]
                for other, effect in couplings[name].items():
                    rhs = rhs - effect(found[other])
                found[name] = inverses[name](rhs)
            return np.concatenate([found[name] for name in self.names]) if len(found) > 1 else found[name]

        joined = (np.concatenate([getattr(part, key) for part in parts]) for key in ("units", "weights", "columns"))
        storage = shift * np.concatenate([self.masses(name) for name in self.names]) if shift else None
        return Linearised(self, vector, residual, precondition, storage, *joined)

    def _flow(self, fields: Fields, residual: Floats, shift: float) -> "_Part":
        momentum, faces, own = self.problem.momentum, self.problem.mesh.faces, fields.blocks[FLOW]
        inverse = FlowInverse(momentum, fields.motion, momentum.viscosities(fields.in_pieces), shift)
        diagonal, u = inverse.diagonal, momentum.velocities
        mobility = float(np.mean(faces.areas[u] / diagonal[u]))  # the speed that a unit of pressure drives
        pressure = rms(own[momentum.pressures])
        moving = rms(own[u]) or float(np.abs(fields.motion.vector).max())
        speed = max(moving, self._least_speed, rms(residual[u] / diagonal[u]), _AT_REST * pressure * mobility)
        speed = speed or float(np.abs(residual[momentum.pumps]).max(initial=0) / faces.areas.max()) or 1.0
        units = np.full(len(own), speed)
        units[momentum.pressures] = max(pressure, speed / mobility)
        units[momentum.pumps] = units[momentum.pressures.start] / self.problem.mesh.lattice.box.min()
        return _Part.of(inverse, units, diagonal, speed * diagonal[u].sum() ** 0.5)

    def _scalar(self, fields: Fields, name: str, residual: Floats, shift: float) -> "_Part":
        transport, own = self.problem.transports[name], fields.at_nodes(name)
        span = max(float(np.ptp(own)), self._smoothings[name] / SMOOTHING, _UNIFORM * float(np.abs(own).max()))
        inverse = self._kept.get(name) if not shift else None
        inverse = inverse or ScalarInverse(transport, fields, _NUDGE * (span or 1.0), shift * self.masses(name))
        if transport.is_linear and self._motion is not None and not shift:
            self._kept[name] = inverse
        span = max(span, rms(residual / inverse.diagonal)) or 1.0
        return _Part.of(inverse, np.full(len(residual), span), inverse.diagonal, span * inverse.diagonal.sum() ** 0.5)

    def _couplings(self, fields: Fields, parts: list["_Part"]) -> dict[str, dict[str, Callable[[Floats], Floats]]]:
        """For each block: what a change in an earlier scalar does to its rows, by a reaction or by buoyancy."""
        found = {name: dict[str, Callable[[Floats], Floats]]() for name in self.names}
        units = {name: part.units[0] for name, part in zip(self.names, parts, strict=True)}
        pieces = self.problem.mesh.fluid.size
        for k, name in enumerate(self.scalars):
            for other in self.scalars[:k]:
                slopes = consumption(self.problem.transports[name], fields, other, _NUDGE * units[other])
                if slopes.any():
                    found[name][other] = _times(slopes, pieces)
            if FLOW in self.names and name in self.problem.mesh.flow.buoyant:
                found[FLOW][name] = self.problem.momentum.lifted_by(name)
        return found


def _times(slopes: Floats, pieces: int) -> Callable[[Floats], Floats]:
    return lambda changes: slopes * np.append(changes[:pieces], np.zeros(len(slopes) - pieces))


@dataclass
class _Part:
    """Of one block."""

    inverse: Callable[[Floats], Floats]
    units: Floats
    weights: Floats
    columns: Floats

    @classmethod
    def of(cls, inverse: Callable[[Floats], Floats], units: Floats, diagonal: Floats, energy: float) -> "_Part":
        roots = np.sqrt(diagonal)
        return cls(inverse, units, 1 / (energy * roots), energy / roots)


@dataclass
class Linearised:
    """Its rows are times `weights` and its unknowns over `columns`, so that the matrix has a diagonal of about 1."""

    system: System
    vector: Floats
    residual: Floats
    inverse: Callable[[Floats], Floats]
    storage: Floats | None
    units: Floats  # a typical size of each unknown
    weights: Floats
    columns: Floats

    def apply(self, direction: Floats) -> Floats:
        """By a difference of two residuals."""
        change = direction * self.columns
        step = _NUDGE / max(np.abs(change / self.units).max(), 1e-300)
        found = self.system.residual(self.vector + step * change)
        found -= self.residual
        found /= step
        if self.storage is not None:
            found += self.storage * change
        found *= self.weights
        return found

    def precondition(self, rows: Floats) -> Floats:
        return np.asarray(self.inverse(rows / self.weights) / self.columns)

    def norm(self, rows: Floats) -> float:
        return float(np.linalg.norm(rows * self.weights))

    def size(self, change: Floats) -> float:
        """In the block where it is largest."""
        return max(map(rms, self.system.problem.split(change / self.units, self.system.names).values()))
