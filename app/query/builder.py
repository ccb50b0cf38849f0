"""The one builder of answers: for the full solver, every kind of model, and batches."""

from collections.abc import Mapping
from typing import Any

from rocflow.app.answer import Answer
from rocflow.solver.core.readable import Drawn, Numbers
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import canonical_name
from rocflow.solver.flow.spec import Range
from rocflow.solver.post.numbers import Frame, Wanted, by_frame, framed, named
from rocflow.solver.post.result import Bars, Result
from rocflow.solver.post.scaling import Scaling
from rocflow.solver.post.statistics import LOCAL, Statistics, curve_key
from rocflow.solver.post.verdict import Verdict, judge

_NO_BARS = {
    "rom": "uncertainty is null, because this model's grid error is not known; train it on a finer flow.grid.",
    "fom": "uncertainty is null, because the grid's error is not known.",
}


def build_answer(
    header: Answer, warnings: list[str], result: Result, gradient_by: Mapping[str, Range | None] | None
) -> Answer:
    flow, wanted = result.flow, result.wanted
    answer = answer_head(header, warnings, flow, judge(result))
    drawn = result.arrays() if wanted.has_arrays else Drawn({}, {})
    answer |= drawn.shared
    bars = result.bars() if wanted.uncertainty else None
    if wanted.uncertainty and bars is None:
        answer["warnings"].append(_NO_BARS[answer["solver"]])
    gradients = None if gradient_by is None else result.gradients(gradient_by)
    numbers, arrays = result.numbers, drawn.by_frame
    if flow.physical:
        scaling = Scaling(flow, flow.physical, result.values)
        gradients = gradients and scaling.gradients(gradients, numbers)
        numbers, bars, arrays = scaling.numbers(numbers), scaling.with_bars(bars), scaling.arrays(arrays)
    frames = framed(flow, wanted, numbers, arrays, result.times)
    answer["frames"] = with_bars_and_gradients(frames, flow, wanted, bars, gradients)
    if wanted.statistics:
        answer |= _statistics(flow, wanted, result.numbers, bars, gradients)
        answer["warnings"] += _add_curves(frames, wanted.statistics, result.numbers)
    return answer


def _add_curves(frames: list[Frame], statistics: Statistics, numbers: Numbers) -> list[str]:
    """To the profiles of the places that they are taken over. Gives the warnings."""
    warnings = []
    for name, over in statistics.curves.items():
        for place in (each for each in frames[0].get("profiles", ()) if canonical_name(each) == over.place):
            if curve_key(name) not in numbers:
                warnings.append(f"This model keeps no curve of statistics.{name}; use solver 'fom' for that.")
                continue
            for frame in frames:
                frame["profiles"][place][f"{LOCAL}{name}"] = numbers[curve_key(name)][0]
    return warnings


def answer_head(header: Answer, warnings: list[str], flow: Flow, verdict: Verdict) -> Answer:
    """All that is not an output."""
    estimate, grid_error, stable, reynolds, own = verdict
    answer = {**header, "error_estimate": estimate, "grid_error": grid_error, "stable": stable, "reynolds": reynolds}
    answer["warnings"] = warnings + own
    if stable is not None and (scope := flow.disturbances):
        answer["stable_against"] = scope
    return answer


def with_bars_and_gradients(
    frames: list[Frame], flow: Flow, wanted: Wanted, bars: Bars | None, gradients: dict[str, Numbers] | None
) -> list[Frame]:
    if wanted.uncertainty and wanted.has_frame_numbers:
        parts: Any = [by_frame(each, flow, wanted) for each in bars] if bars else [[None] * len(frames)] * 2
        for frame, *own in zip(frames, *parts, strict=True):
            frame["uncertainty"], frame["extrapolated"] = own
    if gradients is not None and wanted.has_frame_numbers:
        derivatives = {name: by_frame(each, flow, wanted) for name, each in gradients.items()}
        for k, frame in enumerate(frames):
            frame["gradient"] = {name: each[k] for name, each in derivatives.items()}
    return frames


def _statistics(
    flow: Flow, wanted: Wanted, numbers: Numbers, bars: Bars | None, gradients: dict[str, Numbers] | None
) -> Answer:
    """They are of all frames, so they stand at the top of the answer."""

    def of(found: Numbers) -> Answer:
        return {"statistics": named("statistics", found["statistics"], flow, wanted)[0]}

    answer = of(numbers)
    if wanted.uncertainty:
        answer["uncertainty"], answer["extrapolated"] = map(of, bars) if bars else (None, None)
    if gradients is not None:
        answer["gradient"] = {name: of(each) for name, each in gradients.items()}
    return answer
