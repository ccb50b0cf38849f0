"""The graphs of the multigrid's levels. They depend on the geometry alone.

Along each axis two cells are joined only while they are short, so that cells grow nearer to cubes. Pieces are joined
only where fluid passes between them, so that no coarse cell reaches through a fin.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled
from rocflow.solver.linalg.halves import Sweep
from rocflow.solver.mac3d.cells.lattice import AXES
from rocflow.solver.mac3d.mesh import Mesh

_COARSEST = 100  # cells, which are solved directly
_LONGEST = 3.0  # of a joined cell, over the shortest of the finer level. More is cheaper, and smooths worse
_GAIN = 2.5  # in cells, from one level to the next
_FAR_LONGER, _LEAST_GAIN = 9.0, 1.5  # beside a thin fin, where that would join cells so much longer, less will do


@dataclass(frozen=True, eq=False)
class Level:
    """A cell or a face that is numbered past the last stands for one that is not there."""

    widths: list[Floats]  # of the lattice's cells, along each axis
    indices: Ints  # (cells, 3): of each cell in that lattice
    axes: Ints  # of each face
    cells: Ints  # (faces, 2): behind and ahead of it
    areas: Floats
    neighbours: Ints  # (faces, 6)
    span: int  # of a vector over the faces, with the zeros for those that are not there

    @property
    def counts(self) -> tuple[int, int]:
        """Of faces, and of cells."""
        return len(self.axes), len(self.indices)

    @cached_property
    def faces_of_cells(self) -> tuple[Ints, Ints]:
        """Where each cell's run starts; and the runs, with 2 · face + 1 for a face that has the cell ahead of it."""
        return _gathered(self.cells.ravel(), len(self.indices))

    @cached_property
    def sweeps(self) -> tuple[Sweep, Sweep]:
        """Over the faces, and over the cells."""
        faces, cells = self.counts

        def faces_touching(middle: int) -> Ints:
            read = self.neighbours[:middle].ravel()
            reading = np.flatnonzero(self.neighbours[middle:].ravel() < middle) // 6
            return np.append(read[(read >= middle) & (read < faces)], middle + reading)

        def cells_touching(middle: int) -> Ints:
            behind, ahead = self.cells.T
            later = np.maximum(behind, ahead)[(behind < middle) != (ahead < middle)]
            return np.asarray(later[later < cells])

        return Sweep.of(faces, faces_touching), Sweep.of(cells, cells_touching)

    @cached_property
    def closed_pockets(self) -> Ints:
        """One cell of each that has no face on an open wall."""
        faces, cells = self.counts
        joints = sparse.coo_array((np.ones(faces), tuple(self.cells.T)), (cells + 1,) * 2)
        pockets = connected_components(joints, directed=False)[1]
        firsts = np.unique(pockets, return_index=True)[1]
        return np.asarray(firsts[pockets[firsts] != pockets[cells]])


class Transfer(NamedTuple):
    """From a level to the next coarser one. A velocity is linear along its axis, and constant across it."""

    cells: Ints  # the coarse one of each
    parents: Ints  # (faces, 2): the coarse faces behind and ahead of each. One that lies on a coarse face has it twice
    shares: Floats  # of the first parent
    stretches: Floats  # (3, most cells along an axis, 2): how much longer the link to either side becomes
    offsets: Floats  # (3, most cells along an axis): to the middle of the coarse cell, over the distance to its other


def levels_of(mesh: Mesh) -> list[tuple[Level, Transfer | None]]:
    faces, fluid = mesh.faces, mesh.fluid
    unknown = slice(0, faces.unknown)
    level = Level(
        mesh.lattice.widths,
        np.column_stack(fluid.indices),
        faces.axes[unknown],
        np.minimum(faces.pieces[unknown], fluid.size),
        (faces.areas[unknown] / faces.areas.max()).astype(np.float32),
        mesh.links.neighbours[unknown],
        mesh.links.size,
    )
    levels: list[tuple[Level, Transfer | None]] = []
    while len(level.indices) > _COARSEST and max(map(len, level.widths)) > 1:
        coarse, transfer = _coarsened(level, _blocks(level))
        levels.append((level, transfer))
        level = coarse
    return [*levels, (level, None)]


def _pairs(widths: Floats, longest: float) -> Ints:
    """For each cell along an axis, the coarse one."""
    blocks, is_single = np.zeros(len(widths), dtype=np.int32), True
    for k in range(1, len(widths)):
        joins = is_single and widths[k - 1] + widths[k] <= longest
        blocks[k], is_single = blocks[k - 1] + (not joins), not joins
    return blocks


def _blocks(level: Level) -> list[Ints]:
    """The shortest cells are joined, and enough of the longer ones that the level is worth its cost."""
    in_use = [np.bincount(level.indices[:, axis], minlength=len(level.widths[axis])) > 0 for axis in AXES]
    shortest = min(widths[used].min() for widths, used in zip(level.widths, in_use, strict=True) if len(widths) > 1)
    longest = _LONGEST * shortest
    while True:
        blocks = [_pairs(widths, longest) for widths in level.widths]
        gain = np.prod([len(each) / (each[-1] + 1) for each in blocks])
        is_all = longest > 2 * max(each.max() for each in level.widths)
        if is_all or gain >= (_GAIN if longest < _FAR_LONGER * shortest else _LEAST_GAIN):
            return blocks
        longest *= 1.15


def _coarsened(level: Level, blocks: list[Ints]) -> tuple[Level, Transfer]:
    (face_count, cell_count), longest = level.counts, max(map(len, blocks))
    widths: list[Floats] = [
        np.bincount(each, fine).astype(float) for each, fine in zip(blocks, level.widths, strict=True)
    ]
    shares, stretches = np.ones((3, longest + 1), dtype=np.float32), np.ones((3, longest, 2), dtype=np.float32)
    is_inner = np.zeros((3, longest + 1), dtype=bool)  # whether the line before each cell is dropped
    for axis, (fine, coarse) in enumerate(zip(level.widths, widths, strict=True)):
        wide, count = coarse[blocks[axis]], len(fine)
        shares[axis, :count], is_inner[axis, 1:count] = fine / wide, np.diff(blocks[axis]) == 0
        for far, way in enumerate((1, -1)):
            stretches[axis, :count, far] = (wide + np.roll(wide, way)) / (fine + np.roll(fine, way))

    ahead = np.append(level.indices, np.zeros((1, 3), dtype=np.int32), axis=0)[level.cells[:, 1], level.axes]
    inner = is_inner[level.axes, ahead] & (level.cells < cell_count).all(axis=1)
    joints = sparse.coo_array((np.ones(inner.sum(), dtype=np.int8), tuple(level.cells[inner].T)), (cell_count,) * 2)
    count, cells = connected_components(joints, directed=False)
    indices = np.empty((count, 3), dtype=np.int32)
    indices[cells] = np.column_stack([blocks[axis][level.indices[:, axis]] for axis in AXES])

    outer = np.flatnonzero(~inner)
    ends = np.append(cells, count)[level.cells[outer]].astype(np.int64)
    keys = (np.where(ends[:, 1] < count, ends[:, 1], ends[:, 0]) * 3 + level.axes[outer]) * (2 * count + 2)
    keys += np.where(ends[:, 1] < count, ends[:, 0], count + 1)
    _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    on_coarse = np.full(level.span, len(firsts), dtype=np.int32)
    on_coarse[outer] = numbers
    parents = np.repeat(on_coarse[:face_count, None], 2, axis=1)
    inner = np.flatnonzero(inner)
    for far in (0, 1):
        parents[inner, far] = on_coarse[level.neighbours[inner, 2 * level.axes[inner] + far]]
    of_first = np.ones(face_count, dtype=np.float32)
    of_first[inner] = shares[level.axes[inner], ahead[inner]]

    neighbours = np.full((len(firsts), 6), len(firsts), dtype=np.int32)
    _join(level.neighbours, level.axes, parents, on_coarse, neighbours)
    areas = np.bincount(numbers, level.areas[outer], len(firsts)).astype(np.float32)
    coarse_level = Level(
        widths, indices, level.axes[outer[firsts]], ends[firsts].astype(np.int32), areas, neighbours, len(firsts) + 1
    )
    return coarse_level, Transfer(cells, parents, of_first, stretches, 1 - shares)


@compiled
def _join(neighbours: Ints, axes: Ints, parents: Ints, on_coarse: Ints, found: Ints) -> None:
    """A coarse face has one neighbour on each side. Where a fin parts that into several, any of them stands for all."""
    missing = len(found)
    for face in range(len(neighbours)):
        own = on_coarse[face]
        for side in range(6 if own < missing else 0):
            other = neighbours[face, side]
            if other < len(neighbours):
                theirs = parents[other, side % 2] if side // 2 == axes[face] else on_coarse[other]
                if theirs != own and theirs < missing:
                    found[own, side] = theirs


@compiled
def _gathered(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """The places of each key below `count`, as runs."""
    starts = np.zeros(count + 3, np.int32)
    for key in keys:
        starts[key + 2] += 1
    for k in range(2, count + 3):
        starts[k] += starts[k - 1]
    places = np.empty(len(keys), np.int32)
    for place in range(len(keys)):
        places[starts[keys[place] + 1]] = place
        starts[keys[place] + 1] += 1
    return starts, places
