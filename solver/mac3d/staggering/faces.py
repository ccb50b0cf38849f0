"""The faces through which fluid may pass. Each has the mean normal velocity over its open part."""

from functools import cached_property

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.patches import WallPart
from rocflow.solver.flow.sides import Side
from rocflow.solver.kernels import compiled
from rocflow.solver.mac3d.cells.domain import Domain
from rocflow.solver.mac3d.cells.lattice import AXES, SIDES
from rocflow.solver.mac3d.cells.region import WALL

BEYOND = -1  # in place of a face that would lie past a wall
_IS_LOW = np.array([side % 2 == 0 for side in SIDES])


class Faces:
    """The first `unknown` of them have equations, and the others up to `count` lie on walls that give their velocity.

    Number `count` stands for every closed face. Beyond each face on a wall is a *ghost*, which is numbered after the
    pieces of fluid. That of an open wall has its pressure.
    """

    def __init__(self, domain: Domain) -> None:
        self.fluid = fluid = domain.fluid
        self.walls_of_pieces = domain.patches.beside(fluid)
        parts = domain.flow.wall_parts
        is_open = np.isin(self.walls_of_pieces, [part.number for part in parts if part.is_open])
        unknown = np.nonzero((fluid.neighbours >= 0) & _IS_LOW | is_open)
        given = np.nonzero(np.isin(self.walls_of_pieces, [part.number for part in parts if part.is_crossed]))
        # Each face is known by one piece, and by the side of it that it is.
        self.owners = np.append(unknown[0], given[0]).astype(np.int32)
        self.own_sides = np.append(unknown[1], given[1]).astype(np.int8)
        self.unknown, self.count, self.axes = len(unknown[0]), len(self.owners), self.own_sides // 2

        others, numbers = fluid.neighbours[self.owners, self.own_sides], np.arange(self.count)
        self.on_walls = np.flatnonzero(others == WALL)
        self.surfaces = self.walls_of_pieces[self.owners[self.on_walls], self.own_sides[self.on_walls]]  # of those
        others[self.on_walls] = fluid.size + np.arange(len(self.on_walls))
        self.pieces = np.empty((self.count, 2), dtype=np.int32)  # behind each face, and ahead of it
        self.pieces[numbers, 1 - self.own_sides % 2], self.pieces[numbers, self.own_sides % 2] = self.owners, others

        # The faces of each piece and ghost. The last two rows are for a SOLID and a WALL in place of a piece.
        self.of_pieces = np.full((fluid.size + len(self.on_walls) + 2, 6), self.count, dtype=np.int32)
        self.of_pieces[fluid.size :] = BEYOND
        self.of_pieces[-2] = self.count
        self.of_pieces[self.owners, self.own_sides], self.of_pieces[others, self.own_sides ^ 1] = numbers, numbers
        self.areas, self.offsets = self._openings()
        if domain.patches.each:
            self._narrow_to_ports()

    @cached_property
    def through_facets(self) -> Ints:
        """The face through each of the fluid's facets, or the closed one."""
        facets = self.fluid.facets
        is_own = facets.is_on_wall & (facets.parts == self.walls_of_pieces[facets.pieces, facets.sides])
        return np.where(is_own, self.of_pieces[facets.pieces, facets.sides], self.count)

    def _narrow_to_ports(self) -> None:
        """A face that the edge of a patch crosses has the area and the centroid of its own facet."""
        is_less = self.fluid.facets.areas < (1 - 1e-9) * self.areas[self.through_facets]
        faces, facets = self.through_facets[is_less], self.fluid.facets.only(is_less)
        self.areas[faces], self.offsets[faces] = facets.areas, facets.points - self.middles(faces)

    def _openings(self) -> tuple[Floats, Floats]:
        """Each face's open area, and how far the centroid of that lies from its middle. The closed face is last."""
        fluid, areas, offsets = self.fluid, np.zeros(self.count + 1), np.zeros((self.count + 1, 3), dtype=np.float32)
        is_cut = np.append(fluid.is_cut, np.zeros(len(self.on_walls), dtype=bool))
        is_cut = is_cut[self.pieces[:, 0]] | is_cut[self.pieces[:, 1]]
        for side in SIDES:
            faces = np.flatnonzero(self.own_sides == side)
            areas[faces] = fluid.side_areas(self.owners[faces], side)
            faces = faces[is_cut[faces]]
            shares, centres = fluid.shared_openings(self.owners[faces], side)
            areas[faces] *= shares
            offsets[faces] = np.where(shares[:, None] < 1, centres - self.middles(faces), 0)
        return areas, offsets

    def middles(self, faces: Ints) -> Floats:
        lattice, sides = self.fluid.lattice, self.own_sides[faces]
        cells, rows = self.fluid.cells[self.owners[faces]], np.arange(len(faces))
        middles = lattice.centres(cells)
        middles[rows, sides // 2] += (sides % 2 - 0.5) * lattice.sizes(cells)[rows, sides // 2]
        return middles

    def points(self, faces: Ints) -> Floats:
        """The centroids of their open parts."""
        return np.asarray(self.middles(faces) + self.offsets[faces])

    def on_wall(self, side: Side) -> Ints:
        """Those on a wall or a seam."""
        if self.fluid.lattice.periodic[side.axis]:
            is_first = self.fluid.indices[side.axis][self.owners] == 0
            return np.flatnonzero(is_first & (self.axes == side.axis))
        return np.asarray(self.on_walls[self.own_sides[self.on_walls] == side.number])

    def on_part(self, part: WallPart) -> Ints:
        """Those on a patch, on what the patches leave of a wall, or on a seam."""
        return (
            self.on_wall(part.side) if part.spec.periodic else np.asarray(self.on_walls[self.surfaces == part.number])
        )

    def places(self, faces: Ints, axis: int) -> tuple[Ints, ...]:
        """Of some faces along one axis, in its `staggered` array."""
        indices = [each[self.owners[faces]] for each in self.fluid.indices]
        indices[axis] = indices[axis] + self.own_sides[faces] % 2
        return tuple(indices[::-1])

    def staggered(self, vector: Floats, axis: int) -> Floats:
        """The faces of one axis as an array such as `(nz, ny, nx + 1)`, with zero where they are closed."""
        lattice, own = self.fluid.lattice, np.flatnonzero(self.axes == axis)
        array = np.zeros([count + (k == axis) for k, count in enumerate(lattice.counts)][::-1])
        array[self.places(own, axis)] = vector[own]
        if lattice.periodic[axis]:
            by_line = np.moveaxis(array, 2 - axis, 0)
            by_line[-1] = by_line[0]
        return array

    @cached_property
    def half_spans(self) -> Floats:
        """From each face to the middle of the cell behind it, and of that ahead: `(faces, 2)`. A ghost has none."""
        widths = np.zeros((3, len(self.of_pieces)))
        widths[:, : self.fluid.size] = [self.fluid.widths(axis) for axis in AXES]
        return np.asarray(widths[self.axes[:, None], self.pieces] / 2)

    @cached_property
    def volumes(self) -> Floats:
        """That each face's momentum is balanced over."""
        return np.asarray(self.areas[:-1] * (self.half_spans[:, 0] + self.half_spans[:, 1]))

    def between(self, in_pieces: Floats) -> Floats:
        """At each face: the mean of a value in its two pieces, over the span between their middles."""
        found = np.empty(self.count)
        _between(in_pieces, self.pieces, self.half_spans, found)
        return found

    def in_pieces(self, at_faces: Floats, *, closed_is_zero: bool = False) -> Floats:
        """`(3, pieces)`: along each axis, the mean of a value over a piece's two faces by their open areas."""
        found = np.empty((3, self.fluid.size))
        _in_pieces(at_faces, self.of_pieces, self.areas, closed_is_zero, found)
        return found


@compiled
def _between(values: Floats, pieces: Ints, half_spans: Floats, found: Floats) -> None:
    for face in range(len(found)):
        total = 0.0
        for k in range(2):
            if half_spans[face, k] > 0:
                total += half_spans[face, k] * values[pieces[face, k]]
        found[face] = total / (half_spans[face, 0] + half_spans[face, 1])


@compiled
def _in_pieces(values: Floats, of_pieces: Ints, areas: Floats, closed_is_zero: bool, found: Floats) -> None:
    for piece in range(found.shape[1]):
        for axis in range(3):
            low, high, total = of_pieces[piece, 2 * axis], of_pieces[piece, 2 * axis + 1], 0.0
            for face in (low, high):
                if areas[face] > 0:
                    total += areas[face] * values[face]
            weight = 2 * max(areas[low], areas[high]) if closed_is_zero else areas[low] + areas[high]
            found[axis, piece] = total / weight if weight > 0 else 0.0
