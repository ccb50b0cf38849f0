"""What Newton's method solves for: ψ of each free node and each floating group of nodes, and the scalars.

Nodes that are joined by faces of known flux form a group that shares one unknown, and every group but the origin's
floats. That one rule gives the circulation round a free-standing solid, and the split between outlets.
"""

import numpy as np
from scipy.sparse import csc_array, csgraph, csr_array

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.geometry.grid import Grid
from rocflow.solver.mac.layout.layout import Layout
from rocflow.solver.mac.layout.rim import Rim
from rocflow.solver.mac.scheme.linear import RISE, components, matrix
from rocflow.solver.mac.scheme.regions import require_no_pocket, require_temperature_level, require_way_past_plates
from rocflow.solver.mac.superlu import Factors

_LEAF = 20  # nodes in a block that nested dissection splits no further


def dissection(rows: int, columns: int, reach: int) -> Ints:
    """The rank of each point of a lattice in an order that keeps the fill of a stencil with that `reach` small."""
    order: list[Ints] = []

    def visit(block: Ints) -> None:
        block = block if block.shape[0] >= block.shape[1] else block.T
        if block.size > _LEAF and len(block) > reach + 1:
            middle = (len(block) - reach) // 2
            visit(block[:middle])
            visit(block[middle + reach :])
            block = block[middle : middle + reach]
        order.append(block.ravel())

    visit(np.arange(rows * columns).reshape(rows, columns))
    return np.argsort(np.concatenate(order))


def _joined(parts: list[Ints]) -> Ints:
    return np.concatenate([np.zeros(0, dtype=np.int64), *parts])


def _numbered(grid: Grid, groups: Ints, nodes: Ints, cells: Ints) -> Ints:
    """The unknown of each of `nodes`, and then of the scalar in each of `cells`, in an order that keeps the fill small.

    A scalar follows the node at its cell's corner, and the groups of several nodes come last.
    """
    ranks = dissection(grid.ny + 1, grid.nx + 1, 2)
    node_ranks = np.where(np.bincount(groups)[groups] > 1, grid.nodes + groups, ranks)[nodes]
    cell_ranks, room = ranks[cells + cells // grid.nx], len(cells) + 1
    keys = np.append(room * node_ranks, room * cell_ranks + 1 + np.arange(len(cells)))
    return np.asarray(np.unique(keys, return_inverse=True)[1])


class Unknowns:
    """`spread` puts the unknowns into the scheme's vector, and `test` combines the rows into one equation for each."""

    def __init__(self, layout: Layout) -> None:
        self._layout, grid, cuts = layout, layout.grid, layout.cuts
        require_way_past_plates(layout)
        require_no_pocket(layout)
        require_temperature_level(layout)
        crossing = layout.inputs.crossed_faces
        tight = layout.boundary.held_faces | (cuts.wet == 0)
        tight[crossing] = False
        solid = np.flatnonzero(cuts.owners >= 0)
        _, first, cluster = np.unique(cuts.clusters[solid], return_index=True, return_inverse=True)
        self._islands = components(grid.nodes, grid.face_ends[:, tight], np.array([solid, solid[first][cluster]]))
        links = self._islands[grid.face_ends[:, crossing]]
        groups = components(self._islands.max() + 1, links)[self._islands]
        self._lay_paths(links, crossing)

        nodes = np.flatnonzero(groups != groups[0])
        live = {each: np.flatnonzero(layout.sites[each].live) for each in layout.scalars}
        columns = _joined([layout.scalars[each].start + sites for each, sites in live.items()])
        rows = _joined([layout.rows_of[each].start + sites for each, sites in live.items()])
        cells = _joined([layout.sites[each].cells[sites] for each, sites in live.items()])
        numbers = _numbered(grid, groups, nodes, cells)

        self.count = int(numbers.max(initial=-1)) + 1
        self.spread = matrix(np.append(nodes, columns), numbers, 1.0, (layout.width, self.count))
        self.gather = csr_array(self.spread[: layout.fields].T / np.bincount(numbers)[:, None])
        self.groups = np.zeros(self.count, dtype=np.int64)  # the index in `layout.groups` of each
        self.groups[numbers[len(nodes) :]] = layout.row_groups[rows]
        self.is_psi = ~np.isin(np.arange(self.count), numbers[len(nodes) :])

        weights = (1 - 2 * grid.face_axes) * layout.boundary.active * grid.face_spans / (grid.hx * grid.hy)
        shape = (layout.width, layout.rows)
        curl = matrix(grid.face_ends, np.arange(grid.faces), RISE * weights, shape)
        self.test = csr_array(self.spread.T @ (curl + matrix(columns, rows, 1.0, shape)))
        self.test.eliminate_zeros()

    def _lay_paths(self, links: Ints, crossing: Ints) -> None:
        """A tree over the faces that fluid crosses, along which their fluxes add up to ψ."""
        self._paths = None
        if not len(crossing):
            return
        reached, ends = np.unique(links, return_inverse=True)
        count = len(reached)
        tree = csgraph.minimum_spanning_tree(self._single_edges(ends, count)).tocoo()
        self._tree_faces = tree.data.astype(np.int64) - 1
        parts = components(count, ends)
        roots = np.unique(parts, return_index=True)[1]
        for origin in np.flatnonzero(reached == self._islands[0]):
            roots[parts[origin]] = origin
        rises = matrix(np.arange(len(tree.data)), ends[:, self._tree_faces], RISE, (count, count))
        self._paths = Factors(
            csc_array(rises + matrix(len(tree.data) + np.arange(len(roots)), roots, 1.0, (count, count)))
        )
        self._lifted = np.flatnonzero(np.isin(self._islands, reached))
        self._lifted_places = np.searchsorted(reached, self._islands[self._lifted])
        self._signs = 1 - 2 * self._layout.grid.face_axes[crossing]

    @staticmethod
    def _single_edges(ends: Ints, count: int) -> csr_array:
        """The graph with one face for each pair of islands, whose weight is the face's number plus one."""
        pairs, first = np.unique(np.sort(ends, axis=0), axis=1, return_index=True)
        return matrix(pairs[0], pairs[1], (first + 1.0) * (pairs[0] != pairs[1]), (count, count))

    def lift(self, inputs: Floats, metric: Floats, nodes: Ints | None = None) -> Floats:
        """A ψ that carries the walls' flux, at some nodes or all: `(..., nodes)` from `(..., inputs)`."""
        layout, lead = self._layout, inputs.shape[:-1]
        nodes = np.arange(layout.grid.nodes) if nodes is None else nodes
        if self._paths is None:
            return np.zeros((*lead, len(nodes)))
        rises = (
            inputs[..., : layout.inputs.crossing_count] * self._signs * np.abs(layout.shared(Rim).outward_areas(metric))
        )
        source = np.zeros((*lead, self._paths.shape[0]))
        source[..., : len(self._tree_faces)] = rises[..., self._tree_faces]
        places = np.full(layout.grid.nodes, source.shape[-1])
        places[self._lifted] = self._lifted_places
        return np.concatenate([self._paths.solve(source.T).T, np.zeros((*lead, 1))], axis=-1)[..., places[nodes]]

    def fitted(self, state: Floats, inputs: Floats, metric: Floats) -> Floats:
        """The fields nearest to `state` that have the walls' flux, one ψ on each solid, and no pressure."""
        base = np.zeros(self._layout.fields)
        base[self._layout.psi] = self.lift(inputs, metric)
        return np.asarray(base + (self.spread @ (self.gather @ (state[: len(base)] - base)))[: len(base)])
