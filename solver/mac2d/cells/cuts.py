"""What the solids leave of each node, face and cell."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.legacy import is_edition_2
from rocflow.solver.flow.sides import WALLS
from rocflow.solver.grid.grid import Grid
from rocflow.solver.mac2d.cells.nodes import nodes_of, require_gaps
from rocflow.solver.mac2d.cells.plates import with_plates
from rocflow.solver.mac2d.cells.surfaces import Links, Segments, joined, solid_part, wall_parts, wet_middles
from rocflow.solver.mac2d.cells.thin import LOOSE, split_cells
from rocflow.solver.shapes.distance import Bodies, cut_links, nearest
from rocflow.solver.shapes.errors import GeometryError, located
from rocflow.solver.shapes.shapes import Shape

if TYPE_CHECKING:
    from rocflow.solver.mac2d.cells.outline import Pieces, Regions

_LOST_CELLS = 8
_THIN_SHARE = 0.35  # of an outline, behind which there may be less than half a cell of solid: tips and sharp corners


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
    if not shapes:
        return _uncut(grid)
    from rocflow.solver.mac2d.cells import (
        contact,  # Shapely is slow to import
        outline,  # Shapely is slow to import
    )

    strict, is_plate = flow.placement.coarsening == 1, np.array([shape.line is not None for shape in shapes])
    regions = outline.regions(shapes, grid.width, grid.height, where, by_a_hair=not is_edition_2(flow))
    shared = contact.SharedFaces(flow, shapes, regions.solids, grid)
    nodes = nodes_of(flow, grid, shapes, bodies, regions, where)
    pieces = outline.pieces(regions.past_seams, grid, bodies)
    piece_owners, overruled = shared.settled(pieces.points, pieces.normals, pieces.owners)
    pieces = replace(pieces, owners=piece_owners).only(~is_plate[piece_owners])
    for k, shape in enumerate(shapes):
        own = pieces.only(pieces.owners == k)
        is_unseen = len(own.owners) and not np.isin(regions.clusters[regions.owners == k], nodes.clusters).any()
        if is_unseen or (strict and _thin_length(grid, own, bodies) > _THIN_SHARE * own.lengths.sum()):
            raise outline.too_thin(shape.name, where)
    if strict:
        require_gaps(grid, nodes.owners, nodes.clusters, regions.grounded, [shape.name for shape in shapes], where)

    wet, links = _cut_faces(grid, nodes.without_plates, bodies)
    links = replace(links, owners=shared.settled(links.points, links.normals, links.owners)[0])
    volumes, sides = _volumes(grid, wet, links, pieces, flow.is_round), list[tuple[np.ndarray, ...]]()
    if flow.channels:
        _require_channels(pieces.only(volumes[pieces.cells] == 0), where)
    if is_plate.any():
        links, sides = with_plates(grid, shapes, nodes.owners, is_plate, wet, volumes, links)
    segments = joined([*wall_parts(grid, wet, links), solid_part(grid, pieces, volumes), *sides])
    chosen = np.isin(segments.surfaces, WALLS + np.flatnonzero(~is_plate))
    split = split_cells(grid, nodes.clusters, segments.cells[chosen], segments.points[chosen], segments.vectors[chosen])
    return Cuts(nodes.owners, nodes.clusters, wet, volumes, links, segments, regions, split, tuple(overruled))


def _require_channels(unseen: "Pieces", where: str) -> None:
    """From the pieces of the outline whose cells have no fluid. The tip of a wedge has a few; a lost channel, many."""
    if len(np.unique(unseen.cells)) > _LOST_CELLS:
        middle = unseen.points[np.linalg.norm(unseen.points - np.median(unseen.points, axis=0), axis=1).argmin()]
        raise GeometryError(
            f"flow.channels are narrower than a cell near {located(middle)}{where}; widen them, or raise flow.grid."
        )


def _uncut(grid: Grid) -> Cuts:
    owners, wet, none, pairs = np.full(grid.nodes, -1), np.ones(grid.faces), np.zeros(0, np.int64), np.zeros((0, 2))
    links = Links(none, none > 0, pairs, np.zeros(0), pairs, none)
    return Cuts(owners, owners, wet, np.ones(grid.cells), links, joined(wall_parts(grid, wet, links)), None, none)


def _cut_faces(grid: Grid, owners: Ints, bodies: Bodies) -> tuple[Floats, Links]:
    """The wet share of each face, and those with one end in a solid."""
    solid = owners[grid.face_ends] >= 0
    faces = np.flatnonzero(solid[0] != solid[1])
    high = solid[1, faces]
    start, end = (grid.node_points[grid.face_ends[side.astype(int), faces]] for side in (~high, high))
    shares, depths, normals, link_owners = cut_links(start, end, bodies)
    wet = np.where(solid.all(axis=0), 0.0, 1.0)
    for near, far in grid.twin_faces:  # alike to the last digit
        first, second = (np.flatnonzero(np.isin(faces, each)) for each in (near, far))
        for each in (shares, depths, normals, link_owners):
            each[second] = each[first]
    wet[faces] = shares
    return wet, Links(faces, high, start + shares[:, None] * (end - start), depths, normals, link_owners)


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


def _thin_length(grid: Grid, pieces: "Pieces", bodies: Bodies) -> float:
    normals = pieces.normals
    half_cell = (np.abs(normals) * grid.cell_sizes[pieces.cells]).sum(axis=1, keepdims=True) / 2
    behind = pieces.points - half_cell * normals
    behind = np.where(grid.periodic, behind, np.clip(behind, 0, [grid.width, grid.height]))
    return float(pieces.lengths[nearest(behind, bodies)[0] > 0].sum())
