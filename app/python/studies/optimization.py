"""The best parameters for an objective under constraints, checked by the full solver."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from rocflow.app.python.display import Page, Printable, Table
from rocflow.app.python.studies.formulas import Constraint, Formula, read_constraints
from rocflow.app.python.studies.region import Region, require_count
from rocflow.app.python.studies.search import Search
from rocflow.solver.errors import InvalidInputError, RocflowError
from rocflow.solver.flow.parameters import Values

_AGREEMENT = 1e-4  # of a quantity: the two solvers may differ by this much, however small its error bar


@dataclass(frozen=True, repr=False)
class Optimum(Printable):
    """What `Model.optimize` gives."""

    goal: str
    objective: float
    parameters: dict[str, float]  # the fixed ones too
    quantities: dict[str, float]  # by the model
    uncertainty: dict[str, float]  # their error bars
    verified: dict[str, float]  # the quantities by the full solver; empty if it was not asked, or failed
    on_bounds: dict[str, str]  # "min" or "max", for each parameter that lies on a bound
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def _page(self) -> Page:
        parameters = [[name, value, self.on_bounds.get(name)] for name, value in self.parameters.items()]
        bars = {name: f"{bar:.2g}" for name, bar in self.uncertainty.items()}
        quantities = [[name, value, bars.get(name), self.verified.get(name)] for name, value in self.quantities.items()]
        tables: list[Table] = [
            [["parameter", "value", "on a bound"], *parameters],
            [["quantity", "model", "±", "full solver"], *quantities],
        ]
        return Page(f"{self.goal}: {self.objective:.6g}", tables)


def optimize(
    region: Region,
    minimize: str | None,
    maximize: str | None,
    subject_to: Sequence[str] | str,
    starts: int,
    verify: bool,
) -> Optimum:
    subject = region.subject
    if (minimize is None) == (maximize is None):
        raise InvalidInputError(f"Give one of minimize and maximize, such as minimize='{subject.quantities[0]}'.")
    require_count("starts", starts)
    verb, text, sign = ("minimize", minimize, 1) if maximize is None else ("maximize", maximize, -1)
    objective = Formula(text, subject, verb)
    texts = subject_to if isinstance(subject_to, list | tuple | set) else [subject_to]
    constraints = [each for text in texts if text is not None for each in read_constraints(text, subject)]

    point = Search(region, objective, sign, constraints).run(starts)
    values = region.values(point)
    answer = subject.query(values, uncertainty=True)
    quantities, bars = answer.quantities, answer.uncertainty
    warnings, verified = answer.warnings + region.bound_warnings(point, "optimum"), {}
    if verify:
        try:
            verified = subject.query(values, solver="fom", checks=False).quantities
        except RocflowError as error:
            warnings.append(f"The optimum is not verified, because the full solver failed: {error}")
        else:
            warnings += _disagreements(objective, constraints, values | quantities, bars, verified)
    goal = f"{verb.capitalize()} {text}"
    if constraints:
        goal += f", subject to {' and '.join(each.text for each in constraints)}"
    best = float(objective(values | quantities))
    return Optimum(goal, best, values, quantities, bars, verified, region.on_bounds(point), warnings)


def _disagreements(
    objective: Formula, constraints: list[Constraint], scope: Values, bars: Values, verified: Values
) -> list[str]:
    """Where the full solver contradicts the model by more than the error bars allow."""
    allowed = {name: max(bars.get(name, 0), _AGREEMENT * abs(scope[name])) for name in verified}
    found, full = [], scope | verified
    if abs(objective(full) - objective(scope)) > objective.error_bar(scope, allowed):
        found.append(f"The full solver gives {objective(full):.6g} for the objective, not {objective(scope):.6g}")
    for each in constraints:
        if each.shortfall(full) - each.shortfall(scope) > each.margin.error_bar(scope, allowed):
            found.append(f"The full solver misses the constraint '{each.text}' by {each.shortfall(full):.3g}")
    return [f"{cause}; train the model to a smaller tolerance." for cause in found]
