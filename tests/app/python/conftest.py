import os

import pytest

import rocflow

# Stokes flow, fed through three walls at the rates a, b and c. So each quantity but the last has a known formula.
A, B, C = "left.flow_rate", "bottom.flow_rate", "top.flow_rate"
KNOWN = {
    "name": "known",
    "flow": {
        "equations": "stokes",
        "viscosity": 1,
        "grid": [8, 8],
        "walls": {"left": {"u": "a"}, "bottom": {"v": "b"}, "top": {"v": "-c"}, "right": "outflow"},
    },
    "parameters": {name: {"min": -3.141592653589793, "max": 3.141592653589793} for name in "abc"},
    "quantities": {
        "ishigami": f"sin({A}) * (1 + 0.1 * {C}^4) + 7 * sin({B})^2",
        "radius2": f"{A}^2 + {B}^2",
        "sum": f"{A} + {B}",
        "growth": f"exp(0.5 * {A}) - {B}",
        "root": f"sqrt({C} + 2.9)",
        "shear": "top.force_x",
    },
}


@pytest.fixture(autouse=True)
def _in_the_shared_store(served_home, monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("ROCFLOW_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("ROCFLOW_HOME", str(served_home))
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def known(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROCFLOW_HOME", str(tmp_path_factory.mktemp("known")))
        return rocflow.train(KNOWN)


@pytest.fixture(params=["here", "on a server"])
def place(request):
    """Whatever has `load`, `solve` and `train`."""
    return rocflow if request.param == "here" else rocflow.connect(request.getfixturevalue("server").url)
