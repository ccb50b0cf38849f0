import json

import numpy as np
import pytest

from rocflow.app.api.schemas import Answer
from rocflow.app.spec_text import SpecText
from tests.support import AT, LID, POINTS, SPECS

PROBES = {"outputs": ["probes", "summary"], "points": POINTS}
ALL = ["u", "v", "p", "psi", "vorticity", "streamlines", "vortices", "summary", "probes"]


def numbers(part):
    return np.r_[np.ravel(list(part["probes"].values())), list(part["summary"].values())]


def test_the_default_answer(server):
    answer = server.answer(parameters={"RE": 120, "ν": 0.4})
    (frame,) = answer.pop("frames")
    assert list(frame) == ["t", "u", "v", "p", "streamlines"] and np.shape(frame["u"]) == (16, 20)
    assert [len(axis) for axis in answer.pop("grid").values()] == [20, 16]
    assert 0 < max(answer.pop("error_estimate").values()) < 1e-4
    assert 0.05 < answer.pop("grid_error")["velocity"] < 0.2 and answer.pop("stable") is True
    assert ["The grid is too coarse" in each for each in answer.pop("warnings")] == [True]
    assert answer.pop("reynolds") == pytest.approx(120 * 1.4, rel=0.02)
    assert answer == {"model": "cavity", "version": 1, "solver": "rom", "parameters": AT, "cells": [20, 16]}


@pytest.mark.parametrize("model", ["cavity", "unsteady"])
@pytest.mark.parametrize("shape", [{}, {"layout": "staggered"}, {"resolution": [7, 30]}])
def test_every_output_and_layout_agrees_with_the_full_solver(server, model, shape):
    times = {"times": [2, 0, 0.505]} if model == "unsteady" else {}
    reduced, full = (
        server.answer(model, outputs=ALL, points=POINTS, solver=s, **shape, **times) for s in ("rom", "fom")
    )
    assert Answer(**full).solver == "fom" and full["error_estimate"] is None and Answer(**reduced).solver == "rom"
    for ours, theirs in zip(reduced["frames"], full["frames"], strict=True):
        assert ours["t"] == theirs["t"]
        for name in ALL[:5]:
            np.testing.assert_allclose(ours[name], theirs[name], rtol=0, atol=2e-3 * np.abs(theirs[name]).max())
        np.testing.assert_allclose(numbers(ours), numbers(theirs), atol=1e-3)


def test_solve_needs_no_model(server):
    body = {"flow": SPECS["unsteady"].flow.model_dump(), "parameters": {"re": 120, "NU": 0.4}, "times": [4], **PROBES}
    answer = server.http.post("/v1/solve", json=body).json()
    assert (answer["model"], answer["parameters"]) == (None, AT)
    assert answer["frames"] == server.answer("unsteady", solver="fom", times=[4], **PROBES)["frames"]


@pytest.mark.parametrize(
    ("model", "body", "status", "cause"),
    [
        ("cavity", {"parameters": {"Re": 1500, "nu": 0}}, 422, "Re=1500 is outside the trained range 10 to 200"),
        ("cavity", {"parameters": {"Re": 100}}, 422, "'nu' is missing"),
        ("cavity", {"parameters": AT | {"mu": 1}}, 422, "'mu' is not a parameter of this flow; did you mean 'nu'"),
        ("cavity", {"parameters": AT | {"re": 1}}, 422, "given twice"),
        ("cavity", {"parameters": AT | {"Re": float("nan")}}, 422, "parameters.Re must be a finite number"),
        ("cavity", {"parameters": AT | {"Re": float("inf")}}, 422, "parameters.Re must be a finite number"),
        ("cavity", {"parameters": AT | {"nu": True}}, 422, "parameters.nu must be a valid number, not the boolean"),
        ("cavity", {"parameters": AT | {"Re": -1}, "solver": "fom"}, 422, "must be positive"),
        ("cavity", {"ouputs": ["u"]}, 422, "ouputs is not a known key; did you mean 'outputs'"),
        ("cavity", {"outputs": ["z"]}, 422, "outputs[0]"),
        ("cavity", {"outputs": ["w"]}, 422, "swirl"),
        ("cavity", {"times": [1]}, 422, "the flow is steady"),
        ("cavity", {"points": [[0.5, 1.01]]}, 422, "points[0] = [0.5, 1.01] is outside the domain"),
        ("cavity", {"outputs": ["probes"]}, 422, "points is missing"),
        ("cavity", {"outputs": ["u"], "gradient": True}, 422, "gradient applies to"),
        ("cavity", {"resolution": [10**5, 10**5]}, 422, "ROCFLOW_MAX_VALUES"),
        ("cavity", {"points": [[0, 0]] * 100_001}, 422, "ROCFLOW_MAX_POINTS"),
        ("unsteady", {"times": [-1]}, 422, "times[0]"),
        ("unsteady", {"times": [3.01]}, 422, "past the model's end"),
        ("unsteady", {"times": [1] * 20_001}, 422, "ROCFLOW_MAX_FRAMES"),
        ("unsteady", {"times": [1e300], "solver": "fom"}, 422, "ROCFLOW_MAX_STEPS"),
        ("cavty", {}, 404, "did you mean 'cavity'"),
        ("cavity@7", {}, 404, "no version '7'"),
        ("cavity", b'{"parameters": ', 400, "not valid JSON"),
        ("cavity", b"\xff", 400, "not valid JSON"),
        ("cavity", b"[" * 100_000, 422, "ROCFLOW_MAX_NESTING"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_input_gets_a_problem_that_names_the_cause(server, model, body, status, cause):
    content = body if isinstance(body, bytes) else json.dumps({"parameters": AT} | body)
    response = server.http.post(f"/v1/models/{model}/query", content=content)
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json")
    assert cause in response.json()["detail"]


@pytest.mark.parametrize(
    ("flow", "cause"),
    [
        ({"force": {"x": "sin(7*y) + x*y", "y": "cos(5*x)"}}, "no steady solution at Re=100000"),
        ({"walls": {"left": {"u": 1}}}, "net inflow"),
        ({"walls": {"top": {"u": "1e200"}}, "equations": "stokes"}, "overflows"),
        ({"walls": {"top": {"uu": 1}}}, "flow.walls.top.uu is not a known key; did you mean 'u'"),
        ({"grid": [10**6, 10**6]}, "ROCFLOW_MAX_CELLS"),
        ({"grid": [500, 500], "time": {"step": 1e-3, "end": 100}}, "ROCFLOW_MAX_SOLVE_WORK"),
    ],
)
def test_a_flow_that_cannot_be_solved_is_an_error(server, flow, cause):
    body = {"flow": {"grid": [16, 16], "walls": LID} | flow, "parameters": {"Re": 1e5, "nu": 0}}
    response = server.http.post("/v1/solve", json=body)
    assert response.status_code == 422 and cause in response.json()["detail"]


def test_a_model_that_misses_its_tolerance_says_so_in_every_answer(server):
    assert "misses its tolerance" in server.answer("poor")["warnings"][0]
    assert "misses its tolerance" in server.http.get("/v1/models/poor").json()["warnings"][0]


@pytest.mark.parametrize(
    ("model", "body", "cause"),
    [
        ("poor", {}, "is above the tolerance 0.0001"),
        ("cavity", {"tolerance": 1e-12}, "is above the tolerance 1e-12"),
        ("cavity", {"parameters": {"Re": 250, "nu": 0}}, "outside the trained range"),
        ("unsteady", {"times": [1, 3.5]}, "past the model's end"),
    ],
)
def test_auto_falls_back_and_says_why(server, model, body, cause):
    answer = server.answer(model, solver="auto", **PROBES, **body)
    assert answer["solver"] == "fom" and cause in " ".join(answer["warnings"])
    full = server.answer(model, solver="fom", **PROBES, **body)
    np.testing.assert_allclose(numbers(answer["frames"][-1]), numbers(full["frames"][-1]), atol=1e-10)


def test_auto_keeps_a_reduced_answer_that_will_do(server):
    assert server.answer(solver="auto") == server.answer()


@pytest.mark.parametrize("options", [{}, {"solver": "auto", "gradient": True}])
@pytest.mark.parametrize("model", ["cavity", "unsteady"])
def test_a_batch_equals_its_queries_one_by_one(server, model, options):
    sets = [AT, {"Re": 210, "nu": 0}, {"Re": "x", "nu": 0}, 7, {"re": 11, "nu": 1}]
    results = server.http.post(f"/v1/models/{model}/batch", json={"parameters": sets, **PROBES, **options}).json()[
        "results"
    ]
    singles = [server.query(model, parameters=each, **PROBES, **options) for each in sets]
    assert results == [single.json() if single.is_success else {"error": single.json()} for single in singles]
    assert ["error" in result for result in results] == [False, not options, True, True, False]


def test_a_batch_holds_ten_thousand_sets_and_no_more(server):
    def batch(count):
        return server.http.post("/v1/models/cavity/batch", json={"parameters": [AT] * count, **PROBES}).json()

    assert len(batch(10_000)["results"]) == 10_000
    assert "ROCFLOW_MAX_BATCH" in batch(10_001)["detail"]


@pytest.mark.parametrize("at", [AT, {"Re": 10, "nu": 1}, {"Re": 200, "nu": 0}])
@pytest.mark.parametrize(("model", "times"), [("cavity", {}), ("unsteady", {"times": [1.2]})])
def test_gradients_agree_with_central_differences_of_the_full_solver(server, model, times, at):
    gradient = server.answer(model, parameters=at, gradient=True, **PROBES, **times)["frames"][0]["gradient"]
    for name, h in (("Re", 0.01), ("nu", 1e-3)):
        low, high = (
            numbers(
                server.answer(model, parameters=at | {name: at[name] + step}, solver="fom", **PROBES, **times)[
                    "frames"
                ][0]
            )
            for step in (-h, h)
        )
        expected = (high - low) / (2 * h)
        np.testing.assert_allclose(numbers(gradient[name]), expected, rtol=0, atol=0.01 * np.abs(expected).max())


def test_describes_models_training_and_presets(server):
    assert [each["name"] for each in server.http.get("/v1/models").json()["models"]] == [
        "cavity",
        "heated",
        "poor",
        "step",
        "unsteady",
    ]
    model, training = (server.http.get(f"/v1/models/cavity@1{route}").json() for route in ("", "/training"))
    assert model["validation"]["meets_tolerance"] and model["validation"]["estimate"]["velocity"]["coverage"] >= 0.95
    assert len(training["history"]) == len(training["collocation"]["geim"]) == model["basis_size"]
    presets = {each["name"]: each for each in server.http.get("/v1/presets").json()["presets"]}
    assert len(presets) == 13 and presets["cavity"]["flow"]["grid"] == [120, 120]


@pytest.mark.parametrize("name", ["heated", "unsteady"])
def test_a_models_spec_as_text_reads_back_as_that_spec(server, name):
    assert SpecText(server.http.get(f"/v1/models/{name}@1/spec").json()["text"]).spec() == SPECS[name]
    assert server.http.get(f"/v1/models/{name}@2/spec").status_code == 404
