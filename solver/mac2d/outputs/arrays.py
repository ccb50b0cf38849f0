"""The outputs that are arrays: whichever are asked for, and no others."""

from collections.abc import Callable
from typing import Any, Protocol

from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import is_field
from rocflow.solver.core.readable import Asked, Drawn
from rocflow.solver.flow.scalars import solids_passed_by
from rocflow.solver.flow.sides import AXES
from rocflow.solver.grid.grid import Grid
from rocflow.solver.mac2d.outputs.fields.topology import streamlines, vortices
from rocflow.solver.mac2d.outputs.places.profiles import Profile
from rocflow.solver.mac2d.outputs.solution import Placed
from rocflow.solver.shapes.footprints import footprints_at


class WholeFields(Protocol):
    """What the outputs read of `Fields`."""

    @property
    def grid(self) -> Grid: ...
    @property
    def psi(self) -> Floats: ...
    @property
    def vorticity(self) -> Floats: ...
    def centred(self, name: str) -> Floats: ...
    def staggered(self, name: str) -> Floats: ...
    def resampled(self, name: str, x: Floats, y: Floats) -> Floats: ...


def axes_of(grid: Grid, *, staggered: bool) -> dict[str, Floats]:
    """The coordinates of the cell centres, and for the staggered layout those of the nodes too."""
    nodes = {"x_nodes": grid.x_nodes, "y_nodes": grid.y_nodes} if staggered else {}
    return {"x": grid.x_centres, "y": grid.y_centres, **nodes}


def outlines_of(placed: Placed) -> dict[str, Any]:
    """What a picture shows besides the fields, as far as the flow has it."""
    domain, pose, values = placed.layout.domain, placed.pose, placed.values
    parts = {
        "coordinates": domain.flow.is_round and domain.flow.coordinates,
        "periodic": [AXES[side.axis] for side in domain.grid.seams],
        "solids": domain.outlines(pose),
        "outside": [shape.name for shape in domain.shapes if shape.outside],
        "conducting": domain.flow.conductors,
        "permeable": {name: solids for name in domain.flow.species if (solids := solids_passed_by(domain.flow, name))},
        "zones": {name: outline.tolist() for name, outline in domain.zone_outlines(pose).items()},
        "patches": {patch.part.name: patch.bounds.tolist() for patch in footprints_at(domain.flow, values)},
        "sections": {name: each.ends(values).tolist() for name, each in domain.flow.sections.items()},
    }
    return {key: part for key, part in parts.items() if part}


def drawn(
    placed: Placed,
    asked: Asked,
    make_fields: Callable[[], WholeFields],
    profile: Callable[[str], Profile],
    error: float,
) -> Drawn:
    """`error` is that of the velocity, under which a vortex does not count."""
    found = Drawn({}, {})
    if names := [name for name in asked.outputs if is_field(name) or name in ("streamlines", "vortices")]:
        fields = make_fields()
        grid = fields.grid
        if asked.resolution:
            grid = Grid.uniform(asked.resolution[0], asked.resolution[1], grid.width, grid.height)
        if any(map(is_field, names)):
            found.shared["grid"] = axes_of(grid, staggered=asked.staggered)
        if names != ["vortices"]:
            found.shared.update(outlines_of(placed))
        for name in names:
            if name == "streamlines":
                found.by_frame[name] = [streamlines(placed.layout, psi, placed.pose.placings) for psi in fields.psi]
            elif name == "vortices":
                pairs = zip(fields.psi, fields.vorticity, strict=True)
                found.by_frame[name] = [vortices(placed.layout, fields.grid, *pair, error) for pair in pairs]
            elif asked.resolution:
                found.by_frame[name] = fields.resampled(name, grid.x_centres, grid.y_centres)
            else:
                found.by_frame[name] = fields.staggered(name) if asked.staggered else fields.centred(name)
    if "profiles" in asked.outputs:
        found.by_frame["profiles"] = _in_frames({name: profile(name) for name in asked.along})
    return found


def _in_frames(profiles: dict[str, Profile]) -> list[dict[str, Any]]:
    frame_count = len(next(iter(profiles.values()))["s"])
    return [
        {name: {key: values[k] for key, values in each.items()} for name, each in profiles.items()}
        for k in range(frame_count)
    ]
