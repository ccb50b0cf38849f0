"""The quantities and statistics of a physical spec, each converted to its unit."""

from dataclasses import replace
from typing import NamedTuple

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.expressions import canonical_name
from rocflow.solver.flow.physical.dimensions import NONE, TEMPERATURE, Dimension, Unit
from rocflow.solver.flow.physical.reader import Definition, Reader, at
from rocflow.solver.flow.physical.temperatures import A_TEMPERATURE, weighted
from rocflow.solver.flow.physical.terms import Term
from rocflow.solver.flow.physical.trees import plus, times
from rocflow.solver.flow.tree import Node


class Report(NamedTuple):
    node: Node  # in its own unit
    label: str | None
    term: Term  # by which others read it


class Reports:
    """`labels` are the flow's own units, by their dimensions."""

    def __init__(self, reader: Reader, tables: dict[str, dict[str, Definition]], labels: dict[Dimension, str]) -> None:
        self._reader, self._tables, self._labels = reader, tables, labels
        self._found: dict[tuple[str, str], Report | None] = {}
        reader.output_named = self._term_of

    def of(self, table: str, name: str) -> Report | None:
        """None while it is being read, as it is in a cycle."""
        key = table, canonical_name(name)
        if key not in self._found:
            self._found[key] = None
            definition = self._tables[table][key[1]]
            with at(definition.place):
                self._found[key] = self._converted(self._reader.read(definition.text, table), definition, key[1])
        return self._found[key]

    def _term_of(self, table: str, name: str) -> Term:
        report = self.of(table, name)
        return report.term if report else Term(Node.name(name), is_loose=True, bare=((name, 1),))

    def _unit_of(self, term: Term, definition: Definition) -> Unit:
        system = self._reader.algebra.system
        if definition.unit is None:
            size = system.bare(term.dimension) / system.working(1.0, term.dimension)
            return Unit(size, term.dimension, 0.0 if "kelvin" in definition.text else system.zero)
        unit = self._reader.lookups.unit(definition.unit)
        reads_species = any(name in definition.text for name in self._reader.species)
        is_by_mass = unit.dimension.length == -3 and term.dimension == NONE
        return Unit(1.0, NONE) if reads_species and is_by_mass else unit  # a concentration's label

    def _converted(self, term: Term, definition: Definition, name: str) -> Report:
        system, unit = self._reader.algebra.system, self._unit_of(term, definition)
        label = definition.unit
        if label is None and term.dimension != NONE and not (term.is_divided or term.bare):
            label = self._labels.get(term.dimension, term.dimension.symbol)
        term = self._reader.algebra.fitted(term, unit.dimension)
        node, level = term.shifted()
        offset = unit.zero - system.zero if unit.dimension == TEMPERATURE else 0.0
        if offset and term.is_mixed and "kelvin" not in definition.text:
            raise InvalidInputError(
                f"it is not plain whether it is a temperature or a difference, so it cannot be put in {label}; give it "
                "the flow's own unit of T."
            )
        if label and definition.unit is None and unit.dimension == TEMPERATURE:
            label = label if (level or term.is_mixed) and not offset else "K"
        size = system.working(unit.size, unit.dimension)
        read = plus(times(size, Node.name(name)), level * offset)
        addends = weighted(A_TEMPERATURE, level) if level else ()
        return Report(
            times(1 / size, plus(node, level * offset, -1)), label, replace(term, node=read, addends=addends, parts=())
        )
