"""An error bar from all causes, and the best guess at the true value, for every number of an answer.

An *allowance* has two parts along its first axis: the floor under the grid's error, and the reduced model's error.
"""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.bar_constants import BarConstants
from rocflow.solver.core.discretisation import Discretisation, Solved
from rocflow.solver.core.fields import VELOCITY_GROUP, fields_of, groups_of
from rocflow.solver.core.readable import Numbers
from rocflow.solver.core.trust import COARSE_GRID, GRID_ERROR, LARGEST, TYPICAL
from rocflow.solver.flow.legacy import trusts_exact_flow_rates
from rocflow.solver.flow.quantities import surface_keys
from rocflow.solver.kernels import compiled
from rocflow.solver.post.accuracy.comparisons import statistics_allowance
from rocflow.solver.post.accuracy.species import SpeciesFloors
from rocflow.solver.post.balances import throughputs
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.post.quantities import Quantities
from rocflow.solver.shapes.shapes import without_zones

_NO_SURFACES = np.zeros((0, 0, 0))
# A flow rate that is prescribed, or that mass fixes, is the same on both grids. So its floor is at most this many times
# their difference. Less would also trust two grids that merely happen to agree.
_EXACT_FLOW = 1e3


class _Shapes(NamedTuple):
    """What is the same for every answer of a flow."""

    extents: Floats  # of each surface and section before it is placed, `(surfaces, axes)`
    groups: Ints  # of each probed field
    means: Ints  # for each of a surface's values: the group that it is a mean of, or −1
    flow_rate: (
        int  # its place among them. Before it are the forces and then the torques, and after it the mean pressure
    )

    @staticmethod
    def of(solver: Discretisation) -> "_Shapes":
        flow, groups = solver.flow, groups_of(solver.flow)
        of_walls = np.repeat(1 - np.eye(flow.dimension), 2, axis=0)  # over the box's
        of_solids = solver.body_sizes[: len(flow.solids)]
        of_patches = of_walls[[patch.side.number for patch in flow.patches.values()]]
        extents = np.vstack([of_walls, of_solids, of_patches, np.zeros((len(flow.sections), flow.dimension))])
        of_fields = {each.name: groups.index(each.group) for each in fields_of(flow)}
        means = {f"mean_{name}": k for name, k in of_fields.items()} | {"mean_pressure": of_fields["p"]}
        keys = surface_keys(flow)
        of_keys = np.array([means.get(key, -1) for key in keys])
        return _Shapes(extents, np.array([*of_fields.values()]), of_keys, keys.index("flow_rate"))


@compiled
def _arm_and_area(extents: Floats, placing: Floats, is_round: bool) -> tuple[float, float]:
    """A surface's longest extent, and about the largest area that it shows."""
    arm = second = 0.0
    for axis in range(len(extents)):
        length = abs(extents[axis] * placing[axis])
        arm, second = max(arm, length), max(second, min(arm, length))
    return arm, arm * (second if len(extents) == 3 else arm if is_round else 1.0)


@compiled
def _raise_floors(
    floors: Floats, axes: int, flow_rate: int, bar: float, arm: float, area: float, constants: BarConstants
) -> None:
    """Of a solid, from the `bar` on its whole force."""
    for key in range(axes):
        floors[key] = max(floors[key], constants.in_a_component * bar)
    for key in range(axes, flow_rate):
        floors[key] = max(floors[key], constants.in_torque * bar * arm)
    floors[flow_rate + 1] = max(floors[flow_rate + 1], constants.in_mean_pressure * bar / area)


@compiled
def _allowances(
    sizes: Floats,
    reduced: Floats,
    constants: BarConstants,
    surfaces: Floats,
    coarse_surfaces: Floats,
    extents: Floats,
    placings: Floats,
    means: Ints,
    flow_rate: int,
    steady: bool,
    is_round: bool,
    exact_rates: bool,
) -> tuple[Floats, Floats, Floats, Floats]:
    """For each frame: at a point, for each group; relative to a total; for each of the surfaces' values; and last,
    what the difference of the two grids is multiplied by.
    """
    frames, fields = reduced.shape
    axes, walls = extents.shape[1], 2 * extents.shape[1]
    at_points, relative = np.empty((2, frames, fields)), np.zeros((2, frames))
    of_surfaces, safety = np.empty((2, *surfaces.shape)), np.empty(frames)
    for frame in range(frames):
        error = sizes[frame, GRID_ERROR * fields]
        unresolved = constants.unresolved if steady else constants.unresolved_in_time
        widening = min(1 + (error / unresolved) ** 2, constants.most_widening)
        safety[frame] = widening * constants.safety
        at_a_point, in_total = widening * constants.floor, widening * constants.total_floor
        typical, largest = sizes[frame, TYPICAL * fields :], sizes[frame, LARGEST * fields :]
        for field in range(fields):
            at_points[0, frame, field] = at_a_point * typical[field]
            at_points[1, frame, field] = reduced[frame, field] * largest[field]
            relative[0, frame] = max(relative[0, frame], in_total * typical[field] / (largest[field] + 1e-300))
            relative[1, frame] = max(relative[1, frame], reduced[frame, field])
        turn = 0.0 if steady else constants.turning * error * min(error / COARSE_GRID, 1.0)
        placed = placings[frame % len(placings)]
        for k in range(surfaces.shape[1]):
            values, placing = surfaces[frame, k], placed[k - walls if walls <= k < walls + len(placed) else -1]
            force = 0.0
            for axis in range(axes):
                force = np.hypot(force, values[axis])
            arm, area = _arm_and_area(extents[k], placing, is_round)
            component, torque = constants.least_component * force, constants.least_torque * force * arm
            level = constants.least_level * largest[1]
            for key in range(len(values)):
                least = component if key < axes else torque if key < flow_rate else level * (key == flow_rate + 1)
                scale = max(abs(values[key]), least)  # what it is small beside
                floor = relative[0, frame] * scale
                # An error of phase turns the force, also where the two grids' curves cross.
                if key < axes and k >= walls:
                    floor = max(floor, turn * (force - abs(values[key])))
                elif means[key] >= 0:  # no less certain in kelvin, or over the atmosphere's pressure
                    floor = min(floor, max(at_a_point, 2 * in_total) * typical[means[key]])
                elif key == flow_rate and exact_rates:
                    floor = min(floor, _EXACT_FLOW * abs(values[key] - coarse_surfaces[frame, k, key]))
                of_surfaces[0, frame, k, key], of_surfaces[1, frame, k, key] = floor, relative[1, frame] * scale
            if k >= walls and area > 0:
                change = 0.0
                for axis in range(axes):
                    change = np.hypot(change, values[axis] - coarse_surfaces[frame, k, axis])
                _raise_floors(of_surfaces[0, frame, k], axes, flow_rate, safety[frame] * change, arm, area, constants)
    return at_points, relative, of_surfaces, safety


@compiled
def _of_probes(at_points: Floats, probes: Floats, factors: Floats, axes: int, across_stream: float) -> Floats:
    """`(2, frames, fields, points)`, from the allowance anywhere and the `roughness` of each point."""
    frames, fields, count = probes.shape
    allowance = np.empty((2, frames, fields, count))
    for frame in range(frames):
        for k in range(count):
            speed = abs(probes[frame, 0, k])
            for axis in range(1, axes):
                speed = np.hypot(speed, probes[frame, axis, k])
            for field in range(fields):
                across = 1 - abs(probes[frame, field, k]) / speed if field < axes and speed > 0 else 0.0
                factor = factors[frame % len(factors), field, k] - (1 - across_stream) * across
                allowance[0, frame, field, k] = at_points[0, frame, field] * factor
                allowance[1, frame, field, k] = at_points[1, frame, field]
    return allowance


@compiled
def _bars(fine: Floats, coarse: Floats, allowance: Floats, safety: Floats, divisor: float) -> tuple[Floats, Floats]:
    """On flat arrays. Each entry of `allowance` `(2, count)`, and of `safety`, serves an equal run of them."""
    bars, best, run = np.empty(len(fine)), np.empty(len(fine)), len(fine) // allowance.shape[1]
    for k in range(len(fine)):
        difference = fine[k] - coarse[k]
        scaled = safety[k * len(safety) // len(fine)] * abs(difference)
        bars[k] = np.maximum(scaled, allowance[0, k // run]) + allowance[1, k // run]
        best[k] = fine[k] + difference / divisor
    return bars, best


def _of_readings(
    quantities: Quantities,
    solution: Solved,
    fine: Numbers,
    at_points: Floats,
    relative: tuple[Floats, Floats],
    surfaces: Floats,
) -> Floats:
    """`(2, frames, readings)`. `relative` has the grid's error in velocity, and the model's in any field."""
    fields = quantities.sampled_fields
    parts = [at_points.take(solution.solver.shared(_Shapes.of).groups[fields], axis=2)]
    if len(fields) and (solution.flow.solids or solution.flow.species or solution.flow.patches):
        parts[0][0] *= solution.roughness(quantities.points(solution.values))[:, fields, np.arange(len(fields))]
    if len(quantities.surface_places):
        parts.insert(0, surfaces.reshape(2, len(fine["readings"]), -1).take(quantities.surface_places, axis=2))
    if quantities.reducers:
        slopes = fine["slopes"]
        by_fields = (slopes[..., :-1] * at_points[:, :, None]).sum(axis=-1)
        parts.append(
            by_fields + slopes[..., -1] * np.array(relative)[:, :, None] * solution.solver.bar_constants.rougher
        )
    return np.concatenate(parts, axis=2) if len(parts) > 1 else parts[0]


def _of_quantities(
    quantities: Quantities, solution: Solved, fine: Numbers, coarse: Numbers, times: Floats | None, shifts: Floats
) -> Floats:
    """Each reading is moved by each part of its allowance in turn, all in one evaluation."""
    readings, plain = fine["readings"], fine["quantities"]
    frames, count = readings.shape
    moved = (readings + shifts[:, None] * quantities.each_reading).reshape(2 * count * frames, count)
    results = quantities.evaluate(
        solution.scope(2 * count), None if times is None else np.tile(times, 2 * count), moved
    )
    changes = np.abs(results.reshape(2, count, *plain.shape) - plain)
    shapes = solution.solver.shared(_Shapes.of)
    rates = np.flatnonzero(quantities.surface_places % len(shapes.means) == shapes.flow_rate)
    if len(rates) and trusts_exact_flow_rates(solution.flow):  # their errors cancel in a balance
        changes[0, rates] = np.fmin(changes[0, rates], _EXACT_FLOW * np.abs(plain - coarse["quantities"]))
    return np.asarray(changes.sum(axis=1))


def error_bars(
    solution: Solved, fine: Numbers, coarse: Numbers, wanted: Wanted, times: Floats | None
) -> tuple[Numbers, Numbers]:
    """The bars, and the extrapolated values."""
    trust, flow = solution.trust, solution.flow
    assert trust is not None and trust.sizes is not None
    constants, steady = solution.solver.bar_constants, trust.by_frame is None or solution.times is None
    if trust.by_frame is None:
        sizes, reduced = trust.sizes[None], np.array([solution.error_estimate or (0.0,) * len(trust.sizes.groups)])
    else:
        sizes, reduced = trust.by_frame
    shapes = solution.solver.shared(_Shapes.of)
    at_points, relative, surfaces, safety = _allowances(
        sizes.packed,
        reduced,
        constants,
        fine.get("surfaces", _NO_SURFACES),
        coarse.get("surfaces", _NO_SURFACES),
        shapes.extents,
        without_zones(flow, solution.pose.stacked().placings),
        shapes.means,
        shapes.flow_rate,
        steady,
        flow.is_round,
        trusts_exact_flow_rates(flow),
    )
    if flow.species:
        of_species = solution.solver.shared(SpeciesFloors.of)
        of_species.raise_at_points(at_points[0], constants)
        if "surfaces" in fine:
            of_species.raise_on_surfaces(
                surfaces[0], at_points[0], fine["surfaces"], coarse["surfaces"], safety, constants
            )

    allowances = {"surfaces": surfaces}
    if wanted.points is not None and "probes" in fine:
        by_field, roughness = at_points.take(shapes.groups, axis=2), solution.roughness(wanted.points)
        allowances["probes"] = _of_probes(by_field, fine["probes"], roughness, flow.dimension, constants.across)
    if "summary" in fine:
        energy, psi = fine["summary"][:, :1], fine["summary"][:, 1:]  # a 3-D flow has no ψ
        span = psi[:, 1:] - psi[:, :1]
        scales = np.hstack([2 * energy, np.maximum(np.abs(psi), constants.least_level * span)])
        allowances["summary"] = relative[:, :, None] * scales
    if "balances" in fine:
        passing = throughputs(fine["balances"], solution.flow)
        allowances["balances"] = relative[:, :, None] * [np.minimum(np.abs(fine["balances"]), passing), passing]
        walls = len(flow.wall_numbers)
        mass = allowances["balances"][0, :, :walls]
        np.minimum(mass, _EXACT_FLOW * np.abs(fine["balances"] - coarse["balances"])[:, :walls], out=mass)
    if wanted.quantities and "quantities" in fine:
        shifts = _of_readings(
            wanted.quantities, solution, fine, at_points, (sizes.grid_error[VELOCITY_GROUP], relative[1]), surfaces
        )
        allowances["quantities"] = _of_quantities(wanted.quantities, solution, fine, coarse, times, shifts)
    if wanted.statistics:
        allowances["statistics"] = statistics_allowance(solution, wanted.statistics, fine, coarse)
    bars, best = Numbers(), Numbers()
    for name in filter(allowances.__contains__, wanted.outputs):
        found, allowance = fine[name], allowances[name].reshape(2, -1)
        factors = (
            np.full(1, constants.safety) if name == "statistics" else safety
        )  # an error of phase widens the latter
        flat = _bars(found.ravel(), coarse[name].ravel(), allowance, factors, constants.divisor)
        bars[name], best[name] = flat[0].reshape(found.shape), flat[1].reshape(found.shape)
    return bars, best
