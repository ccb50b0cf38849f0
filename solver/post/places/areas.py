"""The stations of the fluid and of a zone: one in each cell, and others of no area along the edge, for extremes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.geometry.distance import TOUCHING
from rocflow.solver.geometry.grid import Grid
from rocflow.solver.mac.layout.layout import Layout
from rocflow.solver.mac.scheme.interpolation import bilinear
from rocflow.solver.mac.scheme.linear import Linear
from rocflow.solver.post.fields.lattices import Lattices
from rocflow.solver.post.places.lattices import ChannelLattices
from rocflow.solver.post.places.rows import Gauge
from rocflow.solver.post.places.stations import Stations, in_a_row, joined
from rocflow.solver.post.places.surfaces import Outline

_WHOLE = 1 - 1e-7  # of a cell


def fluid_stations(layout: Layout) -> Stations:
    outlines = [Outline(layout, surface) for surface in range(len(layout.flow.surface_names))]

    def on_edge(channel: str) -> list[Linear]:
        return [each.linear(channel) for each in outlines]

    region = None if layout.cuts.regions is None else layout.cuts.regions.fluid
    edge = np.vstack([each.points for each in outlines])
    return _stations(layout, region, edge, joined([each.neighbours for each in outlines]), on_edge)


def zone_stations(layout: Layout, name: str) -> Stations:
    import shapely  # slow to import

    from rocflow.solver.geometry.outline import polygon_of

    grid, zone = layout.grid, next(each for each in layout.domain.zones if each.name == name)
    fluid = shapely.box(0, 0, grid.width, grid.height) if layout.cuts.regions is None else layout.cuts.regions.fluid
    region = (shapely.difference if zone.outside else shapely.intersection)(fluid, polygon_of(zone))
    rings = _rings(region, grid)
    edge = np.vstack([np.zeros((0, 2)), *rings])

    def on_edge(channel: str) -> list[Linear]:
        return [layout.shared(ChannelLattices).at(channel, edge)]

    return _stations(layout, region, edge, joined([in_a_row(len(each), closed=True) for each in rings]), on_edge)


def inside_stations(layout: Layout, name: str) -> Stations:
    """Of a solid that conducts. Its one channel is T."""
    index = layout.flow.conductors.index(name)
    region, values = layout.domain.each_conductor[index].region, layout.shared(Lattices).in_solids[index]
    rings = _rings(region, layout.grid)

    def at(_: str, points: Floats) -> Linear:
        return values.mapped(bilinear(*layout.grid.walled_centres, points, np.ones(len(values), dtype=bool)))

    edge, neighbours = np.vstack(rings), joined([in_a_row(len(each), closed=True) for each in rings])
    return _stations(layout, region, edge, neighbours, lambda channel: [at(channel, edge)], at)


def _stations(
    layout: Layout,
    region: Any,
    edge: Floats,
    edge_neighbours: Ints,
    on_edge: Callable[[str], list[Linear]],
    at: Callable[[str, Floats], Linear] | None = None,
) -> Stations:
    """A cut cell is no place for an extreme, because its values are extrapolated, and the edge is beside it."""
    grid = layout.grid
    areas, centroids = _cells_within(region, grid)
    cells = np.flatnonzero(areas)
    is_whole = areas[cells] > _WHOLE * grid.cell_sizes[cells].prod(axis=1)
    numbers = np.full(grid.cells, -1)
    numbers[cells[is_whole]] = np.flatnonzero(is_whole)
    chart = np.pad(numbers.reshape(grid.ny, grid.nx), 1, constant_values=-1)
    beside = [chart[1:-1, :-2], chart[1:-1, 2:], chart[:-2, 1:-1], chart[2:, 1:-1]]

    def gauge_for(channel: str) -> Gauge:
        inside = (at or layout.shared(ChannelLattices).at)(channel, centroids[cells])
        return Gauge.of(inside.algebra.stack([inside, *on_edge(channel)]))

    return Stations(
        np.vstack([centroids[cells], edge]),
        np.append(areas[cells], np.zeros(len(edge))),
        joined([np.column_stack([each.ravel()[cells] for each in beside]), edge_neighbours]),
        gauge_for,
        layout.motion,
        may_peak=np.append(is_whole, np.ones(len(edge), dtype=bool)),
        is_round=layout.flow.is_round,
    )


def _cells_within(region: Any, grid: Grid) -> tuple[Floats, Floats]:
    """The area and the centroid of what a region has of each cell. None stands for the whole box."""
    areas, centroids = grid.cell_sizes.prod(axis=1), grid.cell_points.copy()
    if region is None:
        return areas, centroids
    import shapely

    shapely.prepare(region)
    middles = [(ring + np.roll(ring, 1, axis=0)) / 2 for ring in _rings(region, grid)]
    cut = np.unique(grid.cells_at(np.vstack([np.zeros((0, 2)), *middles])))
    areas *= shapely.contains_xy(region, *centroids.T)
    corners = np.hstack([centroids[cut] - grid.cell_sizes[cut] / 2, centroids[cut] + grid.cell_sizes[cut] / 2])
    parts = shapely.intersection(shapely.box(*corners.T), region)
    areas[cut] = shapely.area(parts)
    areas[areas < (1 - _WHOLE) * grid.cell_sizes.prod(axis=1)] = 0
    centroids[cut[areas[cut] > 0]] = shapely.get_coordinates(shapely.centroid(parts[areas[cut] > 0]))
    return areas, centroids


def _rings(region: Any, grid: Grid) -> list[Floats]:
    """The closed lines round a region, with a point wherever they cross a line of the grid."""
    import shapely

    from rocflow.solver.geometry.outline import split_at_lines

    rings = shapely.get_rings(shapely.get_parts(region))
    split = [split_at_lines(shapely.get_coordinates(ring), grid) for ring in rings]
    least = TOUCHING * min(grid.width, grid.height)
    return [each[1:][np.hypot(*np.diff(each, axis=0).T) > least] for each in split]
