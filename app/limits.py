"""Refusals of work that is too large, made from sizes alone before anything is allocated."""

import math

from rocflow.app.settings import Settings
from rocflow.solver.core.fields import scalar_names
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import ParameterSpace
from rocflow.solver.flow.spec import Spec
from rocflow.solver.grid.ladder import Room

WITHOUT_A_SERVER = "run it with 'rocflow solve' or rocflow.solve in Python, which have no time limit"
# Of a cell of a 3-D flow that has no scalars, with its checks.
_BYTES_PER_CELL, _SECONDS_PER_CELL = 2200, 30e-6
_CHOOSING = 2  # the time of a solve whose grid is chosen, over that of its last grid
_OWN_VALUES_PER_CELL = 20  # room for every field of a 3-D flow


def require_within(settings: Settings, limit: str, amount: float, what: str, way_out: str = "ask for less") -> None:
    """`what` says what is counted, with `{}` for the amount. It or `way_out` names the key to change."""
    most = getattr(settings, limit)
    if amount > most:
        shown = f"{amount:,.0f}" if amount < 1e15 else f"{amount:.3g}"
        raise InvalidInputError(
            f"{what.format(shown)}, over the limit of {most:,}; {way_out}, or raise ROCFLOW_{limit.upper()}."
        )


def weight_of(flow: Flow) -> float:
    """What each cell counts for: a third more for each species, and in 3-D for T too."""
    return 1 + len(flow.species if flow.dimension == 2 else scalar_names(flow)) / 3


def counted_cells(flow: Flow) -> float:
    return math.prod(flow.cells) * weight_of(flow)


def in_own_process(settings: Settings, flow: Flow) -> Settings:
    """A 3-D solve that is no request may take any time, and keep all its fields."""
    if flow.dimension == 2:
        return settings
    values = max(settings.max_values, _OWN_VALUES_PER_CELL * settings.max_cells_3d)
    return settings.model_copy(update={"solve_seconds": math.inf, "max_values": values})


def admit_flow(settings: Settings, flow: Flow) -> None:
    if flow.grid and flow.dimension == 3:
        require_within(settings, "max_cells_3d", math.prod(flow.cells), "flow.grid has {} cells", "coarsen it")
        needed = _BYTES_PER_CELL * counted_cells(flow)
        require_within(settings, "max_solve_bytes", needed, "flow.grid needs about {} bytes of memory", "coarsen it")
    elif flow.grid:
        what = "flow.grid, with flow.species, counts as {} cells" if flow.species else "flow.grid has {} cells"
        require_within(settings, "max_cells", counted_cells(flow), what)
    if flow.grid:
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
    if flow.grid and (seconds := _seconds(flow) * solves) > settings.solve_seconds:
        raise InvalidInputError(
            f"The full solver would take about {seconds:,.0f} s, over a request's limit of {settings.solve_seconds:g} "
            f"s; {WITHOUT_A_SERVER}; or {way_out}, or raise ROCFLOW_SOLVE_SECONDS."
        )


def _seconds(flow: Flow) -> float:
    """Of a 3-D solve. One in two dimensions is held to its cells and steps instead."""
    return _SECONDS_PER_CELL * counted_cells(flow) if flow.dimension == 3 else 0.0


def is_solvable(settings: Settings, flow: Flow) -> bool:
    """Whether one full solve to the flow's end is within the limits."""
    work = counted_cells(flow) * (flow.time.steps if flow.time else 1)
    return work <= settings.max_solve_work and _seconds(flow) <= settings.solve_seconds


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
    counted: list[float] = [settings.max_solve_work // work]
    if flow.dimension == 2:
        counted.append(settings.max_cells)
    else:
        counted.append(settings.max_solve_bytes / _BYTES_PER_CELL)
        counted.append(settings.solve_seconds / (_SECONDS_PER_CELL * _CHOOSING * solves))
    cells = min(int(min(counted) / weight_of(flow)), settings.max_values // fields)
    return Room(cells if flow.dimension == 2 else min(cells, settings.max_cells_3d), settings.max_side)
