import pytest

from tests.solver.solving import answer, block, circle


def stable(flow, **query):
    found = answer(flow, checks=True, **query)
    assert any("unstable" in text for text in found["warnings"]) != found["stable"]
    return found["stable"]


@pytest.mark.parametrize(("reynolds", "expected"), [(44, True), (52, False)])
def test_the_cylinder_sheds_between_44_and_52(reynolds, expected):
    walls = {"left": {"u": "6 * y * (4.1 - y) / 4.1^2"}, "right": "outflow"}
    flow = {"size": [12, 4.1], "grid": [112, 56], "walls": walls, "solids": {"cylinder": circle(2, 2, 0.5)}}
    assert stable(flow, parameters={"Re": reynolds}) is expected


def jet(reynolds, grid=(60, 36)):
    solids = {"lower": block([0, 1], [0, 1]), "upper": block([0, 1], [2, 3])}
    walls = {"left": {"u": "4 * (y - 1) * (2 - y)"}, "right": "outflow"}
    flow = {"size": [20, 3], "grid": grid, "walls": walls, "solids": solids}
    return answer(flow, parameters={"Re": reynolds}, points=[[4, 1.5]], checks=True)


def test_a_symmetric_jet_turns_aside_and_always_to_the_same_side():  # from Re of about 81
    straight, *turned = jet(60), jet(120), jet(200), jet(120, (96, 48))
    assert straight["stable"] and abs(straight["probes"]["v"][0]) < 1e-9
    assert all(each["stable"] for each in turned)
    assert len({each["probes"]["v"][0] > 0 for each in turned}) == 1
    assert min(abs(each["probes"]["v"][0]) for each in turned) > 0.01


# It overturns from 1708.
@pytest.mark.parametrize(("rayleigh", "least", "most"), [(1650, 1, 1), (1760, 1.02, 1.07)])
def test_a_layer_heated_from_below_overturns(rayleigh, least, most):
    walls = {"bottom": {"T": 1}, "top": {"T": 0}, "left": "slip", "right": "slip"}
    flow = {"grid": 24, "viscosity": 7, "walls": walls, "heat": {"diffusivity": 1, "buoyancy": {"y": 7 * rayleigh}}}
    found = answer(flow, checks=True)
    assert found["stable"] and least - 1e-9 <= found["surfaces"]["bottom"]["heat_flow"] <= most + 1e-9
