"""A state carried to another grid, or to another layout of its own."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.mac2d.layout.fields import cell_fields
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.newton.problem import Problem
from rocflow.solver.mac2d.stencils.interpolation import filling


def regridded(source: Layout, state: Floats, problem: Problem) -> Floats:
    """A state's fields as a first guess for the same problem on another grid."""
    from scipy.interpolate import RectBivariateSpline  # a slow import that serving does not need

    target = problem.operators.layout
    old, new = source.grid, target.grid
    fields: Floats = np.zeros(target.fields)
    order = min(old.nx, old.ny, 3)
    psi = RectBivariateSpline(old.y_nodes, old.x_nodes, state[source.psi].reshape(old.ny + 1, -1), kx=order, ky=order)
    fields[target.psi] = psi(new.y_nodes, new.x_nodes).ravel()
    for scalar in cell_fields(source.scalars):
        filled = (
            filling(source.cuts.volumes.reshape(old.ny, -1) > 0, 2, sloped=False)[0] @ state[source.scalars[scalar]]
        )
        spline = RectBivariateSpline(old.y_centres, old.x_centres, filled.reshape(old.ny, -1), kx=1, ky=1)
        for field, where in target.scalars.items():
            if field.name == scalar.name:
                fields[where] = spline.ev(*target.sites[field].points.T[::-1])
    return problem.fitted(_calmed_beside_solids(target, problem.fitted(fields)))


def transferred(source: Layout, state: Floats, problem: Problem) -> Floats:
    """The same for a flow with more fields or fewer. Mostly it has the same grid."""
    target = problem.operators.layout
    if not all(
        np.array_equal(*pair) for pair in zip(source.grid.walled_centres, target.grid.walled_centres, strict=True)
    ):
        return regridded(source, state, problem)
    fields = np.zeros(target.fields)
    fields[target.psi] = state[source.psi]
    for field in source.scalars.keys() & target.scalars.keys():
        fields[target.scalars[field]] = state[source.scalars[field]]
    return problem.fitted(fields)


def _calmed_beside_solids(layout: Layout, fields: Floats) -> Floats:
    """An error in ψ would be a large velocity on a short face. So a node close to a solid takes nearly its ψ."""
    links, ends = layout.cuts.links, layout.grid.face_ends
    in_fluid, in_solid = ends[1 - links.high, links.faces], ends[links.high.astype(int), links.faces]
    wet = layout.cuts.wet[links.faces]
    damped = fields[in_solid] + (fields[in_fluid] - fields[in_solid]) * np.minimum(3 * wet, 1)
    shortest_last = np.argsort(-wet)
    fields[in_fluid[shortest_last]] = damped[shortest_last]
    return fields
