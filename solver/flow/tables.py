"""The spec's tables: functions of one argument, which any expression may call."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import AfterValidator, Field, StrictBool, model_validator

from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError, at_values
from rocflow.solver.flow.curves import Curve, Outside, curve_through
from rocflow.solver.flow.expressions import FUNCTIONS, REDUCTIONS, RESERVED, Expression, canonical_name, parse
from rocflow.solver.flow.keys import IDENTIFIER, FlowKeys
from rocflow.solver.flow.physical.spellings import are_one_unit, is_unit
from rocflow.solver.flow.schema import Keyword, Number, Positive, Schema, later_key, require_no_file
from rocflow.solver.flow.statistics import MEASURES
from rocflow.solver.flow.units import Unit

MAX_TABLES, MAX_ROWS = 32, 100_000
_TAKEN = frozenset({*FUNCTIONS, *RESERVED, *REDUCTIONS, *MEASURES, "u", "v", "w", "p", "T", "and", "or", "not"})
_SAME_ENDS = 1e-3  # of a periodic table's span of values
_ALONG_A_GRAPH = 65  # points at which it is checked

Column = Annotated[list[Number], Field(min_length=2, max_length=MAX_ROWS, fail_fast=True)]


def _from_rows(table: dict[str, Any]) -> dict[str, Any]:
    """As a file's are passed on. The first may have the units, and `columns` has then done its work."""
    rows, found = table["rows"], {key: value for key, value in table.items() if key not in ("rows", "columns")}
    are_pairs = isinstance(rows, list) and all(isinstance(row, list) and len(row) == 2 for row in rows)
    if not (are_pairs and rows) or found.keys() & {"x", "y"}:
        raise InvalidInputError("rows stands in place of x and y; write it as [[0, 1], [0.5, 2], [1, 1]].")
    has_units = all(isinstance(cell, str) for cell in rows[0])
    for key, unit in zip(("x_unit", "y_unit"), rows[0], strict=True) if has_units else ():
        if unit and found.setdefault(key, unit) != unit and is_unit(unit) and not are_one_unit(unit, str(found[key])):
            raise InvalidInputError(f"{key} is {found[key]}, but its header has {unit}; remove {key}.")
    return found | {"x": [x for x, _ in rows[has_units:]], "y": [y for _, y in rows[has_units:]]}


class Table(Schema):
    """The value `y` at each `x`. In place of both, `rows` may list their pairs."""

    x: Column
    y: Column
    x_unit: Unit | None = later_key("From a file, that in its header")
    y_unit: Unit | None = later_key("Likewise")
    interpolation: Annotated[Literal["linear", "smooth"], Keyword] = Field("linear", description="smooth is monotone")
    periodic: StrictBool = Field(False, description="It repeats, from its first row to its last")
    period: Positive | None = later_key("Of a periodic table whose last row is not its first again, in the unit of x")
    outside: Annotated[Literal["error", "hold"], Keyword] = Field("error", description="Beyond its first or last row")

    @model_validator(mode="before")
    @classmethod
    def _has_columns(cls, data: Any) -> Any:
        require_no_file(data, "x and y")
        return _from_rows(data) if isinstance(data, dict) and "rows" in data else data

    @model_validator(mode="after")
    def _is_a_function(self) -> Self:
        if len(self.x) != len(self.y):
            raise InvalidInputError(f"x has {len(self.x)} values and y has {len(self.y)}; give a y for each x.")
        if not max(map(abs, (*self.x, *self.y))) < 1e100:
            raise InvalidInputError("its values must be below 1e100.")
        for k in np.flatnonzero(np.diff(self.x) <= 0)[:1]:
            raise InvalidInputError(
                f"x must rise, but {self.x[k + 1]:g} follows {self.x[k]:g}; put the rows in order, with each x once."
            )
        if self.period is not None and not self.periodic:
            raise InvalidInputError("period is given, but it does not repeat; add periodic = true.")
        if self.periodic and self.outside == "hold":
            raise InvalidInputError('periodic and outside = "hold" are both given; keep one of them.')
        if self.periodic:
            self._require_whole_period()
        return self

    def _require_whole_period(self) -> None:
        span = self.x[-1] - self.x[0]
        if self.period is not None and self.period < span and not math.isclose(self.period, span):
            raise InvalidInputError(f"period is {self.period:g}, but its rows span {span:g}; keep those of one period.")
        if self.period is None and abs(self.y[-1] - self.y[0]) > _SAME_ENDS * np.ptp(self.y):
            raise InvalidInputError(
                f"it is periodic, but starts at {self.y[0]:g} and ends at {self.y[-1]:g}, so its period is in doubt; "
                f"end it with its first value, or give period = {span + self.x[-1] - self.x[-2]:g} if one row more "
                "would do that."
            )

    def columns(self) -> tuple[Floats, Floats]:
        """With the row that closes a period."""
        if self.period is None or math.isclose(self.period, self.x[-1] - self.x[0]):
            return np.array(self.x), np.array(self.y)
        return np.append(self.x, self.x[0] + self.period), np.append(self.y, self.y[0])

    def curve(self, label: str, x: Floats, y: Floats, unit: str, *, in_flow: bool) -> Curve:
        """Through its `columns`, in whichever units. Outside the flow, what it is read at is known at once."""
        beyond: Outside = "hold" if self.outside == "hold" else "checked" if in_flow else "refused"
        outside: Outside = "periodic" if self.periodic else beyond
        return curve_through(label, x, y, is_smooth=self.interpolation == "smooth", outside=outside, unit=unit)


def _has_usable_names(tables: dict[str, Table]) -> dict[str, Table]:
    for name in tables:
        if not IDENTIFIER.fullmatch(name):
            raise InvalidInputError(f"{name[:40]!r} cannot name a table; use up to 32 letters, digits and '_'.")
        if canonical_name(name) in _TAKEN:
            raise InvalidInputError(f"'{name}' has a meaning in expressions; give the table another name.")
    if len({canonical_name(name) for name in tables}) < len(tables):
        raise InvalidInputError("two tables have names that expressions cannot tell apart; rename one.")
    return tables


Tables = Annotated[dict[str, Table], Field(max_length=MAX_TABLES), AfterValidator(_has_usable_names)]
TABLES: Any = Field({}, description="Functions of one argument, such as a waveform", exclude_if=lambda given: not given)


class Call(NamedTuple):
    """Of a table whose range must hold its argument."""

    place: str
    curve: Curve
    argument: Expression


def calls_in(flow: FlowKeys) -> Iterator[Call]:
    for place, expression in flow.expressions().items() if flow.placement.curves else ():
        for node in expression.tree.walk():
            if node.operation == "table" and node.word.outside == "checked":
                yield Call(place, node.word, Expression.of(node.operands[0]))


@np.errstate(all="ignore")
def require_within_tables(flow: FlowKeys, values: Mapping[str, float]) -> None:
    """Where no solution is needed to tell."""
    for place, curve, argument in calls_in(flow):
        scope = {**values, **_known_at(flow, place, values)}
        if argument.names <= scope.keys():
            curve.require_within(argument.evaluate(scope), f"flow.{place}", at_values(values))


def _known_at(flow: FlowKeys, place: str, values: Mapping[str, float]) -> dict[str, Floats]:
    shape, _, key = place.rpartition(".")
    if key in ("lower", "upper") and shape in flow.drawn_shapes():
        graph = flow.drawn_shapes()[shape]
        first = graph.plane_axes[0]
        span = graph.in_plane().x or (0, flow.size[flow.axes.index(first)])
        start, end = (float(parse(str(each)).evaluate(values)) for each in span)
        return dict.fromkeys(("x", first), np.linspace(start, end, _ALONG_A_GRAPH))
    if flow.time is None:
        return {}
    end = 0.0 if place.startswith("initial.") else flow.time.end
    return {"t": np.linspace(0, end, min(flow.time.steps, MAX_ROWS) + 1)}
