import emcee
import numpy as np
import pytest
import scipy.optimize
from SALib import ProblemSpec

import rocflow

pytestmark = pytest.mark.filterwarnings("ignore::rocflow.RocflowWarning")
FIRST_ORDER = {"a": 0.3139, "b": 0.4424, "c": 0.0}  # of Ishigami's function, exactly
TOTAL = {"a": 0.5576, "b": 0.4424, "c": 0.2437}
HELD = {"c": 1.0}


def measured_at(a, b, noise=(0, 0, 0), sigma=0.02):
    exact = {"sum": a + b, "growth": np.exp(0.5 * a) - b, "radius2": a**2 + b**2}
    return {name: (value + sigma * each, sigma) for (name, value), each in zip(exact.items(), noise, strict=True)}


def test_sobol_indices_are_ishigamis(known):
    with pytest.warns(rocflow.RocflowWarning, match="'root' has no value at some parameters"):
        found = known.sensitivity()
    assert found.first_order["ishigami"] == pytest.approx(FIRST_ORDER, abs=0.02)
    assert found.total["ishigami"] == pytest.approx(TOTAL, abs=0.02)
    assert found.mean["ishigami"] == pytest.approx(3.5, abs=0.02) and np.isnan(found.total["root"]["c"])
    assert "ishigami  a " in repr(found)


def test_sobol_indices_follow_fixed_parameters_and_bounds(known):
    found = known.sensitivity(fixed=HELD, bounds={"a": (0, 1), "b": (0, 2)}, samples=500)
    assert found.total["sum"] == pytest.approx({"a": 0.2, "b": 0.8}, abs=0.02) and found.samples == 512
    assert found.total["root"] == {"a": 0, "b": 0}
    assert known.sensitivity(fixed={"a": 0, "c": 1}).total["sum"] == pytest.approx({"b": 1}, abs=0.02)


@pytest.mark.parametrize("constraint", ["sum >= 2", "2 ≤ a + b < 5", "1e9 * sum == 2e9"])
def test_the_optimiser_finds_a_known_constrained_optimum(known, constraint):
    best = known.optimize(minimize="radius2 + a^2", subject_to=[constraint], fixed=HELD, starts=3)
    assert best.parameters == pytest.approx({"a": 2 / 3, "b": 4 / 3, "c": 1}, abs=1e-4)
    assert best.objective == pytest.approx(8 / 3, abs=1e-5) and best.on_bounds == {}
    assert best.verified == pytest.approx(best.quantities, rel=1e-4) and best.uncertainty["shear"] > 0
    assert "==" in constraint or best.quantities["sum"] >= 2


def test_several_starts_find_the_best_of_many_peaks_and_say_that_it_is_on_a_bound(known):
    with pytest.warns(rocflow.RocflowWarning, match="upper bound of c"):
        best = known.optimize(maximize="ishigami + 0.01 * b", bounds={"c": (0, 3)}, verify=False)
    assert best.parameters == pytest.approx({"a": np.pi / 2, "b": np.pi / 2, "c": 3}, abs=2e-3)
    assert best.on_bounds == {"c": "max"} and best.verified == {} and "upper bound" in repr(best)


def test_a_real_design_is_the_same_here_and_on_a_server_and_beats_a_fine_scan(server):
    here, there = rocflow.load("heated"), rocflow.connect(server.url).load("heated")
    scan = here(Re=np.linspace(5, 20, 200), r=np.linspace(0.2, 0.3, 3)[:, None])
    least = float(np.median(scan["power"]))
    goal = {"minimize": "drag", "subject_to": f"power >= {least}", "starts": 2}
    best = here.optimize(**goal)
    assert best.quantities["power"] >= least and best.objective <= scan["drag"][scan["power"] >= least].min()
    assert best.verified == pytest.approx(best.quantities, rel=1e-3) and best.verified != best.quantities
    remote = there.optimize(**goal)
    assert (remote.parameters, remote.uncertainty) == (best.parameters, best.uncertainty)
    assert remote.verified == pytest.approx(best.verified, rel=1e-8)


@pytest.mark.parametrize(
    ("goal", "cause"),
    [
        (
            {"minimize": "sum", "subject_to": ["a < 4", "radius2 <= -1"]},
            r"infeasible.* constraint 'radius2 <= -1' by 1;",
        ),
        ({"minimize": "a", "subject_to": ["sum >= 3", "radius2 <= 1"]}, "infeasible.*'sum >= 3'.*'radius2 <= 1'"),
        ({"minimize": "sun"}, "'sun' is not a quantity or a parameter; did you mean 'sum'"),
        ({"minimize": "a", "subject_to": ["grwth > 1"]}, "'grwth' is not a quantity"),
        ({"minimize": "a", "subject_to": ["sum"]}, "must compare two things"),
        ({"minimize": "__import__('os')"}, "not allowed"),
        ({}, "Give one of minimize and maximize"),
        ({"minimize": "a", "bounds": {"a": (0, 9)}}, "a=9 is outside the trained range"),
        ({"minimize": "a", "bounds": {"c": (0, 1)}}, "'c' is fixed"),
        ({"minimize": "a", "fixed": {"d": 1}}, "'d' is not a parameter"),
        ({"minimize": "a", "fixed": {"a": 0, "b": 0, "c": 0}}, "Every parameter is fixed"),
    ],
)
def test_an_impossible_goal_is_named(known, goal, cause):
    with pytest.raises(rocflow.InputError, match=cause):
        known.optimize(**{"fixed": HELD, "starts": 2} | goal)


@pytest.mark.long
def test_calibrations_intervals_cover_the_truth_at_their_stated_rate(known):
    rng, covered, scores = np.random.default_rng(0), [], []
    for _ in range(200):
        truth = dict(zip("ab", rng.uniform(0.3, 0.8, 2), strict=True))
        measured = measured_at(**truth, noise=rng.normal(size=3), sigma=0.15)  # well above the model's error bars
        fit = known.calibrate(measured, fixed=HELD, starts=1)
        covered += [fit.intervals[name][0] <= value <= fit.intervals[name][1] for name, value in truth.items()]
        scores += [(fit.parameters[name] - value) / fit.standard_errors[name] for name, value in truth.items()]
    assert 0.92 <= np.mean(covered) <= 0.98 and np.std(scores) == pytest.approx(1, abs=0.1)


def test_a_calibration_counts_the_models_own_error():
    model = rocflow.load("heated")
    spec = model.info["spec"]
    spec["flow"]["grid"] = [120, 72]
    true_drag = rocflow.solve(spec, {"Re": 10, "r": 0.25}, outputs=["quantities"], checks=False).quantities["drag"]
    fit = model.calibrate({"drag": (true_drag, 1e-9)}, fixed={"r": 0.25})
    assert 1e-3 < abs(fit.parameters["Re"] - 10) < 2 * fit.standard_errors["Re"] < 5
    naive = model.calibrate({"drag": (true_drag, 1e-9)}, fixed={"r": 0.25}, model_error=False)
    assert naive.standard_errors["Re"] < 1e-8


@pytest.mark.parametrize(
    ("measured", "warning"),
    [
        ({"sum": (1, 1e-4)}, "cannot tell a and b apart"),
        ({"sum": (1, 0.01), "radius2": (5, 0.01)}, "fit about as well at"),
        ({"root": (1.975, 0.01)}, "do not determine a"),
        (measured_at(1, 1, (0, 0, 30)), "does not fit the data"),
        (measured_at(3.3, 1), "upper bound of a"),
    ],
)
def test_a_calibration_says_what_is_wrong_with_it(known, measured, warning):
    with pytest.warns(rocflow.RocflowWarning, match=warning):
        fit = known.calibrate(measured, fixed=HELD)
    assert (fit.standard_errors["a"] == np.inf) == (len(measured) == 1)
    assert not any(warning in each for each in known.calibrate(measured_at(1, 1), fixed=HELD).warnings)


@pytest.mark.parametrize(
    ("measured", "cause"),
    [({"sun": (1, 1)}, "did you mean 'sum'"), ({"sum": 1}, "a value and its sigma"), ({"sum": (1, 0)}, "positive")],
)
def test_a_bad_measurement_is_named(known, measured, cause):
    with pytest.raises(rocflow.InputError, match=cause):
        known.calibrate(measured)


def test_a_parameter_stays_known_beside_two_that_the_data_confuse(known):
    fit = known.calibrate({"sum": (1, 0.01), "root": (2, 0.01)}, model_error=False)
    assert fit.standard_errors == pytest.approx({"a": np.inf, "b": np.inf, "c": 0.04}, rel=1e-3)
    assert any("tell a and b apart" in each for each in fit.warnings)


def test_salib_drives_a_model(known):
    problem = ProblemSpec({"names": list(known.parameters), "bounds": list(known.parameters.values())})
    problem.sample_sobol(1024, calc_second_order=False, seed=1).evaluate(lambda sets: known(sets)["ishigami"])
    problem.analyze_sobol(calc_second_order=False, num_resamples=2, seed=1)
    assert problem.analysis["ST"] == pytest.approx(list(TOTAL.values()), abs=0.03)


def test_emcee_drives_a_model(known):
    np.random.seed(0)
    sampler = emcee.EnsembleSampler(16, 1, lambda x: -0.5 * ((known(x, b=0.5, c=1)["sum"] - 1.5) / 0.1) ** 2)
    sampler.run_mcmc(np.random.normal(1, 0.05, (16, 1)), 200)
    chain = sampler.get_chain(discard=40)
    assert (chain.mean(), chain.std()) == pytest.approx((1, 0.1), abs=0.025)


def test_scipy_drives_a_model(known):
    best = scipy.optimize.minimize(lambda x: known(x)["radius2"], [1, 2, 1], bounds=known.parameters.values())
    assert best.success and best.x[:2] == pytest.approx([0, 0], abs=1e-4)
