"""A field between its nodes, by a quadratic that is fitted to those within two links of the nearest.

It follows the links, so it never reaches through a solid. The nodes on surfaces count as any other.
"""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled

_TERMS, _MOST_NODES = 10, 43
_CORE = 0.15  # cells squared. Less makes the fit pass closer to the nearest node, and follow its noise
_RIDGES = (0.0, *[1e-8] * 3, *[1e-6] * 6)  # choose the plainest fit where a thin gap has too few nodes


class Cloud(NamedTuple):
    points: Floats
    neighbours: Ints  # (nodes, 6); negative where there is none. The later nodes, on surfaces, have no row
    trust: Floats  # in the value of each node that has a row
    periods: Floats

    def fit(self, values: Floats, points: Floats, starts: Ints, sizes: Floats, spread: Floats | None = None) -> Floats:
        """`(points, 6)`: the value, its gradient, and the least and the largest of those that it was fitted to.

        `sizes` are those of the cells there. A node's value is a mean over its cell along the axes that `spread` marks.
        """
        found = np.full((len(points), 6), np.nan)
        spread = np.zeros(3) if spread is None else spread / 12
        _fit(
            *self,
            np.ascontiguousarray(values),
            np.ascontiguousarray(points),
            starts.astype(np.int64),
            sizes,
            spread,
            found,
        )
        return found


@compiled
def _near(neighbours: Ints, start: int, nodes: Ints) -> int:
    nodes[0], count, done = start, 1, 0
    for _ in range(2):
        ring = count
        for k in range(done, ring):
            for side in range(6 if nodes[k] < len(neighbours) else 0):
                other = neighbours[nodes[k], side]
                is_new = other >= 0
                for j in range(count):
                    is_new = is_new and nodes[j] != other
                if is_new:
                    nodes[count] = other
                    count += 1
        done = ring
    return count


@compiled
def _eliminate(system: Floats) -> None:
    """Gauss's method, on the upper triangle of symmetric equations. Their last column becomes the solution."""
    for k in range(_TERMS):
        for row in range(k + 1, _TERMS):
            factor = system[k, row] / system[k, k]
            for column in range(row, _TERMS + 1):
                system[row, column] -= factor * system[k, column]
    for k in range(_TERMS - 1, -1, -1):
        for column in range(k + 1, _TERMS):
            system[k, _TERMS] -= system[k, column] * system[column, _TERMS]
        system[k, _TERMS] /= system[k, k]


@compiled
def _fit(
    places: Floats, neighbours: Ints, trust: Floats, periods: Floats, values: Floats, points: Floats, starts: Ints,
    sizes: Floats, spread: Floats, found: Floats,
) -> None:  # fmt: skip
    nodes, terms, system = np.empty(_MOST_NODES, np.int64), np.empty(_TERMS + 1), np.empty((_TERMS, _TERMS + 1))
    for point in range(len(points)):
        if starts[point] < 0:
            continue
        system.fill(0.0)
        level = low = high = values[starts[point]]
        for k in range(_near(neighbours, starts[point], nodes)):
            node = nodes[k]
            terms[0], terms[_TERMS], distance = 1.0, values[node] - level, _CORE
            for axis in range(3):
                offset = places[node, axis] - points[point, axis]
                offset -= periods[axis] * np.rint(offset / periods[axis]) if periods[axis] else 0.0
                terms[1 + axis] = offset / sizes[point, axis]
                distance += terms[1 + axis] ** 2
            for axis in range(3):
                terms[4 + axis] = terms[1 + axis] ** 2 + (spread[axis] if node < len(neighbours) else 0.0)
                terms[7 + axis] = terms[1 + axis] * terms[1 + (axis + 1) % 3]
            weight = (trust[node] if node < len(neighbours) else 1.0) / distance**2
            for row in range(_TERMS):
                for column in range(row, _TERMS + 1):
                    system[row, column] += weight * terms[row] * terms[column]
            low, high = min(low, values[node]), max(high, values[node])
        for row in range(1, _TERMS):
            system[row, row] += _RIDGES[row] * system[0, 0]
        _eliminate(system)
        found[point, 0], found[point, 4], found[point, 5] = level + system[0, _TERMS], low, high
        for axis in range(3):
            found[point, 1 + axis] = system[1 + axis, _TERMS] / sizes[point, axis]
