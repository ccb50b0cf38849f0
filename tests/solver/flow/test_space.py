"""The spec of a flow in three dimensions."""

import math
from typing import Any

import numpy as np
import pytest

from rocflow.solver.core.fields import groups_of, probed
from rocflow.solver.core.points import require_inside
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.quantities import surface_keys
from rocflow.solver.flow.scalars import scalars_of
from rocflow.solver.flow.seams import rated_sides
from rocflow.solver.flow.sections import Section
from rocflow.solver.flow.shapes import Shaped
from rocflow.solver.flow.spec import Spec

BALL = {"shape": "sphere", "center": [1, 0.5, 0.5], "radius": 0.2}
DISC = {"shape": "circle", "center": [1, 0.5], "radius": 0.2}


def _spec(flow: dict[str, Any], **more: Any) -> Spec:
    return Spec.model_validate({"name": "a", "flow": {"size": [4, 1, 2], "viscosity": 1} | flow, **more})


def test_a_third_size_gives_z_its_walls_and_its_velocity() -> None:
    spec = _spec(
        {
            "grid": 8,
            "viscosity": "1 + z",
            "walls": {"back": {"w": "k * x", "T": "y", "species": {"A": 2}}, "front": "outflow", "top": {"T": "z"}},
            "heat": {"diffusivity": 1, "source": "w * z", "buoyancy": {"z": 1}},
            "species": {"A": {"diffusivity": 1}},
            "solids": {
                "ball": BALL | {"conduction": [1, 2, "3 + z"]},
                "cone": {"shape": "cylinder", "from": [2, 0, "h"], "to": [3, 1, 1], "radius": [0.1, "r"]},
                "slab": {"shape": "box", "z": [0, "h"]},
            },
            "sections": {"cut": {"z": "h"}},
        },
        parameters={"k": 1, "r": 0.2},
        constants={"h": 0.25},
        quantities={"a": "w(1, 0, 1) + A(1, 0, 1) + cut.mean(z * w) + ball.torque_y + front.force_z"},
    )
    flow = spec.flow
    assert flow.cells == (8, 8, 8)
    assert flow.surface_names[4:7] == ["back", "front", "ball"]
    assert probed(flow) == ["u", "v", "w", "p", "T", "A"]
    assert groups_of(flow) == ("velocity", "pressure", "temperature", "A")
    assert surface_keys(flow)[2:7] == ("force_z", "torque_x", "torque_y", "torque_z", "flow_rate")
    assert (flow.bounded, flow.buoyant, flow.placement.inflows) == (["T", "A"], ["T"], ("walls.back",))
    assert dict(flow.placement.typical)["z"] == 1
    assert flow.solids["cone"].ends == ((2, 0, 0.25), (3, 1, 1))
    assert flow.shape_names() == {"r"}
    holds = {each.place: each.holds_on_solids for each in scalars_of(flow)["T"].conditions}
    assert (holds["walls.back"], holds["walls.top"]) == (False, True)
    assert Spec.model_validate(spec.model_dump(mode="json")) == spec


def test_a_seam_that_nothing_resists_has_its_rate_fixed() -> None:
    walls = {"back": "periodic", "left": "periodic", "top": "slip", "bottom": "slip"}
    flow = _spec({"walls": walls}).flow
    assert flow.periodic == (True, False, True)
    assert [side.name for side in rated_sides(flow)] == ["left", "back"]
    assert not rated_sides(_spec({"walls": walls | {"back": "no-slip"}}).flow)


def test_a_planar_spec_keeps_the_new_names_and_dumps_no_new_key() -> None:
    flow = {"size": [4, 1], "solids": {"front": DISC}, "sections": {"back": {"from": [0, 0], "to": ["z", 1]}}}
    dumped = _spec(flow, parameters={"z": 1}).model_dump(mode="json")["flow"]
    assert [*dumped["walls"]] == ["top", "bottom", "left", "right"]
    assert ([*dumped["force"]], [*dumped["sections"]["back"]]) == (["x", "y"], ["from", "to"])
    assert not dumped["solids"]["front"].keys() & {"z", "along", "span", "from", "to"}


@pytest.mark.parametrize(
    ("written", "planar"),
    [
        ({"shape": "rectangle", "along": "x", "y": [0, 1], "z": [2, 3]}, {"x": [0, 1], "y": [2, 3]}),
        ({"shape": "rectangle", "along": "y", "x": [0, 1], "z": [2, 3]}, {"x": [0, 1], "y": [2, 3]}),
        ({"shape": "rectangle", "along": "x", "x": [0, 1], "y": [2, 3]}, {"x": [0, 1], "y": [2, 3]}),
        ({"shape": "graph", "along": "x", "y": [0, 1], "upper": "y/2", "span": [0, 1]}, {"x": [0, 1], "upper": "x/2"}),
    ],
)
def test_a_drawn_out_shape_is_an_ordinary_one_in_its_plane(written: dict[str, Any], planar: dict[str, Any]) -> None:
    found = _spec({"solids": {"a": written}}).flow.solids["a"].in_plane()
    assert found.model_dump() == Shaped.model_validate({"shape": written["shape"]} | planar).model_dump()


def test_a_section_is_a_plane() -> None:
    center, normal, radius = Section.model_validate({"y": "2 * a"}).plane({"a": 3})
    assert ([*center], [*normal], radius) == ([0, 6, 0], [0, 1, 0], math.inf)
    disc = Section.model_validate({"center": [1, 2, 3], "normal": [3, 0, -4], "radius": 2}).plane({})
    assert ([*disc.center], [*disc.normal], disc.radius) == ([1, 2, 3], [0.6, 0, -0.8], 2)


def test_a_point_lies_in_the_box() -> None:
    require_inside((4, 1, 2), np.array([[4.0, 1, 2]]))
    with pytest.raises(InvalidInputError, match=r"points\[1\].*y within 0 to 1 and z within 0 to 2"):
        require_inside((4, 1, 2), np.array([[4.0, 1, 2], [1, 1, 3]]))


@pytest.mark.parametrize(
    ("flow", "more", "message"),
    [
        ({"time": {"step": 1, "end": 1}}, {}, "only be steady"),
        ({"coordinates": "axisymmetric"}, {}, "size has three"),
        ({"grid": [8, 8]}, {}, "has 2 entries"),
        ({"solids": {"a": DISC | {"spin": 1}}}, {}, "remove spin"),
        ({"solids": {"a": BALL | {"w": 1}}}, {}, "remove w"),
        ({"solids": {"a": {"shape": "plate", "points": [[0, 0], [1, 1]]}}}, {}, "thin box"),
        ({"solids": {"a": BALL | {"shape": "circle"}}}, {}, "2 coordinates"),
        ({"solids": {"a": BALL | {"radius": [1, 2]}}}, {}, "one radius"),
        ({"solids": {"a": BALL | {"along": "x"}}}, {}, "no 'along'"),
        ({"solids": {"a": BALL | {"conduction": [1, 2]}}}, {}, "each of the 3 axes"),
        ({"solids": {"front": BALL}}, {}, "name of a wall"),
        ({"sections": {"a": {"from": [0, 0], "to": [0, 1]}}}, {}, "is a plane"),
        ({"sections": {"a": {"x": 1, "y": 1}}}, {}, "one of x, y and z"),
        ({"walls": {"top": {"w": 1, "slip": True}}}, {}, "only one of them"),
        ({}, {"parameters": {"z": 1}}, "parameters.z has the name"),
        ({}, {"constants": {"z": 1}}, "constants.z has the name"),
        ({}, {"quantities": {"a": "p(1, 1)"}}, r"p\(x, y, z\)"),
        ({}, {"quantities": {"a": "top.max(wall_shear)"}}, "use shear_stress"),
        ({"size": [4, 1]}, {"quantities": {"a": "p(1, 1, 1)"}}, r"p\(x, y\) with two"),
        ({"size": [4, 1], "solids": {"a": BALL}}, {}, "sphere needs a 3-D"),
        ({"size": [4, 1], "solids": {"a": DISC | {"span": [0, 1]}}}, {}, "needs a 3-D"),
        ({"size": [4, 1], "walls": {"front": "slip"}}, {}, "needs a 3-D"),
        ({"size": [4, 1], "force": {"z": 1}}, {}, "needs a 3-D"),
        ({"size": [4, 1], "sections": {"a": {"x": 1}}}, {}, "needs a 3-D"),
    ],
)
def test_what_does_not_fit_the_dimension_is_refused(flow: dict[str, Any], more: dict[str, Any], message: str) -> None:
    with pytest.raises(ValueError, match=message):
        _spec(flow, **more)
