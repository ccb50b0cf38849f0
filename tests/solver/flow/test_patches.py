"""What the spec alone says of its patches."""

import pytest

from rocflow.app.validation import validate
from rocflow.solver.check import check_spec
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.spec import Spec
from rocflow.solver.shapes.footprints import footprints_at

PAD = {"wall": "top", "x": [0.2, 0.5], "u": 1}
IN_SPACE = {"size": [1, 1, 1], "grid": 12}


def spec(patches, more=None, **tables):
    flow = {"grid": 16, "viscosity": 1, "patches": patches} | (more or {})
    return validate(Spec, {"name": "patched", "flow": flow} | tables)


def disc(*center, radius=0.2):
    return {"wall": "top", "center": center, "radius": radius}


@pytest.mark.parametrize(
    ("patches", "more", "message"),
    [
        ({"a": PAD, "b": PAD | {"x": [0.4, 0.9]}}, {}, r"patches\.a and b overlap"),
        ({"a": PAD, "b": PAD | {"x": [0.3, 0.4]}}, {}, r"patches\.a and b overlap"),
        ({"a": disc(0.3, 0.3), "b": disc(0.58, 0.58)}, IN_SPACE, r"patches\.a and b overlap"),
        ({"a": PAD | {"x": [0.5, 1.2]}}, {}, r"a runs off its wall, from x = 0\.5 to 1\.2; keep it within 0 to 1"),
        ({"a": disc(0.1, 0.5)}, IN_SPACE, r"runs off its wall, from x = -0\.1"),
        ({"a": disc(0)}, {"walls": {"left": "periodic"}}, "runs off its wall"),
        ({"a": disc(0.5, 0.5)}, {}, r"a\.center lies off the top wall, which is at y = 1"),
        ({"a": disc(0.5)}, IN_SPACE, r"a\.center.*wrong number of entries"),
        ({"a": disc(0.5, radius=-1)}, {}, "has no area; give it a positive radius"),
        ({"a": PAD | {"x": [0.5, 0.2]}}, {}, "has no area"),
        ({"a": PAD | {"y": [0, 1]}}, {}, "the top wall lies at one y"),
        ({"a": PAD | {"radius": 1}}, {}, "either ranges"),
        ({"a": {"wall": "top"}}, {}, "either ranges"),
        ({"a": PAD | {"wall": "front"}}, {}, "this wall needs a 3-D flow"),
        ({"a": PAD | {"z": [0, 1]}}, {}, "this key needs a 3-D flow"),
        ({"a": PAD | {"periodic": True}}, {}, "only a whole wall can be periodic"),
        ({"a": PAD}, {"walls": {"bottom": "periodic"}}, "top wall, which is periodic"),
        ({"a": PAD | {"wall": "bottom"}}, {"coordinates": "axisymmetric"}, "which is the axis"),
        ({"a": PAD | {"pressure": 0}}, {}, "give only one of them"),
        ({"a": disc(0.5, 0.5) | {"pressure": 0, "w": 1}}, IN_SPACE, "give only one of them"),
        ({"a": PAD | {"T": 1}}, {}, "there is no heat"),
        ({"a": PAD | {"power": 1}}, {}, "needs a real fluid"),
        ({"a": PAD | {"species": {"B": 1}}}, {}, "unknown species 'B'"),
        ({"a": PAD | {"x": [0, "y"]}}, {}, "cannot depend on y"),
        ({"left": PAD}, {}, "'left' is the name of a wall"),
        ({"a": PAD}, {"sections": {"a": {"from": [0, 0], "to": [1, 1]}}}, "'a' is the name of a section"),
        ({"a": PAD | {"x": [0, "2 s"]}}, {"fluid": "water", "viscosity": None}, r"patches\.a\.x.*length"),
        (
            {"a": {"wall": "top", "power": 1, "x": 3}},
            {"fluid": "water", "viscosity": None, "walls": {"left": {"T": 300}}},
            r"a\.x",
        ),
    ],
)
def test_a_patch_that_cannot_be_is_refused(patches, more, message):
    with pytest.raises(InvalidInputError, match=message):
        check_spec(spec(patches, more))


def test_patches_may_meet_and_a_disc_may_pass_a_corner():
    patches = {"a": PAD | {"z": [0, 0.5]}, "b": PAD | {"x": [0.5, 0.6], "z": [0, 0.5]}, "c": disc(0.75, 0.65)}
    assert len(footprints_at(spec(patches, IN_SPACE).flow, {})) == 3


def test_a_spec_with_patches_is_read_back_from_its_dump_and_one_without_has_no_such_key():
    patches = {"a": {"wall": "Top", "center": "c", "radius": "2 * r", "u": 1}}
    first = spec(patches, constants={"c": 0.5}, parameters={"r": [0.05, 0.1]})
    again = Spec.model_validate(first.model_dump(mode="json"))
    assert again.flow == first.flow
    assert footprints_at(again.flow, {"r": 0.1})[0].bounds.tolist() == [[0.3, 1], [0.7, 1]]
    assert "patches" not in spec({}).model_dump()["flow"]
