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


@pytest.mark.parametrize(("reynolds", "expected"), [(60, True), (120, False)])  # it turns aside from about 81
def test_a_symmetric_jet_loses_its_stability(reynolds, expected):
    solids = {"lower": block([0, 1], [0, 1]), "upper": block([0, 1], [2, 3])}
    walls = {"left": {"u": "4 * (y - 1) * (2 - y)"}, "right": "outflow"}
    flow = {"size": [20, 3], "grid": [60, 36], "walls": walls, "solids": solids}
    assert stable(flow, parameters={"Re": reynolds}) is expected


@pytest.mark.parametrize(("rayleigh", "expected"), [(1650, True), (1760, False)])  # it overturns from 1708
def test_a_layer_heated_from_below_loses_its_stability(rayleigh, expected):
    walls = {"bottom": {"T": 1}, "top": {"T": 0}, "left": "slip", "right": "slip"}
    flow = {"grid": 24, "viscosity": 1, "walls": walls, "heat": {"diffusivity": 1, "buoyancy": {"y": rayleigh}}}
    assert stable(flow) is expected
