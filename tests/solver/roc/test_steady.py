import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import spearmanr

from rocflow.app.presets import preset
from rocflow.models_store.store import Store
from rocflow.solver.errors import ConvergenceError
from rocflow.solver.mac2d.layout.forcing import Forcing
from rocflow.solver.mac2d.outputs.fields.whole import Fields
from rocflow.solver.post.numbers import Wanted, frames
from rocflow.solver.roc.collocation import residual, steady_load, workspace
from rocflow.solver.roc.rows import collocate
from rocflow.solver.solvers import collocable
from rocflow.solver.training import open_model, train
from tests.solver.roc.measuring import assert_estimates_hold, measure
from tests.support import AT, RANGES, ROCFLOW, SPECS, environment, spec, trained


def model_of(result):
    return open_model(result.spec, result.arrays)


def small(name, cells):
    whole = preset(name)
    return whole.model_copy(update={"flow": whole.flow.model_copy(update={"grid": (cells, cells)})})


def test_stokes_reaches_its_tolerance_within_22_vectors():
    result = train(small("stokes", 24))
    assert result.summary.basis_size <= 22
    assert measure(model_of(result), 40)[0].max() <= 1e-7


@pytest.fixture(scope="module")
def anchored():
    result = train(small("cavity", 40))
    assert len(result.arrays["start.inverses"]), "a model this large should take the short path"
    return result


def test_the_cavity_meets_its_tolerance_with_stored_inverses(anchored):
    errors, estimates = measure(model_of(anchored), 40)
    assert errors.max() <= 1e-4
    assert_estimates_hold(errors, estimates)


def test_a_large_basis_gives_the_same_fields_in_two_precisions(anchored, monkeypatch):
    solution = model_of(anchored).solve({"Re": 777.0, "nu": 1.7})
    exact = Fields(solution)
    monkeypatch.setattr("rocflow.solver.mac2d.outputs.solution._CACHE_BYTES", 0)
    quick = Fields(solution)
    assert 0 < max(np.abs(quick.u - exact.u).max(), np.abs(quick.p - exact.p).max()) < 1e-9


def test_the_command_line_answers_alike_without_the_compiler(anchored, tmp_path):
    store = Store(tmp_path)
    with store.scratch() as folder:
        store.models.publish(anchored, folder)
    command = [sys.executable, "-X", "importtime", *ROCFLOW[1:], "query", "cavity", "Re=99", "nu=0.3", "-p", "0.3,0.99"]
    result = subprocess.run(command, env=environment(tmp_path), capture_output=True, text=True, check=True)
    assert not {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()} & {"numba", "scipy"}
    answer, solution = json.loads(result.stdout), model_of(anchored).solve({"Re": 99.0, "nu": 0.3})
    (frame,) = frames(solution, Wanted(("probes", "summary"), np.array([[0.3, 0.99]])))
    assert answer["frames"][0]["summary"] == pytest.approx(frame["summary"], abs=1e-10)
    assert answer["frames"][0]["probes"] == {key: pytest.approx(own, abs=1e-10) for key, own in frame["probes"].items()}
    assert list(answer["error_estimate"].values()) == pytest.approx(solution.error_estimate, rel=1e-2)


@pytest.mark.parametrize("name", ["cavity", "poor"])
def test_the_estimate_holds_and_follows_the_error(name):
    errors, estimates = measure(model_of(trained(name)), 100)
    assert_estimates_hold(errors, estimates)
    assert min(spearmanr(errors[:, k], estimates[:, k]).statistic for k in (0, 1)) >= 0.7
    assert errors.max() == pytest.approx(trained(name).summary.validation.velocity, rel=0.7)


def test_takes_the_published_points_and_never_a_parameter_twice():
    result = trained("cavity")
    n, points = result.summary.basis_size, result.history.collocation
    assert (len(points["geim"]), len(points["eim"]), len(set(result.arrays["rows"]))) == (n, n - 1, 2 * n - 1)
    assert len({tuple(choice.parameters.values()) for choice in result.history.chosen}) == n


def test_extra_points_are_an_option():
    result = train(spec(training={"max_basis": 8, "extra_points": 4}))
    assert result.summary.collocation_points == 15 + len(result.history.collocation["extra"]) == 15 + 32
    assert result.summary.validation.velocity < trained("poor").summary.validation.velocity


def test_a_training_set_with_gaps_is_filled_from_the_check_points():
    sparse = {name: interval | {"samples": 3} for name, interval in RANGES.items()}
    assert train(spec(parameters=sparse, training={"tolerance": 1e-3})).summary.validation.meets_tolerance


def test_velocity_is_divergence_free():
    fields = Fields(model_of(trained("poor")).solve(AT))
    assert np.abs(np.diff(fields.u, axis=2) / fields.grid.hx + np.diff(fields.v, axis=1) / fields.grid.hy).max() < 1e-12


def test_nothing_that_a_solve_reads_grows_with_the_grid():
    finer = train(spec(grid=[40, 32], training={"max_basis": 8})).arrays
    for name in ("terms", "masses", "start.polynomial", "checker.terms"):
        assert finer[name].shape == trained("poor").arrays[name].shape


@pytest.mark.parametrize("name", ["step", "heated"])
def test_collocated_rows_are_rows_of_the_full_residual(name):
    flow, rng = (
        SPECS[name].flow.model_copy(update={"force": spec(force={"x": "y"}).flow.force}),
        np.random.default_rng(0),
    )
    scheme, values = collocable(flow).scheme, {"Re": 10, "r": 0.22}
    layout, metric = scheme.layout, scheme.layout.motion.pose(values).metric
    basis, c = rng.normal(size=(layout.size, 3)), rng.normal(size=3)
    rows, weights = rng.permutation(layout.rows)[:900], rng.uniform(1, 2, 900)
    few, operators = collocate(scheme, basis, rows, weights), scheme.at(metric)
    work = workspace(few.system)
    load = steady_load(few.system, (0.1, 0.3), Forcing(layout, few.inputs).inputs(values, metric), metric)
    residual(few.system, load, c, work.terms, work.residual)
    expected = operators.residual(operators.read(basis @ c, Forcing(layout).inputs(values, metric)), (0.1, 0.3))
    np.testing.assert_allclose(work.residual, weights * expected[rows], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(
    "changes",
    [
        {"walls": {}, "force": {"x": "(nu + 0.1) * sin(pi * y)", "y": -9.8}},
        {"walls": {"left": {"u": "exp(-(3*(y - nu))^2)"}, "right": {"u": "exp(-(3*(1 - y - nu))^2)"}}},
        {"parameters": {"Re": 80, "nu": 1}},
    ],
    ids=["force", "moving inflow", "nothing varies"],
)
def test_any_flow_trains_from_its_tolerance_alone(changes):
    ranges = RANGES | {"Re": {"min": 5, "max": 40}}
    assert (
        measure(model_of(train(spec(**{"parameters": ranges, "training": {"tolerance": 1e-3}} | changes))), 15)[0].max()
        <= 1e-3
    )


@pytest.mark.parametrize("walls", [{}, {"top": {"u": "nu"}}])
def test_a_flow_at_rest_is_zero(walls):
    solution = model_of(train(spec(grid=[8, 8], walls=walls))).solve(AT | {"nu": 0})
    assert not solution.states().any() and max(solution.error_estimate) < 1e-9


def test_a_tolerance_out_of_reach_is_reported_with_the_error_reached():
    validation = trained("poor").summary.validation
    assert not validation.meets_tolerance and f"{validation.velocity:.2g} in velocity" in validation.warning()


def test_a_reduced_solve_that_fails_is_an_error():
    arrays = trained("cavity").arrays
    with pytest.raises(ConvergenceError, match=r"Re=120, nu=0\.4"):
        open_model(SPECS["cavity"], arrays | {"terms": np.nan * arrays["terms"]}).solve(AT)
