"""The full-order solver's answer to a query, and its checks against a coarser grid."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.trust import GridSizes, Trust
from rocflow.solver.errors import ConvergenceError, InvalidInputError, at_values
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import Values
from rocflow.solver.mac2d.cells.domain import placed_for
from rocflow.solver.mac2d.layouts import layout_of
from rocflow.solver.mac2d.newton.iteration import OVERFLOW, Tick, no_tick
from rocflow.solver.mac2d.outputs.shear_floor import with_lower_floor
from rocflow.solver.mac2d.outputs.solution import Solution
from rocflow.solver.mac2d.steady.mirrors import mirror_axes
from rocflow.solver.mac2d.steady.regrid import regridded
from rocflow.solver.mac2d.steady.solver import SteadySolver
from rocflow.solver.mac2d.steady.stability import growth
from rocflow.solver.mac2d.unsteady.states import states_at
from rocflow.solver.post.accuracy.trust import companion_of, compare
from rocflow.solver.post.numbers import (
    KEPT_FRAMES,
    Numbers,
    Wanted,
    keeps_every_frame,
    measure,
    readings_of,
    statistics_from,
)

_NEAR_PITCHFORK = 0.03  # of the flow's own rate. A jet between corners turns aside far sooner on a finer grid
_MOST_FLOORS = 3  # under the shear rate, that are tried after the first
_LINES_THAT_DECIDE = 48  # with fewer, the coarser grid says little of stability


def _frames(flow: Flow, values: Values, times: Floats, tick: Tick, smooth: bool) -> Iterator[tuple[int, Floats]]:
    """The index and the state of each frame, earliest first."""
    assert flow.time is not None
    after, weight = flow.time.bracket(times)
    steps = np.unique([after, after - (weight > 0)]).tolist()
    march, step = zip(steps, states_at(flow, values, steps, tick, smooth), strict=True), -1
    later: Floats = np.zeros(0)
    earlier = later
    for k in np.argsort(times, kind="stable").tolist():
        while step < after[k]:
            earlier, (step, later) = later, next(march)
        yield k, later + weight[k] * (earlier - later) if weight[k] else later


def _solution(flow: Flow, values: Values, times: Floats | None, states: Floats) -> Solution:
    if not np.abs(states).max() < OVERFLOW:
        when = "" if times is None else f" by t={times[~(np.abs(states).max(axis=1) < OVERFLOW)].min():g}"
        raise ConvergenceError(f"The solution overflows{when}{at_values(values)}; rescale the flow.")
    return Solution.of_states(layout_of(flow), values, times, states)


def solve_full(
    flow: Flow, values: Values, times: Floats | None = None, near: Floats | None = None, tick: Tick = no_tick
) -> Solution:
    """The solution at `times`, in their order. `near` is the state at parameters so close as to be differenced with."""
    flow = placed_for(flow, values, nearby=near is not None)
    if flow.time is None or times is None:
        near = near if near is not None and len(near) == layout_of(flow).size else None
        return _solution(flow, values, None, SteadySolver(flow, tick).solve(values, near, nearby=True)[None])
    states = np.empty((len(times), layout_of(flow).size))
    for k, state in _frames(flow, values, times, tick, near is not None):
        states[k] = state
    return _solution(flow, values, times, states)


@dataclass(frozen=True)
class Run:
    """Full solves for one query."""

    wanted: Wanted
    times: Floats | None
    tick: Tick = no_tick

    def solve(self, flow: Flow, values: Values, near: Floats | None = None) -> tuple[Solution, Numbers]:
        """The numbers of every frame. Of a long history, the solution may keep only a few."""
        solution, numbers = self._solve(flow, values, near)
        for _ in range(_MOST_FLOORS if near is None else 0):
            if (slower := with_lower_floor(solution)) is None:
                break
            solution, numbers = self._solve(slower, values)
        return solution, numbers

    def _solve(self, flow: Flow, values: Values, near: Floats | None = None) -> tuple[Solution, Numbers]:
        wanted, times = self.wanted, self.times
        if times is None or (keeps_every_frame(wanted, times) and not wanted.statistics):
            solution = solve_full(flow, values, times, near, self.tick)
            return solution, measure(solution, wanted)
        return self._march(placed_for(flow, values, nearby=near is not None), values, times, smooth=near is not None)

    def _march(self, flow: Flow, values: Values, times: Floats, *, smooth: bool) -> tuple[Solution, Numbers]:
        """Measures each frame as it passes, and each step of the history that any statistics need."""
        assert flow.time is not None
        wanted, each, readings = self.wanted, {}, []
        kept = dict.fromkeys(range(len(times)) if keeps_every_frame(wanted, times) else spread(times))
        history = wanted.statistics.times(flow.time) if wanted.statistics else np.zeros(0)
        all_times = np.append(times, history)
        for k, state in _frames(flow, values, all_times, self.tick, smooth):
            frame = _solution(flow, values, all_times[k : k + 1], state[None])
            if k < len(times):
                each[k] = measure(frame, wanted)
            elif wanted.quantities:
                readings.append(readings_of(frame, wanted.quantities))
            if k in kept:
                kept[k] = state
        numbers = {name: np.concatenate([each[k][name] for k in range(len(each))]) for name in each[0]}
        if wanted.quantities and readings:
            numbers |= statistics_from(wanted.quantities, values, history, np.vstack(readings))
        return _solution(flow, values, times[list(kept)], np.array(list(kept.values()))), numbers

    def check(self, solution: Solution, *, stability: bool = True) -> Numbers | None:
        """Give `solution` its trust, and return its companion's numbers; None if the coarser grid has no solution."""
        flow, values, steady = solution.flow, solution.values, solution.times is None
        state, coarse, numbers, sizes = solution.states()[0] if steady else None, None, None, None
        try:
            if state is not None:
                coarse = _solution(companion_of(flow), values, None, coarse_state(flow, values, state, self.tick)[None])
                numbers = measure(coarse, self.wanted)
            else:
                coarse, numbers = self._solve(companion_of(flow), values)
            sizes = compare(_thinned(solution), _thinned(coarse))
        except (ConvergenceError, InvalidInputError):
            coarse = None
        stable, is_marginal = None, False
        if state is not None and stability:
            rate, error = growth_rate(flow, values, state, coarse.states()[0] if coarse else None, self.tick)
            stable, is_marginal = rate < 0, abs(rate) < error
        largest = None if sizes is None else sizes.worst()
        solution.trust = Trust(largest, stable, self._by_frame(solution, sizes), is_marginal)
        solution.companion = coarse
        return numbers

    def _by_frame(self, solution: Solution, sizes: GridSizes | None) -> tuple[GridSizes, Floats] | None:
        """Each of the times takes the sizes of the first compared frame that is not before it."""
        if sizes is None or self.times is None or (compared := _thinned(solution).times) is None:
            return None
        order = np.argsort(compared)
        of_frames = sizes[order[np.searchsorted(compared[order], self.times)]]
        return of_frames, np.zeros((len(self.times), len(sizes.groups)))


def spread(times: Floats) -> list[int]:
    """The indices of a few of these times, from the last one back."""
    picks = np.linspace(len(times) - 1, 0, KEPT_FRAMES).round().astype(int)
    return list(dict.fromkeys(np.argsort(times, kind="stable")[picks].tolist()))


def _thinned(solution: Solution) -> Solution:
    if solution.times is None or len(solution.times) <= KEPT_FRAMES:
        return solution
    picks = spread(solution.times)
    states = np.array([solution.parts[k].basis.vectors[:, 0] for k in picks])
    return Solution.of_states(solution.layout, solution.values, solution.times[picks], states)


def coarse_state(flow: Flow, values: Values, state: Floats, tick: Tick = no_tick) -> Floats:
    """The steady flow on the coarser grid that belongs to this state."""
    solver = SteadySolver(companion_of(flow), tick)
    return solver.solve(values, regridded(layout_of(flow), state, solver.problem(values)), nearby=True)


def growth_rate(
    flow: Flow, values: Values, state: Floats, coarse: Floats | None, tick: Tick = no_tick
) -> tuple[float, float]:
    """Of the least stable disturbance of a steady state; and how far a finer grid may move that toward zero.

    The coarser grid decides the cases that are clearly stable.
    """
    if coarse is None or min(flow.cells) < _LINES_THAT_DECIDE:
        return growth(SteadySolver(flow, tick).problem(values), state, tick).rate, 0.0
    rough = growth(SteadySolver(companion_of(flow), tick).problem(values), coarse, tick)
    may_turn_aside = rough.rate > -_NEAR_PITCHFORK and mirror_axes(layout_of(flow), values)
    if rough.rate < 0 and not rough.is_close and not may_turn_aside:
        return rough.rate, 0.0
    found = growth(SteadySolver(flow, tick).problem(values), state, tick)
    return found.rate, found.is_close * max((rough.rate - found.rate) * np.sign(found.rate), 0.0)
