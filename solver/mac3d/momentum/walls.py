"""What the walls give: velocities through and along them, developed inflows, and pressures."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.errors import InvalidInputError, at_values
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.sides import Side
from rocflow.solver.mac3d.cells.lattice import SIDES
from rocflow.solver.mac3d.inputs import evaluate
from rocflow.solver.mac3d.mesh import Mesh
from rocflow.solver.mac3d.staggering.faces import is_crossed
from rocflow.solver.shapes.shapes import GeometryError

_GAUSS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_MOST_IMBALANCE = 0.02  # of the flow through the walls. Less is put down to the grid, and taken from each face


def given_velocities(mesh: Mesh, values: Values) -> Floats:
    """A velocity vector that is zero at the unknown faces."""
    flow, faces, links = mesh.flow, mesh.faces, mesh.links
    vector, sliding = np.zeros(links.size), np.arange(links.first_sliding, links.size)
    ends = sliding - faces.count - 1
    for side in flow.sides:
        wall = flow.walls.side(side.name)
        for axis, name in enumerate(flow.velocities):
            place, text = f"{side.place}.{name}", getattr(wall, name) or "0"
            if axis != side.axis:
                own = (links.ends.surfaces[ends] == side.number) & (faces.axes[links.ends.faces[ends]] == axis)
                vector[sliding[own]] = evaluate(place, text, values, links.ends.points[ends[own]])
            elif is_crossed(flow, side) and wall.flow_rate is None:
                vector[faces.on_wall(side)] = _means_over(mesh, side, place, text, values)
        if is_crossed(flow, side) and wall.flow_rate is not None:
            rate = evaluate(f"{side.place}.flow_rate", wall.flow_rate, values, np.zeros((1, 3)))
            vector[faces.on_wall(side)] = -side.outward * rate * _developed(mesh, side)
    _balance(mesh, vector, values)
    return vector


def given_pressures(mesh: Mesh, values: Values) -> Floats:
    """Of each ghost; NaN beyond a wall that is not open."""
    faces = mesh.faces
    pressures = np.full(len(faces.on_walls), np.nan)
    for side in mesh.flow.sides:
        if (text := mesh.flow.walls.side(side.name).pressure) is not None:
            own = faces.own_sides[faces.on_walls] == side.number
            pressures[own] = evaluate(side.pressure_place, text, values, faces.middles(faces.on_walls[own]))
    return pressures


def _means_over(mesh: Mesh, side: Side, place: str, text: str, values: Values) -> Floats:
    """Over each face of a wall. A face that is cut is read at its centroid."""
    faces, own = mesh.faces, mesh.faces.on_wall(side)
    first, second = (np.eye(3)[axis] for axis in range(3) if axis != side.axis)
    steps = (_GAUSS[:, None, None] * first + _GAUSS[:, None] * second).reshape(-1, 1, 3) / 2
    sizes = mesh.lattice.sizes(mesh.fluid.cells[faces.owners[own]]) * ~faces.offsets[own].any(axis=1, keepdims=True)
    samples = evaluate(place, text, values, (faces.points(own) + steps * sizes).reshape(-1, 3))
    return np.asarray(np.outer(_WEIGHTS, _WEIGHTS).ravel() / 4 @ samples.reshape(len(steps), -1))


def _developed(mesh: Mesh, side: Side) -> Floats:
    """For a flow rate of 1: Poiseuille's flow in the wall's openings, by the same differences as within the box."""
    faces, links, own = mesh.faces, mesh.links, mesh.faces.on_wall(side)
    if not len(own):
        raise GeometryError(
            f"flow.{side.place}.flow_rate is given, but flow.solids covers that wall; leave an opening in it."
        )
    across = [each for each in SIDES if each // 2 != side.axis]
    neighbours, conductances = links.neighbours[own][:, across], links.conductances[own][:, across]
    rows, k = np.nonzero(neighbours < faces.count)
    speeds = np.ones(len(own))
    if len(rows) < neighbours.size:  # something holds it back
        couplings = sparse.csc_array(
            (conductances[rows, k], (rows, _places(own, neighbours[rows, k]))), (len(own),) * 2
        )
        diagonal = conductances.sum(axis=1) * (1 + 1e-12) + links.surplus[own]
        speeds = spsolve(sparse.diags_array(diagonal, format="csc") - couplings, faces.volumes[own])
    return np.asarray(speeds / (speeds @ faces.areas[own]))


def _places(rising: Ints, members: Ints) -> Ints:
    return np.searchsorted(rising, members)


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
        excess = -net[is_unsound][0]
        raise InvalidInputError(
            f"flow.walls let a net {abs(excess):.3g} of fluid {'in' if excess > 0 else 'out'}{at_values(values)}, "
            'which has no other way; make a wall an "outflow", or balance the flows.'
        )
    vector[given] -= signs * shares[pockets] * np.abs(vector[given])
