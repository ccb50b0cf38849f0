"""Objectives and constraints: users' expressions in a model's quantities and parameters."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rocflow.app.python.studies.region import Subject
from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError, suggest
from rocflow.solver.flow.expressions import Expression, canonical_name, parse

_COMPARISON = re.compile(r"(<=|>=|==|≤|≥|<|>|=)")
_STEP = 1e-6  # of a coordinate, along which the formula is differenced. It alone is, and it has no noise


class Formula:
    def __init__(self, text: Any, subject: Subject, place: str) -> None:
        if not isinstance(text, str):
            raise InvalidInputError(f"{place} must be text, such as '{subject.quantities[0]}', not {repr(text)[:60]}.")
        try:
            self._expression: Expression = parse(text, True)
        except InvalidInputError as error:
            raise InvalidInputError(f"{place}: {error}") from None
        if self._expression.samples:
            raise InvalidInputError(f"{place} reads a field; name that reading under the spec's [quantities].")
        known = [*subject.space.names, *subject.quantities, *subject.constants]
        spelt = {name.casefold(): name for name in subject.space.names} | {canonical_name(name): name for name in known}
        self._names = {word: spelt[word] for word in self._expression.optional_names & spelt.keys()}
        for word in sorted(self._expression.names):
            if not (name := spelt.get(word) or spelt.get(word.casefold())):
                raise InvalidInputError(f"{place}: '{word}' is not a quantity or a parameter; {suggest(word, known)}")
            self._names[word] = name
        self.names = set(self._names.values()) - subject.constants.keys()
        self.text, self._constants = text, subject.constants

    def __call__(self, scope: Mapping[str, Any]) -> Floats:
        values = {
            word: self._constants[name] if name in self._constants else scope[name]
            for word, name in self._names.items()
        }
        with np.errstate(all="ignore"):
            return np.asarray(self._expression.evaluate(values))

    def slopes(self, scope: Mapping[str, float], slopes: Mapping[str, Floats]) -> Floats:
        """By the chain rule, from the `slopes` of everything in `scope`."""
        ahead, behind = ({name: scope[name] + way * slopes[name] for name in self.names} for way in (_STEP, -_STEP))
        return (self(ahead) - self(behind)) / (2 * _STEP)

    def error_bar(self, scope: Mapping[str, float], bars: Mapping[str, float]) -> float:
        """If the quantities' errors all push one way."""
        moved = [{**scope, name: scope[name] + bar} for name, bar in bars.items() if name in self.names]
        return float(sum(abs(self(each) - self(scope)) for each in moved))


@dataclass(frozen=True)
class Objective:
    formula: Formula
    sign: int  # 1 to minimise it, and -1 to maximise it

    @classmethod
    def read(cls, verb: str, text: Any, subject: Subject) -> "Objective":
        return cls(Formula(text, subject, verb), 1 if verb == "minimize" else -1)

    def __str__(self) -> str:
        return f"{'minimize' if self.sign > 0 else 'maximize'} {self.formula.text}"


@dataclass(frozen=True)
class Constraint:
    """It holds where `margin` is not negative; an equality, where it is zero."""

    text: str
    margin: Formula
    is_equality: bool

    def shortfall(self, scope: Mapping[str, Any]) -> Floats:
        margin = self.margin(scope)
        return np.abs(margin) if self.is_equality else np.maximum(-margin, 0)


def _split(text: str) -> tuple[list[str], list[str]]:
    """The sides, and the comparisons between them. Those within brackets belong to their side."""
    sides, signs = [""], []
    for piece in _COMPARISON.split(text):
        if _COMPARISON.fullmatch(piece) and sides[-1].count("(") == sides[-1].count(")"):
            signs.append(piece)
            sides.append("")
        else:
            sides[-1] += piece
    return sides, signs


def listed(given: Any) -> list[Any]:
    """One text serves as well as a list of them."""
    return [each for each in (given if isinstance(given, list | tuple | set) else [given]) if each is not None]


def describe_goal(objectives: list[Objective], constraints: list[Constraint]) -> str:
    goal = " and ".join(map(str, objectives))
    if constraints:
        goal += f", subject to {' and '.join(each.text for each in constraints)}"
    return goal[0].upper() + goal[1:]


def read_constraints(texts: Any, subject: Subject) -> list[Constraint]:
    return [each for text in listed(texts) for each in _read_chain(text, subject)]


def _read_chain(text: Any, subject: Subject) -> list[Constraint]:
    """A chain such as `1 <= drag <= 2` is two."""
    sides, signs = _split(text) if isinstance(text, str) else ([], [])
    place, constraints = f"The constraint {repr(text)[:200]}", []
    if not signs or not all(map(str.strip, sides)):
        raise InvalidInputError(f"{place} must compare two things, as in '{subject.quantities[0]} <= 1'.")
    for side in sides:  # so that a fault is reported in the user's own words
        Formula(side.strip(), subject, place)
    for left, sign, right in zip(sides, signs, sides[1:], strict=False):
        larger, smaller = (right, left) if sign[0] in "<≤" else (left, right)
        margin = Formula(f"({larger}) - ({smaller})", subject, place)
        constraints.append(Constraint(f"{left}{sign}{right}".strip(), margin, sign[0] == "="))
    return constraints
