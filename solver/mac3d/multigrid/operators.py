"""The momentum's operator on each level: Picard's, upwinded where the cell Péclet number passes 2.

A coarse one is gathered from the fine one as a network of conductances, so a solid keeps its drag on a level that is
far too coarse to show it.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled
from rocflow.solver.linalg.halves import in_halves
from rocflow.solver.mac3d.multigrid.levels import Level, Transfer

LINK, WALL, OUTFLOW = range(3)  # along the last axis of a network


class Network(NamedTuple):
    sides: Floats  # (faces, 6, 3): the conductance to the neighbour, that to any surface, and the outflow
    drags: Floats  # on each face's own velocity


class Operator(NamedTuple):
    diagonal: Floats
    couplings: Floats  # (faces, 6), which multiply the neighbours' velocities and are subtracted


def operator_of(network: Network, level: Level) -> Operator:
    found = Operator(network.drags.copy(), np.empty(level.neighbours.shape, dtype=np.float32))
    in_halves(len(level.axes), lambda start, stop: _upwind(start, stop, network.sides, level.neighbours, *found))
    return found


def coarsened(network: Network, level: Level, transfer: Transfer, coarse: Level) -> Network:
    count, graph = len(coarse.axes), (level.neighbours, level.axes, level.cells, level.indices)

    def gathered(start: int, stop: int) -> Network:
        found = Network(np.zeros((count + 1, 6, 3), dtype=np.float32), np.zeros(count + 1, dtype=np.float32))
        _gather(
            start,
            stop,
            *network,
            *graph,
            transfer.parents,
            transfer.shares,
            transfer.stretches,
            transfer.offsets,
            *found,
        )
        return found

    return Network(
        *(reduce(np.add, parts)[:count] for parts in zip(*in_halves(len(level.axes), gathered), strict=True))
    )


@compiled
def _upwind(start: int, stop: int, sides: Floats, neighbours: Ints, diagonal: Floats, couplings: Floats) -> None:
    for face in range(start, stop):
        for side in range(6):
            outflow, link = sides[face, side, OUTFLOW], sides[face, side, LINK]
            coupling = max(link - outflow / 2, -outflow, 0.0) if neighbours[face, side] != face else 0.0
            diagonal[face] += coupling + sides[face, side, WALL]
            couplings[face, side] = coupling if neighbours[face, side] < len(sides) else 0.0


@compiled
def _gather(
    start: int, stop: int,
    sides: Floats, drags: Floats, neighbours: Ints, axes: Ints, cells: Ints, indices: Ints,
    parents: Ints, shares: Floats, stretches: Floats, offsets: Floats, coarse_sides: Floats, coarse_drags: Floats,
) -> None:  # fmt: skip
    count, missing = len(sides), len(coarse_sides) - 1
    for face in range(start, stop):
        is_outer = shares[face] == 1
        for k in range(1 if is_outer else 2):
            parent, share = parents[face, k], 1 - shares[face] if k else shares[face]
            coarse_drags[parent] += share * drags[face]
            for side in range(6):
                axis, far, other = side // 2, side % 2, neighbours[face, side]
                link, wall, outflow = sides[face, side, LINK], sides[face, side, WALL], sides[face, side, OUTFLOW]
                if other == face or (axis == axes[face] and not is_outer):
                    continue
                if axis == axes[face]:
                    cell = cells[face, far] if cells[face, far] < len(indices) else cells[face, 1 - far]
                    shorter = 1 - offsets[axis, indices[cell, axis]]
                    link, wall = link * shorter, wall * shorter
                    theirs = parents[other, far] if other < count else missing
                else:
                    index = indices[min(cells[face, 0], cells[face, 1]), axis]
                    theirs = parents[other, k] if other < count else missing
                    link /= stretches[axis, index, far]
                    # A surface is now further away, by the way to the middle of the coarse cell. But where the cell
                    # has one on its other side too, the velocity no longer grows along that way.
                    inward = neighbours[face, side ^ 1]
                    if wall > 0 and inward < count and inward != face and parents[inward, k] == parent:
                        excess = max(wall - sides[inward, side ^ 1, WALL], 0.0)
                        wall /= 1 + excess * offsets[axis, index] / (sides[inward, side, LINK] + 1e-30)
                coarse_sides[parent, side, WALL] += share * (wall + link * (theirs == missing))
                if theirs != parent:
                    coarse_sides[parent, side, LINK] += share * link * (theirs != missing)
                    coarse_sides[parent, side, OUTFLOW] += share * outflow
