"""One V-cycle on the velocity and the pressure together, with Vanka's smoother, in single precision."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled
from rocflow.solver.mac3d.multigrid.levels import Level, Transfer
from rocflow.solver.mac3d.multigrid.operators import Operator

_DAMPING = 0.8
_BEFORE = _AFTER = (1, -1)  # the smoother's sweeps, forward or back
_SINGLE = np.float32


class Vector(NamedTuple):
    """Unknowns, or the right sides of their equations."""

    faces: Floats
    cells: Floats


class Stage:
    """A level with its operator."""

    def __init__(self, level: Level, operator: Operator, transfer: Transfer | None) -> None:
        self.level, self.operator, self.transfer = level, operator, transfer
        self._inverse = 1 / operator.diagonal
        # How much flux a unit of pressure in a cell drives through its faces.
        per_face = np.repeat(level.areas**2 * self._inverse * (level.cells[:, 0] != level.cells[:, 1]), 2)
        self.compliances = np.bincount(level.cells.ravel(), per_face, level.counts[1] + 1)[:-1].astype(_SINGLE)
        self._stiffnesses = np.where(self.compliances > 0, 1 / np.maximum(self.compliances, 1e-30), 0).astype(_SINGLE)
        self.solve = _direct(level, operator) if transfer is None else None

    def zeros(self) -> Vector:
        return Vector(np.zeros(self.level.span, dtype=_SINGLE), np.zeros(self.level.counts[1] + 1, dtype=_SINGLE))

    def smooth(self, x: Vector, b: Vector, way: int) -> None:
        level = self.level
        _vanka(
            *x, *b, level.neighbours, self.operator.couplings, self._inverse, level.cells, level.areas,
            *level.faces_of_cells, self._stiffnesses, _SINGLE(_DAMPING), way,
        )  # fmt: skip

    def restrict(self, x: Vector, b: Vector, coarse: Vector) -> None:
        """Adds the residual to `coarse`."""
        assert self.transfer is not None
        level = self.level
        _restrict(*x, *b, level.neighbours, *self.operator, level.cells, level.areas, *self.transfer[:3], *coarse)


def cycle(stages: list[Stage], b: Vector, x: Vector | None = None) -> Vector:
    stage = stages[0]
    x = x or stage.zeros()
    if stage.solve is not None:
        faces, cells = stage.level.counts
        solution = stage.solve(np.append(b.faces[:faces], b.cells[:cells]).astype(float))
        x.faces[:faces], x.cells[:cells] = solution[:faces], solution[faces:]
        return x
    assert stage.transfer is not None
    for way in _BEFORE:
        stage.smooth(x, b, way)
    coarse = stages[1].zeros()
    stage.restrict(x, b, coarse)
    correction = cycle(stages[1:], coarse)
    _prolong(*correction, *stage.transfer[:3], *x)
    for way in _AFTER:
        stage.smooth(x, b, way)
    return x


def _direct(level: Level, operator: Operator) -> Callable[[Floats], Floats]:
    faces, cells = level.counts
    rows, sides = np.nonzero(level.neighbours < faces)
    couplings = sparse.coo_array((operator.couplings[rows, sides], (rows, level.neighbours[rows, sides])), (faces,) * 2)
    places = (level.cells.ravel(), np.repeat(np.arange(faces), 2))
    divergence = sparse.csr_array((np.outer(level.areas, [1, -1]).ravel(), places), (cells + 1, faces))[:cells]
    # One cell of each pocket that has no opening leaks, which fixes the level of its pressure.
    joints = sparse.coo_array((np.ones(faces), tuple(level.cells.T)), (cells + 1,) * 2)
    pockets = connected_components(joints, directed=False)[1]
    leaks, firsts = np.zeros(cells + 1), np.unique(pockets, return_index=True)[1]
    leaks[firsts[pockets[firsts] != pockets[-1]]] = (level.areas**2 / operator.diagonal).mean() if faces else 1
    momentum = sparse.diags_array(operator.diagonal.astype(float)) - couplings
    matrix = sparse.block_array(
        [[momentum, -divergence.T], [divergence, sparse.diags_array(leaks[:cells])]], format="csc"
    )
    solve: Callable[[Floats], Floats] = splu(matrix.astype(float)).solve
    return solve


@compiled
def _vanka(
    u: Floats, p: Floats, forces: Floats, outflows: Floats, neighbours: Ints, couplings: Floats, inverses: Floats,
    cells: Ints, areas: Floats, starts: Ints, runs: Ints, stiffnesses: Floats, damping: float, way: int,
) -> None:  # fmt: skip
    """Each cell in turn solves for its pressure and its faces' velocities, with their momentum's diagonal alone."""
    count, changes = len(stiffnesses), np.empty(64, np.float32)
    for step in range(count):
        cell = step if way > 0 else count - 1 - step
        first, last = starts[cell], starts[cell + 1]
        if last - first > len(changes):
            changes = np.empty(last - first, np.float32)
        missing = outflows[cell]
        for k in range(first, last):
            face = runs[k] >> 1
            total = forces[face] - areas[face] * (p[cells[face, 1]] - p[cells[face, 0]])
            for side in range(6):
                total += couplings[face, side] * u[neighbours[face, side]]
            free = total * inverses[face]
            changes[k - first] = free - u[face]
            missing -= (-areas[face] if runs[k] & 1 else areas[face]) * free
        rise = missing * stiffnesses[cell]
        p[cell] += damping * rise
        for k in range(first, last):
            face = runs[k] >> 1
            push = (-areas[face] if runs[k] & 1 else areas[face]) * rise * inverses[face]
            u[face] += damping * (changes[k - first] + push)


@compiled
def _restrict(
    u: Floats, p: Floats, forces: Floats, outflows: Floats, neighbours: Ints, diagonal: Floats, couplings: Floats,
    cells: Ints, areas: Floats, coarse_cells: Ints, parents: Ints, shares: Floats,
    coarse_forces: Floats, coarse_outflows: Floats,
) -> None:  # fmt: skip
    count = len(coarse_cells)
    for cell in range(count):
        coarse_outflows[coarse_cells[cell]] += outflows[cell]
    for face in range(len(diagonal)):
        behind, ahead = cells[face, 0], cells[face, 1]
        total = forces[face] - areas[face] * (p[ahead] - p[behind]) - diagonal[face] * u[face]
        for side in range(6):
            total += couplings[face, side] * u[neighbours[face, side]]
        coarse_forces[parents[face, 0]] += shares[face] * total
        if shares[face] < 1:
            coarse_forces[parents[face, 1]] += total - shares[face] * total
            continue
        if behind < count:
            coarse_outflows[coarse_cells[behind]] -= areas[face] * u[face]
        if ahead < count:
            coarse_outflows[coarse_cells[ahead]] += areas[face] * u[face]


@compiled
def _prolong(
    coarse_u: Floats, coarse_p: Floats, coarse_cells: Ints, parents: Ints, shares: Floats, u: Floats, p: Floats
) -> None:
    for cell in range(len(coarse_cells)):
        p[cell] += coarse_p[coarse_cells[cell]]
    for face in range(len(shares)):
        behind, ahead = coarse_u[parents[face, 0]], coarse_u[parents[face, 1]]
        u[face] += ahead + shares[face] * (behind - ahead)
