import numpy as np
import pytest

from benchmarks.random_flows.changes import rescaled
from benchmarks.random_flows.families import FAMILIES, draw
from tests.solver.solving import answer, block, channel, circle, heated

CHIP = block([0.8, 1.4], [0, 0.3], conductivity=20, source=2, heat_capacity="capacity")
BOARD = heated(channel(chip=CHIP, clamp=block([1.4, 1.7], [0, 0.3], T=0.1), rod=circle(2.3, 0.6, 0.2, heat_flux=0.05)))
BOARD |= {
    "zones": {"foam": block([1.9, 2.9], [0.1, 0.3], source="0.5 - T^2"), "lamp": block([0, 0.5], [0, 1], source=0.2)}
}


def entries(balance):
    return [value for way in balance.values() if isinstance(way, dict) for value in way.values()]


def assert_closed(balance):
    assert balance["left_over"] == pytest.approx(sum(entries(balance)), abs=1e-12 * np.abs(entries(balance)).max())
    exchanged = entries({way: balance[way] for way in balance.keys() & {"conduction", "sources"}}) or entries(balance)
    assert abs(balance["left_over"]) <= 1e-6 * np.abs(exchanged).max()


@pytest.mark.parametrize("family", FAMILIES)
def test_the_balances_of_a_random_flow_close(family):
    case = draw(family, 1)
    flow = rescaled(case.flow, case.length, case.speed, amount=case.amount)
    found = answer(flow | {"grid": np.minimum(flow["grid"], (64, 40)).tolist()}, ["balances"])["balances"]
    assert found.keys() == {"mass", *flow.keys() & {"heat"}, *flow.get("species", ())}
    for balance in found.values():
        assert_closed(balance)


@pytest.mark.parametrize("coordinates", ["planar", "axisymmetric"])
def test_each_source_and_surface_has_its_own_share(coordinates):
    flow = BOARD | {"coordinates": coordinates}
    reaction = {"reaction": "foam.integral(0.5 - T^2)"}
    found = answer(flow, ["balances", "surfaces"], parameters={"capacity": 3}, quantities=reaction)
    heat, is_round = found["balances"]["heat"], coordinates == "axisymmetric"
    volumes = (np.pi * 0.3**2 * 0.6, np.pi * 0.5) if is_round else (0.6 * 0.3, 0.5)
    assert heat["sources"]["solids.chip"] == pytest.approx(2 * volumes[0])
    assert heat["sources"]["zones.lamp"] == pytest.approx(0.2 * volumes[1])
    assert heat["sources"]["zones.foam"] == pytest.approx(found["quantities"]["reaction"], rel=1e-2)
    assert heat["conduction"]["rod"] == pytest.approx(
        0.05 * 2 * np.pi * 0.2 * (2 * np.pi * 0.6 if is_round else 1), 1e-3
    )
    assert "chip" not in heat["conduction"]
    assert heat["conduction"]["clamp"] < found["surfaces"]["clamp"]["heat_flow"] - 0.1 * volumes[0]  # it cools the chip
    outlet = found["surfaces"]["right"]
    assert heat["flow"]["right"] == pytest.approx(outlet["flow_rate"] * outlet["mean_T"])
    assert_closed(heat)


def test_what_an_unsteady_flow_leaves_over_is_the_heat_that_it_stores():
    flow = heated(channel(chip=CHIP), source="t") | {"time": {"step": 0.05, "end": 0.5}}
    stored = {"stored": "fluid.integral(T) + capacity * chip.inside.integral(T)"}
    before, after = answer(flow, ["balances"], parameters={"capacity": 3}, quantities=stored, times=[0.45, 0.5])[
        "frames"
    ]
    rate = (after["quantities"]["stored"] - before["quantities"]["stored"]) / 0.05
    assert after["balances"]["heat"]["left_over"] == pytest.approx(rate, rel=5e-3)
    assert after["balances"]["heat"]["sources"]["heat"] == pytest.approx(0.5 * (3 - 0.6 * 0.3))


def test_balances_have_bars_and_gradients():
    flow = heated(channel(chip=CHIP | {"source": "power", "heat_capacity": 1}))
    found = answer(flow, ["balances"], parameters={"power": 2}, uncertainty=True, gradient=True)
    values, bars = found["balances"]["heat"], found["uncertainty"]["balances"]["heat"]
    finer = answer(flow | {"grid": [96, 64]}, ["balances"], parameters={"power": 2})["balances"]["heat"]
    assert (
        abs(values["flow"]["right"] - finer["flow"]["right"])
        < bars["flow"]["right"]
        < 0.1 * abs(finer["flow"]["right"])
    )
    assert bars["left_over"] < 1e-9
    assert found["gradient"]["power"]["balances"]["heat"]["sources"]["solids.chip"] == pytest.approx(0.6 * 0.3)
