"""Faults in what drives a flow that the grid's own samples would hide."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.equations.residual import VALUE
from rocflow.solver.errors import InvalidInputError, at_values
from rocflow.solver.flow.keys import Initial
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.seams import rated_sides, runs_free
from rocflow.solver.flow.sides import AXES, WALLS
from rocflow.solver.mac2d.layout.forcing import Forcing
from rocflow.solver.mac2d.layout.inputs import Input
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.layout.point_formula import PointFormula, is_significant
from rocflow.solver.mac2d.layout.rim import QUADRATURE_POINTS, Rim, fine_rim, require_no_net_inflow
from rocflow.solver.mac2d.newton.problem import Problem
from rocflow.solver.mac2d.scheme.operators import MacScheme
from rocflow.solver.mac2d.terms.volume import pushing_zones
from rocflow.solver.mac2d.unsteady.start import initial_values, mass_lu, projected

_CHECKED_VALUES = 2e7  # points × cases, which bounds the time of a check
_INSTANTS = 12
_MISSED = 0.5  # of a feature. The grid may miss less, and its error then shows in the grid's error
_SLIGHT = 0.01  # of all the flux: a smaller opening does not count
_FINE_VOLUME = 300_000  # points
_TIP_CELLS = 3  # that a solid may split at its tips
_CHANGED = 0.05  # of the initial velocity, by its projection


def inspect_inputs(layout: Layout, sets: list[Values], until: float | None) -> list[str]:
    """Refuse values that are not finite, a net inflow, an inflow with no T, and features that the grid misses."""
    time, forcing, warnings = layout.flow.time, layout.shared(Forcing), dict[str, str]()
    times: Floats = np.zeros(0)
    if time is not None:
        last = time.steps if until is None else max(1, int(time.bracket(np.array([until]))[0][0]))
        times = np.arange(1, last + 1 if forcing.varies else 2) * time.step
    count = int(np.clip(_CHECKED_VALUES / (layout.rows * len(sets)), 2, _INSTANTS))
    instants = (
        [{"t": float(t)} for t in np.unique(times[np.linspace(0, len(times) - 1, count).astype(int)])] if time else [{}]
    )
    for k, values in enumerate(sets):
        metric = layout.motion.pose(values).metric
        for j, instant in enumerate(instants):
            scope = values | instant
            require_no_net_inflow(layout, scope, metric)
            _require_openings(layout, scope, metric)
            _require_resisted(layout, forcing.inputs(scope, metric))
            _require_inflow_temperature(layout, forcing.inputs(scope, metric)[None, : layout.inputs.crossing_count])
            if k < 3 and j in (0, len(instants) // 2):
                warnings |= {
                    each.place: text
                    for each in layout.inputs.values()
                    if (text := _missed(layout, each, scope, metric))
                }
        if forcing.varies:
            _inspect_steps(layout, values, metric, times, len(sets))
            warnings |= _missed_in_time(layout, values, metric, times) if k < 3 else {}
    return list(warnings.values())


def _inspect_steps(layout: Layout, values: Values, metric: Floats, times: Floats, sets: int) -> None:
    """The walls' flux at every step, within the bound on the check's time. A march checks all that it takes."""
    if not layout.inputs.crossing_count:
        return
    crossing = Forcing(layout, np.arange(layout.inputs.crossing_count))
    times = times[:: 1 + int(len(times) * layout.inputs.crossing_count * sets / (3 * _CHECKED_VALUES))]
    for part in np.array_split(times, 1 + len(times) * layout.inputs.crossing_count // 1_000_000):
        _require_inflow_temperature(layout, crossing.inputs({**values, "t": part[:, None]}, metric, (len(part),)))


def _require_inflow_temperature(layout: Layout, velocities: Floats) -> None:
    for wall in layout.boundary.walls if layout.flow.heat else ():
        if wall.spec.T is None and (given := layout.inputs.get(wall.normal_place)):
            inward = velocities[:, given.positions] * -wall.side.outward
            if inward.max() > 1e-9 * np.abs(velocities).max():
                raise InvalidInputError(f"flow.{wall.place} lets fluid in, but has no T; give the T that enters.")


def _require_resisted(layout: Layout, inputs: Floats) -> None:
    grid = layout.grid
    for side in rated_sides(layout.flow)[len(layout.flow.pumped_sides) :]:
        if given := layout.inputs.get(f"force.{AXES[side.axis]}"):
            volumes = (grid.face_lengths * grid.face_spans * layout.motion.radii(grid.face_points))[given.targets]
            if abs(volumes @ inputs[given.positions]) > _SLIGHT * volumes @ np.abs(inputs[given.positions]):
                raise runs_free(side)


def _require_openings(layout: Layout, scope: Values, metric: Floats) -> None:
    if not layout.inputs.crossing_count:
        return
    fine, coarse = layout.shared(fine_rim), layout.shared(Rim)
    velocities = fine.velocities(scope, metric)
    if fine.is_round_off(velocities, scope):
        return
    true, seen = (
        np.abs(velocities * fine.outward_areas(metric)),
        np.abs(coarse.velocities(scope, metric) * coarse.outward_areas(metric)),
    )
    for formula in fine.formulas:
        flux, faces = true[formula.positions], fine.faces[formula.positions]
        edges = np.flatnonzero(np.diff(flux > 1e-6 * flux.max(), prepend=False, append=False)).reshape(-1, 2)
        for start, stop in edges[:64].tolist():
            span = slice(faces[start], faces[stop - 1] + 1)
            wanted, found = true[(fine.faces >= span.start) & (fine.faces < span.stop)].sum(), seen[span].sum()
            if wanted > _SLIGHT * true.sum() and abs(found - wanted) > _MISSED * wanted:
                name, along = ("y", formula.y) if formula.place.endswith("u") else ("x", formula.x)
                low, high = layout.motion.moved(
                    int(name == "y"), np.asarray(along)[[start, stop - 1]], layout.motion.pose(scope).placings
                )
                raise InvalidInputError(
                    f"flow.{formula.place} has an opening from {name}={low:.3g} to {high:.3g}{at_values(scope)}, "
                    f"whose flux of {wanted:.3g} the grid sees as {found:.3g}; "
                    "refine flow.grid until it resolves every opening."
                )


def _missed(layout: Layout, each: Input, scope: Values, metric: Floats) -> str | None:
    """A warning if an expression is mostly between the grid's points."""
    on_wall = each.place.startswith(("walls", "patches"))
    if (
        not each.expression.names & {"x", "y"}
        or each.first < layout.inputs.crossing_count
        or each.place.startswith("solids")
    ):
        return None
    grid = layout.grid
    count = int(np.clip((QUADRATURE_POINTS if on_wall else _FINE_VOLUME) / len(each.points), 4, 512))
    sizes = grid.cell_sizes[grid.cells_at(each.points)] * (np.ptp(each.points, axis=0) > 0 if on_wall else 1)
    shifts = (0.5 + np.arange(1, count + 1)[:, None, None] * [0.7548777, 0.5698403]) % 1 - 0.5
    points = np.clip(each.points + shifts * sizes, 0, [grid.width, grid.height]).reshape(-1, 2)
    try:
        seen, true = (
            PointFormula.of(layout.motion, each.place, each.expression, at, None).evaluate(scope, metric)
            for at in (each.points, points)
        )
    except InvalidInputError:  # it need only be finite where the scheme reads it
        return None
    seen, true = (float(np.abs(samples).mean()) for samples in (seen, true))
    if abs(seen - true) <= _MISSED * true or not is_significant(layout, each.expression, true, scope):
        return None
    return (
        f"flow.{each.place} has features finer than the grid, which sees {seen / true:.0%} of it"
        f"{at_values(scope)}; refine flow.grid."
    )


def _missed_in_time(layout: Layout, values: Values, metric: Floats, times: Floats) -> dict[str, str]:
    warnings, parts = {}, int(np.clip(200_000 / len(times), 2, 64))
    fine = (times[:, None] - times[0] * (np.arange(parts) + 0.5) / parts).reshape(-1, 1)
    for each in layout.inputs.values():
        if "t" in each.expression.names:
            formula = PointFormula.of(
                layout.motion, each.place, each.expression, each.points[:: 1 + len(each.points) // 5], None
            )
            try:
                seen, true = (
                    float(np.abs(formula.evaluate({**values, "t": t}, metric)).mean()) for t in (times[:, None], fine)
                )
            except InvalidInputError:
                continue
            if true - seen > _MISSED * true:
                warnings[f"{each.place} in time"] = (
                    f"flow.{each.place} has features shorter than a step, so the steps see {seen / true:.0%} of it; "
                    "shorten flow.time.step."
                )
    return warnings


def inspect_surfaces(layout: Layout) -> list[str]:
    """Warn of surfaces that do not do what their user is likely to expect."""
    flow, segments, warnings = layout.flow, layout.cuts.segments, []
    split = np.isin(segments.cells, layout.cuts.split)
    for k, (name, solid) in enumerate(flow.solids.items() if flow.heat else ()):
        if (
            solid.T is None
            and not solid.conducts
            and len(np.unique(segments.cells[split & (segments.surfaces == WALLS + k)])) > _TIP_CELLS
        ):
            warnings.append(
                f"flow.solids.{name} is thinner than a cell in places, and heat leaks through it there; "
                "thicken it, or raise flow.grid."
            )
    return warnings + _lost_conditions(layout) + _lost_zones(layout)


def _lost_zones(layout: Layout) -> list[str]:
    """A wall that gives its flow has no momentum equation, so the cells beside it do not feel a screen."""
    grid, warnings = layout.grid, []
    held = [wall for wall in layout.boundary.walls if wall.normal_place in layout.inputs]
    for zone in pushing_zones(layout.flow):
        shares = layout.domain.zone_shares[zone].cells.reshape(grid.ny, grid.nx)
        warnings += [
            f"flow.{zone} lies within one cell of flow.{wall.place}, where the grid misses its drop in pressure; "
            "move it further in, or thicken it."
            for wall in held
            if np.count_nonzero(wall.side.edge_of(shares) * layout.boundary.has_faces(wall)) == np.count_nonzero(shares)
        ]
    return warnings


def _lost_conditions(layout: Layout) -> list[str]:
    """Warn of a solid whose own condition does not hold on its surface, because of another solid."""
    names, solids, warnings = list(layout.flow.solids), list(layout.flow.solids.values()), []
    for first, second in layout.cuts.overruled:
        assert layout.cuts.regions is not None
        is_inset = layout.cuts.regions.solids[second].area < layout.cuts.regions.solids[first].area
        if solids[first].conditions != solids[second].conditions and (solids[second].conditions or is_inset):
            warnings.append(
                f"flow.solids.{names[first]} and {names[second]} share a face, and give it different conditions; "
                f"that of {names[first]} holds. To choose, draw them so that they only meet."
            )
    yielding = {second for _, second in layout.cuts.overruled}
    for k, solid in enumerate(solids):
        if solid.conditions and k not in yielding and WALLS + k not in layout.cuts.segments.surfaces:
            warnings.append(
                f"flow.solids.{names[k]} touches no fluid, so its {' and '.join(solid.conditions)} has no effect; "
                "move it to the surface of the solid that covers it."
            )
    return warnings


def inspect_start(layout: Layout, sets: list[Values]) -> list[str]:
    """Warn of an initial velocity that its projection changes much."""
    for values in sets[:3] if isinstance(layout.flow.initial, Initial) else ():
        metric = layout.motion.pose(values).metric
        operators, wanted = layout.shared(MacScheme).at(metric), initial_values(layout, values, metric)
        problem = Problem(
            operators, layout.flow.diffusion(values), layout.shared(Forcing).inputs({**values, "t": 0.0}, metric)
        )
        found = problem.read(projected(problem, mass_lu(operators), wanted))[VALUE]
        areas, faces = layout.cuts.wet * layout.grid.face_lengths * layout.grid.face_spans, slice(layout.grid.faces)
        change, size = (np.sqrt(areas @ each[faces] ** 2) for each in (found - wanted, wanted))
        if size and change > _CHANGED * size:
            return [
                "flow.initial is not free of divergence, or does not fit the walls and solids; its projection changes "
                f"it by {change / size:.0%}{at_values(values)}."
            ]
    return []
