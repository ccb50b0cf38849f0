"""The profiles along walls and solids, as a page: a row for each surface, over the share of the way along it.

A station on a solid keeps its place between the same two corners in every sample. One on a wall follows the solids
near it, as the fields do.
"""

from functools import cached_property

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.fitted.atlas import Atlas
from rocflow.solver.fitted.morph import Morph
from rocflow.solver.fitted.timeline import Reading
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import ParameterSpace
from rocflow.solver.flow.sides import SIDE_NAMES, SIDES
from rocflow.solver.mac2d.cells.surfaces import WALLS
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.outputs.places.profiles import profile_keys, profile_of
from rocflow.solver.mac2d.outputs.places.runs import Run, runs_of
from rocflow.solver.mac2d.outputs.solution import Placed, Solution
from rocflow.solver.shapes.shapes import Shape, shapes_at

_SHARES = np.linspace(0, 1, 768)


def surface_profile_keys(flow: Flow) -> tuple[str, ...]:
    return profile_keys(flow, SIDE_NAMES[0])


def history_of_profiles(solution: Solution) -> tuple[Floats, Floats, Floats]:
    """The lines in x and in y, and the history, that make a page."""
    names, keys = solution.flow.surface_names, surface_profile_keys(solution.flow)
    history = np.zeros((solution.frame_count, len(names), len(_SHARES), len(keys)))
    for surface, name in enumerate(names):
        if runs := runs_of(solution.layout, surface):
            profile, shares = profile_of(solution, name), _shares_along(solution.layout, surface, runs)
            values = np.stack([profile[key] for key in keys], axis=-1)
            history[:, surface] = _evenly_spaced(values, shares, runs, is_closed=surface >= WALLS)
    x, y = (np.tile(lines, (len(keys), 1)) for lines in (_SHARES, np.arange(len(names), dtype=float)))
    return x, y, np.nan_to_num(history, posinf=0, neginf=0)


def _shares_along(layout: Layout, surface: int, runs: list[Run]) -> Floats:
    """For each station of a surface's profile."""
    along = np.concatenate([run.along for run in runs])
    if surface < WALLS:
        return np.asarray(along / (layout.grid.width, layout.grid.height)[SIDES[surface].along])
    return np.asarray(along / runs[0].period % 1)


def _evenly_spaced(values: Floats, shares: Floats, runs: list[Run], *, is_closed: bool) -> Floats:
    """From `(frames, stations, keys)`: linear along a run, and from the nearer run at a corner or in a gap."""
    order = np.argsort(shares)
    known = shares[order]
    if is_closed:
        order, known = np.r_[order[-1], order, order[0]], np.r_[known[-1] - 1, known, known[0] + 1]
    places = np.interp(_SHARES, known, np.arange(len(known)))
    before, after = order[np.floor(places).astype(int)], order[np.ceil(places).astype(int)]
    run_of = np.repeat(np.arange(len(runs)), [len(run.along) for run in runs])
    are_joined = runs[0].is_closed | ((run_of[before] == run_of[after]) & (after == before + 1))
    weights = np.where(are_joined, places % 1, np.round(places % 1))
    return np.asarray(values[:, before] + weights[:, None] * (values[:, after] - values[:, before]))


def _corner_shares(shape: Shape) -> Floats:
    """The share of the way round at each corner, from 0 to 1. A plate is gone along and back."""
    if shape.line is None:
        ring = np.vstack([shape.anticlockwise, shape.anticlockwise[:1]])
    else:
        ring = np.vstack([shape.placed_skeleton, shape.placed_skeleton[-2::-1]])
    distances = np.append(0, np.cumsum(np.hypot(*np.diff(ring, axis=0).T)))
    return np.asarray(distances / distances[-1])


class SurfaceProfiles:
    """Of the samples at `units`, whose pages are in `atlas`."""

    def __init__(self, flow: Flow, atlas: Atlas, morph: Morph, space: ParameterSpace, units: Floats) -> None:
        self._flow, self._atlas, self._morph, self._space, self._units = flow, atlas, morph, space, units

    @cached_property
    def _corners(self) -> list[list[Floats]]:
        """For each sample, and each of its solids."""
        shapes = (shapes_at(self._flow, self._space.from_unit(unit)) for unit in self._units)
        return [[*map(_corner_shares, each[: len(self._flow.solids)])] for each in shapes]

    def _on_wall(self, placed: Placed, wall: int, points: Floats) -> Floats:
        axis = SIDES[wall].along
        return np.asarray(self._morph.carry(placed.values, points)[axis] / self._morph.sizes[:, axis, None])

    def _on_solid(self, placed: Placed, solid: int) -> Floats:
        own = _corner_shares(placed.layout.domain.shapes[solid])
        shares = _shares_along(placed.layout, WALLS + solid, runs_of(placed.layout, WALLS + solid))
        by_corners = np.interp(shares, own, np.linspace(0, 1, len(own)))
        theirs = (each[solid] for each in self._corners)
        return np.array([np.interp(by_corners, np.linspace(0, 1, len(each)), each) for each in theirs])

    def blend(self, placed: Placed, name: str, points: Floats, frames: Reading, weights: Floats) -> Floats:
        """`(frames, stations, keys)` at the stations of a surface, which lie at `points`."""
        surface = self._flow.surface_names.index(name)
        x = self._on_wall(placed, surface, points) if surface < WALLS else self._on_solid(placed, surface - WALLS)
        keys, coefficients = np.arange(self._atlas.modes.shape[-1]), frames.of(self._atlas.coefficients)
        return self._atlas.blend(x, np.full(x.shape, float(surface)), keys, coefficients, weights)
