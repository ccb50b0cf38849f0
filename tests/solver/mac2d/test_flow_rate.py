"""Walls that give a flow rate."""

import numpy as np
import pytest

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.spec import Spec
from rocflow.solver.mac2d.outputs.probes.points import probe
from rocflow.solver.mac2d.outputs.surfaces.values import surfaces
from rocflow.solver.training import open_model, train
from tests.solver.solving import answer, block, channel

Y = np.array([0.3, 0.45, 0.8])
ROUND = {"coordinates": "axisymmetric"}
CORE = {"core": block([0, 3], [0, 0.2])}


def duct(walls=(), rate=2, **flow):
    return channel((12, 64)) | {"walls": {"left": {"flow_rate": rate}, "right": "outflow", **dict(walls)}} | flow


def annulus(y, inner=0.2):
    shape = 1 - y**2 - (1 - inner**2) * np.log(y) / np.log(inner)
    return 4 * shape / (np.pi * (1 - inner**4 + (1 - inner**2) ** 2 / np.log(inner)))


@pytest.mark.parametrize(
    ("flow", "exact"),
    [
        (duct(), 12 * Y * (1 - Y)),
        (duct({"bottom": "slip"}), 3 * (1 - Y**2)),
        (duct({"top": "slip"}), 3 * Y * (2 - Y)),
        (duct({"bottom": "slip", "top": "slip"}), 2 + 0 * Y),
        (duct(solids=CORE), 12 * (Y - 0.2) * (1 - Y) / 0.8**3),
        (duct(**ROUND), 4 / np.pi * (1 - Y**2)),
        (duct(solids=CORE, **ROUND), annulus(Y)),
        (
            duct(solids={"fin": {"shape": "plate", "points": [[0, 0.4], [3, 0.4]]}}),
            12 * np.where(Y < 0.4, Y * (0.4 - Y), (Y - 0.4) * (1 - Y)) / (0.4**3 + 0.6**3),
        ),
    ],
)
def test_the_flow_enters_developed_and_at_its_exact_rate(flow, exact):
    found = answer(flow, points=[[x, y] for x in (0, 2.5) for y in Y])
    assert found["probes"]["u"] == pytest.approx(np.tile(exact, 2), abs=6e-3 * exact.max())
    assert found["surfaces"]["left"]["flow_rate"] == pytest.approx(2, rel=1e-12)


@pytest.mark.parametrize("side", ["right", "top", "bottom"])
def test_it_is_positive_into_the_fluid_on_any_wall_and_may_vary_in_time(side):
    walls = {side: {"flow_rate": "sin(t)"}, "left": {"flow_rate": "-sin(t)"}}
    found = answer(channel((12, 8)) | {"walls": walls, "time": {"step": 0.25, "end": 1}})["surfaces"]
    assert (found[side]["flow_rate"], found["left"]["flow_rate"]) == pytest.approx([np.sin(1), -np.sin(1)])


@pytest.mark.parametrize("more", [{}, ROUND])
def test_it_follows_an_opening_whose_width_is_a_parameter(more):
    flow = duct(rate="Q", grid=[24, 20], solids={"roof": block([0, 1], ["h", 1])}, **more)
    spec = Spec.model_validate({"name": "inlet", "flow": flow, "parameters": {"h": [0.4, 0.7], "Q": [0.05, 0.1]}})
    found = open_model(spec, train(spec).arrays).solve({"h": 0.45, "Q": 0.08})
    middle = 1.5 * 0.08 / (np.pi * 0.45**2 if more else 0.45)
    assert surfaces(found)[0, 0, 3] == pytest.approx(0.08, rel=1e-5)
    assert probe(found, np.array([[0, 0.225]]))[0, 0, 0] == pytest.approx(middle, rel=0.02)


@pytest.mark.parametrize(
    ("flow", "message"),
    [
        (duct(rate="y"), "flow_rate cannot depend on y"),
        (duct({"left": {"flow_rate": 1, "u": 1}}), "only one of them"),
        (duct({"right": "no-slip"}), "net inflow: 2 enters and 0 leaves"),
        (duct(solids={"plug": block([0, 1], [0, 1])}), "covers that wall"),
        (duct(heat={"diffusivity": 1}, walls={"top": {"T": 1}}), "lets fluid in, but has no T"),
    ],
)
def test_faults_are_refused(flow, message):
    with pytest.raises(InvalidInputError, match=message):
        answer(flow)
