"""A level's sweeps: Gauss and Seidel's over the faces' momentum, and then each cell's pressure mends its own mass.

That smooths as well as Vanka's method does, at a third of the cost. Indices are unsigned, since a signed one is tested
at every use for whether it counts from the end.
"""

from typing import Any, NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled
from rocflow.solver.linalg.halves import in_halves
from rocflow.solver.mac3d.multigrid.levels import Level
from rocflow.solver.mac3d.multigrid.operators import Operator

_OF_VELOCITY, _OF_PRESSURE = np.float32(0.9), np.float32(0.8)  # the dampings
_index: Any = np.uint32


class Vector(NamedTuple):
    """Unknowns, or the right sides of their equations."""

    faces: Floats
    cells: Floats


class _Rows(NamedTuple):
    neighbours: Ints
    couplings: Floats
    inverses: Floats  # of the diagonal
    cells: Ints
    areas: Floats


def unsigned(indices: Ints) -> Ints:
    return indices.view(np.uint32)


class Smoother:
    def __init__(self, level: Level, operator: Operator) -> None:
        self._level, self.diagonal, inverses = level, operator.diagonal, 1 / operator.diagonal
        self._rows = _Rows(unsigned(level.neighbours), operator.couplings, inverses, unsigned(level.cells), level.areas)
        self._runs = unsigned(level.faces_of_cells[0]), unsigned(level.faces_of_cells[1])
        self.compliances = np.zeros(level.counts[1], dtype=np.float32)  # the flux that a unit of pressure drives out
        _add_compliances(self._rows, self.compliances)
        self._stiffnesses = np.where(self.compliances > 0, 1 / np.maximum(self.compliances, 1e-30), np.float32(0))

    @property
    def bytes(self) -> int:
        return sum(each.nbytes for each in (*self._rows, *self._runs, self._stiffnesses))

    def smooth(self, x: Vector, b: Vector, way: int) -> None:
        over_faces, over_cells = self._level.sweeps
        over_faces.run(lambda runs: _relax(runs, way, *x, b.faces, self._rows), way)
        over_cells.run(lambda runs: _project(runs, way, *x, b.cells, self._rows, *self._runs, self._stiffnesses), way)

    def residual(self, x: Vector, b: Vector) -> Vector:
        found = Vector(*(np.empty(count, dtype=np.float32) for count in self._level.counts))
        in_halves(len(found.faces), lambda start, stop: _forces_left(start, stop, *x, b.faces, self._rows, found.faces))
        in_halves(
            len(found.cells),
            lambda start, stop: _mass_left(start, stop, x.faces, b.cells, self._rows, *self._runs, found.cells),
        )
        return found


@compiled
def _add_compliances(rows: _Rows, found: Floats) -> None:
    for face in range(len(rows.areas)):
        for k in range(2):
            if rows.cells[face, k] < len(found) and rows.cells[face, 0] != rows.cells[face, 1]:
                found[rows.cells[face, k]] += rows.areas[face] ** 2 * rows.inverses[face]


@compiled
def _pull(face: int, u: Floats, p: Floats, rows: _Rows) -> float:
    """On a face, by its neighbours and the pressure."""
    c, n = rows.couplings, rows.neighbours
    across = (c[face, 2] * u[n[face, 2]] + c[face, 3] * u[n[face, 3]]) + (
        c[face, 4] * u[n[face, 4]] + c[face, 5] * u[n[face, 5]]
    )
    pushed = rows.areas[face] * (p[rows.cells[face, 0]] - p[rows.cells[face, 1]])
    return (across + pushed) + (c[face, 0] * u[n[face, 0]] + c[face, 1] * u[n[face, 1]])


@compiled
def _outward_area(entry: int, rows: _Rows) -> float:
    """Of one in a cell's run of faces."""
    area = rows.areas[_index(entry >> 1)]
    return -area if entry & 1 else area


@compiled
def _relax(runs: Ints, way: int, u: Floats, p: Floats, forces: Floats, rows: _Rows) -> None:
    for run in range(len(runs)):
        start, stop = runs[run if way > 0 else -1 - run]
        for step in range(stop - start):
            face = _index(start + step if way > 0 else stop - 1 - step)
            u[face] += _OF_VELOCITY * ((forces[face] + _pull(face, u, p, rows)) * rows.inverses[face] - u[face])


@compiled
def _project(
    runs: Ints, way: int, u: Floats, p: Floats, outflows: Floats, rows: _Rows, starts: Ints, entries: Ints,
    stiffnesses: Floats,
) -> None:  # fmt: skip
    for run in range(len(runs)):
        start, stop = runs[run if way > 0 else -1 - run]
        for step in range(stop - start):
            cell = _index(start + step if way > 0 else stop - 1 - step)
            first, last, missing = starts[cell], starts[_index(cell + 1)], outflows[cell]
            for k in range(first, last):
                missing -= _outward_area(entries[k], rows) * u[_index(entries[k] >> 1)]
            rise = missing * stiffnesses[cell]
            p[cell] += _OF_PRESSURE * rise
            for k in range(first, last):
                face = _index(entries[k] >> 1)
                u[face] += _outward_area(entries[k], rows) * rows.inverses[face] * rise


@compiled
def _forces_left(start: int, stop: int, u: Floats, p: Floats, forces: Floats, rows: _Rows, found: Floats) -> None:
    for face in range(_index(start), _index(stop)):
        found[face] = forces[face] + _pull(face, u, p, rows) - u[face] / rows.inverses[face]


@compiled
def _mass_left(
    start: int, stop: int, u: Floats, outflows: Floats, rows: _Rows, starts: Ints, entries: Ints, found: Floats
) -> None:
    for cell in range(_index(start), _index(stop)):
        missing = outflows[cell]
        for k in range(starts[cell], starts[_index(cell + 1)]):
            missing -= _outward_area(entries[k], rows) * u[_index(entries[k] >> 1)]
        found[cell] = missing
