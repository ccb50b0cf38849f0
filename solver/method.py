"""Which method trains a spec. R2-ROC is far more precise, so a fit is chosen only where it cannot follow."""

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.spec import FITTED_TOLERANCE, Spec, Training
from rocflow.solver.mac2d.cells.ranges import obstacle, require_followed
from rocflow.solver.mac2d.layouts import layout_of
from rocflow.solver.shapes.shapes import GeometryError


def with_method(spec: Spec) -> tuple[Spec, list[str]]:
    """The spec as it is trained, and a notice if `fitted` was chosen for it."""
    if spec.training.method == "fitted":
        return spec, []
    if spec.training.method is not None:
        require_followed(spec)
        return spec, []
    if not (cause := obstacle(spec) or _impossible_middle(spec)):
        unused = "training.max_solves has no effect, because it bounds only the method 'fitted'."
        return spec, [unused] if spec.training.max_solves else []
    asked = spec.training
    # A stored spec does not tell R2-ROC's default from the same number typed, and no fit across grids reaches it.
    tolerance = FITTED_TOLERANCE if asked.tolerance == Training().tolerance else asked.tolerance
    training = Training(method="fitted", tolerance=tolerance, max_solves=asked.max_solves, seed=asked.seed)
    notice = f"{cause}. So the training method is 'fitted', with a tolerance of {tolerance:g} on each quantity."
    return spec.model_copy(update={"training": training}), [notice]


def _impossible_middle(spec: Spec) -> str | None:
    """R2-ROC cuts its one grid in the middle of the ranges."""
    if spec.flow.shape_names().isdisjoint(spec.varying):
        return None
    try:
        layout_of(spec.flow)
    except GeometryError as error:
        return first_clause(error)
    return None


def first_clause(error: InvalidInputError) -> str:
    """The cause, without the way out."""
    return str(error).partition("; ")[0].rstrip(".")
