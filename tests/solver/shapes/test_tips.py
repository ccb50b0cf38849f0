import numpy as np
import pytest

from benchmarks.random_flows.parts import naca
from tests.solver.solving import answer, channel, loads, polygon

WEDGE = {
    "size": [6, 2],
    "viscosity": 0.025,
    "walls": {"left": {"u": "y * (2 - y)"}, "right": "outflow"},
    "solids": {"body": polygon([1.2, 1.05], [2, 0.8], [1.25, 1.25])},
}
TRUE_LOADS = {"force_x": 0.685, "force_y": 0.554, "torque": -0.0205}  # by NGSolve


@pytest.mark.parametrize(("rows", "share"), [(48, 0.05), (128, 0.01)])
def test_the_loads_on_an_acute_wedge_are_close_and_within_their_bars(rows, share):
    found = answer(WEDGE | {"grid": [2 * rows, rows]}, uncertainty=True)
    scales = {"force_x": 0.685, "force_y": 0.554, "torque": 0.88 * 0.44}  # the last is force times half the chord
    for key, truth in TRUE_LOADS.items():
        error = abs(found["surfaces"]["body"][key] - truth)
        assert error < min(share * scales[key], found["uncertainty"]["surfaces"]["body"][key])


def test_a_thin_wedge_has_archimedes_force():
    wedge = polygon([0.2, 0.3], [0.8, 0.6], [0.8, 0.68])
    flow = {"grid": 40, "viscosity": 1, "force": {"y": -10}, "solids": {"body": wedge}}
    assert loads(flow)[:2] == pytest.approx([0, 0.24], abs=1e-6)


@pytest.mark.parametrize(("camber", "thickness", "points"), [(0.04, 0.12, 100), (0, 0.08, 200), (0.06, 0.1, 60)])
def test_an_aerofoil_rounded_to_three_decimals_is_solved_like_the_exact_one(camber, thickness, points):
    exact = naca(camber, thickness, points)

    def forces(outline):
        body = polygon(*np.column_stack([outline.real, outline.imag]).tolist(), scale=0.6, shift=[0.8, 0.4])
        return loads(channel([64, 40], body=body))[:2]

    truth = forces(exact)
    assert forces(exact.round(3)) == pytest.approx(truth, abs=0.01 * np.hypot(*truth))
