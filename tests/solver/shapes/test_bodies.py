"""Arrays, channels, tubes, expressions and meshes in three dimensions: their distances, and their volumes on a grid."""

import math
import re

import numpy as np
import pytest
import trimesh

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.schema import validated
from rocflow.solver.mac3d.cells.domain import Domain
from rocflow.solver.mac3d.cells.lattice import Lattice
from rocflow.solver.shapes.building import bodies_at
from tests.solver.shapes.parts import ball, brick, mesh, untidy

SIZE = [3, 2, 1]
POINTS = np.random.default_rng(0).random((2000, 3)) * SIZE


def flow_of(**keys):
    return validated(Flow, {"size": SIZE, "viscosity": 1} | keys, "flow")


def body_of(shape):
    return bodies_at(flow_of(solids={"part": shape}), {})[0]


def fluid_volume(**keys):
    flow = flow_of(**keys)
    lines = tuple(np.linspace(0, side, 11 * side + 1) for side in SIZE)
    return Domain(flow, bodies_at(flow, {}), Lattice(lines, flow.periodic)).fluid.volumes.sum()


def volume_of(shape, **keys):
    return math.prod(SIZE) - fluid_volume(solids={"part": shape}, **keys)


def test_an_array_is_as_far_as_its_nearest_copy():
    rows = [{"count": 7, "step": [0.4, 0.03, 0]}, {"count": 5, "step": [0.05, 0.35, 0.1]}]
    body = body_of({"shape": "sphere", "center": [0.2, 0.2, 0.2], "radius": 0.1, "repeat": rows})
    centres = np.array(
        [0.2 + i * np.array(rows[0]["step"]) + j * np.array(rows[1]["step"]) for i, j in np.ndindex(7, 5)]
    )
    assert body.distance(POINTS) == pytest.approx(np.linalg.norm(POINTS[:, None] - centres, axis=2).min(axis=1) - 0.1)
    assert body.centre == pytest.approx(centres.mean(axis=0))


@pytest.mark.parametrize(
    "first",
    [
        {"shape": "box", "x": [0, 0.4], "y": [0, 0.5]},
        {"shape": "polygon", "points": [[0, 0], [0.4, 0], [0.4, 0.5], [0, 0.5]]},
        mesh(brick(high=(0.4, 0.5, 1))),
    ],
)
def test_copies_have_the_faces_that_the_first_has_on_a_wall(first):
    rows = [{"count": 4, "step": [1.3, 0, 0]}, {"count": 2, "step": [0, 0.9, 0]}]  # the last column is beyond the box
    assert volume_of(first | {"repeat": rows}) == pytest.approx(6 * 0.2, rel=0.01)
    points = np.array([[0.01, 0.01, 0.5], [1.25, 1.15, 0.01], [1.5, 0.95, 0.99]])
    assert body_of(first | {"repeat": rows}).distance(points) == pytest.approx([-0.39, 0.05, -0.05])


def test_channels_that_meet_face_to_face_have_no_wall_between_them():
    channels = {
        "a": {"shape": "box", "x": [0, 1.5], "y": [0.5, 1.5]},
        "b": {"shape": "box", "x": [1.5, 3], "y": [0.5, 1.5]},
    }
    flow = flow_of(channels=channels)
    points = np.array([[1.5, 1, 0.5], [1.49, 0.8, 0.5], [1.5, 0.4, 0.5], [1.5, 0.5, 0.5]])
    assert bodies_at(flow, {})[0].distance(points) == pytest.approx([0.5, 0.3, -0.1, 0])
    assert flow.surface_names[-1] == "casing" and fluid_volume(channels=channels) == pytest.approx(3)


@pytest.mark.parametrize("bend", [0.3, 0.5])
def test_a_tube_has_the_volume_that_pappus_gives(bend):
    tube = {"shape": "tube", "points": [[0.5, 0.5, 0.5], [2, 0.5, 0.5], [2, 1, 0.5]], "radius": 0.3, "bend": bend}
    length = 2 - bend * (2 - math.pi / 2)
    assert volume_of(tube) == pytest.approx(math.pi * 0.09 * length, rel=0.01)


@pytest.mark.parametrize(
    "ends",
    [
        {"shape": "tube", "points": [[0, 0.5, 0.5], [3, 1.5, 0.5]]},
        {"shape": "cylinder", "from": [0, 0.5, 0.5], "to": [3, 1.5, 0.5]},
    ],
)
def test_a_channel_that_ends_on_a_wall_at_a_slant_opens_there(ends):
    channels = {"pipe": ends | {"radius": 0.3}}
    assert fluid_volume(channels=channels) == pytest.approx(math.pi * 0.09 * math.sqrt(10), rel=3e-3)
    rim = np.array([[0, 0.22, 0.5], [0, 0.78, 0.5]])
    assert (bodies_at(flow_of(channels=channels), {})[0].distance(rim) > 0.03).all()


def test_a_path_is_drawn_out_along_any_axis():
    path = {"shape": "path", "along": "y", "span": [0.5, 1.5], "points": [[0, 0.3], [2, 0.3], [2, 1]], "width": 0.3}
    assert fluid_volume(channels={"a": path | {"bend": 0.3}}) == pytest.approx(0.3 * (2.1 + 0.15 * math.pi), rel=0.01)


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_an_expression_is_a_distance_near_its_surface_whatever_its_scale(factor):
    body = body_of({"shape": "implicit", "inside": f"{factor} * ((x - 1)^2 + (y - 1)^2 + (z - 0.5)^2 - 0.16)"})
    exact = np.linalg.norm(POINTS - [1, 1, 0.5], axis=1) - 0.4
    near = np.abs(exact) < 0.02
    assert body.distance(POINTS[near]) == pytest.approx(exact[near], rel=0.03)
    assert body.bounds == pytest.approx(np.array([[0.6, 0.6, 0.1], [1.4, 1.4, 0.9]]), abs=3e-3)


def test_a_gyroid_fills_half_a_periodic_box():
    inside = "sin(2*pi*x) * cos(2*pi*y) + sin(2*pi*y) * cos(2*pi*z) + sin(2*pi*z) * cos(2*pi*x)"
    walls = dict.fromkeys(("left", "bottom", "back"), "periodic")
    assert volume_of({"shape": "implicit", "inside": inside}, walls=walls) == pytest.approx(3, rel=2e-3)


def test_a_repeated_expression_is_its_part_within_the_box():
    half = {
        "shape": "implicit",
        "inside": "x^2 + (y - 1)^2 + (z - 0.5)^2 - 0.16",
        "repeat": {"count": 3, "step": [1, 0, 0]},
    }
    assert volume_of(half) == pytest.approx(3 * 2 / 3 * math.pi * 0.4**3, rel=0.015)


def test_a_mesh_is_scaled_and_then_turned_about_x_y_and_z_and_then_shifted():
    body = body_of(mesh(brick(), scale=[0.1, 0.2, 0.4], rotate=[90, 0, 90], shift=[1, 1, 0.5]))
    assert body.bounds == pytest.approx(np.array([[1, 1, 0.5], [1.4, 1.1, 0.7]]))
    same = body_of({"shape": "box", "x": [1, 1.4], "y": [1, 1.1], "z": [0.5, 0.7]})
    assert body.distance(POINTS) == pytest.approx(same.distance(POINTS))


@pytest.mark.parametrize("scale", [0.4, -0.4])
def test_an_untidy_surface_has_its_volume(scale):
    part = ball(2)
    assert volume_of(mesh(untidy(part), scale=scale, shift=[1, 1, 0.5])) == pytest.approx(
        part.volume * 0.4**3, rel=0.01
    )


def test_bodies_of_one_mesh_may_overlap_touch_or_be_inside_out():
    apart = brick((2.2, 0.2, 0.2), (2.7, 0.7, 0.7))
    apart.invert()
    spans = [(0.2, 0.7), (0.7, 1.2), (1.0, 1.8)]
    part = trimesh.util.concatenate([*(brick((low, 0.2, 0.2), (high, 0.7, 0.7)) for low, high in spans), apart])
    assert volume_of(mesh(part)) == pytest.approx(2.1 * 0.25, rel=0.015)


def test_a_shell_that_faces_inward_within_another_is_a_cavity():
    cavity = ball(2, 0.5)
    cavity.invert()
    body = body_of(mesh(trimesh.util.concatenate([ball(2), cavity]), scale=0.4, shift=[1, 1, 0.5]))
    assert np.sign(body.distance(np.array([[1, 1, 0.5], [1.3, 1, 0.5], [1.5, 1, 0.5]]))).tolist() == [1, -1, 1]


def test_a_crack_without_area_is_no_hole():
    part = brick()
    a, b, c = part.faces[0]
    vertices = np.vstack([part.vertices, part.vertices[[a, b]].mean(axis=0)])
    split = trimesh.Trimesh(vertices, [[a, 8, c], [8, b, c], *part.faces[1:]], process=False)
    assert volume_of(mesh(split, scale=0.5, shift=[1, 1, 0.25])) == pytest.approx(0.125, rel=0.015)


def test_a_hole_is_refused_with_its_place():
    part = ball()
    with pytest.raises(InvalidInputError, match=r"flow.solids.part has a hole about") as refusal:
        body_of(mesh(part) | {"faces": part.faces[1:].tolist()})
    place = re.search(r"at \((.*?)\)", str(refusal.value))[1].split(",")
    assert np.array(place, dtype=float) == pytest.approx(part.triangles_center[0], abs=0.01)


@pytest.mark.parametrize("low", [100, -100])
def test_a_part_that_misses_the_box_is_told_a_scale_and_a_shift_that_fit(low):
    part = mesh(brick((low,) * 3, (140, 120, 130)), rotate=[0, 0, 90])
    with pytest.raises(InvalidInputError, match=rf"reaches from \(-120, {low}, {low}\) to") as refusal:
        body_of(part)
    scale, *shift = map(float, re.findall(r"-?\d[\d.]*", str(refusal.value).partition("; ")[2]))
    extent = body_of(part | {"scale": scale, "shift": shift}).figures[0].extent
    assert extent.mean(axis=0) == pytest.approx(np.divide(SIZE, 2), abs=1e-3) and extent.min() > 0


SPHERE = {"shape": "sphere", "center": [1, 1, 0.5], "radius": 0.1}
TUBE = {"shape": "tube", "points": [[0, 1, 0.5], [1, 1, 0.5], [1, 1.5, 0.5]], "radius": 0.1}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"solids": {"a": SPHERE | {"repeat": [{"count": 50, "step": [1, 0, 0]}] * 2}}}, "2,500 copies.*2,000"),
        ({"solids": {"a": SPHERE | {"repeat": [{"count": 2, "step": [1, 0]}]}}}, "a.repeat.*3 axes"),
        ({"solids": {"a": SPHERE | {"repeat": [{"count": 2, "step": [0, 0, 0]}]}}}, "a.repeat has a step of no length"),
        ({"channels": {"a": TUBE | {"bend": 0.6}}}, r"channels.a.bend is too wide .*\(1, 1, 0.5\); make it 0.5 or"),
        ({"channels": {"a": TUBE | {"points": [[0, 1], [1, 1]]}}}, "takes 3 coordinates"),
        ({"channels": {"a": TUBE | {"points": [[0, 1, 1], [1, 1, 1], [0.5, 1, 1]]}}}, "turns back on itself"),
        ({"channels": {"a": TUBE, "b": SPHERE | {"center": [9, 1, 1]}}}, "channels.b lies outside the box"),
        ({"channels": {"a": TUBE}, "solids": {"casing": SPHERE}}, "give it another"),
        ({"channels": {"a": TUBE}, "casing": {"radius": 1}}, "casing takes no 'radius'"),
        ({"casing": {}}, "casing is given without channels"),
        ({"solids": {"a": {"shape": "implicit", "inside": "1 + x"}}}, "a.inside is negative nowhere"),
        ({"solids": {"a": {"shape": "implicit", "inside": "sqrt(x - 1) - 1"}}}, "a.inside is not finite at"),
        ({"solids": {"a": {"shape": "implicit", "inside": "where(x < 1.01, -1, 1)"}}}, r"a.inside jumps at \(1.01,"),
        ({"solids": {"a": mesh(brick()) | {"faces": [[0, 1, 8]] * 4}}}, "vertex 8, but there are 8"),
        ({"solids": {"a": mesh(brick()) | {"faces": [[0, 1, 2]] * 1_000_001}}}, "limit is 1,000,000"),
        ({"solids": {"a": mesh(brick()) | {"vertices": [[0, 1, "x"]] * 8}}}, "each of three numbers"),
        ({"solids": {"a": mesh(brick(), rotate=30)}}, "three angles"),
        ({"solids": {"a": {"shape": "mesh", "file": "/part.stl"}}}, "never opens a 'file'; give its vertices"),
    ],
)
def test_refusals_name_the_cause(keys, words):
    with pytest.raises(InvalidInputError, match=words):
        bodies_at(flow_of(**keys), {})
