"""Refusals of regions of fluid whose pressure or temperature nothing fixes."""

import numpy as np

from rocflow.solver.geometry.cuts import WALLS
from rocflow.solver.geometry.shapes import GeometryError, at
from rocflow.solver.mac.layout.layout import Layout
from rocflow.solver.mac.scheme.linear import components


def require_temperature_level(layout: Layout) -> None:
    """Refuse a steady flow with a region of fluid that touches no surface with a T."""
    flow, grid, cuts = layout.flow, layout.grid, layout.cuts
    if not (flow.heat and flow.solids) or (flow.time is not None and flow.initial != "steady"):
        return
    if flow.source_reads_t:
        return
    regions = components(grid.cells, grid.face_cells[:, (cuts.wet > 0) & (grid.face_cells >= 0).all(axis=0)])
    loose = (cuts.volumes > 0) & ~np.isin(regions, regions[cuts.segments.cells[layout.boundary.held_segments]])
    if loose.any():
        x, y = grid.cell_points[regions == regions[loose][0]].mean(axis=0)
        raise GeometryError(
            f"Nothing fixes the level of T near ({x:.3g}, {y:.3g}), because flow.solids keeps that fluid from every "
            "surface that has a T; give a T to a wall or a solid that it touches."
        )


def require_no_pocket(layout: Layout) -> None:
    """Refuse separate regions of fluid, unless each has an open wall to fix its pressure."""
    grid, segments = layout.grid, layout.cuts.segments
    if not layout.flow.solids:
        return
    cells = grid.face_cells[:, layout.boundary.active]
    regions = components(grid.cells, cells[:, (cells >= 0).all(axis=0)])
    live = np.unique(regions[cells.max(axis=0)])
    sealed = np.setdiff1d(live, regions[cells[:, (cells < 0).any(axis=0)].max(axis=0)])
    if len(live) == 1 or not len(sealed):
        return
    inflows = regions[grid.face_cells[:, layout.inputs.crossed_faces].max(axis=0)]
    fed = np.intersect1d(sealed, inflows)
    pocket = min(
        fed if len(fed) and layout.boundary.is_open else sealed, key=lambda each: np.count_nonzero(regions == each)
    )
    around = np.unique(segments.surfaces[regions[segments.cells] == pocket])
    names = ", ".join(layout.flow.surface_names[k] for k in around if k >= WALLS)
    x, y = grid.cell_points[regions == pocket].mean(axis=0)
    what = (
        "leaves an inflow with no way out"
        if pocket in fed and layout.boundary.is_open
        else "seals off a pocket of fluid"
    )
    raise GeometryError(
        f"flow.solids.{names} {what} near ({x:.3g}, {y:.3g}){at(layout.flow, dict(layout.flow.placement.anchor))}; "
        "open a gap that is a few cells wide, or fill that part with a solid."
    )
