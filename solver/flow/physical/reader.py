"""Reads the expressions of one physical spec into terms, with its constants and tables filled in."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from rocflow.solver.errors import InvalidInputError, suggest
from rocflow.solver.flow.curves import Curve
from rocflow.solver.flow.expressions import FUNCTIONS, REDUCTIONS, canonical_name, known_function
from rocflow.solver.flow.physical import temperatures
from rocflow.solver.flow.physical.dimensions import LENGTH, NONE, RATE, TEMPERATURE, TIME, Dimension, Unit
from rocflow.solver.flow.physical.literals import Literal, with_stand_ins
from rocflow.solver.flow.physical.lookups import Lookups
from rocflow.solver.flow.physical.outputs import AT_POINTS, NUMBER, Kind, at_points, of_surfaces
from rocflow.solver.flow.physical.temperatures import A_TEMPERATURE, Addend
from rocflow.solver.flow.physical.terms import Algebra, Term, multiplied
from rocflow.solver.flow.physical.trees import ONE, folded, over, plus, times, value_of
from rocflow.solver.flow.statistics import MEASURES
from rocflow.solver.flow.syntax import syntax_of
from rocflow.solver.flow.tables import Table
from rocflow.solver.flow.tree import Node

_RESERVED = frozenset({"x", "y", "t", "T", "u", "v", "w", "p", "e", "pi", *AT_POINTS})
_SOFT = (LENGTH, TIME, TEMPERATURE, RATE)  # of the flow's own values
_KEEPING = ("abs", "mod", "min", "max")  # functions whose value has the dimension of their arguments
_MOST_NODES = 2000  # of a constant that is written out


class PlacedError(InvalidInputError):
    """Its message begins with its place in the spec."""


@contextmanager
def at(place: str) -> Iterator[None]:
    try:
        yield
    except PlacedError:
        raise
    except InvalidInputError as error:
        raise PlacedError(f"{place}: {error}") from None
    except (OverflowError, ZeroDivisionError):
        raise PlacedError(f"{place}: it is too large or too small; it must be finite.") from None


class Parameter(NamedTuple):
    unit: str | None
    middle: float | None


class Definition(NamedTuple):
    """Of a constant, a quantity or a statistic."""

    place: str
    text: str
    unit: str | None


class Context(NamedTuple):
    """Where a part of an expression stands."""

    literals: Mapping[str, Literal]
    table: str  # `flow`, `constants`, `quantities` or `statistics`
    has_fields: bool
    in_degrees: bool = False


@dataclass
class Reader:
    algebra: Algebra
    lookups: Lookups
    parameters: dict[str, Parameter]
    constants: dict[str, Definition]
    tables: Mapping[str, Table]
    species: Collection[str]
    regions: Collection[str]  # the places that have a volume
    axes: tuple[str, ...]
    is_planar: bool  # neither round nor 3-D
    outputs: Mapping[str, Collection[str]]  # the names of the quantities, and of the statistics
    depth: Node | None = None
    divisors: dict[str, Node] = field(default_factory=lambda: {"": ONE})
    output_named: Callable[[str, str], Term] | None = None  # from its table and its name
    curves: dict[str, Curve] = field(default_factory=dict)
    _constants: dict[tuple[str, bool], Term] = field(default_factory=dict)

    def read(self, text: str, table: str = "flow", *, in_degrees: bool = False) -> Term:
        own = {*self.parameters, *self.constants, *self.species}
        if table != "flow":
            own.update(*self.outputs.values())
        plain, literals = with_stand_ins(text, own, _RESERVED.union(self.axes))
        try:
            tree = syntax_of(plain)
        except InvalidInputError as error:
            cause = str(error).replace(repr(plain), repr(text)).partition(" A number takes")[0]
            raise InvalidInputError(cause) from None
        return self._term(tree, Context(literals, table, table == "flow", in_degrees))

    def value(self, text: str, wanted: Dimension) -> Node:
        """In working units. A temperature is on the flow's scale."""
        return self._as(self.read(text), wanted)

    def for_solver(self, text: str, kinds: tuple[Kind, ...], *, in_degrees: bool = False) -> Node:
        """Of a key that takes any of these kinds."""
        term = self.read(text, in_degrees=in_degrees)
        kind = next((each for each in kinds if self.dimension_of(each) == term.dimension), kinds[0])
        if term.dimension != self.dimension_of(kind) and term.dimension in (each.dimension for each in kinds):
            wanted = self.dimension_of(kind)
            raise InvalidInputError(f"it is {term.dimension}, but {wanted} is wanted; for totals, give flow.depth.")
        return over(self._as(term, self.dimension_of(kind)), self.scale_of(kind))

    def _as(self, term: Term, wanted: Dimension) -> Node:
        term = self.algebra.fitted(term, wanted)
        return term.shifted((1,))[0] if wanted == TEMPERATURE else term.factor.node

    def dimension_of(self, kind: Kind) -> Dimension:
        is_for_each_length = kind.is_total and self.is_planar and self.depth is None
        return kind.dimension / LENGTH if is_for_each_length else kind.dimension

    def scale_of(self, kind: Kind) -> Node:
        """What the solver's value is multiplied by, to give the working one."""
        if kind.divisor not in self.divisors:
            raise InvalidInputError("it needs a temperature, but the flow has none; give a surface a T or a power.")
        return times(self.divisors[kind.divisor], self.depth if kind.is_total and self.depth else ONE)

    def in_unit(self, node: Node, unit: Unit, typical: float | None, *, in_degrees: bool = False) -> Term:
        """A value that is a number of this unit."""
        system = self.algebra.system
        size = system.working(unit.size, unit.dimension) * (math.degrees(1) if unit.is_angle and in_degrees else 1)
        if unit.dimension != TEMPERATURE:
            return Term(times(size, node), unit.dimension)
        odds = temperatures.odds_of(unit.zero, None if typical is None else typical * size)
        return Term(times(size, node), TEMPERATURE, addends=(Addend(1, unit.zero - system.zero, odds),))

    def constant(self, name: str, *, in_degrees: bool = False) -> Term:
        if (name, in_degrees) not in self._constants:
            place, text, unit = self.constants[name]
            with at(place):
                term = self.read(text, "constants", in_degrees=in_degrees)
                if unit and term.dimension == NONE and term.is_loose:
                    term = self.in_unit(term.node, self.lookups.unit(unit), value_of(term.node), in_degrees=in_degrees)
                elif unit:
                    term = self.algebra.fitted(term, self.lookups.unit(unit).dimension)
                elif term.dimension == NONE and term.is_loose:
                    term = replace(term, bare=term.bare or ((name, 1),))
                if sum(1 for _ in term.node.walk()) > _MOST_NODES:
                    raise InvalidInputError("it is too long with its constants written out; simplify it.")
            self._constants[name, in_degrees] = term
        return self._constants[name, in_degrees]

    def _term(self, node: Node, context: Context) -> Term:
        if node.operation == "number":
            return Term.number(node.word)
        if node.operation == "name":
            return self._named(node.word, context)
        if node.operation == "call":
            return self._called(node.word, node.operands, context._replace(in_degrees=False))
        if node.operation == "negative" and (literal := context.literals.get(node.operands[0].word)):
            return self._literal(literal._replace(value=-literal.value), context)
        if node.operation in ("add", "subtract"):
            return self.algebra.added([(sign, self._term(each, context)) for sign, each in _addends(node)])
        terms = [self._term(each, context) for each in node.operands]
        match node.operation:
            case "positive":
                return terms[0]
            case "negative":
                return multiplied(Term(Node.number(-1.0)), terms[0])
            case "multiply" | "divide":
                return multiplied(terms[0], terms[1], 1 if node.operation == "multiply" else -1)
            case "power":
                return self.algebra.raised(*terms)
            case "compare":
                terms = self._on_one_scale(terms, "compares")
        return Term(folded(Node(node.operation, tuple(each.node for each in terms), node.word)), is_loose=True)

    def _on_one_scale(self, terms: list[Term], verb: str) -> list[Term]:
        """Temperatures if any is likelier to be one, and else differences."""
        terms = self.algebra.alike(terms, verb)
        if not any(each.addends for each in terms):
            return terms
        certain = [each for each in terms if temperatures.has_temperature(each.addends)]
        is_level = any(each.shifted()[1] == 1 for each in certain or terms)
        addends = A_TEMPERATURE if is_level else ()
        return [replace(each, node=each.shifted((int(is_level),))[0], addends=addends) for each in terms]

    def _literal(self, literal: Literal, context: Context) -> Term:
        value, unit, before = literal
        if before and self._is_bare(canonical_name(before)) and self.lookups.is_unit(before):
            raise InvalidInputError(
                f"{before} after {value:g} {unit} could be a unit or the spec's own {before}; put spaces round the "
                "sign if it is the spec's, or spell the unit in full."
            )
        if canonical_name(unit) in (*self.parameters, *self.constants) and self.lookups.lacks(unit):
            raise InvalidInputError(f"a '*' is missing before {unit}.")
        return self.in_unit(Node.number(value), self.lookups.unit(unit), value, in_degrees=context.in_degrees)

    def _is_bare(self, name: str) -> bool:
        if name in self.constants:
            return bool(self.constant(name).bare)
        return name in self.parameters and self.parameters[name].unit is None

    def _named(self, name: str, context: Context) -> Term:
        node = Node.name(name)
        if name in context.literals:
            return self._literal(context.literals[name], context)
        if name in self.constants:
            return self.constant(name, in_degrees=context.in_degrees)
        if name in self.parameters:
            return self._parameter(name, self.parameters[name], context)
        if name == "t":
            return Term(node, TIME, TIME)
        if context.has_fields and (kind := at_points(self.axes).get(name)):
            return self._solved(node, kind)
        if name in self.outputs.get(context.table, ()) and self.output_named and name != "e":
            return self.output_named(context.table, name)
        if kind := of_surfaces(self.species, self.axes).get(name.partition(".")[2]):
            return self._solved(node, kind)
        if name in self.species or name == "e":
            return Term(node, is_loose=True)
        alike = [each for key, each in self.parameters.items() if key.casefold() == name.casefold()]
        return self._parameter(name, alike[0] if alike else Parameter(None, None), context)

    def _parameter(self, name: str, parameter: Parameter, context: Context) -> Term:
        if parameter.unit is None:
            return Term(Node.name(name), is_loose=True, bare=((name, 1),))
        unit = self.lookups.unit(parameter.unit)
        return self.in_unit(Node.name(name), unit, parameter.middle, in_degrees=context.in_degrees)

    def _solved(self, node: Node, kind: Kind) -> Term:
        dimension = self.dimension_of(kind)
        soft, addends = dimension if dimension in _SOFT else NONE, A_TEMPERATURE if dimension == TEMPERATURE else ()
        return Term(times(self.scale_of(kind), node), dimension, soft, is_loose=dimension == NONE, addends=addends)

    def _called(self, word: str, arguments: tuple[Node, ...], context: Context) -> Term:
        if word in self.tables:
            return self._looked_up(word, [self._term(each, context) for each in arguments], context)
        if word in MEASURES and context.table == "statistics":
            return self._over_time(word, arguments, context)
        if context.table in self.outputs and "." in word:
            return self._over_a_place(word, arguments, context)
        if context.table in self.outputs and word in ("u", "v", "w", "p", "T", *self.species):
            point = tuple(self.algebra.fitted(self._term(each, context), LENGTH).node for each in arguments)
            return self._solved(Node("call", point, word), AT_POINTS.get(word, NUMBER))
        terms = [self._term(each, context) for each in arguments]
        if word == "kelvin" and len(terms) == 1:
            zero, on_scale = self.algebra.system.zero, self.algebra.fitted(terms[0], TEMPERATURE).shifted((1,))[0]
            return Term(
                plus(on_scale, zero), TEMPERATURE, TEMPERATURE, addends=(Addend(1, -zero, temperatures.LIKELY),)
            )
        if word not in FUNCTIONS and word not in (*_RESERVED, *REDUCTIONS):
            raise InvalidInputError(
                f"'{word}' is not a known function; {suggest(word, [*FUNCTIONS, 'kelvin', *self.tables])}"
            )
        return self._function(known_function(word, len(terms)), terms)

    def _function(self, name: str, terms: list[Term]) -> Term:
        if name == "sqrt":
            root = self.algebra.raised(terms[0], Term.number(0.5))
            return replace(root, node=folded(Node(name, (terms[0].factor.node,))))
        if name == "where":
            first, second = self._on_one_scale(terms[1:], "chooses between")
            node = folded(Node(name, (terms[0].factor.node, first.node, second.node)))
            return replace(first, node=node, parts=(), bare=first.bare + second.bare)
        if name in ("min", "max"):
            terms = self._on_one_scale(terms, "compares")
            node = terms[0].node
            for other in terms[1:]:
                node = folded(Node(name, (node, other.node)))
            return replace(terms[0], node=node, parts=())
        if name in (*_KEEPING, "atan2", "sign"):
            terms = [each.factor for each in self.algebra.alike(terms, "compares")]
        else:
            terms = [self._pure(name, each) for each in terms]
        node = folded(Node(name, tuple(each.node for each in terms)))
        return replace(terms[0], node=node, parts=()) if name in _KEEPING else Term(node, is_loose=True)

    def _pure(self, function: str, term: Term) -> Term:
        try:
            return self.algebra.fitted(term.factor, NONE)
        except InvalidInputError as error:
            raise InvalidInputError(f"in the argument of {function}, {error}") from None

    def _over_a_place(self, word: str, arguments: tuple[Node, ...], context: Context) -> Term:
        place, _, operation = word.rpartition(".")
        terms = [self._term(each, context._replace(has_fields=True)) for each in arguments]
        if len(terms) != 1 or operation not in REDUCTIONS:  # the plain spec's check says so
            return Term(Node("call", tuple(each.node for each in terms), word), is_loose=True)
        if operation != "integral":
            return _passed_through(word, terms[0])
        is_region = place in self.regions or place.endswith(".inside")
        extent = Kind(LENGTH ** (2 + is_region), is_total=True)
        integral = _passed_through(word, terms[0].factor)
        return multiplied(replace(integral, soft=NONE), Term(self.scale_of(extent), self.dimension_of(extent)))

    def _over_time(self, kind: str, arguments: tuple[Node, ...], context: Context) -> Term:
        if len(arguments) != 2:
            raise InvalidInputError(f"{kind} takes a quantity and the time to start from; write {kind}(drag, 50).")
        signal = self._term(arguments[0], context._replace(table="quantities"))
        start = self.algebra.fitted(self._term(arguments[1], context), TIME).node
        if kind == "frequency":
            return Term(Node("call", (signal.node, start), kind), RATE)
        measure = _passed_through(kind, signal, start)
        return measure if kind in ("mean", "peak") else replace(measure, addends=(), is_mixed=False)

    def _looked_up(self, name: str, terms: list[Term], context: Context) -> Term:
        """The table keeps its own units, so that a message about its range has them."""
        if len(terms) != 1:
            raise InvalidInputError(f"the table {name} takes one argument, not {len(terms)}.")
        table, (term,), system = self.tables[name], terms, self.algebra.system
        with at(f"tables.{name}"):
            along, up = (self.lookups.unit(unit) if unit else None for unit in (table.x_unit, table.y_unit))
        if along is None:
            argument = times(1 / system.bare(term.dimension), term.shifted()[0])
        else:
            try:
                argument, level = self.algebra.fitted(term, along.dimension).shifted()
            except InvalidInputError as error:
                raise InvalidInputError(f"in the argument of {name}, whose x is in {table.x_unit}, {error}") from None
            size = Node.number(system.working(along.size, along.dimension))
            argument = over(plus(argument, level * (along.zero - system.zero), -1), size)
        curve = table.curve(name, *table.columns(), table.x_unit or "", in_flow=context.table not in self.outputs)
        node = Node("table", (argument,), self.curves.setdefault(curve.name, curve))
        if up is None:
            return Term(node, is_loose=True, bare=((name, 1),))
        return self.in_unit(node, up, sum(table.y) / len(table.y))


def _addends(node: Node) -> list[tuple[int, Node]]:
    if node.operation not in ("add", "subtract"):
        return [(1, node)]
    return [*_addends(node.operands[0]), (1 if node.operation == "add" else -1, node.operands[1])]


def _passed_through(word: str, term: Term, *more: Node) -> Term:
    """A call whose value is of the same kind as its argument, such as a mean."""
    node, level = term.shifted()
    addends = temperatures.weighted(A_TEMPERATURE, level) if level else ()
    return replace(term, node=Node("call", (node, *more), word), addends=addends, parts=())
