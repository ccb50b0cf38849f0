"""What measuring and error bars ask of a solution, whichever solver it comes from."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, Final, Literal, NamedTuple, Protocol, Self

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.fields import probed
from rocflow.solver.core.solution import Basis, Shortcut, States
from rocflow.solver.core.spreading import SPREAD_POINTS, even_points
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.places import Place
from rocflow.solver.flow.sections import Section

MIDDLE: Final = "middle"  # the slice whose plane is chosen from the flow
Slice = Section | Literal["middle"]
Numbers = dict[str, Floats]  # by output, each with a leading frame axis; with quantities, their "readings" too
Lattice = tuple[Floats, Floats, Floats]  # each field's lines in x and in y, and the values `(frames, y, x, fields)`


class FlowScales(NamedTuple):
    """The speed and the length of the Reynolds number. Each part is a number, or has one for each set of a sweep."""

    speed: Any
    length: Any
    is_through: Any


class Asked(Protocol):
    """The part of a query that says which arrays it wants."""

    outputs: tuple[str, ...]
    staggered: bool
    resolution: tuple[int, ...] | None
    along: tuple[str, ...]
    slice: Slice | None
    meshes: bool


class Drawn(NamedTuple):
    """The outputs that are arrays, under their keys in an answer."""

    shared: dict[str, Any]  # axes and outlines
    by_frame: dict[str, Any]  # fields, streamlines and profiles, each a sequence of frames


class Frames(Protocol):
    """Some frames of a solution that share a basis. `index` has their places among all of its frames."""

    @property
    def solution(self) -> States[Any]: ...
    @property
    def basis(self) -> Basis: ...
    @property
    def index(self) -> Ints: ...
    def __len__(self) -> int: ...
    def only(self, k: int) -> Self: ...
    def afresh(self) -> Self: ...


class Stations(Protocol):
    """The points at which a place is read."""

    points: Floats
    sizes: Floats
    neighbours: Ints

    @property
    def weighted(self) -> Ints:
        """Those that an integral reads."""

    @property
    def candidates(self) -> Ints:
        """For an extreme."""

    def has(self, shortcut: Shortcut) -> bool: ...
    def placed(self, metric: Floats, at: Ints) -> Floats: ...
    def weights(self, metric: Floats, at: Ints) -> Any: ...
    def read(self, channel: str, frames: Any, at: Ints) -> Any: ...


def lacking(what: str) -> InvalidInputError:
    return InvalidInputError(f"This flow's solver gives no {what}; ask for other outputs.")


class Readable(States[Any], ABC):
    """Each method gives a leading axis of frames. Those that are not abstract suit a box with no solids."""

    @abstractmethod
    def probe(self, points: Floats, *, may_be_outside: bool = False) -> Floats:
        """The `probed` fields, `(frames, fields, points)`. They are NaN where there are none."""

    @abstractmethod
    def surfaces(self, *, with_sections: bool) -> Floats:
        """`(frames, surfaces, keys)`, in the order of `Flow.surface_names` and `surface_keys`."""

    @abstractmethod
    def summary(self) -> Floats:
        """In the order of `summary_of`."""

    @abstractmethod
    def balances(self) -> Floats:
        """In the order of `post.balances.entries_of`."""

    @abstractmethod
    def flow_scales(self) -> FlowScales: ...

    @abstractmethod
    def lattices(self) -> dict[str, Lattice]:
        """What a fitted model keeps: `fields`, and any `profiles` of surfaces and the `keys_in_solids`."""

    def arrays(self, asked: Asked) -> Drawn:
        raise lacking("fields")

    def stations(self, place: Place, *, pointwise: bool) -> Stations:
        """For extremes if `pointwise`, and else for integrals."""
        raise lacking("means or extremes over places")

    def frames(self) -> Iterator[Frames]:
        raise lacking("means or extremes over places")

    def spread_points(self) -> tuple[Floats, Floats]:
        """Where two grids are compared, and the share of the fluid that each point stands for."""
        points = even_points(SPREAD_POINTS) * self.box
        return points, np.ones(len(points))

    def roughness(self, points: Floats) -> Floats:
        """What the floor under each probed field's error is multiplied by: `(1 or frames, fields, points)`."""
        return np.ones((1, len(probed(self.flow)), points.shape[-2]))

    def overshoot(self) -> Floats:
        """How far T passes the bounds that its surfaces and its start set, as a share of their span."""
        return np.zeros(self.frame_count)

    def starting_temperature(self) -> float:
        """The mean at t = 0, unless the flow starts steady."""
        return 0.0
