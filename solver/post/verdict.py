"""How far a result is to be trusted, and what to warn of."""

import math
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.fields import VELOCITY_GROUP, fields_of, groups_of
from rocflow.solver.core.readable import Numbers
from rocflow.solver.core.trust import COARSE_GRID, Trust
from rocflow.solver.flow.description import Flow
from rocflow.solver.post.accuracy.comparisons import unbounded_warnings
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.post.regime import reynolds_of, turbulence_warnings
from rocflow.solver.post.result import Result

OVERSHOOT = 0.01  # of the span of T
_UNSTABLE = "This steady flow is unstable: small disturbances grow, so the real flow is another."
_IF_UNSTABLE = {2: "Solve it with flow.time.", 3: "A 3-D flow can only be solved steady, so drive it more gently."}
_MARGINAL = (
    "This flow is so near to a change of stability that the grid cannot decide, and the real flow may be another; "
    "refine flow.grid."
)


class Verdict(NamedTuple):
    """Under the keys that an answer has."""

    error_estimate: dict[str, float] | None
    grid_error: dict[str, float] | None
    stable: bool | None
    reynolds: float | None
    warnings: list[str]


def judge(result: Result) -> Verdict:
    flow, wanted, trust, warnings = result.flow, result.wanted, result.trust, list(result.warnings)
    quantities = wanted.quantities if "quantities" in wanted.outputs else None
    if quantities and quantities.reducers and (growths := result.unbounded_growths(quantities)) is not None:
        warnings += unbounded_warnings(quantities, growths)
    is_by_statistics = _judge_statistics(result, warnings)
    if trust:
        warnings += trust_warnings(flow, trust, by_fields=not is_by_statistics)
    reynolds = None
    if regime := result.regime():
        reynolds = float(reynolds_of(flow, result.values, *regime))
        warnings += turbulence_warnings(flow, result.values, regime[0], reynolds)
    warnings += null_warnings(flow, wanted, result.numbers)
    if wanted.statistics:
        warnings += wanted.statistics.warnings(result.numbers)
    estimate = dict(zip(groups_of(flow), result.error_estimate, strict=False)) if result.error_estimate else None
    grid_error = trust.sizes.grid_error if trust and trust.sizes is not None else None
    return Verdict(estimate, grid_error, trust.stable if trust else None, reynolds, warnings)


def judged_groups(flow: Flow) -> list[str]:
    """Those whose grid error may be a warning. A bounded scalar never overshoots, so nothing else would tell."""
    return [VELOCITY_GROUP, *(each.group for each in fields_of(flow) if each.name in flow.bounded)]


def trust_warnings(flow: Flow, trust: Trust, *, by_fields: bool = True) -> list[str]:
    warnings = []
    if trust.sizes is not None:
        errors = trust.sizes.grid_error
        if by_fields and errors[worst := max(judged_groups(flow), key=errors.__getitem__)] > COARSE_GRID:
            finer = "flow.grid, or shorten flow.time.step" if flow.time else "flow.grid"
            warnings.append(
                f"The grid is too coarse: its error in {worst} is about {errors[worst]:.0%}; refine {finer}."
            )
        if (overshoot := trust.sizes.overshoot) > OVERSHOOT:
            warnings.append(_overshoot_warning(flow, overshoot))
    if trust.stable is False:
        warnings.append(f"{_UNSTABLE} {_IF_UNSTABLE[flow.dimension]}")
    return warnings + [_MARGINAL] * trust.is_marginal


def _overshoot_warning(flow: Flow, share: float) -> str:
    names, causes = [], []
    if flow.heat and "T" not in flow.bounded:
        names.append("T")
        causes.append("advection is too strong for the grid; refine flow.grid, or raise the diffusivity")
    if flow.bounded and flow.time and flow.time.order == 2:
        names += flow.bounded
        causes.append("steps of second order are too long; shorten flow.time.step, or set flow.time.order = 1")
    return f"{' or '.join(names)} overshoots its bounds by {share:.0%} of their span, because {'. Or '.join(causes)}."


def null_warnings(flow: Flow, wanted: Wanted, numbers: Numbers) -> list[str]:
    warnings = []
    if "probes" in numbers and flow.solids and len(covered := _null_points(numbers["probes"][0])):
        others = f" and {len(covered) - 1} more are" if len(covered) > 1 else " is"
        warnings.append(f"points[{covered[0]}]{others} inside a solid, where a probe is null.")
    if wanted.quantities and "quantities" in numbers and not math.isfinite(numbers["quantities"].sum()):
        columns = zip(wanted.quantities.names, numbers["quantities"].T, strict=True)
        names = [name for name, column in columns if not np.isfinite(column).all()]
        warnings.append(
            f"quantities.{', '.join(names)} is null: it reads a point or a place with no fluid, or is not finite."
        )
    return warnings


def _null_points(probes: Floats) -> Ints:
    """Those at which no field has a value."""
    return np.flatnonzero(np.isnan(probes).all(axis=0))


def _judge_statistics(result: Result, warnings: list[str]) -> bool:
    """Whether they stand for the whole answer. An error of phase spoils a field or a probe, but no statistic."""
    wanted = result.wanted
    if (
        not wanted.statistics
        or (errors := result.statistics_errors(wanted.statistics)) is None
        or np.isnan(errors).all()
    ):
        return False
    if (worst := np.nanmax(errors)) > COARSE_GRID:
        name = wanted.statistics.names[np.nanargmax(errors)]
        warnings.append(
            f"The grid is too coarse: its error in statistics.{name} is about {worst:.0%}; "
            "refine flow.grid, or shorten flow.time.step."
        )
    return {"statistics", "quantities", "surfaces", "balances", "summary"}.issuperset(wanted.outputs)
