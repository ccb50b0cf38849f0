"""The grids that a flow without one may be given, from coarse to fine."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

from rocflow.solver.errors import ConvergenceError, InvalidInputError
from rocflow.solver.flow.description import Flow
from rocflow.solver.grid.lines import wanted_lines
from rocflow.solver.shapes.shapes import box_size, shapes_at

Result = TypeVar("Result")

FIRST_RUNG = 40.0  # the root of the number of cells
_FEWEST_LINES, _MOST_LOPSIDED = 16, 16.0
_STRETCH = 5.0  # of an empty box, whose layers lie at its walls. A march is far quicker on a uniform one
_CLIMB = 1.5  # in lines, after a grid has failed
_MOST_REFUSALS, _MOST_DIVERGENCES = 5, 2  # that are put down to the grid. The second kind is slow


class Room(NamedTuple):
    """The most that a chosen grid may have."""

    cells: int = 512 * 512
    side: int = 4096


class Ladder:
    """A *rung* is the root of a grid's number of cells, so the grid's error falls as about its square."""

    def __init__(self, flow: Flow, values: Mapping[str, float], room: Room) -> None:
        shapes, size = shapes_at(flow, values), box_size(flow, values)
        ratio = wanted_lines(flow, shapes, size, 0) / wanted_lines(flow, shapes, size, 1)
        self._lopsided = math.sqrt(min(max(ratio, 1 / _MOST_LOPSIDED), _MOST_LOPSIDED))
        is_stretched = flow.stretch is None and not shapes and flow.time is None
        self._flow = flow.model_copy(update={"stretch": _STRETCH}) if is_stretched else flow
        self.top = min(math.sqrt(room.cells), room.side / max(self._lopsided, 1 / self._lopsided))

    def at(self, rung: float) -> Flow:
        """With counts that can be halved twice."""
        least = min(_FEWEST_LINES, self.top / max(self._lopsided, 1 / self._lopsided))
        lines = (max(min(rung, self.top) * factor, least) for factor in (self._lopsided, 1 / self._lopsided))
        rounded = math.floor if rung > 0.9 * self.top else math.ceil
        grid = tuple(4 * max(rounded(each / 4), 1) for each in lines)
        return self._flow.model_copy(update={"grid": grid, "accuracy": None})

    def climb(self, rung: float, attempt: Callable[[Flow], tuple[Result, list[str]]]) -> tuple[float, Result]:
        """The first rung from this one at which `attempt` neither fails nor warns of the grid, and its result."""
        failures = 0
        while True:
            rung, failures = min(rung, self.top), failures + 1
            is_last = rung == self.top or failures > _MOST_REFUSALS
            try:
                result, warnings = attempt(self.at(rung))
                if is_last or not any(map(_blames_grid, warnings)):
                    return rung, result
            except InvalidInputError as error:
                if is_last or not _blames_grid(str(error)):
                    raise
            except ConvergenceError as error:
                if is_last or failures > _MOST_DIVERGENCES or not _blames_grid(str(error)):
                    raise
            rung *= _CLIMB


def _blames_grid(message: str) -> bool:
    """Every message names its way out."""
    return "flow.grid" in message
