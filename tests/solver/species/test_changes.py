"""One random flow of each reacting kind, told in other ways."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.random_flows.changes import upside_down
from benchmarks.random_flows.parts import Dice
from benchmarks.random_flows.reactors import KINDS
from benchmarks.random_flows.truth import solved
from rocflow.solver.core.surface_keys import MEAN_PRESSURE
from rocflow.solver.flow.sides import BOTTOM, TOP
from tests.solver.units import in_units, largest_change

pytestmark = pytest.mark.long


@pytest.fixture(params=KINDS)
def case(request):
    drawn = request.param(Dice("reactors", 0))
    return replace(drawn, flow=drawn.flow | {"grid": [32, 20]})


def test_nanomolar_species_on_a_chip_change_no_number_and_no_warning(case):
    verdicts, numbers = in_units(case.flow)
    other_verdicts, other_numbers = in_units(case.flow, length=1e-4, time=0.1, warmth=30, amount=1e-9)
    assert other_verdicts == verdicts
    change, where = largest_change(numbers, other_numbers)
    assert change < 1e-6, where


def test_a_mirror_changes_no_flow_or_mean_of_a_species(case):
    planar = case.flow | {"coordinates": "planar"}
    ours, theirs = (solved(replace(case, flow=each)).numbers["surfaces"] for each in (planar, upside_down(planar)))
    theirs[[BOTTOM.number, TOP.number]] = theirs[[TOP.number, BOTTOM.number]]
    np.testing.assert_allclose(theirs[:, MEAN_PRESSURE + 1 :], ours[:, MEAN_PRESSURE + 1 :], atol=1e-6)
