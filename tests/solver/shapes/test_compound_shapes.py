"""Arrays, channels, paths and expressions in two dimensions, against the same flows drawn with plain solids."""

import math

import numpy as np
import pytest

from rocflow.app.formats.common import rings_in
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.spec import Spec
from rocflow.solver.mac2d.cells.outline import polygon_of
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.post.quantities import Quantities
from rocflow.solver.shapes.distance import nearest
from rocflow.solver.shapes.errors import GeometryError
from rocflow.solver.shapes.shapes import pack, shapes_at
from rocflow.solver.training import open_model, train
from tests.solver.solving import answer, block, channel, circle, heated

DROP = {"drop": "left.mean_pressure - right.mean_pressure"}
PORTS = {"left": {"flow_rate": 0.3}, "right": "outflow"}
ROWS = [{"count": 3, "step": [0.6, 0]}, {"count": 2, "step": [0, 0.45]}]
CENTRES = [(0.8 + 0.6 * i, 0.3 + 0.45 * j) for i, j in np.ndindex(3, 2)]


def path(*points, width=0.3, **more):
    return {"shape": "path", "points": points, "width": width, **more}


def shape_of(shape):
    return shapes_at(Flow.model_validate(channel(part=shape)), {})[0]


def drawn(grid=(72, 48), **channels):
    return channel(grid) | {"walls": PORTS, "channels": channels}


def drop(flow, **query):
    return answer(flow, quantities=DROP, **query)["quantities"]["drop"]


def test_an_array_of_many_pins_is_as_far_as_the_nearest():
    rows = [{"count": 30, "step": [0.1, 0]}, {"count": 10, "step": [0, 0.1]}]
    points = np.random.default_rng(0).random((3000, 2)) * [3, 1]
    found = nearest(points, pack([shape_of(circle(0.05, 0.05, 0.03, repeat=rows))], 3, 1))[0]
    assert found == pytest.approx(np.hypot(*(points % 0.1 - 0.05).T) - 0.03, abs=2e-5)


@pytest.mark.parametrize(("bend", "lost"), [(0, 0.15**2 / 0.3), (0.1, 0.2 + 0.05**2 / 0.3), (0.15, 0.3), (0.4, 0.8)])
def test_a_path_has_its_exact_area(bend, lost):
    area = polygon_of(shape_of(path([0.2, 0.2], [2, 0.2], [2, 0.9], bend=bend))).area
    assert area == pytest.approx(0.3 * (2.5 - lost * (1 - math.pi / 4)), rel=1e-4)


def test_a_closed_path_has_a_hole():
    ring = shape_of(path([1, 0.2], [1.6, 0.2], [1.6, 0.8], [1, 0.8], [1, 0.2], width=0.1, bend=0.3))
    assert [piece.outside for piece in ring.pieces] == [False, True]
    assert polygon_of(ring).area == pytest.approx(2 * math.pi * 0.3 * 0.1, rel=5e-4)


def test_repeated_pins_have_the_loads_and_the_heat_of_as_many_solids():
    each = answer(heated(channel((96, 48), **{f"p{k}": circle(*at, 0.12, T=1) for k, at in enumerate(CENTRES)})))
    quantities = {"area": "pins.integral(1)", "shear": "pins.mean(shear_stress)"}
    pins = answer(heated(channel((96, 48), pins=circle(*CENTRES[0], 0.12, T=1, repeat=ROWS))), quantities=quantities)
    for key in ("force_x", "heat_flow"):
        total = sum(each["surfaces"][f"p{k}"][key] for k in range(6))
        assert pins["surfaces"]["pins"][key] == pytest.approx(total, rel=2e-3)
    assert pins["quantities"]["area"] == pytest.approx(6 * math.tau * 0.12, rel=1e-3)
    assert pins["quantities"]["shear"] > 0


def test_an_expression_has_the_loads_of_the_circle_that_it_draws():
    implicit = {"shape": "implicit", "inside": "(x - 1)^2 + (y - 0.4)^2 - 0.04"}
    found, exact = (
        answer(channel((72, 48), body=each))["surfaces"]["body"] for each in (implicit, circle(1, 0.4, 0.2))
    )
    assert [found["force_x"], found["force_y"]] == pytest.approx([exact["force_x"], exact["force_y"]], rel=5e-3)


def test_a_slanted_path_meets_poiseuilles_law():
    flow = drawn(a=path([0, 0.25], [3, 0.75])) | {"equations": "stokes"}
    p = answer(flow, points=[[0.9, 0.4], [2.1, 0.6]])["probes"]["p"]
    assert p[0] - p[1] == pytest.approx(12 * 0.05 * 0.3 / 0.3**3 * math.hypot(1.2, 0.2), rel=0.02)


def test_a_thin_channel_in_a_large_block_gets_a_grid_that_holds_it():
    winding = path([0, 2], [15, 2], [15, 8], [5, 8], [5, 18], [20, 18], bend=1)
    flow = {"size": [20, 20], "equations": "stokes", "viscosity": 1, "walls": PORTS, "channels": {"a": winding}}
    found = answer(flow | {"accuracy": 0.02}, quantities=DROP, checks=True, uncertainty=True)
    exact, bar = 12 / 0.3**2 * (56 - 4 * (2 - math.pi / 2)), found["uncertainty"]["quantities"]["drop"]
    assert abs(found["quantities"]["drop"] - exact) <= bar <= 0.15 * exact


def test_a_branch_that_the_grid_would_lose_is_refused():
    with pytest.raises(GeometryError, match=r"raise flow\.grid"):
        drop(drawn((48, 16), a=block([0, 3], [0, 0.4]), b=path([0.3, 0.2], [2.9, 0.9], width=0.005)))


def test_a_step_drawn_as_channels_is_the_step_drawn_as_solids():
    as_channels = drawn(a=block([0, 1], [0.5, 1]), b=block([1, 3], [0, 1]))
    as_solids = channel((72, 48), step=block([0, 1], [0, 0.5])) | {"walls": PORTS}
    assert drop(as_channels) == pytest.approx(drop(as_solids), rel=0.01)


def test_an_array_that_fills_a_periodic_box_is_its_one_cell():
    def pull(size, grid, **more):
        walls = {"left": {"periodic": True, "flow_rate": 1}, "bottom": "periodic"}
        flow = {
            "size": size,
            "grid": grid,
            "viscosity": 1,
            "walls": walls,
            "solids": {"a": circle(0.1, 0.5, 0.25, **more)},
        }
        return answer(flow)["surfaces"]["a"]["force_x"]

    assert pull([3, 1], (120, 40), repeat={"count": 3, "step": [1, 0]}) == pytest.approx(
        3 * pull([1, 1], (40, 40)), rel=0.01
    )


def test_the_gradient_by_a_channels_width_is_poiseuilles():
    flow = drawn((24, 48), a=path([0, 0.5], [3, 0.5], width="w")) | {"equations": "stokes"}
    found = answer(flow, quantities=DROP, parameters={"w": 0.4}, gradient=True)
    assert found["gradient"]["w"]["quantities"]["drop"] == pytest.approx(
        -3 * found["quantities"]["drop"] / 0.4, rel=0.01
    )


def test_a_spec_with_a_casing_and_constants_is_read_again_from_its_dump():
    flow = heated(drawn(a=path([0, "h"], [3, "h"], repeat={"count": 2, "step": [0, "2 * h"]}))) | {"casing": {"T": "h"}}
    spec = Spec.model_validate({"name": "a", "flow": flow, "constants": {"h": 0.25}})
    again = Spec.model_validate_json(spec.model_dump_json())
    assert again.flow.solids["casing"].T == "0.25" and again.flow.channels["a"].repeat[0].step == (0, 0.5)
    assert again.model_dump() == spec.model_dump()


def test_an_answer_has_an_arrays_rings_in_one_outline():
    outline = answer(channel(pins=circle(*CENTRES[0], 0.12, repeat=ROWS)), ["p"])["solids"]["pins"]
    centres = [ring.mean(axis=0).round(6).tolist() for ring in rings_in(outline)]
    assert sorted(centres) == [pytest.approx(each) for each in CENTRES]


SHAPED = {
    "width": (drawn((48, 32), a=path([0, 0.3], [1.5, 0.3], [3, 0.7], width="a", bend=1)), [0.3, 0.4], "fitted"),
    "point": (drawn((48, 32), a=path([0, 0.5], [1.5, "a"], [3, 0.5], width=0.4)), [0.4, 0.7], "fitted"),
    "step": (channel(pins=circle(0.8, 0.4, 0.15, repeat={"count": 3, "step": ["a", 0]})), [0.5, 0.8], "fitted"),
    "level": (channel(body={"shape": "implicit", "inside": "(x-1)^2 + (y-0.4)^2 - a^2"}), [0.15, 0.25], "fitted"),
    "viscosity": (channel(pins=circle(*CENTRES[0], 0.12, repeat=ROWS)) | {"viscosity": "a"}, [0.05, 0.2], "r2-roc"),
}


@pytest.mark.long
@pytest.mark.parametrize("name", SHAPED)
def test_a_model_follows_a_parameter_of_the_drawing(name):
    flow, ends, method = SHAPED[name]
    result = train(
        Spec.model_validate(
            {"name": name, "flow": flow, "parameters": {"a": ends}, "quantities": DROP}
            | {"training": {"max_solves": 16} if method == "fitted" else {}}
        )
    )
    assert result.spec.method == method
    values = {"a": 0.63 * ends[0] + 0.37 * ends[1]}
    wanted = Wanted(("quantities",), quantities=Quantities(result.spec.flow, DROP))
    found = open_model(result.spec, result.arrays).result(values, None, wanted).numbers["quantities"]
    assert found.item() == pytest.approx(drop(flow, parameters=values), rel=0.02)
