"""The momentum of each unknown face, the mass of each piece, and the flow rate of each seam that has one.

Their unknowns are in that order too: the velocities, the pressures, and the uniform force that drives each such seam.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.seams import rated_sides
from rocflow.solver.kernels import compiled
from rocflow.solver.linalg.halves import in_halves
from rocflow.solver.mac3d.inputs import evaluate
from rocflow.solver.mac3d.mesh import Mesh
from rocflow.solver.mac3d.momentum.forces import Forces
from rocflow.solver.mac3d.momentum.motion import Motion
from rocflow.solver.mac3d.momentum.viscosity import VaryingViscosity
from rocflow.solver.mac3d.momentum.walls import given_pressures, given_velocities


class Stencil(NamedTuple):
    """What the kernels read of the faces and their links."""

    pieces: Ints
    of_pieces: Ints
    areas: Floats
    neighbours: Ints
    conductances: Floats
    surplus: Floats
    first_sliding: int

    @staticmethod
    def of(mesh: Mesh) -> "Stencil":
        """With unsigned indices, which are quicker. A face that would lie beyond a wall is a closed one."""
        faces, links = mesh.faces, mesh.links
        of_pieces = np.minimum(faces.of_pieces.view(np.uint32), faces.count)
        pieces, neighbours = faces.pieces.view(np.uint32), links.neighbours.view(np.uint32)
        return Stencil(
            pieces, of_pieces, faces.areas, neighbours, links.conductances, links.surplus, links.first_sliding
        )


class Momentum:
    def __init__(self, mesh: Mesh, values: Values) -> None:
        flow, faces = mesh.flow, mesh.faces
        self.mesh, self.forces, self.stencil = mesh, Forces(mesh, values), mesh.shared(Stencil.of)
        self.velocities, self.pressures = slice(0, faces.unknown), slice(faces.unknown, faces.unknown + mesh.fluid.size)
        self.pumps = slice(self.pressures.stop, self.pressures.stop + len(rated_sides(flow)))
        self.has_inertia = flow.equations != "stokes"
        self.viscosity = flow.diffusion(values)[0]
        self.varying = mesh.shared(VaryingViscosity) if flow.viscosity_reads else None
        self._given, outside = given_velocities(mesh, values), given_pressures(mesh, values)
        # An atmosphere would drown a microchannel's differences in round-off, so pressures count from this.
        self.level = float(np.nanmin(outside)) if np.isfinite(outside).any() else 0.0
        self._outside = np.nan_to_num(outside - self.level)
        self.seams = {side: faces.on_wall(side) for side in rated_sides(flow)}
        texts = {side: flow.walls.side(side.name).flow_rate or "0" for side in self.seams}
        self._rates = [
            -side.outward * evaluate(f"{side.place}.flow_rate", text, values, np.zeros((1, 3)))[0]
            for side, text in texts.items()
        ]

    def motion(self, unknowns: Floats) -> Motion:
        return Motion(self.mesh, np.concatenate([unknowns[self.velocities], self._given[self.velocities.stop :]]))

    def with_ghosts(self, unknowns: Floats) -> Floats:
        """The pressures."""
        return np.concatenate([unknowns[self.pressures], self._outside])

    def viscosities(self, in_pieces: Mapping[str, Any]) -> Floats:
        """One for all, or laid out as a velocity vector is."""
        return self.varying.along_links(in_pieces) if self.varying else np.full(1, self.viscosity)

    def pumping(self, forces: Floats) -> Floats:
        """At each face, from the force of each seam."""
        by_axis = np.zeros(3)
        by_axis[[side.axis for side in self.seams]] = forces
        return np.asarray(by_axis[self.mesh.faces.axes])

    def body_forces(self, unknowns: Floats, motion: Motion, scalars: Mapping[str, Floats]) -> Floats | None:
        """All of them, at each face and for each unit of mass."""
        resistance = self.forces.resistance(motion)
        parts = [
            self.forces.pushing(scalars),
            None if resistance is None else -resistance * motion.vector[: len(resistance)],
            self.pumping(unknowns[self.pumps]) if self.seams else None,
        ]
        given = [part for part in parts if part is not None]
        return sum(given[1:], given[0]) if given else None

    def lifted_by(self, name: str) -> Callable[[Floats], Floats]:
        """What a change in a buoyant scalar does to the rows."""
        faces, others = self.mesh.faces, np.zeros(self.pumps.stop - self.velocities.stop)
        weights = -(faces.volumes * self.forces.lifts[name])[self.velocities]
        return lambda changes: np.append(weights * faces.between(changes)[self.velocities], others)

    def residual(
        self, unknowns: Floats, motion: Motion, scalars: Mapping[str, Floats], viscosities: Floats, upwinding: float
    ) -> Floats:
        faces, found = self.mesh.faces, np.empty(self.pumps.stop)
        rows, pressures = found[self.velocities], self.with_ghosts(unknowns)
        given = motion.vector, pressures, motion.fluxes, viscosities, self.stencil, self.has_inertia, upwinding
        in_halves(len(rows), lambda start, stop: _balance_momentum(start, stop, *given, rows))
        in_halves(
            faces.fluid.size,
            lambda start, stop: _balance_mass(start, stop, motion.fluxes, self.stencil, found[self.pressures]),
        )
        if (forces := self.body_forces(unknowns, motion, scalars)) is not None:
            rows -= (faces.volumes * forces)[self.velocities]
        if self.varying:
            rows -= (faces.volumes * self.varying.transposed_stress(viscosities, motion))[self.velocities]
        found[self.pumps] = [motion.fluxes[own].sum() for own in self.seams.values()]
        found[self.pumps] -= self._rates
        return found


@compiled
def link_viscosity(viscosities: Floats, face: int, other: int) -> float:
    if len(viscosities) == 1:
        return float(viscosities[0])
    return float(2 * viscosities[face] * viscosities[other] / (viscosities[face] + viscosities[other]))


@compiled
def link_outflow(fluxes: Floats, stencil: Stencil, face: int, side: int) -> float:
    """From a face's volume."""
    behind, ahead = stencil.of_pieces[stencil.pieces[face, 0], side], stencil.of_pieces[stencil.pieces[face, 1], side]
    return float((side % 2 - 0.5) * (fluxes[behind] + fluxes[ahead]))


@compiled
def _balance_momentum(
    start: int, stop: int, velocities: Floats, pressures: Floats, fluxes: Floats, viscosities: Floats, stencil: Stencil,
    has_inertia: bool, upwinding: float, found: Floats,
) -> None:  # fmt: skip
    """Advection is central, and conserves momentum and energy. `upwinding` adds what the hybrid scheme would."""
    for face in range(np.uint32(start), np.uint32(stop)):
        own = velocities[face]
        total = stencil.areas[face] * (pressures[stencil.pieces[face, 1]] - pressures[stencil.pieces[face, 0]])
        total += viscosities[face if len(viscosities) > 1 else np.uint32(0)] * stencil.surplus[face] * own
        for side in range(6):
            other = stencil.neighbours[face, side]
            coupling = link_viscosity(viscosities, face, other) * stencil.conductances[face, side]
            if has_inertia:
                outflow = link_outflow(fluxes, stencil, face, side)
                if upwinding:
                    coupling += upwinding * max(abs(outflow) / 2 - coupling, 0.0)
                coupling -= outflow if other >= stencil.first_sliding else outflow / 2
            total += coupling * (own - velocities[other])
        found[face] = total


@compiled
def _balance_mass(start: int, stop: int, fluxes: Floats, stencil: Stencil, found: Floats) -> None:
    for piece in range(np.uint32(start), np.uint32(stop)):
        total = 0.0
        for axis in range(3):
            total += fluxes[stencil.of_pieces[piece, 2 * axis + 1]] - fluxes[stencil.of_pieces[piece, 2 * axis]]
        found[piece] = total
