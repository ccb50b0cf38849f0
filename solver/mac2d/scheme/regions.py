"""Refusals of regions of fluid whose pressure, temperature or species nothing fixes."""

import numpy as np

from rocflow.solver.arrays import Ints
from rocflow.solver.equations.linear import components
from rocflow.solver.flow.scalars import Condition, Scalar
from rocflow.solver.flow.sides import WALLS
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.layout.regions import Regions
from rocflow.solver.mac2d.terms.surface_exchange import other_sides
from rocflow.solver.shapes.errors import GeometryError


def require_levels(layout: Layout) -> None:
    """Refuse a steady flow with a region that a scalar cannot leave for any surface that fixes its level."""
    flow = layout.flow
    if flow.solids and (flow.time is None or flow.initial == "steady"):
        for scalar in layout.boundary.transported.values():
            if not any(scalar.name in each.expression.names & flow.flow_values for each in scalar.sources):
                _require_level(layout, scalar)


def _fixes_level(scalar: Scalar, condition: Condition) -> bool:
    reads_itself = condition.flux is not None and scalar.name != "T" and scalar.name in condition.flux.expression.names
    return condition.value is not None or reads_itself or (condition.transfer is not None and not condition.is_membrane)


def _require_level(layout: Layout, scalar: Scalar) -> None:
    grid, segments, name = layout.grid, layout.cuts.segments, scalar.name
    media = [layout.boundary.fluid, *(each.medium for each in layout.domain.each_conductor(name))]
    is_inner = (grid.face_cells >= 0).all(axis=0)
    joins = [k * grid.cells + grid.face_cells[:, (each.wet > 0) & is_inner] for k, each in enumerate(media)]
    outside = len(media) * grid.cells  # one more point, which stands for all that fixes a level
    fixing = [k for k, each in enumerate(scalar.conditions) if _fixes_level(scalar, each)]
    fixing += [part.number for part in layout.flow.wall_parts if name != "T" and part.lets_through]
    beyond = np.where(np.isin(segments.surfaces, fixing), outside, segments.cells)  # what each segment joins
    others = other_sides(segments, scalar)
    beyond[others >= 0] = segments.cells[others[others >= 0]]
    if scalar.materials:
        joins += _through_interfaces(layout, scalar, beyond, outside)
    regions = components(outside + 1, *joins, np.array([segments.cells, beyond]))
    loose = np.concatenate([each.volumes > 0 for each in media]) & (regions[:-1] != regions[-1])
    if loose.any():
        x, y = grid.cell_points[np.flatnonzero(regions == regions[:-1][loose][0]) % grid.cells].mean(axis=0)
        value = "a T" if name == "T" else f"a value of {name}"
        raise GeometryError(
            f"Nothing fixes the level of {name} near ({x:.3g}, {y:.3g}), because flow.solids keeps that part from "
            f"every surface that has {value}; give {value} to a wall or a solid that it touches."
        )


def _through_interfaces(layout: Layout, scalar: Scalar, beyond: Ints, outside: int) -> list[Ints]:
    """The joins that the conductors make. It points the fluid's segments on them, in `beyond`, at their cells."""
    conductors, count = layout.domain.conductors(scalar.name), layout.grid.cells
    cells = (conductors.owners + 1) * count + conductors.interfaces.cells
    beyond[conductors.wetted] = cells[conductors.of_wetted]
    fixing = [k for k, each in enumerate(scalar.conditions) if each.holds_on_solids and _fixes_level(scalar, each)]
    joins = [np.array([cells, np.where(np.isin(conductors.interfaces.surfaces, fixing), outside, cells)])]
    joins.append(np.array([cells, np.where(conductors.facing >= 0, cells[conductors.facing], cells)]))
    sides = enumerate(conductors.each, 1)
    return joins + [np.array([k * count + each.medium.segments.cells, cells[each.interfaces]]) for k, each in sides]


def require_no_pocket(layout: Layout) -> None:
    """Refuse a region of fluid apart from the rest, unless a wall lets fluid into it, or a species may pass into it."""
    regions = layout.shared(Regions)
    pockets = np.setdiff1d(regions.sealed, regions.of_faces(layout.inputs.crossed_faces)).tolist()
    for near, _ in layout.grid.twin_faces:  # a stream that passes a seam is no pocket
        pockets = np.setdiff1d(pockets, regions.of_faces(near[layout.boundary.active[near]])).tolist()
    is_a_compartment = any(each.permeable or each.permeance for each in layout.flow.solids.values())
    if regions.count == 1 or not pockets or is_a_compartment:
        return
    pocket = min(pockets, key=lambda each: layout.cuts.volumes[regions.of_cells == each].sum())
    raise GeometryError(
        f"flow.solids.{regions.solids_around(pocket)} seals off a pocket of fluid {regions.place(pocket)}; "
        "open a gap that is a few cells wide, or fill that part with a solid."
    )


def require_way_past_plates(layout: Layout) -> None:
    """Refuse a plate that leaves some fluid with one open wall and no other way in or out."""
    regions, boundary, segments = layout.shared(Regions), layout.boundary, layout.cuts.segments
    is_passage = (boundary.open_faces & boundary.active) | np.isin(
        np.arange(layout.grid.faces), layout.inputs.crossed_faces
    )
    ways = np.concatenate(
        [np.unique(regions.of_faces(each[is_passage[each]])) for each in layout.grid.wall_faces.values()]
    )
    dead_ends = np.setdiff1d(np.flatnonzero(np.bincount(ways) == 1), regions.sealed)
    for k, shape in enumerate(layout.domain.shapes):
        beside = np.unique(regions.of_cells[segments.cells[segments.surfaces == WALLS + k]])
        if shape.line is not None and len(beside) > 1 and np.isin(beside, dead_ends).any():
            raise GeometryError(
                f"flow.{shape.place} seals off the flow {regions.place(np.intersect1d(beside, dead_ends)[0])}; "
                "shorten it, so that it leaves a gap that is a few cells wide."
            )
