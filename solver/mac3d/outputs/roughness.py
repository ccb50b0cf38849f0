"""Where two grids are compared, and how much larger than elsewhere the grid's error may be at a point."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.bar_constants import BarConstants
from rocflow.solver.core.fields import PRESSURE_GROUP, VELOCITY_GROUP, fields_of
from rocflow.solver.core.readable import Readable
from rocflow.solver.core.spreading import SPREAD_POINTS
from rocflow.solver.core.trust import GridSizes
from rocflow.solver.mac3d.mesh import Mesh

_ROOT = 1.2207440846057596  # of x⁴ = x + 1, whose powers give an even sequence of points in a cube
_GOLDEN = 0.6180339887498949
_STEPS = np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])


def spread_points(mesh: Mesh) -> Floats:
    """Evenly through the fluid, however little of the box that is."""
    counts, totals = np.arange(SPREAD_POINTS), np.cumsum(mesh.fluid.volumes)
    cells = mesh.fluid.cells[np.searchsorted(totals, (counts + counts * _GOLDEN % 1) / SPREAD_POINTS * totals[-1])]
    within = (0.5 + counts[:, None] / _ROOT ** np.arange(1, 4)) % 1 - 0.5
    return np.asarray(mesh.lattice.centres(cells) + within * mesh.lattice.sizes(cells))


def nearby_differences(fine: Readable, coarse: Readable, sizes: GridSizes, mesh: Mesh, points: Floats) -> Floats:
    """`(fields, points)`: the two grids' largest difference at a point or a cell away, over their typical one.

    The error changes sign within a few cells, so the difference at the point alone is often too small.
    """
    cells = mesh.lattice.sizes(mesh.lattice.cells_at(points))
    around = (points + _STEPS[:, None] * cells).reshape(-1, 3)
    found, others = (each.probe(around, may_be_outside=True)[0] for each in (fine, coarse))
    largest = np.nan_to_num(np.abs(found - others)).reshape(len(found), len(_STEPS), len(points)).max(axis=1)
    typical = np.array([[sizes.typical[each.group]] for each in fields_of(mesh.flow)])
    return np.asarray(np.divide(largest, typical, out=np.zeros_like(largest), where=typical > 0))


def roughness(mesh: Mesh, points: Floats, constants: BarConstants) -> Floats:
    """`(fields, points)`: beside a solid or a patch's edge, and for a bounded scalar beside an open wall."""
    flow, lattice = mesh.flow, mesh.lattice
    sizes = lattice.sizes(lattice.cells_at(points))
    distances = [np.abs(mesh.domain.distance(points))] if flow.solids else []
    distances += [patch.from_edge(points) for patch in mesh.domain.patches.each]
    away = np.min(distances, axis=0) / np.cbrt(sizes.prod(axis=1)) if distances else np.full(len(points), np.inf)
    nearness = np.maximum(1 - away / constants.reach, 0)
    gains = {VELOCITY_GROUP: constants.velocity_gain, PRESSURE_GROUP: constants.pressure_gain}
    found = 1 + np.outer([gains.get(each.group, constants.temperature_gain) for each in fields_of(flow)], nearness)
    is_bounded = np.array([each.name in flow.bounded for each in fields_of(flow)])
    for side in flow.sides:
        if any(part.is_open and part.side == side for part in flow.wall_parts):
            cell = lattice.widths[side.axis][-side.is_far]
            cells_away = np.abs(points[:, side.axis] - side.position(lattice.box)) / cell
            gain = constants.outlet_gain * lattice.box[side.axis] / cell
            found[is_bounded] += gain * np.maximum(1 - cells_away / constants.outlet_reach, 0)
    return found
