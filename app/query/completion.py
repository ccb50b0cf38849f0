"""From a solution to an answer: its outputs, their gradients and error bars, and what to warn of."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rocflow.app.answer import Answer
from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import GROUPS, VELOCITY_GROUP, probed
from rocflow.solver.core.trust import COARSE_GRID
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.sides import AXES
from rocflow.solver.flow.spec import Range
from rocflow.solver.grid.motion import Pose
from rocflow.solver.mac2d.bar_constants import constants_for
from rocflow.solver.mac2d.cells.domain import Domain
from rocflow.solver.mac2d.outputs.arrays import Result, WholeFields, fields_for, framed
from rocflow.solver.mac2d.outputs.reynolds import reynolds_of, scales_of, turbulence_warnings
from rocflow.solver.mac2d.outputs.solution import Solution
from rocflow.solver.post.accuracy.comparisons import statistics_errors, unbounded_growths, unbounded_warnings
from rocflow.solver.post.accuracy.uncertainty import error_bars
from rocflow.solver.post.gradients import Solve, gradients
from rocflow.solver.post.numbers import Numbers, Wanted, by_frame, named

OVERSHOOT = 0.01  # of the span of T
_UNSTABLE = (
    "This steady flow is unstable: small disturbances grow, so the real flow is another. Solve it with flow.time."
)
_MARGINAL = (
    "This flow is so near to a change of stability that the grid cannot decide, and the real flow may be another; "
    "refine flow.grid."
)
_NO_BARS = {
    "rom": "uncertainty is null, because this model's grid error is not known; train it on a finer flow.grid.",
    "fom": "uncertainty is null, because the grid's error is not known.",
}


def complete(
    header: Answer,
    warnings: list[str],
    solution: Solution,
    wanted: Wanted,
    numbers: Numbers,
    times: Floats | None,
    coarse: Numbers | None = None,
) -> Answer:
    """Add the outputs to `header`. `numbers` are those of every one of `times`, and `coarse` the coarser grid's."""
    of_statistics = None
    if coarse and wanted.quantities and wanted.quantities.may_be_unbounded and "quantities" in wanted.outputs:
        warnings += unbounded_warnings(
            wanted.quantities, unbounded_growths(solution, wanted.quantities, numbers, coarse)
        )
    if coarse and wanted.statistics:
        divisor = solution.layout.shared(constants_for).divisor
        of_statistics = statistics_errors(wanted.statistics, solution.values, numbers, coarse, divisor)
    fields = fields_for(solution, wanted)
    return complete_from(header, warnings, solution, wanted, numbers, fields, times, of_statistics)


def complete_from(
    header: Answer,
    warnings: list[str],
    solution: Result,
    wanted: Wanted,
    numbers: Numbers,
    fields: WholeFields | None,
    times: Floats | None,
    of_statistics: Floats | None = None,
) -> Answer:
    """`of_statistics` has the grid's relative error in each, if that is known."""
    estimate = solution.error_estimate
    answer = {**header, "error_estimate": estimate and dict(zip(GROUPS, estimate, strict=False))}
    is_by_statistics = _judge_statistics(wanted, of_statistics, warnings)
    answer["grid_error"], answer["stable"] = judge(solution, warnings, by_velocity=not is_by_statistics)
    answer["reynolds"] = judge_regime(solution, warnings)
    answer["warnings"] = warnings
    if answer["stable"] is not None and (scope := solution.flow.disturbances):
        answer["stable_against"] = scope
    if wanted.fields:
        answer["grid"] = wanted.axes(solution.grid)
    if wanted.fields or "streamlines" in wanted.outputs:
        answer |= drawn_parts(solution.layout.domain, solution.pose, header["parameters"])
    warnings += null_warnings(solution.flow, wanted, numbers)
    answer["frames"] = framed(solution, wanted, numbers, fields, times)
    if wanted.statistics:
        answer |= _statistics(numbers, solution.flow, wanted)
        warnings += wanted.statistics.warnings(numbers)
    return answer


def null_warnings(flow: Flow, wanted: Wanted, numbers: Numbers) -> list[str]:
    warnings = []
    if "probes" in numbers and flow.solids and math.isnan(numbers["probes"][0, _telling(flow)].sum()):
        covered = np.flatnonzero(np.isnan(numbers["probes"][0, _telling(flow)]))
        others = f" and {len(covered) - 1} more are" if len(covered) > 1 else " is"
        warnings.append(f"points[{covered[0]}]{others} inside a solid, where a probe is null.")
    if wanted.quantities and "quantities" in numbers and not math.isfinite(numbers["quantities"].sum()):
        columns = zip(wanted.quantities.names, numbers["quantities"].T, strict=True)
        names = [name for name, column in columns if not np.isfinite(column).all()]
        warnings.append(
            f"quantities.{', '.join(names)} is null: it reads a point or a place with no fluid, or is not finite."
        )
    return warnings


def _telling(flow: Flow) -> int:
    """The probed field that is null only where all are: T if the flow has it, and else u."""
    return probed(flow).index("T" if flow.heat else "u")


def _statistics(numbers: Numbers, flow: Flow, wanted: Wanted) -> Answer:
    return {"statistics": named("statistics", numbers["statistics"], flow, wanted)[0]}


def _judge_statistics(wanted: Wanted, errors: Floats | None, warnings: list[str]) -> bool:
    """Whether they stand for the whole answer. An error of phase spoils a field or a probe, but no statistic."""
    if errors is None or wanted.statistics is None or np.isnan(errors).all():
        return False
    if (worst := np.nanmax(errors)) > COARSE_GRID:
        name = wanted.statistics.names[np.nanargmax(errors)]
        warnings.append(
            f"The grid is too coarse: its error in statistics.{name} is about {worst:.0%}; "
            "refine flow.grid, or shorten flow.time.step."
        )
    return {"statistics", "quantities", "surfaces", "balances", "summary"}.issuperset(wanted.outputs)


def drawn_parts(domain: Domain, pose: Pose, values: Values) -> Answer:
    """What a picture shows besides the fields, as far as the flow has it."""
    parts = {
        "coordinates": domain.flow.is_round and domain.flow.coordinates,
        "periodic": [AXES[side.axis] for side in domain.grid.seams],
        "solids": domain.outlines(pose),
        "outside": [shape.name for shape in domain.shapes if shape.outside],
        "conducting": domain.flow.conductors,
        "zones": {name: outline.tolist() for name, outline in domain.zone_outlines(pose).items()},
        "sections": {name: each.ends(values).tolist() for name, each in domain.flow.sections.items()},
    }
    return {key: part for key, part in parts.items() if part}


def judge(
    solution: Result, warnings: list[str], *, by_velocity: bool = True
) -> tuple[dict[str, float] | None, bool | None]:
    """The grid's error and the flow's stability, with the warnings that they call for."""
    if solution.trust is None:
        return None, None
    (sizes, stable, _, is_marginal), grid_error = solution.trust, None
    if sizes is not None:
        grid_error = sizes.grid_error
        if by_velocity and (error := grid_error[VELOCITY_GROUP]) > COARSE_GRID:
            finer = "flow.grid" if solution.times is None else "flow.grid, or shorten flow.time.step"
            warnings.append(f"The grid is too coarse: its error in velocity is about {error:.0%}; refine {finer}.")
        if (overshoot := sizes.overshoot) > OVERSHOOT:
            warnings.append(
                f"T overshoots its bounds by {overshoot:.0%} of their span, because advection is too strong for the "
                "grid; refine flow.grid, or raise the diffusivity."
            )
    if stable is False:
        warnings.append(_UNSTABLE)
    if is_marginal:
        warnings.append(_MARGINAL)
    return grid_error, stable


def judge_regime(solution: Result, warnings: list[str]) -> float | None:
    """The Reynolds number, with a warning if a real flow would hardly be laminar."""
    scales = scales_of(solution) if isinstance(solution, Solution) else solution.flow_scales
    if scales is None:
        return None
    flow = solution.flow
    reynolds = float(reynolds_of(flow, solution.values, scales, solution.diffusion[0]))
    warnings += turbulence_warnings(flow, solution.values, scales, reynolds)
    return reynolds


def add_error_bars(
    answer: Answer, solution: Solution, wanted: Wanted, fine: Numbers, coarse: Numbers | None, times: Floats | None
) -> None:
    bars = None if coarse is None else error_bars(solution, fine, coarse, wanted, times)
    attach_error_bars(answer, solution.flow, wanted, bars)


def attach_error_bars(answer: Answer, flow: Flow, wanted: Wanted, found: tuple[Numbers, Numbers] | None) -> None:
    """`found` has the bars and the extrapolated values."""
    if found is None:
        answer["warnings"].append(_NO_BARS[answer["solver"]])
        parts: list[list[Any]] = [[None] * len(answer["frames"])] * 2
    else:
        parts = [by_frame(each, flow, wanted) for each in found]
    for frame, bars, best in zip(answer["frames"], *parts, strict=True) if wanted.has_frame_numbers else ():
        frame["uncertainty"], frame["extrapolated"] = bars, best
    if wanted.statistics:
        of_statistics = [_statistics(each, flow, wanted) for each in found] if found else [None, None]
        answer["uncertainty"], answer["extrapolated"] = of_statistics


def add_gradients(
    answer: Answer,
    solution: Solution,
    wanted: Wanted,
    solve_nearby: Solve,
    by: Mapping[str, Range | None],
) -> None:
    attach_gradients(answer, solution.flow, wanted, gradients(solve_nearby, solution, by))


def attach_gradients(answer: Answer, flow: Flow, wanted: Wanted, found: dict[str, Numbers]) -> None:
    derivatives = {name: by_frame(each, flow, wanted) for name, each in found.items()}
    for k, frame in enumerate(answer["frames"] if wanted.has_frame_numbers else ()):
        frame["gradient"] = {name: each[k] for name, each in derivatives.items()}
    if wanted.statistics:
        answer["gradient"] = {name: _statistics(each, flow, wanted) for name, each in found.items()}
