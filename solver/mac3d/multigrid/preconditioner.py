"""An approximate inverse of the Jacobian of the momentum, the mass and the seams' flow rates."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.kernels import compiled
from rocflow.solver.linalg.halves import in_halves
from rocflow.solver.mac3d.momentum.equations import Momentum, Stencil, link_outflow, link_viscosity
from rocflow.solver.mac3d.momentum.motion import Motion
from rocflow.solver.mac3d.multigrid.cycle import Cycle
from rocflow.solver.mac3d.multigrid.levels import Level, Transfer, levels_of
from rocflow.solver.mac3d.multigrid.operators import LINK, OUTFLOW, WALL, Network, coarsened, operator_of
from rocflow.solver.mac3d.multigrid.smoother import Vector

_LEAST_DRAG = 1e-3  # of the viscosity over the square of the box, so that a fluid that nothing holds has an inverse


def _cycle_from(network: Network, levels: list[tuple[Level, Transfer | None]]) -> Cycle:
    level, transfer = levels[0]
    coarser = transfer and _cycle_from(coarsened(network, level, transfer, levels[1][0]), levels[1:])
    return Cycle(level, operator_of(network, level), transfer, coarser)


class FlowInverse:
    """Single precision has a short range, so the cycle's conductances and areas are over typical ones."""

    def __init__(self, momentum: Momentum, motion: Motion, viscosities: Floats, shift: float) -> None:
        mesh, faces = momentum.mesh, momentum.mesh.faces
        self._momentum, self._area, levels = momentum, float(faces.areas.max()), mesh.shared(levels_of)
        rates = shift + _LEAST_DRAG * viscosities.min() / mesh.lattice.box.max() ** 2
        if (resistance := momentum.forces.resistance(motion, linearised=True)) is not None:
            rates = rates + resistance
        drags = (rates * faces.volumes)[momentum.velocities]
        fluxes = motion.fluxes * momentum.has_inertia
        self._conductance = unit = float(viscosities.mean() * self._area**0.5 + drags.mean() + np.abs(fluxes).max())
        network = Network(np.empty((faces.unknown, 6, 3), dtype=np.float32), (drags / unit).astype(np.float32))
        given = fluxes / unit, viscosities / unit, momentum.stencil, mesh.links.lengths
        in_halves(faces.unknown, lambda start, stop: _fill(start, stop, *given, network.sides))
        self._cycle = _cycle_from(network, levels)
        self._responses = np.array([self._solved(self._driven_by(each)) for each in np.eye(len(momentum.seams))])

    @property
    def bytes(self) -> int:
        return self._cycle.bytes

    @property
    def diagonal(self) -> Floats:
        """For each row: about how much its residual changes with its own unknown, or with a flux for a seam."""
        finest, areas = self._cycle.smoother, self._momentum.mesh.faces.areas
        of_faces = finest.diagonal * np.float64(self._conductance)
        of_pieces = np.maximum(finest.compliances, 1e-30) * np.float64(self._area**2 / self._conductance)
        of_seams = [(areas[own] ** 2 / of_faces[own]).sum() for own in self._momentum.seams.values()]
        return np.concatenate([of_faces, of_pieces, of_seams])

    def _driven_by(self, forces: Floats) -> Floats:
        momentum = self._momentum
        rows = np.zeros(momentum.pumps.stop)
        rows[momentum.velocities] = (momentum.pumping(forces) * momentum.mesh.faces.volumes)[momentum.velocities]
        return rows

    def _solved(self, residual: Floats) -> Floats:
        u, p, found = self._momentum.velocities, self._momentum.pressures, np.zeros(len(residual), dtype=np.float32)
        rhs = Vector(np.empty(u.stop, dtype=np.float32), np.empty(p.stop - p.start, dtype=np.float32))
        np.multiply(residual[u], 1 / self._conductance, out=rhs.faces)
        np.multiply(residual[p], 1 / self._area, out=rhs.cells)
        x = self._cycle(rhs)
        found[u], found[p] = x.faces[u], x.cells[:-1] * np.float64(self._conductance / self._area)
        return found

    def _rates(self, changes: Floats) -> Floats:
        """Through each seam, along the last axis."""
        areas = self._momentum.mesh.faces.areas
        return np.stack([changes[..., own] @ areas[own] for own in self._momentum.seams.values()], axis=-1)

    def __call__(self, residual: Floats) -> Floats:
        found, pumps = self._solved(residual), self._momentum.pumps
        if self._momentum.seams:
            forces = np.linalg.solve(self._rates(self._responses).T, residual[pumps] - self._rates(found))
            found += forces @ self._responses
            found[pumps] = forces
        return found


@compiled
def _fill(
    start: int, stop: int, fluxes: Floats, viscosities: Floats, stencil: Stencil, lengths: Floats, sides: Floats
) -> None:
    for face in range(start, stop):
        for side in range(6):
            other, conductance = stencil.neighbours[face, side], stencil.conductances[face, side]
            if lengths[face, side ^ 1] == 0:  # a face on an open wall is tied inward, or nothing might hold it
                conductance = stencil.areas[face] / lengths[face, side]
            conductance *= link_viscosity(viscosities, face, other)
            sides[face, side, LINK] = conductance * (other < len(sides))
            sides[face, side, WALL] = conductance * (other >= len(sides))
            sides[face, side, OUTFLOW] = link_outflow(fluxes, stencil, face, side)
