"""Which solid has each node of the grid."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rocflow.solver.arrays import Ints
from rocflow.solver.flow.description import Flow
from rocflow.solver.grid.grid import Grid
from rocflow.solver.mac2d.cells.plates import chain_of
from rocflow.solver.shapes.distance import Bodies, nearest
from rocflow.solver.shapes.errors import GeometryError
from rocflow.solver.shapes.shapes import Shape

if TYPE_CHECKING:
    from rocflow.solver.mac2d.cells.outline import Regions

# A node this close to a surface, in cells, is on it. Nearer ones make rows so stiff that round-off shows in the
# pressure. A moving surface turns the shift into a false flux, so there it must be smaller.
_SNAP, _SNAP_MOVING = 5e-3, 2e-4
_CRUMB = 3  # interior nodes: fluid that the grid sees as a separate region this small is the tip of a wedge


class Nodes(NamedTuple):
    owners: Ints  # for each node: its solid, or −1 in the fluid
    clusters: Ints  # likewise: the number that it shares with all the solid that is joined to it
    without_plates: Ints  # the owners again


def nodes_of(flow: Flow, grid: Grid, shapes: list[Shape], bodies: Bodies, regions: "Regions", where: str) -> Nodes:
    owners, is_plate = _node_owners(flow, grid, bodies), np.array([shape.line is not None for shape in shapes])
    owners[(owners >= 0) & is_plate[owners]] = -1
    clusters = owners.copy()
    clusters[owners >= 0] = regions.clusters_at(grid.node_points[owners >= 0], owners[owners >= 0])
    chains = {k: _chain(flow, grid, shapes[k], k, regions, clusters, where) for k in np.flatnonzero(is_plate).tolist()}
    without_plates = owners.copy()
    for k, nodes in chains.items():
        nodes = nodes[owners[nodes] < 0]
        owners[nodes], clusters[nodes] = k, regions.clusters_at(grid.node_points[nodes], np.full(len(nodes), k))
    for cluster in np.setdiff1d(np.intersect1d(regions.grounded, clusters), clusters[grid.rim_nodes]):
        rim = grid.node_points[grid.rim_nodes]  # the cluster touches a wall between two nodes
        distances, _, near = nearest(rim, bodies)
        closest = np.where(regions.clusters_at(rim, near) == cluster, distances, np.inf).argmin()
        node = np.flatnonzero(_with_twins(grid, 1 * (np.arange(grid.nodes) == grid.rim_nodes[closest])))
        owners[node], clusters[node], without_plates[node] = near[closest], cluster, near[closest]
    return Nodes(owners, clusters, without_plates)


def _node_owners(flow: Flow, grid: Grid, bodies: Bodies) -> Ints:
    from scipy import ndimage

    distances, _, owners = nearest(grid.node_points, bodies)
    x, y = (np.diff(each) for each in grid.walled_centres)
    spinning = [each.spin is not None for each in flow.solids.values()]
    solid = distances < np.where(spinning, _SNAP_MOVING, _SNAP)[owners] * np.minimum.outer(y, x).ravel()
    inner = solid.reshape(grid.ny + 1, -1)[1:-1, 1:-1]
    labels, _ = ndimage.label(~inner, np.ones((3, 3)))
    inner |= np.bincount(labels.ravel())[labels] <= _CRUMB
    if inner.all():
        raise GeometryError("flow.solids leaves too little fluid for the grid; raise flow.grid, or shrink flow.size.")
    return _with_twins(grid, np.where(solid, owners, -1))


def _with_twins(grid: Grid, marks: Ints) -> Ints:
    """Each node of a seam takes the larger of its own and its twin's."""
    for near, far in grid.twin_nodes:
        marks[near] = marks[far] = np.maximum(marks[near], marks[far])
    return marks


def _chain(flow: Flow, grid: Grid, plate: Shape, number: int, regions: "Regions", clusters: Ints, where: str) -> Ints:
    is_joined, marks = np.isin(clusters, regions.clusters[regions.owners == number]), np.zeros(grid.nodes, np.int64)
    for image, _ in plate.images():
        marks[chain_of(flow, grid, image.placed_skeleton, is_joined)] = 1
    nodes = np.flatnonzero(_with_twins(grid, marks))
    if len(nodes) < 2:
        raise GeometryError(f"flow.{plate.place} is shorter than a cell{where}; lengthen it, or raise flow.grid.")
    return nodes


def require_gaps(grid: Grid, owners: Ints, clusters: Ints, grounded: Ints, names: list[str], where: str) -> None:
    """Refuse a gap that has no node in it, which the grid would close."""
    ends, joined = owners[grid.face_ends], clusters[grid.face_ends]
    closed = ends[:, (ends >= 0).all(axis=0) & (joined[0] != joined[1])][:, :1]
    sides = [f"flow.solids.{names[a]} and {names[b] if a != b else 'itself'}" for a, b in closed.T]
    loose = (ends >= 0) & ~np.isin(joined, grounded) & np.isin(grid.face_ends, grid.rim_nodes).any(axis=0)
    sides += [f"flow.solids.{names[k]} and the wall" for k in ends[loose][:1]]
    if sides:
        raise GeometryError(
            f"The gap between {sides[0]} is thinner than the grid can hold{where}; widen it, let them overlap, "
            "or raise flow.grid."
        )
