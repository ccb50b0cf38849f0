"""A fitted model's answer."""

from functools import partial

from rocflow.app.answer import Answer
from rocflow.app.query.completion import attach_error_bars, attach_gradients, complete_from
from rocflow.app.query.plan import Plan
from rocflow.solver.fitted.prediction import Prediction
from rocflow.solver.post.accuracy.comparisons import unbounded_warnings
from rocflow.solver.post.gradients import differences


def fitted_answer(prediction: Prediction, plan: Plan, header: Answer, warnings: list[str]) -> Answer:
    wanted, flow = plan.wanted, prediction.flow
    numbers, fields = prediction.measure(wanted), prediction.fields(wanted)
    warnings = warnings + prediction.warnings
    if wanted.quantities and wanted.quantities.reducers and "quantities" in wanted.outputs:
        warnings += unbounded_warnings(wanted.quantities, prediction.unbounded_growths)
    of_statistics = prediction.grid_errors_of(wanted.statistics) if wanted.statistics else None
    answer = complete_from(header, warnings, prediction, wanted, numbers, fields, plan.times, of_statistics)
    if not prediction.fit.in_conductors:
        answer.pop("conducting", None)
    if wanted.uncertainty:
        attach_error_bars(answer, flow, wanted, prediction.error_bars(wanted, numbers))
    if plan.gradient:
        ranges = prediction.fit.space.ranges
        nearby = partial(map, lambda values: prediction.nearby(values).measure(wanted))
        found = differences(nearby, prediction.values, ranges)
        attach_gradients(answer, flow, wanted, found)
    return answer
