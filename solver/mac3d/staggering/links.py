"""Each face's six *links*: to the next face along each axis, or to an *end* on the surface that lies between.

The viscous term is Shortley and Weller's second difference along them. Where a cut has moved two faces' centroids out
of line, the neighbour's velocity is carried into line in proportion to the distance from the solid.
"""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled
from rocflow.solver.mac3d.cells.domain import Domain
from rocflow.solver.mac3d.cells.lattice import AXES, SIDES, outward
from rocflow.solver.mac3d.cells.region import WALL
from rocflow.solver.mac3d.staggering.differences import first_differences, second_differences
from rocflow.solver.mac3d.staggering.faces import BEYOND, Faces

_SAMPLES, _REFINEMENTS = 4, 3  # along a link, in search of a solid; and of the place where it is met
_SHORTEST = 1e-3  # of a link's full length
_MOST_CARRIED = 4.0
_GRAZING = 1e-7  # of a link: it passes a solid that it enters by less
# A link that ends on a solid's flat face, just round an edge of it, counts as this much shorter. The shear is
# singular there, and this share cancels most of the error of first order that the edge leaves in a box's drag.
_BESIDE_AN_EDGE = 0.35
_HEAD_ON = 0.8  # the cosine from which a link that passes through a solid shows it to be thinner than a cell


class Ends(NamedTuple):
    faces: Ints
    sides: Ints
    points: Floats
    surfaces: Ints

    def only(self, chosen: np.ndarray | slice) -> "Ends":
        return Ends(self.faces[chosen], self.sides[chosen], self.points[chosen], self.surfaces[chosen])


class Links:
    """A *velocity vector* has every face, then a zero for the closed ones, and then the ends.

    Those from `first_sliding` on lie along a wall that gives their velocity. A link to a wall that leaves it free leads
    back to its own face.
    """

    def __init__(self, domain: Domain, faces: Faces) -> None:
        self._domain, self._faces = domain, faces
        self.neighbours = np.empty((faces.count, 6), dtype=np.int32)
        self.lengths = np.empty((faces.count, 6), dtype=np.float32)
        self.thin = np.zeros(len(domain.flow.surface_names), dtype=np.int64)  # the links that pass through each solid
        self._find_neighbours()
        sliding = [self._along_wall(side) for side in SIDES]
        on_edges = [self._to_edges(side) for side in SIDES if domain.patches.each]
        carried, at_rest = zip(*map(self._meet_solids, SIDES), strict=True)
        sliding, on_edges = [*map(self._reached, sliding)], [*map(self._reached, on_edges)]
        self.ends = Ends(*map(np.concatenate, zip(*at_rest, *on_edges, *sliding, strict=True)))
        self.size = faces.count + 1 + len(self.ends.faces)
        self.first_sliding = self.size - sum(len(each.faces) for each in sliding)
        self.neighbours[self.ends.faces, self.ends.sides] = np.arange(faces.count + 1, self.size)

        # The term is Σ conductance · (own − neighbour's velocity) + surplus · own velocity, times the viscosity.
        self.conductances, self.surplus = np.empty((faces.count, 6)), np.zeros(faces.count)
        widths = np.array([faces.fluid.widths(axis) for axis in AXES])
        second_differences(
            self.neighbours, self.lengths, faces.offsets, faces.owners, faces.axes, widths, faces.volumes,
            self.conductances,
        )  # fmt: skip
        for side, (rows, ratios) in enumerate(carried):
            self.surplus[rows] += self.conductances[rows, side] * (1 - ratios)
            self.conductances[rows, side] *= ratios
        self.to_rims = np.zeros(faces.count if domain.patches.each else 0)  # the part of the surplus that patches make
        for side in SIDES if domain.patches.each else ():
            self._hold_by_rims(side)
        self._give_stress_at_open_edges()

    def _give_stress_at_open_edges(self) -> None:
        """Where two open walls meet, their pressures alone would leave a straining flow free.

        So on those walls it is p − viscosity · ∂u/∂n that is given, which is the same in developed flow.
        """
        faces = self._faces
        opened = faces.on_walls[faces.on_walls < faces.unknown]
        owners, sides = faces.owners[opened], faces.own_sides[opened]
        on_edges = (np.diff(owners) == 0) & (np.diff(sides // 2) != 0)
        chosen = np.isin(sides, [sides[:-1][on_edges], sides[1:][on_edges]])
        rows, inward = opened[chosen], sides[chosen] ^ 1
        self.conductances[rows, inward] = faces.areas[rows] / self.lengths[rows, inward]

    def _hold_by_rims(self, side: int) -> None:
        """A face that a patch's edge narrows pulls on its share of the face within, and the wall on the rest."""
        faces = self._faces
        rows = faces.on_walls[faces.own_sides[faces.on_walls] == side]
        rows = rows[self.neighbours[rows, side ^ 1] < faces.unknown]
        inner = self.neighbours[rows, side ^ 1]
        shares = faces.areas[rows] / faces.fluid.openings(faces.owners[rows], side).shares
        shares /= faces.fluid.side_areas(faces.owners[rows], side)
        lost = self.conductances[inner, side] * np.where(shares < 1 - 1e-9, 1 - shares, 0)
        self.conductances[inner, side] -= lost
        self.surplus[inner] += lost
        self.to_rims[inner] += lost

    @property
    def sliding(self) -> Ends:
        return self.ends.only(slice(self.first_sliding - self._faces.count - 1, None))

    def _find_neighbours(self) -> None:
        faces, fluid = self._faces, self._faces.fluid
        for side in SIDES:
            axis, lattice = side // 2, fluid.lattice
            beside = fluid.numbers[lattice.beside(fluid.cells, side)]
            following = np.roll(lattice.widths[axis], -outward(side))[fluid.indices[axis]]
            gaps = (fluid.widths(axis) + np.where(beside == WALL, 0, following)) / 2
            _follow(
                side, faces.owners, faces.own_sides, faces.pieces, faces.of_pieces, faces.half_spans, faces.offsets,
                beside, gaps, self.neighbours, self.lengths,
            )  # fmt: skip

    def _targets(self, rows: Ints, side: int, lengths: Floats) -> Floats:
        points = self._faces.points(rows)
        points[:, side // 2] += outward(side) * lengths
        return points

    def _along_wall(self, side: int) -> Ends:
        """Of the links that reach a wall from a face parallel to it. The others there are left free."""
        rows = np.flatnonzero(self.neighbours[:, side] == BEYOND)
        sides, points = np.full(len(rows), side), self._targets(rows, side, self.lengths[rows, side])
        points[:, side // 2] = self._domain.flow.sides[side].position(self._domain.lattice.box)
        surfaces, shares = self.holders(Ends(rows, sides, points, sides))
        holds = (self._faces.axes[rows] != side // 2) & shares.any(axis=1)
        self.neighbours[rows[~holds], side] = rows[~holds]
        return Ends(rows, sides, points, surfaces[np.arange(len(rows)), shares.argmax(axis=1)]).only(holds)

    def holders(self, ends: Ends) -> tuple[Ints, Floats]:
        """Of ends along the walls, `(ends, 2)`: the part behind each and that ahead, and their shares in holding it.

        They differ on the edge of a patch.
        """
        domain, spans = self._domain, self._faces.half_spans[ends.faces]
        steps = spans[..., None] * np.eye(3)[self._faces.axes[ends.faces], None] * [[-1], [1]]
        surfaces = np.column_stack([domain.patches.surfaces_at(ends.sides, ends.points + steps[:, k]) for k in (0, 1)])
        spans = spans * np.isin(surfaces, [part.number for part in domain.flow.wall_parts if part.spec.holds_velocity])
        return surfaces, spans / np.maximum(spans.sum(axis=1, keepdims=True), 1e-300)

    def _to_edges(self, side: int) -> Ends:
        """From a face on a wall, a link ends at rest where another part of that wall starts, unless both are open."""
        faces, fluid, patches = self._faces, self._faces.fluid, self._domain.patches
        rows, walls, own = faces.on_walls, faces.own_sides[faces.on_walls], faces.surfaces
        starts, targets = faces.points(rows), self._targets(rows, side, self.lengths[rows, side])
        beside = fluid.numbers[fluid.lattice.beside(fluid.cells[faces.owners[rows]], side)]
        next_part = np.where(beside >= 0, faces.walls_of_pieces[beside, walls], -1)
        theirs = np.where(next_part == own, patches.surfaces_at(walls, targets), next_part)
        open_parts = [part.number for part in self._domain.flow.wall_parts if part.is_open]
        are_open = np.isin(own, open_parts) & np.isin(theirs, open_parts)
        chosen = (walls // 2 != side // 2) & (theirs >= 0) & (theirs != own) & ~are_open
        rows, starts, steps = rows[chosen], starts[chosen], (targets - starts)[chosen]
        shares = np.maximum(patches.edges_along(walls[chosen], own[chosen], starts, steps), _SHORTEST)
        self.lengths[rows, side] *= shares
        self.neighbours[rows, side] = BEYOND
        return Ends(rows, np.full(len(rows), side), starts + shares[:, None] * steps, theirs[chosen])

    def _reached(self, ends: Ends) -> Ends:
        """Those before which no solid was met."""
        return ends.only(self.neighbours[ends.faces, ends.sides] == BEYOND)

    def _meet_solids(self, side: int) -> tuple[tuple[Ints, Floats], Ends]:
        """The links that are out of line, with the ratio that carries them; and the ends on solids and closed walls."""
        faces, fluid, neighbours = self._faces, self._faces.fluid, self.neighbours[:, side]
        is_cut = np.zeros(len(faces.of_pieces), dtype=bool)
        is_cut[fluid.cut] = True
        is_near = np.append(is_cut[faces.pieces[:, 0]] | is_cut[faces.pieces[:, 1]], [True, False])
        rows = np.flatnonzero((is_near[:-2] | is_near[neighbours]) & (self.lengths[:, side] > 0))
        others, lengths, starts = neighbours[rows], self.lengths[rows, side].astype(float), faces.points(rows)
        steps = np.outer(outward(side) * lengths, np.eye(3)[side // 2])
        shares, (first, last) = _first_contact(self._domain, starts, steps)
        is_met, is_closed = shares <= 1, others == faces.count
        is_along = faces.axes[rows] == side // 2
        at_wall = is_closed & is_along & ~is_met
        at_wall[at_wall] = fluid.neighbours[faces.pieces[rows[at_wall], side % 2], side] == WALL
        shares = np.where(is_met, shares, np.where(at_wall, 1, 1 + np.clip(last / lengths, 0, 1)))
        shares[is_closed & ~is_met & ~is_along & (last < 1e-6 * lengths)] = _BESIDE_AN_EDGE

        ends = np.flatnonzero(is_met | is_closed)
        points = starts[ends] + shares[ends, None] * steps[ends]
        surfaces = self._domain.patches.surfaces_at(side, points)
        if not at_wall[ends].all():
            surfaces[~at_wall[ends]] = self._domain.nearest_surfaces(points[~at_wall[ends]])
        passes = is_met & ~is_closed & (last > 0) & (first > _HEAD_ON * shares * lengths)
        self.thin += np.bincount(surfaces[passes[ends]], minlength=len(self.thin))
        self.lengths[rows[ends], side] *= shares[ends]
        self.neighbours[rows[ends], side] = faces.count

        carried = np.flatnonzero(~is_met & ~is_closed & (others != BEYOND) & (others != rows))
        theirs = np.maximum(self._domain.distance(faces.points(others[carried])), _SHORTEST * lengths[carried])
        ratios = np.clip(np.maximum(last[carried], _SHORTEST * lengths[carried]) / theirs, 0, _MOST_CARRIED)
        return (rows[carried], ratios), Ends(rows[ends], np.full(len(ends), side), points, surfaces)

    def slopes(self, vector: Floats) -> Floats:
        """`(3, faces)`: along each axis, of a value that is laid out as the velocity vector is."""
        found = np.empty((3, len(self.neighbours)))
        first_differences(vector, self.neighbours, self.lengths, found)
        return found


def _first_contact(domain: Domain, starts: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """The share of each step at which it enters a solid, or infinity; and the distances from both its ends."""
    along = np.linspace(0, 1, _SAMPLES + 1)
    distances = domain.distance(starts + along[:, None, None] * steps)
    is_inside = distances[1:] < -_GRAZING * np.abs(steps).sum(axis=1) * 10
    met = np.flatnonzero(is_inside.any(axis=0))
    k = is_inside[:, met].argmax(axis=0)
    low, high, outer, inner = along[k], along[k + 1], np.maximum(distances[k, met], 0), distances[k + 1, met]
    for _ in range(_REFINEMENTS):  # by false position
        middle = low + (high - low) * outer / (outer - inner)
        there = domain.distance(starts[met] + middle[:, None] * steps[met])
        low, outer = np.where(there >= 0, [middle, there], [low, outer])
        high, inner = np.where(there < 0, [middle, there], [high, inner])
    shares = np.full(len(starts), np.inf)
    shares[met] = np.maximum(low + (high - low) * outer / (outer - inner), _SHORTEST)
    return shares, distances[[0, -1]]


@compiled
def _follow(
    side: int, owners: Ints, own_sides: Ints, pieces: Ints, of_pieces: Ints, half_spans: Floats, offsets: Floats,
    beside: Ints, gaps: Floats, neighbours: Ints, lengths: Floats,
) -> None:  # fmt: skip
    """Toward one side, as if no solid lay between. Each piece has another `beside` it, with a gap to its middle."""
    axis, far = side // 2, side % 2
    for face in range(len(owners)):
        if own_sides[face] // 2 == axis:
            neighbours[face, side], lengths[face, side] = of_pieces[pieces[face, far], side], 2 * half_spans[face, far]
        else:
            other = of_pieces[beside[owners[face]], own_sides[face]]
            shift = (2 * far - 1) * (offsets[other, axis] - offsets[face, axis])
            neighbours[face, side], lengths[face, side] = (
                other,
                max(gaps[owners[face]] + shift, 1e-3 * gaps[owners[face]]),
            )
