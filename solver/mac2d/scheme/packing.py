"""Gathers the terms' readings into as few operands as their formulas allow. `residual` says how operands combine.

A query's time is that of reading its operands, so linear readings are summed, and all fields' rows share them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.equations.linear import Linear
from rocflow.solver.equations.program import Addend, compile_addends, divisors_of
from rocflow.solver.equations.residual import DIFFUSIVE, LEAST_OPERANDS, LINEAR, VALUE, Form
from rocflow.solver.flow.tree import Node
from rocflow.solver.mac2d.layout.fields import Field
from rocflow.solver.mac2d.layouts import terms_in
from rocflow.solver.mac2d.stencils.stencils import Stencils
from rocflow.solver.mac2d.terms.base import Term


class Product(NamedTuple):
    """Two readings of a term that multiply."""

    term: Term
    first: int  # the operand of the first; the second's is the next
    is_linear: bool  # one of them reads inputs alone


class _General(NamedTuple):
    """An addend that is not quadratic, before it has its operands."""

    term: Term
    tree: Node
    readings: dict[str, Linear]  # the first is its coefficient


class Packing:
    def __init__(self, stencils: Stencils) -> None:
        self._layout = layout = stencils.layout
        self._operands: dict[Field, dict[int, Linear]] = {each: {VALUE: stencils.value(each)} for each in layout.sites}
        self._named: dict[Term, dict[str, int]] = {term: {} for term in layout.shared(terms_in)}
        self.products: list[Product] = []
        self._general: list[_General] = []
        self._varying: dict[str, set[str]] = {}  # of each family: the readings that read fields in any of its terms
        self._families: dict[str, dict[str, int]] = {}  # the operands of each one's readings
        for term in layout.shared(terms_in):
            readings = term.readings(stencils)
            for sign, addend in _addends(term.tree, 1.0):
                self._place(term, readings, sign, addend)

        pairs_end = max([LEAST_OPERANDS, *(product.first + 2 for product in self.products)])
        addends = [self._place_general(each, pairs_end) for each in self._general]
        pairs = list(zip(self._general, addends, strict=True))
        distinct = {each.term.family or k: (each.term, addend) for k, (each, addend) in enumerate(pairs)}.values()
        self.form = Form(pairs_end, compile_addends([addend for _, addend in distinct]))
        with_poles = [addend for term, addend in distinct if term.may_have_poles]
        self.divisors = [compile_addends([divisor]) for each in with_poles for divisor in divisors_of(each)]
        self.is_linear = all(product.is_linear for product in self.products) and not addends

        coefficients = [(each.term, addend.operands[addend.coefficient]) for each, addend in pairs]
        switches = [(product.term, product.first + 1) for product in self.products] + coefficients
        self._inertial = [(operand, layout.rows_of[term.field]) for term, operand in switches if term.is_inertial]
        self.secants = [  # as the terms name them, by their operands
            (self._named[term][load], [self._named[term][name] for name in vector])
            for term in layout.shared(terms_in)
            for load, vector in term.secants
        ]
        self.count = self._first_free(pairs_end)
        self.count += self.count % 2  # compiled loops take two at a time
        self.scales_row = np.zeros((self.count, layout.rows), dtype=bool)  # scaling these operands scales their row
        self.scales_row[[LINEAR, DIFFUSIVE, *range(VALUE + 1, pairs_end, 2)]] = True
        for term, operand in coefficients:
            self.scales_row[operand, layout.rows_of[term.field]] = True

        self.maps = stencils.algebra.stack(  # operand after operand: `(count · rows, width)`
            self._operands[each].get(operand) or stencils.algebra.zero(len(sites.cells))
            for operand in range(self.count)
            for each, sites in layout.sites.items()
        )
        del self._operands, self._general  # `maps` has all their readings

    def _place(self, term: Term, readings: dict[str, Linear], sign: float, addend: Node) -> None:
        names = [each.word for each in addend.operands if each.operation == "name"]
        if addend.operation == "name":
            self._add(term.field, LINEAR, readings[addend.word] * sign)
        elif addend.operation != "multiply" or len(names) != 2:
            coefficient = _first_factor(addend)
            used = {name: readings[name] for name in sorted(addend.names - {coefficient})}
            self._general.append(_General(term, addend, {coefficient: readings[coefficient] * sign} | used))
        elif names[0] == term.field.diffusion:
            self._add(term.field, DIFFUSIVE, readings[names[1]] * sign)
        else:
            self._place_product(term, names, readings[names[0]], readings[names[1]] * sign)

    def _add(self, field: Field, operand: int, reading: Linear) -> None:
        operands = self._operands[field]
        operands[operand] = operands[operand] + reading if operand in operands else reading

    def _place_product(self, term: Term, names: list[str], first: Linear, second: Linear) -> None:
        operands = self._operands[term.field]
        pairs_with_value = first is operands[VALUE] and VALUE + 1 not in operands
        operand = VALUE if pairs_with_value else max(VALUE + 1, *operands) + 1
        operands[operand], operands[operand + 1] = first, second
        self._named[term] |= {names[0]: operand, names[1]: operand + 1}
        reads_fields = [each.reads_below(self._layout.fields) for each in (first, second)]
        self.products.append(Product(term, operand, not all(reads_fields)))

    def _place_general(self, addend: _General, pairs_end: int) -> Addend:
        """Addends share the operand of a reading that they have in common.

        Other fields leave these operands empty, unless they have the same family of terms, since
        the program knows an addend's rows only by its coefficient.
        """
        operands, family = self._operands[addend.term.field], addend.term.family
        named = self._families.setdefault(family, {}) if family else {}
        for name, reading in addend.readings.items():
            shared = [
                operand
                for operand in operands
                if operands[operand] is reading and (operand == VALUE or operand >= pairs_end)
            ]
            named.setdefault(name, shared[0] if shared and not family else self._first_free(pairs_end))
            operands[named[name]] = reading
        self._named[addend.term] |= named
        varying = self._varying.setdefault(family, set()) if family else set()
        varying |= {name for name, reading in addend.readings.items() if reading.reads_below(self._layout.fields)}
        return Addend(addend.tree, named, next(iter(named)), varying)

    def _first_free(self, least: int) -> int:
        return max(least, *(max(operands) + 1 for operands in self._operands.values()))

    def of_term(self, term: Term, by_operand: Floats) -> dict[str, Floats]:
        """From values `(count, rows)`, those of a term's readings that have an operand to themselves."""
        rows = self._layout.rows_of[term.field]
        return {name: by_operand[operand, rows] for name, operand in self._named[term].items()}

    def drop_inertia(self, by_operand: Floats) -> None:
        """Done to both the operands and their slopes, this leaves creeping flow."""
        for operand, rows in self._inertial:
            by_operand[operand, rows] = 0


def _first_factor(node: Node) -> str:
    while node.operation in ("multiply", "divide"):
        node = node.operands[0]
    if node.operation != "name":
        raise ValueError("An addend that is not quadratic must start with its coefficient.")
    return str(node.word)


def _addends(node: Node, sign: float) -> Iterator[tuple[float, Node]]:
    signs = {"add": (1, 1), "subtract": (1, -1), "negative": (-1,)}.get(node.operation)
    if signs is None:
        yield sign, node
        return
    for operand, each in zip(node.operands, signs, strict=True):
        yield from _addends(operand, sign * each)
