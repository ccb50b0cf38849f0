"""Plates: walls of no thickness. Each lies on the chain of whole faces that is nearest to it.

So no cell is split: each side has its own pressure and T, and nothing leaks. The wall's vorticity still takes each
node's true distance from the plate, which removes most of the error of the staircase.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.legacy import is_free_of_units
from rocflow.solver.flow.sides import WALLS
from rocflow.solver.grid.grid import Grid
from rocflow.solver.mac2d.cells.surfaces import Links
from rocflow.solver.shapes.shapes import Shape

_SAMPLES = 8  # of a plate, for each line of the grid that it crosses
_LEAST_SQUARENESS = 1e-3  # of a plate's face: the share of its length that counts toward the plate's
_REACH = 2  # lines: an end that touches a solid is joined to its nodes as far away as this


class Foot(NamedTuple):
    """The nearest points of a plate to some others."""

    points: Floats
    along: Floats  # from its first point
    lefts: Floats  # its unit normals, to the left of its direction


def feet_on(line: Floats, points: Floats) -> Foot:
    steps = np.diff(line, axis=0)
    lengths, offsets = np.hypot(*steps.T), points[:, None] - line[:-1]
    shares = np.clip((offsets * steps).sum(axis=2) / lengths**2, 0, 1)
    edges = np.square(offsets - shares[..., None] * steps).sum(axis=2).argmin(axis=1)
    shares = shares[np.arange(len(points)), edges]
    along = np.r_[0, np.cumsum(lengths)][edges] + shares * lengths[edges]
    lefts = steps[edges, ::-1] * [-1, 1] / lengths[edges, None]
    return Foot(line[edges] + shares[:, None] * steps[edges], along, lefts)


def _nearest_lines(grid: Grid, points: Floats) -> Ints:
    """The column and the row of the node nearest to each point. A tie goes to the lower, whatever the round-off."""
    centres = (grid.x_centres, grid.y_centres)
    return np.column_stack([np.searchsorted(each, points[:, k] - 1e-12 * each[-1]) for k, each in enumerate(centres)])


def _numbers(grid: Grid, places: Ints) -> Ints:
    return np.asarray(places[..., 1] * (grid.nx + 1) + places[..., 0])


def _walk(grid: Grid, line: Floats, start: Ints, end: Ints, unit: float) -> list[Ints]:
    """From one node to another along faces, keeping close to the plate. The start is left out."""
    nodes = [start]
    while (ways := np.sign(end - nodes[-1])).any():
        choices = nodes[-1] + np.diag(ways)[ways != 0]
        points = grid.node_points[_numbers(grid, choices)]
        distances = np.hypot(*(points - feet_on(line, points).points).T)
        nodes.append(choices[(distances / unit).round(12).argmin()])
    return nodes[1:]


def chain_of(flow: Flow, grid: Grid, line: Floats, is_joined: np.ndarray) -> Ints:
    """The nodes of a plate. `is_joined` marks those of the solids that it touches."""
    crossed = np.abs(np.diff(_nearest_lines(grid, line), axis=0)).sum(axis=1)
    samples = np.vstack(
        [np.linspace(*ends, _SAMPLES * count + 2) for ends, count in zip(pairwise(line), crossed, strict=True)]
    )
    size = np.array([grid.width, grid.height])
    unit = 1e3 * size.min() if is_free_of_units(flow) else 1.0  # distances within 1e-12 of it are ties
    places = _nearest_lines(grid, samples)
    is_inside = ((samples >= -1e-9 * size) & (samples <= (1 + 1e-9) * size)).all(axis=1)
    nodes, within = [places[0]], list(places[is_inside])
    for place, touches_box in zip(places[1:], is_inside[:-1] | is_inside[1:], strict=True):
        steps_there = _walk(grid, line, nodes[-1], place, unit)
        nodes += steps_there
        within += steps_there * bool(touches_box)
    joined = np.column_stack(np.divmod(np.flatnonzero(is_joined), grid.nx + 1)[::-1])
    for end in (nodes[0], nodes[-1]) if len(joined) else ():
        steps = np.abs(joined - end).sum(axis=1)
        if steps.min() <= _REACH:
            nodes += _walk(grid, line, end, joined[steps.argmin()], unit)
    on_rim = np.isin(chain := _numbers(grid, np.array(nodes)), np.concatenate([*grid.wall_nodes.values()]))
    # What lies beyond the box would creep along its wall.
    return np.unique(chain[~on_rim | np.isin(chain, _numbers(grid, np.array(within, dtype=np.int64).reshape(-1, 2)))])


def with_plates(
    grid: Grid, shapes: list[Shape], owners: Ints, is_plate: np.ndarray, wet: Floats, volumes: Floats, links: Links
) -> tuple[Links, list[tuple[np.ndarray, ...]]]:
    """Dries the plates' faces in `wet`. Gives all the links, and the segments of the plates' two sides."""
    ends, was_wet = owners[grid.face_ends], wet.copy()
    wet[(ends >= 0).all(axis=0)] = 0
    volumes[~wet[grid.cell_faces].any(axis=0)] = 0
    plates = np.where((ends >= 0) & is_plate[ends], ends, -1).max(axis=0)  # of each face that has an end on one
    parts = [tuple(each[wet[links.faces] > 0] for each in vars(links).values())]
    sides = []
    for k in np.flatnonzero(is_plate).tolist():
        line, faces = shapes[k].placed_skeleton, np.flatnonzero((plates == k) & (wet > 0))
        high = ends[1, faces] == k
        start, end = (grid.node_points[grid.face_ends[side.astype(int), faces]] for side in (~high, high))
        away = shapes[k].unwrapped(start) - feet_on(line, shapes[k].unwrapped(start)).points
        depths = np.hypot(*away.T)
        parts.append((faces, high, end, depths, away / depths[:, None], np.full(len(faces), k)))
        faces = np.flatnonzero((plates == k) & (wet == 0) & (was_wet > 0))
        normals, lengths = np.eye(2)[grid.face_axes[faces]], (was_wet * grid.face_lengths)[faces]
        squareness = np.abs((feet_on(line, shapes[k].unwrapped(grid.face_points[faces])).lefts * normals).sum(axis=1))
        for cells, sign in zip(grid.face_cells[:, faces], (-1, 1), strict=True):
            points, vectors = grid.face_points[faces], sign * lengths[:, None] * normals
            own_lengths, no_faces = lengths * np.maximum(squareness, _LEAST_SQUARENESS), 0 * cells - 1
            side = (WALLS + k + 0 * cells, cells, points, vectors, own_lengths, no_faces, vectors[:, 0] * points[:, 1])
            is_beside = (grid.cell_faces[:, cells] == faces).any(axis=0)  # and not beyond a wall or a seam
            sides.append(tuple(each[is_beside & (cells >= 0) & (volumes[cells] > 0)] for each in side))
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    return Links(*(each[np.argsort(columns[0])] for each in columns)), sides
