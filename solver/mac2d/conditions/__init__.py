"""The conditions of walls and solids on T and the species. A new one is one class, and one entry in `KINDS`."""

from collections.abc import Mapping

import numpy as np

from rocflow.solver.flow.scalars import Scalar
from rocflow.solver.mac2d.cells.surfaces import Segments
from rocflow.solver.mac2d.conditions.base import ConditionKind
from rocflow.solver.mac2d.conditions.conducting import Conducting
from rocflow.solver.mac2d.conditions.flux import GivenFlux
from rocflow.solver.mac2d.conditions.transfer import Exchanging
from rocflow.solver.mac2d.conditions.value import GivenValue

KINDS: tuple[type[ConditionKind], ...] = (GivenValue, GivenFlux, Exchanging, Conducting)


def conditions_of(scalars: Mapping[str, Scalar], segments: Segments) -> list[ConditionKind]:
    """For each scalar in turn: of the surfaces that let some of it through, in their order."""
    return [
        kind(scalar, spec, np.flatnonzero(segments.surfaces == number))
        for scalar in scalars.values()
        for number, spec in enumerate(scalar.conditions)
        for kind in KINDS
        if kind.describes(scalar, spec)
    ]
