"""What the walls give: velocities through and along them, developed inflows, and pressures."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.errors import InvalidInputError, at_values
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.patches import WallPart
from rocflow.solver.flow.sides import Side
from rocflow.solver.mac3d.cells.lattice import SIDES
from rocflow.solver.mac3d.cells.patches import is_whole
from rocflow.solver.mac3d.inputs import evaluate
from rocflow.solver.mac3d.mesh import Mesh
from rocflow.solver.shapes.footprints import no_opening

_GAUSS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_MOST_IMBALANCE = 0.02  # of the flow through the walls. Less is put down to the grid, and taken from each face


def given_velocities(mesh: Mesh, values: Values) -> Floats:
    """A velocity vector that is zero at the unknown faces."""
    flow, faces, links = mesh.flow, mesh.faces, mesh.links
    vector, ends = np.zeros(links.size), links.sliding
    holders, shares = links.holders(ends)
    for part in flow.wall_parts:
        held = (shares * (holders == part.number)).sum(axis=1)
        for axis, name in enumerate(flow.velocities):
            place, text = f"{part.place}.{name}", getattr(part.spec, name) or "0"
            if axis != part.side.axis:
                own = np.flatnonzero((held > 0) & (faces.axes[ends.faces] == axis))
                vector[links.first_sliding + own] += held[own] * evaluate(place, text, values, ends.points[own])
            elif part.is_crossed and part.spec.flow_rate is None:
                vector[faces.on_part(part)] = _through(mesh, part, partial(evaluate, place, text, values))
        if part.is_crossed and part.spec.flow_rate is not None:
            rate = evaluate(f"{part.place}.flow_rate", part.spec.flow_rate, values, np.zeros((1, 3)))
            vector[faces.on_part(part)] = -part.side.outward * rate * _developed(mesh, part)
    _balance(mesh, vector, values)
    return vector


def given_pressures(mesh: Mesh, values: Values) -> Floats:
    """Of each ghost; NaN beyond a wall that is not open."""
    faces = mesh.faces
    pressures = np.full(len(faces.on_walls), np.nan)
    for part in mesh.flow.wall_parts:
        if (text := part.spec.pressure) is not None:
            own = faces.surfaces == part.number
            pressures[own] = evaluate(part.pressure_place, text, values, faces.middles(faces.on_walls[own]))
    return pressures


def _through(mesh: Mesh, part: WallPart, velocity: Callable[[Floats], Floats]) -> Floats:
    """On each face of a part that gives its `velocity`. Beside a patch, they pass what its true shape would."""
    faces, fluid, side, own = mesh.faces, mesh.fluid, part.side.number, mesh.faces.on_part(part)
    beside = {patch.part.number: mesh.domain.patches.quadrature(patch, fluid) for patch in mesh.domain.patches.on(side)}
    found = velocity(faces.points(own)) if part.is_patch else _means_over(mesh, own, part.side, velocity)
    whole = is_whole(fluid, faces.owners[own], side)
    if not (beside and whole.any()):
        return found
    areas = faces.areas[own[whole]]
    if part.is_patch:
        pieces, points, weights = beside[part.number]
        fluxes = weights * velocity(points)
        by_piece = [np.bincount(pieces, each, fluid.size)[faces.owners[own[whole]]] for each in (fluxes, weights)]
        found[whole], true = by_piece[0] / by_piece[1], fluxes.sum()
    else:
        pieces = np.flatnonzero(faces.walls_of_pieces[:, side] >= 0)
        all_of_it = fluid.side_areas(pieces[is_whole(fluid, pieces, side)], side).sum()
        true = np.average(found[whole], weights=areas) * (all_of_it - sum(each.areas.sum() for each in beside.values()))
    sizes = np.abs(found[whole])
    found[whole] += sizes * (true - found[whole] @ areas) / max(sizes @ areas, 1e-300)
    return found


def _means_over(mesh: Mesh, own: Ints, side: Side, velocity: Callable[[Floats], Floats]) -> Floats:
    """Over these faces of a wall. A face that is cut is read at its centroid."""
    faces = mesh.faces
    first, second = (np.eye(3)[axis] for axis in range(3) if axis != side.axis)
    steps = (_GAUSS[:, None, None] * first + _GAUSS[:, None] * second).reshape(-1, 1, 3) / 2
    sizes = mesh.lattice.sizes(mesh.fluid.cells[faces.owners[own]]) * ~faces.offsets[own].any(axis=1, keepdims=True)
    samples = velocity((faces.points(own) + steps * sizes).reshape(-1, 3))
    return np.asarray(np.outer(_WEIGHTS, _WEIGHTS).ravel() / 4 @ samples.reshape(len(steps), len(own)))


def _developed(mesh: Mesh, part: WallPart) -> Floats:
    """For a flow rate of 1: Poiseuille's flow in the part's openings, by the same differences as within the box."""
    faces, links, own, side = mesh.faces, mesh.links, mesh.faces.on_part(part), part.side
    if not len(own):
        raise no_opening(mesh.flow, part)
    across = [each for each in SIDES if each // 2 != side.axis]
    neighbours, conductances = links.neighbours[own][:, across], links.conductances[own][:, across]
    rows, k = np.nonzero(neighbours < faces.count)
    speeds = np.ones(len(own))
    if len(rows) < neighbours.size:  # something holds it back
        couplings = sparse.csc_array(
            (conductances[rows, k], (rows, np.searchsorted(own, neighbours[rows, k]))), (len(own),) * 2
        )
        diagonal = conductances.sum(axis=1) * (1 + 1e-12) + links.surplus[own]
        speeds = spsolve(sparse.diags_array(diagonal, format="csc") - couplings, faces.volumes[own])
    return np.asarray(speeds / (speeds @ faces.areas[own]))


def _balance(mesh: Mesh, vector: Floats, values: Values) -> None:
    """In each pocket of fluid that has no open wall, what enters must leave."""
    faces, given = mesh.faces, np.arange(mesh.faces.unknown, mesh.faces.count)
    if not len(given):
        return
    pockets, signs = mesh.pockets[faces.owners[given]], 2 * (faces.own_sides[given] % 2) - 1
    outflows = signs * faces.areas[given] * vector[given]
    net, total = (np.bincount(pockets, each, len(mesh.is_closed)) for each in (outflows, np.abs(outflows)))
    shares = np.where(mesh.is_closed, net / np.maximum(total, 1e-300), 0)
    sliding = np.abs(vector).max() * faces.areas[given].sum()
    if (is_unsound := (np.abs(shares) > _MOST_IMBALANCE) & (total > 1e-12 * sliding)).any():
        excess, cure = -net[is_unsound][0], 'make a wall an "outflow", or balance the flows'
        if len(mesh.is_closed) > 1:
            cure = "flow.solids part the fluid, so open a way through them, or if there is one refine flow.grid"
        raise InvalidInputError(
            f"flow.walls let a net {abs(excess):.3g} of fluid {'in' if excess > 0 else 'out'}{at_values(values)}, "
            f"which has no other way; {cure}."
        )
    vector[given] -= signs * shares[pockets] * np.abs(vector[given])
