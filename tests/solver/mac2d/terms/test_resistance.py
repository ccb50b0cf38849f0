import numpy as np
import pytest

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.description import Flow
from rocflow.solver.mac2d.cells.domain import Domain
from tests.solver.solving import answer, block, channel, circle, order, polygon

OPEN_ENDS = {"left": {"pressure": 2}, "right": "outflow"}
PLUG = {"size": [3, 1], "grid": [24, 6], "viscosity": 0.1}
PLUG["walls"] = {"left": {"u": 2}, "right": "outflow", "top": "slip", "bottom": "slip"}


def pressure_drop(flow, **query):
    return answer(flow, **query)["surfaces"]["left"]["mean_pressure"]


def test_the_porous_channel_converges_at_second_order():
    s = 5.0  # s² is the resistance over the viscosity, and the half-width is 1
    exact = 2 * (2 / 0.5) * (1 - np.tanh(s) / s) / s**2
    flow = {"size": [1, 2], "viscosity": 0.5, "resistance": 0.5 * s**2, "walls": OPEN_ENDS}
    errors = [answer(flow | {"grid": [4, n]})["surfaces"]["left"]["flow_rate"] / exact - 1 for n in (32, 64)]
    assert order(errors) > 1.9 and abs(errors[1]) < 1e-3


def test_a_channel_that_is_half_porous_converges_at_second_order():
    # u = A cosh(s y) + G / R below y = 1, where the floor slips, and a parabola above; u and its slope are continuous.
    s, gradient = 4.0, 2.0
    amplitude = gradient * (0.5 - 1 / s**2) / (np.cosh(s) + s * np.sinh(s))
    at_edge, slope = amplitude * np.cosh(s) + gradient / s**2, amplitude * s * np.sinh(s)
    exact = amplitude * np.sinh(s) / s + gradient / s**2 + at_edge + slope / 2 - gradient / 6
    flow = {"size": [1, 2], "viscosity": 1, "walls": OPEN_ENDS | {"bottom": "slip"}}
    flow["zones"] = {"bed": block([0, 1], [0, 1], resistance=s**2)}
    errors = [answer(flow | {"grid": [4, n]})["surfaces"]["left"]["flow_rate"] - exact for n in (32, 64)]
    assert order(errors) > 1.8


@pytest.mark.parametrize("edges", [[1, 2], [1, 1.003], [-1, 0.37]])
def test_a_filter_has_its_exact_pressure_drop_however_thin(edges):
    zones = {"filter": block(edges, [0, 1], resistance=50)}
    assert pressure_drop(PLUG | {"zones": zones}) == pytest.approx(50 * 2 * (edges[1] - max(edges[0], 0)))


def test_zones_add_to_each_other_and_to_the_flow():
    zones = {"a": block([1, 2], [0, 1], resistance=3, force={"x": 1}), "b": block([1.5, 2.5], [0, 1], resistance="x")}
    assert pressure_drop(PLUG | {"zones": zones, "resistance": 1}) == pytest.approx(2 * (3 + 3 + 2) - 1, rel=1e-3)


def test_a_zone_that_moves_with_a_parameter_has_its_exact_gradient():
    flow = PLUG | {"zones": {"filter": block([1, "1 + d"], [0, 1], resistance="R")}}
    found = answer(flow, parameters={"d": 0.4, "R": 7}, gradient=True)["gradient"]
    assert [found[name]["surfaces"]["left"]["mean_pressure"] for name in "dR"] == pytest.approx([2 * 7, 2 * 0.4])


@pytest.mark.parametrize(
    ("zone", "area"),
    [
        (circle(1.1, 0.45, 0.3), np.pi * 0.09),
        (circle(1.1, 0.45, 0.3, outside=True), 3 - np.pi * 0.09),
        (polygon([1, 0.2], [2, 0.3], [1.3, 0.9]), 0.335),
        (circle(3, 0, 0.5), np.pi / 16),
    ],
)
def test_a_zones_edge_cuts_the_cells_and_faces_exactly(zone, area):
    domain = Domain(Flow.model_validate(channel() | {"zones": {"z": zone}}))
    grid, shares = domain.grid, domain.zone_shares["zones.z"]
    assert shares.cells @ grid.cell_sizes.prod(axis=1) == pytest.approx(area, rel=1e-4)
    assert shares.faces.sum(axis=0) @ (grid.face_lengths * grid.face_spans) == pytest.approx(2 * area, rel=1e-4)


def test_a_zones_source_heats_only_its_fluid():
    flow = channel(rod=circle(1, 0.5, 0.2)) | {"heat": {"diffusivity": 1}, "walls": {"top": {"T": 0}}}
    flow["zones"] = {"jacket": circle(1, 0.5, 0.4, source=3)}
    assert answer(flow)["surfaces"]["top"]["heat_flow"] == pytest.approx(-3 * np.pi * 0.12, rel=2e-3)


@pytest.mark.parametrize("scheme", [1, 2])
def test_a_flow_starts_against_its_resistance_as_an_exponential(scheme):
    flow = PLUG | {"walls": PLUG["walls"] | {"left": {"pressure": 6}}, "resistance": 4}
    timed = [flow | {"time": {"step": step, "end": 0.4, "order": scheme}} for step in (0.02, 0.01)]
    errors = [answer(each)["surfaces"]["left"]["flow_rate"] - 0.5 * (1 - np.exp(-1.6)) for each in timed]
    assert order(errors) == pytest.approx(scheme, abs=0.2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"resistance": -1}, r"flow\.resistance: it is -1, but cannot be negative"),
        ({"resistance": "x - 1"}, r"flow\.resistance is -0\.9375 at x=0\.0625; it cannot be negative"),
        ({"zones": {"f": block([1, 2], [0, 1], resistance="-k")}}, r"flow\.zones\.f\.resistance is -2 at k=2"),
        ({"zones": {"f": circle(5, 5, 1, resistance=1)}}, r"flow\.zones\.f lies outside the box"),
        ({"zones": {"f": circle(5, 5, 1)}}, r"flow\.zones\.f lies outside the box"),
        ({"zones": {"f": circle(1, 0.5, 0.2, source=1)}}, r"zones\.f has a source, but there is no heat"),
        ({"zones": {"top": circle(1, 0.5, 0.2)}}, "'top' is the name of a wall"),
        ({"zones": {"f": circle(1, 0.5, 0.2, T=1)}}, r"flow\.zones\.f\.T is not a known key"),
    ],
)
def test_bad_input_is_refused_with_its_key(change, message):
    with pytest.raises(InvalidInputError, match=message):
        answer(PLUG | change, parameters={"k": 2})
