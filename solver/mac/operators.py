"""The scheme, written once. The full residual, its Jacobian and the collocated rows all come from here.

With six terms, each linear in the state and the wall velocity, the row of every face reads

    mass · ∂own/∂t + viscous / Re + gradient + own · along + cross · across − force = 0.

`own` is the face's velocity, and `cross` is the four-point average of the other component. `along` and `across` are
central differences of `own` in its own direction and in the other. A tangential wall velocity enters by reflection,
`ghost = 2·wall − inner`. On a boundary face, the same formula states `own = wall`, scaled like a momentum row.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy import fft, sparse
from scipy.sparse import csr_array

from solver.arrays import Floats
from solver.flow.spec import Flow
from solver.geometry.grid import Grid

OWN, CROSS, ALONG, ACROSS, VISCOUS, GRADIENT = range(6)


class _Axis:
    """One-dimensional stencils over `cells` cells. Results on nodes are zero at the two ends."""

    def __init__(self, cells: int, h: float) -> None:
        def bands(values: list[float], offsets: list[int], rows: int, columns: int) -> csr_array:
            return csr_array(sparse.diags_array(values, offsets=offsets, shape=(rows, columns), dtype=float))

        self.cells, self.nodes = sparse.eye_array(cells), sparse.eye_array(cells + 1)
        inner = sparse.diags_array(np.r_[0.0, np.ones(cells - 1), 0.0])
        self.inner = csr_array(inner)
        self.difference = bands([-1 / h, 1 / h], [0, 1], cells, cells + 1)
        self.mean = bands([0.5, 0.5], [0, 1], cells, cells + 1)
        self.node_gradient = -inner @ self.difference.T
        self.node_mean = inner @ self.mean.T
        self.node_first = self.node_mean @ self.difference
        self.node_second = self.node_gradient @ self.difference
        self.ends = np.r_[-1.0, np.zeros(cells - 2), 1.0]
        self.cell_first = bands([-0.5 / h, 0.5 / h], [-1, 1], cells, cells) - sparse.diags_array(self.ends / (2 * h))
        self.cell_second = self.difference @ self.node_gradient - sparse.diags_array(2 * self.ends**2 / h**2)


class Scheme:
    """The operators of one grid and one set of equations.

    `terms` stacks the six operators on the state, `(6 · faces, nodes + cells)`, and `wall_terms` `(6, faces)` holds
    the factor of the wall velocity in each.
    """

    def __init__(self, grid: Grid, advects: bool) -> None:
        self.grid, self.advects = grid, advects
        x, y = _Axis(grid.nx, grid.hx), _Axis(grid.ny, grid.hy)
        kron, diagonal = sparse.kron, sparse.block_diag
        curl = csr_array(sparse.vstack([kron(y.difference, x.nodes), -kron(y.nodes, x.difference)]))
        self.gradient = csr_array(sparse.vstack([kron(y.cells, x.node_gradient), kron(y.node_gradient, x.cells)]))
        self.mass = np.ones(grid.faces)
        self.mass[grid.rim_faces] = 0
        rim = 1 - self.mass
        rim_viscous, rim_inertial = rim * (2 / grid.hx**2 + 2 / grid.hy**2), rim * (1 / grid.hx + 1 / grid.hy)

        cross = sparse.block_array([[None, kron(y.mean, x.node_mean)], [kron(y.node_mean, x.mean), None]])
        along = diagonal([kron(y.cells, x.node_first), kron(y.node_first, x.cells)])
        across = diagonal([kron(y.cell_first, x.inner), kron(y.inner, x.cell_first)])
        laplacian = diagonal(
            [
                kron(y.cells, x.node_second) + kron(y.cell_second, x.inner),
                kron(y.node_second, x.cells) + kron(y.inner, x.cell_second),
            ]
        )
        self.on_velocity = [
            sparse.eye_array(grid.faces),
            cross,
            along * advects,
            across * advects,
            sparse.diags_array(rim_viscous) - laplacian,
            sparse.diags_array(rim_inertial),
        ]
        blocks = [[term @ curl, self.gradient if k == GRADIENT else None] for k, term in enumerate(self.on_velocity)]
        self.terms = csr_array(sparse.block_array(blocks))
        self.terms.eliminate_zeros()

        side = np.concatenate([np.repeat(y.ends / grid.hy, grid.nx + 1), np.tile(x.ends / grid.hx, grid.ny + 1)])
        side *= self.mass
        self.wall_terms = np.zeros((6, grid.faces))
        self.wall_terms[ACROSS] = side * advects
        self.wall_terms[VISCOUS] = -2 * side**2 - rim_viscous
        self.wall_terms[GRADIENT] = -rim_inertial

    @staticmethod
    def of(flow: Flow) -> "Scheme":
        return _scheme(Grid.of(flow), flow.equations == "navier-stokes")

    def evaluate(self, state: Floats, wall: Floats) -> Floats:
        """The six terms, `(6, faces)`."""
        return (self.terms @ state).reshape(6, -1) + self.wall_terms * wall

    def residual(self, terms: Floats, viscosity: float, force: Floats, rate: Floats | float = 0.0) -> Floats:
        """Every row's residual, where `rate` is the time derivative of the face velocities."""
        advection = terms[OWN] * terms[ALONG] + terms[CROSS] * terms[ACROSS]
        return self.mass * rate + viscosity * terms[VISCOUS] + terms[GRADIENT] + advection - force

    def factors(self, terms: Floats, viscosity: float, inertia: float = 0.0, *, newton: bool = True) -> Floats:
        """The residual's derivative by each term, `(6, faces)`. `inertia` is one over the time step.

        Without `newton`, the advecting velocity is frozen, as in Picard's iteration.
        """
        own, ones = self.mass * inertia + terms[ALONG] * newton, np.ones_like(self.mass)
        return np.array([own, terms[ACROSS] * newton, terms[OWN], terms[CROSS], viscosity * ones, ones])

    def linearise(self, factors: Floats) -> csr_array:
        """The residual's derivative by the state, `(faces, nodes + cells)`."""
        faces = self.grid.faces
        columns = np.arange(6 * faces).reshape(6, faces).T.ravel()
        weights = csr_array((factors.T.ravel(), columns, np.arange(0, 6 * faces + 1, 6)), shape=(faces, 6 * faces))
        return weights @ self.terms

    @cached_property
    def curl_transpose(self) -> csr_array:
        """Takes the curl of a face vector at the interior nodes, which removes any pressure gradient from it."""
        return csr_array(self.terms[: self.grid.faces][:, self.grid.interior_nodes].T)

    def pressure(self, residual: Floats) -> Floats:
        """The zero-mean pressure whose gradient cancels a curl-free residual: one cosine-transform Poisson solve."""
        grid = self.grid
        source = -(self.gradient.T @ residual).reshape(grid.ny, grid.nx)
        along_y, along_x = (
            laplace_eigenvalues(np.arange(n), n, h) for n, h in ((grid.ny, grid.hy), (grid.nx, grid.hx))
        )
        eigenvalues = along_y[:, None] + along_x
        eigenvalues[0, 0] = np.inf
        return np.asarray(fft.idctn(fft.dctn(source) / eigenvalues)).ravel()


def laplace_eigenvalues(modes: np.ndarray, cells: int, h: float) -> Floats:
    """Of the negative second difference, for these sine or cosine modes."""
    return (2 / h * np.sin(np.pi * modes / (2 * cells))) ** 2


_scheme = lru_cache(maxsize=4)(Scheme)
