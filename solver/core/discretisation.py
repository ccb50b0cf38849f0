"""What training and the checks ask of a solver."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.bar_constants import BarConstants
from rocflow.solver.core.readable import Asked, Drawn, Readable, lacking
from rocflow.solver.core.solution import Basis, Part, Pose
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.spec import Spec
from rocflow.solver.memo import Memo

Tick = Callable[[], None]  # called often during a solve; it may raise to stop the solve


def no_tick() -> None:
    """The tick of a solve that nothing interrupts."""


class FieldSource(Protocol):
    """A fitted model's fields at one parameter set. Each method gives `(frames, points, fields)`."""

    @property
    def values(self) -> Values: ...
    @property
    def frame_count(self) -> int: ...
    def in_solids(self, name: str) -> Callable[[Floats], Floats] | None: ...
    def fields_at(self, names: list[str], points: Floats) -> Floats: ...
    def along(self, surface: str, points: Floats, shares: Floats) -> Floats:
        """Its profile at these points, which are these shares of the way along it."""


def _companion_of(flow: Flow) -> Flow:
    """Its time step makes four times the error, as its cells do."""
    coarse = flow.coarsened()
    if flow.time is None:
        return coarse
    step = flow.time.step * (4 if flow.time.order == 1 else 2)
    return coarse.model_copy(update={"time": flow.time.model_copy(update={"step": step})})


@dataclass(kw_only=True)
class Solved(Readable):
    """A solution that knows its solver."""

    solver: "Discretisation"


class Discretisation(Memo, ABC):
    """One flow on one grid. Making one is quick: nothing is built until it is needed.

    A *state* is one frame, as a vector that only its solver understands. The methods that are not abstract suit a
    steady flow in a box that does not move.
    """

    def __init__(self, flow: Flow) -> None:
        super().__init__()
        self.flow = flow

    @staticmethod
    @abstractmethod
    def accepts(flow: Flow) -> bool: ...

    @property
    @abstractmethod
    def size(self) -> int:
        """Of a state."""

    @property
    @abstractmethod
    def lines(self) -> tuple[Floats, ...]:
        """Of the reference grid, along each axis."""

    @property
    @abstractmethod
    def bar_constants(self) -> BarConstants: ...

    @abstractmethod
    def steady(self, values: Values, guess: Floats | None, tick: Tick, *, nearby: bool = False) -> Floats:
        """The state that a slow start reaches. A guess from `nearby` parameters is followed wherever it leads."""

    @abstractmethod
    def read(self, parts: list[Part[Any]], values: Values, times: Floats | None, pose: Pose | None = None) -> Solved:
        """The parts' bases come from `basis`. The pose is found from the values, unless it is given."""

    @abstractmethod
    def pose(self, values: Values) -> Pose: ...

    def basis(self, vectors: Floats) -> Basis:
        return Basis(vectors)

    def read_states(self, states: Floats, values: Values, times: Floats | None = None) -> Solved:
        one = np.ones((1, 1))
        parts = [Part(self.basis(state.reshape(-1, 1)), one, slice(k, k + 1)) for k, state in enumerate(states)]
        return self.read(parts, values, times)

    def on(self, flow: Flow) -> Self:
        """The same solver for another flow, or for another grid."""
        return type(self)(flow)

    def coarser(self) -> Self:
        """For the companion."""
        return self.on(_companion_of(self.flow))

    def placed_for(self, values: Values, *, nearby: bool = False) -> Self:
        """With a grid that suits these values. For values `nearby`, as in a difference, it is this one, moved."""
        return self.laid_out_for(values)

    def laid_out_for(self, values: Values) -> Self:
        """With a grid laid out anew for these values."""
        return self.on(self.flow.laid_out_for(values))

    def improved(self, solution: Solved) -> Self | None:
        """Another, if this solution shows that a guess which the solver had to make has shaped it."""
        return None

    @property
    def moves(self) -> bool:
        """Whether the grid follows shapes that are parameters."""
        return False

    def steady_in_turn(self, sets: list[Values], guesses: Floats, tick: Tick) -> Floats:
        """At neighbouring sets, which may share their work."""
        return np.array([self.steady(values, guess, tick) for values, guess in zip(sets, guesses, strict=True)])

    def coarse_state(self, values: Values, state: Floats, tick: Tick) -> Floats:
        """The companion's steady state that belongs to this one."""
        return self.coarser().steady(values, None, tick)

    def march(self, values: Values, steps: list[int], tick: Tick, *, smooth: bool = False) -> Iterator[Floats]:
        """The state at each of these rising steps. A `smooth` march can be differenced."""
        raise lacking("unsteady flow")

    def jumps(self, sets: list[Values], least: float = 0.0, *, shared: bool = False) -> Ints:
        """The steps after which an input jumps by this share, at any of the sets; or at all, if `shared`."""
        return np.zeros(0, dtype=np.int64)

    @property
    def can_be_unstable(self) -> bool:
        return False

    def growth_rate(self, values: Values, state: Floats, coarse: Floats | None, tick: Tick) -> tuple[float, float]:
        """Of the least stable disturbance, over the flow's own rate; and how far a finer grid may move it toward 0."""
        return -1.0, 0.0

    def check(self, sets: list[Values], until: float | None = None) -> list[str]:
        """Refuse what cannot be solved at these sets, up to this time. Gives the warnings."""
        return []

    def obstacle(self, spec: Spec) -> str | None:
        """Why one grid cannot follow the shapes over their ranges. It is refused if the spec names its method."""
        return None

    def cautions(self, solution: Solved, tick: Tick) -> list[str]:
        """The warnings that only a solved flow can give."""
        return []

    def cautions_over(self, spec: Spec, tick: Tick) -> list[str]:
        """The same for a model's ranges."""
        return []

    def inputs_reading(self, name: str | None) -> list[Callable[[Mapping[str, Any]], Floats]]:
        """A few values of each input that reads this parameter, or of all. They size a gradient's steps."""
        return []

    @property
    def body_sizes(self) -> Floats:
        """The extent of each solid's figure, `(solids, axes)`."""
        return np.zeros((0, self.flow.dimension))

    def has_sharp_corner(self, surface: str | None) -> bool:
        """On this surface, or on any."""
        return False

    def drawing(self, values: Values) -> dict[str, Any]:
        """The grid and the outlines, as an answer has them."""
        raise lacking("drawing")

    def arrays_from(self, source: FieldSource, asked: Asked, error: float) -> Drawn:
        """On this grid, with the `error` of the source's velocity."""
        raise lacking("fields")

    def conducts(self, scalar: str, points: Floats) -> np.ndarray:
        """Whether a solid that the scalar spreads through has each point."""
        return np.zeros(len(points), dtype=bool)
