import numpy as np
import pytest

from rocflow.solver.mac3d.drawing.meshes import mesh_of
from tests.solver.mac3d.drawing.exact import LINES, block, body, pipe, sphere


def area_and_volume(mesh):
    first, second, third = mesh["vertices"][mesh["faces"].T]
    normals = np.cross(second - first, third - first) / 2
    return np.linalg.norm(normals, axis=1).sum(), np.sum(normals * first) / 3


def test_a_sphere_is_closed_and_faces_the_fluid():
    mesh = mesh_of(sphere([1, 0.5, 0.45], 0.2), LINES)
    assert area_and_volume(mesh) == pytest.approx((4 * np.pi * 0.2**2, 4 / 3 * np.pi * 0.2**3), rel=5e-3)
    sides = np.stack([mesh["faces"], np.roll(mesh["faces"], -1, axis=1)], axis=-1).reshape(-1, 2)
    assert {*map(tuple, sides)} == {*map(tuple, sides[:, ::-1])}


@pytest.mark.parametrize("low", [(0.63, 0.21, 0.33), (1, 0.25, 0.25)], ids=["between lines", "on lines"])
def test_a_block_keeps_its_edges_and_corners(low):
    mesh = mesh_of(block(low, np.add(low, (0.4, 0.5, 0.25))), LINES)
    assert area_and_volume(mesh) == pytest.approx((0.85, 0.05), rel=1e-4)
    assert np.linalg.norm(mesh["vertices"] - low, axis=1).min() < 1e-4


def test_a_surface_ends_at_the_walls():
    mesh = mesh_of(pipe(0.4), LINES)
    assert area_and_volume(mesh)[0] == pytest.approx(2 * np.pi * 0.4 * 2, rel=2e-3)
    assert [mesh["vertices"][:, 0].min(), mesh["vertices"][:, 0].max()] == [0, 2]
    assert area_and_volume(mesh_of(block((0, 0, 0), (2, 0.25, 1)), LINES))[0] == pytest.approx(2, rel=1e-4)


def test_a_solid_with_no_surface_in_the_box_has_no_triangles():
    mesh = mesh_of(body(lambda points: np.ones(len(points))), LINES)
    assert mesh["vertices"].shape == mesh["faces"].shape == (0, 3)
