"""A real server: access, limits, its solver processes, and changes to the store under load."""

import json
import shutil
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import httpx
import psutil
import pytest
import umbridge
from fastapi.testclient import TestClient

from rocflow.app import create_app
from rocflow.app.api.factory import build_app
from rocflow.app.api.service import Service
from rocflow.app.settings import Settings
from rocflow.models_store.store import Store
from tests.support import AT, LID, POINTS, SPECS, Server, eventually, is_gone, publish, trained

SLOW = {"flow": {"grid": [64, 64], "walls": LID, "time": {"step": 1e-3, "end": 900}}, "parameters": AT}


@pytest.fixture
def unstarted(monkeypatch):
    """For tests of access alone, which need no compiled code and no solver's process."""
    monkeypatch.setattr(Service, "start", lambda _: None)


def test_on_loopback_foreign_hosts_and_origins_are_refused(home, unstarted):
    settings = Settings(home=home, allowed_hosts="flow.example, other.example")
    client = TestClient(build_app(settings), base_url="http://localhost")
    hosts = ["evil.example", "localhost.evil.example", "localhost:80", "[::1]:8000", "Flow.Example:443"]
    assert [client.get("/v1/models", headers={"Host": host}).status_code for host in hosts] == [400, 400, 200, 200, 200]
    origins = ["http://evil.example", "null", "http://localhost:3000", "http://localhost", "https://flow.example"]
    statuses = [client.post("/v1/jobs", json={}, headers={"Origin": origin}).status_code for origin in origins]
    assert statuses == [403, 403, 403, 422, 422]


def test_beyond_loopback_without_a_key_the_service_is_read_only(home, monkeypatch, unstarted):
    monkeypatch.setenv("ROCFLOW_HOME", str(home))
    monkeypatch.setenv("ROCFLOW_HOST", "0.0.0.0")
    client = TestClient(create_app())
    assert client.get("/v1/models", headers={"Host": "anything.example"}).status_code == 200
    for response in (client.post("/v1/jobs", json={}), client.post("/v1/jobs/x/cancel"), client.delete("/v1/models/x")):
        assert response.status_code == 403 and "ROCFLOW_API_KEY" in response.json()["detail"]


def test_with_a_key_every_route_but_health_and_the_pages_needs_it(served_home):
    with Server(served_home, api_key="secret") as server:
        for path, methods in httpx.get(f"{server.url}/openapi.json").json()["paths"].items():
            for method, operation in methods.items():
                response = httpx.request(method, server.url + path, headers={"Authorization": "Bearer wrong"})
                assert (response.status_code == 401) == ("security" in operation) == (not path.startswith("/health"))
        assert server.query().status_code == 200
        assert umbridge.HTTPModel(server.url.replace("//", "//user:secret@") + "/umbridge", "cavity")([[50, 0]])
        assert "secret" not in server.log


@pytest.mark.parametrize("chunked", [False, True])
def test_a_large_body_is_refused(server, chunked):
    data = b" " * (17 * 2**20)
    assert server.http.post("/v1/solve", content=iter([data]) if chunked else data).status_code == 413


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"training": {"max_basis": 10**6}}, "ROCFLOW_MAX_BASIS"),
        ({"parameters": {"Re": {"min": 1, "max": 2, "samples": 10**9}, "nu": 0}}, "ROCFLOW_MAX_SAMPLES"),
        ({"flow": {"grid": [8, 8], "walls": {"left": {"u": 1}}}}, "net inflow"),
        ({"name": "../up"}, "name must be"),
    ],
)
def test_a_job_is_checked_when_it_is_submitted(server, changes, cause):
    response = server.http.post("/v1/jobs", json=SPECS["tiny"].model_dump() | changes)
    assert response.status_code == 422 and cause in response.json()["detail"]


def test_requests_have_ids_in_the_log_and_are_counted(server):
    identifier = server.query().headers["x-request-id"]
    assert server.http.get("/health/live", headers={"X-Request-ID": "mine"}).headers["x-request-id"] == "mine"
    eventually(lambda: identifier in server.log)
    (entry,) = [json.loads(line) for line in server.log.splitlines() if identifier in line]
    assert (entry["path"], entry["status"]) == ("/v1/models/cavity/query", 200)
    assert 'route="/v1/models/{name}/query",status="200"}' in server.http.get("/metrics").text


def start_solve(server):
    body = json.dumps(SLOW).encode()
    connection = socket.create_connection(("127.0.0.1", httpx.URL(server.url).port))
    connection.sendall(
        b"POST /v1/solve HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body)
    )
    return connection


@pytest.mark.long
def test_full_solves_queue_up_to_a_bound_and_stop_with_their_client(served_home):
    with Server(served_home, solve_processes=1, solve_queue=1) as server:
        (solver,) = server.child.children()
        with start_solve(server), start_solve(server):
            eventually(lambda: "rocflow_full_solves 2.0" in server.http.get("/metrics").text)
            refused = server.query(solver="fom")
            assert refused.status_code == 503 and refused.headers["retry-after"]
            assert server.query().status_code == 200 and server.is_ready()
            eventually(lambda: solver.status() == psutil.STATUS_RUNNING)
        eventually(lambda: is_gone(solver), 10)
        eventually(lambda: server.query(solver="fom").status_code == 200, 30)


@pytest.mark.long
def test_a_full_solve_has_a_time_limit(served_home):
    with Server(served_home, solve_seconds=0.5) as server:
        assert "time limit of 0.5 s" in server.http.post("/v1/solve", json=SLOW).json()["detail"]


@pytest.mark.parametrize("signal", ["terminate", "kill"])
@pytest.mark.long
def test_no_process_outlives_the_server(home, signal):
    with Server(home, flags=["--no-starters"]) as server, start_solve(server):
        eventually(lambda: "worker ready" in server.log)
        children = server.child.children(recursive=True)
        assert len(children) == 3  # the worker, a solver, and the reader of specs
        getattr(server.child, signal)()
        eventually(lambda: all(map(is_gone, children)), 30)
        assert server.child.wait(30) == (0 if signal == "terminate" else -9)


@pytest.mark.long
def test_a_damaged_model_is_named_and_the_others_keep_serving(home):
    record, _ = publish(Store(home), "poor", "cavity")
    (home / "models" / record.folder / "terms.npy").write_bytes(b"rubbish")
    with Server(home) as server:
        assert "'poor@1' is damaged: the file terms.npy" in server.query("poor").json()["detail"]
        assert server.query("cavity").status_code == 200


@pytest.mark.long
def test_retraining_and_deleting_under_load_gives_no_error_and_no_mixed_answer(store, database_url):
    publish(store, "cavity")
    kinds = [trained("cavity"), replace(trained("poor"), spec=SPECS["cavity"])]  # odd versions, and even ones
    stop, seen = threading.Event(), {0: set(), 1: set()}

    def load():
        while not stop.is_set():
            response = server.query(outputs=["probes"], points=POINTS)
            assert response.status_code in (200, 404), response.text
            if response.is_success:
                seen[response.json()["version"] % 2].add(
                    json.dumps([response.json()[key] for key in ("frames", "warnings")])
                )

    with Server(store.home, "--workers", "2", database_url=database_url) as server, ThreadPoolExecutor(3) as pool:
        loads = [pool.submit(load) for _ in range(3)]
        try:
            for version in range(2, 10):
                store.models.publish(kinds[1 - version % 2], store.work)
                assert server.answer()["version"] == version
                assert server.http.delete(
                    "/v1/models/cavity" + (f"@{version - 1}" if version % 4 else "")
                ).status_code in (204, 404)
                assert server.query(f"cavity@{version - 1}").status_code == 404
        finally:
            stop.set()
        for each in loads:
            each.result()
    assert [len(answers) for answers in seen.values()] == [1, 1]


@pytest.mark.long
def test_schemathesis_finds_no_failure_and_no_departure_from_the_document(served_home, home):
    shutil.copytree(served_home, home)
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    with Server(home, max_cells=400, max_steps=1000, max_queued_jobs=10**6, max_values=10**5) as server:
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json", "--seed", "1"]
        options = [
            "--checks",
            f"{checks},negative_data_rejection",
            "--max-examples",
            "15",
            "--generation-database",
            "none",
        ]
        result = subprocess.run([*command, *options], cwd=home, capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stdout[-6000:]
    assert "unexpected failure" not in server.log
