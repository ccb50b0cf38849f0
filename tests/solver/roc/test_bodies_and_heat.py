from types import SimpleNamespace

import numpy as np
import pytest

from rocflow.app.formats import JSON
from rocflow.app.query.answers import answerer_for
from rocflow.app.query.batch import Outcomes
from rocflow.app.query.schemas import Query
from rocflow.app.settings import Settings
from rocflow.models_store.cache import Loaded
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.quantities import surface_keys
from rocflow.solver.flow.spec import Spec
from rocflow.solver.full import solve_full
from rocflow.solver.mac2d.outputs.fields.whole import Fields
from rocflow.solver.post.accuracy.uncertainty import error_bars
from rocflow.solver.post.gradients import gradients
from rocflow.solver.post.numbers import Wanted, measure
from rocflow.solver.post.runs import Run
from rocflow.solver.solvers import discretise
from rocflow.solver.training import open_model, train
from tests.solver.roc.measuring import assert_estimates_hold
from tests.support import SPECS, spec, trained

CHANNEL = {"size": [6, 2], "grid": [36, 20], "walls": {"left": {"u": "y * (2 - y)"}, "right": "outflow"}}
POINTS = np.array([[1.5, 0.7], [0.4, 1.2], [3.9, 0.1]])


def between(low, high):
    return {"min": low, "max": high}


def model_of(flow, **parameters):
    result = train(Spec(name="own", flow=flow, parameters=parameters, training={"tolerance": 1e-3}))
    return open_model(result.spec, result.arrays), result.summary


def errors_and_estimates(model, count, times=None):
    norm, errors, estimates = model.norm, [], []
    for values in model.space.sample(count, 77) + model.space.corners():
        ours, truth = model.solve(values, times), solve_full(model.spec.flow, values, times).states()
        sets = [values] * len(truth)
        scales = norm.scales(norm.variations(truth, sets).max(axis=0))
        errors.append((norm.magnitudes(ours.states() - truth, sets) / scales).max(axis=0))
        estimates.append(ours.error_estimate)
    return np.array(errors), np.array(estimates)


@pytest.fixture(scope="module")
def heated():
    return open_model(SPECS["heated"], trained("heated").arrays)


def test_a_heated_body_of_varying_size_meets_its_tolerance_and_estimate(heated):
    errors, estimates = errors_and_estimates(heated, 20)
    assert errors.shape[1] == 3 and errors.max() <= 1e-3
    assert_estimates_hold(errors, estimates)


def test_numbers_gradients_and_error_bars_are_the_full_solvers(heated):
    values = {"Re": 13.3, "r": 0.227}
    wanted = Wanted(("probes", "surfaces", "quantities"), POINTS, quantities=heated.quantities)
    reduced, run = heated.solve(values, companion=True), Run(wanted, None)
    full, numbers = run.solve(discretise(heated.spec.flow), values)
    own_bars = error_bars(reduced, measure(reduced, wanted), measure(reduced.companion, wanted), wanted, None)
    bars = error_bars(full, numbers, run.check(full), wanted, None)
    slopes = gradients(
        lambda sets: [measure(each, wanted) for each in heated.solve_near(reduced, sets)], reduced, heated.space.ranges
    )
    true_slopes = gradients(
        lambda sets: [run.solve(discretise(heated.spec.flow), at)[1] for at in sets], full, heated.space.ranges
    )
    for name in wanted.outputs:
        np.testing.assert_allclose(measure(reduced, wanted)[name], numbers[name], rtol=2e-4, atol=1e-4)
        np.testing.assert_allclose(own_bars[1][name], bars[1][name], rtol=1e-3, atol=5e-4)
        for each in values:
            true = true_slopes[each][name]
            np.testing.assert_allclose(slopes[each][name], true, rtol=0.01, atol=1e-3 * np.abs(true).max())
    np.testing.assert_allclose(own_bars[0]["quantities"], bars[0]["quantities"], rtol=0.2)
    assert reduced.trust.sizes.grid_error == pytest.approx(full.trust.sizes.grid_error, rel=0.1)
    assert reduced.trust.stable is full.trust.stable is True


@pytest.mark.parametrize(
    ("flow", "shape"),
    [
        (
            {"solids": {"egg": {"shape": "ellipse", "center": ["place", 0.9], "radii": ["length", 0.3]}}},
            {"place": between(1.5, 2.5), "length": between(0.3, 0.7)},
        ),
        (
            {"solids": {"step": {"shape": "rectangle", "x": [2, 9], "y": [0, "h"]}}, "size": ["5 + h", 2]},
            {"h": between(0.4, 1.1)},
        ),
    ],
    ids=["ellipse", "step in a box that grows"],
)
def test_shapes_train_from_the_tolerance_alone(flow, shape):
    assert errors_and_estimates(model_of(CHANNEL | flow, Re=10, **shape)[0], 6)[0].max() <= 1e-3


@pytest.mark.long
def test_training_follows_the_flow_that_a_slow_start_reaches():
    walls = {
        "left": {"u": "where(1.02 < y < 2.02, 4 * (y - 1.02) * (2.02 - y), 0)"},
        "right": {"u": "4 / 27 * y * (3 - y)"},
    }
    model, _ = model_of({"grid": [120, 36], "size": [20, 3], "walls": walls}, Re=between(20, 200))
    for reynolds, right in ((120, 0.0503), (160, -0.0316)):
        solution = model.solve({"Re": reynolds})
        assert measure(solution, Wanted(("probes",), np.array([[6.0, 1]])))["probes"][0, 0, 0] == pytest.approx(
            right, abs=1e-4
        )
        assert solution.trust.stable


def test_a_model_follows_a_layer_heated_from_below_into_convection():
    heat, walls = {"diffusivity": 1, "buoyancy": {"y": "Ra"}}, {"bottom": {"T": 1}, "top": {"T": 0}}
    model, summary = model_of(
        {"grid": 24, "stretch": 2, "viscosity": 1, "heat": heat, "walls": walls}, Ra=between(1000, 4000)
    )
    # In a square with insulated sides, convection sets in at Ra = 2585.
    below, above = (model.solve({"Ra": each}) for each in (2500, 2670))
    assert np.ptp(Fields(below).psi) < 1e-3 and np.ptp(Fields(above).psi) > 0.3
    assert below.trust.stable and above.trust.stable and "follows one side" in summary.all_warnings()[-1]
    scan = np.linspace(2580, 2760, 13)
    for rayleigh, in_batch in zip(scan, model.solve_each({"Ra": scan[:, None]}, len(scan)).sweep.each(), strict=True):
        truth = Fields(solve_full(model.spec.flow, {"Ra": rayleigh})).psi
        for ours in (model.solve({"Ra": rayleigh}), in_batch):
            np.testing.assert_allclose(Fields(ours).psi, truth, atol=0.01 * np.ptp(truth))


@pytest.mark.long
def test_a_model_follows_rolls_though_its_worst_snapshots_are_at_rest():
    """Air in a layer 2 cm deep, between the planes of symmetry of one roll."""
    walls = {"left": "slip", "right": "slip", "bottom": {"T": "dT"}, "top": {"T": 0}}
    heat = {"diffusivity": 2.2e-5, "buoyancy": {"y": 9.81 / 300}}
    flow = {"size": [0.02016, 0.02], "grid": 16, "viscosity": 1.56e-5, "heat": heat, "walls": walls}
    model, summary = model_of(flow, dT=between(1.3, 6.5))
    conducted = measure(model.solve({"dT": 2}), Wanted(("surfaces",)))["surfaces"]
    assert summary.validation.meets_tolerance
    for rise, nusselt in ((2.1, 1), (2.624, 1.22), (5.9, 2.04)):
        found = measure(model.solve({"dT": rise}), Wanted(("surfaces",)))["surfaces"]
        place = 0, model.spec.flow.surface_names.index("bottom"), surface_keys(model.spec.flow).index("heat_flow")
        assert found[place] / conducted[place] * 2 / rise == pytest.approx(nusselt, rel=0.02)


def test_a_model_says_where_a_wake_is_unstable_singly_and_in_a_batch():
    walls = {"left": {"u": 1}, "right": "outflow", "top": "slip", "bottom": "slip"}
    rod = {"shape": "circle", "center": [2.5, 2.1], "radius": 0.5}
    model, summary = model_of(
        {"size": [9, 4], "grid": [36, 20], "walls": walls, "solids": {"rod": rod}}, Re=between(30, 90)
    )
    (onset,) = summary.stability.onset
    reynolds = onset["Re"] * np.array([0.9, 1.1])
    for each, is_stable in zip(reynolds, (True, False), strict=True):
        full = solve_full(model.spec.flow, {"Re": each})
        Run(Wanted(()), None).check(full)
        assert model.solve({"Re": each}).trust.stable is full.trust.stable is is_stable
    assert model.solve_each({"Re": reynolds[:, None]}, 2).stable.tolist() == [1, 0]
    assert "turns unstable near Re=" in summary.all_warnings()[0]

    record = SimpleNamespace(name="own", version=1, spec=model.spec)
    answerer = answerer_for(Loaded(record, model, [], 0), Query(outputs=["surfaces"]), JSON, Settings())
    sets = [{"Re": each} for each in reynolds.tolist()] * 32
    batch = Outcomes(answerer, sets, lambda: None)
    assert len(batch.others) == 1
    for answers in (batch.in_order(batch.results)[-2:], [*map(answerer, sets[:2])]):
        assert [each["stable"] for each in answers] == [True, False]
        assert ["is unstable" in " ".join(each["warnings"]) for each in answers] == [False, True]


@pytest.mark.parametrize(
    "initial", [None, "steady", {"u": "y * (1.5 - y)", "T": "r * x"}], ids=["rest", "steady", "given"]
)
def test_an_unsteady_model_has_solids_heat_shapes_and_any_start(initial):
    own = SPECS["heated"].model_dump()["flow"] | {"grid": [24, 16], "initial": initial}
    own["time"], own["solids"]["rod"]["spin"] = {"step": 0.04, "end": 1.2, "order": 2}, "sin(3 * t)"
    model, _ = model_of(own, Re=10, r=between(0.24, 0.3))
    times = np.array([0, 0.2, 0.5, 1.2])
    assert errors_and_estimates(model, 2, times)[0].max() <= 1e-3
    wanted, values = Wanted(("surfaces",)), {"Re": 10, "r": 0.283}
    reduced, run = model.solve(values, times[2:], companion=True), Run(wanted, times[2:])
    full, numbers = run.solve(discretise(model.spec.flow), values)
    np.testing.assert_allclose(measure(reduced, wanted)["surfaces"], numbers["surfaces"], rtol=2e-3, atol=2e-3)
    np.testing.assert_allclose(
        measure(reduced.companion, wanted)["surfaces"], run.check(full)["surfaces"], rtol=0.02, atol=0.02
    )
    assert reduced.trust.sizes.grid_error == pytest.approx(full.trust.sizes.grid_error, rel=0.3)


def lid(text, **parameters):
    ranges = {"Re": between(20, 100)} | parameters
    return spec("lid", ranges, {"tolerance": 1e-3}, grid=10, walls={"top": {"u": text}}, time={"step": 0.005, "end": 3})


def assert_meets_its_tolerance(own):
    model = open_model(own, train(own).arrays)
    assert errors_and_estimates(model, 4, np.array([0.505, 0.55, 0.61, 0.9, 1.5, 2.1, 3]))[0].max() <= 1e-3


@pytest.mark.long
def test_a_pulse_that_vanishes_at_the_centre_of_the_ranges_meets_its_tolerance():
    assert_meets_its_tolerance(lid("where(0.5 < t < 0.6, a, 0)", a=between(-1, 1)))


@pytest.mark.long
def test_a_jump_that_moves_is_refused_with_a_smooth_form_that_trains():
    with pytest.raises(InvalidInputError, match=r"parameters\.stop moves a jump") as refusal:
        train(lid("where(t < stop, 1, 0)", stop=between(0.5, 2)))
    assert_meets_its_tolerance(lid(str(refusal.value).split('"')[1], stop=between(0.5, 2)))
