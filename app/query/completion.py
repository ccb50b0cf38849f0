"""From a solution to an answer: its outputs, their gradients and error bars, and what to warn of."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from rocflow.app.answer import Answer
from rocflow.solver.arrays import Floats
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.spec import Range
from rocflow.solver.geometry.domain import Domain
from rocflow.solver.geometry.motion import Pose
from rocflow.solver.post.accuracy.trust import COARSE_GRID
from rocflow.solver.post.accuracy.uncertainty import error_bars
from rocflow.solver.post.gradients import gradients
from rocflow.solver.post.numbers import Numbers, Wanted, by_frame
from rocflow.solver.post.outputs import Result, WholeFields, fields_for, framed
from rocflow.solver.post.solution import FIELD_NAMES, Solution

OVERSHOOT = 0.01  # of the span of T
_UNSTABLE = (
    "This steady flow is unstable: small disturbances grow, so the real flow is another. Solve it with flow.time."
)
_NO_BARS = {
    "rom": "This model has no companion on a coarser grid, so uncertainty is null; retrain it, or use solver 'fom'.",
    "fom": "uncertainty is null, because the grid's error is not known.",
}


def complete(
    header: Answer, warnings: list[str], solution: Solution, wanted: Wanted, numbers: Numbers, times: Floats | None
) -> Answer:
    """Add the outputs to `header`. `numbers` are those of every one of `times`."""
    return complete_from(header, warnings, solution, wanted, numbers, fields_for(solution, wanted), times)


def complete_from(
    header: Answer,
    warnings: list[str],
    solution: Result,
    wanted: Wanted,
    numbers: Numbers,
    fields: WholeFields | None,
    times: Floats | None,
) -> Answer:
    estimate = solution.error_estimate
    answer = {**header, "error_estimate": estimate and dict(zip(FIELD_NAMES, estimate, strict=False))}
    answer["grid_error"], answer["stable"] = judge(solution, warnings)
    answer["warnings"] = warnings
    if wanted.fields:
        answer["grid"] = wanted.axes(solution.grid)
    if (wanted.fields or "streamlines" in wanted.outputs) and solution.layout.domain.shapes:
        answer |= solids_of(solution.layout.domain, solution.pose)
    if "probes" in numbers and solution.flow.solids and math.isnan(numbers["probes"][0, 0].sum()):
        covered = np.flatnonzero(np.isnan(numbers["probes"][0, 0]))
        others = f" and {len(covered) - 1} more are" if len(covered) > 1 else " is"
        warnings.append(f"points[{covered[0]}]{others} inside a solid, where a probe is null.")
    if wanted.quantities and "quantities" in numbers and not math.isfinite(numbers["quantities"].sum()):
        names = [
            name
            for name, column in zip(wanted.quantities.names, numbers["quantities"].T, strict=True)
            if not np.isfinite(column).all()
        ]
        warnings.append(f"quantities.{', '.join(names)} is null: it reads a point with no fluid, or is not finite.")
    answer["frames"] = framed(solution, wanted, numbers, fields, times)
    return answer


def solids_of(domain: Domain, pose: Pose) -> Answer:
    outside = [shape.name for shape in domain.shapes if shape.outside]
    return {"solids": domain.outlines(pose)} | ({"outside": outside} if outside else {})


def judge(solution: Result, warnings: list[str]) -> tuple[dict[str, float] | None, bool | None]:
    """The grid's error and the flow's stability, with the warnings that they call for."""
    if solution.trust is None:
        return None, None
    (sizes, stable, _), grid_error = solution.trust, None
    if sizes is not None:
        values = sizes.tolist()
        grid_error = dict(zip(FIELD_NAMES, values[: len(values) // 3], strict=False))
        if values[0] > COARSE_GRID:
            finer = "flow.grid" if solution.times is None else "flow.grid, or shorten flow.time.step"
            warnings.append(f"The grid is too coarse: its error in velocity is about {values[0]:.0%}; refine {finer}.")
        if values[-1] > OVERSHOOT:
            warnings.append(
                f"T overshoots its bounds by {values[-1]:.0%} of their span, because advection is too strong for the "
                "grid; refine flow.grid, or raise the diffusivity."
            )
    if stable is False:
        warnings.append(_UNSTABLE)
    return grid_error, stable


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
    for frame, bars, best in zip(answer["frames"], *parts, strict=True):
        frame["uncertainty"], frame["extrapolated"] = bars, best


def add_gradients(
    answer: Answer,
    solution: Solution,
    wanted: Wanted,
    solve_nearby: Callable[[Values], Numbers],
    by: Mapping[str, Range | None],
) -> None:
    attach_gradients(answer, solution.flow, wanted, gradients(solve_nearby, solution, by))


def attach_gradients(answer: Answer, flow: Flow, wanted: Wanted, found: dict[str, Numbers]) -> None:
    derivatives = {name: by_frame(each, flow, wanted) for name, each in found.items()}
    for k, frame in enumerate(answer["frames"]):
        frame["gradient"] = {name: each[k] for name, each in derivatives.items()}
