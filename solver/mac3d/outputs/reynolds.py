"""The speed and the length of a flow's Reynolds number."""

import numpy as np

from rocflow.solver.core.readable import FlowScales
from rocflow.solver.flow.sides import Side, sides_across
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
            # An opening may be a part of its wall, beside which a given velocity is zero.
            area = mesh.faces.areas[faces] @ (fields.fluxes[faces] != 0)
            share = area / mesh.faces.areas[mesh.faces.on_wall(part.side)].sum()
            diameter = _diameter(mesh, part.side) * float(share) ** 0.5
            if part.is_patch:
                area, diameter = _of_port(mesh, patches[part.number])
            found.append(FlowScales(float(rate / area), diameter, True))
    if found:
        return max(found, key=lambda each: each.speed * each.length)
    sliding = np.abs(fields.motion.vector[mesh.links.first_sliding :]).max(initial=0)
    return FlowScales(float(max(speeds.max(), sliding)), float(box.min()), False)


def _of_port(mesh: Mesh, patch: Footprint) -> tuple[float, float]:
    """Its area and its hydraulic diameter. What solids leave of it is taken to have the same form."""
    box, widths = mesh.lattice.box, patch.widths
    area = float(mesh.fluid.facets.areas[mesh.domain.wetted == patch.part.number].sum())
    if patch.radius:
        return area, 2 * patch.radius * min(area / (np.pi / 4 * widths.prod()), 1.0) ** 0.5
    perimeter = 0.0
    for axis, length in zip(patch.along, widths[::-1], strict=True):
        for side, end in zip(sides_across(axis), patch.bounds[:, axis], strict=True):
            is_inner = abs(end - side.position(box)) > TOUCHING * box[axis]
            perimeter += length * (is_inner or mesh.flow.walls.side(side.name).holds_velocity)
    return area, float(4 * (area * widths.prod()) ** 0.5 / perimeter if perimeter else box.min())


def _diameter(mesh: Mesh, side: Side) -> float:
    """The hydraulic one, from the layer of cells beside a wall. In a free stream, the size of the largest solid."""
    fluid, facets, axis = mesh.fluid, mesh.fluid.facets, side.axis
    is_in_layer = fluid.indices[axis] == (mesh.lattice.counts[axis] - 1) * side.is_far
    free = [part.number for part in mesh.flow.wall_parts if not part.spec.holds_velocity or part.side.axis == axis]
    counts = is_in_layer[facets.pieces] & ~np.isin(mesh.domain.wetted, free)
    wetted = facets.areas[counts] @ np.sqrt(np.maximum(1 - facets.normals[counts, axis] ** 2, 0))
    sizes = [body.figures[0].girth or np.median(np.ptp(body.bounds, axis=0)) for body in mesh.domain.solids]
    return float(
        4 * fluid.volumes[is_in_layer].sum() / wetted if wetted else max(sizes, default=mesh.lattice.box.min())
    )
