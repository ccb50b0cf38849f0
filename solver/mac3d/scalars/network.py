"""A scalar's nodes, and the *links* by which it diffuses between them.

A link passes through an opening between two pieces, or through a facet. Its flux is a difference of two values on a
line at right angles to that. Where a cut has moved a node off the line, its gradient carries the value there.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.scalars import Scalar
from rocflow.solver.mac3d.cells.lattice import AXES
from rocflow.solver.mac3d.mesh import Mesh
from rocflow.solver.mac3d.scalars.media import Media, Medium


class _Links(NamedTuple):
    nodes: Ints  # (links, 2). A flux counts from the first to the second
    areas: Floats
    depths: Floats  # (links, 2): the length that each node's conductivity acts over
    skew: sparse.csr_array  # what the nodes' being off the line adds to their difference


class Network:
    """After the media's nodes come those on facets: first where a law finds the value, and then where it is given.

    The links start with those through the fluid's openings, which are in the order of `faces`.
    """

    def __init__(self, mesh: Mesh, scalar: Scalar, conductions: dict[int, Floats]) -> None:
        self._mesh, self.media = mesh, Media(mesh.domain, conductions)
        media = self.media
        self.depths, offsets = media.toward(media.facet_nodes, media.facets.points, media.facets.normals)
        self.to_facets = media.changes_over(media.facet_nodes, offsets)

        is_inner = np.isin(media.surfaces, [medium.surface for medium in media.each])
        holds = ~is_inner & ((media.of_facets == 0) | [scalar.conditions[k].holds_on_solids for k in media.surfaces])
        is_given = np.array([each.value is not None for each in scalar.conditions])[media.surfaces]
        has_law = np.array([bool(each.flux or each.transfer) for each in scalar.conditions])[media.surfaces]
        self.by_law, self.given = np.flatnonzero(holds & has_law & ~is_given), np.flatnonzero(holds & is_given)
        self.on_surfaces = np.append(self.by_law, self.given)
        self.unknown, self.size = media.size + len(self.by_law), media.size + len(self.on_surfaces)

        between = [self._openings(medium, axis) for medium in media.each for axis in AXES]
        self.faces = np.concatenate([
            mesh.faces.of_pieces[each.nodes[:, 0], 2 * axis + 1] for axis, each in zip(AXES, between, strict=False)
        ])  # fmt: skip
        self.contacts, through = self._contacts()
        parts = [*between, through, self._to_surfaces()]
        self.nodes: Ints = np.concatenate([each.nodes for each in parts]).view(np.uint32)  # which is quicker
        self.areas: Floats = np.concatenate([each.areas for each in parts])
        self.link_depths: Floats = np.concatenate([each.depths for each in parts])
        skew = sparse.vstack([each.skew for each in parts], format="csr")
        self.skewed = np.flatnonzero(np.diff(skew.indptr))
        self.skew = skew[self.skewed]
        self.facets = np.append(self.contacts, self.on_surfaces)  # of the last links

    @property
    def through_facets(self) -> slice:
        return slice(len(self.areas) - len(self.facets), len(self.areas))

    def _openings(self, medium: Medium, axis: int) -> _Links:
        region, side = medium.region, 2 * axis + 1
        pieces = np.flatnonzero(region.neighbours[:, side] >= 0)
        pairs = np.column_stack([pieces, region.neighbours[pieces, side]]).astype(np.int32)
        areas, depths = region.side_areas(pieces, side), region.widths(axis)[pairs] / (2 * medium.conductions[axis])
        cut = np.flatnonzero(region.is_cut[pairs].any(axis=1))
        if not len(cut):
            return _Links(pairs + medium.first, areas, depths, sparse.csr_array((len(pieces), self.media.size)))
        shares, centres = region.shared_openings(pieces[cut], side)
        areas[cut] *= shares
        skews = []
        for k, way in enumerate((-1.0, 1.0)):
            nodes = pairs[cut, k] + medium.first
            depths[cut, k], offsets = self.media.toward(nodes, centres, np.tile(way * np.eye(3)[axis], (len(cut), 1)))
            skews.append(self.media.changes_over(nodes, offsets))
        spread = sparse.csr_array((np.ones(len(cut)), (cut, np.arange(len(cut)))), (len(pieces), len(cut)))
        return _Links(pairs + medium.first, areas, depths, spread @ (skews[0] - skews[1]))

    def _contacts(self) -> tuple[Ints, _Links]:
        """Between two media, through the facets of one of them."""
        media, others = self.media, np.full(len(self.media.surfaces), -1)
        for medium in media.each:
            own = np.flatnonzero((media.surfaces == medium.surface) & media.is_valued)
            pieces = medium.region.pieces_at(self._mesh.domain.behind(media.facets.only(own)))
            others[own] = np.where(pieces >= 0, pieces + medium.first, -1)
        chosen = np.flatnonzero(others >= 0)
        facets, others = media.facets.only(chosen), others[chosen]
        depths, offsets = media.toward(others, facets.points, -facets.normals)
        nodes = np.column_stack([media.facet_nodes[chosen], others]).astype(np.int32)
        skew = self.to_facets[chosen] - media.changes_over(others, offsets)
        return chosen, _Links(nodes, facets.areas, np.column_stack([self.depths[chosen], depths]), skew)

    def _to_surfaces(self) -> _Links:
        """A conductivity that varies is that of the piece for half of the way, and that on the surface for the rest."""
        chosen = self.on_surfaces
        nodes = np.column_stack([self.media.facet_nodes[chosen], np.arange(self.media.size, self.size)])
        depths = np.outer(self.depths[chosen], [0.5, 0.5])
        return _Links(nodes.astype(np.int32), self.media.facets.areas[chosen], depths, self.to_facets[chosen])

    def behind_fluid(self) -> Ints:
        """`(pieces, 6)`: the node beyond each side of the fluid's pieces, on a wall too; −1 where there is none."""
        facets, table = self.media.facets, np.maximum(self._mesh.fluid.neighbours, -1)
        chosen = np.flatnonzero(facets.is_on_wall[self.on_surfaces] & (self.media.of_facets[self.on_surfaces] == 0))
        own = self.on_surfaces[chosen]
        is_faced = facets.parts[own] == self._mesh.faces.walls_of_pieces[facets.pieces[own], facets.sides[own]]
        chosen, own = chosen[is_faced], own[is_faced]  # of a side that a patch splits
        table[facets.pieces[own], facets.sides[own]] = self.media.size + chosen
        return table


def _networks(_: Mesh) -> dict[object, Network]:
    return {}


def network_of(mesh: Mesh, scalar: Scalar, conductions: dict[int, Floats]) -> Network:
    """Scalars that pass the same solids, and have the same kinds of condition, share one."""
    kinds = tuple(
        (bool(each.value), bool(each.flux or each.transfer), each.holds_on_solids) for each in scalar.conditions
    )
    key, kept = (kinds, *((solid, *ratios) for solid, ratios in conductions.items())), mesh.shared(_networks)
    if key not in kept:
        kept[key] = Network(mesh, scalar, conductions)
    return kept[key]
