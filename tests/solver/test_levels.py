"""The level of T or of p changes nothing else, and a flow at rest has its pressure from the start."""

import numpy as np
import pytest

from rocflow.solver.flow.spec import Spec
from rocflow.solver.full import solve_full
from rocflow.solver.mac2d.outputs.probes.points import probe
from rocflow.solver.mac2d.outputs.surfaces.values import surfaces
from rocflow.solver.training import open_model, train
from tests.solver.solving import PARABOLA, answer, channel, circle

POINTS = np.array([[1.5, 0.5], [2.5, 0.3], [0.6, 0.8]])
MARCHED = {"time": {"step": 0.05, "end": 1}}


def rod(warmth, pressure, grid=(36, 24), **more):
    walls = {"left": {"u": PARABOLA, "T": warmth}, "right": {"pressure": pressure}}
    flow = channel(grid, rod=circle(1, 0.45, 0.2, T=warmth + 1)) | {"walls": walls, "heat": {"diffusivity": 0.05}}
    return flow | more | ({"initial": {"T": warmth}} if "time" in more else {})


@pytest.mark.parametrize("more", [{}, MARCHED])
def test_the_grids_error_and_the_bars_are_the_same_in_kelvin_and_over_an_atmosphere(more):
    low, high = (answer(rod(*each, **more), points=POINTS.tolist(), uncertainty=True) for each in ((0, 0), (293, 100)))
    assert high["grid_error"] == pytest.approx(low["grid_error"], rel=0.02) and low["grid_error"]["temperature"] > 2e-3
    for name in ("p", "T"):
        assert high["uncertainty"]["probes"][name] == pytest.approx(low["uncertainty"]["probes"][name], rel=0.02)


@pytest.mark.parametrize(("more", "times"), [({}, None), (MARCHED, np.array([0.5, 1]))])
def test_a_models_tolerance_and_estimate_are_relative_to_the_variation(more, times):
    flow = rod(293, 100, (18, 12), viscosity="nu", **more)
    training = {"tolerance": 3e-3}
    spec = Spec.model_validate({"name": "rod", "flow": flow, "parameters": {"nu": [0.02, 0.2]}, "training": training})
    ours = open_model(spec, train(spec).arrays).solve({"nu": 0.047}, times)
    error = np.abs(probe(ours, POINTS) - probe(solve_full(spec.flow, {"nu": 0.047}, times), POINTS))[:, 3].max()
    assert error < 3e-3 and error < ours.error_estimate[2] < 1e-2


TANK = {"grid": 24, "viscosity": 0.1, "force": {"y": "-g"}, "solids": {"rod": circle(0.5, 0.5, 0.2)}} | MARCHED


def test_a_rod_has_archimedes_lift_from_the_start():
    found = answer(TANK, parameters={"g": 9.81}, times=[0, 0.025, 0.05], checks=True)
    lifts = [frame["surfaces"]["rod"]["force_y"] for frame in found["frames"]]
    assert lifts == pytest.approx([9.81 * np.pi * 0.04] * 3, rel=5e-3) and found["grid_error"]["pressure"] < 1e-3


def test_so_has_its_model():
    spec = Spec.model_validate({"name": "tank", "flow": TANK | {"grid": 12}, "parameters": {"g": [1, 10]}})
    lifts = surfaces(open_model(spec, train(spec).arrays).solve({"g": 4.0}, np.array([0, 0.025, 0.05])))[:, 4, 1]
    assert lifts == pytest.approx([4 * np.pi * 0.04] * 3, rel=0.02)
