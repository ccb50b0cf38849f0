"""The solids that a scalar spreads through, each cut by the grid as the fluid is, and the *interfaces* round them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.scalars import solids_passed_by
from rocflow.solver.flow.sides import SIDES, WALLS
from rocflow.solver.grid.grid import Grid
from rocflow.solver.mac2d.cells.contact import hairs, precedence
from rocflow.solver.mac2d.cells.cuts import Cuts
from rocflow.solver.mac2d.cells.outline import Pieces, split_at_lines
from rocflow.solver.mac2d.cells.surfaces import Medium, Segments, joined, solid_part
from rocflow.solver.shapes.distance import TOUCHING
from rocflow.solver.shapes.errors import GeometryError
from rocflow.solver.shapes.footprints import footprints_of

FLUID = -1  # what lies beyond a segment, unless that is a surface by its number
_SLIVER = 1e-6  # of a cell or a face


class Conductor(NamedTuple):
    """Each of its segments has what lies beyond it as its surface, and is one side of an interface."""

    name: str
    surface: int  # its own number
    region: Any  # a Shapely geometry
    medium: Medium
    interfaces: Ints  # for each segment

    def holds(self, x: Floats, y: Floats) -> np.ndarray:
        """Whether these points of the reference grid are in it, or on its surface."""
        return np.asarray(shapely.intersects_xy(self.region, x, y))


class Conductors(NamedTuple):
    each: list[Conductor]
    interfaces: Segments  # as the first conductor that has each sees it
    owners: Ints  # of the interfaces: the index of that conductor
    wetted: Ints  # the fluid's segments that are the other side of an interface
    of_wetted: Ints  # and those interfaces
    facing: Ints  # a contact with a resistance has an interface on each side. For those, the other; and else −1


def conductors_of(flow: Flow, scalar: str, grid: Grid, cuts: Cuts, where: str) -> Conductors:
    names, patches = solids_passed_by(flow, scalar), footprints_of(flow)
    regions = _own_regions(flow, names, grid, cuts, where)
    numbers = [k for k, name in enumerate(flow.solids) if name in names]
    outlines = {k: _outline(regions, k, grid) for k in numbers}
    media = {k: _medium(outline, grid, flow.is_round) for k, outline in outlines.items()}
    parts, wetted = list[Segments](), list[Ints]()
    for k in numbers:
        wetted.append(np.flatnonzero(cuts.segments.surfaces == WALLS + k))
        made_already = WALLS + np.array([other for other in numbers if other < k])
        dry = _dry_segments(outlines[k], grid, media[k].volumes).with_patches(patches)
        from_fluid = _turned(cuts.segments.only(wetted[-1]), FLUID, grid, media[k].volumes)
        parts.append(_together([from_fluid, dry.only(~np.isin(dry.surfaces, made_already))]))
    interfaces = _together(parts)
    owners = np.repeat(np.arange(len(parts)), [len(each.cells) for each in parts])

    resists = np.array([scalar == "T" and flow.solids[name].resists_contact for name in names])
    found, all_owners, facing = [], [owners], np.full(len(owners), -1)
    for index, k in enumerate(numbers):
        own, shared = np.flatnonzero(owners == index), np.flatnonzero(interfaces.surfaces == WALLS + k)
        others = _turned(interfaces.only(shared), WALLS + np.array(numbers)[owners[shared]], grid, media[k].volumes)
        is_parted = resists[index] | resists[owners[shared]]
        parted, added = shared[is_parted], len(facing) + np.arange(np.count_nonzero(is_parted))
        facing[parted], shared[is_parted] = added, added
        facing = np.append(facing, parted)
        parts.append(others.only(is_parted))
        all_owners.append(np.full(len(added), index))
        medium = media[k]._replace(segments=_together([interfaces.only(own), others]))
        shapely.prepare(regions[k])
        found.append(Conductor(names[index], WALLS + k, regions[k], medium, np.append(own, shared)))
    of_wetted = np.flatnonzero(interfaces.surfaces == FLUID)
    return Conductors(found, _together(parts), np.concatenate(all_owners), np.concatenate(wetted), of_wetted, facing)


def _together(parts: list[Segments]) -> Segments:
    return joined([tuple(vars(each).values()) for each in parts])


def _own_regions(flow: Flow, passed: list[str], grid: Grid, cuts: Cuts, where: str) -> list[Any]:
    """Of every solid, within the box. Where solids overlap, the one that would win a face has the material."""
    assert cuts.regions is not None
    left, regions = shapely.box(0, 0, grid.width, grid.height), list(cuts.regions.solids)
    for k in precedence(flow, cuts.regions.solids):
        name, solid = list(flow.solids)[k], cuts.regions.solids[k]
        parts = shapely.get_parts(shapely.intersection(solid, left))
        regions[k] = shapely.MultiPolygon([part for part in parts if part.area > TOUCHING * solid.area])
        if name in passed and regions[k].is_empty:
            raise GeometryError(f"flow.solids.{name} lies within a solid that has a T or a flux{where}; remove one.")
        left = left if flow.solids[name].shape == "plate" else shapely.difference(left, solid)
    return regions


def _outline(regions: list[Any], number: int, grid: Grid) -> Pieces:
    """All round one solid. Its `owners` are what lies beyond: a surface's number, or FLUID."""
    least, others = TOUCHING * min(grid.width, grid.height), [k for k in range(len(regions)) if k != number]
    region, hair = regions[number], float(hairs(regions[number]))
    for k in others:  # so that no piece passes the end of a contact
        region = shapely.snap(region, regions[k], least) if shapely.dwithin(region, regions[k], least) else region
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(region)))
    lines = [split_at_lines(shapely.get_coordinates(ring), grid) for ring in rings]
    start, end = np.vstack([each[:-1] for each in lines]), np.vstack([each[1:] for each in lines])
    start, end = (each[np.hypot(*(end - start).T) > least] for each in (start, end))
    middles, lengths = (start + end) / 2, np.hypot(*(end - start).T)
    normals = (end - start)[:, ::-1] * [-1, 1] / lengths[:, None]

    beyond = np.full(len(middles), FLUID)
    for k in others:
        beyond[shapely.contains_xy(regions[k], *(middles - hair * normals).T)] = WALLS + k
    for side in SIDES:
        place = (grid.width, grid.height)[side.axis] * side.is_far
        beyond[np.abs(middles[:, side.axis] - place) < 4 * least] = side.number
    return Pieces(middles, normals, lengths, beyond, grid.cells_at(middles + 4 * least * normals))


def _medium(outline: Pieces, grid: Grid, is_round: bool) -> Medium:
    """By the divergence theorem: a piece that faces along an axis opens the region in all that lies beyond it."""
    vectors, sizes = outline.lengths[:, None] * outline.normals, grid.cell_sizes

    def opened(values: Floats, axis: int) -> Floats:
        """At the far face of each cell."""
        in_cells = np.bincount(outline.cells, values, grid.cells).reshape(grid.ny, grid.nx)
        return np.cumsum(in_cells, axis=1 - axis, dtype=float).ravel()

    areas = vectors[:, 0] * (outline.points[:, 1] if is_round else 1)
    from_near_face = outline.points[:, 0] - grid.x_nodes[outline.cells % grid.nx]
    volumes = opened(areas, 0) * sizes[:, 0] - np.bincount(outline.cells, areas * from_near_face, grid.cells)
    volumes /= sizes.prod(axis=1) * (grid.cell_points[:, 1] if is_round else 1)
    volumes = np.where(volumes > _SLIVER, np.minimum(volumes, 1), 0)

    lengths, moments = np.zeros((2, grid.faces))
    for side in SIDES:
        along, faces = outline.points[:, side.along], grid.cell_faces[side.number]
        if side.is_far:
            lengths[faces], moments[faces] = (opened(vectors[:, side.axis] * by, side.axis) for by in (1, along))
        on_wall = outline.owners == side.number
        np.add.at(lengths, faces[outline.cells[on_wall]], outline.lengths[on_wall])
        np.add.at(moments, faces[outline.cells[on_wall]], (outline.lengths * along)[on_wall])
    for near, far in grid.twin_faces:
        lengths[near] = lengths[far] = np.minimum(lengths[near], lengths[far])
        moments[near] = moments[far] = np.minimum(moments[near], moments[far])
    is_open = (lengths > _SLIVER * grid.face_lengths) & (np.append(volumes, 1)[grid.face_cells] > 0).all(axis=0)
    middles = grid.face_points.copy()
    middles[is_open, 1 - grid.face_axes[is_open]] = moments[is_open] / lengths[is_open]
    return Medium(volumes, is_open * lengths / grid.face_lengths, middles, joined([solid_part(grid, outline, volumes)]))


def _dry_segments(outline: Pieces, grid: Grid, volumes: Floats) -> Segments:
    """Those that meet a wall or another solid. A seam bounds nothing."""
    seams = [side.number for side in SIDES if grid.periodic[side.axis]]
    kept = outline.only(~np.isin(outline.owners, [FLUID, *seams]))
    if not len(kept.owners):
        return joined([solid_part(grid, outline, volumes)]).only(np.zeros(0, dtype=np.int64))
    segments = joined([solid_part(grid, replace(kept, owners=kept.owners - WALLS), volumes)])
    faces = grid.cell_faces[np.minimum(segments.surfaces, WALLS - 1), segments.cells]
    return replace(segments, faces=np.where(segments.surfaces < WALLS, faces, -1))


def _turned(segments: Segments, beyond: Ints | int, grid: Grid, volumes: Floats) -> Segments:
    """As the medium on their other side has them, which has these `volumes`."""
    behind = segments.points - 4 * TOUCHING * min(grid.width, grid.height) * segments.normals
    cells = grid.cells_at(np.where(grid.periodic, behind % [grid.width, grid.height], behind))
    if (unseen := volumes[cells] == 0).any():
        seen = np.flatnonzero(volumes)
        cells[unseen] = seen[KDTree(grid.cell_points[seen]).query(behind[unseen])[1]]
    surfaces = np.zeros(len(cells), dtype=np.int64) + beyond
    return replace(segments, surfaces=surfaces, cells=cells, vectors=-segments.vectors, discs=-segments.discs)
