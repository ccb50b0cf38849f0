"""Forces, flow rates, heat flows and means of each wall and solid. A reduced solution has them without any field."""

from functools import partial

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.surface_keys import FORCE_X, FORCE_Y, HEAT_FLOW, MEAN_T, TORQUE
from rocflow.solver.flow.quantities import surface_keys
from rocflow.solver.flow.sides import WALLS
from rocflow.solver.kernels import compiled
from rocflow.solver.mac2d.layout.fields import PUMP
from rocflow.solver.mac2d.layout.forcing import Forcing
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.layout.point_formula import Scope
from rocflow.solver.mac2d.outputs.solution import Basis2d, Solution
from rocflow.solver.mac2d.outputs.surfaces.exchanges import exchanges
from rocflow.solver.mac2d.outputs.surfaces.totals import INTEGRALS, Totals, surface_values
from rocflow.solver.mac2d.outputs.surfaces.varying_stress import viscous_loads
from rocflow.solver.shapes.shapes import without_zones

_WALL_MIDDLES = [[0, 0.5], [1, 0.5], [0.5, 0], [0.5, 1]]


class _Pieces:
    def __init__(self, layout: Layout) -> None:
        from rocflow.solver.mac2d.outputs.surfaces.rows import (
            SurfaceRows,  # with SciPy's sparse matrices, which are slow to import
        )

        surface_rows, segments = SurfaceRows(layout), layout.cuts.segments
        totals, lengths = surface_rows.totals.pieces(), surface_rows.lengths.pieces()
        self.on_state = totals.entries[:, : layout.size]
        self.on_inputs = totals.entries[:, layout.size : layout.fields + layout.inputs.surface_count]  # only if plain
        self.forcing = Forcing(layout, np.arange(layout.inputs.surface_count)) if self.on_inputs.nnz else None
        depth = max(totals.factors.shape[1], lengths.factors.shape[1])
        factors = np.vstack(
            [np.pad(each.factors, ((0, 0), (0, depth - each.factors.shape[1]))) for each in (totals, lengths)]
        )
        rows = np.append(totals.rows, INTEGRALS * len(surface_rows.lengths) + lengths.rows)
        middles = [_WALL_MIDDLES[wall.side.number] for wall in layout.boundary.walls]
        of_solids = [shape.figure_centre for shape in layout.domain.shapes]
        centres = np.array([*middles[:WALLS], *of_solids, *middles[WALLS:]], dtype=float)
        self.blank = Totals(
            rows,
            factors,
            np.zeros((0, 0)),
            lengths.entries.sum(axis=1),
            centres,
            layout.flow.is_round,
            np.zeros((0, 2, 0, 0)),
        )
        self.crossings = []
        passed = [wall.number for wall in layout.passed_walls]
        for surface in range(layout.boundary.walls[-1].number + 1) if layout.flow.heat else ():
            on_wall = np.flatnonzero((segments.surfaces == surface) & (surface in passed))
            maps = (surface_rows.flux[on_wall], surface_rows.carried[on_wall])
            self.crossings.append([each.at(layout.motion.rest.metric)[:, : layout.size] for each in maps])


def totals_of(basis: Basis2d) -> Totals:
    pieces, vectors = basis.layout.shared(_Pieces), basis.vectors
    forms = np.zeros((len(pieces.crossings), 2, vectors.shape[1], vectors.shape[1]))
    for form, (flux, carried) in zip(forms, pieces.crossings, strict=True):
        through = flux @ vectors
        form[:] = through.T @ (carried @ vectors), len(through) * through.T @ through
    return pieces.blank._replace(vectors=np.ascontiguousarray((pieces.on_state @ vectors).T), forms=forms)


def _wall_inputs(forcing: Forcing, scope: Scope) -> Floats:
    return forcing.inputs(scope, lead=np.shape(scope.get("t", ()))[:1] if "t" in scope else ())


def surfaces(solution: Solution) -> Floats:
    """`(frames, surfaces, keys)`, in the order of `Flow.surface_names` and `surface_keys`."""
    layout, diffusion, given = solution.layout, solution.diffusion, None
    if layout.plain and (rows := layout.shared(_Pieces)).forcing:
        given = (rows.on_inputs @ solution.given(partial(_wall_inputs, rows.forcing), layout.inputs.surface_count).T).T
    count, (placings, metric) = WALLS + len(layout.domain.shapes) + len(layout.domain.patches), solution.pose
    values = np.empty((solution.frame_count, count, len(surface_keys(layout.flow))))
    for basis, c, frames in solution.parts:
        totals = basis.shared(totals_of)
        pieces = c @ totals.vectors if given is None else c @ totals.vectors + given[frames]
        found = surface_values(totals, without_zones(layout.flow, placings), metric, diffusion, c, pieces)
        if layout.has_materials:
            found = _with_materials(solution, basis, c, found)
        values[frames] = _with_gradients(basis, c, found) if PUMP in layout.scalars else found
    return values


def surfaces_of_sets(sweep: Solution) -> Floats:
    """The same for a sweep, unless its viscosity varies on a grid that moves."""
    layout, (basis, c, _), diffusions = sweep.layout, sweep.parts[0], sweep.diffusions
    assert diffusions is not None
    totals = basis.shared(totals_of)
    pieces = (c[:, None] @ totals.vectors)[:, 0]  # a row at a time, which rounds as a single query does
    if layout.plain and (rows := layout.shared(_Pieces)).forcing:
        pieces += (rows.on_inputs @ rows.forcing.inputs(sweep.values, lead=(len(c),)).T).T
    values: Floats = np.empty((len(c), len(totals.centres), MEAN_T + 1 if layout.flow.heat else HEAT_FLOW))
    placings, metrics = sweep.pose.stacked()
    _fill_each(totals, without_zones(layout.flow, placings), metrics, diffusions, c, pieces, values)
    if layout.has_materials:
        values = _with_materials(sweep, basis, c, values)
    return _with_gradients(basis, c, values) if PUMP in layout.scalars else values


def _with_materials(solution: Solution, basis: Basis2d, c: Floats, values: Floats) -> Floats:
    """With what is not linear in the state: species, a T that is not plain, and a viscosity that varies."""
    layout, placings = solution.layout, without_zones(solution.flow, solution.pose.placings)
    if layout.has_varying_viscosity:
        loads, centres = viscous_loads(solution, basis, c), basis.shared(totals_of).centres
        placed = placings[[-1] * WALLS + [*range(len(centres) - WALLS)]]
        x, y = (centres * placed[:, :2] + placed[:, 2:]).T * (not layout.flow.is_round)
        loads[..., TORQUE] -= x * loads[..., FORCE_Y] - y * loads[..., FORCE_X]
        values[..., : TORQUE + 1] += loads
    of_species = []
    for name, each in exchanges(solution, basis, c).items() if layout.has_exchanges else ():
        conducted = each.into_fluid.copy()
        conducted[:, layout.flow.wall_numbers] += each.into_solids[:, layout.flow.wall_numbers]
        if name == "T":
            values[..., HEAT_FLOW], values[..., MEAN_T] = conducted, each.mean
        else:
            of_species += [conducted + each.carried, each.mean]
    return np.dstack([values, *of_species]) if of_species else values


def _with_gradients(basis: Basis2d, c: Floats, values: Floats) -> Floats:
    """With a last key for the pressure's gradient, along the way that each given flow rate counts."""
    layout, gradients = basis.layout, np.zeros((*values.shape[:2], 1))
    for pump, side in zip((c @ basis.vectors[layout.scalars[PUMP]].T).T, layout.flow.pumped_sides, strict=False):
        gradients[:, [side.number, side.opposite.number], 0] = (
            pump[:, None] * side.outward / layout.grid.periods[side.axis]
        )
    return np.concatenate([values, gradients], axis=2) if layout.flow.pumped_sides else values


@compiled
def _fill_each(
    totals: Totals, placings: Floats, metrics: Floats, diffusions: Floats, c: Floats, pieces: Floats, out: Floats
) -> None:
    rows = out.reshape(len(out), -1)
    for k in range(len(c)):
        diffusion, pose, own = (diffusions[k, 0], diffusions[k, 1]), k % len(metrics), slice(k, k + 1)
        found = surface_values(totals, placings[pose], metrics[pose], diffusion, c[own], pieces[own])
        for j, value in enumerate(found.flat):
            rows[k, j] = value
