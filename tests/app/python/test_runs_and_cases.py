"""Studies over several operating points. In the model `known`, each quantity has a formula."""

import numpy as np
import pandas
import pytest

import rocflow

pytestmark = pytest.mark.filterwarnings("ignore::rocflow.RocflowWarning")
HELD = {"c": 1.0}
B = np.array([-1.0, 0.0, 1.0, 2.0])
CASES = {"forth": {"b": 1}, "back": {"b": -2}}


def runs_at(a):
    return {"b": B, "sum": a + B, "growth": np.exp(0.5 * a) - B}


def fitted(model, runs, **options):
    return model.calibrate(runs, **{"fit": ["a"], "fixed": HELD, "starts": 1, "model_error": False} | options)


def test_a_fit_to_runs_is_the_weighted_mean_with_its_standard_error(known):
    noise, sigmas = np.array([0.1, -0.05, 0.02, 0.2]), np.array([0.1, 0.05, 0.1, 0.2])
    fit = fitted(known, {"b": B, "sum": 0.7 + B + noise}, sigma={"sum": sigmas})
    shift = np.average(noise, weights=sigmas**-2)
    assert fit.parameters == pytest.approx({"a": 0.7 + shift, "c": 1}, abs=1e-5)
    assert fit.standard_errors["a"] == pytest.approx(np.sum(sigmas**-2) ** -0.5, rel=1e-4)
    assert fit.residuals["sum"] == pytest.approx((shift - noise) / sigmas, abs=1e-3)
    assert fit.quantities["radius2"] == pytest.approx((0.7 + shift) ** 2 + B**2, abs=1e-4)
    assert "sum       4 " in repr(fit)


def test_the_intervals_of_a_fit_to_four_runs_hold_the_truth(known):
    """`benchmarks/runs_and_fronts.py` has 200 trials."""
    rng, scores = np.random.default_rng(0), []
    for a in rng.uniform(0, 2, 30):
        runs = runs_at(a)
        runs |= {name: runs[name] + 0.1 * rng.normal(size=4) for name in ("sum", "growth")}
        fit = fitted(known, runs, sigma=0.1)
        scores.append((fit.parameters["a"] - a) / fit.standard_errors["a"])
    assert np.std(scores) == pytest.approx(1, abs=0.25) and abs(np.mean(scores)) < 0.4


@pytest.mark.parametrize("form", ["frame", "rows", "two rows", "csv", "xlsx"])
def test_runs_may_come_in_any_form_and_with_gaps(known, form, tmp_path):
    table = (
        pandas.DataFrame(runs_at(0.7)).rename(columns={"b": "B (as measured)"}).assign(sigma_sum=0.1, growth_sigma=0.2)
    )
    table.loc[1, "growth"] = np.nan
    table.to_csv(tmp_path / "runs.csv", sep=";", decimal=",", index=False)
    table.to_excel(tmp_path / "runs.xlsx", index=False)
    forms = {"frame": table, "rows": table.to_dict("records"), "two rows": table[:2].to_dict("list")}
    fit = fitted(known, forms.get(form, f"runs.{form}"), fit=None)
    assert fit.parameters["a"] == pytest.approx(0.7, abs=1e-5) and not any("column" in each for each in fit.warnings)
    assert np.flatnonzero(np.isnan(fit.residuals["growth"])).tolist() == [1]


def test_repeating_a_run_does_not_average_the_models_own_error_away():
    model = rocflow.load("heated")
    answer = model.query({"Re": 10, "r": 0.25}, outputs=["quantities"], uncertainty=True, gradient=True)
    drag, of_one = answer.quantities["drag"], answer.uncertainty["drag"] / abs(answer.gradient["r"]["drag"])
    fits = [model.calibrate({"Re": 10, "drag": [drag] * count}, sigma=1e-9, starts=1) for count in (1, 100)]
    assert fits[0].standard_errors["r"] == pytest.approx(of_one, rel=1e-3)
    assert 0.7 * of_one < fits[1].standard_errors["r"] < of_one
    assert fits[1].uncertainty["drag"] == pytest.approx(answer.uncertainty["drag"], rel=1e-3)


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"grwth": B}, "not used: 'grwth'"),
        ({"a": B}, "not used: 'a'"),
        ({"radius2": B}, "'radius2' is not used, because it has no sigma"),
        ({"sum": 0.7 + B + [0, 0, 3, 0]}, r"'sum' \(The table, line 4\) is off by"),
    ],
)
def test_what_a_fit_leaves_out_or_cannot_meet_is_named(known, change, warning):
    with pytest.warns(rocflow.RocflowWarning, match=warning):
        fitted(known, runs_at(0.7) | change, sigma={"sum": 0.1, "growth": "10%"})


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({}, {"sigma": None}, "need their standard deviations"),
        ({}, {"sigma": {"sun": 1}}, "did you mean 'sum'"),
        ({}, {"sigma": {"root": 1}}, "no column for 'root'"),
        ({}, {"sigma": {"sum": [1, 1]}}, "one for each run"),
        ({}, {"sigma": -1}, "must be a positive number"),
        ({"sigma_sum": 1}, {"sigma": {"sum": 1}}, "given twice"),
        ({"sigma_sum": 1, "Sum Sigma": 2}, {}, "two columns for one sigma"),
        ({}, {"fixed": {}}, "no column for 'c'"),
        ({}, {"fixed": {"b": 1, "c": 1}}, "both a column and fixed"),
        ({}, {"fit": ["c"]}, "cannot be fitted"),
        ({}, {"bounds": {"b": (0, 1)}}, "cannot have bounds"),
        ({"a": B}, {"fit": None}, "leaves no parameter unknown"),
        ({"b": [0, 1, 9, 1]}, {}, "line 4: b=9 is outside the trained range"),
        ({"b": [0, None, 1, 1]}, {}, "line 3: b is empty"),
        ({"sum": [None, 1, 1, 1], "growth": ["broken", 1, 1, 1]}, {}, "line 2: growth is 'broken'"),
        ({"b": [0, 1]}, {}, "columns of one length"),
    ],
)
def test_a_bad_table_of_runs_is_named(known, change, options, cause):
    with pytest.raises(rocflow.InputError, match=cause):
        fitted(known, runs_at(0.7) | change, **{"sigma": 0.1} | options)


@pytest.mark.parametrize("cases", [CASES, pandas.DataFrame(CASES).T, {"case": ["forth", "back"], "b": [1, -2]}])
def test_an_optimum_over_cases_is_the_known_one(known, cases):
    """(a² + 4) / (a + 1) is least at √5 − 1."""
    best = known.optimize(minimize="back.radius2 / forth.sum", cases=cases, fixed=HELD, bounds={"a": (0, 3)}, starts=1)
    assert best.parameters == pytest.approx({"a": 5**0.5 - 1, "c": 1}, abs=1e-3)
    assert best.objective == pytest.approx(2 * 5**0.5 - 2, rel=1e-6)
    assert best.verified == pytest.approx(best.quantities, rel=1e-4) and best.refined.keys() == best.quantities.keys()


def test_a_formula_reads_each_cases_own_parameters_and_carries_its_bars(known):
    goal = {"maximize": "a + (back.shear - forth.shear) * 1e-9", "subject_to": "forth.sum <= -back.b", "verify": False}
    best = known.optimize(**goal, cases={"forth": {}, "back": {"b": -2}}, fixed={"b": 1, "c": 1}, starts=1)
    assert best.parameters == pytest.approx({"a": 1, "c": 1}, abs=1e-5)
    bars = best.uncertainty["back.shear"] + best.uncertainty["forth.shear"]
    assert best.objective_uncertainty == pytest.approx(1e-9 * bars, rel=1e-3) and bars > 0


@pytest.mark.parametrize(
    ("goal", "cause"),
    [
        ({"minimize": "sum"}, "'sum' is not a quantity.*forth.sum"),
        ({"minimize": "bak.sum"}, "did you mean 'back.sum'"),
        ({"cases": CASES | {"idle": {}}}, "In the case 'idle': b is not given"),
        ({"cases": CASES | {"wild": {"b": 9}}}, "In the case 'wild': b=9 is outside"),
        ({"cases": CASES | {"odd": {"d": 1}}}, "In the case 'odd': 'd' is not a parameter"),
        ({"cases": {"full load": {"b": 1}}}, "cannot name a case"),
        ({"cases": {"b": [1, 2]}}, "a column 'case'"),
        ({"cases": {"case": ["back", "back"], "b": [1, 2]}}, "given twice"),
        ({"cases": {}}, "is empty"),
    ],
)
def test_a_bad_case_is_named(known, goal, cause):
    with pytest.raises(rocflow.InputError, match=cause):
        known.optimize(**{"minimize": "back.sum", "cases": CASES, "fixed": HELD} | goal)


def test_a_physical_model_converts_runs_their_sigmas_and_cases(home, monkeypatch):
    """Poiseuille's drop, 12 μ U L / h², is 48 μ Pa for each mm/s here. The last quantity is 300 + 1000 μ kelvin."""
    monkeypatch.setenv("ROCFLOW_HOME", str(home))
    walls = {"left": {"u": "6 * U * y * (1 mm - y) / (1 mm)^2"}, "right": "outflow"}
    flow = {"units": {"length": "mm"}, "size": [4, 1], "grid": [8, 32], "walls": walls}
    flow["fluid"] = {"density": 1000, "viscosity": "mu"}
    ranges = {"U": {"min": 1, "max": 4, "unit": "mm/s"}, "mu": {"min": 0.01, "max": 0.03, "unit": "Pa s"}}
    quantities = {"drop": "left.mean_pressure - right.mean_pressure"}
    quantities["warmth"] = {"value": "300 K + mu * 1000 K / (1 Pa s)", "unit": "K"}
    model = rocflow.train({"flow": flow, "parameters": ranges, "quantities": quantities})
    speeds, options = {"U [cm/s]": [0.1, 0.3]}, {"model_error": False, "starts": 1}
    fit = model.calibrate(speeds | {"drop [mbar]": [0.0096, 0.0288]}, sigma=1e-4, **options)
    assert fit.parameters["mu"] == pytest.approx(0.02, rel=0.005)
    assert fit.standard_errors["mu"] == pytest.approx(0.01 / (48 * 10**0.5), rel=0.005)
    fit = model.calibrate(speeds | {"warmth [degF]": 116.33, "sigma_warmth [degC]": 2**0.5}, **options)
    assert (fit.parameters["mu"], fit.standard_errors["mu"]) == pytest.approx((0.02, 1e-3), rel=1e-4)
    best = model.optimize(minimize="fast.drop", cases=speeds | {"case": ["slow", "fast"]}, starts=1)
    assert best.verified["fast.drop"] == pytest.approx(48 * 0.01 * 3, rel=0.005)
