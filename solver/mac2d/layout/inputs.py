"""A flow's *inputs*: the spec's expressions at the points that need them, as one vector.

First come the velocities through the walls, then the other values on surfaces, and then those in the volume. Stored
models hold positions in this vector, so the order must stay.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from rocflow.solver.arrays import Ints
from rocflow.solver.flow.expressions import parse
from rocflow.solver.mac2d.given import Given, held_on
from rocflow.solver.mac2d.layout.boundary import Boundary


@dataclass(frozen=True, kw_only=True)
class Input(Given):
    first: int  # in the vector

    @property
    def positions(self) -> Ints:
        return self.first + np.arange(len(self.targets))


class Inputs(Mapping[str, Input]):
    """By their keys. An expression that is zero has no input."""

    def __init__(self, boundary: Boundary, in_volume: Iterable[Given]) -> None:
        self._inputs: dict[str, Input] = {}
        self.count = 0
        # The keys of what the walls and the patches give.
        self.normal_places = [wall.normal_place for wall in boundary.walls]
        self.tangential_places = [wall.tangential_place for wall in boundary.walls]
        self.pressure_places = [wall.pressure_place for wall in boundary.walls]
        for wall in boundary.walls:
            self._add(wall.crossing(boundary))
        self.crossing_count = self.count
        for wall in boundary.walls:
            self._add(wall.inputs(boundary))
        self._add(_spins(boundary))
        for condition in boundary.conditions:
            self._add(condition.inputs(boundary))
        self._add(_swirls(boundary))
        self.surface_count = self.count
        self._add(in_volume)

    def _add(self, wanted: Iterable[Given]) -> None:
        for given in wanted:
            if len(given.targets) and not given.expression.is_zero:
                self._inputs[given.key] = Input(**vars(given), first=self.count)
                self.count += len(given.targets)

    def __getitem__(self, key: str) -> Input:
        return self._inputs[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._inputs)

    def __len__(self) -> int:
        return len(self._inputs)

    def targets(self, *keys: str) -> Ints:
        return _joined(self[key].targets for key in keys if key in self)

    def positions(self, *keys: str) -> Ints:
        return _joined(self[key].positions for key in keys if key in self)

    @property
    def crossed_faces(self) -> Ints:
        """The faces of the walls through which a given flow passes."""
        return self.targets(*self.normal_places)


def _joined(parts: Iterable[Ints]) -> Ints:
    return np.concatenate([np.zeros(0, dtype=np.int64), *parts])


def _spins(boundary: Boundary) -> Iterator[Given]:
    """Each turning circle's angular velocity, and the speed of its surface."""
    for number, (name, solid) in enumerate(boundary.flow.solids.items()):
        if solid.spin is not None and not (spin := parse(solid.spin)).is_zero:
            place, anywhere, target = f"solids.{name}.spin", np.zeros((1, 2)), np.array([number])
            yield Given(place, spin, anywhere, target)
            yield Given(place, spin.combined("multiply", parse(str(solid.radius))), anywhere, target, part="speed")


def _swirls(boundary: Boundary) -> Iterator[Given]:
    """The angular velocity of each surface that has a w."""
    segments = boundary.cuts.segments
    for number, (place, surface) in enumerate(boundary.flow.surfaces().items()):
        if surface.w is not None and not parse(surface.w).is_zero:
            turning, chosen = (
                parse(surface.w).combined("divide", parse("y")),
                np.flatnonzero(segments.surfaces == number),
            )
            yield held_on(f"{place}.w", turning, boundary.grid, segments, chosen)
