"""The curved mesh of a planar flow that `finite_elements.py` solves on, with its corners refined."""

import math
from dataclasses import dataclass
from typing import Any

import ngsolve as ng
import numpy as np
from netgen import occ

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.shapes import Shaped
from rocflow.solver.flow.sides import SIDE_NAMES
from rocflow.solver.flow.surfaces import Solid

_LENS = 2e-4  # half the thickness that stands for a plate, over its length


@dataclass(frozen=True)
class Elements:
    """Sizes are shares of the box's shorter side."""

    order: int = 4  # of the velocity
    largest: float = 0.12
    on_solids: float = 0.03
    on_walls: float | None = None
    at_corners: float = 3e-4
    grading: float = 0.5
    tolerance: float = 1e-9
    marks: tuple[tuple[float, float], ...] = ()  # points of the surfaces that are meshed as corners are


def _figure(solid: Shaped) -> Any:
    if solid.center:
        a, b = solid.radii or (solid.radius, solid.radius)
        if a == b:
            return occ.WorkPlane().Circle(*solid.center, a).Face()
        plane = occ.WorkPlane().MoveTo(*solid.center).Rotate(90 * (b > a) + (solid.rotate or 0))
        return plane.Ellipse(max(a, b), min(a, b)).Face()
    points = _corners(solid)
    plane = occ.WorkPlane().MoveTo(*points[0])
    for point in points[1:]:
        plane = plane.LineTo(*point)
    return plane.Close().Face()


def _corners(solid: Shaped) -> Floats:
    """Anticlockwise."""
    turn = np.exp(1j * np.radians(solid.rotate or 0))
    if solid.x and solid.y:
        ring = np.array([complex(solid.x[i], solid.y[j]) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))])
        ring = ring.mean() + (ring - ring.mean()) * turn
    else:
        ring = (np.array(solid.points) * (solid.scale or 1)) @ [1, 1j] * turn + complex(*solid.shift or (0, 0))
    if solid.shape == "plate":  # a straight one, as a lens
        ring = ring[0] + (ring[1] - ring[0]) * np.array([0, 0.5 - 1j * _LENS, 1, 0.5 + 1j * _LENS])
    points = np.column_stack([ring.real, ring.imag]).round(12)
    return points if _crosses(points).sum() > 0 else points[::-1]


def _crosses(ring: Floats) -> Floats:
    return ring[:, 0] * np.roll(ring[:, 1], -1) - ring[:, 1] * np.roll(ring[:, 0], -1)


def centre_of(solid: Solid) -> Floats:
    if solid.center:
        return np.array(solid.center)
    ring = _corners(solid)
    return _crosses(ring) @ (ring + np.roll(ring, -1, axis=0)) / (3 * _crosses(ring).sum())


def meshed_solids(flow: Flow) -> list[str]:
    return [name for name, solid in flow.solids.items() if solid.conducts or solid.permeable]


def mesh_of(flow: Flow, elements: Elements) -> Any:
    side, fluid = min(flow.size), occ.WorkPlane().Rectangle(*flow.size).Face()
    for name, edge in zip(("bottom", "right", "top", "left"), fluid.edges, strict=True):
        edge.name = name
    conductors = []
    for name, solid in flow.solids.items():
        figure = _figure(solid)
        figure.edges.name, figure.edges.maxh = name, elements.on_solids * side
        fluid = fluid * figure if solid.outside else fluid - figure
        figure.faces.name = name
        conductors += [figure] * (name in meshed_solids(flow))
    fluid.faces.name = "fluid"
    if conductors:  # each must stand free
        fluid = occ.Glue([fluid, *conductors])
    if flow.zones:
        fluid = _with_zones(fluid, flow, elements.on_solids * side)
    if elements.marks:
        fluid = occ.Glue([fluid, *(occ.Vertex(occ.Pnt(*mark, 0)) for mark in elements.marks)])
    leaving: dict[tuple[float, ...], list[complex]] = {}
    for edge in fluid.edges:
        for end, sign in zip(edge.parameter_interval, (1, -1), strict=True):
            point, tangent = edge.Value(end), edge.Tangent(end)
            leaving.setdefault(_key(point), []).append(sign * complex(tangent.x, tangent.y))
        middle = edge.Value(sum(edge.parameter_interval) / 2)  # a solid's edge may lie along a wall
        for name, gap in zip(SIDE_NAMES, np.subtract([middle.x] * 2 + [middle.y] * 2, _wall_places(flow)), strict=True):
            edge.name = name if abs(gap) < 1e-9 else edge.name
        if elements.on_walls and edge.name in SIDE_NAMES:
            edge.maxh = elements.on_walls * side
    for vertex in fluid.vertices:
        first, second, *_ = leaving[_key(vertex.p)]
        is_marked = any(math.dist(mark, _key(vertex.p)) < 1e-5 for mark in elements.marks)
        if (is_marked or abs(np.angle(-first / second)) > 0.5) and elements.at_corners:
            vertex.maxh = elements.at_corners * side
    _join_seams(fluid, flow)
    mesh = ng.Mesh(occ.OCCGeometry(fluid, dim=2).GenerateMesh(maxh=elements.largest * side, grading=elements.grading))
    mesh.Curve(elements.order)
    return mesh


def _join_seams(fluid: Any, flow: Flow) -> None:
    """No solid may cross one."""
    for axis in np.flatnonzero(flow.periodic):
        near, far = (next(edge for edge in fluid.edges if edge.name == name) for name in SIDE_NAMES[2 * axis :][:2])
        shift = occ.gp_Trsf.Translation(occ.Vec(*np.eye(3)[axis] * flow.size[axis]))
        near.Identify(far, near.name, occ.IdentificationType.PERIODIC, shift)


def _with_zones(fluid: Any, flow: Flow, size: float) -> Any:
    """Split into a face for each zone, and the rest. The zones must not overlap."""
    parts = []
    for name, zone in flow.zones.items():
        figure = _figure(zone)
        figure.edges.name, figure.edges.maxh = "between", size
        inside, fluid = (fluid - figure, fluid * figure) if zone.outside else (fluid * figure, fluid - figure)
        inside.faces.name = name
        parts.append(inside)
    fluid.faces.name = "in no zone"
    return occ.Glue([fluid, *parts])


def _key(point: Any) -> tuple[float, ...]:
    return round(point.x, 6), round(point.y, 6)


def _wall_places(flow: Flow) -> list[float]:
    return [0, flow.size[0], 0, flow.size[1]]
