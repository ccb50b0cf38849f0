"""One set's quantities with no answer built round them, which would take a quarter of a steady model's time."""

import math

from rocflow.app.query.answers import Answerer
from rocflow.app.query.completion import judge, judge_regime
from rocflow.solver.errors import RocflowError
from rocflow.solver.flow.parameters import Values
from rocflow.solver.post.numbers import measure
from rocflow.solver.roc.steady.model import SteadyModel


def bare_quantities(answerer: Answerer, parameters: Values) -> tuple[Values, list[str]] | None:
    """The quantities and the warnings, for a plan that asks the reduced model for nothing else.

    None for another kind of model, and where anything is amiss: the whole answer then says what.
    """
    model, wanted = answerer.loaded.model, answerer.plan.wanted
    if not isinstance(model, SteadyModel) or not wanted.quantities:
        return None
    try:
        solution = model.solve(model.space.resolve(parameters))
        values = measure(solution, wanted)["quantities"][0].tolist()
    except RocflowError:
        return None
    if not math.isfinite(sum(values)):
        return None
    warnings = answerer.loaded.warnings + answerer.estimate_warnings(max(solution.error_estimate or (0.0,)))
    judge(solution, warnings)
    judge_regime(solution, warnings)
    return dict(zip(wanted.quantities.names, values, strict=True)), warnings
