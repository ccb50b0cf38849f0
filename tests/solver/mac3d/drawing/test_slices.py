import numpy as np
import pytest
import shapely

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.sections import Section
from rocflow.solver.mac3d.drawing.arrays import drawn
from rocflow.solver.post.numbers import Wanted
from tests.solver.mac3d.drawing.exact import Exact, block, pipe, sphere


def along_x(x, y, z):
    return 1, 0, 0


def sliced(plane, solids=None, velocity=along_x, **keys):
    plane = plane if plane == "middle" else Section(**plane)
    shared, frames = drawn(Exact(velocity, solids), Wanted(("p",), slice=plane, **keys))
    return shared, frames["p"][0]


@pytest.mark.parametrize(
    ("plane", "axes", "area"),
    [
        ({"x": 2}, ["y", "z"], 1),
        ({"center": [1, 0.3, 0], "normal": [0, -2, 0]}, ["x", "z"], 2),
        ({"center": [1, 0.5, 0.5], "normal": [0, 1, 1]}, ["x_slice", "y_slice"], 2 * 2**0.5),
        ({"center": [0.5, 0.5, 0.5], "normal": [1, 1, 1]}, ["x_slice", "y_slice"], 3**0.5 * 7 / 8),
        ({"center": [1, 0.5, 0.5], "normal": [3, 1, 2], "radius": 0.3}, ["x_slice", "y_slice"], np.pi * 0.09),
        ({"center": [2, 0.5, 0.5], "normal": [1, 0, 0], "radius": 0.01}, ["x_slice", "y_slice"], np.pi * 1e-4),
    ],
)
def test_a_slice_says_where_each_value_lies(plane, axes, area):
    shared, p = sliced(plane, resolution=(200, 100))
    place, (a, b) = shared["slice"], shared["grid"].values()
    points = place["origin"] + np.stack(np.meshgrid(a, b), axis=-1) @ place["directions"]
    assert place["axes"] == [*shared["grid"]] == axes and p.shape == (100, 200)
    assert (points - place["center"]) @ place["normal"] == pytest.approx(0, abs=1e-12)
    assert p[np.isfinite(p)] == pytest.approx(points[np.isfinite(p)] @ [1, 2, 3])
    assert np.isfinite(p).sum() * 4 * a[0] * b[0] == pytest.approx(area, rel=0.01)


def test_outlines_have_holes_and_leave_out_solids_that_the_plane_misses():
    solids = {"casing": pipe(0.4), "ball": sphere([1, 0.5, 0.5], 0.25), "far": sphere([0.3, 0.5, 0.5], 0.1)}
    rings = sliced({"x": 1.15}, solids)[0]["outlines"]["solids"]
    areas = {
        name: [shapely.Polygon(ring).area * (1 if shapely.LinearRing(ring).is_ccw else -1) for ring in its]
        for name, its in rings.items()
    }
    assert areas == {"casing": pytest.approx([1, -np.pi * 0.16], 1e-3), "ball": pytest.approx([np.pi * 0.04], 2e-3)}


@pytest.mark.parametrize(
    ("solids", "velocity", "axes", "origin"),
    [
        ({"ball": sphere([1, 0.5, 0.5], 0.25)}, along_x, ["x", "y"], [0, 0, 0.5]),
        ({"base": block((0, 0, 0), (2, 1, 0.5))}, along_x, ["x", "y"], [0, 0, 0.75]),
        ({}, lambda x, y, z: (z, 0, x), ["x", "z"], [0, 0.5, 0]),
    ],
)
def test_the_middle_slice_lies_in_the_fluid_and_along_its_flow(solids, velocity, axes, origin):
    place = sliced("middle", solids, velocity)[0]["slice"]
    assert place["axes"] == axes and place["origin"].tolist() == origin


@pytest.mark.parametrize("plane", [{"z": 1.01}, {"center": [3, 0.5, 0.5], "normal": [0, 1, 1], "radius": 0.5}])
def test_a_plane_that_misses_the_box_is_refused(plane):
    with pytest.raises(InvalidInputError, match="slice misses the box, which is 2 × 1 × 1"):
        sliced(plane)
