"""What this solver refuses, or warns of, before it solves a flow."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError, at_values
from rocflow.solver.flow.seams import runs_free
from rocflow.solver.flow.sides import ALL_AXES
from rocflow.solver.grid.space import Spacing
from rocflow.solver.mac3d.cells.domain import FLUID
from rocflow.solver.mac3d.cells.lattice import SIDES
from rocflow.solver.mac3d.mesh import Mesh
from rocflow.solver.mac3d.outputs.planes import points_on
from rocflow.solver.mac3d.problem import FLOW, Fields, Problem
from rocflow.solver.shapes.distance import TOUCHING
from rocflow.solver.shapes.errors import GeometryError, at, located
from rocflow.solver.shapes.footprints import covered, solids_reached_by, too_small

_CONTACT = 5e-4  # of the box's shortest side: a narrower gap is taken for contact
_PIERCED = 0.05  # of the links that meet a solid. Fewer pass through it at a sharp tip
_FEWEST_ACROSS = 2  # cells of a patch, so that the coarser grid has it too
_SLIGHT = 0.01  # of a force: a net one below this is round-off


def require_held(mesh: Mesh) -> None:
    """From the lines alone: every body is in the box, and each flat fin and gap has a cell."""
    domain, box, where = mesh.domain, mesh.lattice.box, at(mesh.flow, dict(mesh.flow.placement.reference_values))
    for body in (*domain.solids, *domain.zones):
        if not np.ptp(body.bounds, axis=0).min() > TOUCHING * box.min():
            raise GeometryError(f"flow.{body.place} lies outside the box{where}; move it to within {located(box)}.")
    for patch in domain.patches.each:
        low, high = patch.bounds
        middles = mesh.lattice.middles
        if min(np.count_nonzero((middles[k] > low[k]) & (middles[k] < high[k])) for k in patch.along) < _FEWEST_ACROSS:
            raise too_small(mesh.flow, patch)
    for axis, lines in enumerate(mesh.lattice.lines):
        spacing = Spacing(mesh.flow, domain.solids, box, axis)
        for kind, layers in (("", spacing.slabs()), ("the gap beside ", spacing.gaps())):
            for body, figure, low, high, is_flat in layers:
                middle = np.where(np.arange(3) == axis, (low + high) / 2, np.clip(figure.centre, 0, box))[None]
                counts = not kind or (high - low > _CONTACT * box.min() and domain.distance(middle)[0] > 0)
                if is_flat and counts and not _has_a_cell(lines, low, high):
                    raise GeometryError(
                        f"{kind}flow.{body.place} is {high - low:.3g} across along {ALL_AXES[axis]}{where}, which is "
                        "thinner than a cell; refine flow.grid."
                    )


def _has_a_cell(lines: Floats, low: float, high: float) -> bool:
    """Or lies beyond the box, as the image of a shape across a seam may."""
    near = TOUCHING * lines[-1]
    return bool(low < -near or high > lines[-1] + near or ((lines > low - near) & (lines < high + near)).sum() >= 2)


def require_cut(mesh: Mesh) -> None:
    """There is fluid, all of it can flow, and the grid shows every solid and zone."""
    flow, domain, where = mesh.flow, mesh.domain, at(mesh.flow, dict(mesh.flow.placement.reference_values))
    if not mesh.fluid.size or not mesh.faces.unknown:
        raise GeometryError(
            f"flow.solids leave no fluid that the grid can hold{where}; shrink them, or refine flow.grid."
        )
    for patch in domain.patches.each:
        media = [domain.region(medium).facets for medium in (FLUID, *solids_reached_by(flow, patch))]
        if not any(patch.part.number in each.parts[each.is_on_wall] for each in media):
            raise covered(flow, patch)
    _require_no_pocket(mesh, where)
    meeting = np.bincount(mesh.links.ends.surfaces, minlength=len(flow.surface_names))
    for k, body in enumerate(domain.solids):
        if mesh.links.thin[len(SIDES) + k] > _PIERCED * meeting[len(SIDES) + k] + 2 or not domain.is_seen(k):
            raise GeometryError(f"flow.{body.place} is thinner than a cell{where}; refine flow.grid.")
    for place, shares in domain.zone_shares.items():
        if not shares.any():
            raise GeometryError(f"flow.{place} has no fluid{where}; move it, or refine flow.grid.")


def _require_no_pocket(mesh: Mesh, where: str) -> None:
    if len(mesh.is_closed) == 1 or any(solid.permeable for solid in mesh.flow.solids.values()):
        return
    is_sealed = np.ones(len(mesh.is_closed), dtype=bool)
    for side in mesh.flow.sides:
        is_sealed[mesh.pockets[mesh.faces.owners[mesh.faces.on_wall(side)]]] = False
    if is_sealed.all():
        is_sealed[np.bincount(mesh.pockets, mesh.fluid.volumes).argmax()] = False
    if is_sealed.any():
        point = mesh.fluid.centroids[is_sealed[mesh.pockets].argmax()]
        raise GeometryError(
            f"flow.solids seal off a pocket of fluid at {located(point)}{where}; fill it or open it, or if a gap leads "
            "to it, refine flow.grid."
        )


def inspect(problem: Problem) -> list[str]:
    """Refuse inputs that leave no steady flow. Gives the warnings."""
    mesh, momentum, at_rest = problem.mesh, problem.momentum, Fields(problem, problem.at_rest())
    for name, section in mesh.flow.sections.items():
        if not len(points_on(mesh, section.plane(problem.values))[1]):
            raise InvalidInputError(f"flow.sections.{name} misses the fluid{at_values(problem.values)}; move it.")
    for part in mesh.flow.wall_parts if mesh.flow.heat else ():
        inflows = -part.side.outward * at_rest.fluxes[mesh.faces.on_part(part)]
        if part.spec.T is None and inflows.max(initial=0) > 1e-9 * np.abs(at_rest.fluxes).max():
            raise InvalidInputError(f"flow.{part.place} lets fluid in, but has no T; give the T that enters.")
    for side in [*momentum.seams][len(mesh.flow.pumped_sides) :]:
        along = (
            (mesh.faces.volumes * momentum.forces.given)[mesh.faces.axes == side.axis]
            if momentum.forces.given is not None
            else np.zeros(1)
        )
        if abs(along.sum()) > _SLIGHT * np.abs(along).sum():
            raise runs_free(side, mesh.flow)
    if problem.transports or momentum.residual(at_rest.blocks[FLOW], at_rest.motion, {}, np.ones(1), 0.0).any():
        return []
    return ["Nothing drives the flow, so it is at rest; give a wall a velocity or a pressure, or add a force."]
