"""The box of parameter values that a model covers: reading a query's values, and sampling the box."""

import itertools
import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError, OutOfRangeError, suggest
from rocflow.solver.flow.expressions import canonical_name
from rocflow.solver.flow.spec import Range

Values = dict[str, float]

WAY_OUT = "use solver 'fom' or 'auto', or train a wider model."
# A fractional factorial design: each further parameter is at the end that the parity of these others gives.
_FREE_AXES = 6
_ALIASES = ([0, 1, 2], [0, 3, 4], [1, 3, 5], [2, 4, 5], [0, 1, 2, 3, 4], [1, 2, 3, 4, 5])


def _spell(given: Mapping[str, float], names: Collection[str]) -> Values:
    found: Values = {}
    for key, value in given.items():
        name = key if key in names else _match(key, names)
        if name in found:
            raise InvalidInputError(f"The parameter '{name}' is given twice; give it once.")
        found[name] = value
    return found


def resolve(given: Mapping[str, float], names: Collection[str], fixed: Mapping[str, float]) -> Values:
    """A value for each of `names`, in their order, from a query that may spell them in any letter case."""
    found = _spell(given, names)
    try:
        values = {name: found[name] if name in found else fixed[name] for name in names}
    except KeyError as missing:
        raise InvalidInputError(f"The parameter {missing} is missing; give {', '.join(names)}.") from None
    return values


def _match(key: str, names: Collection[str]) -> str:
    wanted = canonical_name(key.casefold()).casefold()
    for name in names:
        if name.casefold() == wanted:
            return name
    raise InvalidInputError(f"{key[:40]!r} is not a parameter of this flow; {suggest(key, names)}")


class ParameterSpace:
    """The varying parameters, each mapped onto [0, 1].

    The map is logarithmic for a log scale. For Re on a linear scale it follows the square root, as the thickness of a
    boundary layer does. Samples and interpolation work in these unit coordinates.
    """

    def __init__(self, parameters: Mapping[str, Range | float]) -> None:
        self.names = list(parameters)
        self.ranges = {name: item for name, item in parameters.items() if isinstance(item, Range)}
        self.fixed = {name: item for name, item in parameters.items() if not isinstance(item, Range)}
        self.dimension = len(self.ranges)
        self._axes = []
        for name, item in self.ranges.items():
            maps: tuple[Any, Any] = (math.sqrt, np.square) if name == "Re" and item.min > 0 else (float, float)
            forward, back = (math.log, math.exp) if item.scale == "log" else maps
            self._axes.append((name, forward, back, forward(item.min), forward(item.max) - forward(item.min)))

    def spell(self, given: Mapping[str, float]) -> Values:
        """Some of the parameters, under the spec's own names."""
        return _spell(given, self.names)

    def resolve(self, given: Mapping[str, float]) -> Values:
        return resolve(given, self.names, self.fixed)

    def contains(self, values: Values, names: Collection[str]) -> bool:
        """Whether the parameters with these names are all in range."""
        ranged = all(item.min <= values[name] <= item.max for name, item in self.ranges.items() if name in names)
        return ranged and all(values[name] == value for name, value in self.fixed.items() if name in names)

    def require_inside(self, values: Values) -> None:
        for name, item in self.ranges.items():
            if not item.min <= values[name] <= item.max:
                span = f"{item.min:g} to {item.max:g} {item.unit or ''}".rstrip()
                raise OutOfRangeError(f"{name}={values[name]:.15g} is outside the trained range {span}; {WAY_OUT}")
        for name, value in self.fixed.items():
            if values[name] != value:
                raise OutOfRangeError(f"{name}={values[name]:.15g} differs from the fixed value {value:g}; {WAY_OUT}")

    def to_unit(self, values: Values) -> Floats:
        return np.array([(forward(values[name]) - low) / span for name, forward, _, low, span in self._axes])

    def to_units(self, columns: Mapping[str, Floats], count: int) -> Floats:
        """The same for `columns`: `(count, dimension)`."""
        units = np.empty((count, self.dimension))
        for k, (name, forward, _, low, span) in enumerate(self._axes):
            units[:, k] = (np.fromiter(map(forward, columns[name].ravel().tolist()), float) - low) / span
        return units

    def are_inside(self, columns: Mapping[str, Floats], count: int) -> np.ndarray:
        """For each set, whether `require_inside` accepts it."""
        inside = np.ones((count, 1), dtype=bool)
        for name, item in self.ranges.items():
            inside &= (item.min <= columns[name]) & (columns[name] <= item.max)
        for name, value in self.fixed.items():
            inside &= columns[name] == value
        return inside[:, 0]

    def from_unit(self, point: Floats) -> Values:
        values = dict(self.fixed)
        for (name, _, back, low, span), z in zip(self._axes, point, strict=True):
            item = self.ranges[name]
            values[name] = item.min if z <= 0 else item.max if z >= 1 else float(back(low + span * z))
        return {name: values[name] for name in self.names}

    def centre(self) -> Values:
        return self.from_unit(np.full(self.dimension, 0.5))

    def corners(self) -> list[Values]:
        """All of them; or past six parameters 64, among which any three parameters meet in every way."""
        corners = np.array([*itertools.product((0, 1), repeat=min(self.dimension, _FREE_AXES))])
        further = [corners[:, axes].sum(axis=1) % 2 for axes in _ALIASES[: max(self.dimension - _FREE_AXES, 0)]]
        return [self.from_unit(corner) for corner in np.column_stack([corners, *further])]

    def sample(self, count: int, seed: Any, *, edges: bool = False, skip: int = 0) -> list[Values]:
        """Points of a scrambled Sobol sequence. With `edges` they crowd to the faces, as Chebyshev points do."""
        if not self.dimension:
            return [self.centre()]
        from scipy.stats import qmc  # a slow import that serving does not need

        sequence = qmc.Sobol(self.dimension, rng=np.random.default_rng(seed))
        points = sequence.random_base2(math.ceil(math.log2(max(skip + count, 2))))[skip : skip + count]
        return [self.from_unit(point) for point in ((1 - np.cos(np.pi * points)) / 2 if edges else points)]

    def candidate_count(self, default: int) -> int:
        """How many parameter sets `candidates` gives, found without making them."""
        counts = [item.samples for item in self.ranges.values()]
        if not any(counts):
            return default if counts else 1
        per_axis = max(2, round(default ** (1 / self.dimension)))
        total = math.prod(count or per_axis for count in counts)
        return total if self.dimension <= 2 else min(total, 4096)

    def candidates(self, default: int, seed: int) -> list[Values]:
        """The greedy's training set: the spec's `samples` as a grid, or Sobol points past two parameters."""
        if self.dimension > 2 or not any(item.samples for item in self.ranges.values()):
            count = self.candidate_count(default) - 2 ** min(self.dimension, _FREE_AXES)
            return self.corners() + (self.sample(count, seed, edges=True) if count > 0 else [])
        per_axis = max(2, round(default ** (1 / self.dimension)))
        axes = [
            (np.geomspace if item.scale == "log" else np.linspace)(
                item.min, item.max, item.samples or per_axis
            ).tolist()
            for item in self.ranges.values()
        ]
        return [self.resolve(dict(zip(self.ranges, point, strict=True))) for point in itertools.product(*axes)]


def sets_of(columns: Mapping[str, Floats], count: int) -> list[Values]:
    table = np.hstack([np.zeros((count, 0)), *columns.values()])
    return [dict(zip(columns, row, strict=True)) for row in table.tolist()]


def columns(sets: list[Values]) -> dict[str, Floats]:
    """Several parameter sets as one column `(sets, 1)` for each name, which expressions broadcast over."""
    return {name: np.array([[values[name]] for values in sets]) for name in sets[0]}
