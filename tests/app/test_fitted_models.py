"""A fitted model answers as any other does."""

import numpy as np
import pytest

from rocflow.app.formats import JSON
from rocflow.app.jobs.workspace import StoredSnapshots, Workspace
from rocflow.app.query.answers import answerer_for
from rocflow.app.query.full_task import FullTask
from rocflow.app.query.schemas import Query
from rocflow.app.settings import Settings
from rocflow.models_store.cache import ModelCache
from rocflow.models_store.exchange import export_model, read_model
from rocflow.models_store.store import Store
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.training import train
from tests.solver.fitted.studies import trained
from tests.support import RANGES, spec

AT = {"a": 1.6, "r": 0.22}
EVERYTHING = ["u", "v", "p", "T", "psi", "vorticity", "streamlines", "vortices", "summary", "probes", "surfaces"]


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    """By way of a store, an exported file and the store again."""
    folder = tmp_path_factory.mktemp("fitted")
    store = Store(folder / "home")
    with store.scratch() as scratch:
        export_model(store, store.models.publish(trained(), scratch), folder / "passing.rocflow")
        store.models.publish(read_model(folder / "passing.rocflow", 2**30, lambda _: None), scratch)
    return ModelCache(store.models, 2**30).get("passing@2")


def ask(loaded, parameters=AT, form=JSON, **options):
    outcome = answerer_for(loaded, Query(**options), form, Settings())(parameters)
    return outcome.run() if isinstance(outcome, FullTask) else outcome


def keys(item):
    if isinstance(item, dict):
        return {key: keys(each) for key, each in item.items()}
    return np.shape(item) if isinstance(item, np.ndarray) else None


@pytest.mark.parametrize("layout", [{}, {"layout": "staggered"}, {"resolution": (30, 11)}])
def test_an_answer_has_the_full_solvers_keys_grid_and_outline(loaded, layout):
    asked = {"outputs": [*EVERYTHING, "quantities"], "points": [(1.6, 0.9), (3, 0.7)], "uncertainty": True} | layout
    fitted, full = ask(loaded, **asked), ask(loaded, solver="fom", **asked)
    assert fitted["solver"] == "rom" and fitted.keys() == full.keys() and fitted["stable"] is True
    assert (
        keys(fitted["frames"][0]) == keys(full["frames"][0]) and "points[0] is inside a solid" in fitted["warnings"][-1]
    )
    np.testing.assert_equal([fitted["grid"], fitted["solids"]], [full["grid"], full["solids"]])
    assert fitted["grid_error"] == pytest.approx(full["grid_error"], rel=0.5)
    ours, theirs = (each["frames"][0]["uncertainty"]["quantities"] for each in (fitted, full))
    assert ours["drag"] == pytest.approx(theirs["drag"], rel=0.5)
    for name in EVERYTHING[:6]:
        ours, theirs = fitted["frames"][0][name], full["frames"][0][name]
        np.testing.assert_array_equal(np.isnan(ours), np.isnan(theirs))
        assert np.nanmean(np.abs(ours - theirs)) < 0.01 * (np.nanmax(theirs) - np.nanmin(theirs))


def test_gradients_are_the_full_solvers_and_a_quantity_follows_from_the_surfaces(loaded):
    asked = {"outputs": ["quantities", "surfaces", "probes"], "points": [(1, 0.9)], "gradient": True}
    (fitted,), (full,) = (ask(loaded, solver=solver, **asked)["frames"] for solver in ("rom", "fom"))
    post = fitted["surfaces"]["post"]
    assert fitted["quantities"]["merit"] == pytest.approx(post["heat_flow"] / post["force_x"], rel=1e-12)
    for name in AT:
        ours, theirs = fitted["gradient"][name], full["gradient"][name]
        assert ours["quantities"]["drag"] == pytest.approx(theirs["quantities"]["drag"], rel=0.15)
        assert ours["probes"]["u"] == pytest.approx(theirs["probes"]["u"], rel=0.25)


def test_a_quantity_is_null_where_a_solid_covers_its_point(loaded):
    answer = ask(loaded, {"a": 2.59, "r": 0.22}, outputs=["quantities"])
    assert np.isnan(answer["frames"][0]["quantities"]["wake"]) and "wake is null" in answer["warnings"][-1]


def test_auto_falls_back_by_the_error_of_what_is_asked(loaded):
    assert ask(loaded, solver="auto", outputs=["quantities"])["solver"] == "rom"
    assert ask(loaded, solver="auto", outputs=["quantities"], tolerance=1e-6, checks=False)["solver"] == "fom"
    assert ask(loaded, AT | {"a": 3}, solver="auto", outputs=["quantities"], checks=False)["solver"] == "fom"
    with pytest.raises(InvalidInputError, match="has no area"):
        ask(loaded, AT | {"r": 0.195}, solver="auto")


def test_a_killed_training_resumes_from_its_files_and_gives_the_same_model(tmp_path):
    study = spec("resumed", RANGES | {"nu": 0}, {"method": "fitted", "max_solves": 12}, grid=8)
    workspace, solved = Workspace(tmp_path, study), []

    def dispatch(requests, _done):
        for request in workspace.load_task(workspace.save_task(requests)):
            if workspace.solve(request, lambda: None):
                solved.append(request.values)
                if len(solved) == 8:
                    raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(study, StoredSnapshots(workspace, dispatch))
    resumed = train(study, StoredSnapshots(workspace, dispatch))
    assert len(solved) == resumed.summary.full_solves
    np.testing.assert_equal(resumed.arrays, train(study).arrays)


def test_it_has_the_full_solvers_reynolds_number_and_balances(loaded):
    fitted, full = (ask(loaded, outputs=["balances"], uncertainty=True, solver=solver) for solver in ("rom", "fom"))
    assert fitted["reynolds"] == pytest.approx(full["reynolds"], rel=1e-3)
    ours, theirs = (each["frames"][0]["balances"]["heat"] for each in (fitted, full))
    bars = fitted["frames"][0]["uncertainty"]["balances"]["heat"]
    assert ours["conduction"]["post"] == pytest.approx(theirs["conduction"]["post"], rel=0.02)
    assert ours["left_over"] == pytest.approx(sum(ours["flow"].values()) + sum(ours["conduction"].values()))
    assert 0 < abs(ours["left_over"]) < bars["left_over"]
