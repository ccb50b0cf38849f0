"""The true outline of the fluid, and its pieces in each cell."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.grid.grid import Grid
from rocflow.solver.mac2d.cells.contact import hairs
from rocflow.solver.shapes.distance import TOUCHING, Bodies, nearest
from rocflow.solver.shapes.errors import GeometryError
from rocflow.solver.shapes.mending import crossing
from rocflow.solver.shapes.shapes import Shape
from rocflow.solver.shapes.unions import precision_for

_MARGIN = 0.01  # of a period


@dataclass(frozen=True)
class Regions:
    """Shapely geometries. The fluid lies within the box, and the others reach a little beyond its seams."""

    fluid: Any
    past_seams: Any  # the fluid again
    solids: list[Any]
    parts: np.ndarray  # the box may cut a solid into several, as it does the two banks of a pipe
    owners: Ints  # for each part: its solid
    clusters: Ints  # for each part: those that touch, directly or not, have the same number
    grounded: Ints  # the clusters that touch a wall

    def clusters_at(self, points: Floats, owners: Ints) -> Ints:
        """Of points in or beside these solids."""
        found = self.clusters[np.searchsorted(self.owners, owners)]
        for solid in range(len(self.solids)):
            parts, clusters = self.parts[self.owners == solid], self.clusters[self.owners == solid]
            if np.ptp(clusters):
                found[owners == solid] = clusters[_nearest_parts(parts, points[owners == solid])]
        return np.asarray(found)


def _nearest_parts(parts: Any, points: Floats) -> Ints:
    """Of several that are as near, the first."""
    tree, spots, found = shapely.STRtree(parts), shapely.points(points), np.full(len(points), len(parts))
    within, holders = tree.query(spots)
    holds = shapely.intersects_xy(parts[holders], *points[within].T)
    np.minimum.at(found, within[holds], holders[holds])
    beside = np.flatnonzero(found == len(parts))
    which, closest = tree.query_nearest(spots[beside])
    np.minimum.at(found, beside[which], closest)
    return found


def _clusters(parts: Any, reach: Floats) -> Ints:
    """For each part, the first of those that it touches, directly or not."""
    own, other = shapely.STRtree(parts).query(parts, "dwithin", reach)
    touch = (own < other) & shapely.dwithin(parts[own], parts[other], reach[other])
    links = sparse.coo_array((np.ones(touch.sum()), (own[touch], other[touch])), (len(parts),) * 2)
    labels = connected_components(links, directed=False)[1]
    return np.asarray(np.unique(labels, return_index=True)[1][labels])


def _area_of(shape: Shape) -> Any:
    if not shape.ring_ends:
        return shapely.Polygon(shape.vertices)
    rings = [piece.vertices for piece in shape.pieces]
    outer = [k for k, piece in enumerate(shape.pieces) if piece.outside == shape.outside]  # each before its holes
    return shapely.MultiPolygon([(rings[k], rings[k + 1 : end]) for k, end in pairwise([*outer, len(rings)])])


def polygon_of(shape: Shape) -> Any:
    polygon = _area_of(shape)
    if shape.ring_ends:  # rings that touch may cross by round-off
        polygon = shapely.make_valid(polygon, method="structure", keep_collapsed=False)
    elif not polygon.is_valid:
        near = ", ".join(f"{each:.4g}" for each in crossing(polygon))
        raise GeometryError(
            f"flow.{shape.place} crosses itself near ({near}); list its points in order round its outline."
        )
    if not any(shape.periods):
        return polygon
    precision = precision_for(min(each for each in shape.periods if each))
    return shapely.union_all([_area_of(each) for each, _ in shape.images(_MARGIN)], grid_size=precision)


def regions(shapes: list[Shape], width: float, height: float, where: str, *, by_a_hair: bool) -> Regions:
    """Solids touch each other and the walls if they do so exactly, or `by_a_hair` if they all but do."""
    margins, precision, solids = _MARGIN * np.array(shapes[0].periods), precision_for(min(width, height)), []
    box, far = shapely.box(*-margins, *(margins + np.array([width, height]))), 1e3 * margins
    walls = shapely.box(*-far, *(far + np.array([width, height]))).exterior
    for shape in shapes:
        polygon = polygon_of(shape)
        solid = (shapely.difference if shape.outside else shapely.intersection)(box, polygon, grid_size=precision)
        if not solid.area > 0:
            if not shape.outside and box.intersection(polygon).area > 0:
                raise too_thin(shape.name, where)
            raise GeometryError(
                f"flow.solids.{shape.name} lies outside the box{where}; move it within 0 to {width:g} in x and "
                f"0 to {height:g} in y, or enlarge flow.size."
            )
        solids.append(shapely.MultiPolygon([part for part in shapely.get_parts(solid) if part.area > 0]))
    fluid = shapely.difference(box, shapely.union_all(solids, grid_size=precision), grid_size=precision)
    if not fluid.area > 0:
        names = ", ".join(shape.name for shape in shapes)
        raise GeometryError(f"flow.solids leaves no fluid{where}; shrink {names}, or check 'outside'.")
    parts, owners = shapely.get_parts(solids, return_index=True)
    shapely.prepare(parts)
    reach = np.maximum(hairs(parts) if by_a_hair else np.zeros(len(parts)), TOUCHING * min(width, height))
    clusters = _clusters(parts, reach)
    at_wall = shapely.dwithin(parts, walls, reach)
    within = shapely.intersection(fluid, shapely.box(0, 0, width, height)) if margins.any() else fluid
    return Regions(within, fluid, solids, parts, owners, clusters, np.unique(clusters[at_wall]))


def too_thin(name: str, where: str) -> GeometryError:
    return GeometryError(
        f"flow.solids.{name} is thinner than the grid can hold{where}; thicken it, or raise flow.grid or flow.stretch."
    )


@dataclass(frozen=True)
class Pieces:
    """Straight pieces of the solids' wetted outline, none of which crosses a line of the grid."""

    points: Floats  # (pieces, 2), their middles
    normals: Floats  # into the fluid
    lengths: Floats
    owners: Ints
    cells: Ints  # on the fluid's side

    def only(self, chosen: np.ndarray) -> "Pieces":
        return Pieces(*(each[chosen] for each in vars(self).values()))


def pieces(fluid: Any, grid: Grid, bodies: Bodies) -> Pieces:
    size = np.array([grid.width, grid.height])
    starts, ends = [], []
    for polygon in shapely.get_parts(fluid):
        for k, ring in enumerate(shapely.get_rings(polygon)):
            points = shapely.get_coordinates(ring)[:: 1 if ring.is_ccw == (k == 0) else -1]  # fluid on the left
            points = split_at_lines(points, grid)
            starts.append(points[:-1])
            ends.append(points[1:])
    start, end = np.vstack(starts), np.vstack(ends)
    middles, lengths = (start + end) / 2, np.hypot(*(end - start).T)
    normals = (end - start)[:, ::-1] * [-1, 1] / np.maximum(lengths, 1e-300)[:, None]
    beside = middles + 4 * TOUCHING * size.min() * normals
    is_inside = np.where(
        grid.periodic, (beside > 0) & (beside < size), (middles > TOUCHING * size) & (middles < (1 - TOUCHING) * size)
    )
    kept = (lengths > TOUCHING * size.min()) & is_inside.all(axis=1)
    return Pieces(
        middles[kept], normals[kept], lengths[kept], nearest(beside[kept], bodies)[2], grid.cells_at(beside[kept])
    )


def split_at_lines(ring: Floats, grid: Grid) -> Floats:
    """The same closed line, with a point wherever it crosses a line of the grid."""
    places = [np.arange(len(ring), dtype=float)]
    for coordinates, lines in zip(ring.T, (grid.x_nodes, grid.y_nodes), strict=True):
        first = np.searchsorted(lines, np.minimum(coordinates[:-1], coordinates[1:]), "right")
        counts = np.maximum(np.searchsorted(lines, np.maximum(coordinates[:-1], coordinates[1:])) - first, 0)
        edges = np.repeat(np.arange(len(counts)), counts)
        crossed = lines[first[edges] + np.arange(len(edges)) - (np.cumsum(counts) - counts)[edges]]
        places.append(edges + (crossed - coordinates[edges]) / (coordinates[edges + 1] - coordinates[edges]))
    along = np.unique(np.concatenate(places))
    return np.column_stack([np.interp(along, places[0], coordinates) for coordinates in ring.T])
