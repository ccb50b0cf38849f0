"""What the solids leave of each node, face and cell, and the segments of surface that bound the fluid."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.description import Flow
from rocflow.solver.geometry.distance import Bodies, cut_links, nearest
from rocflow.solver.geometry.grid import Grid
from rocflow.solver.geometry.legacy import is_edition_2
from rocflow.solver.geometry.plates import chain_of, feet_on
from rocflow.solver.geometry.shapes import GeometryError, Shape
from rocflow.solver.geometry.thin import LOOSE, split_cells

if TYPE_CHECKING:
    from rocflow.solver.geometry.outline import Pieces, Regions

WALLS = 4  # surfaces are numbered left, right, bottom, top, and then the solids
# A node this close to a surface, in cells, is on it. Nearer ones make rows so stiff that round-off shows in the
# pressure. A moving surface turns the shift into a false flux, so there it must be smaller.
_SNAP, _SNAP_MOVING = 5e-3, 2e-4
_CRUMB = 3  # interior nodes: fluid that the grid sees as a separate region this small is the tip of a wedge
_LEAST_SQUARENESS = 1e-3  # of a plate's face: the share of its length that counts toward the plate's
_THIN_SHARE = 0.35  # of an outline, behind which there may be less than half a cell of solid: tips and sharp corners


@dataclass(frozen=True)
class Links:
    """The faces with one end in a solid."""

    faces: Ints
    high: np.ndarray  # whether the solid is at the high end
    points: Floats  # where they meet the surface
    depths: Floats  # from the fluid's node to the surface, along the normal
    normals: Floats
    owners: Ints  # solids


@dataclass(frozen=True)
class Segments:
    """The wetted surfaces, cell by cell."""

    surfaces: Ints
    cells: Ints
    points: Floats
    vectors: Floats  # the integral of the normal into the fluid
    lengths: Floats
    faces: Ints  # on a wall, the face that it is; else −1
    discs: Floats  # the integral of y times the normal's x: in a round flow, its area across the axis, for one radian

    @property
    def normals(self) -> Floats:
        return np.asarray(self.vectors / np.hypot(*self.vectors.T)[:, None])


@dataclass(frozen=True)
class Cuts:
    owners: Ints  # for each node: its solid, or −1 in the fluid
    clusters: Ints  # for each node likewise: the number that it shares with all the solid that is joined to it
    wet: Floats  # the share of each face
    volumes: Floats  # the share of each cell
    links: Links
    segments: Segments
    regions: "Regions | None"
    split: Ints  # the cells with fluid on both sides of a thin solid
    overruled: tuple[tuple[int, int], ...] = ()  # a solid that takes a face, and another that has it too

    def pressure_weights(self, grid: Grid) -> Floats:
        """For each face: 1 if the pressures beside it meet its momentum equation, and else nearly 0."""
        return np.where(np.isin(grid.face_cells, self.split).any(axis=0), LOOSE, 1.0)


def cut(flow: Flow, grid: Grid, shapes: list[Shape], bodies: Bodies, where: str) -> Cuts:
    """On a coarse companion's grid, bodies may be thinner than a cell, and gaps may close."""
    owners, wet, volumes = np.full(grid.nodes, -1), np.ones(grid.faces), np.ones(grid.cells)
    none, pairs = np.zeros(0, dtype=np.int64), np.zeros((0, 2))
    if not shapes:
        links = Links(none, none > 0, pairs, np.zeros(0), pairs, none)
        return Cuts(owners, owners, wet, volumes, links, _segments(_wall_parts(grid, wet, links)), None, none)
    from rocflow.solver.geometry import contact, outline  # Shapely is slow to import

    strict, is_legacy = flow.placement.coarsening == 1, is_edition_2(flow)
    regions = outline.regions(shapes, grid.width, grid.height, where, by_a_hair=not is_legacy)
    shared = contact.SharedFaces(flow, shapes, regions.solids, grid)
    owners = _node_owners(flow, grid, bodies)
    pieces = outline.pieces(regions.fluid, grid, bodies)
    piece_owners, overruled = shared.settled(pieces.points, pieces.normals, pieces.owners)
    is_plate = np.array([shape.line is not None for shape in shapes])
    pieces = replace(pieces, owners=piece_owners).only(~is_plate[piece_owners])
    owners[(owners >= 0) & is_plate[owners]] = -1
    clusters = owners.copy()
    clusters[owners >= 0] = regions.clusters_at(grid.node_points[owners >= 0], owners[owners >= 0])
    for k, shape in enumerate(shapes):
        chosen = pieces.owners == k
        unseen = chosen.any() and not np.isin(regions.clusters[regions.owners == k], clusters).any()
        if unseen or (
            strict and _thin_length(grid, pieces, chosen, bodies) > _THIN_SHARE * pieces.lengths[chosen].sum()
        ):
            raise outline.too_thin(shape.name, where)
    chains = {k: _chain(grid, shapes[k], k, regions, clusters, where) for k in np.flatnonzero(is_plate).tolist()}
    without_plates = owners.copy()
    for k, nodes in chains.items():
        nodes = nodes[owners[nodes] < 0]
        owners[nodes], clusters[nodes] = k, regions.clusters_at(grid.node_points[nodes], np.full(len(nodes), k))
    for cluster in np.setdiff1d(np.intersect1d(regions.grounded, clusters), clusters[grid.rim_nodes]):
        rim = grid.node_points[grid.rim_nodes]  # the cluster touches a wall between two nodes
        distances, _, near = nearest(rim, bodies)
        closest = np.where(regions.clusters_at(rim, near) == cluster, distances, np.inf).argmin()
        owners[grid.rim_nodes[closest]], clusters[grid.rim_nodes[closest]] = near[closest], cluster
        without_plates[grid.rim_nodes[closest]] = near[closest]
    if strict:
        _require_gaps(grid, owners, clusters, regions.grounded, [shape.name for shape in shapes], where)

    solid = without_plates[grid.face_ends] >= 0
    faces = np.flatnonzero(solid[0] != solid[1])
    high = solid[1, faces]
    start, end = (grid.node_points[grid.face_ends[side.astype(int), faces]] for side in (~high, high))
    shares, depths, normals, link_owners = cut_links(start, end, bodies)
    wet[solid.all(axis=0)], wet[faces] = 0, shares
    points = start + shares[:, None] * (end - start)
    links = Links(faces, high, points, depths, normals, shared.settled(points, normals, link_owners)[0])

    volumes = _volumes(grid, wet, links, pieces, flow.is_round)
    sides = []
    if chains:
        links, sides = _with_plates(grid, shapes, owners, is_plate, wet, volumes, links)
    segments = _segments([*_wall_parts(grid, wet, links), _solid_part(grid, pieces, volumes), *sides])
    chosen = np.isin(segments.surfaces, WALLS + np.flatnonzero(~is_plate))
    split = split_cells(grid, clusters, segments.cells[chosen], segments.points[chosen], segments.vectors[chosen])
    return Cuts(owners, clusters, wet, volumes, links, segments, regions, split, tuple(overruled))


def _chain(grid: Grid, plate: Shape, number: int, regions: "Regions", clusters: Ints, where: str) -> Ints:
    nodes = chain_of(grid, plate.placed_skeleton, np.isin(clusters, regions.clusters[regions.owners == number]))
    if len(nodes) < 2:
        raise GeometryError(f"flow.{plate.place} is shorter than a cell{where}; lengthen it, or raise flow.grid.")
    return nodes


def _with_plates(
    grid: Grid, shapes: list[Shape], owners: Ints, is_plate: np.ndarray, wet: Floats, volumes: Floats, links: Links
) -> tuple[Links, list[tuple[np.ndarray, ...]]]:
    """Dries the plates' faces in `wet`. Gives all the links, and the segments of the plates' two sides."""
    ends, was_wet = owners[grid.face_ends], wet.copy()
    wet[(ends >= 0).all(axis=0)] = 0
    volumes[~wet[grid.cell_faces].any(axis=0)] = 0
    plates = np.where((ends >= 0) & is_plate[ends], ends, -1).max(axis=0)  # of each face that has an end on one
    parts = [tuple(each[wet[links.faces] > 0] for each in vars(links).values())]
    sides = []
    for k in np.flatnonzero(is_plate).tolist():
        line, faces = shapes[k].placed_skeleton, np.flatnonzero((plates == k) & (wet > 0))
        high = ends[1, faces] == k
        start, end = (grid.node_points[grid.face_ends[side.astype(int), faces]] for side in (~high, high))
        away = start - feet_on(line, start).points
        depths = np.hypot(*away.T)
        parts.append((faces, high, end, depths, away / depths[:, None], np.full(len(faces), k)))
        faces = np.flatnonzero((plates == k) & (wet == 0) & (was_wet > 0))
        normals, lengths = np.eye(2)[grid.face_axes[faces]], (was_wet * grid.face_lengths)[faces]
        squareness = np.abs((feet_on(line, grid.face_points[faces]).lefts * normals).sum(axis=1))
        for cells, sign in zip(grid.face_cells[:, faces], (-1, 1), strict=True):
            side = (WALLS + k + 0 * cells, cells, grid.face_points[faces], sign * lengths[:, None] * normals)
            side += (lengths * np.maximum(squareness, _LEAST_SQUARENESS), 0 * cells - 1, side[3][:, 0] * side[2][:, 1])
            sides.append(tuple(each[(cells >= 0) & (volumes[cells] > 0)] for each in side))
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    return Links(*(each[np.argsort(columns[0])] for each in columns)), sides


def _volumes(grid: Grid, wet: Floats, links: Links, pieces: "Pieces", is_round: bool) -> Floats:
    """The share of each cell that is fluid, by the divergence theorem."""
    from_left = pieces.points[:, 0] - (grid.cell_points - grid.cell_sizes / 2)[pieces.cells, 0]
    at_right, whole = wet[grid.cell_faces[1]], grid.cell_sizes.prod(axis=1)
    if is_round:  # each part counts by its radius
        radii = grid.cell_points[:, 1]
        from_left = from_left * pieces.points[:, 1] - pieces.normals.prod(axis=1) * pieces.lengths**2 / 12
        at_right, whole = at_right * wet_middles(grid, wet, links)[grid.cell_faces[1], 1] / radii, whole * radii
    bounded = np.bincount(pieces.cells, -from_left * pieces.normals[:, 0] * pieces.lengths, grid.cells)
    return np.where(wet[grid.cell_faces].any(axis=0), np.clip(at_right + bounded / whole, 1e-4, 1), 0)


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
    return np.where(solid, owners, -1)


def _thin_length(grid: Grid, pieces: "Pieces", chosen: np.ndarray, bodies: Bodies) -> float:
    normals = pieces.normals[chosen]
    half_cell = (np.abs(normals) * grid.cell_sizes[pieces.cells[chosen]]).sum(axis=1, keepdims=True) / 2
    behind = np.clip(pieces.points[chosen] - half_cell * normals, 0, [grid.width, grid.height])
    return float(pieces.lengths[chosen][nearest(behind, bodies)[0] > 0].sum())


def _require_gaps(grid: Grid, owners: Ints, clusters: Ints, grounded: Ints, names: list[str], where: str) -> None:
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


def wet_middles(grid: Grid, wet: Floats, links: Links) -> Floats:
    """The middle of each face's wet part."""
    points = grid.face_points.copy()
    shift = (1 - wet[links.faces]) * grid.face_lengths[links.faces] / 2
    points[links.faces, 1 - grid.face_axes[links.faces]] += np.where(links.high, -shift, shift)
    return points


def _wall_parts(grid: Grid, wet: Floats, links: Links) -> list[tuple[np.ndarray, ...]]:
    parts, middles = list[tuple[np.ndarray, ...]](), wet_middles(grid, wet, links)
    for side, faces in grid.wall_faces.items():
        faces = faces[wet[faces] > 0]
        lengths, cells = (wet * grid.face_lengths)[faces], grid.face_cells[:, faces].max(axis=0)
        vectors = lengths[:, None] * side.inward_normal
        discs = vectors[:, 0] * middles[faces, 1]
        parts.append((np.full(len(faces), side.number), cells, middles[faces], vectors, lengths, faces, discs))
    return parts


def _solid_part(grid: Grid, pieces: "Pieces", volumes: Floats) -> tuple[np.ndarray, ...]:
    """Joins the pieces that share a solid, a cell and about one direction."""
    cells = pieces.cells.copy()
    unseen = volumes[cells] == 0  # in a crevice that the grid does not see
    if unseen.any():
        wet_cells = np.flatnonzero(volumes)
        cells[unseen] = wet_cells[_closest(grid.cell_points[wet_cells], pieces.points[unseen])]
    directions = np.round(np.arctan2(*pieces.normals.T) * 4 / np.pi).astype(int) % 8
    keys, groups = np.unique(np.column_stack([pieces.owners, cells, directions]), axis=0, return_inverse=True)
    lengths = np.bincount(groups, pieces.lengths)
    points, vectors = (
        np.column_stack([np.bincount(groups, pieces.lengths * component) for component in each.T])
        for each in (pieces.points, pieces.normals)
    )
    discs = np.bincount(groups, pieces.lengths * pieces.normals[:, 0] * pieces.points[:, 1])
    return WALLS + keys[:, 0], keys[:, 1], points / lengths[:, None], vectors, lengths, np.full(len(keys), -1), discs


def _closest(among: Floats, points: Floats) -> list[int]:
    """For each point, the nearest of `among`; of several, the first, which a tree alone does not promise."""
    from scipy.spatial import KDTree

    tree = KDTree(among)
    ties = tree.query_ball_point(points, tree.query(points)[0] * (1 + 1e-9), return_sorted=True)
    return [near[((among[near] - point) ** 2).sum(axis=1).argmin()] for near, point in zip(ties, points, strict=True)]


def _segments(parts: list[tuple[np.ndarray, ...]]) -> Segments:
    return Segments(*(np.concatenate(column) for column in zip(*parts, strict=True)))
