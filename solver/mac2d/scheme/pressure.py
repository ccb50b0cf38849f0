"""The pressure whose gradient cancels a residual that has no curl."""

import numpy as np
from scipy.sparse import csr_array

from rocflow.solver.arrays import Floats
from rocflow.solver.equations.linear import RISE, matrix
from rocflow.solver.flow.legacy import is_edition_2
from rocflow.solver.flow.seams import rated_sides
from rocflow.solver.grid.eigenvalues import laplace_eigenvalues
from rocflow.solver.grid.grid import Grid
from rocflow.solver.grid.motion import SCALE
from rocflow.solver.linalg.lu.dissection import dissection
from rocflow.solver.linalg.lu.sparse import SparseLu
from rocflow.solver.mac2d.layout.fields import PUMP
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.layout.regions import Regions
from rocflow.solver.mac2d.stencils.crevices import mouths_of
from rocflow.solver.mac2d.stencils.interpolation import filling

_MOST_SLENDER = 1e2  # a cell's length over its width, as the fit weighs it. Round-off grows as the square of this


def _into_crevices(layout: Layout, live: np.ndarray) -> csr_array:
    grid, is_wet = layout.grid, layout.cuts.volumes > 0
    if is_edition_2(layout.flow):
        return csr_array(filling(live.reshape(grid.ny, -1), 3, sloped=False)[0] * is_wet[:, None])
    sources, in_crevice = np.arange(grid.cells), np.flatnonzero(is_wet & ~live)
    sources[in_crevice] = mouths_of(layout, live, in_crevice, grid.cell_points[in_crevice])
    return matrix(np.arange(grid.cells), sources, is_wet, (grid.cells, grid.cells))


def _evened(aspects: Floats, grid: Grid) -> Floats:
    """Those of the faces, as if a very slender box were shorter. Its links across would drown those along it."""
    slenderness = grid.hx / grid.hy
    excess = slenderness / np.clip(slenderness, 1 / _MOST_SLENDER, _MOST_SLENDER)
    return np.asarray(aspects * np.where(grid.face_axes == 0, excess, 1 / excess))


class _CellFactors:
    """Of a matrix that joins each cell to its four neighbours."""

    def __init__(self, grid: Grid, laplacian: csr_array) -> None:
        self._ranks = dissection(grid.ny, grid.nx, grid.periodic, reach=1, diagonal=True)
        self._order = np.argsort(self._ranks)
        self._lu = SparseLu(csr_array(laplacian[self._order][:, self._order]))

    def solve(self, source: Floats) -> Floats:
        return self._lu.solve(source[self._order])[self._ranks]


class _Pumps:
    """The part of the drops that no periodic pressure has: their sum along a way round each seam."""

    def __init__(self, layout: Layout, rise: csr_array, weights: Floats, factors: _CellFactors) -> None:
        grid, active = layout.grid, layout.boundary.active
        self._layout, self._axes = layout, [side.axis for side in rated_sides(layout.flow)]
        uniform = np.column_stack([active * grid.face_gaps * (grid.face_axes == axis) for axis in self._axes])
        remainders = uniform - np.column_stack([rise @ factors.solve(rise.T @ (weights * each)) for each in uniform.T])
        self._ways_round, self._uniform = weights * remainders.T, uniform / grid.periods[self._axes]

    def taken_from(self, drops: Floats, metric: Floats) -> tuple[Floats, Floats]:
        """The values of `PUMP`, and the drops that they leave."""
        grid, motion, uniform = self._layout.grid, self._layout.motion, self._uniform
        if motion.moves:
            uniform = uniform * metric[motion.factors(SCALE, grid.face_axes, grid.face_points), None]
        pumps = np.linalg.solve(self._ways_round @ uniform, self._ways_round @ drops)
        return pumps, drops - uniform @ pumps


class Pressure:
    """Least squares on the graph of wet faces. The data fit exactly, so one factorisation serves a moving grid too."""

    def __init__(self, layout: Layout) -> None:
        self._layout, grid, cells = layout, layout.grid, layout.grid.face_cells
        rise = matrix(
            np.arange(grid.faces), cells, RISE * (layout.boundary.active & (cells >= 0)), (grid.faces, grid.cells)
        )
        shares = layout.cuts.wet * layout.cuts.pressure_weights(grid)
        aspects = grid.face_lengths / grid.face_gaps
        weights = shares**2 * (aspects if layout.plain else _evened(aspects, grid))
        self._gather = csr_array(rise.T * weights)
        self._pumps: _Pumps | None = None
        if layout.plain:  # cosine transforms do it
            along_y, along_x = (
                laplace_eigenvalues(np.arange(n), n, h) for n, h in ((grid.ny, grid.hy), (grid.nx, grid.hx))
            )
            self._eigenvalues = (along_y[:, None] + along_x) * grid.hx * grid.hy
            self._eigenvalues[0, 0] = np.inf
            return
        laplacian = self._gather @ rise
        live = laplacian.diagonal() > 0
        extra = 1.0 * ~live
        regions = layout.shared(Regions)
        self._sealed = [
            np.flatnonzero((regions.of_cells == each) & (layout.cuts.volumes > 0)) for each in regions.sealed
        ]
        for cells in self._sealed:
            extra[cells[laplacian.diagonal()[cells].argmax()]] = 1
        laplacian += matrix(np.arange(grid.cells), np.arange(grid.cells), extra, laplacian.shape)
        self._factors = _CellFactors(grid, laplacian)
        self._fill = _into_crevices(layout, live)
        self._pumps = _Pumps(layout, rise, weights, self._factors) if PUMP in layout.scalars else None

    def fill(self, state: Floats, drops: Floats, metric: Floats) -> None:
        """Gives a state its pressure, and any force that gives a seam its flow rate."""
        if self._pumps:
            state[self._layout.scalars[PUMP]], drops = self._pumps.taken_from(drops, metric)
        state[self._layout.p] = self.solve(drops, metric)

    def solve(self, drops: Floats, metric: Floats) -> Floats:
        """From the fall of the pressure across each face. Its mean is zero over fluid that has no open wall."""
        layout, grid, source = self._layout, self._layout.grid, -(self._gather @ drops)
        if layout.plain:
            from scipy import fft

            return np.asarray(fft.idctn(fft.dctn(source.reshape(grid.ny, -1)) / self._eigenvalues)).ravel()
        pressure = self._fill @ self._factors.solve(source)
        if self._sealed:
            areas = layout.cuts.volumes * grid.cell_sizes.prod(axis=1) * layout.motion.radii(grid.cell_points, metric)
            for axis in range(2 * layout.motion.moves):
                areas = areas * metric[layout.motion.factors(SCALE, axis, grid.cell_points)]
            for cells in self._sealed:
                pressure[cells] -= np.average(pressure[cells], weights=areas[cells])
        return np.asarray(pressure)
