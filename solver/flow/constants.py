"""The spec's constants. They are filled into every expression, so that the solvers never meet one."""

import graphlib
import math
import re
from collections.abc import Collection, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

from rocflow.solver.errors import InvalidInputError, suggest
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import MAX_LENGTH, RESERVED, canonical_name, parse, substituted
from rocflow.solver.flow.keys import IDENTIFIER
from rocflow.solver.flow.schema import validated
from rocflow.solver.flow.units import AS_WRITTEN, reads_labelled

MAX_CONSTANTS = 128
_LOGICAL = ("and", "or", "not")


def _has_usable_names(constants: dict[str, str]) -> dict[str, str]:
    for name in constants:
        if not IDENTIFIER.fullmatch(name):
            raise InvalidInputError(f"{name[:40]!r} cannot name a constant; use up to 32 letters, digits and '_'.")
        if canonical_name(name) in (*RESERVED, *_LOGICAL):
            raise InvalidInputError(f"'{name}' has a meaning in expressions; give the constant another name.")
    if len({canonical_name(name) for name in constants}) < len(constants):
        raise InvalidInputError("two constants have names that expressions cannot tell apart; rename one.")
    return constants


Constant = Annotated[str, reads_labelled(parse, keeps_numbers=True), AS_WRITTEN]
Constants = Annotated[dict[str, Constant], Field(max_length=MAX_CONSTANTS), AfterValidator(_has_usable_names)]


def in_order(reads: Mapping[str, Collection[str]], table: str) -> list[str]:
    """The names of a table, each after those that it reads. A cycle is refused with its path."""
    graph = {name: sorted(other for other in read if other in reads) for name, read in reads.items()}
    try:
        return list(graphlib.TopologicalSorter(graph).static_order())
    except graphlib.CycleError as error:
        path = error.args[1][::-1]
        raise InvalidInputError(
            f"{table}.{path[0]} reads itself, in the cycle {' -> '.join(path)}; write one of these without the next."
        ) from None


def expansions(constants: Mapping[str, str]) -> dict[str, str]:
    """What stands for each constant: its value, or else its expression in the parameters alone."""
    texts = {canonical_name(name): text for name, text in constants.items()}
    found: dict[str, str] = {}
    for name in in_order({name: parse(text).tree.names for name, text in texts.items()}, "constants"):
        text = filled(texts[name], found, f"constants.{name}")
        if (value := _value(text)) is not None and not math.isfinite(value):
            raise InvalidInputError(f"constants.{name} is {value:g}; it must be finite.")
        found[name] = f"({text if value is None else repr(value)})"
    return found


def _value(text: str) -> float | None:
    expression = parse(text)
    with np.errstate(all="ignore"):
        return None if expression.tree.names else float(expression.evaluate({}))


def filled(text: str, expanded: Mapping[str, str], place: str) -> str:
    result = substituted(text, expanded)
    if len(result) > MAX_LENGTH:
        raise InvalidInputError(
            f"{place} has {len(result)} characters with its constants written out; the limit is {MAX_LENGTH}."
        )
    return result


def require_constants(constants: Mapping[str, str], parameters: Collection[str]) -> None:
    """Refuse a constant that has a parameter's name, or reads anything but parameters and other constants."""
    known = [*parameters, *map(canonical_name, constants)]
    for name, text in constants.items():
        if canonical_name(name) in parameters:
            raise InvalidInputError(f"constants.{name} is a parameter too; keep one of the two.")
        for unknown in sorted(parse(text).names.difference(known)):
            if unknown in RESERVED:
                raise InvalidInputError(f"constants.{name} cannot depend on {unknown}; use numbers and parameters.")
            hint = suggest(unknown, [*known, "pi"])
            raise InvalidInputError(f"constants.{name} uses the unknown name '{unknown}'; {hint}")


def with_constants(flow: Flow, expanded: Mapping[str, str]) -> tuple[Flow, dict[str, Any]]:
    """The flow with its constants filled in, and what it had at each place that this changed."""
    data, written = flow.model_dump(mode="json", exclude_unset=True), {}
    for place, text in flow.texts().items():
        if (result := filled(text, expanded, f"flow.{place}")) != text:
            try:
                value = _value(result)
            except InvalidInputError as error:
                raise InvalidInputError(f"flow.{place}, with its constants written out: {error}") from None
            if value is not None and not math.isfinite(value):
                raise InvalidInputError(f"flow.{place} is {value:g}; it must be finite.")
            written[place] = _put(data, place, result if value is None else value)
    return (validated(Flow, data, "flow") if written else flow), written


def as_written(flow: Flow, written: Mapping[str, Any]) -> Flow:
    """Undoes `with_constants`."""
    data = flow.model_dump(mode="json", exclude_unset=True)
    for place, text in written.items():
        _put(data, place, text)
    return Flow.model_validate(data)


def _put(data: Any, place: str, value: Any) -> Any:
    """At a place such as `solids.rod.center[0]`. Gives what was there."""
    *way, last = (int(index) if index else key for index, key in re.findall(r"\[(\d+)\]|([^.[]+)", place))
    for key in way:
        data = data[key]
    before = data.get(last) if isinstance(data, dict) else data[last]
    data[last] = value
    return before
