"""The stations of the fluid and of a zone: one in each cell, and others of no area along the edge, for extremes."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.equations.linear import Linear
from rocflow.solver.flow.scalars import solids_passed_by
from rocflow.solver.grid.grid import Grid, padded
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.outputs.fields.lattices import Lattices
from rocflow.solver.mac2d.outputs.places.edges import Chords, in_the_box, read_across
from rocflow.solver.mac2d.outputs.places.lattices import ChannelLattices
from rocflow.solver.mac2d.outputs.places.rows import StationRows
from rocflow.solver.mac2d.outputs.places.stations import GAUSS, Stations, in_a_row, joined
from rocflow.solver.mac2d.outputs.places.surfaces import Outline
from rocflow.solver.mac2d.stencils.interpolation import bilinear
from rocflow.solver.mac2d.terms.volume import pushing_zones
from rocflow.solver.post.places.channels import FITTED_P, SHEAR, TWISTING, WINDING, P, scalar_in
from rocflow.solver.shapes.distance import TOUCHING
from rocflow.solver.shapes.shapes import Shape

_WHOLE = 1 - 1e-7  # of a cell
_ACROSS = ((np.arange(4)[:, None] + GAUSS) / 4).ravel()  # by quarters, as a magnitude may have a cusp in a thin zone
_PRESSURES, _SHEARS = (P, FITTED_P), (SHEAR, TWISTING, WINDING)


class _Parts(NamedTuple):
    """The stations that have an area."""

    cells: Ints  # −1 for one that stands for no one cell
    points: Floats
    areas: Floats


class _Border(NamedTuple):
    """Those that have none."""

    points: Floats
    neighbours: Ints
    may_peak: np.ndarray


def fluid_stations(layout: Layout) -> Stations:
    outlines = [Outline(layout, surface) for surface in range(len(layout.flow.surface_names))]

    def on_edge(channel: str) -> list[Linear]:
        return [each.linear(channel) for each in outlines]

    region = None if layout.cuts.regions is None else layout.cuts.regions.fluid
    edge = _Border(
        np.vstack([each.points for each in outlines]),
        joined([each.neighbours for each in outlines]),
        np.concatenate([each.may_peak for each in outlines]),
    )
    return _stations(layout, _cells_within(region, layout.grid), edge, layout.shared(ChannelLattices).at, on_edge)


def zone_stations(layout: Layout, name: str) -> Stations:
    import shapely  # slow to import

    from rocflow.solver.mac2d.cells.outline import polygon_of

    grid, zone = layout.grid, next(each for each in layout.domain.zones if each.name == name)
    fluid = shapely.box(0, 0, grid.width, grid.height) if layout.cuts.regions is None else layout.cuts.regions.fluid
    region = (shapely.difference if zone.outside else shapely.intersection)(fluid, polygon_of(zone))
    parts, edge = _cells_within(region, grid), _border_of(region, grid)
    pushes = zone.place in pushing_zones(layout.flow)

    def at(channel: str, points: Floats) -> Linear:
        on_lattice = partial(layout.shared(ChannelLattices).at, channel)
        if pushes and channel in (*_PRESSURES, *_SHEARS):
            return read_across(on_lattice, points, zone, layout.domain, kinks=channel in _PRESSURES)
        return on_lattice(points)

    parts = _split_where_thin(parts, zone, grid) if pushes else parts
    return _stations(layout, parts, edge, at, lambda channel: [at(channel, edge.points)])


def _split_where_thin(parts: _Parts, zone: Shape, grid: Grid) -> _Parts:
    """There a part becomes several points across the zone, since the pressure differs so much between its edges."""
    chords = Chords.through(parts.points, zone, grid)
    thin = chords.is_thin
    points = np.vstack([in_the_box(chords.points_at(share)[thin], grid) for share in _ACROSS])
    return _Parts(
        np.append(parts.cells[~thin], np.full(len(points), -1)),
        np.vstack([parts.points[~thin], points]),
        np.append(parts.areas[~thin], np.tile(parts.areas[thin] / len(_ACROSS), len(_ACROSS))),
    )


def inside_stations(layout: Layout, name: str) -> Stations:
    """Of a solid that scalars spread through. They are its only channels."""
    flow, lattices = layout.flow, layout.shared(Lattices).in_solids
    indices = {each: solids.index(name) for each in lattices if name in (solids := solids_passed_by(flow, each))}
    scalar, index = next(iter(indices.items()))
    region = layout.domain.each_conductor(scalar)[index].region
    edge = _border_of(region, layout.grid)

    def at(channel: str, points: Floats) -> Linear:
        scalar = str(scalar_in(channel))
        values = lattices[scalar][indices[scalar]]
        return values.mapped(bilinear(*layout.grid.walled_centres, points, np.ones(len(values), dtype=bool)))

    return _stations(layout, _cells_within(region, layout.grid), edge, at, lambda channel: [at(channel, edge.points)])


def _stations(
    layout: Layout,
    parts: _Parts,
    edge: _Border,
    at: Callable[[str, Floats], Linear],
    on_edge: Callable[[str], list[Linear]],
) -> Stations:
    """A cut cell is no place for an extreme, because its values are extrapolated, and the edge is beside it."""
    grid, cells = layout.grid, parts.cells
    is_whole = (cells >= 0) & (parts.areas > _WHOLE * grid.cell_sizes[cells].prod(axis=1))
    numbers = np.full(grid.cells, -1)
    numbers[cells[is_whole]] = np.flatnonzero(is_whole)
    chart = padded(numbers.reshape(grid.ny, grid.nx), 1, grid.periodic)
    beside = [chart[1:-1, :-2], chart[1:-1, 2:], chart[:-2, 1:-1], chart[2:, 1:-1]]

    def rows_for(channel: str) -> StationRows:
        inside = at(channel, parts.points)
        return StationRows.of(inside.algebra.stack([inside, *on_edge(channel)]))

    return Stations(
        np.vstack([parts.points, edge.points]),
        np.append(parts.areas, np.zeros(len(edge.points))),
        joined([np.column_stack([each.ravel()[cells] for each in beside]), edge.neighbours]),
        rows_for,
        layout.motion,
        may_peak=np.append(is_whole, edge.may_peak),
        is_round=layout.flow.is_round,
    )


def _cells_within(region: Any, grid: Grid) -> _Parts:
    """What a region has of each cell, at its centroid. None stands for the whole box."""
    areas, centroids = grid.cell_sizes.prod(axis=1), grid.cell_points.copy()
    if region is None:
        return _Parts(np.arange(grid.cells), centroids, areas)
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
    cells = np.flatnonzero(areas)
    return _Parts(cells, centroids[cells], areas[cells])


def _border_of(region: Any, grid: Grid) -> _Border:
    rings = _rings(region, grid)
    points = np.vstack([np.zeros((0, 2)), *rings])
    return _Border(points, joined([in_a_row(len(each), closed=True) for each in rings]), np.ones(len(points), bool))


def _rings(region: Any, grid: Grid) -> list[Floats]:
    """The closed lines round a region, with a point wherever they cross a line of the grid."""
    import shapely

    from rocflow.solver.mac2d.cells.outline import split_at_lines

    rings = shapely.get_rings(shapely.get_parts(region))
    split = [split_at_lines(shapely.get_coordinates(ring), grid) for ring in rings]
    least = TOUCHING * min(grid.width, grid.height)
    return [each[1:][np.hypot(*np.diff(each, axis=0).T) > least] for each in split]
