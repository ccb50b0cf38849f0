"""Full solves by any solver: measured as they march, and checked against a coarser grid."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Discretisation, Solved, Tick, no_tick
from rocflow.solver.core.readable import Numbers
from rocflow.solver.core.snapshots import Request
from rocflow.solver.core.trust import GridSizes, Trust
from rocflow.solver.errors import OVERFLOW, ConvergenceError, InvalidInputError, at_values
from rocflow.solver.flow.parameters import Values
from rocflow.solver.post.accuracy.trust import compare
from rocflow.solver.post.numbers import KEPT_FRAMES, History, Wanted, keeps_every_frame, measure

_MOST_IMPROVEMENTS = 3  # solves after the first


def _frames(
    solver: Discretisation, values: Values, times: Floats, tick: Tick, smooth: bool
) -> Iterator[tuple[int, Floats]]:
    """The index and the state of each frame, earliest first."""
    assert solver.flow.time is not None
    after, weight = solver.flow.time.bracket(times)
    steps = np.unique([after, after - (weight > 0)]).tolist()
    march, step = zip(steps, solver.march(values, steps, tick, smooth=smooth), strict=True), -1
    later: Floats = np.zeros(0)
    earlier = later
    for k in np.argsort(times, kind="stable").tolist():
        while step < after[k]:
            earlier, (step, later) = later, next(march)
        yield k, later + weight[k] * (earlier - later) if weight[k] else later


def _solution(solver: Discretisation, values: Values, times: Floats | None, states: Floats) -> Solved:
    if not np.abs(states).max() < OVERFLOW:
        when = "" if times is None else f" by t={times[~(np.abs(states).max(axis=1) < OVERFLOW)].min():g}"
        raise ConvergenceError(f"The solution overflows{when}{at_values(values)}; rescale the flow.")
    return solver.read_states(states, values, times)


def solve_on(
    solver: Discretisation,
    values: Values,
    times: Floats | None = None,
    near: Floats | None = None,
    tick: Tick = no_tick,
) -> Solved:
    """The solution at `times`, in their order. `near` is the state at parameters so close as to be differenced with."""
    solver = solver.placed_for(values, nearby=near is not None)
    if solver.flow.time is None or times is None:
        near = near if near is not None and len(near) == solver.size else None
        return _solution(solver, values, None, solver.steady(values, near, tick, nearby=True)[None])
    states = np.empty((len(times), solver.size))
    for k, state in _frames(solver, values, times, tick, near is not None):
        states[k] = state
    return _solution(solver, values, times, states)


def steady_companion(solution: Solved, tick: Tick) -> Solved:
    state = solution.solver.coarse_state(solution.values, solution.states()[0], tick)
    return _solution(solution.solver.coarser(), solution.values, None, state[None])


@dataclass(frozen=True)
class Run:
    """Full solves for one query."""

    wanted: Wanted
    times: Floats | None
    tick: Tick = no_tick

    def solve(self, solver: Discretisation, values: Values, near: Floats | None = None) -> tuple[Solved, Numbers]:
        """The numbers of every frame. Of a long history, the solution may keep only a few."""
        solution, numbers = self._solve(solver, values, near)
        for _ in range(_MOST_IMPROVEMENTS if near is None else 0):
            if (better := solution.solver.improved(solution)) is None:
                break
            solution, numbers = self._solve(better, values)
        return solution, numbers

    def _solve(self, solver: Discretisation, values: Values, near: Floats | None = None) -> tuple[Solved, Numbers]:
        wanted, times = self.wanted, self.times
        if times is None or (keeps_every_frame(wanted, times) and not wanted.statistics):
            solution = solve_on(solver, values, times, near, self.tick)
            return solution, measure(solution, wanted)
        return self._march(solver.placed_for(values, nearby=near is not None), values, times, smooth=near is not None)

    def _march(self, solver: Discretisation, values: Values, times: Floats, *, smooth: bool) -> tuple[Solved, Numbers]:
        """Measures each frame as it passes, and each step of the history that any statistics need."""
        assert solver.flow.time is not None
        wanted, each = self.wanted, {}
        kept = dict.fromkeys(range(len(times)) if keeps_every_frame(wanted, times) else spread(times))
        steps = wanted.statistics.times(solver.flow.time) if wanted.statistics else np.zeros(0)
        history = History(wanted.quantities, steps) if wanted.quantities and wanted.statistics else None
        all_times = np.append(times, steps)
        for k, state in _frames(solver, values, all_times, self.tick, smooth):
            frame = _solution(solver, values, all_times[k : k + 1], state[None])
            if k < len(times):
                each[k] = measure(frame, wanted)
            elif history:
                history.add(frame)
            if k in kept:
                kept[k] = state
        numbers = {name: np.concatenate([each[k][name] for k in range(len(each))]) for name in each[0]}
        if history:
            numbers |= history.numbers(values)
        return _solution(solver, values, times[list(kept)], np.array(list(kept.values()))), numbers

    def check(self, solution: Solved, *, stability: bool = True) -> Numbers | None:
        """Give `solution` its trust, and return its companion's numbers; None if the coarser grid has no solution."""
        coarse, numbers, sizes = None, None, None
        try:
            if solution.times is None:
                coarse = steady_companion(solution, self.tick)
                numbers = measure(coarse, self.wanted)
            else:
                coarse, numbers = self._solve(solution.solver.coarser(), solution.values)
            sizes = compare(_thinned(solution), _thinned(coarse))
        except (ConvergenceError, InvalidInputError):
            coarse = None
        solution.companion, stable, is_marginal = coarse, None, False
        if solution.times is None and stability:
            rate, error = growth_of(solution, self.tick)
            stable, is_marginal = bool(rate < 0), bool(abs(rate) < error)
        solution.trust = Trust(sizes and sizes.worst(), stable, self._by_frame(solution, sizes), is_marginal)
        return numbers

    def _by_frame(self, solution: Solved, sizes: GridSizes | None) -> tuple[GridSizes, Floats] | None:
        """Each of the times takes the sizes of the first compared frame that is not before it."""
        if sizes is None or self.times is None or (compared := _thinned(solution).times) is None:
            return None
        order = np.argsort(compared)
        of_frames = sizes[order[np.searchsorted(compared[order], self.times)]]
        return of_frames, np.zeros((len(self.times), len(sizes.groups)))


def growth_of(solution: Solved, tick: Tick) -> tuple[float, float]:
    """As `Discretisation.growth_rate` gives it, with the help of any companion."""
    coarse = solution.companion.states()[0] if solution.companion else None
    return solution.solver.growth_rate(solution.values, solution.states()[0], coarse, tick)


def spread(times: Floats) -> list[int]:
    """The indices of a few of these times, from the last one back."""
    picks = np.linspace(len(times) - 1, 0, KEPT_FRAMES).round().astype(int)
    return list(dict.fromkeys(np.argsort(times, kind="stable")[picks].tolist()))


def _thinned(solution: Solved) -> Solved:
    if solution.times is None or len(solution.times) <= KEPT_FRAMES:
        return solution
    picks = spread(solution.times)
    states = np.array([solution.parts[k].basis.vectors[:, 0] for k in picks])
    return solution.solver.read_states(states, solution.values, solution.times[picks])


def solve_request(solver: Discretisation, request: Request, tick: Tick = no_tick) -> Floats:
    """The states, `(steps or sets, state size)`; or the growth rate, `(1, 1)`."""
    values, guess = request.values, request.guess
    if request.then and guess is not None:
        return solver.steady_in_turn([values, *request.then], guess, tick)
    if request.kind == "solve" and request.steps is not None:
        return np.fromiter(solver.march(values, request.steps.tolist(), tick), (float, solver.size), len(request.steps))
    if request.kind == "solve":
        return solver.steady(values, guess, tick)[None]
    coarse = _companion_states(solver, request, tick)
    if request.kind == "companion":
        return np.full((1, 1), np.nan) if coarse is None else coarse
    assert guess is not None
    return np.array([solver.growth_rate(values, guess, None if coarse is None else coarse[0], tick)[:1]])


def _companion_states(solver: Discretisation, request: Request, tick: Tick) -> Floats | None:
    with suppress(ConvergenceError, InvalidInputError):
        if request.steps is not None and solver.flow.time is not None:
            return solve_on(solver.coarser(), request.values, request.steps * solver.flow.time.step, tick=tick).states()
        assert request.guess is not None
        return solver.coarse_state(request.values, request.guess, tick)[None]
    return None
