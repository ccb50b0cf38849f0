"""The speed and the length of a flow's Reynolds number."""

import numpy as np

from rocflow.solver.core.readable import FlowScales
from rocflow.solver.flow.patches import WallPart
from rocflow.solver.flow.sides import sides_across
from rocflow.solver.grid.patches import exposed
from rocflow.solver.mac3d.mesh import Mesh
from rocflow.solver.mac3d.problem import Fields
from rocflow.solver.shapes.distance import TOUCHING
from rocflow.solver.shapes.footprints import Footprint

_PASSING = 0.01  # of what the mean speed would carry through the box. With less through every wall, it counts as closed


def scales_of(fields: Fields) -> FlowScales:
    mesh, found = fields.problem.mesh, []
    speeds, box = np.linalg.norm(fields.motion.velocities, axis=0), mesh.lattice.box
    circulating = speeds @ mesh.fluid.volumes / box.max()
    patches = {patch.part.number: patch for patch in mesh.domain.patches.each}
    for part in mesh.flow.wall_parts:
        faces = mesh.faces.on_part(part)
        if (rate := abs(fields.fluxes[faces].sum())) > _PASSING * circulating:
            opening = _of_port(mesh, patches[part.number]) if part.is_patch else _of_wall(fields, part)
            found.append(FlowScales(float(rate / opening[0]), opening[1], True))
    if found:
        return max(found, key=lambda each: each.speed * each.length)
    sliding = np.abs(fields.motion.vector[mesh.links.first_sliding :]).max(initial=0)
    return FlowScales(float(max(speeds.max(), sliding)), float(box.min()), False)


def _of_wall(fields: Fields, part: WallPart) -> tuple[float, float]:
    """The area and the hydraulic diameter of its opening, beside which a given velocity may be zero."""
    mesh = fields.problem.mesh
    faces = mesh.faces.on_part(part)
    area = float(mesh.faces.areas[faces] @ (fields.fluxes[faces] != 0))
    return area, _diameter(mesh, part) * float(area / mesh.faces.areas[faces].sum()) ** 0.5


def _of_port(mesh: Mesh, patch: Footprint) -> tuple[float, float]:
    """The same for a patch. Unless it is a channel's mouth, what solids leave of it is taken to have its form."""
    box, widths = mesh.lattice.box, patch.widths
    area = float(mesh.fluid.facets.areas[mesh.domain.wetted == patch.part.number].sum())
    if not exposed([patch], box, lambda points: mesh.domain.distance(points) < 0):
        return area, _diameter(mesh, patch.part)
    if patch.radius:
        return area, 2 * patch.radius * min(area / (np.pi / 4 * widths.prod()), 1.0) ** 0.5
    perimeter = 0.0
    for axis, length in zip(patch.along, widths[::-1], strict=True):
        for side, end in zip(sides_across(axis), patch.bounds[:, axis], strict=True):
            is_inner = abs(end - side.position(box)) > TOUCHING * box[axis]
            perimeter += length * (is_inner or mesh.flow.walls.side(side.name).holds_velocity)
    return area, float(4 * (area * widths.prod()) ** 0.5 / perimeter if perimeter else box.min())


def _diameter(mesh: Mesh, part: WallPart) -> float:
    """The hydraulic one, from the layer of cells beside a wall. In a free stream, the size of the largest solid."""
    fluid, facets, side, axis = mesh.fluid, mesh.fluid.facets, part.side, part.side.axis
    is_in_layer = fluid.indices[axis] == (mesh.lattice.counts[axis] - 1) * side.is_far
    if part.is_patch:
        is_in_layer &= mesh.domain.patches.surfaces_at(side.number, fluid.centroids) == part.number
    free = [each.number for each in mesh.flow.wall_parts if not each.spec.holds_velocity or each.side.axis == axis]
    counts = is_in_layer[facets.pieces] & ~np.isin(mesh.domain.wetted, free)
    wetted = facets.areas[counts] @ np.sqrt(np.maximum(1 - facets.normals[counts, axis] ** 2, 0))
    sizes = [body.figures[0].girth or np.median(np.ptp(body.bounds, axis=0)) for body in mesh.domain.solids]
    return float(
        4 * fluid.volumes[is_in_layer].sum() / wetted if wetted else max(sizes, default=mesh.lattice.box.min())
    )
