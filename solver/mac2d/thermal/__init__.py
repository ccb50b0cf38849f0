"""The thermal conditions of walls and solids. A new one is one class, and one entry in `CONDITIONS`."""

import numpy as np

from rocflow.solver.flow.description import Flow
from rocflow.solver.mac2d.cells.surfaces import Segments
from rocflow.solver.mac2d.thermal.base import Condition
from rocflow.solver.mac2d.thermal.conducting import Conducting
from rocflow.solver.mac2d.thermal.heat_flux import GivenHeatFlux
from rocflow.solver.mac2d.thermal.temperature import GivenTemperature
from rocflow.solver.mac2d.thermal.transfer import Transfer

CONDITIONS: tuple[type[Condition], ...] = (GivenTemperature, GivenHeatFlux, Transfer, Conducting)


def conditions_of(flow: Flow, segments: Segments) -> list[Condition]:
    """Of the surfaces that are not insulated, in their order."""
    return [
        kind(place, surface, np.flatnonzero(segments.surfaces == number))
        for number, (place, surface) in enumerate(flow.surfaces().items())
        for kind in CONDITIONS
        if kind.describes(surface)
    ]
