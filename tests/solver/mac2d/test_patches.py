"""Parts of the walls of a planar or a round flow, with conditions of their own."""

import numpy as np
import pytest
from scipy.special import j1, jn_zeros, jv

from rocflow.solver.errors import InvalidInputError
from tests.solver.solving import answer, block, circle, order


def slab(grid, **heater):
    flow = {"size": [1, 0.5], "grid": grid, "viscosity": 1, "heat": {"diffusivity": 1}, "walls": {"top": {"T": 0}}}
    return flow | {"patches": {"heater": {"wall": "bottom", "x": [0.2, 0.5]} | heater}}


def heater_by_series(start, end):
    """The mean T of a heater with a flux of 1 under that slab."""
    k = np.pi * np.arange(1, 4000)
    moments = (np.sin(k * end) - np.sin(k * start)) / k
    return (end - start) / 2 + 2 * (moments**2 * np.tanh(k / 2) / k).sum() / (end - start)


def test_a_heater_meets_the_series_at_second_order_and_within_its_bar():
    exact = heater_by_series(0.2, 0.5)
    found = [answer(slab([n, n // 2], heat_flux=1), uncertainty=True) for n in (24, 48)]
    errors = [each["surfaces"]["heater"]["mean_T"] - exact for each in found]
    assert order(errors) > 1.7
    assert abs(errors[1]) < found[1]["uncertainty"]["surfaces"]["heater"]["mean_T"] < 0.02 * exact
    assert [found[1]["surfaces"][name]["heat_flow"] for name in ("heater", "bottom")] == pytest.approx([0.3, 0])


def test_a_disc_on_the_axis_meets_the_bessel_series():
    flow = {"coordinates": "axisymmetric", "size": [0.5, 1], "grid": [24, 40], "viscosity": 1}
    flow |= {"heat": {"diffusivity": 1}, "walls": {"right": {"T": 0}}}
    found = answer(flow | {"patches": {"disc": {"wall": "left", "center": [0, 0], "radius": 0.3, "heat_flux": 1}}})
    k = jn_zeros(1, 500)
    exact = 0.3**2 / 2 + (4 * j1(0.3 * k) ** 2 * np.tanh(k / 2) / (k**3 * jv(0, k) ** 2)).sum()
    assert found["surfaces"]["disc"]["heat_flow"] == pytest.approx(np.pi * 0.3**2)
    assert found["surfaces"]["disc"]["mean_T"] == pytest.approx(exact, rel=0.01)


def turning(grid, **inlet):
    """An inlet beside an outlet."""
    ports = {"inlet": {"y": [0.1, 0.4], "flow_rate": 0.3} | inlet, "outlet": {"y": [0.6, 0.9], "pressure": 0}}
    patches = {name: {"wall": "left"} | each for name, each in ports.items()}
    return {"size": [1, 1], "grid": grid, "viscosity": 0.1, "patches": patches}


def test_a_port_lets_in_a_parabola_and_has_its_reynolds_number():
    found = answer(turning([16, 48]), points=[[0, 0.25], [0, 0.5]])
    assert found["probes"]["u"] == pytest.approx([1.5, 0], rel=0.03, abs=1e-12)
    rates = [found["surfaces"][name]["flow_rate"] for name in ("inlet", "outlet", "left")]
    assert rates == pytest.approx([0.3, -0.3, 0], abs=1e-12)
    assert found["reynolds"] == pytest.approx(1 * 0.6 / 0.1)


@pytest.mark.parametrize("coordinates", ["planar", "axisymmetric"])
def test_ports_at_the_mouths_of_a_channel_are_the_same_as_its_walls(coordinates):
    solids = {"below": block([0, 2], [0, 0.3], T=1), "above": block([0, 2], [0.8, 1]), "rod": circle(1, 0.55, 0.1)}
    flow = {"coordinates": coordinates, "size": [2, 1], "grid": [40, 40], "viscosity": 0.1, "solids": solids}
    flow |= {"heat": {"diffusivity": 0.05}}
    inlet, outlet, mouth = {"flow_rate": 0.5, "T": 0}, {"pressure": 0}, {"y": [0.3, 0.8]}
    by_walls = answer(flow | {"walls": {"left": inlet, "right": outlet}})
    ports = {"inlet": {"wall": "left"} | mouth | inlet, "outlet": {"wall": "right"} | mouth | outlet}
    by_patches = answer(flow | {"patches": ports})
    assert by_patches["reynolds"] == pytest.approx(by_walls["reynolds"])
    for name, other, key in (
        ("inlet", "left", "mean_pressure"),
        ("outlet", "right", "mean_T"),
        ("rod", "rod", "force_x"),
    ):
        assert by_patches["surfaces"][name][key] == pytest.approx(by_walls["surfaces"][other][key], rel=0.02)


@pytest.mark.parametrize("more", [{}, {"time": {"step": 0.05, "end": 0.2}}, {"viscosity": "0.1 + 0.05 * T"}])
def test_a_patch_and_its_wall_add_up_to_a_wall_with_the_same_conditions(more):
    lid = {"u": "sin(pi * x)^2", "T": "x"}
    flow = {"grid": [32, 32], "stretch": 1, "viscosity": 0.1, "heat": {"diffusivity": 0.1}} | more
    flow |= {"walls": {"top": lid, "bottom": {"T": 0}}, "zones": {"middle": block([0.25, 0.75], [0.25, 0.75])}}
    whole = answer(flow)["surfaces"]["top"]
    parts = answer(flow | {"patches": {"pad": {"wall": "top", "x": [0.25, 0.5]} | lid}})["surfaces"]
    pad, rest = parts["pad"], parts["top"]
    for key in ("force_x", "force_y", "heat_flow"):
        assert pad[key] + rest[key] == pytest.approx(whole[key], rel=1e-7)
    assert pad["torque"] - 0.125 * pad["force_y"] + rest["torque"] == pytest.approx(whole["torque"], rel=1e-7)
    assert 0.25 * pad["mean_T"] + 0.75 * rest["mean_T"] == pytest.approx(whole["mean_T"], rel=1e-7)


def test_stripes_of_slip_have_philips_slip_length():
    """Across the flow it is L / 2π · ln sec(π δ / 2), with a share δ of each period L."""
    flow = {"size": [1, 1], "grid": [64, 48], "viscosity": 1, "walls": {"left": "periodic", "top": {"u": 1}}}
    found = answer(flow | {"patches": {"stripe": {"wall": "bottom", "x": [0.25, 0.75], "slip": True}}})["surfaces"]
    assert -1 / found["top"]["force_x"] - 1 == pytest.approx(np.log(2**0.5) / (2 * np.pi), rel=0.05)


def test_heat_and_a_species_balance_and_a_patch_is_a_place():
    flow = turning([24, 32], T=0, species={"A": 1})
    flow |= {"heat": {"diffusivity": 0.05}, "species": {"A": {"diffusivity": 0.05}}}
    flow["patches"]["pad"] = {"wall": "top", "center": 0.5, "radius": 0.2, "heat_flux": 1, "species_flux": {"A": "-A"}}
    quantities = {"length": "pad.integral(1)", "used": "pad.integral(A)"}
    found = answer(flow, ["surfaces", "balances", "profiles"], quantities=quantities, along=["pad", "top"])
    surfaces, balances = found["surfaces"], found["balances"]
    assert all(abs(each["left_over"]) < 1e-8 for each in balances.values())
    assert balances["mass"]["flow"]["outlet"] == pytest.approx(-0.3)
    assert 0.3 * surfaces["outlet"]["mean_T"] == pytest.approx(0.4 + surfaces["inlet"]["heat_flow"])
    assert found["quantities"] == pytest.approx({"length": 0.4, "used": -surfaces["pad"]["flow_A"]})
    assert (np.abs(found["profiles"]["pad"]["x"] - 0.5) < 0.2).all()
    assert (np.abs(found["profiles"]["top"]["x"] - 0.5) > 0.2).all()


def test_a_planar_flow_agrees_with_itself_drawn_out_in_three_dimensions():
    flat = turning([40, 64], T=0) | {"heat": {"diffusivity": 0.1}}
    flat["patches"]["pad"] = {"wall": "right", "y": [0.3, 0.7], "heat_flux": 1}
    deep = flat | {"size": [1, 1, 1], "grid": [24, 40, 4], "walls": {"back": "periodic"}}
    found = [answer(flow)["surfaces"] for flow in (flat, deep)]
    for name, key in (("inlet", "mean_pressure"), ("outlet", "mean_T"), ("pad", "mean_T"), ("pad", "force_x")):
        assert found[1][name][key] == pytest.approx(found[0][name][key], rel=0.03)


@pytest.mark.parametrize(
    ("more", "wall"), [({"depth": "2 mm"}, "bottom"), ({"coordinates": "axisymmetric"}, "top")], ids=["planar", "round"]
)
def test_powers_enter_whole_through_the_silicon_beside_a_microchannel(more, wall):
    flow = {
        "units": {"length": "um", "T": "degC"},
        "size": [2000, 400],
        "grid": [32, 24],
        "fluid": {"name": "water", "at": 20},
        "walls": {"left": {"flow_rate": "1 mL/min", "T": 20}, "right": "outflow", wall: {"power": "100 mW"}},
        "solids": {"base": block([0, 2000], [0, 200] if wall == "bottom" else [200, 400], material="silicon")},
        "patches": {"chip": {"wall": wall, "x": ["0.5 mm", 1500], "power": "500 mW"}},
    }
    found = answer(flow | more)["surfaces"]
    assert [found[name]["heat_flow"] for name in ("chip", wall)] == pytest.approx([0.5, 0.1])
    rise = (0.6 + found["left"]["heat_flow"]) / (998.2 * 4184 * 1e-6 / 60)
    assert found["right"]["mean_T"] - 20 == pytest.approx(rise, rel=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"solids": {"lid": block([0, 1], [0, 0.1])}}, r"flow\.solids covers all of flow\.patches\.heater"),
        ({"grid": [4, 4]}, r"patches\.heater is 0\.3 across, which is too small for the grid; refine flow\.grid"),
    ],
)
def test_a_patch_that_the_solids_or_the_grid_hide_is_refused(change, message):
    with pytest.raises(InvalidInputError, match=message):
        answer(slab([16, 16], T=1) | change)


def test_a_port_needs_a_t_and_a_way_out():
    with pytest.raises(InvalidInputError, match=r"flow\.patches\.heater lets fluid in, but has no T"):
        answer(slab([16, 16], flow_rate=1) | {"walls": {"top": {"T": 0, "pressure": 0}}})
    with pytest.raises(InvalidInputError, match="net inflow"):
        answer(slab([16, 16], flow_rate=1, T=0))
