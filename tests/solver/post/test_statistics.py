"""Statistics of a history, from the full solver."""

import numpy as np
import pytest

from rocflow.app.formats import JSON
from rocflow.app.query.answers import plan_solve
from rocflow.app.query.schemas import Solve
from rocflow.app.settings import Settings
from rocflow.solver.post.signals import AMPLITUDE, FREQUENCY, PEAK, measures

TIMES = np.linspace(0, 20, 801)
# Stokes's second problem: between a still wall and one that shakes, u is the real part of SHAPE(y) exp(2πi f t).
SHAKEN = {
    "viscosity": 1,
    "walls": {"bottom": {"u": "2 + cos(2 * pi * f * t)"}, "left": "outflow", "right": "outflow"},
}
WAVE = np.sqrt(2j * np.pi * 1.25)


def answer(flow, outputs, **query):
    query = Solve.model_validate({"flow": flow, "outputs": outputs, "checks": False} | query)
    return plan_solve(query, JSON, Settings()).run()


def shaken(cells, end=3.2):
    return SHAKEN | {"grid": [4, cells], "time": {"step": 0.32 / cells, "end": end, "order": 2}}


def test_each_statistic_converges_at_second_order_inside_its_bar():
    swing, stress = abs(np.sinh(WAVE / 2) / np.sinh(WAVE)), abs(WAVE / np.tanh(WAVE))
    truths = {
        "amplitude(middle, start)": swing,
        "rms(middle, start)": swing / 2**0.5,
        "peak(middle, start)": 1 + swing,
        "mean(middle^2, start)": 1 + swing**2 / 2,
        "amplitude(bottom.force_x, 2) / f": stress / 1.25,
    }
    statistics = {f"s{k}": text for k, text in enumerate(truths)} | {"cycles": "frequency(middle, start)"}
    query = {"constants": {"start": 1.6}, "quantities": {"middle": "u(0.5, 0.5)"}, "statistics": statistics}
    errors = []
    for cells in (16, 32):
        found = answer(shaken(cells), ("statistics",), parameters={"f": 1.25}, uncertainty=True, **query)
        assert found["statistics"].pop("cycles") == pytest.approx(1.25, rel=1e-4) and not found["warnings"]
        errors.append(np.abs(np.array([*found["statistics"].values()]) - [*truths.values()]))
        bars = np.array([*found["uncertainty"]["statistics"].values()])[:-1]
        assert (errors[-1] <= bars).all() and (bars < 10 * errors[-1]).all()
    assert (np.log2(errors[0] / errors[1]) > 1.8).all()


def test_a_statistic_has_a_gradient_and_does_not_depend_on_the_times_asked_for():
    query = {"parameters": {"f": 1.25}, "statistics": {"period": "1 / cycles", "cycles": "frequency(u(0.5, 0.5), 1)"}}
    found = answer(shaken(8), ("statistics",), gradient=True, **query)
    assert found["gradient"]["f"]["statistics"] == pytest.approx({"period": -0.64, "cycles": 1}, rel=0.01)
    early = answer(shaken(8), ("statistics", "u"), times=[0.3, 0.1], **query)
    assert early["statistics"] == found["statistics"] and [frame["t"] for frame in early["frames"]] == [0.3, 0.1]


def test_a_signal_that_does_not_oscillate_or_has_not_settled_says_so():
    statistics = {"steady": "frequency(left.mean(y), 1)", "rising": "mean(t, 1)", "growing": "amplitude(wave, 1)"}
    statistics |= {"settled": "mean(u(0.5, 0.5), 1)", "first": "peak(exp(-t), 0)"}
    query = {"parameters": {"f": 1.25}, "quantities": {"wave": "t * sin(9 * t)"}, "statistics": statistics}
    found = answer(shaken(8), ("statistics",), **query)
    assert np.isnan(found["statistics"]["steady"]) and found["statistics"]["rising"] == pytest.approx(2.1)
    assert [each.split(":")[0] for each in found["warnings"]] == [
        "statistics.steady is null, because left.mean(y) does not oscillate",
        "statistics.rising has not settled",
        "statistics.growing has not settled",
    ]


@pytest.mark.parametrize("phase", [0, 1, 2.5])
def test_a_frequency_is_that_of_the_whole_cycle_whatever_its_harmonics(phase):
    signal = 5 + np.sin(2 * TIMES + phase) + 0.4 * np.sin(6 * TIMES)
    assert measures(TIMES, signal)[FREQUENCY] == pytest.approx(1 / np.pi, rel=1e-4)
    sparse = measures(TIMES[::10], np.sin(2 * TIMES[::10] + phase))
    assert sparse[[AMPLITUDE, PEAK]] == pytest.approx(1, abs=3e-3)


@pytest.mark.parametrize(("second", "within"), [(1, 1e-6), (2 / 3, 1e-3), (2**0.5, 1e-3)])
@pytest.mark.parametrize("end", [10, 10.3, 10.6])
def test_a_second_tone_does_not_shift_the_frequency_of_the_main_one(second, within, end):
    times = np.arange(4, end, 0.02)
    signal = np.sin(4 * np.pi * times) + 0.5 * np.sin(2 * np.pi * second * times)
    assert measures(times, signal)[FREQUENCY] == pytest.approx(2, rel=within)


@pytest.mark.parametrize(
    ("signal", "start", "is_settled"),
    [
        ("u(0.5, 0.5)", 2.4, True),
        ("max(sin(2.5 * pi * t), 0)^2", 2.4, True),
        ("u(0.5, 0.5)", 2.7, False),
        ("t * max(sin(2.5 * pi * t), 0)^2", 2.4, False),
        ("u(0.5, 0.5) + exp(-t)", 2.4, False),
        ("1 + max(1 - 50 * abs(t - 3.12), 0)", 2.4, False),
    ],
    ids=["a period", "a beat", "part of a period", "a growing beat", "a slow decay", "one blip"],
)
def test_exactly_one_period_is_judged_against_the_one_before(signal, start, is_settled):
    query = {"parameters": {"f": 1.25}, "quantities": {"signal": signal}}
    statistics = {name: f"{name}(signal, {start})" for name in ("mean", "rms", "amplitude")}
    found = answer(shaken(8), ("statistics",), statistics={f"the_{k}": v for k, v in statistics.items()}, **query)
    assert sum("has not settled" in each for each in found["warnings"]) == (0 if is_settled else 3)


def test_noise_a_ramp_and_one_pulse_have_no_frequency():
    noise = np.random.default_rng(0).normal(size=len(TIMES))
    for signal in (noise, 1 + 1e-15 * np.sin(TIMES), TIMES, np.exp(-((TIMES - 9) ** 2))):
        assert np.isnan(measures(TIMES, signal)[FREQUENCY])
