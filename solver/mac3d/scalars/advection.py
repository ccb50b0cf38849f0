"""What the flow carries between the fluid's pieces, and in through the walls."""

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.equations.bounded import half_slope
from rocflow.solver.kernels import compiled
from rocflow.solver.mac3d.mesh import Mesh
from rocflow.solver.mac3d.scalars.network import Network


class Advection:
    """Each face's value is measured from the piece's own, so that the scalar's level does not matter."""

    def __init__(self, mesh: Mesh, network: Network, *, is_bounded: bool) -> None:
        self._faces, self._network, self._is_bounded = mesh.faces, network, is_bounded
        self._behind, walls = network.behind_fluid(), mesh.faces.on_walls
        self.pieces, sides = mesh.faces.owners[walls], mesh.faces.own_sides[walls]
        self._inward = 1 - 2 * (sides % 2)
        # What enters has the wall's value, or if there is none that of the piece which it meets.
        self.entering = np.where(self._behind[self.pieces, sides] >= 0, self._behind[self.pieces, sides], self.pieces)

    def inflows(self, fluxes: Floats) -> Floats:
        """Through each face on a wall."""
        return np.asarray(self._inward * fluxes[self._faces.on_walls])

    def add(self, values: Floats, fluxes: Floats, smoothing: float, sharpness: float, rows: Floats) -> None:
        """A `sharpness` of 0 gives the upwind scheme."""
        network, faces = self._network, self._faces
        _carry(
            values, fluxes, network.faces, network.nodes, faces.axes, self._behind, network.media.size,
            self._is_bounded, smoothing, sharpness, rows,
        )  # fmt: skip
        excesses = np.maximum(self.inflows(fluxes), 0) * (values[self.pieces] - values[self.entering])
        np.add.at(rows, self.pieces, excesses)


@compiled
def _carry(
    values: Floats, fluxes: Floats, faces: Ints, nodes: Ints, axes: Ints, behind: Ints, first_on_surface: int,
    is_bounded: bool, smoothing: float, sharpness: float, rows: Floats,
) -> None:  # fmt: skip
    for link in range(len(faces)):
        flux = fluxes[faces[link]]
        is_back = int(flux < 0)
        upwind, downwind = (nodes[link, 1], nodes[link, 0]) if is_back else (nodes[link, 0], nodes[link, 1])
        step = values[downwind] - values[upwind]
        rise = step / 2
        if is_bounded:
            further = behind[upwind, 2 * axes[faces[link]] + is_back]
            before = values[upwind] - values[further] if further >= 0 else 0.0
            rise = half_slope(before * (2 if further >= first_on_surface else 1), step, smoothing)
        rows[upwind] += abs(flux) * sharpness * rise
        rows[downwind] += abs(flux) * (step - sharpness * rise)
