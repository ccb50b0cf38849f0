"""Gathers the terms' readings into as few slots as their formulas allow. `residual` says how slots combine.

A query's time is that of reading its slots, so linear readings are summed, and the rows of all fields share the slots.
"""

from collections.abc import Iterator
from typing import NamedTuple

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.tree import Node
from rocflow.solver.mac.fields import Field
from rocflow.solver.mac.scheme.linear import Linear
from rocflow.solver.mac.scheme.residual import DIFFUSIVE, LEAST_SLOTS, LINEAR, VALUE, Form
from rocflow.solver.mac.scheme.stencils import Stencils
from rocflow.solver.mac.terms.base import Term


class Product(NamedTuple):
    """Two readings of a term that multiply."""

    term: Term
    first: int  # the slot of the first; the second's is the next
    is_linear: bool  # one of them reads inputs alone


class Packing:
    def __init__(self, stencils: Stencils) -> None:
        self._layout = layout = stencils.layout
        self._slots: dict[Field, dict[int, Linear]] = {each: {VALUE: stencils.value(each)} for each in layout.sites}
        self._named: dict[Term, dict[str, int]] = {term: {} for term in layout.terms}
        self.products: list[Product] = []
        for term in layout.terms:
            readings = term.readings(stencils)
            for sign, addend in _addends(term.tree, 1.0):
                self._place(term, readings, sign, addend)

        self.form = Form(max([LEAST_SLOTS, *(product.first + 2 for product in self.products)]))
        self.count = self.form.pairs_end
        self.scaled = [LINEAR, DIFFUSIVE, *range(VALUE + 1, self.form.pairs_end, 2)]  # scaling these scales a row
        self.maps = stencils.algebra.stack(  # slot after slot: `(count · rows, width)`
            self._slots[each].get(slot) or stencils.algebra.zero(len(sites.cells))
            for slot in range(self.count)
            for each, sites in layout.sites.items()
        )
        self._slots.clear()  # `maps` has them all

    def _place(self, term: Term, readings: dict[str, Linear], sign: float, addend: Node) -> None:
        names = [each.word for each in addend.operands if each.operation == "name"]
        if addend.operation == "name":
            self._add(term.field, LINEAR, readings[addend.word] * sign)
        elif addend.operation != "multiply" or len(names) != 2:
            raise ValueError(f"{type(term).__name__} has an addend of no known kind.")
        elif names[0] == term.field.diffusion:
            self._add(term.field, DIFFUSIVE, readings[names[1]] * sign)
        else:
            self._place_product(term, names, readings[names[0]], readings[names[1]] * sign)

    def _add(self, field: Field, slot: int, reading: Linear) -> None:
        slots = self._slots[field]
        slots[slot] = slots[slot] + reading if slot in slots else reading

    def _place_product(self, term: Term, names: list[str], first: Linear, second: Linear) -> None:
        slots = self._slots[term.field]
        pairs_with_value = first is slots[VALUE] and VALUE + 1 not in slots
        slot = VALUE if pairs_with_value else max(VALUE + 1, *slots) + 1
        slots[slot], slots[slot + 1] = first, second
        self._named[term] |= {names[0]: slot, names[1]: slot + 1}
        reads_fields = [each.reads_below(self._layout.fields) for each in (first, second)]
        self.products.append(Product(term, slot, not all(reads_fields)))

    def of_term(self, term: Term, by_slot: Floats) -> dict[str, Floats]:
        """From values `(count, rows)`, those of a term's readings that have a slot to themselves."""
        rows = self._layout.rows_of[term.field]
        return {name: by_slot[slot, rows] for name, slot in self._named[term].items()}

    def drop_advection(self, by_slot: Floats) -> None:
        """Done to both the slots and their slopes, this leaves creeping flow."""
        for term, first, _ in self.products:
            if term.is_advection:
                by_slot[first + 1, self._layout.rows_of[term.field]] = 0


def _addends(node: Node, sign: float) -> Iterator[tuple[float, Node]]:
    signs = {"add": (1, 1), "subtract": (1, -1), "negative": (-1,)}.get(node.operation)
    if signs is None:
        yield sign, node
        return
    for operand, each in zip(node.operands, signs, strict=True):
        yield from _addends(operand, sign * each)
