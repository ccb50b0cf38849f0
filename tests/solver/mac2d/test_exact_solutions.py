import numpy as np
import pytest

from tests.solver.solving import answer, circle, order

INNER, OUTER = 0.2, 0.45
_RNG = np.random.default_rng(0)
SCATTERED = _RNG.uniform(size=(300, 2))
RADII, ANGLES = INNER + (OUTER - INNER) * SCATTERED[:, 0], 2 * np.pi * SCATTERED[:, 1]
IN_ANNULUS = (0.5 + RADII * np.array([np.cos(ANGLES), np.sin(ANGLES)])).T.tolist()


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def annulus(cells, inner, outer, **more):
    solids = {"rod": circle(0.5, 0.5, INNER, **inner), "pipe": circle(0.5, 0.5, OUTER, outside=True, **outer)}
    return answer({"grid": cells, "viscosity": 0.1, "solids": solids, **more}, points=IN_ANNULUS)


@pytest.mark.parametrize("stretch", [1, 4])
def test_poiseuille_flow_driven_by_pressure_is_second_order(stretch):
    errors, (x, y) = [], SCATTERED.T
    for cells in (24, 48):
        walls = {"left": {"pressure": 1.2}, "right": "outflow"}
        found = answer({"grid": cells, "stretch": stretch, "viscosity": 0.1, "walls": walls}, points=SCATTERED.tolist())
        errors.append([found["surfaces"]["left"]["flow_rate"] - 1, rms(found["probes"]["u"] - 6 * y * (1 - y))])
        assert found["probes"]["p"] == pytest.approx(1.2 * (1 - x), abs=1e-9)
        assert found["surfaces"]["top"]["force_x"] == pytest.approx(0.6)
    assert order(errors) > 1.8


def test_couette_flow_between_circles_and_its_torque_are_second_order():
    errors, strength = [], INNER**2 * OUTER**2 / (OUTER**2 - INNER**2)
    speed, torque = strength * (1 / RADII - RADII / OUTER**2), 4 * np.pi * 0.1 * strength
    for cells in (32, 64):
        found = annulus(cells, {"spin": 1}, {})
        on_rod, on_pipe = (found["surfaces"][name]["torque"] for name in ("rod", "pipe"))
        errors.append([rms(found["probes"]["v"] - speed * np.cos(ANGLES)), on_rod + torque, on_pipe - torque])
    assert order(errors) > 1.8
    assert abs(errors[1][1]) < 3e-3 * torque


@pytest.mark.parametrize("rod", [{"T": 1}, {"heat_flux": 2 / INNER / np.log(OUTER / INNER)}])
def test_conduction_across_an_annulus_is_second_order(rod):
    errors, span = [], np.log(OUTER / INNER)
    for cells in (32, 64):
        found = annulus(cells, rod, {"T": 0}, heat={"diffusivity": 2})
        own = found["surfaces"]["rod"]
        total = own["heat_flow"] * span / (4 * np.pi) if "T" in rod else own["mean_T"]
        errors.append([rms(found["probes"]["T"] - np.log(OUTER / RADII) / span), total - 1])
    assert order(errors) > 1.8
    assert np.abs(errors[1]).max() < 2e-3


def taylor_green(cells, step, time_order=2):
    initial = {"u": "sin(pi * x) * cos(pi * y)", "v": "-cos(pi * x) * sin(pi * y)"}
    walls, time = dict.fromkeys(("left", "right", "bottom", "top"), "slip"), {"step": step, "end": 0.5}
    flow = {"grid": cells, "viscosity": 0.1, "walls": walls, "initial": initial, "time": time | {"order": time_order}}
    found = answer(flow, points=SCATTERED.tolist())
    assert found["warnings"] == []
    return np.array([found["probes"]["u"], found["probes"]["p"]])


def test_the_taylor_green_vortex_is_second_order_in_space():
    (x, y), decay = np.pi * SCATTERED.T, np.exp(-0.1 * np.pi**2)
    exact = [decay * np.sin(x) * np.cos(y), decay**2 * (np.cos(2 * x) + np.cos(2 * y)) / 4]
    assert order([[rms(each) for each in taylor_green(cells, 0.005) - exact] for cells in (12, 24)]) > 1.9


def lid(step, time_order):
    time = {"step": step, "end": 0.5, "order": time_order}
    flow = {"grid": 12, "viscosity": 0.02, "walls": {"top": {"u": "sin(3 * t)^2"}}, "time": time}
    found = answer(flow, points=SCATTERED.tolist())["probes"]
    return np.array([found["u"], found["p"]])


@pytest.mark.parametrize("time_order", [1, 2])
@pytest.mark.parametrize("march", [lid, lambda *given: taylor_green(8, *given)], ids=["plain box", "Taylor-Green"])
def test_a_march_has_its_order_in_time(march, time_order):
    changes = np.diff([march(step, time_order) for step in (0.02, 0.01, 0.005)], axis=0)
    assert order([[rms(field) for field in each] for each in changes]) == pytest.approx(time_order, abs=0.15)


def test_a_body_in_fluid_at_rest_feels_its_buoyancy():
    shapes = {
        "ball": circle(0.3, 0.4, 0.17),
        "wedge": {"shape": "polygon", "points": [[0.6, 0.2], [0.9, 0.3], [0.7, 0.7]]},
    }
    found = answer({"grid": 32, "viscosity": 0.1, "force": {"y": -9.81}, "solids": shapes}, ["surfaces", "summary"])
    for name, area, share in (("ball", np.pi * 0.17**2, 5e-3), ("wedge", 0.07, 1e-4)):  # a curve is second order
        own = found["surfaces"][name]
        assert [own["force_x"], own["force_y"]] == pytest.approx([0, 9.81 * area], rel=share, abs=1e-4)
        assert own["torque"] == pytest.approx(0, abs=2e-4)
    assert found["summary"]["kinetic_energy"] < 1e-20
