"""A flow's tetrahedra. Each face has the name of its wall or solid, and each volume that of its zone or conductor."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import ngsolve as ng
import numpy as np
from netgen import meshing, occ

from benchmarks.random_flows.parts import Table

WALL_NAMES = ("left", "right", "bottom", "top", "back", "front")
COVERED = "_covered"  # ends the name of the part of a wall that a conductor covers
_AXES = "xyz"


@dataclass(frozen=True)
class Sizes:
    """Shares of the box's height."""

    largest: float = 0.15
    on_solids: float = 0.055
    on_edges: float = 0.02  # that jut into the fluid
    grading: float = 0.7

    def finer(self, factor: float) -> "Sizes":
        return Sizes(self.largest / factor, self.on_solids / factor, self.on_edges / factor, self.grading)


def conductors_of(flow: Table) -> dict[str, Table]:
    return {name: solid for name, solid in flow.get("solids", {}).items() if "conductivity" in solid}


def _drawn_out(solid: Table, size: list[float]) -> Any:
    along = _AXES.index(solid.get("along", "z"))
    start, stop = solid.get("span", (0, size[along]))

    def placed(first: float, second: float, height: float = start) -> tuple[float, ...]:
        return tuple(np.insert([float(first), float(second)], along, height))

    normal = placed(0, 0, 1)
    if solid["shape"] == "polygon":
        corners = [occ.Pnt(*placed(*point)) for point in solid["points"]]
        face = occ.Face(occ.Wire([occ.Segment(a, b) for a, b in zip(corners, corners[1:] + corners[:1], strict=True)]))
    else:
        a, b = solid.get("radii") or [solid["radius"]] * 2
        turn = np.radians(solid.get("rotate", 0) + 90 * (b > a))
        axes = occ.Axes(placed(*solid["center"]), n=normal, h=placed(np.cos(turn), np.sin(turn), 0))
        plane = occ.WorkPlane(axes)
        face = (plane.Circle(0, 0, a) if a == b else plane.Ellipse(max(a, b), min(a, b))).Face()
    return occ.Prism(face, (stop - start) * occ.Vec(*normal))


def _figure(solid: Table, size: list[float]) -> Any:
    if solid["shape"] == "sphere":
        return occ.Sphere(occ.Pnt(*solid["center"]), solid["radius"])
    if solid["shape"] == "box":
        low, high = zip(*(solid.get(axis, (0, end)) for axis, end in zip(_AXES, size, strict=True)), strict=True)
        return occ.Box(occ.Pnt(*low), occ.Pnt(*high))
    if solid["shape"] != "cylinder":
        return _drawn_out(solid, size)
    start, way = occ.Pnt(*solid["from"]), np.subtract(solid["to"], solid["from"], dtype=float)
    length = float(np.linalg.norm(way))
    if np.ndim(solid["radius"]):
        return occ.Cone(occ.gp_Ax2(start, occ.Dir(*way)), *solid["radius"], length, 2 * np.pi)
    return occ.Cylinder(start, occ.Dir(*way), solid["radius"], length)


def _wall_under(face: Any, size: list[float]) -> str | None:
    centre = face.center
    gaps = np.repeat([centre.x, centre.y, centre.z], 2) - np.ravel([(0, end) for end in size])
    return next((name for name, gap in zip(WALL_NAMES, gaps, strict=True) if abs(gap) < 1e-7), None)


def _named(figure: Any, name: str, faces: str, largest: float) -> Any:
    figure.solids.name, figure.faces.name, figure.faces.maxh = name, faces, largest
    return figure


def _refine_jutting_edges(shape: Any, solids: Table, largest: float) -> None:
    """They are those at which two faces of one solid meet."""
    faces_at = defaultdict(set)
    for face in shape.faces:
        for edge in face.edges if face.name in solids else ():
            faces_at[edge, face.name].add(face)
    for (edge, _), faces in faces_at.items():
        if len(faces) > 1:
            edge.maxh = largest


def split_corners(mesh: Any) -> None:
    """A tetrahedron with most of its faces on surfaces has too few free velocities to fix its pressure. So it is split
    about its middle.
    """
    on_surfaces = {frozenset(each[:3]) for each in mesh.Elements2D().NumPy()["nodes"].tolist()}
    places, elements = mesh.Coordinates().copy(), mesh.Elements3D().NumPy().copy()
    for k, (corners, material) in enumerate(zip(elements["nodes"][:, :4].tolist(), elements["index"], strict=True)):
        if sum(frozenset(face) in on_surfaces for face in combinations(corners, 3)) > 1:
            middle = mesh.Add(meshing.MeshPoint(meshing.Pnt(*places[np.subtract(corners, 1)].mean(axis=0)))).nr
            mesh.Elements3D().NumPy()["nodes"][k, 0] = middle
            for replaced in corners[1:]:
                mesh.Add(meshing.Element3D(int(material), [middle if each == replaced else each for each in corners]))


def mesh_of(flow: Table, sizes: Sizes) -> Any:
    """A conductor or a zone may touch the walls, but no other solid or zone."""
    size, solids = flow["size"], flow.get("solids", {})
    height, parts = size[1], []
    box = fluid = occ.Box(occ.Pnt(0, 0, 0), occ.Pnt(*size))
    for name, solid in solids.items():
        figure = _named(_figure(solid, size), name, name, sizes.on_solids * height)
        fluid = fluid - figure
        if name in conductors_of(flow):
            parts.append(figure * box)
            parts[-1].solids.name = name
    for name, zone in flow.get("zones", {}).items():
        figure = _named(_figure(zone, size), name, "between", sizes.on_solids * height)
        fluid = fluid - figure
        parts.append(figure * box)
        parts[-1].solids.name = name
    fluid.solids.name = "fluid"
    shape = occ.Glue([fluid, *parts]) if parts else fluid
    for volume in shape.solids:
        for face in volume.faces:
            if wall := _wall_under(face, size):
                face.name = wall + COVERED * (volume.name in solids)
    _refine_jutting_edges(shape, solids, sizes.on_edges * height)
    mesh = occ.OCCGeometry(shape).GenerateMesh(maxh=sizes.largest * height, grading=sizes.grading)
    split_corners(mesh)
    return ng.Mesh(mesh)
