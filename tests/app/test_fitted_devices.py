"""A fitted model inside solids that conduct and along surfaces, against the full solver."""

import numpy as np
import pytest

from rocflow.models_store.cache import ModelCache
from rocflow.models_store.store import Store
from rocflow.solver.flow.spec import Spec
from rocflow.solver.training import train
from tests.app.test_fitted_models import ask

# The vane turns and gives off heat. The fin slides along the floor, and a gasket that does not conduct is set into it.
DEVICE = {
    "name": "device",
    "flow": {
        "size": [4, 1.5],
        "grid": [56, 32],
        "viscosity": 0.2,
        "heat": {"diffusivity": 0.2},
        "walls": {"left": {"flow_rate": 1, "T": 0}, "right": "outflow", "bottom": {"T": 1}},
        "solids": {
            "vane": {"shape": "ellipse", "center": [1.1, 0.8], "radii": [0.4, 0.2], "rotate": "angle"}
            | {"conductivity": 3, "source": 8},
            "fin": {"shape": "rectangle", "x": ["a", "a + 0.7"], "y": [0, 0.5], "conductivity": 20},
            "gasket": {"shape": "rectangle", "x": ["a + 0.4", "a + 0.7"], "y": [0.25, 0.5], "heat_flux": 0},
        },
        "sections": {"cut": {"from": [1, 0], "to": [1.3, 1.5]}},
    },
    "parameters": {"angle": [10, 40], "a": [2.2, 2.5]},
    "quantities": {"core": "T(1.1, 0.8)", "drag": "vane.force_x"},
    "training": {"max_solves": 16, "tolerance": 0.02},
}
AT = {"angle": 21.7, "a": 2.41}
IN_VANE, IN_FIN, IN_GASKET, IN_FLUID = (1.3, 0.85), (2.55, 0.35), (2.95, 0.4), (2, 0.9)


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    store = Store(tmp_path_factory.mktemp("device") / "home")
    with store.scratch() as scratch:
        store.models.publish(train(Spec.model_validate(DEVICE)), scratch)
    return ModelCache(store.models, 2**30).get("device")


def both(loaded, **asked):
    return [ask(loaded, AT, solver=solver, **asked) for solver in ("rom", "fom")]


@pytest.mark.parametrize("layout", [{}, {"layout": "staggered"}, {"resolution": (70, 31)}])
def test_the_field_of_T_fills_the_solids_that_conduct(loaded, layout):
    fitted, full = both(loaded, outputs=["T", "u"], checks=False, **layout)
    assert loaded.record.spec.method == "fitted" and fitted["conducting"] == full["conducting"] == ["vane", "fin"]
    ours, theirs = fitted["frames"][0], full["frames"][0]
    np.testing.assert_array_equal(np.isnan(ours["u"]), np.isnan(theirs["u"]))
    np.testing.assert_allclose(ours["T"], theirs["T"], atol=0.02 * np.nanmax(theirs["T"]))
    assert 0 < np.isnan(ours["T"]).mean() < np.isnan(ours["u"]).mean() / 3


def test_probes_and_quantities_read_T_in_them_with_bars_and_gradients(loaded):
    points = [IN_VANE, IN_FIN, IN_GASKET, IN_FLUID]
    fitted, full = both(loaded, outputs=["probes", "quantities"], points=points, uncertainty=True, gradient=True)
    ours, theirs = fitted["frames"][0], full["frames"][0]
    assert np.isnan(ours["probes"]["T"]).tolist() == [False, False, True, False]
    assert np.isnan(ours["probes"]["u"]).tolist() == [True, True, True, False]
    np.testing.assert_allclose(ours["probes"]["T"], theirs["probes"]["T"], rtol=5e-3)
    assert ours["quantities"]["core"] == pytest.approx(theirs["quantities"]["core"], rel=5e-3)
    errors, bars = np.abs(ours["probes"]["T"] - theirs["probes"]["T"]), ours["uncertainty"]["probes"]["T"]
    assert (errors[:2] < bars[:2]).all() and (bars[:2] < 0.1 * ours["probes"]["T"][:2]).all()
    slopes = [each["gradient"]["angle"]["probes"]["T"][0] for each in (ours, theirs)]
    assert slopes[0] == pytest.approx(slopes[1], rel=0.3)


@pytest.mark.parametrize("name", ["vane", "fin", "bottom", "top", "cut"])
def test_a_profile_has_the_full_solvers_stations_and_values(loaded, name):
    ours, theirs = (each["frames"][0]["profiles"][name] for each in both(loaded, outputs=["profiles"], along=[name]))
    assert ours.keys() == theirs.keys() and len(ours["s"]) > 10
    np.testing.assert_equal(*([each[key] for key in "sxy"] for each in (ours, theirs)))
    for key, truth in theirs.items():
        assert np.abs(ours[key] - truth).mean() <= 0.02 * np.abs(truth).max() + 1e-6, key
