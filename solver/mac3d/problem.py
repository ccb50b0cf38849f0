"""All the equations of a flow at one parameter set, and a state as they read it."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import VELOCITY_GROUP, scalar_names
from rocflow.solver.flow.parameters import Values
from rocflow.solver.mac3d.inputs import COORDINATES
from rocflow.solver.mac3d.mesh import Mesh
from rocflow.solver.mac3d.momentum.equations import Momentum
from rocflow.solver.mac3d.momentum.motion import Motion
from rocflow.solver.mac3d.scalars.transport import Transport

FLOW = VELOCITY_GROUP  # names the block of the velocity, the pressure and the seams' forces. No species has this name
Blocks = dict[str, Floats]  # the unknowns of the FLOW, and of each scalar


class Problem:
    """A state is its blocks, one after the other."""

    def __init__(self, mesh: Mesh, values: Values) -> None:
        self.mesh, self.values, self.momentum = mesh, values, Momentum(mesh, values)
        self.transports = {name: Transport(mesh, name, values) for name in scalar_names(mesh.flow)}
        self.sizes = {FLOW: self.momentum.pumps.stop} | {
            name: each.network.unknown for name, each in self.transports.items()
        }

    def split(self, vector: Floats, names: list[str] | None = None) -> Blocks:
        """Views of a state, or of a vector of these blocks alone."""
        names = names or [*self.sizes]
        return dict(zip(names, np.split(vector, np.cumsum([self.sizes[name] for name in names])[:-1]), strict=True))

    def at_rest(self) -> Blocks:
        """T has the mean of what the surfaces give it, and the species are absent."""
        blocks: Blocks = {name: np.zeros(size) for name, size in self.sizes.items()}
        if heat := self.transports.get("T"):
            levels = np.append(heat.laws.given, heat.laws.ambients[heat.laws.transfers > 0])
            blocks["T"] += levels.mean() if len(levels) else 0.0
        return blocks


class _Scope(dict[str, Any]):
    """What an expression may read, each when it first does."""

    def __init__(self, values: Values, find: Callable[[str], Floats]) -> None:
        super().__init__(values)
        self._find = find

    def __missing__(self, name: str) -> Floats:
        self[name] = found = self._find(name)
        return found


class Fields:
    """A state, with all that follows from it. Its `motion` may be given, if another state has the same."""

    def __init__(self, problem: Problem, blocks: Blocks, motion: Motion | None = None) -> None:
        self.problem, self.blocks = problem, blocks
        self.motion = motion or problem.momentum.motion(blocks[FLOW])
        self._at_nodes, self._on_facets = dict[str, Floats](), dict[str, Floats]()

    @property
    def fluxes(self) -> Floats:
        return self.motion.fluxes

    @property
    def in_pieces(self) -> dict[str, Any]:
        """Of the fluid. It is not kept, since a circle of references would hold each state until a collection."""
        return _Scope(self.problem.values, self.in_fluid)

    def in_fluid(self, name: str) -> Floats:
        mesh = self.problem.mesh
        if name in COORDINATES:
            return mesh.fluid.centroids[:, COORDINATES.index(name)]
        if name in mesh.flow.velocities:
            return np.asarray(self.motion.velocities[mesh.flow.velocities.index(name)])
        return self.motion.shear_rates if name == "shear_rate" else self.blocks[name][: mesh.fluid.size]

    def at_nodes(self, name: str) -> Floats:
        if name not in self._at_nodes:
            self._at_nodes[name] = self.problem.transports[name].with_given(self.blocks[name])
        return self._at_nodes[name]

    def on_facets(self, name: str) -> Floats:
        if name not in self._on_facets:
            self._on_facets[name] = self.problem.transports[name].on_facets(self)
        return self._on_facets[name]

    @cached_property
    def pressures(self) -> Floats:
        """In each piece. In a pocket that has no open wall, their mean is zero."""
        mesh, momentum = self.problem.mesh, self.problem.momentum
        own = self.blocks[FLOW][momentum.pressures]
        if not mesh.is_closed.any():
            return own + momentum.level
        means = np.bincount(mesh.pockets, own * mesh.fluid.volumes) / np.bincount(mesh.pockets, mesh.fluid.volumes)
        return np.asarray(own + np.where(mesh.is_closed, -means, momentum.level)[mesh.pockets])
