"""Axisymmetric flows against exact and published solutions."""

import numpy as np
import pytest
from scipy.special import jv

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.spec import Spec
from rocflow.solver.full import solve_full
from rocflow.solver.mac2d.outputs.surfaces.values import surfaces
from rocflow.solver.training import open_model, train
from tests.solver.solving import answer, block, circle, order

ROUND = {"coordinates": "axisymmetric", "viscosity": 0.5}
RADII = np.array([0, 0.3, 0.7])
ACROSS = [[0.5, y] for y in RADII]


def pipe(rows, **more):
    return ROUND | {"grid": [8, rows], "walls": {"left": "outflow", "right": "outflow"}} | more


def test_pipe_flow_converges_at_second_order_on_the_axis_too():
    found = [answer(pipe(rows, force={"x": 2}), ["surfaces", "summary"], points=ACROSS) for rows in (20, 40)]
    assert order([each["probes"]["u"][0] - 1 for each in found]) > 1.8 or abs(found[1]["probes"]["u"][0] - 1) < 1e-9
    assert order([each["surfaces"]["left"]["flow_rate"] - np.pi / 2 for each in found]) > 1.8
    assert order([each["summary"]["kinetic_energy"] - np.pi / 6 for each in found]) > 1.8
    top = found[1]["surfaces"]["top"]
    assert (top["force_x"], top["force_y"], top["torque"]) == pytest.approx((2 * np.pi, 0, 0), rel=2e-3)


def test_the_nusselt_number_at_a_uniform_flux_is_48_over_11():
    def error(rows):
        walls = {"left": "outflow", "right": "outflow", "top": {"T": 0}}
        flow = pipe(rows, force={"x": 2}, walls=walls, heat={"diffusivity": 1, "source": "u"})
        found = answer(flow, quantities={"bulk": "fluid.integral(u * T) / fluid.integral(u)"})
        return -found["surfaces"]["top"]["heat_flow"] / np.pi / found["quantities"]["bulk"] - 48 / 11

    assert order([error(20), error(40)]) > 1.8


def test_the_nusselt_number_at_a_uniform_t_is_3_657():
    """Far from the inlet, the bulk T decays at a rate that gives it."""

    def nusselt(rows):
        walls = {"left": {"flow_rate": np.pi, "T": 1}, "right": "outflow", "top": {"T": 0}}
        flow = ROUND | {"size": [1000, 1], "grid": [8 * rows, rows], "walls": walls, "heat": {"diffusivity": 1e-3}}
        cuts = {name: {"from": [x, 0], "to": [x, 1]} for name, x in (("a", 500), ("b", 750))}
        found = answer(flow | {"sections": cuts})["surfaces"]
        return np.log(found["a"]["mean_T"] / found["b"]["mean_T"]) / (250 * 1e-3)

    assert order([nusselt(rows) - 3.6567934 for rows in (12, 24)]) > 1.8


def test_womersleys_flow_converges_at_second_order():
    k = np.sqrt(-2j * np.pi / 0.5)
    wave = (1 - jv(0, k * RADII) / jv(0, k)) / (2j * np.pi)

    def errors(rows):
        flow = pipe(rows, force={"x": "cos(2 * pi * t)"}, time={"step": 0.5 / rows, "end": 5, "order": 2})
        return np.abs(answer(flow, points=ACROSS)["probes"]["u"] - wave.real).max()

    assert order([errors(20), errors(40)]) > 1.8


@pytest.mark.parametrize(("radius", "factor"), [(0.1, 1.2633), (0.3, 2.3697)])
def test_a_sphere_in_a_tube_has_haberman_and_sayres_drag(radius, factor):
    flow = ROUND | {"equations": "stokes", "size": [6, 1], "grid": [128, 64], "solids": {"ball": circle(3, 0, radius)}}
    found = answer(flow | {"walls": {side: {"u": 1} for side in ("left", "right", "top")}}, uncertainty=True)
    drag, bar = (each["surfaces"]["ball"]["force_x"] / (3 * np.pi * radius) for each in (found, found["uncertainty"]))
    assert abs(drag - factor) < min(bar + 1e-4, 5e-3 * factor)


@pytest.mark.parametrize(("centre", "volume"), [(0, 4 / 3 * np.pi * 0.2**3), (0.5, 2 * np.pi**2 * 0.5 * 0.2**2)])
def test_a_sphere_and_a_ring_have_archimedes_lift_and_their_true_area(centre, volume):
    flow = ROUND | {"grid": 48, "force": {"x": -10}, "solids": {"body": circle(0.5, centre, 0.2, heat_flux=1)}}
    found = answer(
        flow | {"heat": {"diffusivity": 1}, "walls": {"top": {"T": 0}}}, quantities={"v": "fluid.integral(1)"}
    )
    area, surfaces = volume * (3 if centre == 0 else 2) / 0.2, found["surfaces"]
    assert surfaces["body"]["force_x"] == pytest.approx(10 * volume, rel=3e-3)
    assert (surfaces["body"]["heat_flow"], -surfaces["top"]["heat_flow"]) == pytest.approx((area, area), rel=1e-3)
    assert found["quantities"]["v"] == pytest.approx(np.pi - volume, rel=1e-4)


@pytest.mark.parametrize(
    "shape",
    [
        {"size": [4, "r"]},
        {"solids": {"throat": {"shape": "graph", "x": [1, 2], "lower": "1 - (1 - r) * sin(pi * x)^2"}}},
        {"solids": {"ball": circle(1.5, 0, "r - 0.2", T=0), "orifice": block([2.5, 2.7], ["r", 1])}},
    ],
    ids=["pipe", "throat", "ball and orifice"],
)
def test_a_radius_trains_on_one_grid(shape):
    walls = {"left": {"flow_rate": 1, "T": 0}, "right": "outflow", "top": {"heat_flux": 1}}
    flow = ROUND | {"size": [4, 1], "grid": [40, 24], "walls": walls, "heat": {"diffusivity": 0.3}} | shape
    spec = Spec.model_validate({"name": "round", "flow": flow, "parameters": {"r": [0.45, 0.75]}})
    result, values = train(spec), {"r": 0.48}
    ours, same, own = (
        np.nan_to_num(surfaces(each)[0][:, [0, 4, 5, 6]])
        for each in (
            open_model(spec, result.arrays).solve(values),
            *(solve_full(f, values) for f in (spec.flow, spec.flow.laid_out_for(values))),
        )
    )
    assert result.summary.method == "r2-roc" and np.abs(ours - same).max() < 1e-4 * np.abs(same).max()
    assert (np.abs(ours - own) < 0.04 * np.abs(own).max(axis=0)).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"walls": {"bottom": "slip"}}, "walls.bottom is the axis"),
        ({"solids": {"ring": circle(0.5, 0.5, 0.1, spin=1)}}, "has a spin"),
    ],
)
def test_what_a_round_flow_cannot_have_is_refused(change, message):
    with pytest.raises(InvalidInputError, match=message):
        answer(pipe(8) | change)


def test_a_uniform_force_in_y_is_probably_meant_as_gravity():
    assert "is radial" in answer(ROUND | {"grid": 8, "force": {"y": -9.81}})["warnings"][0]
