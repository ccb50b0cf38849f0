"""Parts of the walls of a 3-D flow, with conditions of their own."""

import numpy as np
import pytest
from scipy.special import j1

from rocflow.solver.errors import InvalidInputError
from tests.solver.solving import answer

DISC, SQUARE = {"center": [0.45, 0.55], "radius": 0.2}, {"x": [0.2, 0.5], "z": [0.4, 0.8]}


def slab(grid, **patches):
    walls = {"top": {"T": 0}}
    flow = {"size": [1, 0.5, 1], "grid": grid, "viscosity": 1, "heat": {"diffusivity": 1}, "walls": walls}
    return flow | {"patches": {name: {"wall": "bottom"} | each for name, each in patches.items()}}


def heater_by_series(shape):
    """The area and the mean T of a heater with a flux of 1 under that slab, by a double cosine series."""
    a, b = np.pi * np.arange(600)[:, None], np.pi * np.arange(600)
    k = np.maximum(np.hypot(a, b), 1e-9)
    if "radius" in shape:
        (x, z), r = shape["center"], shape["radius"]
        moments = 2 * np.pi * r * j1(k * r) / k * np.cos(a * x) * np.cos(b * z)
    else:
        along_x, along_z = (
            shape[axis][1] * np.sinc(n * shape[axis][1] / np.pi) - shape[axis][0] * np.sinc(n * shape[axis][0] / np.pi)
            for axis, n in (("x", a), ("z", b))
        )
        moments = along_x * along_z
    norms = np.where(a > 0, 2, 1) * np.where(b > 0, 2, 1)
    return moments[0, 0], (norms * moments**2 * np.tanh(k / 2) / k).sum() / moments[0, 0]


@pytest.mark.parametrize("shape", [DISC, SQUARE])
def test_a_heater_meets_the_series_and_all_its_heat_enters(shape):
    area, exact = heater_by_series(shape)
    found = answer(slab([20, 12, 20], heater=shape | {"heat_flux": 1}), ["surfaces", "balances"], uncertainty=True)
    heater = found["surfaces"]["heater"]
    assert heater["heat_flow"] == pytest.approx(area, rel=1e-5)
    assert found["surfaces"]["bottom"]["heat_flow"] == 0
    assert heater["mean_T"] == pytest.approx(exact, rel=0.025)
    assert abs(heater["mean_T"] - exact) < found["uncertainty"]["surfaces"]["heater"]["mean_T"] < 0.15 * exact
    assert found["balances"]["heat"]["conduction"]["heater"] == heater["heat_flow"]
    assert abs(found["balances"]["heat"]["left_over"]) < 1e-5 * area


def test_the_wall_keeps_its_own_flux_on_the_rest_and_an_edge_halves_a_disc():
    flow = slab([12, 6, 12], disc=DISC, half={"center": [1, 0, 0.5], "radius": 0.25, "heat_flux": 3})
    found = answer(flow | {"walls": {"top": {"T": 0}, "bottom": {"heat_flux": 2}}})["surfaces"]
    assert found["half"]["heat_flow"] == pytest.approx(3 * np.pi * 0.25**2 / 2, rel=1e-5)
    assert found["bottom"]["heat_flow"] == pytest.approx(2 * (1 - np.pi * (0.2**2 + 0.25**2 / 2)), rel=1e-5)
    assert found["disc"]["heat_flow"] == 0


def jet(grid=(10, 16, 16), **inlet):
    patches = {"inlet": {"wall": "left", "center": [0.5, 0.5], "radius": 0.25} | inlet}
    return {"size": [1, 1, 1], "grid": grid, "viscosity": 1, "walls": {"right": "outflow"}, "patches": patches}


def test_a_round_port_lets_in_poiseuilles_flow_and_has_its_reynolds_number():
    found = answer(jet(flow_rate=0.1), points=[[0, 0.5, 0.5], [0, 0.9, 0.5]])
    speed = 0.1 / (np.pi * 0.25**2)
    assert found["probes"]["u"] == pytest.approx([2 * speed, 0], rel=0.03)
    assert found["surfaces"]["inlet"]["flow_rate"] == pytest.approx(0.1)
    assert found["surfaces"]["left"]["flow_rate"] == 0
    assert found["reynolds"] == pytest.approx(speed * 0.5)


@pytest.mark.parametrize(("u", "mean"), [(1, 1), ("1 - ((y - 0.5)^2 + (z - 0.5)^2) / 0.25^2", 0.5)])
def test_a_velocity_on_a_disc_passes_its_true_flow(u, mean):
    found = answer(jet((6, 10, 10), u=u))["surfaces"]
    assert found["inlet"]["flow_rate"] == pytest.approx(mean * np.pi * 0.25**2, rel=1e-5)


def test_ports_at_a_ducts_mouths_are_the_same_as_its_walls():
    mouth = {"y": [0.25, 0.75], "z": [0.25, 0.75]}
    solids = {"block": {"shape": "box", "outside": True} | mouth}
    flow = {"size": [1, 1, 1], "grid": [4, 32, 32], "viscosity": 1, "solids": solids}
    by_walls = answer(flow | {"walls": {"left": {"flow_rate": 1}, "right": "outflow"}})
    ports = {"inlet": {"wall": "left", "flow_rate": 1} | mouth, "outlet": {"wall": "right", "pressure": 0} | mouth}
    by_patches = answer(flow | {"patches": ports})
    exact = 28.454 / 0.5**4  # the drop along a square duct
    for found, inlet in ((by_walls, "left"), (by_patches, "inlet")):
        assert found["surfaces"][inlet]["mean_pressure"] == pytest.approx(exact, rel=0.04)
        assert found["surfaces"][inlet]["force_x"] == pytest.approx(-exact / 4, rel=0.04)
        assert found["reynolds"] == pytest.approx(2)


def test_a_moving_patch_on_a_wall_at_rest_has_its_share_of_couettes_shear():
    walls = {"left": "periodic", "back": "periodic", "top": {"u": 1}}
    patches = {"pad": {"wall": "top", "u": 1} | SQUARE, "floor": {"wall": "bottom"} | SQUARE}
    found = answer({"size": [1, 0.5, 1], "grid": [12, 8, 12], "viscosity": 1, "walls": walls, "patches": patches})
    forces = {name: each["force_x"] for name, each in found["surfaces"].items()}
    assert [forces[name] for name in ("pad", "floor", "bottom")] == pytest.approx([-0.24, 0.24, 1.76], rel=1e-3)


def test_an_inlet_beside_an_outlet_balances_mass_heat_and_a_species():
    patches = {
        "inlet": {"wall": "top", "center": [0.25, 0.5], "radius": 0.2, "flow_rate": 0.1, "T": 0, "species": {"A": 1}},
        "outlet": {"wall": "top", "center": [0.75, 0.5], "radius": 0.2, "pressure": 0},
        "pad": {"wall": "bottom", "heat_flux": 1, "species_flux": {"A": "-A"}} | SQUARE,
    }
    flow = {"size": [1, 0.5, 1], "grid": [16, 8, 10], "viscosity": 0.05, "patches": patches}
    flow |= {"heat": {"diffusivity": 0.02}, "species": {"A": {"diffusivity": 0.02}}}
    found = answer(flow, ["surfaces", "balances"], quantities={"area": "pad.integral(1)", "used": "pad.integral(A)"})
    surfaces, balances = found["surfaces"], found["balances"]
    assert balances["mass"]["flow"]["outlet"] == pytest.approx(-0.1, rel=1e-5)
    assert all(abs(each["left_over"]) < 1e-5 for each in balances.values())
    assert 0.1 * surfaces["outlet"]["mean_T"] == pytest.approx(0.12 + surfaces["inlet"]["heat_flow"], rel=1e-4)
    assert found["quantities"] == pytest.approx({"area": 0.12, "used": -surfaces["pad"]["flow_A"]}, rel=1e-4)
    assert abs(sum(each["force_z"] for each in surfaces.values())) < 1e-2 * abs(surfaces["bottom"]["force_y"])


@pytest.mark.parametrize("shape", [{"x": [0.5, 1.5]}, {"center": [1, 0.25], "radius": "200 um"}])
def test_a_chips_power_enters_whole_through_the_silicon_under_a_microchannel(shape):
    flow = {
        "units": {"length": "mm", "T": "degC"},
        "size": [2, 0.4, 0.5],
        "grid": [12, 10, 8],
        "fluid": {"name": "water", "at": 20},
        "walls": {"left": {"flow_rate": "1 mL/min", "T": 20}, "right": "outflow"},
        "solids": {"base": {"shape": "box", "y": [0, 0.2], "material": "silicon"}},
        "patches": {"chip": {"wall": "bottom", "power": "500 mW"} | shape},
    }
    found = answer(flow)["surfaces"]
    assert found["chip"]["heat_flow"] == pytest.approx(0.5, rel=1e-5)
    rise = (0.5 + found["left"]["heat_flow"]) / (998.2 * 4184 * 1e-6 / 60)
    assert found["right"]["mean_T"] - 20 == pytest.approx(rise, rel=1e-3)


def test_a_patch_that_the_grid_or_the_solids_hide_is_refused():
    with pytest.raises(InvalidInputError, match=r"patches\.dot is 0\.002 across, which is too small for the grid"):
        answer(slab([4, 4, 4], dot={"center": [0.5, 0.5], "radius": 0.001, "T": 1}))
    lid = {"solids": {"lid": {"shape": "box", "y": [0, 0.2]}}}
    with pytest.raises(InvalidInputError, match=r"covers all of flow\.patches\.heater"):
        answer(slab([12, 8, 12], heater=SQUARE | {"T": 1}) | lid)


def test_a_port_over_the_mouth_of_a_pipe_has_that_pipes_reynolds_number():
    pipes = {"pipe": {"shape": "cylinder", "from": [0, 0.4, 0.5], "to": [1, 0.4, 0.5], "radius": 0.25}}
    flow = jet((4, 20, 20)) | {"channels": pipes, "patches": {"inlet": {"wall": "left", "y": [0, 0.8], "flow_rate": 1}}}
    assert answer(flow)["reynolds"] == pytest.approx(4 / (np.pi * 0.5), rel=0.02)


def test_an_open_disc_has_one_drop_in_pressure_within_the_bars_however_the_grid_cuts_it():
    flow = {"size": [1, 1, 1], "equations": "stokes", "viscosity": 1, "walls": {"left": {"flow_rate": 1}}}
    flow |= {"patches": {"hole": {"wall": "right", "center": [0.5, 0.5], "radius": 0.2, "pressure": 0}}}
    for n in (20, 28):
        found = answer(flow | {"grid": [n // 2, n, n]}, uncertainty=True)
        drop, bar = (each["surfaces"]["left"]["mean_pressure"] for each in (found, found["uncertainty"]))
        assert abs(drop - 155) < min(bar, 0.02 * 155)  # as on 44 × 88 × 88 cells
        assert found["grid_error"]["pressure"] < 0.1
