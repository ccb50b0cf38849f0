"""A viscosity that varies: with the place, T, the species or the shear rate."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.tree import evaluator
from rocflow.solver.flow.viscosity import floored_formula
from rocflow.solver.mac3d.mesh import Mesh
from rocflow.solver.mac3d.momentum.motion import Motion

_MOST_RISE = 1.5  # in its logarithm, from a face to the surface beside it


class VaryingViscosity:
    def __init__(self, mesh: Mesh) -> None:
        self._mesh, self.law = mesh, evaluator(floored_formula(mesh.flow))
        links, ends = mesh.links, mesh.links.ends
        behind = links.neighbours[ends.faces, ends.sides ^ 1]
        self._behind = np.where(behind < mesh.faces.count, behind, ends.faces)
        lengths = links.lengths[ends.faces, ends.sides], links.lengths[ends.faces, ends.sides ^ 1]
        self._reaches = np.minimum(lengths[0] / np.maximum(lengths[1], 1e-30), 1)

    def along_links(self, in_pieces: Mapping[str, Any]) -> Floats:
        """Laid out as a velocity vector is. Toward an end, its logarithm goes on as it came."""
        faces, ends = self._mesh.faces, self._mesh.links.ends
        logarithms = faces.between(np.log(np.zeros(faces.fluid.size) + self.law(in_pieces)))
        rises = (logarithms[ends.faces] - logarithms[self._behind]) * self._reaches
        at_ends = logarithms[ends.faces] + np.clip(rises, -_MOST_RISE, _MOST_RISE)
        return np.asarray(np.exp(np.concatenate([logarithms, logarithms[:1], at_ends])))

    def transposed_stress(self, viscosities: Floats, motion: Motion) -> Floats:
        """∇viscosity · (∇u)ᵀ at each face: what ∇·(2 viscosity D) has beyond ∇·(viscosity ∇u)."""
        faces, total = self._mesh.faces, np.zeros(self._mesh.faces.count)
        owners = np.minimum(faces.pieces, faces.fluid.size - 1)
        owners[faces.on_walls] = faces.owners[faces.on_walls, None]
        for component, slopes in enumerate(self._mesh.links.slopes(viscosities)):
            gradients = motion.gradients[:, component]
            total += slopes * (gradients[faces.axes, owners[:, 0]] + gradients[faces.axes, owners[:, 1]]) / 2
        return total
