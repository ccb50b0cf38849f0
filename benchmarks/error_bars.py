"""Whether `uncertainty`, `extrapolated` and `grid_error` tell the truth, on fine and on coarse grids."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from benchmarks import reference_flows as flows
from benchmarks.harness import Bench, Row
from benchmarks.known_values import exact, published
from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.post.accuracy.uncertainty import error_bars
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.post.runs import Run
from rocflow.solver.solvers import discretise

_KINDS = {
    "cavities": flows.OTHER_CAVITIES,
    "smooth bodies": flows.OTHER_SMOOTH,
    "sharp corners": flows.OTHER_SHARP,
    "heated bodies": flows.OTHER_HEATED,
}
_COARSENINGS = (1, 2, 4)
_NOISE = 1e-6  # of an output's largest value: smaller errors may be the reference's own


def _errors(values: Floats, scale: Floats | float) -> Floats:
    """`(3, numbers)`: the plain and the extrapolated values' errors, and the bars. `values` is as `Known.answer`'s."""
    truth, plain, extrapolated, bars = values
    errors = np.array([np.abs(plain - truth), np.abs(extrapolated - truth), bars])
    return errors[:, errors[0] > _NOISE * scale]


def _judged(name: str, coarsening: int) -> tuple[dict[str, Floats], float] | None:
    """The errors of probes and of totals, and `grid_error` over the truth; None for a grid that gives no bars."""
    flow, truth = flows.flow_of(name, coarsening), flows.reference(name)
    run = Run(Wanted(("probes", "summary", "surfaces"), flows.scattered_points(flow)), None)
    try:
        solution, fine = run.solve(discretise(flow), {})
    except InvalidInputError:
        return None
    if (coarse := run.check(solution)) is None:
        return None
    bars, best = error_bars(solution, fine, coarse, run.wanted, None)
    probes, summary, surfaces = (np.array([truth[k], fine[k][0], best[k][0], bars[k][0]]) for k in run.wanted.outputs)
    # An extreme of ψ that is zero is only the noise of the reference's own ψ.
    totals = [_errors(summary[:, np.abs(summary[0]) > [0, *[0.01 * np.ptp(summary[0, 1:])] * 2]], 0)]
    if flow.walls.top.u != "1":  # where a lid meets a wall, the true force is infinite
        totals.append(_errors(surfaces, np.nanmax(np.abs(surfaces[0]))))
    errors = {"probes": _errors(probes, np.abs(probes[0]).max(axis=1, keepdims=True)), "totals": np.hstack(totals)}
    velocity, found = probes[:2, :2, : flows.SCATTERED]
    return errors, solution.trust.sizes.grid_error["velocity"] * np.hypot(*velocity).mean() / np.hypot(
        *(found - velocity)
    ).mean()


def _row(label: str, parts: list[Floats], *, is_target: bool = False) -> Row:
    plain, extrapolated, bars = np.hstack(parts)
    covered, ratio, closer = np.mean(plain <= bars), np.median(bars / plain), 1 / np.median(extrapolated / plain)
    result = f"{len(plain)} numbers: {covered:.1%} covered, bar {ratio:.1f} times the error, {closer:.1f} times closer"
    met = covered >= 0.95 and ratio <= 5 and closer >= 2.5
    return Row(label, result, "≥ 95%, ≤ 5, ≥ 2.5", met) if is_target else Row(label, result)


def _against_elements(label: str, kinds: dict[str, dict[str, object]]) -> Iterator[Row]:
    groups: dict[str, dict[str, list[Floats]]] = defaultdict(lambda: defaultdict(list))
    ratios, runs = [], [(kind, name, each) for kind in kinds for name in kinds[kind] for each in _COARSENINGS]
    for kind, name, coarsening in runs:
        if judged := _judged(name, coarsening):
            ratios.append(judged[1])
            for output, errors in judged[0].items():
                for group in ("all", *([kind, f"1/{coarsening} of the lines"] if len(kinds) > 1 else [])):
                    groups[output][group].append(errors)
    for output, own in groups.items():
        yield from (_row(f"{label}, {output}: {group}", own[group], is_target=group == "all") for group in sorted(own))
    spread = ", ".join(f"{each:.2f}" for each in np.percentile(ratios, [0, 50, 100]))
    yield Row(f"{label}: `grid_error` ÷ true error in {len(ratios)} of {len(runs)} runs: least, median, most", spread)


def run(_: Bench) -> Iterator[Row]:
    yield from _against_elements("Held-out flows", _KINDS)
    yield from _against_elements("Calibration flows", {"all": flows.CALIBRATION})
    for label, cases in (("Exact solutions", exact()), ("Published values", published())):
        parts = [_errors(known.answer(coarsening), 1e-6) for known in cases for coarsening in _COARSENINGS]
        yield _row(label, parts, is_target=True)
