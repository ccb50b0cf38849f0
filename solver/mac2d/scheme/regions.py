"""Refusals of regions of fluid whose pressure or temperature nothing fixes."""

import numpy as np

from rocflow.solver.arrays import Ints
from rocflow.solver.equations.linear import components
from rocflow.solver.flow.sides import WALLS
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.layout.regions import Regions
from rocflow.solver.shapes.shapes import GeometryError


def require_temperature_level(layout: Layout) -> None:
    """Refuse a steady flow with a region that heat cannot leave for any surface with a T or a transfer."""
    flow, grid = layout.flow, layout.grid
    if not (flow.heat and flow.solids) or (flow.time is not None and flow.initial != "steady"):
        return
    if flow.source_reads_t:
        return
    media = [layout.boundary.fluid, *(each.medium for each in layout.domain.each_conductor)]
    is_inner = (grid.face_cells >= 0).all(axis=0)
    joins = [k * grid.cells + grid.face_cells[:, (each.wet > 0) & is_inner] for k, each in enumerate(media)]
    outside = len(media) * grid.cells  # one more point, which stands for all that fixes a level
    beyond = np.where(layout.boundary.held_segments, outside, media[0].segments.cells)  # what each segment joins
    if flow.conductors:
        joins += _through_interfaces(layout, beyond, outside)
    regions = components(outside + 1, *joins, np.array([media[0].segments.cells, beyond]))
    loose = np.concatenate([each.volumes > 0 for each in media]) & (regions[:-1] != regions[-1])
    if loose.any():
        x, y = grid.cell_points[np.flatnonzero(regions == regions[:-1][loose][0]) % grid.cells].mean(axis=0)
        raise GeometryError(
            f"Nothing fixes the level of T near ({x:.3g}, {y:.3g}), because flow.solids keeps that part from every "
            "surface that has a T; give a T to a wall or a solid that it touches."
        )


def _through_interfaces(layout: Layout, beyond: Ints, outside: int) -> list[Ints]:
    """The joins that the conductors make. It points the fluid's segments on them, in `beyond`, at their cells."""
    conductors, count = layout.domain.conductors, layout.grid.cells
    cells = (conductors.owners + 1) * count + conductors.interfaces.cells
    beyond[conductors.wetted] = cells[conductors.of_wetted]
    surfaces = enumerate(layout.flow.surfaces().values())
    fixing = [k for k, each in surfaces if each.heats_conductors and (each.T is not None or each.exchanges_heat)]
    joins = [np.array([cells, np.where(np.isin(conductors.interfaces.surfaces, fixing), outside, cells)])]
    sides = enumerate(conductors.each, 1)
    return joins + [np.array([k * count + each.medium.segments.cells, cells[each.interfaces]]) for k, each in sides]


def require_no_pocket(layout: Layout) -> None:
    """Refuse a region of fluid apart from the rest, unless a wall lets fluid into it."""
    regions = layout.shared(Regions)
    pockets = np.setdiff1d(regions.sealed, regions.of_faces(layout.inputs.crossed_faces)).tolist()
    for near, _ in layout.grid.twin_faces:  # a stream that passes a seam is no pocket
        pockets = np.setdiff1d(pockets, regions.of_faces(near[layout.boundary.active[near]])).tolist()
    if regions.count == 1 or not pockets:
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
