"""Refusals of work that is too large, made from sizes alone before anything is allocated."""

from rocflow.app.settings import Settings
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import ParameterSpace
from rocflow.solver.flow.spec import Spec
from rocflow.solver.grid.ladder import Room


def require_within(settings: Settings, limit: str, amount: float, what: str, way_out: str = "ask for less") -> None:
    """`what` says what is counted, with `{}` for the amount. It or `way_out` names the key to change."""
    most = getattr(settings, limit)
    if amount > most:
        shown = f"{amount:,.0f}" if amount < 1e15 else f"{amount:.3g}"
        raise InvalidInputError(
            f"{what.format(shown)}, over the limit of {most:,}; {way_out}, or raise ROCFLOW_{limit.upper()}."
        )


def weight_of(flow: Flow) -> float:
    """What each cell counts for. It has three unknowns of the flow, and one more for each species."""
    return 1 + len(flow.species) / 3


def counted_cells(flow: Flow) -> float:
    return flow.cells[0] * flow.cells[1] * weight_of(flow)


def admit_flow(settings: Settings, flow: Flow) -> None:
    if flow.grid:
        what = "flow.grid, with flow.species, counts as {} cells" if flow.species else "flow.grid has {} cells"
        require_within(settings, "max_cells", counted_cells(flow), what)
        require_within(settings, "max_side", max(flow.cells), "flow.grid has {} cells along one side")
    if flow.time:
        require_within(settings, "max_steps", flow.time.steps, "flow.time has {} steps")


def admit_full_solves(settings: Settings, flow: Flow, until: float | None, solves: int) -> None:
    """For `solves` runs of the full solver, each up to the time `until`."""
    steps = until / flow.time.step if flow.time and until else 1
    require_within(settings, "max_steps", steps, "times needs {} steps of the full solver")
    ways = ["coarsen flow.grid", *["ask for earlier times"] * (steps > 1), *["leave out gradient"] * (solves > 1)]
    way_out = ", ".join(ways)
    work = counted_cells(flow) * steps * solves
    require_within(settings, "max_solve_work", work, "The full solver would need {} cells × steps", way_out)


def is_solvable(settings: Settings, flow: Flow) -> bool:
    """Whether one full solve to the flow's end is within the limits."""
    return counted_cells(flow) * (flow.time.steps if flow.time else 1) <= settings.max_solve_work


def admit_spec(settings: Settings, spec: Spec) -> None:
    admit_flow(settings, spec.flow)
    require_within(settings, "max_basis", spec.training.max_basis or 0, "training.max_basis is {}")
    samples = ParameterSpace(spec.parameters).candidate_count(1)
    require_within(settings, "max_samples", samples, "parameters has {} training samples")
    if spec.flow.time and spec.method == "r2-roc":
        require_within(settings, "max_trajectories", samples, "parameters has {} samples, each a whole trajectory")


def room_for(settings: Settings, flow: Flow, solves: int = 1, fields: int = 1) -> Room:
    """For a grid that is still to be chosen, on which so many full solves run, and so many `fields` are kept."""
    work = solves * (flow.time.steps if flow.time else 1)
    solvable = int(min(settings.max_cells, settings.max_solve_work // work) / weight_of(flow))
    return Room(min(solvable, settings.max_values // fields), settings.max_side)
