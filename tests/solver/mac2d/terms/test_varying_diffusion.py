"""Diffusivities that vary, conduction that differs by axis, and contact resistances, against exact solutions."""

import numpy as np
import pytest

from rocflow.solver.errors import ConvergenceError
from tests.solver.solving import answer, block, circle, order

ACROSS = {"left": {"T": 1}, "right": {"T": 0}}


def slab(cells=32, diffusivity=1, walls=ACROSS, **solids):
    return {"grid": [cells, 4], "viscosity": 1, "heat": {"diffusivity": diffusivity}, "walls": walls, "solids": solids}


def conducted(flow, wall="left"):
    return answer(flow)["surfaces"][wall]["heat_flow"]


@pytest.mark.parametrize(("diffusivity", "exact"), [("exp(2 * T)", np.expm1(2) / 2), ("1 + x", 1 / np.log(2))])
def test_a_diffusivity_that_varies_converges_at_second_order(diffusivity, exact):
    errors = [conducted(slab(cells, diffusivity)) / exact - 1 for cells in (32, 64)]
    assert abs(errors[1]) < 1e-3
    assert order(errors) > 1.8


def test_a_given_flux_raises_t_as_kirchhoffs_transform_says():
    found = answer(slab(64, "1 + T", {"left": {"heat_flux": 4}, "right": {"T": 0}}))
    assert found["surfaces"]["left"]["mean_T"] == pytest.approx(2, rel=1e-3)  # T + T² / 2 = 4


def test_a_solids_conduction_may_read_t():
    found = answer(slab(64, wall=block([0, 0.5], [0, 1], conduction="1 + 2 * T")), points=[[0.5, 0.5]])
    assert found["probes"]["T"][0] == pytest.approx(np.sqrt(3) - 1, rel=1e-3)  # 2 - T - T² = T


def test_a_solids_conduction_may_differ_by_axis():
    along_x = slab(wall=block([0, 0.5], [0, 1], conduction=[5, 0.1]))
    along_y = slab(walls={"bottom": {"T": 1}, "top": {"T": 0}}, wall=block([0, 1], [0, 0.5], conduction=[5, 0.1]))
    assert -conducted(along_x, "right") == pytest.approx(1 / (0.5 + 0.5 / 5))
    assert -conducted(along_y | {"grid": [4, 32]}, "top") == pytest.approx(1 / (0.5 + 0.5 / 0.1))


def test_a_contact_resistance_adds_between_two_conductors_alone():
    chip = block([0, 0.25], [0, 1], conductivity=2, contact_resistance=0.3)
    base = block([0.25, 0.5], [0, 1], conductivity=4)
    assert -conducted(slab(chip=chip, base=base), "right") == pytest.approx(1 / (0.5 + 0.25 / 2 + 0.3 + 0.25 / 4))


def test_heat_balances_round_a_curved_solid_when_both_diffusivities_vary():
    rod = circle(0.5, 0.5, 0.2, conduction="3 + T", source=10)
    found = answer(slab(diffusivity="1 + T^2", rod=rod) | {"grid": 32}, ["balances", "surfaces"])
    assert abs(found["balances"]["heat"]["left_over"]) < 1e-9
    assert found["surfaces"]["rod"]["heat_flow"] == pytest.approx(10 * np.pi * 0.2**2, rel=5e-3)


def test_a_diffusivity_that_turns_negative_is_named():
    with pytest.raises(ConvergenceError, match=r"heat\.diffusivity is -"):
        conducted(slab(diffusivity="where(x > 0.9, -0.01, 1) + 0 * T"))
