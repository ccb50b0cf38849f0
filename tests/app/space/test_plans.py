"""What is settled about a 3-D query before anything is solved."""

import math

import pytest

from rocflow.app.formats import FORMATS
from rocflow.app.limits import in_own_process
from rocflow.app.query.answers import plan_solve
from rocflow.app.query.schemas import Solve
from rocflow.app.settings import Settings
from rocflow.app.validation import validate
from rocflow.solver.errors import InvalidInputError
from tests.app.space.duct import FLOW

PLANAR = {"viscosity": 1, "walls": {"top": {"u": "U"}}}
WATER = {"size": [2, 1, 1], "fluid": {"density": 1000, "viscosity": 1e-3}, "walls": FLOW["walls"]}
HEATED = {"heat": {"diffusivity": 1}, "walls": {"left": {"u": "U", "T": 0}, "right": "outflow"}}


def planned(form="json", flow=FLOW, is_local=False, limits=(), **body):
    asked = validate(Solve, {"flow": flow, "parameters": {"U": 1}, **body})
    settings = Settings(**{"max_solve_bytes": 2**36, **dict(limits)})
    return plan_solve(asked, FORMATS[form], in_own_process(settings, asked.flow) if is_local else settings).solve


@pytest.mark.parametrize(
    ("form", "body", "plane", "meshes"),
    [
        ("json", {}, "middle", False),
        ("csv", {}, "middle", False),
        ("png", {"outputs": ["p"]}, "middle", False),
        ("json", {"outputs": ["u"]}, None, False),
        ("json", {"meshes": True}, None, True),
        ("vtu", {}, None, True),
        ("netcdf", {"slice": "middle"}, "middle", False),
    ],
)
def test_only_files_of_arrays_have_whole_fields_unasked(form, body, plane, meshes):
    wanted = planned(form, **body).wanted
    assert (wanted.slice, wanted.meshes) == (plane, meshes)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"outputs": ["psi"]}, "has no stream function; ask for 'streamlines'"),
        ({"outputs": ["vorticity"]}, "take their curl"),
        ({"along": ["ball"]}, "along asks for profiles"),
        ({"points": [[1, 0.5, 0.5], [1, 0.5]]}, r"points\[1\] has 2 numbers.*\[x, y, z\]"),
        ({"points": [[1, 0.5, 1.3]]}, "z within 0 to 1.2"),
        ({"resolution": [8, 8]}, r"\[nx, ny, nz\], or give a slice"),
        ({"slice": {"z": "2e0 * U"}}, "slice misses the box"),
        ({"slice": {"z": "depth"}}, "unknown name 'depth'"),
        ({"slice": {"x": 1, "y": 1}}, "^slice: .*one of x, y and z"),
        ({"slice": {"center": [1, 1, 1], "normal": [0, 0, 0]}}, "^slice: the plane's normal is zero"),
        ({"slice": {"center": [1, 1, 1], "norml": [0, 0, 1]}}, "^slice.norml is not a known key.*'normal'"),
        ({"slice": {"z": "1e-1 mm"}}, "^slice: '1e-1 mm' has a unit"),
        ({"flow": WATER, "units": {"U": "m/s"}, "slice": {"z": "U"}}, "the spec has units; write bare numbers"),
        ({"slice": "behnd"}, "'behind'"),
        ({"slice": "behind", "layout": "staggered"}, "leave it out for the 'staggered'"),
        ({"flow": PLANAR, "slice": {"z": 0}}, "slice is for a 3-D flow"),
        ({"flow": PLANAR, "points": [[0, 0, 0]]}, r"the flow is 2-D; write \[x, y\]"),
        ({"flow": FLOW | {"grid": [400, 101, 100]}}, "4,040,000 cells.*ROCFLOW_MAX_CELLS_3D"),
        ({"limits": {"max_solve_bytes": 10**6}}, "bytes of memory.*ROCFLOW_MAX_SOLVE_BYTES"),
        ({"outputs": ["u"], "resolution": [10**4] * 3, "is_local": True}, "give a slice, lower resolution"),
        ({"form": "xlsx", "outputs": ["u"], "resolution": [100] * 3}, "a row for each of 1,000,000 cells"),
    ],
)
def test_a_query_is_refused_before_its_solve(body, message):
    with pytest.raises(InvalidInputError, match=message):
        planned(**body)


def test_a_solve_that_is_too_long_for_a_request_runs_locally():
    species = {name: {"diffusivity": 1} for name in "ABCD"}
    large = {"form": "npz", "flow": FLOW | HEATED | {"grid": [400, 100, 100], "species": species}}
    with pytest.raises(InvalidInputError, match=r"would take about .* s, .*'rocflow solve'"):
        planned(**large, outputs=["summary"])
    assert math.prod(planned(**large, is_local=True).flow.cells) == 4_000_000


def test_a_grid_that_chooses_itself_has_the_room_that_memory_and_time_leave():
    def cells(**keys):
        return planned(flow=FLOW | {"grid": None} | keys.pop("more", {}), **keys).room.cells

    assert cells(is_local=True, limits={"solve_seconds": 1}) == 4_000_000
    assert cells(limits={"solve_seconds": 2}) == pytest.approx(2 * cells(limits={"solve_seconds": 1}), abs=1)
    small = {"max_solve_bytes": 10**8}
    assert cells(limits=small, more=HEATED) == pytest.approx(0.75 * cells(limits=small), abs=1)
