"""The table of fields: where each lives on the grid, where its equation is, and which error it counts toward."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.fields import PRESSURE_GROUP, TEMPERATURE_GROUP, VELOCITY_GROUP
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.scalars import Material, Scalar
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


def exchanging_segments(boundary: Boundary, name: str) -> Ints:
    """Those on which a scalar's value is an unknown."""
    scalar = boundary.transported[name]
    exchanges = np.array([*map(scalar.finds_value_on, scalar.conditions)])
    return np.flatnonzero(exchanges[boundary.cuts.segments.surfaces])


def exchanging_surfaces(name: str, boundary: Boundary) -> Sites:
    segments, chosen = boundary.cuts.segments, exchanging_segments(boundary, name)
    return Sites(segments.points[chosen], segments.cells[chosen], np.ones(len(chosen), bool), np.zeros(len(chosen)))


def conducting_cells(name: str, boundary: Boundary) -> Sites:
    """Those of each of a scalar's solids in turn."""
    import shapely  # slow to import

    parts = []
    for each, material in zip(boundary.domain.each_conductor(name), boundary.transported[name].materials, strict=True):
        cells = np.flatnonzero(each.medium.volumes)
        points = boundary.grid.cell_points[cells]
        mass = each.medium.volumes[cells] * fixed_capacity(material)
        parts.append((points, cells, cells >= 0, mass, shapely.contains_xy(each.region, *points.T)))
    return Sites(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def fixed_capacity(material: Material) -> float:
    """Or 1 if it is a parameter's, by which the equation is then divided."""
    return 1.0 if material.capacity.tree.names else float(material.capacity.evaluate({}))


def interfaces(name: str, boundary: Boundary) -> Sites:
    segments = boundary.domain.conductors(name).interfaces
    everywhere = np.ones(len(segments.cells), dtype=bool)
    return Sites(segments.points, segments.cells, everywhere, np.zeros(len(everywhere)), everywhere)


@dataclass(frozen=True)
class Field:
    name: str
    sites: Callable[[Boundary], Sites]  # of its values, and of its equation's rows
    group: str
    diffusion: str | None  # of DIFFUSIONS. A species has its own among the inputs


class ScalarFields(NamedTuple):
    """The parts of T, or of a species."""

    fluid: Field
    surface: Field  # with its value there as an unknown, every output stays linear in the state
    solid: Field
    interface: Field


@cache
def parts_of(name: str) -> ScalarFields:
    group, diffusion = (TEMPERATURE_GROUP, "diffusivity") if name == "T" else (name, None)
    others = (exchanging_surfaces, conducting_cells, interfaces)
    fluid = Field(name, cells, group, diffusion)
    return ScalarFields(fluid, *(replace(fluid, sites=partial(each, name)) for each in others))


# The state holds the velocity as ψ on the nodes, and p beside it. Every field after it is a scalar.
VELOCITY = Field("velocity", faces, VELOCITY_GROUP, "viscosity")
TEMPERATURE = parts_of("T").fluid
SWIRL = Field("w", rings, VELOCITY_GROUP, "viscosity")
# The force that gives a seam its flow rate, times the reference period. Like p, it is no unknown of Newton's method.
PUMP = Field("p", seams, PRESSURE_GROUP, "viscosity")


def fields_in(flow: Flow, scalars: Mapping[str, Scalar]) -> list[Field]:
    """In the order that stored models count on."""
    heat = _parts_in(scalars["T"]) if flow.heat else []
    species = [part for name in flow.species for part in _parts_in(scalars[name])]
    return [VELOCITY, *heat, *[SWIRL] * flow.has_swirl, *[PUMP] * bool(rated_sides(flow)), *species]


def _parts_in(scalar: Scalar) -> list[Field]:
    parts, is_exchanged = parts_of(scalar.name), any(map(scalar.finds_value_on, scalar.conditions))
    return [parts.fluid, *[parts.surface] * is_exchanged, *[parts.solid, parts.interface] * bool(scalar.materials)]


def cell_fields(fields: Iterable[Field]) -> list[Field]:
    """Those with a value in every cell. The other parts of a scalar have its name."""
    return [each for each in fields if each.sites in (cells, rings)]


def strains_of(flow: Flow) -> tuple[str, ...]:
    """The attributes of `Centres` whose squares sum to that of the shear rate."""
    return ("stretching", "shearing", *("hoop",) * flow.is_round, *("twisting", "winding") * flow.has_swirl)
