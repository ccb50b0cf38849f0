import numpy as np
import pytest

from rocflow.solver.errors import ConvergenceError
from rocflow.solver.full import solve_full
from rocflow.solver.mac2d.layout.jumps import forcing_jumps
from rocflow.solver.mac2d.layouts import layout_of
from rocflow.solver.roc.points import inverse_cdf
from rocflow.solver.roc.unsteady import compaction, itinerary, windows
from rocflow.solver.roc.unsteady.marching import Marcher
from rocflow.solver.roc.unsteady.timeline import Timeline, graded_steps
from rocflow.solver.training import open_model, train
from tests.solver.roc.measuring import assert_estimates_hold, measure
from tests.support import AT, SPECS, spec, trained

OVER_RE = {"Re": {"min": 10, "max": 200, "samples": 7}, "nu": 0}


@pytest.fixture(scope="module")
def model():
    return open_model(SPECS["unsteady"], trained("unsteady").arrays)


def paper(**options):
    training = {"method": "r2-roc", "tolerance": 1e-2} | options
    return train(spec(parameters=OVER_RE, training=training, grid=[14, 14], time={"step": 0.01, "end": 2}))


def test_windowed_meets_its_tolerance_with_long_steps(model):
    errors, estimates = measure(model, 20)
    assert errors.max() <= 1e-3
    assert_estimates_hold(errors, estimates)
    windows = trained("unsteady").history.windows
    assert len(windows) > 1 and sum(window.steps for window in windows) < 150
    curve = [stage.error.velocity for stage in trained("unsteady").history.history]
    assert curve[0] > 100 * curve[-1] and curve[-1] <= 1e-3


def test_the_answer_at_a_time_does_not_depend_on_the_other_times(model):
    times = np.array([2.5, 0, 0.013, 2.5, 3, 0.7])
    together = model.solve(AT, times).states()
    for t, state in zip(times, together, strict=True):
        np.testing.assert_allclose(model.solve(AT, np.array([t])).states()[0], state, rtol=0, atol=1e-13)
    assert not together[1].any()
    assert not model.solve(AT, np.zeros(1)).trust.sizes.packed.any()


def test_is_linear_between_steps(model):
    before, between, after = model.solve(AT, np.array([1.5, 1.5025, 1.51])).states()
    np.testing.assert_allclose(between, 0.75 * before + 0.25 * after, atol=1e-12)


def test_a_march_that_blows_up_is_an_error():
    arrays = trained("unsteady").arrays
    unstable = open_model(SPECS["unsteady"], arrays | {"window1.transfer": 1e6 * arrays["window1.transfer"]})
    with pytest.raises(ConvergenceError, match="diverged at t="):
        unstable.solve(AT)


@pytest.mark.parametrize(
    "flow",
    [
        {"walls": {"top": {"u": "where(t < 1, 1, -1)"}}},
        {"walls": {"left": {"u": "(1 + t) * sin(pi*y)"}, "top": {"v": "(1 + t) * sin(pi*x)"}}},
        {"walls": {}, "force": {"x": "sin(3*t) * cos(pi*y)"}},
    ],
    ids=["lid that reverses", "inflow", "force"],
)
def test_windowed_chooses_its_own_steps_for_any_flow(flow):
    parameters = {"Re": {"min": 10, "max": 100}}
    result = train(spec("any", parameters, {"tolerance": 1e-3}, grid=[10, 10], time={"step": 0.005, "end": 2}, **flow))
    assert measure(open_model(result.spec, result.arrays), 6)[0].max() <= 1e-3


def test_the_papers_method_meets_its_tolerance():
    result = paper()
    assert measure(open_model(result.spec, result.arrays), 6)[0].max() <= 1e-2
    assert len({(choice.parameters["Re"], choice.t) for choice in result.history.chosen}) == result.summary.basis_size


@pytest.mark.long
def test_enrichment_follows_its_options():
    def counts(**options):
        history = paper(max_basis=10, gamma=[0.5, 0.5], **options).history
        return np.diff([stage.points for stage in history.history]) - 2, history

    added, history = counts(n_adap_max=20)
    assert added.max() == 20 and set(added) <= {0, 10, 20}
    size = len(history.chosen)
    assert [len(points) for points in history.collocation.values()] == [size, size - 1, added[: size - 1].sum()]
    assert not counts(enrichment=False)[0].any()
    assert counts(max_points=45)[1].history[-1].points == 45


def test_enrichment_takes_even_quantiles_from_the_top_share():
    assert inverse_cdf(-np.arange(101.0), np.ones(101, dtype=bool), 0.4, 5).tolist() == [60, 70, 80, 90, 100]


def test_long_steps_give_backward_eulers_own_difference():
    timeline = Timeline.of(graded_steps(1000, 0.1, 30))
    steps, late = timeline.nodes, slice(5, None)
    found = (timeline.difference * timeline.behind**4.0).sum(axis=1)
    np.testing.assert_allclose(found[late], (steps**4.0 - (steps - 1) ** 4.0)[late], rtol=1e-9)


def test_jumps_in_the_forcing_are_found():
    def jumps(lid):
        return forcing_jumps(
            layout_of(spec(walls={"top": {"u": lid}}, time={"step": 0.01, "end": 5}).flow), [AT]
        ).tolist()

    assert (jumps("t > 2.005"), jumps("sin(3 * t)")) == ([200], [])


@pytest.fixture(scope="module")
def shortened():
    """With the thresholds of size lowered, so that a small model gets what a large one does."""
    ranges = {"Re": {"min": 10, "max": 60}, "nu": 0.5}
    small = spec("short", ranges, {"tolerance": 3e-3}, grid=[14, 12], time={"step": 0.01, "end": 3})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(itinerary, "_WORTH_FITTING", 0)
        patch.setattr(compaction, "_LARGE_BYTES", 0)
        patch.setattr(windows, "_LARGE", 0)  # which keeps the windows apart
        return train(small)


def test_a_shortened_model_meets_its_tolerance_without_a_march(shortened, monkeypatch):
    assert {"itinerary.degrees", "span.basis", "span.companion"} <= shortened.arrays.keys()
    windows_apart = sum(each.basis_size for each in shortened.history.windows)
    assert len(shortened.arrays["span.basis"]) < windows_apart / 2
    model = open_model(shortened.spec, shortened.arrays)
    values, times = {"Re": 33.3, "nu": 0.5}, np.array([0.2, 1.234, 3])
    monkeypatch.setattr(Marcher, "march", None)
    solution, norm = model.solve(values, times, companion=True), model.norm
    errors = norm.relative_errors(solution.states(), solve_full(shortened.spec.flow, values, times).states())
    assert (errors.max(axis=0) <= solution.error_estimate).all() and max(solution.error_estimate) < 3e-3
    coarse = solve_full(solution.companion.flow, values, times).states()
    assert solution.companion.states() == pytest.approx(coarse, abs=3e-3 * np.abs(coarse).max())
    assert model.solve(values, times[1:2]).states()[0] == pytest.approx(solution.states()[1], abs=1e-6)


def test_a_query_marches_where_the_fit_does_not_solve_the_equations(shortened):
    arrays, values = shortened.arrays, {"Re": 33.3, "nu": 0.5}
    spoilt = {name: each * np.float32(1.2) for name, each in arrays.items() if name.endswith(".itinerary")}
    marching = {name: each for name, each in arrays.items() if "itinerary" not in name}
    found, expected = (open_model(shortened.spec, each).solve(values).states() for each in (arrays | spoilt, marching))
    assert (found == expected).all()
