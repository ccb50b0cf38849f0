"""Devices drawn as channels, arrays, expressions and meshes: how right they are, and what they cost."""

import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import trimesh

from benchmarks.harness import Bench, Row, show
from benchmarks.reference_flows import kept_on_disk
from rocflow.app.backends.local import Local
from rocflow.app.formats import JSON
from rocflow.app.settings import Settings
from rocflow.solver.arrays import Floats
from rocflow.solver.flow.description import Flow
from rocflow.solver.full import solve_on
from rocflow.solver.mac2d.solver import Mac2d
from rocflow.solver.mac3d.solver import Mac3d
from rocflow.solver.solvers import discretise

Table = dict[str, Any]

_DUCT = {"viscosity": 0.1, "walls": {"left": {"flow_rate": 1}, "right": "outflow"}}
_DROP = "left.mean_pressure - right.mean_pressure"
_BEND, _INLET, _OUTLET = 1.2, 1.0, 1.5  # lengths, in diameters
_ELEMENT = 0.11  # the largest, in diameters
_MIDDLE = 0.55  # of the pipe, from the bottom and the back
_CENTRE = np.array([_INLET, _MIDDLE + _BEND, _MIDDLE])


def _solve(flow: Table, **query: Any) -> Table:
    outputs = ["probes"] if "points" in query else ["quantities"]
    frame: Table = Local(Settings()).solve_row({"flow": flow, "outputs": outputs} | query, JSON)["frames"][0]
    return frame


def _with_bar(flow: Table, number: str) -> tuple[float, float]:
    frame = _solve(flow, quantities={"number": number}, uncertainty=True)
    return frame["quantities"]["number"], frame["uncertainty"]["quantities"]["number"]


def _mesh(part: trimesh.Trimesh, **more: Any) -> Table:
    return {"shape": "mesh", "vertices": part.vertices.tolist(), "faces": part.faces.tolist(), **more}


def _slanted_pipe() -> Row:
    tube = {"shape": "tube", "points": [[0, 0.4, 0.4], [3, 1.6, 1.0]], "radius": 0.3}
    flow = _DUCT | {"equations": "stokes", "size": [3, 2, 1.4], "channels": {"pipe": tube}}
    first, second = _solve(flow, points=[[1, 0.8, 0.6], [2, 1.2, 0.8]])["probes"]["p"]
    error = (first - second) / (8 * 0.1 / (math.pi * 0.3**4) * math.sqrt(1.2)) - 1
    return Row("A slanted pipe's pressure gradient, against Poiseuille's", f"{error:+.2%}", "2%", abs(error) <= 0.02)


def _bend() -> Table:
    """A quarter turn at Re = 50."""
    corner = _CENTRE + np.array([_BEND, -_BEND, 0])
    size = [corner[0] + _MIDDLE, _CENTRE[1] + _OUTLET, 2 * _MIDDLE]
    points = [[0, _MIDDLE, _MIDDLE], corner.tolist(), [corner[0], size[1], _MIDDLE]]
    inflow = f"2 - 8 * ((y - {_MIDDLE})^2 + (z - {_MIDDLE})^2)"
    channels = {"pipe": {"shape": "tube", "points": points, "radius": 0.5, "bend": _BEND}}
    return {"size": size, "viscosity": 0.02, "walls": {"left": {"u": inflow}, "top": "outflow"}, "channels": channels}


def _bend_by_finite_elements(points: Floats) -> dict[str, Any]:
    """Of the second and the third order."""
    import ngsolve as ng
    from netgen import occ

    from benchmarks.space.elements.mesh import split_corners
    from benchmarks.space.elements.reference import Reference

    flow, start = _bend(), (_INLET, _MIDDLE, _MIDDLE)
    disc = occ.WorkPlane(occ.Axes(start, n=occ.X, h=occ.Y)).Circle(0, 0, 0.5).Face()
    pipe = occ.Cylinder((0, _MIDDLE, _MIDDLE), occ.X, 0.5, _INLET) + disc.Revolve(occ.Axis((*_CENTRE,), occ.Z), 90)
    pipe += occ.Cylinder((_INLET + _BEND, _CENTRE[1], _MIDDLE), occ.Y, 0.5, _OUTLET)
    pipe.solids.name, pipe.faces.name = "fluid", "casing"
    pipe.faces.Min(occ.X).name, pipe.faces.Max(occ.Y).name = "left", "top"
    tetrahedra = occ.OCCGeometry(pipe).GenerateMesh(maxh=_ELEMENT)
    split_corners(tetrahedra)
    mesh, flow = ng.Mesh(tetrahedra), flow | {"solids": {"casing": {}}}
    mesh.Curve(3)
    rougher, places = Reference(flow, mesh, 2), mesh(*(each.copy() for each in points.T))
    return {"velocities": np.array([each.probes(places)[:3] for each in (rougher, Reference(flow, mesh, 3, rougher))])}


def _secondary_flow() -> Iterator[Row]:
    """In the plane halfway round the bend."""
    outward = np.array([1, -1, 0]) / math.sqrt(2)
    ways = np.array([outward, [0, 0, 1]])
    disc = np.array([each for each in np.mgrid[-0.4:0.41:0.1, -0.4:0.41:0.1].reshape(2, -1).T if each @ each < 0.2])
    points = _CENTRE + _BEND * outward + disc @ ways
    kept = kept_on_disk(repr((_bend(), _ELEMENT, points.tolist())), lambda: _bend_by_finite_elements(points))
    rougher, truth = ways @ kept["velocities"]
    own = np.linalg.norm(rougher - truth) / np.linalg.norm(truth)
    for label, grid in (("the chosen grid", {}), ("the grid for an accuracy of 0.007", {"accuracy": 0.007})):
        probes = _solve(_bend() | grid, points=points.tolist())["probes"]
        error = np.linalg.norm(ways @ np.array([probes[name] for name in "uvw"]) - truth) / np.linalg.norm(truth)
        result = f"{error:.1%}; elements of one order less differ by {own:.1%}"
        yield Row(f"A bend's secondary flow against finite elements, on {label}", result, "3%", bool(error <= 0.03))


def _agreement(measure: str, flows: list[Table], number: str) -> Row:
    found = [_with_bar(flow, number) for flow in flows]
    spread, least_bar = np.ptp([value for value, _ in found]), min(bar for _, bar in found)
    result = ", ".join(f"{value:.5g} ± {bar:.2g}" for value, bar in found)
    return Row(measure, result, "Within the bars", bool(spread <= least_bar))


def _ball(subdivisions: int) -> Table:
    return _mesh(trimesh.creation.icosphere(subdivisions), scale=0.25, shift=[0.8, 0.5, 0.5])


def accuracy(_bench: Bench) -> Iterator[Row]:
    yield _slanted_pipe()
    yield from _secondary_flow()
    sphere = {"shape": "sphere", "center": [0.8, 0.5, 0.5], "radius": 0.25}
    implicit = {"shape": "implicit", "inside": "(x - 0.8)^2 + (y - 0.5)^2 + (z - 0.5)^2 - 0.25^2"}
    flows = [_DUCT | {"size": [2, 1, 1], "solids": {"ball": each}} for each in (sphere, implicit, _ball(5))]
    yield _agreement("A ball's drag as `sphere`, `implicit` and `mesh`", flows, "ball.force_x")
    spans = {"inlet": ([0, 1.2], [0, 0.5]), "riser": ([1.2, 1.7], [0, 1.5]), "outlet": ([1.7, 3], [1, 1.5])}
    around = {"above": ([0, 1.2], [0.5, 1.5]), "below": ([1.7, 3], [0, 1])}
    for size in ([3, 1.5], [3, 1.5, 0.6]):
        flows = [
            _DUCT
            | {"size": size, key: {name: {"shape": "rectangle", "x": x, "y": y} for name, (x, y) in parts.items()}}
            for key, parts in (("channels", spans), ("solids", around))
        ]
        yield _agreement(f"The pressure drop of a {len(size)}-D dog-leg, as channels and as solids", flows, _DROP)


def _pins(columns: int, rows: int, dimension: int) -> Table:
    """On a grid that grows with them."""
    repeat = [{"count": count, "step": np.eye(dimension)[k].tolist()} for k, count in enumerate((columns, rows))]
    pins = {"shape": "circle", "center": [1.5, 0.5], "radius": 0.25, "repeat": repeat}
    cells = {2: 16, 3: 8}[dimension]
    grid = [cells * (columns + 2), cells * rows, 8][:dimension]
    return _DUCT | {"size": [columns + 2, rows, 1][:dimension], "grid": grid, "solids": {"pins": pins}}


def _triangles(count: int) -> Table:
    sides = round(math.sqrt(count / 4)) + 1
    ball = _mesh(trimesh.creation.uv_sphere(count=[sides, sides]), scale=0.25, shift=[0.8, 0.5, 0.5])
    return _DUCT | {"size": [2, 1, 1], "grid": [56, 32, 32], "solids": {"ball": ball}}


def _prepare_and_solve(data: Table) -> tuple[float, float]:
    """From the spec's data to the cut cells; and then the rest of a solve, without its checks."""
    started, flow = time.process_time(), Flow.model_validate(data)
    solver = discretise(flow)
    if isinstance(solver, Mac3d):
        _ = solver.mesh.links, solver.mesh.domain.wetted
    else:
        assert isinstance(solver, Mac2d)
        _ = solver.layout.cuts
    prepared = time.process_time()
    solve_on(solver, {}, None, None)
    return prepared - started, time.process_time() - prepared


def cost(_bench: Bench) -> Iterator[Row]:
    """In processor time."""
    cases = {
        "pins in two dimensions": ("20", "200", [_pins(*counts, 2) for counts in ((2, 2), (5, 4), (20, 10))]),
        "pins in three dimensions": ("20", "200", [_pins(*counts, 3) for counts in ((2, 2), (5, 4), (20, 10))]),
        "triangles": ("20,000", "200,000", [*map(_triangles, (2000, 20_000, 200_000))]),
    }
    for what, (few, many, flows) in cases.items():
        _, (usual, _), (preparing, solving) = map(_prepare_and_solve, flows)  # the first loads the kernels
        growth = preparing / usual
        yield Row(f"Preparing {many} {what}, over {few}", f"{growth:.1f} times", "About 10 at most", growth <= 12)
        result = f"{show(preparing)}, and {show(solving)} to solve"
        yield Row(f"Preparing {many} {what}", result, "No more than the solve", preparing <= solving)
