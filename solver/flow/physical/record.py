"""What a converted flow remembers of its physical spec, so that its answers can be given in units."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rocflow.solver.flow.expressions import parse


class Limit(NamedTuple):
    """`excess` reads T and the parameters. Where it is positive, the fluid is not as the solver takes it to be."""

    excess: str
    warning: str  # with a place for that T


@dataclass(frozen=True)
class Physical:
    scales: tuple[tuple[str, float | str], ...]  # by an answer's keys: what the solver's value is multiplied by
    zero: float  # of T, in kelvin
    reference: str  # the T from which the heat that a flow carries is counted
    limits: tuple[Limit, ...]
    powers: tuple[tuple[str, str], ...]  # by its place in the spec: each that must enter whole, in the solver's units
    notices: tuple[str, ...]
    labels: dict[str, dict[str, str]] = field(hash=False)  # the unit of each output, parameter, quantity and statistic

    def scales_at(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {key: parse(each).evaluate(values) if isinstance(each, str) else each for key, each in self.scales}

    @property
    def names(self) -> frozenset[str]:
        """The parameters that the scales read."""
        return frozenset().union(*(parse(each).names for _, each in self.scales if isinstance(each, str)))
