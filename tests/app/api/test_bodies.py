"""Heavy bodies. `benchmarks/large_requests.py` measures how long they hold up other clients."""

import json
import pickle

import pytest
from fastapi.testclient import TestClient

from rocflow.app.api.bodies import is_light, read_body
from rocflow.app.api.factory import build_app
from rocflow.app.query.schemas import Batch
from rocflow.app.settings import Settings
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.definitions import Definitions
from tests.support import AT, SPECS

LID = {"grid": [8, 8], "walls": {"top": {"u": 1}}}
KEYS = {f"k{k}": 0 for k in range(20_000)}


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (KEYS, "over 5,000 keys, such as k19999"),
        ({"parameters": KEYS}, "such as parameters.k19999"),
        ({"parameters": {"R" * 2000: 1}}, "is too long to be a name"),
        ({"parameters": {"Re": "1" * 10**6 + "x"}}, "parameters.Re must be a valid number"),
        ({"parameters": AT, "outputs": ["u"] * 2000}, "outputs must have at most"),
        ({"parameters": AT, "points": [[0, 0]] * 100_001}, "points has 100,001 entries"),
    ],
)
def test_a_heavy_body_is_refused_with_its_cause(server, body, cause):
    response = server.http.post("/v1/models/cavity/query", json=body)
    assert response.status_code == 422 and cause in response.json()["detail"]


def test_a_heavy_body_that_is_sound_gets_the_answer_of_a_light_one(server):
    points = [[0.5, 0.5], [0.25, 0.75]] * 30_000
    assert not is_light(json.dumps(points).encode())
    heavy, light = (server.answer(outputs=["probes"], points=each)["frames"][0] for each in (points, points[:2]))
    assert heavy["probes"]["u"] == pytest.approx(light["probes"]["u"] * 30_000)
    call = {"name": "cavity", "input": [[*AT.values()]], "config": {"points": points}}
    (output,) = server.http.post("/umbridge/Evaluate", json=call).json()["output"]
    assert output[:60_000] == heavy["probes"]["u"]


def test_little_of_a_bad_batch_reaches_the_serving_process(server):
    body = {"parameters": [AT, KEYS, {"Re": [0] * 50_000, "nu": 0}, [0] * 50_000], "outputs": ["summary"]}
    assert len(pickle.dumps(read_body(Batch, json.dumps(body).encode(), Settings()))) < 10_000
    results = server.http.post("/v1/models/cavity/batch", json=body).json()["results"]
    assert ["error" in each for each in results] == [False, True, True, True]
    with pytest.raises(InvalidInputError, match="has 20,000 sets"):
        read_body(Batch, json.dumps({"parameters": [{}] * 20_000}).encode(), Settings())


def test_no_spec_is_read_in_the_serving_process(home, monkeypatch):
    tiny = SPECS["tiny"].model_dump()
    monkeypatch.setattr(Definitions, "require_names", None)
    monkeypatch.setattr("rocflow.app.spec_text.scan", None)
    monkeypatch.setattr("rocflow.app.api.service.Service.start", lambda _: None)
    with TestClient(build_app(Settings(home=home)), base_url="http://localhost") as client:
        assert client.post("/v1/check?checks=false", json=tiny).json()["cells"] == [6, 6]
        assert client.post("/v1/jobs", json=tiny).status_code == 202
        assert client.post("/v1/outlines", json={"text": "a = 1", "files": {}}).json() == {"text": "a = 1"}
        assert "'nu'" in client.post("/v1/solve", json={"flow": tiny["flow"], "parameters": {"Re": 1}}).json()["detail"]


@pytest.mark.parametrize("route", ["/v1/check", "/v1/jobs"])
@pytest.mark.parametrize("change", [{"grid": [2**70, 8]}, {"viscosity": 10**400}])
def test_a_huge_integer_is_refused(server, route, change):
    response = server.http.post(route, json={"name": "edge", "flow": LID | change})
    assert response.status_code == 422 and f"flow.{next(iter(change))}" in response.json()["detail"]


@pytest.mark.parametrize("route", ["/v1/check", "/v1/solve"])
@pytest.mark.parametrize("equations", ["stokes", "navier-stokes"])
def test_the_least_viscosity_is_answered_or_refused(server, route, equations):
    response = server.http.post(route, json={"flow": LID | {"viscosity": 5e-324, "equations": equations}})
    assert response.status_code in (200, 422), response.text


@pytest.mark.parametrize("form", ["npz", "netcdf"])
def test_a_batch_with_an_output_that_its_format_leaves_out(server, form):
    body = {"parameters": [{"Re": 10, "r": 0.25}] * 2, "outputs": ["streamlines", "quantities"]}
    response = server.http.post(f"/v1/models/heated/batch?format={form}", json=body)
    assert response.status_code == 200 and "leaves out streamlines" in response.headers["Rocflow-Warnings"]
