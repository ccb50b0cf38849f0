import re
import subprocess
import sys
import tomllib

import numpy as np
import pytest

from benchmarks import gallery
from examples.strouhal import strouhal_number
from rocflow.app.presets import presets
from rocflow.models_store.store import Store
from rocflow.solver.check import check_spec
from rocflow.solver.flow.spec import Spec
from rocflow.solver.training import open_model, train
from tests.solver.roc.measuring import assert_estimates_hold, measure
from tests.support import ROOT, Server, example, spec

EXAMPLES = sorted(path.stem for path in (ROOT / "examples").glob("*.toml"))
GALLERY = (ROOT / "docs" / "examples.md").read_text()
TRAINED = {
    "deep-cavity": [12, 24],
    "step": [60, 12],
    "shaped-lid": [12, 12],
    "oscillating-lid": [10, 10],
    "junction": [32, 24],
}


def long_if_spatial(name, value=None):
    is_spatial = any(entry.name == name and entry.slice for entry in gallery.ENTRIES)
    return pytest.param(value or name, id=name, marks=[pytest.mark.long] * is_spatial)


@pytest.mark.parametrize("name", TRAINED)
@pytest.mark.long
def test_a_spec_trains_from_its_tolerance_alone(name):
    result = train(example(name, grid=TRAINED[name]))
    errors, estimates = measure(open_model(result.spec, result.arrays), 10 if result.spec.flow.time else 60)
    assert errors.max() <= 1e-3
    assert_estimates_hold(errors, estimates)


@pytest.mark.parametrize("name", [*map(long_if_spatial, EXAMPLES)])
def test_each_spec_is_described_sound_and_in_the_gallery(name):
    found = example(name)
    assert found.name == name and found.description
    assert [each for each in check_spec(found) if "the training method is 'fitted'" not in each] == []
    assert name in [entry.name for entry in gallery.ENTRIES]


def in_gallery(name):
    """The value and its check, from the page's table."""
    value, check = re.search(rf"(?m)^\| \[`{name}`\].*\|(.*)\|(.*)\|.*\|$", GALLERY).groups()
    return [float(cell.split()[0].replace("−", "-")) for cell in (value, check)]


@pytest.mark.parametrize(
    "entry", [long_if_spatial(each.name, each) for each in gallery.ENTRIES if each.name != "shedding"]
)
def test_a_coarser_grid_has_the_gallerys_number_within_its_error_bar(entry):
    answer = gallery.solve(entry, 0.75 if entry.slice else 0.5, uncertainty=True)
    found, bar = gallery.number_in(answer, entry), gallery.number_in(answer, entry, "uncertainty")
    value, check = in_gallery(entry.name)
    assert abs(found - value) <= 3.5 * abs(value - check) + 0.03 * abs(value)
    assert entry.known is None or check == pytest.approx(entry.known, rel=1e-4)
    assert abs(found - value) <= bar


@pytest.mark.long
def test_a_coarse_vortex_street_has_about_the_published_strouhal_number(server):
    shedding = presets()["shedding"]
    coarse = {"size": [10, 4.1], "grid": [64, 40], "time": {"step": 0.08, "end": 50, "order": 2}}
    body = {"flow": shedding.flow.model_dump() | coarse, "quantities": shedding.quantities, "parameters": {"Re": 100}}
    body |= {"times": np.linspace(40, 50, 101).tolist(), "outputs": ["quantities"], "checks": False}
    frames = server.http.post("/v1/solve", json=body).raise_for_status().json()["frames"]
    assert strouhal_number(frames) == pytest.approx(in_gallery("shedding")[1], rel=0.05)


@pytest.fixture(scope="module")
def with_bodies(tmp_path_factory):
    """A small `cylinder-shape`. A street is slow to train, so `shedding` is a lid that shakes at a known frequency."""
    shape = tomllib.loads((ROOT / "app" / "presets" / "cylinder-shape.toml").read_text())
    shape["flow"]["grid"], shape["parameters"]["Re"] = [48, 28], 20
    lid, time = {"top": {"u": "sin(2 * pi * Re / 10 * t)"}}, {"step": 0.02, "end": 8}
    shaken = spec("shedding", {"Re": [15, 17]}, {"tolerance": 1e-2}, grid=[6, 6], walls=lid, time=time).model_dump()
    store = Store(home := tmp_path_factory.mktemp("bodies") / "home")
    with store.scratch() as folder:
        for data in (shape, shaken | {"quantities": {"lift": "top.force_x"}}):
            store.models.publish(train(Spec(**data)), folder)
    with Server(home) as server:
        yield server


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


@pytest.mark.long
def test_the_best_place_for_the_cylinder_is_the_middle_of_the_channel(with_bodies):
    radius, height, force, bar = printed_numbers("optimise_shape.py", with_bodies)
    assert (radius, height) == pytest.approx((0.604, 4.1 / 2), abs=0.01)
    assert force == pytest.approx(3.5, abs=1e-3) and 0 < bar < 0.2


@pytest.mark.long
def test_the_strouhal_script_finds_the_frequency_at_each_re(with_bodies):
    printed = printed_numbers("strouhal.py", with_bodies)
    assert [each for each in printed if each < 10] == pytest.approx([1.5, 1.55, 1.6, 1.65, 1.7], rel=5e-3)


def test_every_example_in_the_openapi_document_runs(server):
    ran = 0
    for path, methods in server.http.get("/openapi.json").json()["paths"].items():
        content = methods.get("post", {}).get("requestBody", {}).get("content", {}).get("application/json", {})
        for each in content.get("examples", {}).values() if not path.endswith(("jobs", "Hessian")) else ():
            response = server.http.post(path.format(name="cavity"), json=each["value"])
            assert response.status_code == 200 and '"error"' not in response.text and len(response.content) < 10_000
            ran += 1
    assert ran >= 12
