"""Ordinary set-ups that mean something else than their author may think: each has a key, and a warning."""

import pytest

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.spec import Spec
from rocflow.solver.training import open_model, train
from tests.solver.solving import answer, block

RHO_C, DEPTH = 4.18e6, 0.02
PLATE_NUMBERS = {"peak": "base.inside.max(T)", "watts": f"{RHO_C * DEPTH} * left.flow_rate * (right.mean_T - 20)"}


def cold_plate(start=0, grid=(96, 24), **inlet):
    """30 W into 2 mm of aluminium, under 1 mm of water."""
    walls = {
        "left": {"flow_rate": 5e-5, "T": 20, **inlet},
        "right": "outflow",
        "bottom": {"heat_flux": f"30 / (0.01 * {DEPTH}) / {RHO_C} * (0.005 < x < 0.015)"},
    }
    solids = {"base": block([start, 0.024], [0, 0.002], conductivity=279)}
    solids |= {"gasket": block([0, start], [0, 0.002])} if start else {}
    fluid = {"viscosity": 1e-6, "heat": {"diffusivity": 1.43e-7}}
    return {"size": [0.024, 0.003], "grid": grid, "walls": walls, "solids": solids, **fluid}


def chimney(ambient, **heat):
    """Air between two plates that are 20 K warmer."""
    plate, inlet = {"T": ambient + 20}, {"pressure": 0, "T": ambient}
    return {
        "size": [0.01, 0.1],
        "grid": [12, 40],
        "viscosity": 1.562e-5,
        "heat": {"diffusivity": 2.2e-5, "buoyancy": {"y": 9.81 / 300}, **heat},
        "walls": {"left": plate, "right": plate, "bottom": inlet, "top": "outflow"},
    }


def test_an_inlet_that_drains_a_conductor_warns_and_keeps_its_numbers():
    unsaid, held = (answer(cold_plate(**key), quantities=PLATE_NUMBERS) for key in ({}, {"covered": "held"}))
    assert unsaid["quantities"] == held["quantities"] == pytest.approx({"peak": 41.8, "watts": 15.8}, rel=0.02)
    [warning] = unsaid["warnings"]
    assert "takes 47% of the heat" in warning and 'covered = "insulated"' in warning
    assert held["warnings"] == []


def test_an_insulated_cover_leaves_all_the_heat_to_the_water_as_a_thin_gasket_does():
    insulated, with_gasket = (
        answer(flow, quantities=PLATE_NUMBERS, uncertainty=True)
        for flow in (cold_plate(covered="Insulated"), cold_plate(1e-4))
    )
    assert insulated["quantities"]["watts"] == pytest.approx(30, rel=5e-3)  # the water conducts a little upstream
    bars = sum(each["uncertainty"]["quantities"]["peak"] for each in (insulated, with_gasket))
    assert abs(insulated["quantities"]["peak"] - with_gasket["quantities"]["peak"]) < bars < 3
    assert "covered" not in " ".join(insulated["warnings"] + with_gasket["warnings"])


def test_a_model_warns_of_a_drained_conductor():
    trained = train(Spec.model_validate({"name": "plate", "flow": cold_plate(grid=(32, 12))}))
    assert 'covered = "insulated"' in " ".join(trained.summary.all_warnings())


def test_an_insulated_cover_fixes_no_level_of_t():
    flow = cold_plate(covered="insulated")
    flow["solids"]["liner"] = block([0, 0.024], [0.002, 0.0024])
    with pytest.raises(InvalidInputError, match="Nothing fixes the level of T"):
        answer(flow)


@pytest.mark.parametrize("ambient", [25, 298.15])
def test_a_chimney_draws_the_same_at_any_ambient_t_with_a_reference(ambient):
    found, at_zero = answer(chimney(ambient, reference=ambient)), answer(chimney(0))
    for wall, key in (("bottom", "flow_rate"), ("left", "heat_flow"), ("left", "mean_pressure")):
        assert found["surfaces"][wall][key] == pytest.approx(at_zero["surfaces"][wall][key], rel=1e-7)
    assert found["warnings"] == at_zero["warnings"] == []


@pytest.mark.parametrize(
    ("flow", "warns"),
    [
        (chimney(25), True),
        (chimney(25, reference=0), False),
        (chimney(25) | {"force": {"y": -25 * 9.81 / 300}}, False),
        (chimney(25) | {"walls": {"left": {"T": 45}, "right": {"T": 25}}}, False),
    ],
    ids=["unsaid", "meant", "cancelled by a force", "closed"],
)
def test_buoyancy_about_zero_in_warmer_surroundings_warns(flow, warns):
    assert ("flow.heat.reference" in " ".join(answer(flow)["warnings"])) == warns


def test_a_reference_beside_a_start_from_zero_warns():
    flow = chimney(25, reference=25) | {"time": {"step": 0.01, "end": 0.02}}
    assert "flow.initial.T" in " ".join(answer(flow)["warnings"])
    assert answer(flow | {"initial": {"T": 25}})["warnings"] == []


def test_a_model_over_the_reference_follows_the_full_solver():
    flow = chimney(25, reference="T0") | {"grid": [6, 12]}
    trained = train(Spec.model_validate({"name": "chimney", "flow": flow, "parameters": {"T0": [20, 28]}}))
    solution = open_model(trained.spec, trained.arrays).solve({"T0": 23.0})
    drawn = abs(solution.states()[0, flow["grid"][0]] - solution.states()[0, 0])  # the rise of ψ along the bottom
    assert drawn == pytest.approx(answer(flow, parameters={"T0": 23})["surfaces"]["bottom"]["flow_rate"], rel=1e-4)


def test_the_new_keys_are_dumped_only_where_they_are_given():
    assert "covered" not in Flow.model_validate(cold_plate()).model_dump_json()
    assert "reference" not in Flow.model_validate(chimney(0)).model_dump_json()
    assert Flow.model_validate(chimney(0, reference=5)).model_dump()["heat"]["reference"] == "5"
