"""The channels that are known throughout the fluid, each on a regular lattice."""

from functools import cached_property

import numpy as np
from scipy import sparse

from rocflow.solver.arrays import Floats
from rocflow.solver.equations.linear import Linear, matrix
from rocflow.solver.grid.grid import Grid, lattice
from rocflow.solver.grid.motion import INVERSE
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.outputs.fields.lattices import Lattices, lattice_axes, to_walls
from rocflow.solver.mac2d.outputs.places.rows import Rows
from rocflow.solver.mac2d.stencils.interpolation import bilinear, filling
from rocflow.solver.mac2d.stencils.stencils import Stencils
from rocflow.solver.post.places.channels import FITTED_P, HOOP, SHEAR, STRETCH, TWISTING, WINDING, U, V, scalar_in

_LIKE = {
    FITTED_P: "p",
    STRETCH: "p",
    HOOP: "p",
    TWISTING: "p",
    WINDING: "p",
    SHEAR: "vorticity",
}  # the fields whose lattices they share


def axes_of(grid: Grid, channel: str) -> tuple[Floats, Floats]:
    return lattice_axes(grid, _LIKE.get(channel, channel[1:]))


class ChannelLattices:
    def __init__(self, layout: Layout) -> None:
        self._grid, self._fields = layout.grid, layout.shared(Lattices)
        self._centres = layout.shared(Stencils).at_centres
        self._rows: dict[str, Rows] = {}

    def of(self, channel: str) -> Linear:
        if channel in (STRETCH, SHEAR):
            return self._stretch if channel == STRETCH else self._shear
        if channel == HOOP:
            return self._hoop
        if channel in (TWISTING, WINDING):
            return self._fields.extended(getattr(self._centres, channel[1:]))
        if channel in (U, V):
            return self._velocities[channel == V]
        return self._fields.of(scalar_in(channel) or _LIKE.get(channel, channel[1:]))

    def rows(self, channel: str) -> Rows:
        if channel not in self._rows:
            self._rows[channel] = Rows.of(self.of(channel))
        return self._rows[channel]

    def at(self, channel: str, points: Floats) -> Linear:
        """At points of the reference grid."""
        values = self.of(channel)
        return values.mapped(bilinear(*axes_of(self._grid, channel), points, np.ones(len(values), dtype=bool)))

    @cached_property
    def _velocities(self) -> list[Linear]:
        """A corner of the box has no velocity of its own, so each component is extrapolated along its wall."""
        if self._grid.seams:  # then it has no corners
            return [self._fields.of(name) for name in "uv"]
        found = []
        for axis, name in enumerate("uv"):
            (x, y), values = lattice_axes(self._grid, name), self._fields.of(name)
            lines, index = (x, y)[axis], np.arange(len(values)).reshape(len(y), len(x))
            walls = (index.T if axis else index)[[0, -1]]
            shares = matrix(index, index, ~np.isin(index, walls[:, [0, -1]]), (len(values), len(values)))
            for corner, near, far in ((0, 1, 2), (-1, -2, -3)):
                reach = (lines[corner] - lines[near]) / (lines[near] - lines[far])
                shares += matrix(walls[:, [corner]], walls[:, [near, far]], np.array([1 + reach, -reach]), shares.shape)
            found.append(values.mapped(shares))
        return found

    def _slope(self, name: str, axis: int, points: Floats) -> Linear:
        """Between the neighbours of a velocity's lattice, which are either side of `points`."""
        lines = lattice_axes(self._grid, name)
        steps = 1 / np.diff(lines[axis])
        along = sparse.diags_array([-steps, steps], offsets=[0, 1], shape=(len(steps), len(steps) + 1))
        across = sparse.eye_array(len(lines[1 - axis]))
        differences = sparse.kron(along, across) if axis else sparse.kron(across, along)
        return self.of(f"@{name}").mapped(sparse.csr_array(differences)).scaled(INVERSE, axis, points)

    @cached_property
    def _stretch(self) -> Linear:
        x, y = self._grid.walled_centres
        between = self._slope("u", 0, lattice(self._grid.x_centres, y))
        return between.mapped(
            sparse.csr_array(sparse.kron(sparse.eye_array(len(y)), to_walls(x, self._grid.periodic[0])))
        )

    @cached_property
    def _hoop(self) -> Linear:
        """The mean of v over each cell's height, over its radius."""
        grid, (x, y) = self._grid, self._grid.walled_centres
        halves = sparse.diags_array([0.5, 0.5], offsets=[0, 1], shape=(grid.ny, grid.ny + 1))
        between = self.of(V).mapped(sparse.csr_array(sparse.kron(halves, sparse.eye_array(len(x)))))
        between = between.over_radius(lattice(x, grid.y_centres))
        return between.mapped(sparse.csr_array(sparse.kron(to_walls(y), sparse.eye_array(len(x)))))

    @cached_property
    def _shear(self) -> Linear:
        """It too is extrapolated to the corners."""
        grid = self._grid
        known = np.ones((grid.ny + 1, grid.nx + 1), dtype=bool)
        known[:: grid.ny, :: grid.nx] = bool(grid.seams)
        at_nodes = self._slope("u", 1, grid.node_points) + self._slope("v", 0, grid.node_points)
        return at_nodes.mapped(filling(known, 1)[0])
