"""The staggered grid, and where each unknown lives on it.

A *state* is one vector: the stream function on all nodes `(ny+1, nx+1)`, then the pressure in all cells `(ny, nx)`.
A *face vector* is u on all vertical faces `(ny, nx+1)`, then v on all horizontal faces `(ny+1, nx)`. The scheme has
one equation, or *row*, for each face.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.arrays import Floats, Ints
from solver.flow.spec import Flow


@dataclass(frozen=True)
class Grid:
    nx: int
    ny: int
    width: float
    height: float

    @classmethod
    def of(cls, flow: Flow) -> "Grid":
        return cls(*flow.grid, *flow.size)

    @property
    def hx(self) -> float:
        return self.width / self.nx

    @property
    def hy(self) -> float:
        return self.height / self.ny

    @property
    def nodes(self) -> int:
        return (self.nx + 1) * (self.ny + 1)

    @property
    def cells(self) -> int:
        return self.nx * self.ny

    @property
    def u_faces(self) -> int:
        return (self.nx + 1) * self.ny

    @property
    def faces(self) -> int:
        return self.u_faces + self.nx * (self.ny + 1)

    @cached_property
    def x_nodes(self) -> Floats:
        return np.linspace(0, self.width, self.nx + 1)

    @cached_property
    def y_nodes(self) -> Floats:
        return np.linspace(0, self.height, self.ny + 1)

    @cached_property
    def x_centres(self) -> Floats:
        return (np.arange(self.nx) + 0.5) * self.hx

    @cached_property
    def y_centres(self) -> Floats:
        return (np.arange(self.ny) + 0.5) * self.hy

    @cached_property
    def interior_nodes(self) -> Ints:
        return np.arange(self.nodes).reshape(self.ny + 1, self.nx + 1)[1:-1, 1:-1].ravel()

    @cached_property
    def rim_nodes(self) -> Ints:
        """The boundary nodes, anticlockwise from the origin."""
        index = np.arange(self.nodes).reshape(self.ny + 1, self.nx + 1)
        return np.concatenate([index[0, :-1], index[:-1, -1], index[-1, :0:-1], index[:0:-1, 0]])

    @cached_property
    def rim_faces(self) -> Ints:
        """The boundary faces, anticlockwise from the origin: face k starts at rim node k."""
        u, v = self.split_faces(np.arange(self.faces))
        return np.concatenate([v[0], u[:, -1], v[-1, ::-1], u[::-1, 0]])

    @cached_property
    def beside_walls(self) -> dict[str, Ints]:
        """The faces whose stencil reaches each wall's tangential velocity."""
        u, v = self.split_faces(np.arange(self.faces))
        sides = {"bottom": u[0, 1:-1], "top": u[-1, 1:-1], "left": v[1:-1, 0], "right": v[1:-1, -1]}
        return {side: faces.copy() for side, faces in sides.items()}

    def face_points(self, faces: Ints) -> tuple[Floats, Floats]:
        """The midpoints of these faces."""
        is_u = faces < self.u_faces
        j, i = np.where(is_u, np.divmod(faces, self.nx + 1), np.divmod(faces - self.u_faces, self.nx))
        return (i + 0.5 * ~is_u) * self.hx, (j + 0.5 * is_u) * self.hy

    def split_faces(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Views of a face vector as u and v."""
        u, v = vector[: self.u_faces], vector[self.u_faces :]
        return u.reshape(self.ny, self.nx + 1), v.reshape(self.ny + 1, self.nx)

    def split_state(self, states: Floats) -> tuple[Floats, Floats]:
        """Views of states `(..., nodes + cells)` as stream function and pressure."""
        lead = states.shape[:-1]
        psi, p = states[..., : self.nodes], states[..., self.nodes :]
        return psi.reshape(*lead, self.ny + 1, self.nx + 1), p.reshape(*lead, self.ny, self.nx)

    def velocity(self, psi: Floats) -> tuple[Floats, Floats]:
        """u = ∂ψ/∂y and v = −∂ψ/∂x on the faces: divergence-free in every cell, whatever ψ is."""
        return (psi[..., 1:, :] - psi[..., :-1, :]) / self.hy, (psi[..., :-1] - psi[..., 1:]) / self.hx

    def primitives(self, states: Floats) -> Floats:
        """States `(..., nodes + cells)` as face velocities followed by pressures, `(..., faces + cells)`."""
        psi, p = self.split_state(states)
        parts = (*self.velocity(psi), p)
        return np.concatenate([part.reshape(*states.shape[:-1], -1) for part in parts], axis=-1)
