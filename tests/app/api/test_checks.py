"""A spec's check is held to the limits of a full solve, on every route that runs it."""

from tests.support import SPECS, Server


def test_a_check_runs_under_the_time_limit(home):
    body = SPECS["heated"].model_dump()
    with Server(home, solve_seconds=0.001) as server:
        for route in ("/v1/check?checks=false", "/v1/check", "/v1/jobs"):
            assert "passed its time limit of 0.001 s" in server.http.post(route, json=body).json()["detail"]
        assert server.http.get("/v1/jobs").json()["jobs"] == []
