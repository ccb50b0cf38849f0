import re
import subprocess
import sys

import pytest

from solver.training import open_model, train
from tests.solver.roc.measuring import assert_estimates_hold, measure
from tests.support import ROOT, example

SMALL = {"deep-cavity": [12, 24], "step": [60, 12], "shaped-lid": [12, 12], "oscillating-lid": [10, 10]}


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "examples").glob("*.toml")))
def test_each_spec_trains_from_its_tolerance_alone(name):
    result = train(example(name, grid=SMALL[name]))
    errors, estimates = measure(open_model(result.spec, result.arrays), 10 if result.spec.flow.time else 60)
    assert errors.max() <= 1e-3
    assert_estimates_hold(errors, estimates)


def printed_numbers(script, server):
    result = subprocess.run([sys.executable, ROOT / "examples" / script, server.url], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return [float(number) for number in re.findall(r"-?\d+\.\d+", result.stdout)]


def test_parameters_are_recovered_from_probes(server):
    assert printed_numbers("recover_parameters.py", server) == pytest.approx([137, 0.83], rel=1e-3)


def test_monte_carlo_agrees_with_the_linearised_model(server):
    mean, spread, centre, linear_spread = printed_numbers("monte_carlo.py", server)
    assert mean == pytest.approx(centre, rel=0.01) and spread == pytest.approx(linear_spread, rel=0.15)


def test_the_reattachment_length_grows_with_re(server):
    lengths = printed_numbers("reattachment.py", server)
    assert lengths == sorted(lengths) and 2.5 < lengths[1] < 3.5


def test_every_example_in_the_openapi_document_runs(server):
    ran = 0
    for path, methods in server.http.get("/openapi.json").json()["paths"].items():
        content = methods.get("post", {}).get("requestBody", {}).get("content", {}).get("application/json", {})
        for each in content.get("examples", {}).values() if not path.endswith(("jobs", "Hessian")) else ():
            response = server.http.post(path.format(name="cavity"), json=each["value"])
            assert response.status_code == 200 and '"error"' not in response.text and len(response.content) < 10_000
            ran += 1
    assert ran >= 12
