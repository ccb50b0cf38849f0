"""The spec's expressions over the fluid, as terms ask for them. A zone's are added to the flow's own."""

import numpy as np

from rocflow.solver.arrays import Ints
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import Expression
from rocflow.solver.flow.sides import AXES
from rocflow.solver.flow.volumes import expressions, zone_of
from rocflow.solver.mac2d.given import Given, around_faces, over_cells
from rocflow.solver.mac2d.layout.boundary import Boundary


def is_given(flow: Flow, key: str) -> bool:
    return any(expressions(flow, key))


def pushing_zones(flow: Flow) -> list[str]:
    """The places of those that resist the fluid, or give it a force."""
    keys = ("resistance", "inertial_resistance", "force.x", "force.y")
    return sorted({zone for key in keys for place, _ in expressions(flow, key) if (zone := zone_of(flow, place))})


def in_cells(boundary: Boundary, place: str, expression: Expression, part: str = "") -> Given:
    """In those with fluid that the expression at this place acts on."""
    grid, zone = boundary.grid, zone_of(boundary.flow, place)
    cells = np.flatnonzero(boundary.cuts.volumes * (boundary.domain.zone_shares[zone].cells if zone else 1))
    return Given(place, expression, grid.cell_points[cells], cells, over_cells(grid, cells), part)


def _faces_of(boundary: Boundary, place: str) -> Ints:
    zone = zone_of(boundary.flow, place)
    return np.flatnonzero(boundary.active * (boundary.domain.zone_shares[zone].faces.sum(axis=0) if zone else 1))


def vector_on_faces(boundary: Boundary, key: str, *, drives: bool = True) -> list[Given]:
    """Each component, on the faces that have its momentum equation."""
    grid, wanted = boundary.grid, []
    for axis, name in enumerate(AXES):
        for place, expression in expressions(boundary.flow, f"{key}.{name}"):
            faces = _faces_of(boundary, place)
            faces = faces[grid.face_axes[faces] == axis]
            wanted.append(
                Given(place, expression, grid.input_points[faces], faces, around_faces(grid, faces), drives=drives)
            )
    return wanted


def coefficient_on_faces(boundary: Boundary, key: str) -> list[Given]:
    """One that cannot be negative, on every face with a momentum equation."""
    wanted = []
    for place, expression in expressions(boundary.flow, key):
        faces = _faces_of(boundary, place)
        points, reaches = boundary.grid.input_points[faces], around_faces(boundary.grid, faces)
        wanted.append(Given(place, expression, points, faces, reaches, drives=False, is_signed=False))
    return wanted
