"""The spec of a flow's species and their reactions."""

import math
import re
from functools import lru_cache

from pydantic import Field, field_validator

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.expressions import MAX_LENGTH, canonical_name
from rocflow.solver.flow.schema import Formula, Schema
from rocflow.solver.flow.zones import Force

MAX_SPECIES, MAX_REACTIONS = 12, 32
_ARROW = re.compile(r"<=>|<->|->|=>|→|⟶|⇌|↔|=")
_ADDEND = re.compile(r"(?P<count>[0-9]+\.?[0-9]*|\.[0-9]+)?\s*\*?\s*(?P<name>[^\W\d]\w*)")
_NOTHING = ("", "0", "∅")


class Species(Schema):
    """A concentration, carried by the flow."""

    diffusivity: Formula = Field(description="It may read x, y, T and the species")
    source: Formula = Field("0", description="It may also read T, the species, u, v and shear_rate")
    buoyancy: Force = Field(Force(), description="Times the concentration, it is added to the force")


class Permeable(Schema):
    """How one species spreads through a solid."""

    diffusivity: Formula
    partition: Formula = Field("1", description="Its value in the solid over that in the fluid, where they meet")


class Reaction(Schema):
    equation: str = Field(max_length=MAX_LENGTH, description="Such as 2 A + B -> C. A side may be empty")
    rate: Formula = Field(description="It may read the species, T, x, y, t and the parameters")
    heat: Formula = Field("0", description="What a unit of it adds to heat.source")
    zone: str | None = Field(None, description="The zone that it is confined to")

    @field_validator("equation")
    @classmethod
    def _can_be_read(cls, equation: str) -> str:
        _sides(equation)
        return equation

    @property
    def names(self) -> list[str]:
        reactants, products = _sides(self.equation)
        return [*(reactants | products)]

    @property
    def changes(self) -> dict[str, float]:
        """What a unit of it adds to each species. One that it leaves as it is, as a catalyst, is left out."""
        reactants, products = _sides(self.equation)
        net = {name: products.get(name, 0) - reactants.get(name, 0) for name in self.names}
        return {name: change for name, change in net.items() if change}


@lru_cache(maxsize=256)
def _sides(equation: str) -> tuple[dict[str, float], dict[str, float]]:
    """The count of each reactant, and of each product."""
    sides = _ARROW.split(equation)
    if len(sides) != 2 or all(side.strip() in _NOTHING for side in sides):
        raise InvalidInputError(f'{equation[:60]!r} is no equation; write one arrow, as in "2 A + B -> C".')
    return _counts(sides[0]), _counts(sides[1])


def _counts(side: str) -> dict[str, float]:
    counts: dict[str, float] = {}
    for addend in () if side.strip() in _NOTHING else side.split("+"):
        if not (match := _ADDEND.fullmatch(addend.strip())) or not 0 < float(match["count"] or 1) < math.inf:
            raise InvalidInputError(
                f'{addend.strip()[:40]!r} is not a count and a species; write the equation as in "2 A + B -> C".'
            )
        name = canonical_name(match["name"])
        counts[name] = counts.get(name, 0) + float(match["count"] or 1)
    return counts
