"""Steady flows that Newton's method does not reach from creeping flow, and one that only seems to be unstable."""

import numpy as np
import pytest

from benchmarks.random_flows.changes import rescaled
from tests.solver.solving import answer, block

UNITS = [(1, 1, 1), (2e-4, 1e-3, 50)]  # of length, speed and T. The second is a microchannel's, in SI


def slab(source, level=1, **more):
    heat = {"diffusivity": 1, "source": source}
    return {"size": [1, 0.25], "grid": [64, 4], "viscosity": 1, "heat": heat, "walls": {"left": {"T": level}}} | more


def uptake(flow, units=UNITS[0]):
    found = answer(rescaled(flow, *units), checks=flow.get("time") is None)
    assert not found["warnings"]
    return found["surfaces"]["left"]["heat_flow"] / 0.25 / np.prod(units)


@pytest.mark.parametrize(("order", "units"), [(0.5, UNITS[0]), (0.5, UNITS[1]), (0.25, UNITS[0])])
def test_a_fractional_order_has_its_dead_core(order, units):
    exact = np.sqrt(2 * 50 / (order + 1))  # the first integral of T'' = 50 T^order
    assert uptake(slab(f"-50 * max(T, 0)^{order}"), units) == pytest.approx(exact, rel=2e-3)


def test_a_conversion_that_stops_at_one_has_its_dead_core():
    assert uptake(slab("50 * sqrt(max(1 - T, 0))", level=0)) == pytest.approx(-np.sqrt(200 / 3), rel=2e-3)


@pytest.mark.parametrize("start", [0, 1])
def test_a_march_settles_on_the_dead_core(start):
    flow = slab("-50 * sqrt(max(T, 0))", time={"step": 0.01, "end": 0.25}, initial={"T": start})
    assert uptake(flow) == pytest.approx(np.sqrt(200 / 3), rel=2e-3)


@pytest.mark.parametrize("units", UNITS)
def test_forchheimers_drag_alone_holds_a_flow_back(units):
    walls = {"left": {"pressure": 8}, "right": "outflow", "top": "slip", "bottom": "slip"}
    zones = {"screen": block([1.1, 2.1], [0, 1], inertial_resistance=200)}
    flow = {"size": [4, 1], "grid": [32, 8], "viscosity": 1e-3, "walls": walls, "zones": zones}
    found = answer(rescaled(flow, *units))["surfaces"]["left"]["flow_rate"]
    assert found / units[0] / units[1] == pytest.approx(np.sqrt(8 / 200), rel=1e-8)


@pytest.mark.parametrize("rayleigh", [2500, 5000])
def test_rolls_that_are_free_to_slide_are_found_in_any_units(rayleigh):
    walls = {"left": "periodic", "bottom": {"T": 1}, "top": {"T": 0}}
    heat = {"diffusivity": 1, "buoyancy": {"y": 0.71 * rayleigh}}
    flow = {"size": [2.016, 1], "grid": [32, 16], "viscosity": 0.71, "heat": heat, "walls": walls}
    nusselts = []
    for units in [*UNITS, (0.02, 1.1e-3, 6.56), (1e6, 1e12, 1e-6)]:
        found = answer(rescaled(flow, *units), checks=True)
        assert found["stable"]
        nusselts.append(found["surfaces"]["bottom"]["heat_flow"] / 2.016 / np.prod(units))
    assert nusselts[0] == pytest.approx({2500: 1.475, 5000: 2.112}[rayleigh], rel=0.02)  # Clever and Busse's
    assert nusselts == pytest.approx([nusselts[0]] * 4, rel=1e-8)


def test_rolls_between_walls_turn_the_same_way_at_any_rayleigh_number():
    walls = {"left": "slip", "right": "slip", "bottom": {"T": 1}, "top": {"T": 0}}
    flow = {"size": [2.016, 1], "grid": [32, 16], "viscosity": 0.71, "walls": walls}
    heats = [
        {"diffusivity": 1, "buoyancy": {"y": 0.71 * rayleigh}} for rayleigh in (1750, 2000, 2700, 3400, 3800, 5000)
    ]
    assert all(answer(flow | {"heat": each}, points=[[1.008, 0.5]])["probes"]["v"][0] > 1 for each in heats)


def test_a_dye_that_the_grid_does_not_resolve_leaves_a_slow_flow_stable():
    baffles = {"a": block([1.5, 1.75], [0, 0.6]), "b": block([3, 3.25], [0.4, 1]), "c": block([4.5, 4.75], [0, 0.6])}
    walls = {"left": {"u": "6 * y * (1 - y)", "T": "y > 0.5"}, "right": "outflow"}
    flow = {"size": [8, 1], "grid": [96, 24], "viscosity": 0.47, "heat": {"diffusivity": 2e-4}}
    found = answer(rescaled(flow | {"walls": walls, "solids": baffles}, 2e-4, 1.06e-2), checks=True)
    assert found["stable"]
    assert any("overshoots" in each for each in found["warnings"])
