"""The media that a scalar spreads through, their nodes, and the facets round them."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.mac3d.cells.domain import FLUID, Domain
from rocflow.solver.mac3d.cells.lattice import SIDES
from rocflow.solver.mac3d.cells.region import Facets, Region
from rocflow.solver.memo import Memo

_RIDGE = 1e-3  # keeps a gradient finite along an axis on which a piece has no neighbours


class Medium(NamedTuple):
    number: int  # FLUID, or that of its solid
    region: Region
    first: int  # the node of its first piece
    conductions: Floats  # along each axis, over that along the first

    @property
    def nodes(self) -> slice:
        return slice(self.first, self.first + self.region.size)

    @property
    def surface(self) -> int:
        """As the facets of other media know it."""
        return FLUID if self.number == FLUID else len(SIDES) + self.number


class Media(Memo):
    """Each piece of each has a node at its centroid. The fluid is first, with its nodes and with its facets."""

    def __init__(self, domain: Domain, conductions: dict[int, Floats]) -> None:
        super().__init__()
        self.lattice, self.each, self.size = domain.lattice, list[Medium](), 0
        for number, ratios in ({FLUID: np.ones(3)} | conductions).items():
            self.each.append(Medium(number, domain.region(number), self.size, ratios))
            self.size += domain.region(number).size
        own = [medium.region.facets for medium in self.each]
        self.facets = Facets(*map(np.concatenate, zip(*own, strict=True)))
        self.of_facets = np.repeat(np.arange(len(own)), [len(each.pieces) for each in own])
        self.facet_nodes = self.facets.pieces + np.array([medium.first for medium in self.each])[self.of_facets]
        behind = [domain.surfaces_of(medium.region.facets, medium.number) for medium in self.each[1:]]
        self.surfaces = np.concatenate([domain.wetted, *behind])
        # A contact is found from the fluid's facets, or from the smaller solid's, which follow the edge of its foot.
        # The other medium has no flux or value on its own facets there.
        ranks = np.full(len(domain.flow.surface_names) + 1, len(domain.solids))
        for medium in self.each:
            ranks[medium.surface] = FLUID if medium.number == FLUID else domain.ranking.index(medium.number)
        own_surfaces = np.array([medium.surface for medium in self.each])
        self.is_valued = ranks[self.surfaces] > ranks[own_surfaces[self.of_facets]]
        self.of_nodes = np.repeat(np.arange(len(own), dtype=np.int8), [medium.region.size for medium in self.each])

    @cached_property
    def points(self) -> Floats:
        return np.vstack([medium.region.centroids for medium in self.each])

    @cached_property
    def shares(self) -> Floats:
        return np.concatenate([medium.region.shares for medium in self.each])

    @cached_property
    def volumes(self) -> Floats:
        return np.concatenate([medium.region.volumes for medium in self.each])

    @cached_property
    def neighbours(self) -> Ints:
        """`(nodes, 6)`, within each medium; −1 where there is none."""
        tables = [(medium.region.neighbours, medium.first) for medium in self.each]
        return np.vstack([np.where(table >= 0, table + first, -1) for table, first in tables])

    @cached_property
    def _cells(self) -> Ints:
        return np.concatenate([medium.region.cells for medium in self.each])

    def sizes(self, nodes: Ints) -> Floats:
        """Of their cells."""
        return self.lattice.sizes(self._cells[nodes])

    def toward(self, nodes: Ints, points: Floats, normals: Floats) -> tuple[Floats, Floats]:
        """For a flux through surfaces at these points, whose normals lead toward the nodes.

        Gives the length that the conductivity acts over, and how far each node is from where that length ends.
        """
        normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
        conormals = normals * np.array([medium.conductions for medium in self.each])[self.of_nodes[nodes]]
        along = (normals * conormals).sum(axis=1)
        away = self.lattice.shortest(self.points[nodes] - points)
        thickness = self.shares[nodes] * np.linalg.norm(self.sizes(nodes) * normals, axis=1)
        depths = np.maximum((away * normals).sum(axis=1), thickness / 4) / along
        return depths, conormals * depths[:, None] - away

    def changes_over(self, nodes: Ints, offsets: Floats) -> sparse.csr_array:
        """A row for each of these nodes: how much the scalar changes over its offset, by a least-squares gradient."""
        sizes = self.sizes(nodes)
        rows = np.flatnonzero((np.abs(offsets) > 1e-6 * sizes).any(axis=1))
        if not len(rows):
            return sparse.csr_array((len(nodes), self.size))
        own, firsts, of_rows = np.unique(nodes[rows], return_index=True, return_inverse=True)
        others = np.where(self.neighbours[own] >= 0, self.neighbours[own], own[:, None])
        steps = self.lattice.shortest(self.points[others] - self.points[own, None]) / sizes[rows[firsts], None]
        weighted = steps / ((steps**2).sum(axis=2, keepdims=True) + 0.01)
        gradients = np.linalg.solve(weighted.swapaxes(1, 2) @ steps + _RIDGE * np.eye(3), weighted.swapaxes(1, 2))
        weights = np.einsum("rk,rkn->rn", offsets[rows] / sizes[rows], gradients[of_rows])
        entries = np.column_stack([weights, -weights.sum(axis=1)])
        columns = np.column_stack([others[of_rows], nodes[rows]])
        return sparse.csr_array((entries.ravel(), (np.repeat(rows, 7), columns.ravel())), (len(nodes), self.size))
