"""Measures in time at each point of a surface: the mean shear stress, and the oscillatory shear index."""

import numpy as np
import pytest
from scipy.special import jv

from rocflow.solver.errors import InvalidInputError
from tests.solver.solving import answer

OSI = "0.5 - 0.5 * abs(mean(wall_shear, 1)) / mean(shear_stress, 1)"
PHASES = np.linspace(0, 1, 2001)[:-1]


def sliding(**more):
    """So viscous and so long that the shear on the floor is the lid's speed, x / 100 − 0.5 + sin 2πt, times 100."""
    walls = {
        "top": {"u": "x / 100 - 0.5 + 0.4 * sin(2 * pi * t)"},
        "bottom": {"v": 0},
        "left": "outflow",
        "right": "outflow",
    }
    walls["top"]["v"] = -0.005  # which takes up what the lid's stretching draws in
    time = {"step": 0.02, "end": 2, "order": 2}
    return {
        "size": [90, 1],
        "grid": [31, 6],
        "viscosity": 100,
        "equations": "stokes",
        "walls": walls,
        "time": time,
    } | more


def test_womersleys_flow_from_a_tabulated_waveform_has_its_exact_shear():
    radius, viscosity, density, period, steady, swing = 2e-3, 3.5e-3, 1060, 0.8, 1e-6, 2e-6
    alpha = 1j**1.5 * radius * np.sqrt(2 * np.pi / period * density / viscosity)
    ratio = -alpha * jv(1, alpha) / (jv(0, alpha) - 2 * jv(1, alpha) / alpha)
    shear = viscosity / (np.pi * radius**3) * (4 * steady + (swing * ratio * np.exp(2j * np.pi * PHASES)).real)

    rows = np.linspace(0, 1, 41)
    pulse = {"x": [*800 * rows], "y": [*60 + 120 * np.cos(2 * np.pi * rows)], "x_unit": "ms", "y_unit": "mL/min"}
    flow = {
        "fluid": {"density": density, "viscosity": "3.5 cP"},
        "units": {"length": "mm"},
        "size": [1, 2],
        "grid": [4, 40],
    }
    flow |= {"coordinates": "axisymmetric", "walls": {"left": {"periodic": True, "flow_rate": "pulse(t)"}}}
    flow |= {"time": {"step": "8 ms", "end": 1.6, "order": 2}, "initial": "steady"}
    statistics = {
        "tawss": {"value": "top.mean(mean(shear_stress, 0.8))", "unit": "dyn/cm2"},
        "osi": "top.max(0.5 - 0.5 * abs(mean(wall_shear, 0.8)) / mean(shear_stress, 0.8))",
        "peak": "top.max(peak(wall_shear, 800 ms))",
        "swing": "top.min(amplitude(wall_shear, 0.8))",
        "rms": "top.integral(rms(wall_shear, 0.8))",
    }
    tables = {"pulse": pulse | {"periodic": True, "interpolation": "smooth"}}
    found = answer(
        flow, ["statistics", "profiles"], statistics=statistics, tables=tables, uncertainty=True, along=["top"]
    )
    truths = [
        10 * np.abs(shear).mean(),
        0.5 - 0.5 * shear.mean() / np.abs(shear).mean(),
        shear.max(),
        np.ptp(shear) / 2,
    ]
    truths.append(shear.std() * 2 * np.pi * radius * 1e-3)
    assert [*found["statistics"].values()] == pytest.approx(truths, rel=5e-3)
    assert found["profiles"]["top"]["local_tawss"] == pytest.approx(found["statistics"]["tawss"], rel=1e-6)
    assert found["units"]["statistics"] == {"tawss": "dyn/cm2", "peak": "Pa", "swing": "Pa", "rms": "N"}
    assert not found["warnings"]
    errors = np.abs(np.subtract([*found["statistics"].values()], truths))
    assert (errors < [*found["uncertainty"]["statistics"].values()]).all()


def test_the_index_has_its_curve_and_reaches_a_half_between_two_stations():
    statistics = {"osi": f"bottom.max({OSI})", "tawss": "bottom.mean(mean(shear_stress, 1))"}
    found = answer(sliding(), ["statistics", "profiles"], statistics=statistics, along=["bottom"])
    profile, inner = found["profiles"]["bottom"], slice(4, -4)
    shear = 100 * (profile["x"][:, None] / 100 - 0.5 + 0.4 * np.sin(2 * np.pi * PHASES))
    mean, size = shear.mean(axis=1), np.abs(shear).mean(axis=1)
    np.testing.assert_allclose(profile["local_tawss"][inner], size[inner], rtol=5e-3)
    np.testing.assert_allclose(profile["local_osi"][inner], (0.5 - 0.5 * np.abs(mean) / size)[inner], atol=3e-3)
    assert profile["local_osi"].max() < 0.499 and found["statistics"]["osi"] == pytest.approx(0.5, abs=1e-12)
    assert not any("settled" in each for each in found["warnings"])


def test_a_place_whose_signal_has_not_settled_warns():
    found = answer(sliding(viscosity=0.05), ["statistics"], statistics={"a": "bottom.mean(mean(shear_stress, 1))"})
    assert any("statistics.a has not settled" in each for each in found["warnings"])


def test_a_quantity_called_wall_shear_is_still_read_at_a_place():
    quantities = {"share": "bottom.max(shear_stress / wall_shear)", "wall_shear": "bottom.max(shear_stress)"}
    assert answer(sliding(), [], quantities=quantities)["quantities"]["share"] == pytest.approx(1)
    with pytest.raises(InvalidInputError, match="a quantity has that name"):
        answer(sliding(), [], quantities=quantities, statistics={"osi": f"bottom.max({OSI})"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bottom.max(p)", "only within one of"),
        ("bottom.max(p * mean(u, 1))", "reads p over bottom, outside any measure"),
        ("bottom.max(frequency(p, 1))", "not taken at each point"),
        ("fluid.max(mean(wall_shear, 1))", "only walls and solids have it"),
        ("botom.max(mean(p, 1))", "did you mean 'bottom'"),
    ],
)
def test_a_statistic_that_cannot_be_taken_is_refused(text, message):
    with pytest.raises(InvalidInputError, match=message):
        answer(sliding(), ["statistics"], statistics={"a": text})
