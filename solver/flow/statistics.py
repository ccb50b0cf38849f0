"""The spec's statistics: expressions in measures of a signal, each over the time from some start to the end."""

import functools
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import AfterValidator, Field

from rocflow.solver.errors import InvalidInputError, suggest
from rocflow.solver.flow.constants import in_order
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import (
    MAX_LENGTH,
    REDUCTIONS,
    Expression,
    canonical_name,
    parse,
    with_calls_replaced,
)
from rocflow.solver.flow.quantities import (
    has_usable_names,
    quantities_at_places,
    quantity_names,
    readable,
    require_readable,
)
from rocflow.solver.flow.sides import AXES
from rocflow.solver.flow.space import or_add_time
from rocflow.solver.flow.tree import Node
from rocflow.solver.flow.units import AS_WRITTEN, reads_labelled

MAX_STATISTICS = 32
MEASURES = ("mean", "rms", "amplitude", "peak", "frequency")
_LEAST_STEPS = 4  # from a start to the end
_DOTTED = re.compile(r"\w+(?:\.\w+)+")
_ONLY_WITHIN = f"a statistic reads the flow only within one of {', '.join(MEASURES)}."
_STAND_IN = "measure".ljust(32, "_")  # with a count after it, too long to be a user's name


@dataclass(frozen=True)
class OverTime:
    """Such as `mean(drag, 50)`."""

    kind: str  # of MEASURES
    signal: str  # written as a quantity is
    start: str

    @property
    def key(self) -> str:
        return f"{self.kind}({self.signal}, {self.start})"

    @property
    def start_time(self) -> float:
        with np.errstate(all="ignore"):
            return float(parse(self.start).evaluate({}))


@dataclass(frozen=True)
class OverPlace:
    """An expression in measures that are taken at each point, such as `wall.max(mean(shear_stress, 1))`."""

    key: str
    place: str
    operation: str  # of REDUCTIONS
    operand: Expression
    measures: tuple[OverTime, ...]  # whose signals are written as at a place

    def of_its_mean(self, measure: OverTime) -> OverTime:
        """The same measure of the signal's mean over the place, which shows whether it has settled."""
        return replace(measure, signal=f"{self.place}.mean({measure.signal})")


class Parsed(NamedTuple):
    expression: Expression  # it reads each of the others under its key
    measures: tuple[OverTime, ...]  # with those of the means over its places
    over_places: tuple[OverPlace, ...]


def _over_time(kind: str, arguments: list[str]) -> OverTime:
    if len(arguments) != 2:
        raise InvalidInputError(f"{kind} takes a quantity and the time to start from; write {kind}(drag, 50).")
    parse(arguments[0], True)
    parse(arguments[1])
    return OverTime(kind, *arguments)


def _over_place(word: str, arguments: list[str]) -> OverPlace:
    place, _, operation = canonical_name(word).rpartition(".")
    if operation not in REDUCTIONS:
        raise InvalidInputError(f"'{operation}' cannot be taken over a place; {suggest(operation, REDUCTIONS)}")
    if len(arguments) != 1:
        raise InvalidInputError(f"{word} takes one expression; write, for instance, {word}(mean(shear_stress, 50)).")
    operand, measures, inner = parse_statistic(arguments[0])
    if inner or not measures:
        raise InvalidInputError(_ONLY_WITHIN)
    if any(each.kind == "frequency" for each in measures):
        raise InvalidInputError(f"frequency is not taken at each point; write frequency({place}.mean(...), FROM).")
    return OverPlace(f"{place}.{operation}({arguments[0]})", place, operation, operand, measures)


@functools.lru_cache(maxsize=128)
def parse_statistic(text: str) -> Parsed:
    if len(text) > MAX_LENGTH:
        raise InvalidInputError(f"the expression has {len(text)} characters; the limit is {MAX_LENGTH}.")
    parts: dict[str, OverTime | OverPlace] = {}

    def stand_in(word: str, arguments: list[str]) -> str:
        parts[name := f"{_STAND_IN}{len(parts)}"] = (_over_time if word in MEASURES else _over_place)(word, arguments)
        return name

    def keyed(node: Node) -> Node | None:
        return Node("sample", word=parts[node.word].key) if node.word in parts else None

    outer = parse(with_calls_replaced(text, {*MEASURES, *_DOTTED.findall(text)}, stand_in), True)
    if outer.samples:
        raise InvalidInputError(_ONLY_WITHIN)
    places = tuple(each for each in parts.values() if isinstance(each, OverPlace))
    measures = [each for each in parts.values() if isinstance(each, OverTime)]
    measures += [each.of_its_mean(measure) for each in places for measure in each.measures]
    return Parsed(Expression.of(outer.tree.replaced(keyed)), tuple(measures), places)


Statistic = Annotated[str, reads_labelled(parse_statistic), AS_WRITTEN]
Statistics = Annotated[
    dict[str, Statistic],
    Field(max_length=MAX_STATISTICS),
    AfterValidator(functools.partial(has_usable_names, "statistic")),
]


def signals_of(statistics: Mapping[str, str]) -> dict[str, str]:
    """The texts whose histories the statistics read, each under a name that no quantity can have."""
    texts = dict.fromkeys(each.signal for text in statistics.values() for each in parse_statistic(text).measures)
    return {f"#{text}": text for text in texts}


def statistic_names(statistics: Mapping[str, str]) -> set[str]:
    """Those that are read outside the measures, but for the other statistics."""
    parsed = {key: parse_statistic(text) for key, text in statistics.items()}
    outer = {
        name for key, each in parsed.items() for name in each.expression.tree.names if name == key or name not in parsed
    }
    inner = {name for each in parsed.values() for place in each.over_places for name in place.operand.tree.names}
    return outer | inner.difference(AXES)


def statistics_order(statistics: Mapping[str, str], parameters: Collection[str]) -> list[str]:
    """Each statistic after those that it reads."""
    others = readable(statistics, parameters)
    reads = {
        name: [others[each] for each in parse_statistic(text).expression.names if each in others]
        for name, text in statistics.items()
    }
    return in_order(reads, "statistics")


def require_statistics(
    statistics: Mapping[str, str], quantities: Mapping[str, str], flow: Flow, parameters: Collection[str]
) -> None:
    known = [*parameters, *readable(statistics, parameters)]
    for name, text in statistics.items():
        (expression, measures, over_places), place = parse_statistic(text), f"statistics.{name}"
        if flow.time is None:
            cure = or_add_time(flow, "remove it")
            raise InvalidInputError(f"{place} is taken over time, but the flow is steady; {cure}.")
        for unknown in sorted(expression.names.difference(known)):
            if unknown in quantities or "." in unknown:
                raise InvalidInputError(f"{place} reads {unknown}, which varies in time; write mean({unknown}, FROM).")
            raise InvalidInputError(f"{place} uses the unknown name '{unknown}'; {suggest(unknown, [*known, 'pi'])}")
        for each in over_places:
            _require_at_each_point(each, place, quantities, flow, parameters)
        latest = flow.time.end - _LEAST_STEPS * flow.time.step
        for measure in measures:
            require_readable(measure.signal, place, flow, parameters, quantities)
            if parse(measure.start).names:
                raise InvalidInputError(f"{place}: the start of {measure.kind} takes only numbers and fixed constants.")
            if not 0 <= measure.start_time <= latest:
                raise InvalidInputError(
                    f"{place} starts at t={measure.start_time:g}; start between 0 and {latest:g}, "
                    f"which is {_LEAST_STEPS} steps before flow.time.end."
                )
    statistics_order(statistics, parameters)


def _require_at_each_point(
    over: OverPlace, place: str, quantities: Mapping[str, str], flow: Flow, parameters: Collection[str]
) -> None:
    for name in sorted(over.operand.names.difference(parameters, AXES)):
        raise InvalidInputError(
            f"{place} reads {name} over {over.place}, outside any measure; there it reads only parameters, x and y, "
            "and measures such as mean(shear_stress, FROM)."
        )
    read = quantity_names({each.key: each.signal for each in over.measures})
    for name in sorted(read & quantities_at_places(quantities, flow)):
        raise InvalidInputError(f"{place} reads {name} at each point, but a quantity has that name; rename it.")
