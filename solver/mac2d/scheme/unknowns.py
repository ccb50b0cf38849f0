"""What Newton's method solves for: ψ of each free node and each floating group of nodes, and the scalars.

Nodes that are joined by faces of known flux form a group that shares one unknown, and every group but the origin's
floats. That one rule gives the circulation round a free-standing solid, and the split between outlets. A jump of ψ
across a seam is one more unknown, whose equation is the balance of momentum along a way round.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.equations.linear import RISE, matrix
from rocflow.solver.linalg.lu.dissection import dissection
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.layouts import terms_in
from rocflow.solver.mac2d.scheme.islands import Islands
from rocflow.solver.mac2d.scheme.regions import require_levels, require_no_pocket, require_way_past_plates


def _joined(parts: list[Ints]) -> Ints:
    return np.concatenate([np.zeros(0, dtype=np.int64), *parts])


def _ranks(layout: Layout) -> Ints:
    grid, is_narrow = layout.grid, not any(term.is_wide for term in layout.shared(terms_in))
    return dissection(grid.ny + 1, grid.nx + 1, grid.periodic, reach=2, diagonal=is_narrow)


def _numbered(layout: Layout, groups: Ints, nodes: Ints, cells: Ints) -> Ints:
    """The unknown of each of `nodes`, and then of the scalar in each of `cells`, in an order that keeps the fill small.

    A scalar follows the node at its cell's corner, and the groups of several nodes come last.
    """
    grid = layout.grid
    ranks, least = _ranks(layout), np.full(groups.max() + 1, grid.nodes)
    np.minimum.at(least, groups, ranks)
    node_ranks = np.where(np.bincount(groups)[groups] > 2 ** len(grid.seams), grid.nodes + groups, least[groups])[nodes]
    cell_ranks, room = ranks[cells + cells // grid.nx], len(cells) + 1
    keys = np.append(room * node_ranks, room * cell_ranks + 1 + np.arange(len(cells)))
    return np.asarray(np.unique(keys, return_inverse=True)[1])


class Unknowns:
    """`spread` puts the unknowns into the scheme's vector, and `test` combines the rows into one equation for each."""

    def __init__(self, layout: Layout) -> None:
        self._layout, grid = layout, layout.grid
        require_way_past_plates(layout)
        require_no_pocket(layout)
        require_levels(layout)
        self._islands = Islands(layout)
        groups = self._islands.groups

        nodes = np.flatnonzero(groups != groups[0])
        live = {each: np.flatnonzero(layout.sites[each].live) for each in layout.scalars}
        columns = _joined([layout.scalars[each].start + sites for each, sites in live.items()])
        rows = _joined([layout.rows_of[each].start + sites for each, sites in live.items()])
        cells = _joined([layout.sites[each].cells[sites] for each, sites in live.items()])
        numbers = _numbered(layout, groups, nodes, cells)

        self.count = int(numbers.max(initial=-1)) + 1
        self.spread = matrix(np.append(nodes, columns), numbers, 1.0, (layout.width, self.count))
        self.gather = csr_array(self.spread[: layout.fields].T / np.bincount(numbers)[:, None])
        if self._islands.free_jumps.size:
            self._add_jumps(self._islands.free_jumps)
        self.groups = np.zeros(self.count, dtype=np.int64)  # the index in `layout.groups` of each
        self.groups[numbers[len(nodes) :]] = layout.row_groups[rows]
        self.kinds = np.zeros(self.count, dtype=np.int64)  # 0 for ψ, and then a number for each of the scalars
        self.kinds[numbers[len(nodes) :]] = _joined([np.full(len(each), k) for k, each in enumerate(live.values(), 1)])
        self.is_psi = self.kinds == 0

        weights = (1 - 2 * grid.face_axes) * layout.boundary.active * grid.face_spans / (grid.hx * grid.hy)
        shape = (layout.width, layout.rows)
        curl = matrix(grid.face_ends, np.arange(grid.faces), RISE * weights, shape)
        self.test = csr_array(self.spread.T @ (curl + matrix(columns, rows, 1.0, shape)))
        self.test.eliminate_zeros()

    def _add_jumps(self, jumps: Floats) -> None:
        """Each is read off one pair of twins, and the other unknowns are what is left."""
        layout, count = self._layout, jumps.shape[1]
        pairs = np.array([(near[0], far[0]) for near, far in layout.grid.twin_nodes]).T
        across = matrix(np.arange(pairs.shape[1]), pairs, RISE, (pairs.shape[1], layout.fields))
        columns = csr_array(np.pad(jumps, ((0, layout.width - len(jumps)), (0, 0))))
        read = csr_array(np.linalg.pinv((across @ columns[: layout.fields]).toarray())) @ across
        self.gather = csr_array(sparse.vstack([self.gather - self.gather @ columns[: layout.fields] @ read, read]))
        self.spread, self.count = csr_array(sparse.hstack([self.spread, columns])), self.count + count

    def lift(self, inputs: Floats, metric: Floats, nodes: Ints | None = None) -> Floats:
        """A ψ that carries the walls' flux, at some nodes or all: `(..., nodes)` from `(..., inputs)`."""
        return self._islands.lift(inputs, metric, np.arange(self._layout.grid.nodes) if nodes is None else nodes)

    def fitted(self, state: Floats, inputs: Floats, metric: Floats) -> Floats:
        """The fields nearest to `state` that have the walls' flux, one ψ on each solid, and no pressure."""
        base = np.zeros(self._layout.fields)
        base[self._layout.psi] = self.lift(inputs, metric)
        return np.asarray(base + (self.spread @ (self.gather @ (state[: len(base)] - base)))[: len(base)])
