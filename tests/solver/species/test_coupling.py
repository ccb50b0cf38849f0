"""Species beside reactions, heat, buoyancy, viscosity, seams and time."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import expi

from tests.solver.solving import answer, circle, order


def streams(rate, cells=16, **more):
    """Z marks the stream that brings A, and does not react."""
    inlet = {"flow_rate": 1, "species": {"A": "y < 0.5", "B": "y > 0.5", "Z": "y < 0.5"}}
    return {
        "size": [2, 1],
        "grid": [2 * cells, cells],
        "viscosity": 0.1,
        "species": {name: {"diffusivity": 0.01} for name in "ABCZ"},
        "reactions": {"main": {"equation": "A + B -> C", "rate": f"{rate} * A * B"}},
        "walls": {"left": inlet, "right": "outflow"},
    } | more


@pytest.mark.parametrize("damkohler", [0.1, 1e3, 1e6])
def test_the_elements_balance_at_any_rate(damkohler):
    found = answer(streams(damkohler), quantities={"least": "min(fluid.min(A), fluid.min(B))"})
    total = {name: sum(each[f"flow_{name}"] for each in found["surfaces"].values()) for name in "ABC"}
    assert total["C"] < -0.01
    assert [total["A"] + total["C"], total["B"] + total["C"]] == pytest.approx([0, 0], abs=1e-10)
    assert found["quantities"]["least"] > -1e-4


def test_a_fast_reaction_meets_the_limit_of_burke_and_schumann():
    quantities = {"made": "right.mean_C", "limit": "right.mean(u * min(Z, 1 - Z))"}
    found = answer(streams(1e6), quantities=quantities)["quantities"]
    assert found["made"] == pytest.approx(found["limit"], rel=1e-4)


def test_a_reaction_that_heats_itself_follows_its_adiabatic_line():
    inlet = {"u": 1, "T": 0, "species": {"A": 1}}
    flow = {
        "grid": [128, 4],
        "viscosity": 1,
        "heat": {"diffusivity": 1e-6, "transport": "bounded"},
        "species": {name: {"diffusivity": 1e-6} for name in "AB"},
        "reactions": {"main": {"equation": "A -> 2 B", "rate": "0.5 * exp(T) * A", "heat": 2}},
        "walls": {"left": inlet, "right": "outflow", "top": "slip", "bottom": "slip"},
    }
    outlet = answer(flow)["surfaces"]["right"]
    left = brentq(lambda a: np.exp(-2) * (expi(2) - expi(2 * a)) - 0.5, 1e-9, 1)  # of A' = -A exp(2 - 2 A) / 2
    assert [outlet[f"mean_{name}"] for name in "ABT"] == pytest.approx([left, 2 - 2 * left, 2 - 2 * left], rel=2e-3)


def test_a_wall_that_saturates_takes_what_diffusion_brings():
    rate = "3 * A / (0.1 + A)"
    flow = {
        "grid": [8, 4],
        "viscosity": 1,
        "species": {"A": {"diffusivity": 1}, "B": {"diffusivity": 2}},
        "walls": {"left": {"species": {"A": 1, "B": 0}}, "right": {"species_flux": {"A": f"-{rate}", "B": rate}}},
    }
    wall, exact = answer(flow)["surfaces"]["right"], brentq(lambda a: 1 - a - 3 * a / (0.1 + a), 0, 1)
    assert [wall["mean_A"], wall["mean_B"], wall["flow_A"]] == pytest.approx([exact, (1 - exact) / 2, exact - 1])


def test_a_species_drives_convection_as_heat_does():
    flow = {
        "grid": 48,
        "viscosity": 0.71,
        "species": {"S": {"diffusivity": 1, "buoyancy": {"y": 7100}}},
        "walls": {"left": {"species": {"S": 1}}, "right": {"species": {"S": 0}}},
    }
    found = answer(flow, checks=True)
    assert found["surfaces"]["left"]["flow_S"] == pytest.approx(2.245, rel=0.01)  # de Vahl Davis (1983), Ra = 1e4
    assert found["stable"]


def test_a_viscosity_may_read_a_species():
    walls = {"bottom": {"species": {"S": 0}}, "top": {"u": 1, "species": {"S": 1}}}
    walls |= {"left": "periodic", "right": "periodic"}
    flow = {"grid": [4, 32], "viscosity": "exp(S)", "species": {"S": {"diffusivity": 1}}, "walls": walls}
    assert answer(flow)["surfaces"]["bottom"]["force_x"] == pytest.approx(1 / -np.expm1(-1), rel=1e-3)


def test_a_wave_that_decays_goes_round_a_periodic_cell():
    def error(cells):
        flow = {
            "grid": [cells, 4],
            "stretch": 1,
            "viscosity": 1,
            "species": {"A": {"diffusivity": 0.02, "source": "-A"}},
            "walls": {"left": "periodic", "right": "periodic", "top": {"u": 1}, "bottom": {"u": 1}},
            "initial": {"u": 1, "species": {"A": "1 + sin(2 * pi * x)"}},
            "time": {"end": 1, "step": 0.5 / cells, "order": 2},
        }
        x = np.linspace(0, 1, 21)
        exact = np.exp(-1) * (1 + np.exp(-0.08 * np.pi**2) * np.sin(2 * np.pi * x))
        return np.abs(answer(flow, points=[[each, 0.5] for each in x])["probes"]["A"] - exact).mean()

    errors = [error(32), error(64)]
    assert errors[1] < 2e-3
    assert order(errors) > 1.8


def test_a_permeable_bead_fills_to_its_partition():
    flow = {
        "grid": 24,
        "viscosity": 1,
        "species": {"A": {"diffusivity": 1}},
        "solids": {"bead": circle(0.5, 0.5, 0.25, permeable={"A": {"diffusivity": 0.5, "partition": 3}})},
        "initial": {"species": {"A": "2 * (x > 0.5)"}},
        "time": {"end": 4, "step": 0.1},
    }
    found = answer(flow, points=[[0.5, 0.5], [0.1, 0.1]])
    assert found["probes"]["A"] == pytest.approx([3, 1], rel=1e-4)


@pytest.mark.parametrize(("time_order", "overshoots"), [(1, False), (2, True)])
def test_a_front_stays_within_its_bounds_or_the_answer_says_why(time_order, overshoots):
    flow = streams(1, time={"end": 1, "step": 0.125, "order": time_order})
    flow["species"] = {name: {"diffusivity": 1e-4} for name in "ABCZ"}
    found = answer(flow, quantities={"most": "fluid.max(Z)"}, checks=True)
    assert (found["quantities"]["most"] > 1.001) == overshoots
    assert any("steps of second order are too long" in each for each in found["warnings"]) == overshoots
