"""Whether a solved flow stays within its tables and its fluid's range, and takes in the powers that it was given."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Discretisation, Solved
from rocflow.solver.errors import ConvergenceError, InvalidInputError, at_values
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import canonical_name, parse
from rocflow.solver.flow.parameters import ParameterSpace
from rocflow.solver.flow.physical.record import Physical
from rocflow.solver.flow.quantities import surface_keys
from rocflow.solver.flow.spec import Spec
from rocflow.solver.flow.syntax import written
from rocflow.solver.flow.tables import Call, calls_in
from rocflow.solver.post.balances import Entry, entries_of
from rocflow.solver.post.numbers import readings_of
from rocflow.solver.post.quantities import Quantities
from rocflow.solver.post.runs import solve_on

_BEYOND_A_TABLE = 2e-3  # of its range. An extreme that is read between the cells may pass the true one by so much
_LOST_POWER = 0.01  # the share of a power by which what enters may differ, as a curved shape's does on a coarse grid
_MOST_MARCHES = 8  # at the corners of an unsteady model's ranges
_WITHIN_A_SOLID = re.compile(r"solids\.\w+\.(source|conduction(\[\d\])?)")


def _extremes(solution: Solved, place: str, text: str) -> Floats:
    """The least and the largest in each frame."""
    texts = {"least": f"{place}.min({text})", "largest": f"{place}.max({text})"}
    quantities = Quantities(solution.flow, texts, solution.values)
    return quantities.evaluate(solution.values, solution.times, readings_of(solution, quantities))


def _read_over(place: str) -> str:
    """Where the expression at this place of a flow is read."""
    table, name, *_ = [*place.split("."), ""]
    if table not in ("walls", "solids", "zones", "patches"):
        return "fluid"
    return canonical_name(name) + ".inside" * bool(_WITHIN_A_SOLID.fullmatch(place))


def _calls_on_the_flow(flow: Flow) -> list[Call]:
    varying = {*flow.axes, *flow.flow_values}
    calls = [each for each in calls_in(flow) if each.argument.names & varying]
    return [each for each in calls if not each.place.endswith((".lower", ".upper"))]


def _departures(solution: Solved, physical: Physical) -> Iterator[tuple[int, str]]:
    """Each limit that the fluid passes, with its number."""
    levels = _extremes(solution, "fluid", "T").ravel()
    for k, (excess, warning) in enumerate(physical.limits):
        excesses = np.nan_to_num(parse(excess).evaluate({**solution.values, "T": levels}))
        if excesses.max() > 0:
            level = f"{levels[excesses.argmax()]:.4g} {solution.flow.units.T}"
            yield k, f"The fluid reaches {level}{at_values(solution.values)}, {warning}."


def _entering(solution: Solved, place: str) -> Floats:
    """The heat that a wall or a solid gives, in each frame after the start."""
    flow, source = solution.flow, Entry("heat", "sources", place)
    if source in entries_of(flow):
        found = solution.balances()[:, entries_of(flow).index(source)]
    else:
        surface = flow.surface_names.index(place.partition(".")[2])
        found = solution.surfaces(with_sections=False)[:, surface, surface_keys(flow).index("heat_flow")]
    return found if solution.times is None else found[solution.times > 0]


def _is_the_grids(solution: Solved, place: str, lost: float) -> bool:
    """Whether the coarser grid has so different a share of a power that a finer one may have it all."""
    if solution.companion is None or solution.times is not None:
        return False
    return bool(abs(_entering(solution, place)[-1] - _entering(solution.companion, place)[-1]) > abs(lost) / 2)


def _require_powers(solution: Solved, physical: Physical) -> None:
    for place, text in physical.powers:
        power = parse(text)
        if "t" in power.names:  # a step has the mean of a power that jumps, so it cannot be compared
            continue
        given, entering = float(power.evaluate(solution.values)), _entering(solution, place)
        if not (len(entering) and abs(entering[-1] - given) > _LOST_POWER * abs(given) > 0):
            continue
        name, share = place.partition(".")[2], f"{entering[-1] / given:.0%} of it enters{at_values(solution.values)}"
        if _is_the_grids(solution, place, given - entering[-1]):
            raise InvalidInputError(
                f"flow.{place}.power is spread over a shape that the grid holds only roughly, so {share}; refine "
                "flow.grid."
            )
        key = "source" if name in solution.flow.conductors else "heat_flux"
        raise InvalidInputError(
            f"flow.{place}.power is spread over more or less than the flow has of {name}, so {share}; keep {name} "
            f"clear of other solids and within the box, or give it a {key}."
        )


def _found_in(solution: Solved) -> dict[int, str]:
    flow, physical = solution.flow, solution.flow.physical
    for place, curve, argument in _calls_on_the_flow(flow):
        extremes = _extremes(solution, _read_over(place), written(argument.tree))
        curve.require_within(extremes, f"flow.{place}", at_values(solution.values), _BEYOND_A_TABLE)
    if physical and physical.powers:
        _require_powers(solution, physical)
    return dict(_departures(solution, physical)) if physical and physical.limits else {}


def range_warnings(solution: Solved) -> list[str]:
    """It refuses a flow that leaves a table, or loses a power."""
    physical = solution.flow.physical
    return [*(physical.notices if physical else ()), *_found_in(solution).values()]


@np.errstate(all="ignore")
def range_warnings_over(spec: Spec, solver: Discretisation, tick: Callable[[], None]) -> list[str]:
    """The same for a model, so that no query need look: at the centre and the corners, on the coarser grid."""
    flow, physical, space = spec.flow, spec.flow.physical, ParameterSpace(spec.parameters)
    notices, found = [*physical.notices] if physical else [], dict[int, str]()
    if not _calls_on_the_flow(flow) and not (physical and (physical.limits or physical.powers)):
        return notices
    corners = space.corners() if space.dimension else []
    times = np.linspace(0.1, 1, 10) * flow.time.end if flow.time else None
    for values in [space.centre(), *(corners[:: len(corners) // _MOST_MARCHES | 1] if flow.time else corners)]:
        tick()
        for each in (solver.coarser(), solver):
            solution = None
            with suppress(ConvergenceError, InvalidInputError):
                solution = solve_on(each, values, times, tick=tick)
            if solution is not None:
                found = _found_in(solution) | found
                break
    return notices + [f"In part of the ranges: {warning}" for warning in found.values()]
