"""Streamlines and vortices, from the stream function on the nodes."""

from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.grid.grid import Grid
from rocflow.solver.mac2d.layout.layout import Layout

_EVEN_LEVELS = 10
_DRAWN_EDDIES = 6
_WEAKEST = 1e-7  # of the range of ψ; anything weaker is noise


def _levels(layout: Layout, psi: Floats) -> list[float]:
    """Evenly spaced levels, and more inside recirculations that are too weak to catch one."""
    low, high = float(psi.min()), float(psi.max())
    span, rim = high - low, psi.ravel()[layout.grid.rim_nodes]
    if not span > 0:
        return []
    count = _EVEN_LEVELS if layout.plain else 2 * _EVEN_LEVELS
    levels = (low + span * (np.arange(count) + 0.5) / count).tolist()
    if (
        jump := max((abs(psi.flat[far[0]] - psi.flat[near[0]]) for near, far in layout.grid.twin_nodes), default=0)
    ) > span / count:
        spacing = jump / round(jump / span * count)  # so that each line goes on beyond the seam
        levels = np.arange(low + spacing / 2, high, spacing).tolist()
    if layout.plain:
        eddies = [(float(rim.min()), low), (float(rim.max()), high)]
    else:
        eddies = [(wall, float(psi[j, i])) for _, wall, j, i in _extremes(layout, psi, 0)[:_DRAWN_EDDIES]]
    for wall, extreme in eddies:
        strength = abs(extreme - wall) / span
        shares = (0.01,) if strength > 0.2 else (0.03, 0.25, 0.7) if strength > 10 * _WEAKEST else ()
        levels += [wall + share * (extreme - wall) for share in shares]
    on_solids = np.unique(psi.ravel()[layout.cuts.owners >= 0])
    levels = [level for level in sorted(levels) if not (np.abs(on_solids - level) < _WEAKEST * span).any()]
    # The twin eddies behind a body would give their levels twice.
    return [level for level, after in zip(levels, [*levels[1:], np.inf], strict=True) if after - level > 1e-12 * span]


def streamlines(layout: Layout, psi: Floats, placings: Floats) -> list[dict[str, Any]]:
    """Contours of ψ, each a `level` and its `points` `(count, 2)`. None enters a solid."""
    from contourpy import LineType, contour_generator

    grid, levels = layout.grid, _levels(layout, psi)
    contours = contour_generator(grid.x_nodes, grid.y_nodes, psi, line_type=LineType.Separate)
    lines: list[tuple[float, Any]] = [
        (level, line) for level, at_level in zip(levels, contours.multi_lines(levels), strict=True) for line in at_level
    ]
    if layout.flow.solids:
        lines = [(level, part) for level, line in lines for part in _in_fluid(layout, _onto_wet_parts(layout, line))]
    for _, line in lines if layout.motion.moves else ():
        line[:] = np.column_stack([layout.motion.moved(k, line[:, k], placings) for k in range(2)])
    return [{"level": level, "points": line} for level, line in lines]


def _onto_wet_parts(layout: Layout, line: Floats) -> Floats:
    """Along a cut face, ψ reaches the solid's value at the surface, and not at the node inside."""
    grid, links, line = layout.grid, layout.cuts.links, line.copy()
    offsets = np.abs(line[:, None] - grid.face_points[grid.cell_faces[:, grid.cells_at(line)].T])
    sides = offsets[:, np.arange(4), [0, 0, 1, 1]].argmin(axis=1)
    faces = grid.cell_faces[sides, grid.cells_at(line)]
    cut = np.flatnonzero(np.isin(faces, links.faces))
    faces = faces[cut]
    start = grid.node_points[grid.face_ends[1 - links.high[np.searchsorted(links.faces, faces)], faces]]
    line[cut] = start + (line[cut] - start) * layout.cuts.wet[faces, None]
    return line


def _in_fluid(layout: Layout, line: Floats) -> list[Floats]:
    """Straight steps can still clip a corner or a curve."""
    import shapely

    assert layout.cuts.regions is not None
    whole, solids = shapely.LineString(line), layout.cuts.regions.solids
    if not any(solid.intersects(whole) for solid in solids):
        return [line]
    parts = shapely.get_parts(whole.intersection(layout.cuts.regions.fluid))
    return [shapely.get_coordinates(part) for part in parts if part.length > 0]


def _extremes(layout: Layout, psi: Floats, error: float) -> list[tuple[float, float, int, int]]:
    """The strength of each local extreme, strongest first; ψ of the nearest surface; and its node."""
    grid, solid, inner = layout.grid, (layout.cuts.owners >= 0).reshape(psi.shape), psi[1:-1, 1:-1]
    lowest, highest = ~solid[1:-1, 1:-1], ~solid[1:-1, 1:-1]
    for j, i in np.ndindex(3, 3):
        other = psi[j : j + grid.ny - 1, i : i + grid.nx - 1]
        # A tie between two nodes goes to the later one.
        lowest &= inner < other if (j, i) > (1, 1) else inner <= other
        highest &= inner > other if (j, i) > (1, 1) else inner >= other
    found, weakest = [], max(_WEAKEST, 0.01 * error) * np.ptp(psi)
    for j, i in (np.argwhere(lowest | highest) + 1).tolist():
        rows, columns = (np.r_[0, -1, np.flatnonzero(line)] for line in (solid[:, i], solid[j]))
        distances = np.abs(np.append(grid.y_nodes[rows] - grid.y_nodes[j], grid.x_nodes[columns] - grid.x_nodes[i]))
        wall = float(np.append(psi[rows, i], psi[j, columns])[distances.argmin()])
        if abs(psi[j, i] - wall) > weakest:
            found.append((float(abs(psi[j, i] - wall)), wall, j, i))
    return sorted(found, key=lambda each: -each[0])


def vortices(layout: Layout, grid: Grid, psi: Floats, vorticity: Floats, error: float = 0.0) -> list[dict[str, float]]:
    """The local extremes of ψ, strongest first, leaving out those that a relative velocity `error` could fake."""
    return [_refine(grid, psi, vorticity, j, i) for _, _, j, i in _extremes(layout, psi, error)]


def _quadratic(patch: Floats) -> tuple[Floats, Floats]:
    """The gradient and Hessian at the middle of 3 × 3 values, in cells, x first."""
    mixed = (patch[2, 2] - patch[2, 0] - patch[0, 2] + patch[0, 0]) / 4
    gradient = np.array([patch[1, 2] - patch[1, 0], patch[2, 1] - patch[0, 1]]) / 2
    return gradient, np.array([[np.diff(patch[1], 2)[0], mixed], [mixed, np.diff(patch[:, 1], 2)[0]]])


def _refine(grid: Grid, psi: Floats, vorticity: Floats, j: int, i: int) -> dict[str, float]:
    around = np.s_[j - 1 : j + 2, i - 1 : i + 2]
    gradient, hessian = _quadratic(psi[around])
    shift = np.clip(-np.linalg.lstsq(hessian, gradient)[0], -1, 1)

    def shifted(field: Floats) -> float:
        slope, curvature = _quadratic(field[around])
        return float(field[j, i] + shift @ (slope + 0.5 * curvature @ shift))

    x = float(np.interp(shift[0], [-1, 0, 1], grid.x_nodes[around[1]]))
    y = float(np.interp(shift[1], [-1, 0, 1], grid.y_nodes[around[0]]))
    return {"x": x, "y": y, "psi": shifted(psi), "vorticity": shifted(vorticity)}
