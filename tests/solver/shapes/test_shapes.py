"""Shapes that turn, follow a graph, or have expressions for points."""

import numpy as np
import pytest

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.spec import Spec
from rocflow.solver.full import solve_full
from rocflow.solver.mac2d.outputs.surfaces.values import surfaces
from rocflow.solver.method import with_method
from rocflow.solver.training import open_model, train
from tests.solver.solving import answer, block, channel, loads, polygon

WEDGE = [[0, 0], [0.5, 0], [0, 0.2]]


def graph(**keys):
    return {"shape": "graph", **keys}


def study(parameters, **solids):
    flow = channel((30, 20), **solids)
    return Spec.model_validate(
        {"name": "study", "flow": flow, "parameters": parameters, "training": {"tolerance": 1e-3}}
    )


@pytest.mark.parametrize(
    ("turned", "plain"),
    [
        (block([0.8, 1.2], [0.3, 0.5], rotate=90), block([0.9, 1.1], [0.2, 0.6])),
        (
            {"shape": "ellipse", "center": [1, 0.4], "radii": [0.25, 0.12], "rotate": "-45 * 2"},
            {"shape": "ellipse", "center": [1, 0.4], "radii": [0.12, 0.25]},
        ),
        (polygon(*WEDGE, scale=[1, 2], rotate=90, shift=[1, 0.2]), polygon([1, 0.2], [1, 0.7], [0.6, 0.2])),
        (polygon([1, "1 / 5"], ["sqrt(1)", 0.7], [0.6, 0.2]), polygon([1, 0.2], [1, 0.7], [0.6, 0.2])),
        (graph(x=[1, 1.5], upper="0.8 * (x - 1)"), polygon([1, 0], [1.5, 0], [1.5, 0.4])),
        (graph(x=[1, 1.5], lower=0.3, upper=0.6), block([1, 1.5], [0.3, 0.6])),
    ],
)
def test_a_shape_has_the_loads_of_the_same_one_drawn_plainly(turned, plain):
    ours, theirs = (loads(channel((72, 48), body=each)) for each in (turned, plain))
    assert ours == pytest.approx(theirs, abs=0.01 * np.abs(theirs).max())


def test_a_slowly_narrowing_channel_has_the_pressure_drop_of_lubrication_theory():
    flow = channel((96, 48), roof=graph(lower="1 - 0.4 * sin(pi * x / 30)^2")) | {
        "size": [30, 1],
        "equations": "stokes",
    }
    heights = 1 - 0.4 * np.sin(np.pi * (np.arange(1000) + 0.5) / 1000) ** 2
    found = answer(flow, ["surfaces", "u"])
    assert found["surfaces"]["left"]["mean_pressure"] == pytest.approx(12 * 0.05 * 30 * np.mean(heights**-3), rel=4e-3)
    assert found["solids"]["roof"][:, 1].max() == pytest.approx(1)


def test_the_height_of_a_graph_trains_on_one_grid_and_an_angle_is_fitted():
    spec = study({"h": [0.2, 0.5]}, bump=graph(x=[0.5, 1.5], upper="h * sin(pi * (x - 0.5))^2"))
    assert with_method(spec)[0].method == "r2-roc"
    ours = surfaces(open_model(spec, train(spec).arrays).solve({"h": 0.43}))[0, 4, :2]
    assert ours == pytest.approx(surfaces(solve_full(spec.flow, {"h": 0.43}))[0, 4, :2], rel=1e-3)
    assert ours == pytest.approx(
        surfaces(solve_full(spec.flow.laid_out_for({"h": 0.43}), {"h": 0.43}))[0, 4, :2], rel=0.02
    )
    for solid in (block([0.8, 1.2], [0.4, 0.6], rotate="90 * h"), polygon([1, 0.2], [1.5, "h"], [1, 0.7])):
        fitted, (notice,) = with_method(study({"h": [0.3, 0.5]}, body=solid))
        assert fitted.method == "fitted" and "flow.solids.body" in notice


@pytest.mark.parametrize(
    ("solid", "message"),
    [
        (graph(lower="0.2 * x", upper=0.4), r"body.lower passes upper near x=3; narrow x"),
        (graph(), "needs 'lower' or 'upper'"),
        (graph(upper="0.1 * y"), "cannot depend on y"),
        (graph(upper="0.1 * sqrt(x - 1)"), "upper is not finite at x=0"),
        (graph(upper=-1), "has no area"),
        (graph(x=[2, 1], upper=0.3), "each 'from' below its 'to'"),
        (polygon([1, 0], [1, "x"], [2, 0]), r"points\[1\]\[1\] cannot depend on x"),
        (polygon([1, 0], [2, 0.5]), "at least 3 points"),
        ({"shape": "circle", "center": [1, 0.5], "radius": 0.2, "rotate": 10}, "has no 'rotate'"),
    ],
)
def test_what_is_no_shape_is_refused(solid, message):
    with pytest.raises(InvalidInputError, match=message):
        answer(channel(body=solid))
