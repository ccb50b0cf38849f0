"""Some blocks of a problem as one system of equations, while the others stay as they are."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.equations.bounded import SMOOTHING
from rocflow.solver.mac3d.problem import FLOW, Blocks, Fields, Problem


class System:
    """With `is_upwind`, advection is of first order wherever the grid cannot resolve it. That is for a first guess."""

    def __init__(self, problem: Problem, blocks: Blocks, names: list[str], *, is_upwind: bool = False) -> None:
        self.problem, self.names, self._blocks, self._upwinding = problem, names, blocks, float(is_upwind)
        self._motion = None if FLOW in names else problem.momentum.motion(blocks[FLOW])
        self.start = np.concatenate([blocks[name] for name in names])
        given = dict(problem.mesh.flow.placement.spans)
        self.spans = {
            name: max(given.get(name, 0.0), float(np.ptp(blocks[name])) * (name == "T")) for name in self.scalars
        }
        self.spans |= {name: float(np.ptp(blocks[name])) for name, span in self.spans.items() if not span}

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
            rows.append(
                self.problem.transports[name].residual(fields, SMOOTHING * self.spans[name], 1 - self._upwinding)
            )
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

    def all_masses(self) -> Floats:
        return np.concatenate([self.masses(name) for name in self.names])
