"""A viscosity that varies."""

import numpy as np
import pytest

from rocflow.solver.errors import ConvergenceError, InvalidInputError
from rocflow.solver.flow.spec import Spec
from rocflow.solver.full import solve_full
from rocflow.solver.mac2d.outputs.probes.points import probe
from rocflow.solver.mac2d.outputs.surfaces.values import surfaces
from rocflow.solver.training import open_model, train
from tests.solver.solving import answer, channel, circle, heated, order

OPEN = {"left": {"pressure": 2}, "right": "outflow"}
LAWS = {
    "power": "0.1 * shear_rate^-0.7",
    "carreau": "0.002 + 0.2 * (1 + (5 * shear_rate)^2)^-0.32",
    "bingham": "0.05 + 0.5 * (1 - exp(-300 * shear_rate)) / shear_rate",
    "arrhenius": "0.05 * exp(5000 / T - 5000 / 300)",
}


@pytest.mark.parametrize("n", [0.3, 0.7, 1.5])
@pytest.mark.parametrize(("coordinates", "sides"), [("planar", 1), ("axisymmetric", 2)])
def test_a_power_law_fluid_has_its_exact_flow_rate_and_wall_stress(coordinates, sides, n):
    flow = {"coordinates": coordinates, "size": [1, 3 - sides], "grid": [4, 64 * (3 - sides)], "walls": OPEN}
    found = answer(flow | {"viscosity": f"0.5 * shear_rate^{n - 1}"}, quantities={"stress": "top.mean(shear_stress)"})
    stress, area = 2 / sides, np.pi if sides == 2 else 2
    mean = (stress / 0.5) ** (1 / n) * n / ((sides + 1) * n + 1)
    assert found["surfaces"]["left"]["flow_rate"] == pytest.approx(mean * area, rel=5e-3)
    assert found["surfaces"]["top"]["force_x"] == pytest.approx(stress * (2 * np.pi if sides == 2 else 1), rel=1e-6)
    assert found["quantities"]["stress"] == pytest.approx(stress, rel=5e-3)


def test_the_torque_between_circles_converges_at_second_order():
    solids = {"shaft": circle(0.5, 0.5, 0.2, spin=3), "sleeve": circle(0.5, 0.5, 0.45, outside=True)}
    exact = 2 * np.pi * (3 * 4 / (0.2**-4 - 0.45**-4)) ** 0.5  # for n = 1/2

    def errors(cells):
        found = answer({"grid": cells, "viscosity": "shear_rate^-0.5", "solids": solids})["surfaces"]
        return np.abs([found["shaft"]["torque"] / exact + 1, found["sleeve"]["torque"] / exact - 1])

    coarse, fine = errors(32), errors(96)
    assert fine.max() < 4e-3 and coarse.max() / fine.max() > 3**1.8


def test_a_manufactured_flow_needs_the_whole_stress():
    """ψ = sin(πx) sin(πy) / π has no shear, so with a viscosity of exp(x) its stress is ±2π exp(x) cos cos."""
    force = {
        "x": "-2 * pi * exp(x) * (cos(pi * x) - pi * sin(pi * x)) * cos(pi * y)",
        "y": "-2 * pi^2 * exp(x) * cos(pi * x) * sin(pi * y)",
    }
    flow = {"equations": "stokes", "viscosity": "exp(x)", "force": force, "stretch": 2}
    flow["walls"] = dict.fromkeys(("left", "right", "bottom", "top"), "slip")
    x, y = np.random.default_rng(0).uniform(0, 1, (2, 50))

    def errors(cells):
        found = answer(flow | {"grid": cells}, points=np.column_stack([x, y]).tolist())["probes"]
        return np.array([np.abs(found["u"] - np.sin(np.pi * x) * np.cos(np.pi * y)).mean(), np.abs(found["p"]).mean()])

    assert order([errors(16), errors(32)]) > 1.8


def test_convection_has_blankenbachs_nusselt_number_when_the_viscosity_falls_a_thousandfold():
    walls = {"left": "slip", "right": "slip", "bottom": {"slip": True, "T": 1}, "top": {"slip": True, "T": 0}}
    flow = {"equations": "stokes", "grid": 64, "viscosity": "exp(-ln(1000) * T)", "walls": walls}
    found = answer(
        flow | {"heat": {"diffusivity": 1, "buoyancy": {"y": 1e4}}}, ["surfaces", "summary"], uncertainty=True
    )
    best = found["extrapolated"]
    assert best["surfaces"]["bottom"]["heat_flow"] == pytest.approx(10.0660, rel=5e-3)
    assert (2 * best["summary"]["kinetic_energy"]) ** 0.5 == pytest.approx(480.4334, rel=5e-3)


def past_a_rod(law):
    flow = heated(channel([48, 28], rod=circle(1, 0.45, 0.2, T=350))) | {"viscosity": law}
    return flow | {"walls": {"left": {"flow_rate": 1, "T": 300}, "right": "outflow"}}


@pytest.mark.parametrize("law", LAWS)
def test_real_fluids_converge_from_cold_and_a_march_reaches_the_same_flow(law):
    steady = answer(past_a_rod(LAWS[law]), uncertainty=True)
    marched = answer(past_a_rod(LAWS[law]) | {"time": {"step": 0.5, "end": 15}, "initial": {"T": 300}})
    drag = steady["surfaces"]["rod"]["force_x"]
    assert marched["surfaces"]["rod"]["force_x"] == pytest.approx(drag, rel=2e-3)
    assert steady["uncertainty"]["surfaces"]["rod"]["force_x"] < 0.3 * drag


def test_a_viscosity_that_only_seems_to_vary_changes_nothing():
    flow = channel([40, 24], rod=circle(1, 0.45, 0.2, spin=2))
    uniform, varying = (answer(flow | {"viscosity": each})["surfaces"] for each in (0.05, "0.05 + 1e-12 * shear_rate"))
    for name, values in uniform.items():
        assert varying[name] == pytest.approx(values, abs=1e-8)


@pytest.mark.parametrize("more", [{}, {"time": {"step": 0.1, "end": 1}}])
@pytest.mark.long
def test_an_index_and_a_radius_train(more):
    flow = channel([32, 20], rod=circle(1, 0.45, "r")) | {"viscosity": "0.1 * (1 + (3 * shear_rate)^2)^((n - 1) / 2)"}
    ranges, values = {"n": [0.5, 1], "r": 0.2 if more else [0.18, 0.21]}, {"n": 0.63, "r": 0.2}
    trained = train(Spec(name="rod", flow=flow | more, parameters=ranges, training={"tolerance": 1e-3}))
    model, times, points = open_model(trained.spec, trained.arrays), [np.ones(1)] * len(more), np.array([[1.4, 0.7]])
    ours, full = model.solve(values, *times), solve_full(trained.spec.flow, values, *times)
    assert probe(ours, points) == pytest.approx(probe(full, points), abs=1e-3)
    assert surfaces(ours)[0, 2:, 0] == pytest.approx(surfaces(full)[0, 2:, 0], rel=1e-3)


def test_a_viscosity_that_turns_negative_fails_with_the_place_and_the_values():
    with pytest.raises(ConvergenceError, match=r"flow.viscosity is -[\d.e-]+ at x=[\d.]+, y=[\d.]+, T=3[34]"):
        answer(past_a_rod("0.003 * (330 - T)"))


@pytest.mark.parametrize(
    ("flow", "message"),
    [
        ({"viscosity": "1 + T"}, "reads T, but there is no heat"),
        ({"viscosity": "1 + u"}, "unknown name 'u'"),
        ({"viscosity": "1 + x", "coordinates": "axisymmetric", "walls": {"top": {"w": 1}}}, "does not work with swirl"),
    ],
)
def test_what_it_cannot_read_is_refused(flow, message):
    with pytest.raises(InvalidInputError, match=message):
        answer({"grid": 8} | flow)
