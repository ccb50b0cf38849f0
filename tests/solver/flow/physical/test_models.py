"""A trained physical model."""

import os
import subprocess
import sys
import warnings

import numpy as np
import pytest

import rocflow
from rocflow.app.validation import validate
from rocflow.solver.flow.physical import library
from rocflow.solver.flow.spec import Spec

SPEC = {
    "name": "heated-slot",
    "flow": {
        "units": {"length": "mm", "T": "degC"},
        "size": [4, 1],
        "grid": [16, 8],
        "depth": "b",
        "fluid": "water",
        "walls": {"left": {"flow_rate": "2 mL/min", "T": "inlet"}, "right": "outflow", "bottom": {"power": "P"}},
    },
    "parameters": {"P": {"min": "0.1 W", "max": "3 W"}, "inlet": {"min": 20, "max": 40, "unit": "°C"}, "b": "1 cm"},
    "quantities": {"outlet": "right.mean_T", "drop": {"value": "left.mean_pressure", "unit": "mbar"}},
    "training": {"tolerance": 1e-3},
}
QUERY = """import sys, warnings, rocflow
warnings.simplefilter("ignore")
print(rocflow.load("heated-slot")(P=1, inlet=25)["outlet"], *{"pint", "CoolProp"} & set(sys.modules))"""


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    with warnings.catch_warnings(record=True) as caught, pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROCFLOW_HOME", str(home))
        warnings.simplefilter("always")
        return rocflow.train(SPEC), home, [str(each.message) for each in caught]


@pytest.mark.long
@pytest.mark.filterwarnings("ignore")
def test_it_answers_in_units_singly_in_bulk_and_by_the_full_solver(trained):
    model, _, said = trained
    assert any("In part of the ranges" in each and "boils" in each for each in said)
    asked = {"outputs": ["surfaces", "quantities", "probes"], "points": [[2, 0.5]], "gradient": True}
    reduced, full = (model.query({"P": 1, "inlet": 25}, solver=each, **asked)["frames"][0] for each in ("rom", "fom"))
    assert reduced["surfaces"]["bottom"]["heat_flow"] == pytest.approx(1, rel=1e-3)
    assert reduced["quantities"] == pytest.approx(full["quantities"], rel=2e-3)
    slopes = reduced["gradient"]["inlet"]["surfaces"]["bottom"], reduced["gradient"]["P"]["surfaces"]["bottom"]
    assert [each["heat_flow"] for each in slopes] == pytest.approx([0, 1], abs=1e-4)

    many = model(P=np.linspace(0.1, 1, 100), inlet=25)
    assert many["outlet"][-1] == pytest.approx(reduced["quantities"]["outlet"], rel=1e-6)


@pytest.mark.long
def test_it_loads_and_answers_with_neither_library(trained):
    settings = os.environ | {"ROCFLOW_HOME": str(trained[1])}
    printed = subprocess.run([sys.executable, "-c", QUERY], env=settings, capture_output=True, text=True, check=True)
    assert float(printed.stdout) == pytest.approx(25 + 1 / (997 * 4181 * 2e-6 / 60), rel=0.02)


def test_a_dumped_spec_keeps_its_values_whatever_the_library_says_later(monkeypatch):
    solid = {"shape": "circle", "center": [2, 0.5], "radius": 0.2, "material": "copper"}
    spec = validate(Spec, SPEC | {"flow": SPEC["flow"] | {"solids": {"rod": solid}}})
    monkeypatch.setitem(library.SOLIDS, "copper", library.SOLIDS["glass"])
    monkeypatch.setitem(library.FLUIDS, "water", library.FLUIDS["ethanol"])
    for options in ({}, {"exclude_unset": True}, {"exclude_defaults": True}):
        dumped = spec.model_dump(mode="json", **options)
        assert dumped["flow"]["walls"]["bottom"]["power"] == "P" and dumped["parameters"]["b"] == "1 cm"
        assert validate(Spec, dumped).flow.texts() == spec.flow.texts()
