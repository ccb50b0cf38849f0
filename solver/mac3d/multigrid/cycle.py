"""One V-cycle on the velocity and the pressure together, in single precision."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled
from rocflow.solver.linalg.halves import in_halves
from rocflow.solver.mac3d.multigrid.levels import Level, Transfer
from rocflow.solver.mac3d.multigrid.operators import Operator
from rocflow.solver.mac3d.multigrid.smoother import Smoother, Vector, unsigned

_SWEEPS = (1, -1)  # before the coarser level and after it: forward, and back


class Cycle:
    """From one level down."""

    def __init__(self, level: Level, operator: Operator, transfer: Transfer | None, coarser: "Cycle | None") -> None:
        self._level, self._transfer, self._coarser = level, transfer, coarser
        self.smoother = Smoother(level, operator)
        self._factors = None if coarser else splu(_matrix(level, operator))

    def zeros(self) -> Vector:
        return Vector(
            np.zeros(self._level.span, dtype=np.float32), np.zeros(self._level.counts[1] + 1, dtype=np.float32)
        )

    @property
    def bytes(self) -> int:
        """That its sweeps read, on this level and below."""
        own = self.smoother.bytes + 2 * sum(each.nbytes for each in self.zeros())
        return own + (self._coarser.bytes if self._coarser else 0)

    def __call__(self, b: Vector) -> Vector:
        x, (faces, cells) = self.zeros(), self._level.counts
        if self._factors is not None:
            solution = self._factors.solve(np.append(b.faces[:faces], b.cells[:cells]).astype(float))
            x.faces[:faces], x.cells[:cells] = solution[:faces], solution[faces:]
            return x
        assert self._coarser is not None and self._transfer is not None
        for way in _SWEEPS:
            self.smoother.smooth(x, b, way)
        left, coarse = self.smoother.residual(x, b), self._coarser.zeros()
        parents, shares, of_cells = unsigned(self._transfer.parents), self._transfer.shares, self._transfer.cells
        _restrict(*left, parents, shares, unsigned(of_cells), *coarse)
        correction = self._coarser(coarse)
        in_halves(faces, lambda start, stop: _prolong(start, stop, correction.faces, parents, shares, x.faces))
        x.cells[:cells] += correction.cells.take(of_cells)
        for way in _SWEEPS:
            self.smoother.smooth(x, b, way)
        return x


def _matrix(level: Level, operator: Operator) -> sparse.csc_array:
    """One cell of each pocket that has no opening leaks, which fixes the level of its pressure."""
    (faces, cells), each = level.counts, np.arange(level.counts[0])
    linked, sides = np.nonzero(level.neighbours < faces)
    bounding, ahead = np.nonzero(level.cells < cells)
    pressures, areas = faces + level.cells[bounding, ahead], level.areas[bounding] * (1 - 2 * ahead)
    leaking, leak = faces + level.closed_pockets, (level.areas**2 / operator.diagonal).mean() if faces else 1
    rows, columns, entries = zip(
        (each, each, operator.diagonal),
        (linked, level.neighbours[linked, sides], -operator.couplings[linked, sides]),
        (bounding, pressures, -areas),
        (pressures, bounding, areas),
        (leaking, leaking, np.full(len(leaking), leak)),
        strict=True,
    )
    places = np.concatenate(rows), np.concatenate(columns)
    return sparse.csc_array((np.concatenate(entries, dtype=float), places), (faces + cells,) * 2)


@compiled
def _restrict(
    forces: Floats, outflows: Floats, parents: Ints, shares: Floats, of_cells: Ints, coarse_forces: Floats,
    coarse_outflows: Floats,
) -> None:  # fmt: skip
    for cell in range(len(of_cells)):
        coarse_outflows[of_cells[cell]] += outflows[cell]
    for face in range(len(shares)):
        behind = shares[face] * forces[face]
        coarse_forces[parents[face, 0]] += behind
        coarse_forces[parents[face, 1]] += forces[face] - behind


@compiled
def _prolong(start: int, stop: int, coarse: Floats, parents: Ints, shares: Floats, u: Floats) -> None:
    for face in range(np.uint32(start), np.uint32(stop)):
        behind, ahead = coarse[parents[face, 0]], coarse[parents[face, 1]]
        u[face] += ahead + shares[face] * (behind - ahead)
