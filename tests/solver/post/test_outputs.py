import numpy as np
import pytest

from rocflow.solver.flow.description import Flow
from rocflow.solver.full import solve_full
from rocflow.solver.mac2d.outputs.fields.whole import Fields
from rocflow.solver.mac2d.outputs.probes.points import probe
from rocflow.solver.post.numbers import Wanted, frames
from tests.support import AT, spec

EVERYTHING = ("u", "v", "p", "psi", "vorticity", "summary", "streamlines", "vortices")


@pytest.fixture(scope="module")
def shear():
    """u = 2y + 1, v = 3x, p = 5x: an exact Stokes solution that the scheme and bilinear interpolation reproduce."""
    walls = {side: {"u": "2*y + 1", "v": "3*x"} for side in ("top", "bottom", "left", "right")}
    return solve_full(Flow(equations="stokes", grid=(10, 6), size=(2, 1), walls=walls, force={"x": 5}), {"Re": 1})


@pytest.mark.parametrize("resolution", [None, (3, 4), (50, 41)])
def test_fields_have_the_documented_signs_and_orientation(shear, resolution):
    wanted = Wanted(EVERYTHING, resolution=resolution)
    (frame,), (x, y) = frames(shear, wanted), np.meshgrid(*shear.arrays(wanted).shared["grid"].values())
    inner = (np.abs(x - 1) < 0.8) & (np.abs(y - 0.5) < 0.33)
    for name, exact in {"u": 2 * y + 1, "v": 3 * x, "p": 5 * (x - 1), "vorticity": 1 + 0 * x}.items():
        np.testing.assert_allclose(frame[name][inner], exact[inner], atol=1e-9)
    np.testing.assert_allclose(frame["psi"], y**2 + y - 1.5 * x**2, atol=0.02)
    assert frame["summary"]["kinetic_energy"] == pytest.approx(13 / 3 + 12, rel=5e-3)


def test_the_staggered_layout_includes_the_boundary_faces(shear):
    (frame,) = frames(shear, Wanted(EVERYTHING, staggered=True))
    assert [frame[name].shape for name in EVERYTHING[:5]] == [(6, 11), (7, 10), (6, 10), (7, 11), (7, 11)]


def test_probes_are_exact_on_a_linear_flow_up_to_the_walls(shear):
    points = np.vstack([np.random.default_rng(0).uniform(0, [2, 1], (200, 2)), [[0, 0], [2, 1], [1, 0], [0, 0.5]]])
    x, y = points.T
    np.testing.assert_allclose(probe(shear, points)[0], [2 * y + 1, 3 * x, 5 * (x - 1)], atol=1e-9)


def test_probes_on_a_wall_give_its_velocity_and_at_centres_the_fields():
    solution = solve_full(spec().flow, AT)
    u, v, _ = probe(solution, np.array([[0.01, 1], [0.63, 1], [0, 0.99], [1, 0.99], [0.4, 0]]))[0]
    assert [*u, *v] == pytest.approx([1.004, 1.252, 0, 0, 0, 0, 0, 0, 0, 0], abs=1e-12)
    centres = np.stack(np.meshgrid(solution.grid.x_centres, solution.grid.y_centres), axis=-1).reshape(-1, 2)
    expected = [Fields(solution).centred(name).ravel() for name in "uvp"]
    np.testing.assert_allclose(probe(solution, centres)[0], expected, atol=1e-12)


def test_finds_the_published_vortices_and_draws_streamlines_in_each():
    # Botella & Peyret (1998) at Re=1000 give the primary vortex at (0.5308, 0.5652) with psi = -0.1189.
    solution = solve_full(spec(grid=[96, 96]).flow, {"Re": 1000, "nu": 0})
    (frame,) = frames(solution, Wanted(EVERYTHING))
    primary, right, left = frame["vortices"][:3]
    assert [primary["x"], primary["y"], primary["psi"]] == pytest.approx([0.5308, 0.5652, -0.1189], abs=5e-3)
    assert right["x"] > 0.8 > 0.2 > left["x"] and right["psi"] > left["psi"] > 0 > primary["vorticity"]
    assert min(line["level"] for line in frame["streamlines"]) < 0 < max(line["level"] for line in frame["streamlines"])
    for line in frame["streamlines"]:
        np.testing.assert_allclose(line["points"][0], line["points"][-1])
