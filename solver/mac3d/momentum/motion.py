"""A velocity on the faces, and what follows from it."""

from functools import cached_property

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.mac3d.cells.lattice import AXES
from rocflow.solver.mac3d.mesh import Mesh


class Motion:
    def __init__(self, mesh: Mesh, vector: Floats) -> None:
        self._mesh, self.vector = mesh, vector

    @cached_property
    def fluxes(self) -> Floats:
        """Along its axis through each face, and a zero for the closed one."""
        areas = self._mesh.faces.areas
        return np.asarray(areas * self.vector[: len(areas)])

    @cached_property
    def velocities(self) -> Floats:
        """`(3, pieces)`."""
        return self._mesh.faces.in_pieces(self.vector, closed_is_zero=True)

    @cached_property
    def gradients(self) -> Floats:
        """`(3, 3, pieces)`: along each axis, of each velocity."""
        faces, fluid = self._mesh.faces, self._mesh.fluid
        gradients = np.array([faces.in_pieces(each) for each in self._mesh.links.slopes(self.vector)])
        for axis in AXES:  # between a whole cell's own two faces, which is the narrower difference
            low, high = (self.vector[faces.of_pieces[: fluid.size, 2 * axis + far]] for far in (0, 1))
            gradients[axis, axis] = np.where(fluid.is_cut, gradients[axis, axis], (high - low) / fluid.widths(axis))
        return gradients

    @cached_property
    def shear_rates(self) -> Floats:
        """In each piece."""
        return shear_rate_of(self.gradients)


def shear_rate_of(gradients: Floats) -> Floats:
    """√(2 D:D), from `(3, 3, points)`."""
    strains = gradients + gradients.swapaxes(0, 1)
    return np.asarray(np.sqrt(np.einsum("ijk,ijk->k", strains, strains) / 2))
