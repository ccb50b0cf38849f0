"""Fronts of known form. In the model `known`, sum is a + b and radius2 is a² + b²."""

import json

import numpy as np
import pandas
import pytest
from matplotlib import pyplot

import rocflow

pytestmark = pytest.mark.filterwarnings("ignore::rocflow.RocflowWarning")
QUICK = {"fixed": {"c": 1.0}, "points": 9, "starts": 2}


def test_a_convex_front_is_met_from_end_to_end(known):
    front = known.pareto(minimize=["radius2", "radius2 - 2 * sum + 2"], **QUICK)
    first, second = front.objectives.values()
    assert np.sqrt(first) + np.sqrt(np.abs(second)) == pytest.approx(np.full(9, 2**0.5), rel=1e-3)
    assert front.parameters["a"] == pytest.approx(np.linspace(0, 1, 9), abs=5e-3)
    assert front.quantities["radius2"] == pytest.approx(first) and (front.uncertainty["shear"] > 0).all()


def test_a_hollow_front_on_a_constraint_is_filled(known):
    """A weighted sum would give only its two ends."""
    bounds = {"a": (0, 2), "b": (0, 2)}
    front = known.pareto(minimize=["a", "b"], subject_to="radius2 >= 1", bounds=bounds, **QUICK)
    angles = np.degrees(np.arctan2(front.parameters["a"], front.parameters["b"]))
    assert front.quantities["radius2"] == pytest.approx(np.ones(9), abs=1e-4)
    assert angles[[0, -1]] == pytest.approx([0, 90], abs=0.2) and np.diff(angles).max() < 15


def test_a_broken_front_has_no_design_that_another_beats(known):
    def wavy(a):
        return np.sin(3 * a) - a

    a, second = known.pareto(minimize=["a", "sin(3 * a) - a + b^2"], bounds={"a": (-1, 2)}, **QUICK).objectives.values()
    least_so_far = [wavy(np.linspace(-1, each, 2000)).min() for each in a]
    assert second == pytest.approx(least_so_far, abs=5e-3) and len(a) == 9 and np.diff(a).max() > 1


def test_three_objectives_cover_an_eighth_of_a_sphere(known):
    goal = {"maximize": ["a", "b", "c"], "subject_to": "radius2 + c^2 <= 1", "bounds": dict.fromkeys("abc", (0, 1))}
    places = np.column_stack([*known.pareto(**goal, points=15, starts=1).objectives.values()])
    assert np.linalg.norm(places, axis=1) == pytest.approx(np.ones(15), abs=1e-4)
    directions = np.abs(np.random.default_rng(0).normal(size=(500, 3)))
    nearest = (directions @ places.T).max(axis=1) / np.linalg.norm(directions, axis=1)
    assert np.degrees(np.arccos(nearest)).max() < 20


def test_a_parameter_that_one_objective_reads_is_at_its_best_all_along(known):
    front = known.pareto(minimize=["a", "b - a"], bounds={"a": (0, 1), "b": (0, 1)}, **QUICK)
    assert front.parameters["b"] == pytest.approx(np.zeros(9), abs=1e-6)


def test_objectives_that_agree_give_one_design(known):
    with pytest.warns(rocflow.RocflowWarning, match="do not conflict"):
        front = known.pareto(minimize=["radius2", "a^2 + 2 * b^2"], **QUICK)
    assert front.quantities["radius2"] == pytest.approx([0], abs=1e-6)


def test_a_front_over_cases_is_drawn_and_saved_with_its_bars(known, tmp_path):
    cases = {"low": {"b": 0}, "high": {"b": 1}}
    goal = {"minimize": "low.radius2", "maximize": "high.sum + 1e-6 * high.shear", "bounds": {"a": (-1, 2)}}
    front = known.pareto(**goal, cases=cases, **QUICK)
    assert front.quantities["high.sum"] == pytest.approx(1 + np.sqrt(front.quantities["low.radius2"]), abs=1e-4)
    (axes,) = front.plot().axes
    assert axes.get_xlabel() == "low.radius2" and axes.containers[0].has_yerr
    assert axes.lines[0].get_ydata() == pytest.approx(front.objectives[goal["maximize"]])
    pyplot.close("all")
    for name in ("front.xlsx", "front.json"):
        front.save(name)
    pandas.testing.assert_frame_equal(
        pandas.read_excel("front.xlsx", engine="calamine"), front.to_pandas(), check_dtype=False
    )
    assert json.loads((tmp_path / "front.json").read_text()) == front.to_dict()


@pytest.mark.parametrize(
    ("goal", "cause"),
    [
        ({"minimize": "sum"}, "for one, use optimize"),
        ({"minimize": "sum", "maximize": "sum"}, "different objectives"),
        ({"minimize": ["sum", "a"], "points": 1}, "at least 2"),
        ({"minimize": ["sum", "a"], "subject_to": "radius2 < -1"}, "infeasible"),
    ],
)
def test_an_impossible_front_is_named(known, goal, cause):
    with pytest.raises(rocflow.InputError, match=cause):
        known.pareto(**QUICK | goal)
