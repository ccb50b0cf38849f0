"""A solution on plain lattices, which is what a fitted model keeps of it."""

import numpy as np
from scipy import ndimage

from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import keys_in_solids, mapped_fields
from rocflow.solver.core.readable import Lattice
from rocflow.solver.core.spreading import with_gaps_filled
from rocflow.solver.grid.grid import lattice
from rocflow.solver.mac2d.outputs.fields.fitted import ON_X_NODES, ON_Y_NODES
from rocflow.solver.mac2d.outputs.fields.whole import Fields
from rocflow.solver.mac2d.outputs.places.profiles import profile_of
from rocflow.solver.mac2d.outputs.places.runs import Run, runs_of, shares_along
from rocflow.solver.mac2d.outputs.solution import Solution
from rocflow.solver.post.places.channels import surface_profile_keys

_SHARES = np.linspace(0, 1, 768)


def lattices_of(solution: Solution) -> dict[str, Lattice]:
    found = {"fields": _fields(solution), "profiles": _profiles(solution)}
    return found | {key: _in_solids(solution, name) for name, key in keys_in_solids(solution.flow).items()}


def _lines(nodes: Floats, walled_centres: Floats, is_on_nodes: bool) -> Floats:
    """As many either way."""
    return np.append(nodes, 2 * nodes[-1] - nodes[-2]) if is_on_nodes else walled_centres


def _fields(solution: Solution) -> Lattice:
    grid, fields, names = solution.grid, Fields(solution), mapped_fields(solution.flow)
    x = np.array([_lines(grid.x_nodes, grid.walled_centres[0], name in ON_X_NODES) for name in names])
    y = np.array([_lines(grid.y_nodes, grid.walled_centres[1], name in ON_Y_NODES) for name in names])
    history = np.stack([*map(fields.continued, names, x, y)], axis=-1)
    if solution.flow.solids:
        # Deep in a solid, a scalar is 0. Where solids merge, a point of the fluid may be carried there.
        covered = solution.layout.domain.covers(lattice(*grid.walled_centres)).reshape(history.shape[1:3])
        scalars = [k for k, name in enumerate(names) if name not in ON_X_NODES + ON_Y_NODES]
        deep = ndimage.binary_erosion(covered, np.ones((3, 3)), border_value=1)
        history[..., scalars] = with_gaps_filled(np.where(deep[..., None], np.nan, history[..., scalars]))
    return x, y, history


def _in_solids(solution: Solution, name: str) -> Lattice:
    """One field for them all. Where two touch, a jump between them is spread over a cell."""
    x, y = solution.grid.walled_centres
    history = np.full((solution.frame_count, len(y), len(x)), np.nan)
    for each, walled in zip(solution.layout.domain.each_conductor(name), Fields(solution).in_solids(name), strict=True):
        inside = each.holds(*np.meshgrid(x, y))
        beside = ndimage.binary_dilation(inside, np.ones((3, 3))) & np.isnan(history[-1])
        history = np.where(inside | beside, walled, history)
    return x[None], y[None], with_gaps_filled(history[..., None])


def _profiles(solution: Solution) -> Lattice:
    """A row for each surface, over the share of the way along it."""
    names, keys = solution.flow.surface_names, surface_profile_keys(solution.flow)
    history = np.zeros((solution.frame_count, len(names), len(_SHARES), len(keys)))
    for surface, name in enumerate(names):
        if runs := runs_of(solution.layout, surface):
            profile, shares = profile_of(solution, name), shares_along(solution.layout, surface, runs)
            values = np.stack([profile[key] for key in keys], axis=-1)
            history[:, surface] = _evenly_spaced(values, shares, runs, is_closed=solution.flow.side_of(surface) is None)
    x, y = (np.tile(lines, (len(keys), 1)) for lines in (_SHARES, np.arange(len(names), dtype=float)))
    return x, y, np.nan_to_num(history, posinf=0, neginf=0)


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
