"""An approximate inverse of the Jacobian of the momentum, the mass and the seams' flow rates."""

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled
from rocflow.solver.mac3d.momentum.equations import Momentum, link_outflow, link_viscosity
from rocflow.solver.mac3d.momentum.motion import Motion
from rocflow.solver.mac3d.multigrid.cycle import Stage, Vector, cycle
from rocflow.solver.mac3d.multigrid.levels import levels_of
from rocflow.solver.mac3d.multigrid.operators import LINK, OUTFLOW, WALL, Network, coarsened, operator_of

_LEAST_DRAG = 1e-3  # of the viscosity over the square of the box, so that a fluid that nothing holds has an inverse


class FlowInverse:
    """Single precision has a short range, so the cycle's conductances and areas are over their largest."""

    def __init__(self, momentum: Momentum, motion: Motion, viscosities: Floats, shift: float) -> None:
        mesh, faces = momentum.mesh, momentum.mesh.faces
        self._momentum, self._area = momentum, float(faces.areas.max())
        rates = shift + _LEAST_DRAG * viscosities.min() / mesh.lattice.box.max() ** 2
        if (resistance := momentum.forces.resistance(motion, linearised=True)) is not None:
            rates = rates + resistance
        drags = (rates * faces.volumes)[momentum.velocities]
        passing = np.abs(motion.fluxes).max() * momentum.has_inertia
        self._conductance = float(viscosities.mean() * self._area**0.5 + drags.mean() + passing)
        network = Network(
            np.empty((faces.unknown, 6, 3), dtype=np.float32), (drags / self._conductance).astype(np.float32)
        )
        _fill(
            motion.fluxes * (momentum.has_inertia / self._conductance), viscosities / self._conductance, faces.pieces,
            faces.of_pieces, faces.areas, mesh.links.neighbours, mesh.links.conductances, mesh.links.surplus,
            mesh.links.lengths, network.sides,
        )  # fmt: skip
        self._stages, levels = [], mesh.shared(levels_of)
        for k, (level, transfer) in enumerate(levels):
            self._stages.append(Stage(level, operator_of(network, level), transfer))
            if transfer is not None:
                network = coarsened(network, level, transfer, levels[k + 1][0])
        self._responses = np.array([self._cycle(self._driven_by(each)) for each in np.eye(len(momentum.seams))])

    @property
    def diagonal(self) -> Floats:
        """For each row: about how much its residual changes with its own unknown, or with a flux for a seam."""
        finest, areas = self._stages[0], self._momentum.mesh.faces.areas
        of_faces = finest.operator.diagonal * np.float64(self._conductance)
        of_pieces = np.maximum(finest.compliances, 1e-30) * np.float64(self._area**2 / self._conductance)
        of_seams = [(areas[own] ** 2 / of_faces[own]).sum() for own in self._momentum.seams.values()]
        return np.concatenate([of_faces, of_pieces, of_seams])

    def _driven_by(self, forces: Floats) -> Floats:
        momentum = self._momentum
        rows = np.zeros(momentum.pumps.stop)
        rows[momentum.velocities] = (momentum.pumping(forces) * momentum.mesh.faces.volumes)[momentum.velocities]
        return rows

    def _cycle(self, residual: Floats) -> Floats:
        momentum, found = self._momentum, np.zeros(len(residual))
        forces, outflows = residual[momentum.velocities] / self._conductance, residual[momentum.pressures] / self._area
        size = max(np.abs(forces).max(initial=0), np.abs(outflows).max(), 1e-300)
        u, p = cycle(self._stages, Vector((forces / size).astype(np.float32), (outflows / size).astype(np.float32)))
        np.multiply(u[momentum.velocities], size, out=found[momentum.velocities], dtype=float)
        np.multiply(p[:-1], size * self._conductance / self._area, out=found[momentum.pressures], dtype=float)
        return found

    def _rates(self, changes: Floats) -> Floats:
        """Through each seam, along the last axis."""
        areas = self._momentum.mesh.faces.areas
        return np.stack([changes[..., own] @ areas[own] for own in self._momentum.seams.values()], axis=-1)

    def __call__(self, residual: Floats) -> Floats:
        found, pumps = self._cycle(residual), self._momentum.pumps
        if self._momentum.seams:
            forces = np.linalg.solve(self._rates(self._responses).T, residual[pumps] - self._rates(found))
            found += forces @ self._responses
            found[pumps] = forces
        return found


@compiled
def _fill(
    fluxes: Floats, viscosities: Floats, pieces: Ints, of_pieces: Ints, areas: Floats, neighbours: Ints,
    conductances: Floats, surplus: Floats, lengths: Floats, sides: Floats,
) -> None:  # fmt: skip
    for face in range(len(sides)):
        for side in range(6):
            other, conductance = neighbours[face, side], conductances[face, side]
            if lengths[face, side ^ 1] == 0:  # a face on an open wall is tied inward, or nothing might hold it
                conductance = areas[face] / lengths[face, side]
            conductance *= link_viscosity(viscosities, face, other)
            sides[face, side, LINK] = conductance * (other < len(sides))
            sides[face, side, WALL] = conductance * (other >= len(sides))
            sides[face, side, OUTFLOW] = link_outflow(fluxes, of_pieces, pieces[face, 0], pieces[face, 1], side)
