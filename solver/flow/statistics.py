"""The spec's statistics: expressions in measures of a signal, each over the time from some start to the end."""

import functools
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from rocflow.solver.errors import InvalidInputError, suggest
from rocflow.solver.flow.constants import in_order
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import MAX_LENGTH, Expression, parse, with_calls_replaced
from rocflow.solver.flow.quantities import has_usable_names, readable, require_readable
from rocflow.solver.flow.tree import Node
from rocflow.solver.flow.units import AS_WRITTEN, reads_labelled

MAX_STATISTICS = 32
MEASURES = ("mean", "rms", "amplitude", "peak", "frequency")
_LEAST_STEPS = 4  # from a start to the end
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


@functools.lru_cache(maxsize=128)
def parse_statistic(text: str) -> tuple[Expression, tuple[OverTime, ...]]:
    """The expression reads each measure under its key."""
    if len(text) > MAX_LENGTH:
        raise InvalidInputError(f"the expression has {len(text)} characters; the limit is {MAX_LENGTH}.")
    measures: dict[str, OverTime] = {}

    def stand_in(kind: str, arguments: list[str]) -> str:
        if len(arguments) != 2:
            raise InvalidInputError(f"{kind} takes a quantity and the time to start from; write {kind}(drag, 50).")
        parse(arguments[0], True)
        parse(arguments[1])
        measures[name := f"{_STAND_IN}{len(measures)}"] = OverTime(kind, *arguments)
        return name

    def keyed(node: Node) -> Node | None:
        return Node("sample", word=measures[node.word].key) if node.word in measures else None

    outer = parse(with_calls_replaced(text, MEASURES, stand_in), True)
    if outer.samples or outer.reductions:
        raise InvalidInputError(f"a statistic reads the flow only within one of {', '.join(MEASURES)}.")
    return Expression.of(outer.tree.replaced(keyed)), tuple(measures.values())


Statistic = Annotated[str, reads_labelled(parse_statistic), AS_WRITTEN]
Statistics = Annotated[
    dict[str, Statistic],
    Field(max_length=MAX_STATISTICS),
    AfterValidator(functools.partial(has_usable_names, "statistic")),
]


def signals_of(statistics: Mapping[str, str]) -> dict[str, str]:
    """The texts whose histories the statistics read, each under a name that no quantity can have."""
    texts = dict.fromkeys(each.signal for text in statistics.values() for each in parse_statistic(text)[1])
    return {f"#{text}": text for text in texts}


def statistic_names(statistics: Mapping[str, str]) -> set[str]:
    """Those that are read outside the measures, but for the other statistics."""
    return {
        name
        for key, text in statistics.items()
        for name in parse_statistic(text)[0].tree.names
        if name == key or name not in statistics
    }


def statistics_order(statistics: Mapping[str, str], parameters: Collection[str]) -> list[str]:
    """Each statistic after those that it reads."""
    others = readable(statistics, parameters)
    reads = {
        name: [others[each] for each in parse_statistic(text)[0].names if each in others]
        for name, text in statistics.items()
    }
    return in_order(reads, "statistics")


def require_statistics(
    statistics: Mapping[str, str], quantities: Mapping[str, str], flow: Flow, parameters: Collection[str]
) -> None:
    known = [*parameters, *readable(statistics, parameters)]
    for name, text in statistics.items():
        (expression, measures), place = parse_statistic(text), f"statistics.{name}"
        if flow.time is None:
            raise InvalidInputError(f"{place} is taken over time, but the flow is steady; add flow.time, or remove it.")
        for unknown in sorted(expression.names.difference(known)):
            if unknown in quantities or "." in unknown:
                raise InvalidInputError(f"{place} reads {unknown}, which varies in time; write mean({unknown}, FROM).")
            raise InvalidInputError(f"{place} uses the unknown name '{unknown}'; {suggest(unknown, [*known, 'pi'])}")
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
