"""A model is as good in any units."""

import pytest

from rocflow.solver.flow.spec import Spec
from rocflow.solver.training import train


def heated_step(length, speed, warmth, is_unsteady):
    walls = {"left": {"flow_rate": speed * length, "T": 0}, "right": "outflow", "bottom": {"T": warmth}}
    flow = {
        "size": [3 * length, length],
        "grid": [12, 8],
        "viscosity": f"{speed * length} / R",
        "heat": {"diffusivity": 0.1 * speed * length},
        "walls": walls,
        "time": {"step": 0.05 * length / speed, "end": 0.5 * length / speed} if is_unsteady else None,
    }
    return Spec(name="step", flow=flow, parameters={"R": [2, 20]}, training={"tolerance": 1e-3})


@pytest.mark.parametrize("is_unsteady", [False, True], ids=["steady", "unsteady"])
@pytest.mark.parametrize("units", [(5e-5, 1e-4, 60), (1e6, 1e-9, 1e3)], ids=["microchannel", "mantle"])
def test_a_slow_flow_in_si_meets_its_tolerance(units, is_unsteady):
    validation = train(heated_step(*units, is_unsteady)).summary.validation
    assert validation.meets_tolerance and validation.estimate["velocity"].coverage > 0.9
