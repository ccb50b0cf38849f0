"""The force and the torque on each surface: all the momentum that the equations take from the fluid beside it."""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.mac3d.cells.lattice import AXES, SIDES
from rocflow.solver.mac3d.mesh import Mesh
from rocflow.solver.mac3d.problem import FLOW, Fields
from rocflow.solver.mac3d.staggering.links import Ends


class Loads(NamedTuple):
    surfaces: Ints
    points: Floats
    forces: Floats  # (loads, 3)


class _Leaks(NamedTuple):
    """The links whose viscous flux no other face receives, in whole or in part."""

    faces: Ints
    others: Ints
    conductances: Floats
    surfaces: Ints
    points: Floats


def _leaks(mesh: Mesh) -> _Leaks:
    """A face on a wall that gives its velocity has no equation, but its half cell drags on the surfaces beside it."""
    faces, links, ends = mesh.faces, mesh.links, mesh.links.ends
    at_ends, rows = faces.count + 1 + np.arange(len(ends.faces)), np.arange(faces.count)
    parts = [_Leaks(ends.faces, at_ends, links.conductances[ends.faces, ends.sides], ends.surfaces, ends.points)]
    for side in SIDES:
        others, conductances = links.neighbours[:, side], links.conductances[:, side]
        inner = np.minimum(others, faces.count - 1)
        back = links.conductances[inner, side ^ 1] * (links.neighbours[inner, side ^ 1] == rows)
        is_on_wall = links.lengths[inner, side] == 0  # what passes to an opening is in its pressure
        own = np.flatnonzero((others < faces.count) & (conductances > (1 + 1e-5) * back) & ~is_on_wall)
        beyond = np.maximum(links.neighbours[own, side ^ 1], links.neighbours[others[own], side])
        parts.append(_located(mesh, own, others[own], (conductances - back)[own], beyond))
    surplus = links.surplus - links.to_rims if mesh.flow.patches else links.surplus  # a port's pressure has that part
    own = np.flatnonzero(surplus)
    parts.append(_located(mesh, own, np.full(len(own), faces.count), surplus[own], own))
    leaks = _Leaks(*map(np.concatenate, zip(*parts, strict=True)))
    return _shared_at_edges(mesh, leaks) if mesh.flow.patches else leaks


def _shared_at_edges(mesh: Mesh, leaks: _Leaks) -> _Leaks:
    """What leaks to a wall on the edge of a patch goes to both parts."""
    sides = np.full(len(mesh.flow.surface_names), -1)
    sides[mesh.flow.wall_numbers] = [part.side.number for part in mesh.flow.wall_parts]
    sides = sides[leaks.surfaces]
    holders, shares = mesh.links.holders(Ends(leaks.faces, sides, leaks.points, leaks.surfaces))
    is_shared = (sides >= 0) & (mesh.faces.axes[leaks.faces] != sides // 2) & shares.all(axis=1)
    counts = 1 + is_shared
    leaks, is_half = _Leaks._make(np.repeat(each, counts, axis=0) for each in leaks), np.repeat(is_shared, counts)
    leaks.conductances[is_half] *= shares[is_shared].ravel()
    leaks.surfaces[is_half] = holders[is_shared].ravel()
    return leaks


def _located(mesh: Mesh, faces: Ints, others: Ints, conductances: Floats, beyond: Ints) -> _Leaks:
    """On the surface that the line of the link ends on, just `beyond` either face; or else on the nearest solid."""
    ends, points = beyond - mesh.faces.count - 1, mesh.faces.points(faces)
    surfaces, has_end = np.zeros(len(faces), dtype=np.int64), ends >= 0
    surfaces[has_end] = mesh.links.ends.surfaces[ends[has_end]]
    points[has_end] = mesh.links.ends.points[ends[has_end]]
    if mesh.flow.solids:
        surfaces[~has_end] = mesh.domain.nearest_surfaces(points[~has_end])
    return _Leaks(faces, others, conductances, surfaces, points)


def viscous_loads(fields: Fields) -> Loads:
    mesh, velocities = fields.problem.mesh, fields.motion.vector
    faces, others, conductances, surfaces, points = mesh.shared(_leaks)
    viscosities = np.broadcast_to(fields.problem.momentum.viscosities(fields.in_pieces), len(velocities))
    theirs = viscosities[np.where(others == mesh.faces.count, faces, others)]
    sizes = 2 / (1 / viscosities[faces] + 1 / theirs) * conductances * (velocities[faces] - velocities[others])
    return Loads(surfaces, points, sizes[:, None] * np.eye(3)[mesh.faces.axes[faces]])


def pressure_loads(fields: Fields, on_facets: Floats) -> Loads:
    """A closed facet has its piece's pressure, and the forces on the fluid beside it that no face's volume includes.

    A facet through which fluid passes has its own pressure, of those `on_facets`.
    """
    mesh, momentum = fields.problem.mesh, fields.problem.momentum
    fluid, faces, facets = mesh.fluid, mesh.faces, mesh.fluid.facets
    is_passed = faces.through_facets < faces.count
    pressures = np.where(is_passed, on_facets, fields.pressures[facets.pieces])
    forces = -(pressures * facets.areas)[:, None] * facets.normals
    if (acting := momentum.body_forces(fields.blocks[FLOW], fields.motion, fields.blocks)) is not None:
        shares = (np.abs(facets.normals) + 1e-6) * (facets.areas * ~is_passed)[:, None]
        for axis, in_pieces in zip(AXES, faces.in_pieces(acting), strict=True):
            open_areas = faces.areas[faces.of_pieces[: fluid.size, 2 * axis : 2 * axis + 2]].sum(axis=1)
            left_out = (fluid.volumes - open_areas * fluid.widths(axis) / 2) * in_pieces
            totals = np.bincount(facets.pieces, shares[:, axis], fluid.size)[facets.pieces]
            forces[:, axis] += left_out[facets.pieces] * shares[:, axis] / np.maximum(totals, 1e-300)
    return Loads(mesh.domain.wetted, facets.points, forces)


def totals(mesh: Mesh, loads: list[Loads]) -> Floats:
    """`(surfaces, 6)`: the force, and the torque about the middle of a wall, a solid or a patch."""
    surfaces, points, forces = map(np.concatenate, zip(*loads, strict=True))
    box = mesh.lattice.box
    middles = [np.where(np.arange(3) == side.axis, side.position(box), box / 2) for side in mesh.flow.sides]
    of_patches = [patch.core.mean(axis=0) for patch in mesh.domain.patches.each]
    centres = np.array([*middles, *(body.centre for body in mesh.domain.solids), *of_patches])
    both = np.hstack([forces, np.cross(mesh.lattice.shortest(points - centres[surfaces]), forces)])
    return np.column_stack([np.bincount(surfaces, each, len(centres)) for each in both.T])
