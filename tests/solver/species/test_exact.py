"""Species against exact solutions."""

import numpy as np
import pytest
from scipy.linalg import expm

from tests.solver.solving import answer, block, order


def chain(cells):
    return {
        "grid": [cells, 4],
        "stretch": 1,
        "viscosity": 1,
        "species": {name: {"diffusivity": 1e-9} for name in "ABC"},
        "reactions": {"first": {"equation": "A -> B", "rate": "3 * A"}, "second": {"equation": "B -> C", "rate": "B"}},
        "walls": {"left": {"u": 1, "species": {"A": 1}}, "right": "outflow", "top": "slip", "bottom": "slip"},
    }


def test_a_chain_of_reactions_in_plug_flow_follows_batemans_solution():
    exact = expm(np.array([[-3, 0, 0], [3, -1, 0], [0, 1, 0]]))[:, 0]
    outlets = [answer(chain(cells))["surfaces"]["right"] for cells in (128, 256)]
    errors = [[each[f"mean_{name}"] for name in "ABC"] / exact - 1 for each in outlets]
    assert np.abs(errors[1]).max() < 5e-3
    assert order(errors) > 1.8


def tube(cells, deposition):
    """`deposition` is π D L / Q."""
    return {
        "coordinates": "axisymmetric",
        "size": [1e4, 1],
        "grid": cells,
        "viscosity": 1e3,
        "species": {"dust": {"diffusivity": deposition / 1e4}},
        "walls": {
            "left": {"flow_rate": np.pi, "species": {"dust": 1}},
            "right": "outflow",
            "top": {"species": {"dust": 0}},
        },
    }


@pytest.mark.parametrize(("deposition", "share"), [(0.01, 0.89338), (0.1, 0.57879), (0.5, 0.13160)])
def test_diffusion_to_a_tubes_wall_follows_gormley_and_kennedy(deposition, share):
    errors = [answer(tube([2 * n, n], deposition))["surfaces"]["right"]["mean_dust"] / share - 1 for n in (16, 32)]
    assert abs(errors[1]) < 5e-3
    assert order(errors) > 1.8


def layers(cells):
    film = block([0.3, 0.45], [0, 1], permeable={"O2": {"diffusivity": 0.2, "partition": 4}})
    screen = {"shape": "plate", "points": [[0.7, 0], [0.7, 1]], "permeance": {"O2": 5}}
    return {
        "grid": [cells, 4],
        "viscosity": 1,
        "species": {"O2": {"diffusivity": 1, "source": "-2 * O2"}},
        "solids": {"film": film, "screen": screen},
        "walls": {"left": {"species": {"O2": 1}}},
    }


def test_a_film_and_a_membrane_resist_in_series():
    def through(length):  # the value and the flux, from one side of a layer of fluid to the other
        return expm(length * np.array([[0, -1], [-2, 0]]))

    def across(resistance):
        return np.array([[1, -resistance], [0, 1]])

    whole = through(0.3) @ across(1 / 5) @ through(0.25) @ across(0.15 / (0.2 * 4)) @ through(0.3)
    uptake = -whole[1, 0] / whole[1, 1]
    errors = [answer(layers(cells))["surfaces"]["left"]["flow_O2"] / uptake - 1 for cells in (40, 80)]
    assert abs(errors[0]) < 5e-3
    assert order(errors) > 1.8


@pytest.mark.parametrize("power", [0, 0.5])
def test_a_reactant_that_runs_out_leaves_a_dead_core(power):
    flow = {
        "grid": [128, 4],
        "viscosity": 1,
        "species": {"A": {"diffusivity": 1}, "B": {"diffusivity": 1}},
        "reactions": {"main": {"equation": "A -> B", "rate": f"40 * A^{power}" if power else "40"}},
        "walls": {"left": {"species": {"A": 1, "B": 0}}},
    }
    found = answer(flow, points=[[0.9, 0.5]])
    assert found["surfaces"]["left"]["flow_A"] == pytest.approx(np.sqrt(2 * 40 / (power + 1)), rel=2e-3)
    assert abs(found["probes"]["A"][0]) < 1e-6
