"""Splits the elimination of a sparse matrix into *fronts*: dense blocks, each with a run of pivots and their border.

The unknowns keep their order. What a front's elimination leaves on its border is its *update*, which is added into the
front that has the border's first unknown as a pivot (Duff and Reid's multifrontal method).
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from rocflow.solver.arrays import Ints
from rocflow.solver.kernels import compiled

# A front takes the next pivot while it stores no more zeros than this many, and this share of its entries.
_FREE_ZEROS, _ZERO_SHARE = 64, 0.1

# The columns of `Fronts.table`. The first three are where a front starts, so the next row has where it ends.
PIVOTS = 0  # among the unknowns
BORDER = 1  # in `Fronts.borders`
FACTORS = 2  # in the factors' values
UPDATE = 3  # where its update waits, on a stack
CHILD = 4  # a front whose update it takes, or −1
SIBLING = 5  # the next whose update goes where its own does, or −1
_COLUMNS = 6


class Fronts(NamedTuple):
    table: Ints  # (fronts + 1, columns)
    borders: Ints
    widest: int  # of a front's pivots and border together
    stack: int  # the room that the updates need at once


def pattern(matrix: csr_array | csc_array) -> tuple[Ints, Ints]:
    """Its starts and indices, always of the same types, so that a kernel is compiled once."""
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False)


def fronts_of(by_row: csr_array, by_column: csc_array) -> Fronts:
    """Of one matrix in both forms. Its pattern is taken as symmetric."""
    count = by_row.shape[0]
    table, room = np.zeros((count + 1, _COLUMNS), np.int64), 16 * count
    while True:
        borders = np.empty(room + count, np.int32)
        marks = np.full((2, count), -1, np.int64)
        fronts = _split(*pattern(by_row), *pattern(by_column), table, borders, marks)
        if fronts >= 0:
            break
        room *= 4
    table = table[: fronts + 1].copy()
    pivots, sizes = np.diff(table[:, PIVOTS]), np.diff(table[:, BORDER])
    table[1:, FACTORS] = np.cumsum(pivots * (pivots + 2 * sizes))
    stack = _place_updates(table, np.zeros((2, fronts + 1), np.int64))
    return Fronts(table, borders[: table[-1, BORDER]].copy(), int((pivots + sizes).max(initial=0)), stack)


@compiled
def _gather(indices: Ints, start: int, stop: int, pivot: int, seen_by: Ints, front: int, out: Ints, end: int) -> int:
    """Append to `out` those indices, from `pivot` on, that the front has not seen. Gives the new end."""
    for entry in range(start, stop):
        index = indices[entry]
        if index >= pivot and seen_by[index] != front:
            seen_by[index], out[end] = front, index
            end += 1
    return end


@compiled
def _split(
    row_starts: Ints, columns: Ints, column_starts: Ints, rows: Ints, table: Ints, borders: Ints, marks: Ints
) -> int:
    """Fill in the pivots, the borders and the tree. Gives the number of fronts, or −1 if `borders` is too short."""
    count, seen_by, waiting = len(row_starts) - 1, marks[0], marks[1]
    front = pivot = used = count * 0  # a literal would have Numba compile `_gather` once more
    while pivot < count:
        if used + count > len(borders):
            return -1
        first, end, zeros = pivot, used, 0
        table[front, CHILD] = -1
        while pivot < count and (pivot == first or seen_by[pivot] == front):
            grown = _gather(columns, row_starts[pivot], row_starts[pivot + 1], pivot, seen_by, front, borders, end)
            grown = _gather(rows, column_starts[pivot], column_starts[pivot + 1], pivot, seen_by, front, borders, grown)
            child = last = waiting[pivot]
            while child >= 0:
                start, stop = table[child, BORDER], table[child + 1, BORDER]
                grown = _gather(borders, start, stop, pivot, seen_by, front, borders, grown)
                last, child = child, table[child, SIBLING]
            zeros += (pivot - first) * (grown - end)
            if zeros > _FREE_ZEROS + _ZERO_SHARE * (pivot - first) * (grown - used):
                break
            if last >= 0:
                table[last, SIBLING], table[front, CHILD] = table[front, CHILD], waiting[pivot]
            pivot, end = pivot + 1, grown

        least = count
        for entry in range(used, end):
            if borders[entry] >= pivot:
                borders[used], least = borders[entry], min(least, borders[entry])
                used += 1
        table[front, SIBLING] = -1
        if least < count:
            table[front, SIBLING], waiting[least] = waiting[least], front
        front += 1
        table[front, PIVOTS], table[front, BORDER] = pivot, used
    return front


@compiled
def _place_updates(table: Ints, scratch: Ints) -> int:
    """Each goes on top of those that are still waiting. Gives the stack's greatest height."""
    stacked, is_taken = scratch[0], scratch[1]
    depth = top = highest = 0
    for front in range(len(table) - 1):
        child = table[front, CHILD]
        while child >= 0:
            is_taken[child], child = 1, table[child, SIBLING]
        while depth and is_taken[stacked[depth - 1]]:
            depth -= 1
            top = table[stacked[depth], UPDATE]
        size = table[front + 1, BORDER] - table[front, BORDER]
        table[front, UPDATE], stacked[depth] = top, front
        depth, top = depth + (size > 0), top + size * size
        highest = max(highest, top)
    return highest
