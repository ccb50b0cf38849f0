"""The grids that a flow without one may be given, from coarse to fine."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

from rocflow.solver.errors import ConvergenceError, InvalidInputError
from rocflow.solver.flow.description import Flow
from rocflow.solver.grid.lines import wanted_lines
from rocflow.solver.shapes.footprints import footprints_at
from rocflow.solver.shapes.shapes import box_size, shapes_at

Result = TypeVar("Result")

FIRST_RUNG = 40.0
_LINES_IN_SPACE = 0.4  # along each axis of a 3-D grid, for each rung
_FEWEST_LINES, _MOST_LOPSIDED = {2: 16, 3: 8}, 16.0
_STRETCH = 5.0  # of an empty box, whose layers lie at its walls. A march is far quicker on a uniform one
_CLIMB = 1.5  # in lines, after a grid has failed
_MOST_REFUSALS, _MOST_DIVERGENCES = 5, 2  # that are put down to the grid. The second kind is slow


class Room(NamedTuple):
    """The most that a chosen grid may have."""

    cells: int = 512 * 512
    side: int = 4096


def _in_the_plane(flow: Flow, values: Mapping[str, float]) -> tuple[float, ...]:
    """The lines along each axis for each rung."""
    shapes, size = shapes_at(flow, values), box_size(flow, values)
    patches = footprints_at(flow, values)
    ratio = wanted_lines(flow, shapes, patches, size, 0) / wanted_lines(flow, shapes, patches, size, 1)
    lopsided = math.sqrt(min(max(ratio, 1 / _MOST_LOPSIDED), _MOST_LOPSIDED))
    return lopsided, 1 / lopsided


def _in_space(flow: Flow, values: Mapping[str, float]) -> tuple[float, ...]:
    from rocflow.solver.grid.space import spacings_at  # which a 2-D flow has no need of

    wanted = [each.wanted_lines() for each in spacings_at(flow, values)]
    wanted = [max(each, max(wanted) / _MOST_LOPSIDED) for each in wanted]
    return tuple(_LINES_IN_SPACE * each / math.cbrt(math.prod(wanted)) for each in wanted)


class Ladder:
    """A *rung* is in proportion to a grid's lines along each axis, so the grid's error falls as about its square."""

    def __init__(self, flow: Flow, values: Mapping[str, float], room: Room) -> None:
        self._factors = _in_the_plane(flow, values) if flow.dimension == 2 else _in_space(flow, values)
        is_stretched = flow.stretch is None and not (flow.shapes() or flow.patches) and flow.time is None
        self._flow = flow.model_copy(update={"stretch": _STRETCH}) if is_stretched else flow
        filling = math.sqrt(room.cells) if flow.dimension == 2 else math.cbrt(room.cells) / _LINES_IN_SPACE
        self.top = min(filling, room.side / max(self._factors))

    def at(self, rung: float) -> Flow:
        """With counts that can be halved twice."""
        least = min(_FEWEST_LINES[self._flow.dimension], self.top * min(self._factors))
        lines = (max(min(rung, self.top) * factor, least) for factor in self._factors)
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
