"""The best parameters for an objective under constraints, checked by the full solver on two grids."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from rocflow.app.python.display import Page, Printable, Table
from rocflow.app.python.studies.formulas import Constraint, Formula, Objective, describe_goal, read_constraints
from rocflow.app.python.studies.region import Region, Subject, require_count
from rocflow.app.python.studies.search import Aim, Search
from rocflow.solver.errors import InvalidInputError, RocflowError
from rocflow.solver.flow.parameters import Values

_AGREEMENT = 1e-4  # of a quantity: the two solvers may differ by this much, however small its error bar


@dataclass(frozen=True, repr=False)
class Optimum(Printable):
    """What `Model.optimize` gives."""

    goal: str
    objective: float
    objective_uncertainty: float  # if the quantities' errors all push one way
    parameters: dict[str, float]  # the fixed ones too
    quantities: dict[str, float]  # by the model; with cases, each is `CASE.QUANTITY`
    uncertainty: dict[str, float]  # their error bars
    verified: dict[str, float]  # the quantities by the full solver; empty if it was not asked, or failed
    refined: dict[str, float]  # the same, on a grid with twice the lines
    on_bounds: dict[str, str]  # "min" or "max", for each parameter that lies on a bound
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def _page(self) -> Page:
        parameters = [[name, value, self.on_bounds.get(name)] for name, value in self.parameters.items()]
        bars = {name: f"{bar:.2g}" for name, bar in self.uncertainty.items()}
        quantities = [
            [name, value, bars.get(name), self.verified.get(name), self.refined.get(name)]
            for name, value in self.quantities.items()
        ]
        tables: list[Table] = [
            [["parameter", "value", "on a bound"], *parameters],
            [["quantity", "model", "±", "full solver", "finer grid"], *quantities],
        ]
        return Page(f"{self.goal}: {self.objective:.6g} ± {self.objective_uncertainty:.2g}", tables)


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
    verb, text = ("minimize", minimize) if maximize is None else ("maximize", maximize)
    objective = Objective.read(verb, text, subject)
    constraints = read_constraints(subject_to, subject)

    point = Search(region, [objective], constraints).run(Aim.weighted([1.0]), starts).point
    values = region.values(point)
    answer = subject.query(values, uncertainty=True)
    quantities, bars = answer.quantities, answer.uncertainty
    warnings = subject.warnings + answer.warnings + region.bound_warnings(point, "optimum")
    verified, refined = _full_solves(subject, values, warnings) if verify else ({}, {})
    scope = values | quantities
    warnings += _disagreements(objective.formula, constraints, scope, bars, verified, refined)
    return Optimum(
        goal=describe_goal([objective], constraints),
        objective=float(objective.formula(scope)),
        objective_uncertainty=objective.formula.error_bar(scope, bars),
        parameters=values,
        quantities=quantities,
        uncertainty=bars,
        verified=verified,
        refined=refined,
        on_bounds=region.on_bounds(point),
        warnings=warnings,
    )


def _full_solves(subject: Subject, values: Values, warnings: list[str]) -> tuple[Values, Values]:
    """The quantities on the model's grid, and on a finer one. A solve that fails gives none, and adds a warning."""
    try:
        verified = subject.query(values, solver="fom", checks=False).quantities
    except RocflowError as error:
        warnings.append(f"The optimum is not verified, because the full solver failed: {error}")
        return {}, {}
    try:
        return verified, subject.refine(values).quantities
    except RocflowError as error:
        warnings.append(f"The optimum is not confirmed on a finer grid: {error}")
        return verified, {}


def _disagreements(
    objective: Formula, constraints: list[Constraint], scope: Values, bars: Values, verified: Values, refined: Values
) -> list[str]:
    """Where a full solve contradicts the model by more than the error bars allow."""

    def contradictions(who: str, found: Values, allowed: Values) -> Iterator[str]:
        full = scope | found
        if abs(objective(full) - objective(scope)) > objective.error_bar(scope, allowed):
            yield f"{who} gives {objective(full):.6g} for the objective, not {objective(scope):.6g}"
        for each in constraints:
            if each.shortfall(full) - each.shortfall(scope) > each.margin.error_bar(scope, allowed):
                yield f"{who} misses the constraint '{each.text}' by {each.shortfall(full):.3g}"

    def allowing(errors: Values) -> Values:
        return {name: max(_AGREEMENT * abs(scope[name]), bars.get(name, 0), errors.get(name, 0)) for name in verified}

    # Each cure is offered only for the larger of the two errors.
    of_model = {name: abs(value - scope[name]) for name, value in verified.items()}
    of_grid = {name: abs(value - verified[name]) for name, value in refined.items()}
    by_model = contradictions("The full solver", verified, allowing(of_grid))
    by_grid = contradictions("A finer grid", refined, allowing({name: 2 * each for name, each in of_model.items()}))
    warnings = [f"{cause}; train the model to a smaller tolerance." for cause in by_model]
    return warnings + [f"{cause}; train the model on a finer flow.grid." for cause in by_grid]
