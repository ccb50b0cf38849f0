"""A part of an expression with its dimension, and the rules by which such parts are added, multiplied and fitted.

A bare number takes the dimension that is wanted of it. And x, y, t and T, which are numbers in the flow's own units,
may shed theirs, as they do in `sin(2 * pi * t)` and in `1 + 0.01 * T`. Every other dimension must agree.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.physical import temperatures
from rocflow.solver.flow.physical.dimensions import LENGTH, NONE, TEMPERATURE, TIME, Dimension, System
from rocflow.solver.flow.physical.temperatures import Addend, Addends
from rocflow.solver.flow.physical.trees import folded, over, plus, times, value_of
from rocflow.solver.flow.tree import Node

Bare = tuple[tuple[str, float], ...]


class UnlikeError(InvalidInputError):
    """A value of one dimension, where another is wanted."""


@dataclass(frozen=True)
class Term:
    node: Node  # in working units
    dimension: Dimension = NONE
    soft: Dimension = NONE  # the part of that which it may shed
    is_loose: bool = False  # it has a factor with no unit
    is_divided: bool = False  # by such a factor
    bare: Bare = ()  # those of such factors that have names, with their powers
    addends: Addends = ()  # of a temperature
    is_mixed: bool = False  # a temperature is one of its factors, so it has no level
    parts: tuple[tuple[int, "Term"], ...] = ()  # of a sum, with their signs

    @classmethod
    def number(cls, value: float) -> "Term":
        return cls(Node.number(value), is_loose=True)

    @property
    def hard(self) -> Dimension:
        return self.dimension / self.soft

    def shifted(self, levels: tuple[int, ...] = (0, 1)) -> tuple[Node, float]:
        """Its value on the flow's scale of T, and its level."""
        offset, level = temperatures.settled(self.addends, levels)
        return plus(self.node, offset), level

    @property
    def factor(self) -> "Term":
        """As a product or a function reads it."""
        if not self.addends:
            return self
        node, level = self.shifted((0, 1) if temperatures.has_temperature(self.addends) else (0,))
        return replace(self, node=node, addends=(), is_mixed=self.is_mixed or level != 0, parts=())


class Algebra:
    """`lengths` are the bare names that the spec uses as lengths."""

    def __init__(self, system: System, lengths: Collection[str] = ()) -> None:
        self.system, self._lengths = system, lengths

    def fitted(self, term: Term, wanted: Dimension) -> Term:
        if term.dimension == wanted:
            return term
        if term.parts:
            return self._added([(sign, self.fitted(each, wanted)) for sign, each in term.parts])
        node = times(self._factor_toward(term, wanted), term.node)
        addends: Addends = ()
        if wanted == TEMPERATURE:
            addends = (Addend(1, 0.0, temperatures.odds_of(self.system.zero, value_of(node))),)
        return Term(node, wanted, is_loose=True, addends=addends)

    def _factor_toward(self, term: Term, wanted: Dimension) -> float:
        system, missing = self.system, wanted / term.dimension
        if term.dimension == NONE and term.is_loose:
            if wanted != LENGTH:
                self._require_no_length(term)
            return system.bare(wanted)
        shed = zip(missing.powers, term.soft.powers, strict=True)
        if (term.is_loose or wanted == NONE) and all(0 <= -a * b <= b * b and (b or not a) for a, b in shed):
            return 1.0
        if term.is_loose and term.hard == NONE:
            is_si = system.length**term.soft.length * system.time**term.soft.time == 1
            if not (is_si or term.is_divided or wanted in (LENGTH, TIME)):
                raise InvalidInputError(
                    f"it multiplies a coordinate by a bare number, which could be in flow.units or in SI; give that "
                    f"number a unit like {missing.symbol}."
                )
            return system.bare(wanted)
        if len(term.bare) == 1:
            power = term.bare[0][1]
            if missing ** (1 / power) != LENGTH:
                self._require_no_length(term)
            return float(system.bare(missing ** (1 / power)) ** power)
        if term.bare:
            self._require_no_length(term)
            return system.working(1.0, missing)
        hint = "; give its numbers their units" * term.is_loose
        raise UnlikeError(f"it is {term.dimension}, but {wanted} is wanted{hint}.")

    def _require_no_length(self, term: Term) -> None:
        for name, _ in term.bare if self.system.length != 1 else ():
            if name in self._lengths:
                raise InvalidInputError(f"{name} would be in SI here, but in flow.units as a length; give it a unit.")

    def alike(self, terms: Sequence[Term], verb: str) -> list[Term]:
        """All in one dimension."""
        leader = min(terms, key=_doubt)
        soft = max((each.soft for each in terms if each.dimension == leader.dimension), key=_size)
        found = []
        for term in terms:
            try:
                found.append(replace(self._like(term, leader), soft=soft))
            except UnlikeError:
                raise InvalidInputError(
                    f"it {verb} {leader.dimension} and {term.dimension}; give both one dimension."
                ) from None
        return found

    def _like(self, term: Term, leader: Term) -> Term:
        if term.dimension == leader.dimension:
            return term
        if leader.soft == NONE or (leader.dimension == TEMPERATURE and term.soft == NONE):
            return self.fitted(term, leader.dimension)
        if term.hard != NONE and term.soft == NONE and not leader.is_loose:
            return self.fitted(term, leader.dimension)
        if term.soft != NONE and term.hard == leader.hard and not (term.is_loose or leader.is_loose):
            raise UnlikeError
        like = term.factor if term.hard == leader.hard else self.fitted(term, leader.hard)
        return replace(like, dimension=leader.dimension, parts=())

    def added(self, parts: Sequence[tuple[int, Term]]) -> Term:
        alike = self.alike([term for _, term in parts], "adds")
        total = self._added([(sign, term) for (sign, _), term in zip(parts, alike, strict=True)])
        is_loose = any(term.is_loose for _, term in parts)
        bare = min((term for _, term in parts), key=_doubt).bare
        if total.dimension == NONE:
            return replace(total, is_loose=is_loose, bare=tuple(each for _, term in parts for each in term.bare))
        is_kept = total.soft == NONE or any(term.dimension != total.dimension for _, term in parts)
        return replace(total, is_loose=is_loose, bare=bare, parts=tuple(parts) if is_kept else ())

    def _added(self, parts: Sequence[tuple[int, Term]]) -> Term:
        (_, first), *others = parts
        node, addends = first.node, first.addends
        for sign, term in others:
            node, addends = plus(node, term.node, sign), addends + temperatures.weighted(term.addends, sign)
        is_mixed, is_divided = (any(getattr(term, key) for _, term in parts) for key in ("is_mixed", "is_divided"))
        return Term(node, first.dimension, first.soft, True, is_divided, addends=addends, is_mixed=is_mixed)

    def raised(self, base: Term, exponent: Term) -> Term:
        base, power = base.factor, self.fitted(exponent.factor, NONE).node
        if (n := value_of(power)) is None:  # so it has no dimension that could be known
            plain = times(1 / self.system.bare(base.dimension), base.node)
            return Term(folded(Node("power", (plain, power))), is_loose=True)
        node, bare = folded(Node("power", (base.node, power))), tuple((name, k * n) for name, k in base.bare if n)
        is_divided = base.is_divided or (n < 0 and base.is_loose)
        return Term(node, base.dimension**n, base.soft**n, base.is_loose, is_divided, bare, is_mixed=base.is_mixed)


def _doubt(term: Term) -> tuple[bool, ...]:
    """The addend with the least gives a sum its dimension."""
    return term.dimension == NONE, term.hard == NONE, bool(term.bare), term.soft != NONE, term.is_loose


def _size(dimension: Dimension) -> float:
    return sum(map(abs, dimension.powers))


def multiplied(first: Term, second: Term, power: int = 1) -> Term:
    """Or with a `power` of −1, divided."""
    addends: Addends = ()
    if first.addends and second.dimension == NONE:
        first, addends = _scaled(first, second, power)
    elif second.addends and first.dimension == NONE and power > 0:
        second, addends = _scaled(second, first, power)
    first, second = first.factor, second.factor
    dimension, is_mixed = first.dimension * second.dimension**power, first.is_mixed or second.is_mixed
    if is_mixed and dimension == TEMPERATURE and not addends:  # as a mean that is weighted by the flow is
        addends = (Addend(1, 0.0, temperatures.PLAUSIBLE),)
    return Term(
        times(first.node, second.node) if power > 0 else over(first.node, second.node),
        dimension,
        NONE if dimension == NONE else first.soft * second.soft**power,
        first.is_loose or second.is_loose,
        first.is_divided or second.is_divided or (power < 0 and second.is_loose),
        first.bare + tuple((name, k * power) for name, k in second.bare),
        addends,
        is_mixed,
    )


def _scaled(term: Term, factor: Term, power: int) -> tuple[Term, Addends]:
    """A temperature without its addends, and those of its product with a pure number."""
    plain = replace(term, addends=())
    if number := value_of(factor.node):
        return plain, temperatures.weighted(term.addends, number**power)
    if len(term.addends) == 1 and not temperatures.has_temperature(term.addends):
        return plain, (term.addends[0]._replace(weight=1),)
    node, level = term.shifted()
    return replace(plain, node=node, is_mixed=level != 0), (Addend(1, 0.0, temperatures.LIKELY),) * (level != 0)
