"""Which method trains a spec. R2-ROC is far more precise, so a fit is chosen only where it cannot follow."""

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.spec import FITTED_TOLERANCE, Spec, Training
from rocflow.solver.solvers import discretise


def require_trainable(spec: Spec) -> None:
    if spec.flow.dimension == 3:
        raise InvalidInputError(
            "flow.size has three entries, and a model of a 3-D flow cannot be trained; solve it in full, with "
            "`rocflow solve`, rocflow.solve or POST /v1/solve."
        )


def with_method(spec: Spec) -> tuple[Spec, list[str]]:
    """The spec as it is trained, and a notice if `fitted` was chosen for it."""
    if spec.training.method == "fitted":
        return spec, []
    if not (cause := discretise(spec.flow).obstacle(spec)):
        unused = "training.max_solves has no effect, because it bounds only the method 'fitted'."
        return spec, [unused] if spec.training.max_solves else []
    asked = spec.training
    # A stored spec does not tell R2-ROC's default from the same number typed, and no fit across grids reaches it.
    tolerance = FITTED_TOLERANCE if asked.tolerance == Training().tolerance else asked.tolerance
    training = Training(method="fitted", tolerance=tolerance, max_solves=asked.max_solves, seed=asked.seed)
    notice = f"{cause}. So the training method is 'fitted', with a tolerance of {tolerance:g} on each quantity."
    return spec.model_copy(update={"training": training}), [notice]
