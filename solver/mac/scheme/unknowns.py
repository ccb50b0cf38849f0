"""What Newton's method solves for: ψ of each free node and each floating group of nodes, and T of each wet cell.

Nodes that are joined by faces of known flux form a group that shares one unknown, and every group but the origin's
floats. That one rule gives the circulation round a free-standing solid, and the split between outlets.
"""

import numpy as np
from scipy.sparse import csc_array, csgraph, csr_array
from scipy.sparse.linalg import splu

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.geometry.cuts import WALLS
from rocflow.solver.geometry.shapes import GeometryError, at
from rocflow.solver.mac.layout.forcing import Rim
from rocflow.solver.mac.layout.layout import Layout, normal_place
from rocflow.solver.mac.scheme.linear import RISE, matrix

_LEAF = 20  # nodes in a block that nested dissection splits no further


def _components(count: int, *edges: Ints) -> Ints:
    first, second = np.hstack(edges)
    return np.asarray(csgraph.connected_components(matrix(first, second, 1.0, (count, count)), directed=False)[1])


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


class Unknowns:
    """`spread` puts the unknowns into the scheme's vector, and `test` combines the rows into one equation for each."""

    def __init__(self, layout: Layout) -> None:
        self._layout, grid, cuts = layout, layout.grid, layout.cuts
        _require_no_pocket(layout)
        _require_temperature_level(layout)
        crossing = layout.entries(*map(normal_place, range(4)))[0]
        tight = layout.held_faces | (cuts.wet == 0)
        tight[crossing] = False
        solid = np.flatnonzero(cuts.owners >= 0)
        _, first, cluster = np.unique(cuts.clusters[solid], return_index=True, return_inverse=True)
        self._islands = _components(grid.nodes, grid.face_ends[:, tight], np.array([solid, solid[first][cluster]]))
        links = self._islands[grid.face_ends[:, crossing]]
        groups = _components(self._islands.max() + 1, links)[self._islands]
        self._lay_paths(links, crossing)

        ranks, sizes = dissection(grid.ny + 1, grid.nx + 1, 2), np.bincount(groups)
        nodes, cells = np.flatnonzero(groups != groups[0]), np.flatnonzero(cuts.volumes * layout.heat)
        group_ranks = np.where(sizes[groups] > 1, grid.nodes + groups, ranks)
        keys = np.append(2 * group_ranks[nodes], 2 * ranks[cells + cells // grid.nx] + 1)
        _, numbers = np.unique(keys, return_inverse=True)
        self.count = int(numbers.max(initial=-1)) + 1
        self.spread = matrix(np.append(nodes, layout.T.start + cells), numbers, 1.0, (layout.width, self.count))
        self.is_heat = np.isin(np.arange(self.count), numbers[len(nodes) :])
        self.gather = csr_array(self.spread[: layout.fields].T / np.bincount(numbers)[:, None])

        weights = (1 - 2 * grid.face_axes) * layout.active * grid.face_spans / (grid.hx * grid.hy)
        shape = (layout.width, layout.rows)
        curl = matrix(grid.face_ends, np.arange(grid.faces), RISE * weights, shape)
        self.test = csr_array(self.spread.T @ (curl + matrix(layout.T.start + cells, grid.faces + cells, 1.0, shape)))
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
        parts = _components(count, ends)
        roots = np.unique(parts, return_index=True)[1]
        for origin in np.flatnonzero(reached == self._islands[0]):
            roots[parts[origin]] = origin
        rises = matrix(np.arange(len(tree.data)), ends[:, self._tree_faces], RISE, (count, count))
        self._paths = splu(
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
        rises = inputs[..., : layout.crossing_count] * self._signs * np.abs(layout.shared(Rim).outward_areas(metric))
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


def _require_temperature_level(layout: Layout) -> None:
    """Refuse a steady flow with a region of fluid that touches no surface with a T."""
    flow, grid, cuts = layout.flow, layout.grid, layout.cuts
    if not (layout.heat and flow.solids) or (flow.time is not None and flow.initial != "steady"):
        return
    regions = _components(grid.cells, grid.face_cells[:, (cuts.wet > 0) & (grid.face_cells >= 0).all(axis=0)])
    given = np.array([surface.T is not None for surface in flow.surfaces().values()])[cuts.segments.surfaces]
    loose = (cuts.volumes > 0) & ~np.isin(regions, regions[cuts.segments.cells[given]])
    if loose.any():
        x, y = grid.cell_points[regions == regions[loose][0]].mean(axis=0)
        raise GeometryError(
            f"Nothing fixes the level of T near ({x:.3g}, {y:.3g}), because flow.solids keeps that fluid from every "
            "surface that has a T; give a T to a wall or a solid that it touches."
        )


def _require_no_pocket(layout: Layout) -> None:
    """Refuse separate regions of fluid, unless each has an open wall to fix its pressure."""
    grid, segments = layout.grid, layout.cuts.segments
    if not layout.flow.solids:
        return
    cells = grid.face_cells[:, layout.active]
    regions = _components(grid.cells, cells[:, (cells >= 0).all(axis=0)])
    live = np.unique(regions[cells.max(axis=0)])
    sealed = np.setdiff1d(live, regions[cells[:, (cells < 0).any(axis=0)].max(axis=0)])
    if len(live) == 1 or not len(sealed):
        return
    inflows = regions[grid.face_cells[:, layout.entries(*map(normal_place, range(4)))[0]].max(axis=0)]
    fed = np.intersect1d(sealed, inflows)
    pocket = min(fed if len(fed) and layout.is_open else sealed, key=lambda each: np.count_nonzero(regions == each))
    around = np.unique(segments.surfaces[regions[segments.cells] == pocket])
    names = ", ".join(layout.flow.surface_names[k] for k in around if k >= WALLS)
    x, y = grid.cell_points[regions == pocket].mean(axis=0)
    what = "leaves an inflow with no way out" if pocket in fed and layout.is_open else "seals off a pocket of fluid"
    raise GeometryError(
        f"flow.solids.{names} {what} near ({x:.3g}, {y:.3g}){at(layout.flow, dict(layout.flow.placement.anchor))}; "
        "open a gap that is a few cells wide, or fill that part with a solid."
    )
