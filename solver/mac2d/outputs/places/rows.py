"""Reading a linear map at some of its rows, for some frames, with no work for the others."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled
from rocflow.solver.mac2d.layout.forcing import Forcing
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.layout.point_formula import Scope
from rocflow.solver.mac2d.outputs.solution import Basis2d, Solution

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear

_MOST_VALUES = 2_000_000  # of one field over a few frames: more are quicker to combine, and take more memory
_MANY = 0.1  # stations for each number of a state, beyond which it is quicker to build the states first


class Rows(NamedTuple):
    """A sparse matrix whose entries have monomials, for compiled code."""

    pointers: Ints
    columns: Ints
    weights: Floats
    monomials: Ints
    factors: Ints  # (monomials, depth)

    @classmethod
    def of(cls, linear: "Linear") -> "Rows":
        entries, algebra = linear.entries, linear.algebra
        monomials, columns = np.divmod(entries.indices.astype(np.int64), algebra.width)
        factors = algebra.factors(np.arange(monomials.max(initial=0) + 1))
        return cls(entries.indptr.astype(np.int64), columns, entries.data, monomials, factors)


class StationRows(NamedTuple):
    """A value at each of some stations: the sum of a few rows, each times a share."""

    rows: Rows
    picks: Ints  # (stations, any)
    shares: Floats

    @classmethod
    def of(cls, linear: "Linear") -> "StationRows":
        return cls(Rows.of(linear), np.arange(len(linear))[:, None].copy(), np.ones((len(linear), 1)))


@compiled
def _applied(rows: Rows, picks: Ints, shares: Floats, at: Ints, metric: Floats, vectors: Floats, first: int) -> Floats:
    """To `vectors` `(columns from the first, n)`, at these stations: `(len(at), n)`."""
    out = np.zeros((len(at), vectors.shape[1]))
    for k in range(len(at)):
        for j in range(picks.shape[1]):
            row, share = picks[at[k], j], shares[at[k], j]
            for entry in range(rows.pointers[row], rows.pointers[row + 1] if share else 0):
                column, weight = rows.columns[entry] - first, share * rows.weights[entry]
                if 0 <= column < len(vectors):
                    for depth in range(rows.factors.shape[1]):
                        weight *= metric[rows.factors[rows.monomials[entry], depth]]
                    for m in range(vectors.shape[1]):
                        out[k, m] += weight * vectors[column, m]
    return out


class Frames:
    """Some frames of a solution that share a basis. `index` has their places among all of its frames."""

    def __init__(self, solution: Solution, basis: Basis2d, coefficients: Floats, index: Ints, given: Any) -> None:
        self.solution, self.basis, self.index = solution, basis, index
        self._coefficients, self._given = coefficients, given

    def __len__(self) -> int:
        return len(self.index)

    def only(self, k: int) -> "Frames":
        if len(self) == 1:
            return self
        return Frames(self.solution, self.basis, self._coefficients[k : k + 1], self.index[k : k + 1], self._given)

    def afresh(self) -> "Frames":
        """A copy, so that the states which it builds are not kept with this one."""
        return Frames(self.solution, self.basis, self._coefficients, self.index, self._given)

    @cached_property
    def _states(self) -> Floats:
        return self.basis.vectors @ self._coefficients.T

    def read(self, station_rows: StationRows, at: Ints) -> Floats:
        """`(frames, len(at))`."""
        vectors, metric = self.basis.vectors, self.solution.pose.metric
        if len(at) > _MANY * len(vectors):
            values = _applied(*station_rows, at, metric, self._states, 0).T
        else:
            values = self._coefficients @ _applied(*station_rows, at, metric, np.ascontiguousarray(vectors), 0).T
        if self._given is not None:
            values += _applied(*station_rows, at, metric, self._given[self.index].T.copy(), len(vectors)).T
        return np.asarray(values)


def frames_of(solution: Solution) -> Iterator[Frames]:
    layout, index, given = solution.layout, np.arange(solution.frame_count), None
    if layout.plain and layout.inputs.surface_count:  # its state leaves out the walls' values
        given = solution.given(partial(_on_walls, layout.shared(_wall_forcing)), layout.inputs.surface_count)
    most = max(_MOST_VALUES // layout.size, 1)
    for basis, coefficients, frames in solution.parts:
        for first in range(0, len(coefficients), most):
            some = slice(first, first + most)
            yield Frames(solution, basis, coefficients[some], index[frames][some], given)


def _wall_forcing(layout: Layout) -> Forcing:
    return Forcing(layout, np.arange(layout.inputs.surface_count))


def _on_walls(forcing: Forcing, scope: Scope) -> Floats:
    return forcing.inputs(scope, lead=np.shape(scope.get("t", 0))[:1])
