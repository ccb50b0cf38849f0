"""One set's quantities with no answer built round them, which would take a quarter of a steady model's time."""

import math

from rocflow.app.query.answers import Answerer
from rocflow.solver.errors import RocflowError
from rocflow.solver.flow.parameters import Values
from rocflow.solver.post.verdict import judge


def bare_quantities(answerer: Answerer, parameters: Values) -> tuple[Values, list[str]] | None:
    """The quantities and the warnings, for a plan that asks the model for nothing else.

    None for an unsteady model, and where anything is amiss: the whole answer then says what.
    """
    model, plan = answerer.loaded.model, answerer.plan
    if plan.times is not None or not plan.wanted.quantities:
        return None
    try:
        result = model.result(model.space.resolve(parameters), None, plan.wanted)
    except RocflowError:
        return None
    warnings = answerer.loaded.warnings + result.doubts(answerer.large_estimate) + judge(result).warnings
    values = result.numbers["quantities"][0].tolist()
    return (
        (dict(zip(plan.wanted.quantities.names, values, strict=True)), warnings) if math.isfinite(sum(values)) else None
    )
