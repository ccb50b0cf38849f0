"""How much of ψ the boundaries fix.

An *island* is a set of nodes that faces of no flux join, so it has one ψ. *Bridges* join islands by a known rise of
ψ: the faces that a given flow crosses, and the length of a seam whose flow rate is fixed. Twin nodes are bridged too,
by their seam's *jump*, which is the same all along it. The jumps that no loop of bridges fixes are unknowns.
"""

import numpy as np
from scipy import linalg
from scipy.sparse import csc_array, csgraph

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.equations.linear import RISE, components, matrix
from rocflow.solver.flow.seams import rated_sides
from rocflow.solver.linalg.lu.superlu import Factors
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.layout.rim import Rim
from rocflow.solver.shapes.errors import GeometryError


def _islands_of(layout: Layout) -> Ints:
    grid, cuts = layout.grid, layout.cuts
    tight = layout.boundary.held_faces | (cuts.wet == 0)
    tight[layout.inputs.crossed_faces] = False
    solid = np.flatnonzero(cuts.owners >= 0)
    _, first, cluster = np.unique(cuts.clusters[solid], return_index=True, return_inverse=True)
    return components(grid.nodes, grid.face_ends[:, tight], np.array([solid, solid[first][cluster]]))


class Islands:
    """`groups` numbers the nodes that bridges and islands join. `free_jumps` `(nodes, any)` has the ψ of each."""

    def __init__(self, layout: Layout) -> None:
        self._layout, grid, islands = layout, layout.grid, _islands_of(layout)
        self._rated = rated_sides(layout.flow)
        crossed = grid.face_ends[:, layout.inputs.crossed_faces]
        rated = [grid.wall_nodes[side][[[0], [-1]]] for side in self._rated]
        twins = [np.array(pair) for pair in grid.twin_nodes]
        bridges = islands[np.hstack([crossed, *rated, *twins])]
        self.groups = components(islands.max() + 1, bridges)[islands]
        self._count, self.free_jumps = bridges.shape[1], np.zeros((grid.nodes, 0))
        if not self._count:
            return
        reached, ends = np.unique(bridges, return_inverse=True)
        self._places = np.where(np.isin(islands, reached), np.searchsorted(reached, islands), len(reached))
        self._lay_tree(ends, np.flatnonzero(reached == islands[0]))
        self._by_jumps: tuple[Floats, Floats, Floats] | None = None
        if twins:
            seam_of = np.repeat(
                np.arange(-1, len(twins)), [crossed.shape[1] + len(rated), *(each.shape[1] for each in twins)]
            )
            self._find_jumps(1.0 * (seam_of == np.arange(len(twins))[:, None]))
            self._require_ways_through(crossed.shape[1])

    def _lay_tree(self, ends: Ints, origin: Ints) -> None:
        """Of bridges, along which their rises add up to ψ. Each pair of islands needs only its first."""
        count, self._ends = int(ends.max()) + 1, ends
        pairs, first = np.unique(np.sort(ends, axis=0), axis=1, return_index=True)
        graph = matrix(pairs[0], pairs[1], (first + 1.0) * (pairs[0] != pairs[1]), (count, count))
        self._tree = csgraph.minimum_spanning_tree(graph).tocoo().data.astype(np.int64) - 1
        parts = components(count, ends)
        roots = np.unique(parts, return_index=True)[1]
        roots[parts[origin]] = origin
        rises = matrix(np.arange(len(self._tree)), ends[:, self._tree], RISE, (count, count))
        levels = matrix(len(self._tree) + np.arange(len(roots)), roots, 1.0, (count, count))
        self._paths = Factors(csc_array(rises + levels))

    def _along_tree(self, rises: Floats) -> tuple[Floats, Floats]:
        """From `(..., bridges)`: the ψ of each island, and last a zero; and by how much that misses each bridge."""
        source = np.zeros((*rises.shape[:-1], self._paths.shape[0]))
        source[..., : len(self._tree)] = rises[..., self._tree]
        psi = np.concatenate([self._paths.solve(source.T).T, np.zeros((*rises.shape[:-1], 1))], axis=-1)
        return psi, rises - (psi[..., self._ends[1]] - psi[..., self._ends[0]])

    def _find_jumps(self, on_seams: Floats) -> None:
        psi, misses = self._along_tree(on_seams)
        self._by_jumps = -np.linalg.pinv(misses.round(9)), psi, misses
        self.free_jumps = (linalg.null_space(misses.round(9) @ misses.round(9).T).T @ psi).round(12)[:, self._places].T

    def _require_ways_through(self, first: int) -> None:
        """Refuse a flow rate that the solids leave no way for."""
        for k, side in enumerate(self._rated):
            if np.abs(self._settled(1.0 * (np.arange(self._count) == first + k))[1]).max() > 1e-6:
                raise GeometryError(
                    f"flow.solids leaves no way through for flow.{side.place}.flow_rate; open a gap that is a few "
                    "cells wide."
                )

    def _settled(self, rises: Floats) -> tuple[Floats, Floats]:
        """As `_along_tree`, with the jumps that the loops of bridges fix."""
        psi, misses = self._along_tree(rises)
        if self._by_jumps is None:
            return psi, misses
        to_jumps, their_psi, their_misses = self._by_jumps
        jumps = misses @ to_jumps
        return psi + jumps @ their_psi, misses + jumps @ their_misses

    def lift(self, inputs: Floats, metric: Floats, nodes: Ints) -> Floats:
        """A ψ that carries the given flows, at these nodes: `(..., nodes)` from `(..., inputs)`."""
        layout, crossing = self._layout, self._layout.inputs.crossing_count
        if not self._count:
            return np.zeros((*inputs.shape[:-1], len(nodes)))
        rises = np.zeros((*inputs.shape[:-1], self._count))
        if crossing:
            signs = 1 - 2 * layout.grid.face_axes[layout.inputs.crossed_faces]
            rises[..., :crossing] = inputs[..., :crossing] * signs * np.abs(layout.shared(Rim).outward_areas(metric))
        for k, side in enumerate(self._rated):
            if given := layout.inputs.get(f"{side.place}.flow_rate"):
                rises[..., crossing + k] = (
                    inputs[..., given.first] * -side.outward * (1 - 2 * side.axis) / layout.flow.revolution
                )
        return self._settled(rises)[0][..., self._places[nodes]]
