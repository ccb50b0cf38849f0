import pytest

from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.surfaces import Wall
from rocflow.solver.mac2d.layout import plain
from rocflow.solver.mac2d.layouts import layout_of, terms_in
from tests.solver.solving import circle

LID = {"grid": 8, "viscosity": 1, "walls": {"top": {"u": 1}}}
HEAT = {"heat": {"diffusivity": 1}, "time": {"step": 1, "end": 1}}
SPECIES = {"species": {name: {"diffusivity": 1} for name in "AB"}, "time": HEAT["time"]}
# A use of each key that the fast paths do not know.
FLOW_USES = {
    "solids": {"solids": {"rod": circle(0.5, 0.5, 0.2)}},
    "patches": {"patches": {"pad": {"wall": "top", "x": [0.25, 0.5]}}},
    "channels": {"channels": {"pot": circle(0.5, 0.7, 0.4)}},
    "casing": {"channels": {"pot": circle(0.5, 0.7, 0.4)}, "casing": {"T": 1}} | HEAT,
    "heat": HEAT,
    "coordinates": {"coordinates": "axisymmetric"},
    "zones": {"zones": {"filter": circle(0.5, 0.5, 0.2)}},
    "resistance": {"resistance": 1},
    "inertial_resistance": {"inertial_resistance": 1},
    "species": SPECIES,
    "reactions": SPECIES | {"reactions": {"main": {"equation": "A -> B", "rate": "A"}}},
}
PHYSICAL_KEYS = {"fluid", "depth", "gravity", "permeability", "resolved"}  # these become others when a spec is read
WALL_USES = {"pressure": 0, "slip": True, "T": 1, "heat_flux": 1, "transfer": 1, "ambient": 1}
WALL_USES |= {"periodic": True, "flow_rate": 1, "w": 1, "covered": "insulated"}
WALL_USES |= {"species": {"A": 1}, "species_flux": {"A": 1}, "power": 1}


def layout(flow):
    return layout_of(Flow.model_validate(LID | flow).laid_out_for({}))


def test_every_key_of_the_spec_is_known_to_the_fast_paths_or_has_a_use_here():
    assert set(Flow.model_fields) == plain.FLOW_KEYS | set(FLOW_USES) | PHYSICAL_KEYS
    assert set(Wall.model_fields) == plain.WALL_KEYS | set(WALL_USES)


def test_a_plain_flow_has_only_the_terms_that_the_compiled_steps_have():
    found = layout({"force": {"x": "y"}, "time": {"step": 1, "end": 1}, "initial": {"u": "y"}, "size": [2, 1]})
    assert found.plain
    names = {type(term).__name__ for term in terms_in(found)}
    assert names == {"Advection", "ViscousStress", "PressureGradient", "WallFlux", "Force"}


@pytest.mark.parametrize("key", FLOW_USES)
def test_any_other_key_of_the_flow_takes_the_general_path(key):
    assert not layout(FLOW_USES[key]).plain


@pytest.mark.parametrize("key", ["pressure", "slip", "periodic"])
def test_so_does_any_other_kind_of_wall(key):
    assert not layout({"walls": {"left": {key: WALL_USES[key]}}}).plain
