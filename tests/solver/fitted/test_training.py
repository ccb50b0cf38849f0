"""Fitted models against the full solver, at parameters that training never saw."""

import itertools

import numpy as np
import pytest

from rocflow.solver.check import check_spec
from rocflow.solver.errors import ConvergenceError, InvalidInputError, OutOfRangeError
from rocflow.solver.fitted import timeline
from rocflow.solver.flow.parameters import ParameterSpace
from rocflow.solver.full import solve_full
from rocflow.solver.post.numbers import Wanted, measure
from rocflow.solver.post.runs import solve_on
from rocflow.solver.training import open_model, train
from tests.solver.fitted.studies import PASSING, model, trained
from tests.support import RANGES, SPECS, spec

POINTS = np.array([[0.5, 0.7], [2, 0.45], [2.5, 1.35], [3.5, 0.6]])


@pytest.mark.long
def test_it_is_chosen_only_where_one_grid_cannot_follow_and_says_so():
    assert "the training method is 'fitted', with a tolerance of 0.02" in check_spec(PASSING)[0]
    assert trained().spec.method == trained().summary.method == "fitted" and trained().summary.full_solves <= 40
    assert check_spec(SPECS["heated"]) == []
    assert spec(training={"method": "fitted"}).training.tolerance == 0.01


@pytest.mark.parametrize("values", [{"a": 1.37, "r": 0.243}, {"a": 1.93, "r": 0.212}, {"a": 2.41, "r": 0.228}])
def test_numbers_match_the_full_solver_within_their_bars(values):
    wanted = Wanted(("probes", "surfaces", "summary", "quantities"), POINTS, quantities=model().quantities)
    result, truth = model().result(values, None, wanted), measure(solve_full(model().flow_at(values), values), wanted)
    numbers, bars = result.numbers, result.bars()[0]
    np.testing.assert_allclose(numbers["quantities"], truth["quantities"], rtol=0.02)
    np.testing.assert_allclose(numbers["probes"][:, [0, 1, 3]], truth["probes"][:, [0, 1, 3]], atol=0.04)
    for name, found in numbers.items():
        assert np.mean(np.abs(found - truth[name]) <= bars[name] + 1e-9) >= 0.95


def test_an_impossible_part_is_reported_and_refused():
    unsolved = trained().summary.unsolved
    assert 0.08 < unsolved.share < 0.3 and unsolved.within["r"][1] < 0.2 and "has no area" in unsolved.warning()
    with pytest.raises(InvalidInputError, match="has no area"):
        model().solve({"a": 2, "r": 0.1995})
    model().solve({"a": 2, "r": 0.2005})


def test_a_part_where_the_solver_fails_is_reported_and_refused(monkeypatch):
    def failing(solver, values, *arguments, **options):
        if values["Re"] > limit:
            raise ConvergenceError("No steady solution.")
        return solve_on(solver, values, *arguments, **options)

    monkeypatch.setattr("rocflow.solver.post.runs.solve_on", failing)
    study, limit = spec("fast", RANGES | {"nu": 0}, {"method": "fitted", "max_solves": 20}, grid=8), 120
    result = train(study)
    assert result.summary.full_solves <= 20 and "No steady solution." in result.summary.unsolved.warning()
    fitted = open_model(study, result.arrays)
    fitted.solve({"Re": 50, "nu": 0})
    with pytest.raises(ConvergenceError, match="found none near there"):
        fitted.solve({"Re": 190, "nu": 0})
    limit = 0
    with pytest.raises(ConvergenceError, match=r"too few to fit\. No steady solution"):
        train(study)


def test_a_history_is_fitted_between_its_kept_steps(monkeypatch):
    monkeypatch.setattr(timeline, "_MOST_NODES", 25)
    lid = {"top": {"u": "sin(t) * (1 + nu * x)"}}
    training = {"method": "fitted", "max_solves": 12}
    study = spec("swaying", RANGES | {"Re": 20}, training, grid=10, walls=lid, time={"step": 0.04, "end": 4})
    fitted, values, times = open_model(study, train(study).arrays), {"Re": 20, "nu": 0.37}, np.array([3.01, 0, 1.1, 4])
    wanted = Wanted(("probes", "surfaces", "summary"), np.array([[0.5, 0.85], [0.3, 0.4]]))
    result, truth = fitted.result(values, times, wanted), measure(solve_full(study.flow, values, times), wanted)
    numbers = result.numbers
    for name, bars in result.bars()[0].items():
        assert np.abs(numbers[name] - truth[name]).max() < 2e-3 * np.abs(truth[name]).max()
        assert np.mean(np.abs(numbers[name] - truth[name]) <= bars + 1e-6) >= 0.95
    with pytest.raises(OutOfRangeError, match="past the model's end"):
        fitted.solve(values, np.array([4.1]))


def test_every_array_is_checked_when_a_model_opens():
    arrays = trained().arrays
    for name, array in arrays.items():
        with pytest.raises(InvalidInputError, match="array"):
            open_model(trained().spec, arrays | {name: array[None]})
    for name in ("fields.x", "fields.modes", "morph.edges", "readings.values", "probe_bars.coefficients"):
        with pytest.raises(InvalidInputError, match="array"):
            open_model(trained().spec, arrays | {name: arrays[name][1:]})


def test_twelve_parameters_vary_beside_fixed_ones_and_any_three_meet_at_every_corner():
    parameters = {f"a{k}": [0, 1] for k in range(12)} | {"Re": 5, "nu": 0}
    corners = ParameterSpace(spec(parameters=parameters).parameters).corners()
    assert len(corners) == 64
    for names in itertools.combinations(list(parameters)[:12], 3):
        assert len({tuple(corner[name] for name in names) for corner in corners}) == 8
