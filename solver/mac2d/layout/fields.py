"""The table of fields: where each lives on the grid, where its equation is, and which error it counts toward."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.seams import rated_sides
from rocflow.solver.mac2d.layout.boundary import Boundary

DIFFUSIONS = ("viscosity", "diffusivity")  # as `Flow.diffusion` gives them


class Sites(NamedTuple):
    """Some places on the reference grid."""

    points: Floats
    cells: Ints  # the cell that each lies in or beside
    live: np.ndarray  # whether it has an equation of motion
    mass: Floats  # the factor of the time derivative there
    seen: np.ndarray | None = None  # whether an error there counts; by default, if its cell's centre is in the fluid


def faces(boundary: Boundary) -> Sites:
    grid = boundary.grid
    return Sites(grid.face_points, grid.face_cells.max(axis=0), boundary.active, boundary.active * 1.0)


def cells(boundary: Boundary) -> Sites:
    grid, volumes = boundary.grid, boundary.cuts.volumes
    return Sites(grid.cell_points, np.arange(grid.cells), volumes > 0, volumes)


def rings(boundary: Boundary) -> Sites:
    """The cells again, each with the inertia of a ring that turns as a whole."""
    return cells(boundary)._replace(
        mass=boundary.cuts.volumes * gyration(boundary.grid.cell_points, boundary.grid.cell_sizes[:, 1])
    )


def gyration(points: Floats, heights: Floats) -> Floats:
    """The mean of y² over rings of these heights, beside its value at their middles. It is 2 beside the axis."""
    return np.asarray(1 + (heights / (2 * points[:, 1])) ** 2)


def seams(boundary: Boundary) -> Sites:
    """One for each seam whose flow rate is fixed."""
    grid, count = boundary.grid, len(rated_sides(boundary.flow))
    cells = np.full(count, boundary.cuts.volumes.argmax())
    return Sites(grid.cell_points[cells], cells, np.zeros(count, dtype=bool), np.zeros(count))


def exchanging_segments(boundary: Boundary) -> Ints:
    """Those of the surfaces that have a `transfer`."""
    exchanges = np.array([surface.exchanges_heat for surface in boundary.flow.surfaces().values()])
    return np.flatnonzero(exchanges[boundary.cuts.segments.surfaces])


def exchanging_surfaces(boundary: Boundary) -> Sites:
    segments, chosen = boundary.cuts.segments, exchanging_segments(boundary)
    return Sites(segments.points[chosen], segments.cells[chosen], np.ones(len(chosen), bool), np.zeros(len(chosen)))


def conducting_cells(boundary: Boundary) -> Sites:
    """Those of each conductor in turn."""
    import shapely  # slow to import

    parts = []
    for each in boundary.domain.conductors.each:
        cells = np.flatnonzero(each.medium.volumes)
        points = boundary.grid.cell_points[cells]
        mass = each.medium.volumes[cells] * fixed_capacity(boundary.flow, each.name)
        parts.append((points, cells, cells >= 0, mass, shapely.contains_xy(each.region, *points.T)))
    return Sites(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def fixed_capacity(flow: Flow, solid: str) -> float:
    """Its heat capacity; or 1 if that is a parameter's, by which its equation is then divided."""
    capacity = parse(flow.solids[solid].heat_capacity or "1")
    return 1.0 if capacity.tree.names else float(capacity.evaluate({}))


def interfaces(boundary: Boundary) -> Sites:
    segments = boundary.domain.conductors.interfaces
    everywhere = np.ones(len(segments.cells), dtype=bool)
    return Sites(segments.points, segments.cells, everywhere, np.zeros(len(everywhere)), everywhere)


def _conducts(flow: Flow) -> bool:
    return bool(flow.conductors)


def _exchanges_heat(flow: Flow) -> bool:
    return any(surface.exchanges_heat for surface in flow.surfaces().values())


@dataclass(frozen=True)
class Field:
    name: str
    sites: Callable[[Boundary], Sites]  # of its values, and of its equation's rows
    group: str  # of GROUPS
    diffusion: str  # of DIFFUSIONS
    is_in: Callable[[Flow], bool]


# The state holds the velocity as ψ on the nodes, and p beside it. Every field after it is a scalar.
VELOCITY = Field("velocity", faces, "velocity", "viscosity", lambda _: True)
TEMPERATURE = Field("T", cells, "temperature", "diffusivity", lambda flow: flow.heat is not None)
# With T on the surface as an unknown, every output stays linear in the state, whatever the transfer.
SURFACE_TEMPERATURE = Field("T", exchanging_surfaces, "temperature", "diffusivity", _exchanges_heat)

SOLID_TEMPERATURE = Field("T", conducting_cells, "temperature", "diffusivity", _conducts)
INTERFACE_TEMPERATURE = Field("T", interfaces, "temperature", "diffusivity", _conducts)
SWIRL = Field("w", rings, "velocity", "viscosity", lambda flow: flow.has_swirl)
# The force that gives a seam its flow rate, times the reference period. Like p, it is no unknown of Newton's method.
PUMP = Field("p", seams, "pressure", "viscosity", lambda flow: bool(rated_sides(flow)))
FIELDS = (VELOCITY, TEMPERATURE, SURFACE_TEMPERATURE, SOLID_TEMPERATURE, INTERFACE_TEMPERATURE, SWIRL, PUMP)
IN_CELLS = (TEMPERATURE, SWIRL)


def strains_of(flow: Flow) -> tuple[str, ...]:
    """The attributes of `Centres` whose squares sum to that of the shear rate."""
    return ("stretching", "shearing", *("hoop",) * flow.is_round, *("twisting", "winding") * flow.has_swirl)
