"""A flow rate that is prescribed, or that mass fixes, has a bar near zero. One that the grid decides keeps its own."""

import pytest

import rocflow

pytestmark = pytest.mark.filterwarnings("ignore::rocflow.RocflowWarning")
QUANTITIES = {
    "entering": "left.flow_rate",
    "leaving": "right.flow_rate",
    "balance": "left.flow_rate + right.flow_rate + top.flow_rate",
}


def solved(**walls):
    rod = {"shape": "circle", "center": [2, 0.9], "radius": 0.4}
    flow = {"size": [6, 2], "grid": [24, 16], "viscosity": 0.1, "solids": {"rod": rod}}
    spec = {"flow": flow | {"walls": {"right": "outflow", **walls}}, "quantities": QUANTITIES}
    return rocflow.solve(spec, outputs=["quantities", "surfaces", "balances"], uncertainty=True)


def test_a_prescribed_flow_rate_has_no_error():
    answer = solved(left={"flow_rate": 1})
    bars = answer.frames[0]["uncertainty"]
    assert max(answer.uncertainty.values()) < 1e-9
    assert bars["surfaces"]["right"]["flow_rate"] < 1e-9 and bars["balances"]["mass"]["flow"]["left"] < 1e-9


def test_a_balance_is_exact_though_its_parts_are_not():
    answer = solved(left={"u": "sin(pi * y / 2)"}, top="outflow")
    bars, error = answer.uncertainty, abs(answer.quantities["entering"] - 4 / 3.141592653589793)
    assert bars["balance"] < 1e-9 and bars["leaving"] > 1e-3 and 1e-4 < error < bars["entering"]
