"""The spec of a section: a straight line across the fluid, along which numbers are taken."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from pydantic import create_model

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.schema import Measure, Schema

MAX_SECTIONS = 32
SECTION_KEYS = ("flow_rate", "mean_pressure", "mean_T")  # of a surface's values

if TYPE_CHECKING:
    _Ends = Schema
else:  # a class cannot have a field called `from`
    _Ends = create_model("Ends", __base__=Schema, **dict.fromkeys(("from", "to"), (tuple[Measure, Measure], ...)))


class Section(_Ends):
    """Its ends may be expressions in the parameters. Its flow rate counts to the right of its direction."""

    @property
    def coordinates(self) -> list[float | str]:
        return [each for _, end in self for each in end]

    @property
    def is_fixed(self) -> bool:
        return not any(parse(each).tree.names for each in self.coordinates if isinstance(each, str))

    def ends(self, values: Mapping[str, float]) -> Floats:
        """`(2, 2)`: from, and to."""
        with np.errstate(all="ignore"):
            found = [parse(each).evaluate(values) if isinstance(each, str) else each for each in self.coordinates]
        return np.array(found, dtype=float).reshape(2, 2)
