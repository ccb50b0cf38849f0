"""Hints at an unknown name."""

import pytest

from rocflow.solver.errors import suggest

ROD = ["rod.force_x", "rod.force_y", "rod.heat_flow", "rod.mean_T", "rod.mean_pressure"]
KNOWN = ["Re", "nu", "viscosity", "left.flow_rate", *ROD]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("RE", "Re"),
        ("mu", "nu"),
        ("viscocityy", "viscosity"),
        ("rod.heatflow", "rod.heat_flow"),
        ("rod_heat_flow", "rod.heat_flow"),
        ("rdo.maen_T", "rod.mean_T"),
        ("rod.mean_t", "rod.mean_T"),
        ("left.flow_rat", "left.flow_rate"),
    ],
)
def test_a_near_spelling_is_hinted_at(typed, meant):
    assert suggest(typed, KNOWN) == f"did you mean '{meant}'?"


@pytest.mark.parametrize("typed", ["rod.max_T", "rod.min_T", "rod.mean_u", "rod.force_z", "rod.force", "rod.heat_flux"])
def test_another_quantity_is_never_hinted_at(typed):
    assert suggest(typed, KNOWN) == f"use one of: {', '.join(ROD)}."


@pytest.mark.parametrize("typed", ["velocity", "pin.mean_T", "Ru", "x" * 10**6], ids=range(4))
def test_otherwise_all_that_is_offered_is_listed(typed):
    assert suggest(typed, KNOWN) == f"use one of: {', '.join(KNOWN)}."
