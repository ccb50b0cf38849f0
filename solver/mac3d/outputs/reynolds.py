"""The speed and the length of a flow's Reynolds number."""

import numpy as np

from rocflow.solver.core.readable import FlowScales
from rocflow.solver.flow.sides import Side
from rocflow.solver.mac3d.cells.lattice import SIDES
from rocflow.solver.mac3d.mesh import Mesh
from rocflow.solver.mac3d.problem import Fields

_PASSING = 0.01  # of what the mean speed would carry through the box. With less through every wall, it counts as closed


def scales_of(fields: Fields) -> FlowScales:
    mesh, found = fields.problem.mesh, []
    speeds, box = np.linalg.norm(fields.motion.velocities, axis=0), mesh.lattice.box
    circulating = speeds @ mesh.fluid.volumes / box.max()
    for side in mesh.flow.sides:
        faces = mesh.faces.on_wall(side)
        if (rate := abs(fields.fluxes[faces].sum())) > _PASSING * circulating:
            # An opening may be a part of its wall, beside which a given velocity is zero.
            area = mesh.faces.areas[faces] @ (fields.fluxes[faces] != 0)
            share = area / mesh.faces.areas[faces].sum()
            found.append(FlowScales(float(rate / area), _diameter(mesh, side) * float(share) ** 0.5, True))
    if found:
        return max(found, key=lambda each: each.speed * each.length)
    sliding = np.abs(fields.motion.vector[mesh.links.first_sliding :]).max(initial=0)
    return FlowScales(float(max(speeds.max(), sliding)), float(box.min()), False)


def _diameter(mesh: Mesh, side: Side) -> float:
    """The hydraulic one, from the layer of cells beside a wall. In a free stream, the size of the largest solid."""
    fluid, facets, axis = mesh.fluid, mesh.fluid.facets, side.axis
    is_in_layer = fluid.indices[axis] == (mesh.lattice.counts[axis] - 1) * side.is_far
    sticks = [mesh.flow.walls.side(each.name).holds_velocity and each.axis != axis for each in mesh.flow.sides]
    counts = is_in_layer[facets.pieces] & np.append(sticks, True)[np.minimum(mesh.domain.wetted, len(SIDES))]
    wetted = facets.areas[counts] @ np.sqrt(np.maximum(1 - facets.normals[counts, axis] ** 2, 0))
    sizes = [body.figures[0].girth or np.median(np.ptp(body.bounds, axis=0)) for body in mesh.domain.solids]
    return float(
        4 * fluid.volumes[is_in_layer].sum() / wetted if wetted else max(sizes, default=mesh.lattice.box.min())
    )
