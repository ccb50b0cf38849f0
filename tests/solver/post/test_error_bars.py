import numpy as np
import pytest

from rocflow.app.formats import JSON
from rocflow.app.query.answers import plan_solve
from rocflow.app.query.schemas import Solve
from rocflow.app.settings import Settings
from rocflow.solver.flow.description import Flow
from rocflow.solver.full import solve_full
from rocflow.solver.post.accuracy.trust import compare
from rocflow.solver.solvers import discretise
from tests.solver.solving import PARABOLA, answer, benchmark_cylinder, channel, circle, heated

X, Y = np.random.default_rng(0).uniform(0.1, 0.9, (2, 200))


def test_extrapolation_removes_the_error_of_interpolation_too():
    walls = dict.fromkeys(("left", "right", "bottom", "top"), "slip")
    force = {"x": "2 * pi^2 * sin(pi * x) * cos(pi * y)", "y": "-2 * pi^2 * cos(pi * x) * sin(pi * y)"}
    flow = {"equations": "stokes", "grid": 32, "viscosity": 1, "walls": walls, "force": force}
    found = answer(flow, points=np.column_stack([X, Y]).tolist(), uncertainty=True)
    truth = np.sin(np.pi * X) * np.cos(np.pi * Y)
    plain, best = (np.abs(each["probes"]["u"] - truth) for each in (found, found["extrapolated"]))
    bars = found["uncertainty"]["probes"]["u"]
    assert best.mean() < plain.mean() / 8  # it is no closer with plain interpolation on both grids
    assert (plain <= bars).all()
    assert np.median(bars / plain) < 5


@pytest.mark.parametrize("rows", [32, 40, 48, 56])
def test_a_stagnation_point_is_covered_wherever_the_coarser_grid_has_its_lines(rows):
    found = answer(benchmark_cylinder([2 * rows, rows]), quantities={"drop": "p(1.5, 2) - p(2.5, 2)"}, uncertainty=True)
    error = abs(found["quantities"]["drop"] - 2.938)  # Schäfer & Turek
    assert error < found["uncertainty"]["quantities"]["drop"] < 5 * error


def test_the_bar_of_a_mean_does_not_grow_with_the_level_of_its_field():
    def bars(level):
        walls = {"left": {"u": PARABOLA, "T": level}, "right": {"pressure": level}}
        flow = heated(channel([48, 28], rod=circle(1, 0.5, 0.2, T=level + 1))) | {"walls": walls}
        own = answer(flow, uncertainty=True)["uncertainty"]["surfaces"]
        return [own["right"]["mean_T"], own["left"]["mean_pressure"]]

    assert bars(300) == pytest.approx(bars(0), rel=0.3)


def test_a_gap_that_the_coarser_grid_closes_still_has_bars():
    walls = {"left": {"u": "6 * y * (4 - y) / 16"}, "right": "outflow"}
    found = answer(channel([64, 32], rod=circle(4, 0.56, 0.5)) | {"size": [16, 4], "walls": walls}, uncertainty=True)
    error = abs(found["surfaces"]["rod"]["force_x"] - 1.44556)  # by NGSolve
    assert error < found["uncertainty"]["surfaces"]["rod"]["force_x"] < 0.2


def test_a_grid_that_is_too_coarse_widens_its_bars():
    flow = {"grid": 32, "viscosity": 1e-3, "walls": {"top": {"u": 1}}}
    found = answer(flow, ["summary"], uncertainty=True)
    assert "too coarse" in found["warnings"][0]
    assert abs(found["summary"]["psi_min"] + 0.118937) < found["uncertainty"]["summary"]["psi_min"]  # Botella & Peyret


def test_the_impulse_of_a_sudden_start_widens_no_other_frame_and_hides_no_error():
    flow = channel([48, 28], rod=circle(1, 0.5, 0.2)) | {"time": {"step": 0.01, "end": 1, "order": 2}}

    def last(times):
        asked = Solve(flow=flow, parameters={}, outputs=["probes"], points=[[0.5, 0.5]], times=times, uncertainty=True)
        return plan_solve(asked, JSON, Settings()).run()["frames"][-1]["uncertainty"]["probes"]["p"]

    assert last([0.01, *np.linspace(0.5, 1, 20)]) == pytest.approx(last([1]))
    errors = []
    for times in ([0.01, 1], [1]):
        fine, coarse = (
            solve_full(each, {}, np.array(times)) for each in (Flow(**flow), discretise(Flow(**flow)).coarser().flow)
        )
        errors.append(compare(fine, coarse).grid_error["pressure"][-1])
    assert errors[0] == pytest.approx(errors[1])
