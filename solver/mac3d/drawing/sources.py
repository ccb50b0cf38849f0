"""What drawing reads of a solver and of its solution."""

from collections.abc import Mapping
from typing import Protocol

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import Values


class Body(Protocol):
    @property
    def bounds(self) -> Floats:
        """Its low and its high corner within the box, `(2, 3)`."""

    def distance(self, points: Floats, /) -> Floats:
        """Negative inside."""


class Scene(Protocol):
    @property
    def flow(self) -> Flow: ...
    @property
    def lines(self) -> tuple[Floats, ...]: ...
    @property
    def solids(self) -> Mapping[str, Body]: ...
    @property
    def zones(self) -> Mapping[str, Body]: ...


class Solution(Protocol):
    @property
    def flow(self) -> Flow: ...
    @property
    def values(self) -> Values: ...
    @property
    def solver(self) -> Scene: ...
    def probe(self, points: Floats, *, may_be_outside: bool = False) -> Floats: ...
    def centred(self, name: str) -> Floats: ...
    def staggered(self, name: str) -> Floats: ...


def box_of(scene: Scene) -> list[float]:
    return [float(each[-1]) for each in scene.lines]


def seams_of(flow: Flow) -> list[int]:
    """The axes along which the flow repeats."""
    return [axis for axis, repeats in enumerate(flow.periodic) if repeats]
