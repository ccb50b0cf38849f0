import multiprocessing
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from operator import methodcaller

import numpy as np
import pandas
import pytest
import threadpoolctl

import rocflow
from rocflow.app.backends.reply import scalars
from rocflow.models_store.exchange import export_model
from rocflow.models_store.store import Store

pytestmark = pytest.mark.filterwarnings("ignore::rocflow.RocflowWarning")
AT = {"Re": 12.5, "r": 0.27}


def test_a_call_gives_the_http_answers_quantities_as_floats(place, server):
    model = place.load("heated")
    found = model(**AT)
    assert found == server.answer("heated", parameters=AT, outputs=["quantities"])["frames"][0]["quantities"]
    assert list(found) == model.quantities and {type(value) for value in found.values()} == {float}
    assert found == model(AT) == model([12.5, 0.27]) == model([0.27], re=np.float32(12.5)) == model(pandas.Series(AT))
    assert (model.name, model.version, model.parameters) == ("heated", 1, {"Re": (5, 20), "r": (0.2, 0.3)})
    assert model.info == server.http.get("/v1/models/heated").json()


def test_arrays_broadcast_and_each_set_gets_its_own_answer(place):
    model, reynolds, radii = place.load("heated"), np.linspace(5, 20, 9), np.array([[0.2], [0.25], [0.3]])
    found = model(Re=reynolds, r=radii)
    for i, j in np.ndindex(3, 9):
        assert {name: each[i, j] for name, each in found.items()} == model(Re=reynolds[j], r=radii[i, 0])
    table = pandas.DataFrame({"r": 0.25, "Re": reynolds}, index=range(9, 0, -1))
    np.testing.assert_array_equal(model(table)["drag"], found["drag"][1])
    np.testing.assert_array_equal(model(table[["Re", "r"]].to_numpy())["drag"], found["drag"][1])
    assert model(Re=[], r=0.2)["drag"].shape == (0,) and model(Re=[10], r=0.2)["drag"].shape == (1,)


def test_a_large_array_is_answered_in_bulk_as_each_set_is_alone(known):
    sets = np.random.default_rng(0).uniform(-3, 3, (3000, 3))
    with pytest.warns(rocflow.RocflowWarning) as caught:
        found = known(sets)
    for k in range(0, 3000, 41):
        assert {name: each[k] for name, each in found.items()} == pytest.approx(known(sets[k]), rel=1e-13, nan_ok=True)
    np.testing.assert_allclose(found["sum"], sets[:, 0] + sets[:, 1], atol=1e-6)
    (null,), rows = (
        [str(each.message) for each in caught if "root is" in str(each.message)],
        np.flatnonzero(sets[:, 2] < -2.9),
    )
    assert null.startswith(f"For {len(rows)} of 3,000 sets, first at index {rows[0]}: quantities.root is null")
    ours = [each for each in caught if each.category is rocflow.RocflowWarning]
    assert len(ours) <= 4 and {each.filename for each in ours} == {__file__}


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"Re": [10, 11, 50], "r": 0.2}, r"^At index 2: Re=50 is outside the trained range 5 to 20"),
        ({"Re": [10, 11], "r": [[0.2], [0.4]]}, r"^At index \(1, 0\): r=0.4 is outside"),
        ({"Re": [10, np.nan], "r": 0.2}, "^At index 1: parameters.Re must be a finite number"),
        ({"Re": np.ma.array([10, 11], mask=[0, 1]), "r": 0.2}, "^At index 1: parameters.Re must be a finite"),
        ({"Re": [10, 11], "r": [0.2, 0.2, 0.2]}, r"do not broadcast together: Re \(2,\), r \(3,\)"),
        ({"Re": [10, None], "r": 0.2}, "parameters.Re must be a number or an array"),
        ({"Re": 10j, "r": 0.2}, "parameters.Re must be a number or an array"),
        ([10, 0.2, 1], r"one value for each of Re, r, but its shape is \(3,\)"),
    ],
)
def test_a_bad_array_is_named_with_its_index(given, cause):
    with pytest.raises(rocflow.InputError, match=cause):
        rocflow.load("heated")(given)


@pytest.mark.parametrize(
    "given", [{"Re": 50, "r": 0.2}, {"Re": 10}, {"Rey": 10, "r": 0.2}, {"Re": "10", "r": 0.2}, {"Re": True, "r": 0.2}]
)
def test_a_bad_input_has_the_http_message(place, server, given):
    model = place.load("heated")
    for ask in (model, model.query):
        with pytest.raises(ValueError) as caught:
            ask(given)
        assert isinstance(caught.value, rocflow.InputError) and isinstance(caught.value, rocflow.Error)
        assert str(caught.value) == server.query("heated", parameters=given).json()["detail"]


def test_what_is_missing_is_named(place):
    with pytest.raises(rocflow.InputError, match="did you mean 'heated'"):
        place.load("heatd")
    with pytest.raises(rocflow.InputError, match="'cavity' has no quantities"):
        place.load("cavity")(Re=100, nu=0)
    with pytest.raises(rocflow.InputError, match=r"absent\.toml"):
        place.train("absent.toml")


def test_statistics_join_the_last_frames_quantities():
    frames = [
        {"quantities": {"lift": 0.0}},
        {"quantities": {"lift": 1.0}, "gradient": {"Re": {"quantities": {"lift": 2}}}},
    ]
    answer = {"frames": frames, "statistics": {"St": 0.3}, "gradient": {"Re": {"statistics": {"St": 0.01}}}}
    assert scalars(answer) == {"lift": 1, "St": 0.3} and scalars(answer, "gradient", "Re") == {"lift": 2, "St": 0.01}


def test_threads_and_processes_share_a_model(place):
    model, sets = place.load("heated"), [{"Re": each, "r": 0.22} for each in np.linspace(5, 20, 24)]
    expected = [model(each) for each in sets]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(model, sets)) == expected
    assert len(pickle.dumps(model)) < 2000
    with warnings.catch_warnings(action="ignore"), multiprocessing.get_context("fork").Pool(2) as processes:
        assert processes.map(model, sets, 1) == expected
        assert processes.apply(methodcaller("query", AT), [model]).quantities == model(AT)


def test_an_exported_file_answers_without_a_store(served_home, tmp_path, monkeypatch):
    store, expected = Store(served_home), rocflow.load("heated")(AT)
    export_model(store, store.models.find("heated"), tmp_path / "rod.rocflow")
    monkeypatch.setenv("ROCFLOW_HOME", str(tmp_path / "unused"))
    model = rocflow.load("rod.rocflow")
    assert model(AT) == pickle.loads(pickle.dumps(model))(AT) == expected and not (tmp_path / "unused").exists()
    assert model.version is None and model.info["name"] == "heated" and "heated at Re" in repr(model.query(AT))
    pickled = pickle.dumps(rocflow.load(tmp_path / "rod.rocflow"))
    export_model(store, store.models.find("step"), tmp_path / "rod.rocflow")
    with pytest.raises(rocflow.Error, match="has changed"):
        pickle.loads(pickled)(AT)
    with pytest.raises(rocflow.InputError, match=r"absent\.rocflow: No such file"):
        rocflow.load("absent.rocflow")


def test_the_users_own_blas_keeps_its_threads():
    with threadpoolctl.threadpool_limits(2):
        before = threadpoolctl.threadpool_info()
        rocflow.load("heated")(Re=[10, 11], r=0.2)
        assert threadpoolctl.threadpool_info() == before
