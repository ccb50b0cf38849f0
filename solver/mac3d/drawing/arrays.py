"""The outputs that are arrays: whichever are asked for, and no others."""

from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import is_field, probed
from rocflow.solver.core.progress import report
from rocflow.solver.core.readable import Asked, Drawn
from rocflow.solver.flow.scalars import solids_passed_by
from rocflow.solver.flow.sections import Plane, Section
from rocflow.solver.mac3d.drawing.meshes import mesh_of
from rocflow.solver.mac3d.drawing.rings import rings_of
from rocflow.solver.mac3d.drawing.sources import Scene, Solution, box_of, seams_of
from rocflow.solver.mac3d.drawing.streamlines import streamlines
from rocflow.solver.post.slices import Window, middle_plane, midpoints


def outlines(solver: Scene) -> dict[str, Any]:
    """The grid, and the corners between which each solid lies."""
    bounds = {name: np.ascontiguousarray(body.bounds) for name, body in solver.solids.items()}
    return {"grid": _axes(solver, staggered=True), "bounds": bounds} | _traits(solver)


def drawn(solution: Solution, asked: Asked) -> Drawn:
    found, solver = Drawn({}, {}), solution.solver
    names = [name for name in asked.outputs if is_field(name)]
    if not names and "streamlines" not in asked.outputs:
        return found
    found.shared.update(_traits(solver))
    if names:
        report("Reading the fields")
        shared, fields = _sliced(solution, asked, names) if asked.slice else _whole(solution, asked, names)
        found.shared.update(shared)
        found.by_frame.update({name: np.ascontiguousarray(field)[None] for name, field in fields.items()})
    if "streamlines" in asked.outputs:
        report("Tracing the streamlines")
        found.by_frame["streamlines"] = [streamlines(solution)]
    if asked.meshes and solver.solids:
        report("Drawing the solids")
        found.shared["meshes"] = {name: mesh_of(body, solver.lines) for name, body in solver.solids.items()}
    return found


def _axes(solver: Scene, *, staggered: bool) -> dict[str, Floats]:
    nodes = dict(zip(solver.flow.axes, solver.lines, strict=True))
    centres = {name: midpoints(each) for name, each in nodes.items()}
    return centres | {f"{name}_nodes": each for name, each in nodes.items() if staggered}


def _traits(solver: Scene) -> dict[str, Any]:
    flow = solver.flow
    parts = {
        "size": box_of(solver),
        "periodic": [flow.axes[axis] for axis in seams_of(flow)],
        "conducting": flow.conductors,
        "permeable": {name: solids for name in flow.species if (solids := solids_passed_by(flow, name))},
    }
    return {key: part for key, part in parts.items() if part}


def _whole(solution: Solution, asked: Asked, names: list[str]) -> tuple[dict[str, Any], dict[str, Floats]]:
    if asked.resolution:
        sides = zip(box_of(solution.solver), asked.resolution, strict=True)
        x, y, z = (midpoints(np.linspace(0, side, count + 1)) for side, count in sides)
        layers = [_probed(solution, np.stack(np.broadcast_arrays(x, y[:, None], at), axis=-1), names) for at in z]
        return {"grid": {"x": x, "y": y, "z": z}}, dict(zip(names, np.stack(layers, axis=1), strict=True))
    on_faces = solution.flow.velocities if asked.staggered else ()
    fields = {name: solution.staggered(name) if name in on_faces else solution.centred(name) for name in names}
    return {"grid": _axes(solution.solver, staggered=asked.staggered)}, fields


def _sliced(solution: Solution, asked: Asked, names: list[str]) -> tuple[dict[str, Any], dict[str, Floats]]:
    solver = solution.solver
    window = Window.of(_plane(solution, asked), box_of(solver))
    centres = window.centres(solver.lines, asked.resolution)
    points = window.points(*centres)
    fields = _probed(solution, np.clip(points, 0, window.box), names)
    fields[:, window.beyond(points) > 0] = np.nan
    rings = {
        kind: {name: its for name, body in bodies.items() if (its := rings_of(body, window, solver.lines))}
        for kind, bodies in (("solids", solver.solids), ("zones", solver.zones))
    }
    shared = {"grid": dict(zip(window.names, centres, strict=True)), "slice": window.described(), "outlines": rings}
    return shared, dict(zip(names, fields, strict=True))


def _plane(solution: Solution, asked: Asked) -> Plane:
    if isinstance(asked.slice, Section):
        return asked.slice.plane(solution.values)
    velocities = [solution.centred(name) for name in solution.flow.velocities]
    return middle_plane(solution.solver.lines, np.isfinite(velocities[0]), velocities)


def _probed(solution: Solution, points: Floats, names: list[str]) -> Floats:
    """`(names, ...)` at points `(..., 3)`."""
    rows = [probed(solution.flow).index(name) for name in names]
    return np.asarray(solution.probe(points.reshape(-1, 3))[0, rows]).reshape(len(names), *points.shape[:-1])
