"""The openings through which fluid passes: those of the walls, and in a round flow the throats between them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.solution import Pose
from rocflow.solver.flow.expressions import parse
from rocflow.solver.grid.motion import OFFSET, SCALE
from rocflow.solver.mac2d.layout.boundary import WallKind
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.outputs.solution import Basis2d

_CLOSED = 1e-5  # of a wall's largest velocity: a face with less is no part of an opening


class Opening(NamedTuple):
    """Faces in a line, from the first to the last."""

    first: int
    last: int
    rubs: tuple[bool, bool]  # at each end: whether something at rest holds the fluid back


def _rubs(layout: Layout, wall: WallKind) -> bool:
    is_moving = wall.tangential_place in layout.inputs or wall.normal_place in layout.inputs
    return wall.sticks and not is_moving


def _of_wall(basis: Basis2d, wall: WallKind) -> Iterator[Opening]:
    layout, side = basis.layout, wall.side
    faces = layout.grid.wall_faces[side]
    low_nodes, high_nodes = layout.grid.face_ends[:, faces]
    is_open = (layout.cuts.wet[faces] > 0) & layout.boundary.has_faces(wall)
    if wall.is_seam and layout.grid.periodic[side.along]:  # so that it does not matter where the seam lies
        yield Opening(faces[0], faces[-1], (False, False))
        return
    if not (wall.is_open or wall.is_seam):
        rises = np.abs(basis.vectors[high_nodes] - basis.vectors[low_nodes]).max(axis=1)
        speeds = rises * layout.speed_per_flux[faces] * layout.boundary.has_faces(wall)
        is_open &= speeds > _CLOSED * speeds.max()
    in_solid = layout.cuts.owners >= 0
    continues = np.append(False, is_open[:-1] & is_open[1:] & ~in_solid[low_nodes[1:]])
    firsts = np.flatnonzero(is_open & ~continues)
    lasts = np.flatnonzero(is_open & ~np.append(continues[1:], False))
    if wall.is_seam:
        firsts, lasts = firsts[:1], lasts[-1:]
    below, above = layout.boundary.neighbours_of(side)
    for first, last in zip(firsts, lasts, strict=True):
        at_low = first > 0 or in_solid[low_nodes[0]] or _rubs(layout, below)
        at_high = last < len(faces) - 1 or in_solid[high_nodes[-1]] or _rubs(layout, above)
        yield Opening(faces[first], faces[last], (bool(at_low), bool(at_high)))


def _throats(layout: Layout) -> Iterator[Opening]:
    """From the axis to each solid, where that is nearest. A planar flow's Reynolds number is the same in a throat."""
    grid, links = layout.grid, layout.cuts.links
    owners = layout.cuts.owners.reshape(grid.ny + 1, -1)
    first_solid = (owners >= 0).argmax(axis=0)  # in each line of nodes from the axis; 0 if there is none
    rows, columns = np.divmod(links.faces, grid.nx + 1)
    is_nearest = (links.faces < grid.u_faces) & links.high & (rows + 1 == first_solid[columns])
    for solid in np.unique(links.owners[is_nearest]):
        own = np.flatnonzero(is_nearest & (links.owners == solid))
        narrowest = own[links.points[own, 1].argmin()]
        yield Opening(columns[narrowest], links.faces[narrowest], (False, True))


def _found(basis: Basis2d) -> list[Opening]:
    layout, found = basis.layout, list[Opening]()
    for wall in layout.passed_walls:
        found += _of_wall(basis, wall)
    if found and layout.flow.is_round and layout.flow.solids:
        found += _throats(layout)
    return found


def _are_fixed_corners(layout: Layout, points: Floats) -> bool:
    """Whether all are corners of a box whose size is no parameter."""
    shares = points / [layout.grid.width, layout.grid.height]
    is_fixed = not any(parse(str(each)).names for each in layout.flow.size)
    return is_fixed and np.allclose(shares, shares.round(), rtol=0, atol=1e-12)


class Openings:
    """Of one basis, since a wall's velocity may leave most of that wall closed."""

    def __init__(self, basis: Basis2d) -> None:
        layout, found = basis.layout, _found(basis)
        self.count = len(found)
        if not found:
            return
        grid, self._is_round = layout.grid, layout.flow.is_round
        faces: Ints = np.array([[each.first, each.last] for each in found]).T
        self.rises = (basis.vectors[grid.face_ends[1, faces[1]]] - basis.vectors[grid.face_ends[0, faces[0]]]).T.copy()
        self.circulations = np.ptp(basis.vectors[layout.psi], axis=0)

        self._rubs = np.array([each.rubs for each in found], dtype=float).T
        self._is_free = ~self._rubs.any(axis=0)
        self._body_sizes = np.array([np.ptp(shape.figure, axis=0) for shape in layout.domain.shapes]).reshape(-1, 2)
        halves = (layout.cuts.wet * grid.face_lengths)[faces] / 2 * [[-1], [1]]
        is_along = np.arange(2) != grid.face_axes[faces[0], None]
        middles = layout.boundary.wet_middles[faces]
        self._ends = middles + halves[..., None] * is_along  # (2, openings, 2)
        self._factors = [
            np.array([np.column_stack([layout.motion.factors(kind, k, each) for k in range(2)]) for each in middles])
            for kind in (OFFSET, SCALE)
        ]
        is_still = not layout.motion.moves or (not self._is_free.any() and _are_fixed_corners(layout, self._ends))
        self._still = self._measured(self._ends, layout.motion.rest.placings) if is_still else None

    def at(self, pose: Pose) -> tuple[Floats, Floats]:
        """Each one's mean speed for a unit rise of ψ, and its hydraulic diameter. Many poses give a row for each."""
        if self._still:
            return self._still
        offsets, scales = self._factors
        return self._measured(pose.metric[..., offsets] + pose.metric[..., scales] * self._ends, pose.placings)

    def _measured(self, ends: Floats, placings: Floats) -> tuple[Floats, Floats]:
        """A free stream has no perimeter, so it takes the size of its largest body, or else its own width."""
        widths = (ends[..., 1, :, :] - ends[..., 0, :, :]).sum(axis=-1)
        if self._is_round:
            areas, perimeters = widths * ends[..., 1].mean(axis=-2), (ends[..., 1] * self._rubs).sum(axis=-2)
        else:
            areas, perimeters = widths, self._rubs.sum(axis=0)
        if not self._is_free.any():
            return 1 / areas, 4 * areas / perimeters
        if len(self._body_sizes):
            sizes = np.abs(placings[..., : len(self._body_sizes), :2]) * self._body_sizes
            widths = sizes.max(axis=(-1, -2))[..., None]
        return 1 / areas, np.where(self._is_free, widths, 4 * areas / (perimeters + self._is_free))
