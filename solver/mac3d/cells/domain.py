"""A flow's bodies on its grid: which medium has each point, and each medium's region."""

from functools import cached_property, reduce

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.description import Flow
from rocflow.solver.mac3d.cells.cover import Cover, cover_of, union
from rocflow.solver.mac3d.cells.lattice import SIDES, Lattice
from rocflow.solver.mac3d.cells.patches import Patches
from rocflow.solver.mac3d.cells.region import Facets, Region
from rocflow.solver.shapes.bodies import Body

FLUID = -1  # in place of a solid's number
_CRUMB = 2.0  # cells. A pocket of fluid with less is what the cut has left in a crevice
_BEYOND = 0.02  # of a cell: how far behind a facet its other side is looked for


class Domain:
    """A *surface* is numbered as `Flow.surface_names` has it: the six walls, the solids, and then the patches."""

    def __init__(self, flow: Flow, bodies: list[Body], lattice: Lattice) -> None:
        self.flow, self.lattice = flow, lattice
        self.solids, self.zones = bodies[: len(flow.solids)], bodies[len(flow.solids) :]
        self.patches = Patches(flow, lattice)
        self._regions: dict[int, Region] = {}

    @cached_property
    def _covers(self) -> list[Cover]:
        return [cover_of(body, self.lattice) for body in self.solids]

    @cached_property
    def ranking(self) -> list[int]:
        """Where solids overlap, the material is that of one with a condition, and otherwise that of the smaller."""
        specs = [*self.flow.solids.values()]

        def rank(k: int) -> tuple[bool, float, str]:
            has_condition = specs[k].has_thermal_condition or bool(specs[k].species or specs[k].species_flux)
            return not has_condition, float(np.ptp(self.solids[k].bounds, axis=0).prod()), self.solids[k].name

        return sorted(range(len(specs)), key=rank)

    @cached_property
    def fluid(self) -> Region:
        return self._patched(self._without_crumbs())

    def _patched(self, region: Region) -> Region:
        if self.patches.each:
            region.facets = self.patches.facets_of(region)
        return region

    def _without_crumbs(self) -> Region:
        cover = union(self._covers, self.lattice).inverted()
        region = Region(cover, self.lattice)
        pockets = pockets_of(region)
        is_crumb = (np.bincount(pockets, region.shares) < _CRUMB)[pockets]
        if not is_crumb.any():
            return region
        cover.filled[region.cells[is_crumb]] = False
        kept = ~np.isin(cover.cut, region.cells[is_crumb])
        return Region(Cover(cover.filled, cover.cut[kept], cover.depths[kept]), self.lattice)

    def region(self, medium: int) -> Region:
        """Of the FLUID, or of a solid."""
        if medium == FLUID:
            return self.fluid
        if medium not in self._regions:
            others = [self._covers[k] for k in self.ranking[: self.ranking.index(medium)]]
            own = union([self._covers[medium].inverted(), *others], self.lattice).inverted()
            self._regions[medium] = self._patched(Region(own, self.lattice))
        return self._regions[medium]

    def is_seen(self, solid: int) -> bool:
        """Whether any cell's samples show it."""
        return bool(len(self._covers[solid].cut) or self._covers[solid].filled.any())

    def distance(self, points: Floats) -> Floats:
        """To the nearest solid; negative inside one."""
        far = np.full(points.shape[:-1], self.lattice.box.sum())
        return np.asarray(reduce(np.minimum, (body.distance(points) for body in self.solids), far))

    def depths(self, points: Floats) -> Floats:
        """How far each point is inside each solid's own material, and last inside the fluid: `(solids + 1, points)`."""
        depths = np.empty((len(self.solids) + 1, len(points)))
        depths[FLUID] = self.lattice.box.sum()
        for k in self.ranking:
            distance = self.solids[k].distance(points)
            depths[k] = np.minimum(-distance, depths[FLUID])
            depths[FLUID] = np.minimum(distance, depths[FLUID])
        return depths

    def nearest_surfaces(self, points: Floats) -> Ints:
        """Of the solids."""
        return np.asarray(len(SIDES) + self.depths(points)[:FLUID].argmax(axis=0))

    def behind(self, facets: Facets) -> Floats:
        """A point just beyond each."""
        sizes = self.lattice.sizes(self.lattice.cells_at(facets.points))
        return self.lattice.wrapped(facets.points - _BEYOND * sizes.min(axis=1, keepdims=True) * facets.normals)

    def surfaces_of(self, facets: Facets, medium: int) -> Ints:
        """What lies behind each facet of this medium: a surface, or the FLUID."""
        surfaces, inner = facets.parts.copy(), ~facets.is_on_wall
        depths = self.depths(self.behind(facets.only(inner)))
        depths[medium] = -np.inf
        others = depths.argmax(axis=0)
        surfaces[inner] = np.where(others == len(self.solids), FLUID, len(SIDES) + others)
        return surfaces

    @cached_property
    def wetted(self) -> Ints:
        """The surface of each of the fluid's facets."""
        return self.surfaces_of(self.fluid.facets, FLUID)

    @cached_property
    def zone_shares(self) -> dict[str, Floats]:
        """By its place in the spec: how much of each piece of fluid a zone has."""
        found = {}
        for body in self.zones:
            outside = union([cover_of(body, self.lattice).inverted(), *self._covers], self.lattice)
            region = Region(outside.inverted(), self.lattice)
            shares = np.append(region.shares, [0, 0])[region.numbers[self.fluid.cells]]
            found[body.place] = np.minimum(shares / self.fluid.shares, 1)
        return found


def pockets_of(region: Region) -> Ints:
    """A label for each piece, which those that are joined share."""
    higher = region.neighbours[:, 1::2]
    pieces, sides = np.nonzero(higher >= 0)
    links = sparse.coo_array((np.ones(len(pieces), dtype=np.int8), (pieces, higher[pieces, sides])), (region.size,) * 2)
    return np.asarray(connected_components(links, directed=False)[1])
