"""Physical flows, against exact values and against themselves in other units."""

import math

import numpy as np
import pytest

from rocflow.solver.errors import InvalidInputError
from tests.solver.flow.physical.devices import DEVICES, Writer, cold_plate
from tests.solver.solving import answer, block, circle

OIL = {"density": 900, "viscosity": "20 cP", "conductivity": 0.15, "specific_heat": 2000}
UNITS = {"length": "mm", "T": "degC"}
IAPWS = {
    20: (998.21, 1001.6e-6, 4184, 0.598),
    40: (992.22, 652.7e-6, 4179, 0.6285),
    80: (971.79, 354.1e-6, 4197, 0.667),
}


def numbers_of(device, length, scale):
    """By kind, so that each is judged beside the largest of its kind."""
    mm = Writer(length, scale)
    flow, quantities = device(mm)
    outputs = ["surfaces", "balances", "summary", "u", "p", "vorticity"]
    found = answer(
        flow | {"units": mm.units},
        outputs,
        quantities=quantities,
        points=[mm(1.5, 0.4), mm(1, 0.7), mm(1, 0.9 * flow["size"][1] / mm(1))],
    )
    kinds = {key: [each[key] for each in found["surfaces"].values()] for key in found["surfaces"]["left"]}
    kinds["force"] = kinds.pop("force_x") + kinds.pop("force_y")
    kinds |= {f"probed {key}": each for key, each in found["probes"].items()} | found["quantities"]
    kinds |= {key: found[key] for key in ("u", "p", "vorticity", "reynolds")} | {
        "summary": [*found["summary"].values()]
    }
    kinds["probed u"] = [kinds["probed u"], kinds.pop("probed v")]
    if heat := found["balances"].get("heat"):
        kinds["heat"] = [*heat["flow"].values(), *heat["conduction"].values()]
    return {key: np.array(each) - mm.level(0) * key.endswith(("_T", " T")) for key, each in kinds.items()}


@pytest.mark.parametrize("device", DEVICES)
def test_a_device_has_the_same_numbers_in_any_units(device):
    first = numbers_of(device, "mm", "degC")
    for units in (("m", "K"), ("in", "degC")):
        for key, found in numbers_of(device, *units).items():
            size = np.nanmax(np.abs(first[key]))
            np.testing.assert_allclose(found, first[key], rtol=0, atol=1e-9 * size, err_msg=f"{key} in {units}")


def test_all_of_a_cold_plates_watts_are_in_its_balance():
    flow, quantities = cold_plate(Writer("mm", "degC"))
    found = answer(flow | {"units": UNITS}, ["balances"], quantities=quantities)
    heat = found["balances"]["heat"]
    assert heat["conduction"]["bottom"] == pytest.approx(30, rel=1e-9) and abs(heat["left_over"]) < 1e-6
    assert heat["flow"]["right"] == pytest.approx(-30, rel=0.01) and heat["flow"]["left"] == pytest.approx(0, abs=1e-9)
    assert found["quantities"]["rise"] == pytest.approx(30 / (998.21 * 4184 * 1e-6), rel=0.01)


@pytest.mark.parametrize("level", IAPWS)
def test_water_has_the_properties_of_iapws(level):
    """In a shear between two plates that are a kelvin apart, with a force along them that the walls must bear."""
    density, viscosity, specific_heat, conductivity = IAPWS[level]
    walls = {"left": "periodic", "bottom": {"T": level - 0.5}, "top": {"T": level + 0.5, "u": 0.01}}
    flow = {"fluid": "water", "units": UNITS, "size": [1, 1], "grid": [4, 8], "walls": walls, "force": {"x": 1e-3}}
    found = answer(flow)["surfaces"]
    top, bottom = found["top"], found["bottom"]
    assert (top["force_x"] + bottom["force_x"]) / (1e-3 * 1e-6) == pytest.approx(density, rel=1e-4)
    assert (bottom["force_x"] - top["force_x"]) / (2 * 0.01) == pytest.approx(viscosity, rel=1e-3)
    assert top["heat_flow"] == pytest.approx(conductivity, rel=1e-3)

    warmed = {"heat": {"source": "1 MW/m3"}, "initial": {"T": level}, "time": {"step": 1, "end": 1}}
    found = answer({"fluid": "water", "units": UNITS, "grid": 4} | warmed, [], quantities={"T": "fluid.mean(T)"})
    assert 1e6 / density / (found["quantities"]["T"] - level) == pytest.approx(specific_heat, rel=1e-3)


def test_a_pipe_has_poiseuilles_pressure_drop_and_shear():
    walls = {"left": {"flow_rate": "Q"}, "right": "outflow"}
    flow = {"fluid": "water", "units": UNITS, "coordinates": "axisymmetric", "size": [20, 0.5], "grid": [16, 32]}
    quantities = {"drop": {"value": "left.mean_pressure - right.mean_pressure", "unit": "mbar"}}
    query = {"parameters": {"Q": 3}, "units": {"Q": "mL/min"}, "along": ["top"], "gradient": True}
    found = answer(flow | {"walls": walls}, ["surfaces", "profiles"], quantities=quantities, **query)
    drop = 8 * 1001.6e-6 * 0.02 * 5e-8 / (math.pi * 5e-4**4)
    assert found["quantities"]["drop"] == pytest.approx(drop / 100, rel=2e-3)
    assert found["surfaces"]["top"]["force_x"] == pytest.approx(drop * math.pi * 5e-4**2, rel=2e-3)
    assert found["gradient"]["Q"]["surfaces"]["left"]["mean_pressure"] == pytest.approx(drop / 3, rel=2e-3)
    assert np.median(found["profiles"]["top"]["shear_stress"]) == pytest.approx(drop * 5e-4 / 0.04, rel=2e-3)


def test_a_gradient_counts_a_parameter_in_the_density_and_the_depth():
    flow = {"fluid": OIL | {"density": "rho"}, "units": UNITS, "depth": "b", "size": [4, 1], "grid": 8}
    flow["walls"] = {"left": {"flow_rate": "1 mL/min"}, "right": "outflow"}
    found = answer(flow | {"equations": "stokes"}, parameters={"rho": 900, "b": 10}, gradient=True)
    drop, slopes = found["surfaces"]["left"]["mean_pressure"], found["gradient"]
    assert slopes["b"]["surfaces"]["left"]["mean_pressure"] == pytest.approx(-drop / 10, rel=1e-5)
    assert abs(slopes["rho"]["surfaces"]["left"]["mean_pressure"]) < 1e-5 * drop / 900
    assert abs(slopes["b"]["surfaces"]["left"]["flow_rate"]) < 1e-5 * 1e-6 / 60 / 10


def test_a_permeability_gives_darcys_pressure_drop():
    bed = block([2, 6], [0, 1], permeability="2e-10 m2")
    walls = {"left": {"u": "1 mm/s"}, "right": "outflow", "top": "slip", "bottom": "slip"}
    flow = {"fluid": OIL, "units": UNITS, "size": [8, 1], "grid": [16, 4], "walls": walls, "zones": {"bed": bed}}
    assert answer(flow)["surfaces"]["left"]["mean_pressure"] == pytest.approx(0.02 * 1e-3 * 4e-3 / 2e-10, rel=1e-6)


def test_gravity_lifts_the_warm_side_of_a_slot():
    """Between tall plates, v = g β ΔT x (x − h / 2)(x − h) / (6 ν h). Water has β = 2.07e-4 / K at 20 °C."""
    walls = {"left": {"T": 20.5}, "right": {"T": 19.5}, "bottom": {"periodic": True, "flow_rate": 0}}
    flow = {"fluid": {"name": "water", "at": 20}, "units": UNITS, "size": [4, 1], "grid": [48, 4], "walls": walls}
    found = answer(flow | {"gravity": [0, "-9.81 m/s2"]}, points=[[1, 0.5]])
    assert found["probes"]["v"][0] == pytest.approx(9.81 * 2.068e-4 * 3e-9 / (6 * 1.0034e-6 * 4e-3), rel=5e-3)


@pytest.mark.parametrize("coordinates", ["planar", "axisymmetric"])
@pytest.mark.parametrize("material", [{"material": "copper"}, {}])
@pytest.mark.parametrize(
    "shape",
    [
        circle(2, 2, 0.9),
        circle(2, 0, 1.2),
        block([-1, 2], [0, 1.5]),
        {"shape": "polygon", "points": [[0, 0], [2, 0], [1, 1.5]], "shift": [1, 1]},
    ],
)
def test_a_solid_gives_its_whole_power(shape, material, coordinates):
    flow = {"fluid": OIL, "units": UNITS, "size": [4, 4], "grid": 24, "coordinates": coordinates}
    flow |= {"walls": {"top": {"T": 20}}, "solids": {"heater": shape | material | {"power": 0.02}}}
    assert answer(flow)["surfaces"]["top"]["heat_flow"] == pytest.approx(-0.02, rel=2e-3)


def test_a_walls_power_is_spread_over_what_no_insulator_covers():
    flow = {"fluid": OIL, "units": UNITS, "size": [4, 4], "grid": 16, "depth": 10}
    flow["walls"] = {"top": {"T": 20}, "bottom": {"power": "5 mW"}}
    found = answer(flow | {"solids": {"step": block([0, 1], [0, 1])}})
    assert found["surfaces"]["top"]["heat_flow"] == pytest.approx(-5e-3, rel=1e-9)
    with pytest.raises(InvalidInputError, match=r"walls\.bottom\.power .* 50% of it enters"):
        answer(flow | {"solids": {"bump": circle(2, 0, 1)}})


def layers(**solids):
    """Under a film of oil, which a wall above holds at 20 °C."""
    walls = {"top": {"T": 20}, "bottom": {"heat_flux": "1 W/cm2"}}
    return {"fluid": OIL, "units": UNITS, "size": [2, 4], "grid": [4, 40], "walls": walls, "solids": solids}


def test_a_composite_wall_adds_its_resistances():
    lower = block([0, 2], [0, 2], material="stainless steel", contact_resistance="2 cm2 K/W")
    upper = block([0, 2], [2, 3.5], material={"conductivity": ["50 W/m/K", "4 W/(m K)"]})
    resistances = [2e-3 / 14.9, 2e-4, 1.5e-3 / 4, 0.5e-3 / 0.15]
    quantities = {"floor": "bottom.mean_T", "jump": "T(1, 1) - T(1, 3)"}
    found = answer(layers(lower=lower, upper=upper), quantities=quantities)["quantities"]
    assert found["floor"] - 20 == pytest.approx(1e4 * sum(resistances), rel=1e-6)
    assert found["jump"] == pytest.approx(1e4 * (1e-3 / 14.9 + 2e-4 + 1e-3 / 4), rel=1e-6)


def test_a_slab_whose_conductivity_follows_t_has_kirchhoffs_rise():
    """∫ k dT across it is the flux times its thickness."""
    slab = block([0, 2], [0, 3.5], material={"conductivity": "0.2 * (1 + 0.01 * T)"})
    surface = 20 + 1e4 * 0.5e-3 / 0.15
    floor = 100 * (math.sqrt((1 + 0.01 * surface) ** 2 + 2 * 0.01 * 1e4 * 3.5e-3 / 0.2) - 1)
    assert answer(layers(slab=slab))["surfaces"]["bottom"]["mean_T"] - surface == pytest.approx(floor - surface, 1e-3)


@pytest.mark.parametrize("length", ["m", "mm"])
def test_a_species_keeps_its_own_unit_and_its_rates_convert(length):
    """In plug flow, 1 / A rises by k for each second."""
    mm = Writer(length, "K")
    walls = {"left": {"u": "2 mm/s", "species": {"A": "feed"}}, "right": "outflow", "top": "slip", "bottom": "slip"}
    flow = {"fluid": OIL, "units": mm.units, "size": mm(10, 1), "depth": "1 mm", "grid": [200, 4], "walls": walls}
    flow["species"] = {"A": {"diffusivity": "1e-5 cm2/s"}, "B": {"diffusivity": 1e-9}}
    flow["reactions"] = {"main": {"equation": "A -> B", "rate": "2000 L/mol/s * A^2"}}
    quantities = {"left": "A(5 mm, 0.5 mm)", "fed": {"value": "left.flow_A", "unit": "nmol/s"}}
    found = answer(flow, quantities=quantities, parameters={"feed": 200}, units={"feed": "uM"})
    assert found["quantities"] == pytest.approx({"left": 100, "fed": 0.4}, rel=2e-3)
    assert found["units"]["outputs"]["A"] == "uM"


def test_water_that_boils_warns():
    flow = {"fluid": "water", "units": UNITS, "size": [1, 1], "grid": [4, 8]}
    for flux, count in ((4e4, 0), (8e4, 1)):
        found = answer(flow | {"walls": {"top": {"T": 20}, "bottom": {"heat_flux": flux}}})
        assert sum("known only from 0 to 100 degC" in each for each in found["warnings"]) == count


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fluid": "watter"}, "flow.fluid: 'watter' is not a known fluid; did you mean 'water'"),
        ({"fluid": "ethylene glycol 90%"}, "over 60%"),
        ({"fluid": {"name": "water", "density": 1}}, "name and density"),
        ({"fluid": {"density": 1, "viscosty": 1}}, "did you mean 'viscosity'"),
        ({"fluid": {"density": 1, "viscosity": 1}}, "no specific_heat"),
        ({"fluid": OIL | {"viscosity": "1 cSt"}}, r"m2/s\), but a dynamic viscosity"),
        ({"fluid": OIL | {"density": -1}}, "density: it must be positive"),
        ({"fluid": "water", "units": {}}, 'at 20 K; if that is in °C, write units = { T = "degC" }'),
        ({"units": {"length": "s"}}, "units.length: s is a time"),
        ({"viscosity": 1e-6}, "flow.viscosity is given beside flow.fluid"),
        ({"gravity": [0, -9.81]}, "no expansion"),
        ({"solids": {"a": circle(1, 1, 0.5, material="coper")}}, "did you mean 'copper'"),
        ({"solids": {"a": circle(1, 1, 0.5, conductivity=279)}}, "solids.a.conductivity is a ratio"),
        ({"solids": {"a": circle(1, 1, 0.5, material="copper", T=1)}}, "both a material and a T"),
        ({"solids": {"a": {"shape": "circle", "power": 1}}}, "the circle needs 'center'"),
    ],
)
def test_a_fluid_or_a_solid_that_is_unsound_is_refused(change, message):
    with pytest.raises(InvalidInputError, match=message):
        answer({"fluid": OIL, "units": UNITS, "size": [2, 2], "walls": {"top": {"T": 20}}} | change)
