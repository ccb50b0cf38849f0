"""What users stored with each release opens whole, and gives the answers that it gave."""

import json
import shutil

import numpy as np
import pytest

from tests.support import ROOT, Server, run

FIXTURES = sorted((ROOT / "tests" / "fixtures").glob("format-*.zip"))
# Single precision rounds differently on other processors. Differences and estimates magnify that.
SHARE, MAGNIFIED_SHARE = 1e-5, 1e-2
MAGNIFIED = {"error_estimate", "uncertainty", "gradient"}
ROUND_OFF = 1e-6


def assert_as_recorded(found, recorded, path=()):
    """An answer may have gained keys."""
    if isinstance(recorded, dict):
        for key in recorded.keys() - {"warnings", "model"}:
            assert_as_recorded(found[key], recorded[key], (*path, key))
    elif path == ("frames",):
        for k, (frame, recorded_frame) in enumerate(zip(found, recorded, strict=True)):
            assert_as_recorded(frame, recorded_frame, (*path, k))
    elif isinstance(recorded, float | list):
        share = MAGNIFIED_SHARE if MAGNIFIED.intersection(path) else SHARE
        numbers = np.array([found, recorded], dtype=float)
        np.testing.assert_allclose(*numbers, rtol=share, atol=ROUND_OFF, err_msg=str(path))
    else:
        assert found == recorded, path


def assert_probes_as_recorded(answer, case):
    """The earliest fixtures have only these."""
    assert answer["error_estimate"] == pytest.approx(case["error_estimate"], rel=1e-2)
    assert answer["grid_error"] == pytest.approx(case.get("grid_error"))
    is_single_precision = "times" in case["query"] or answer["model"] in ("pipe", "flap")
    for field, values in case["probes"].items():
        assert answer["frames"][-1]["probes"][field] == pytest.approx(values, abs=1e-6 if is_single_precision else 1e-9)


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.stem)
def test_a_store_of_each_released_format_opens_whole(fixture, tmp_path):
    shutil.unpack_archive(fixture, tmp_path)
    home = tmp_path / "home"
    assert run(home, "import", tmp_path / "exported.rocflow", "--name", "imported").returncode == 0
    with Server(home) as server:
        cases = json.loads((tmp_path / "answers.json").read_text())
        states = [job["state"] for job in server.http.get("/v1/jobs").json()["jobs"]]
        assert states == ["queued"] + ["succeeded"] * len(cases)
        for case in cases:
            for name in case["models"]:
                answer = server.answer(name, **case["query"])
                if "answer" in case:
                    assert_as_recorded(answer, case["answer"])
                else:
                    assert_probes_as_recorded(answer, case)
                assert server.http.get(f"/v1/models/{name}/training").json()["chosen"]
