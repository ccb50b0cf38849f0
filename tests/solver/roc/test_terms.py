"""Reduced models of flows with terms that are not quadratic, zones that move, and walls with a transfer."""

import numpy as np
import pytest

from benchmarks.harness import random_sets
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.spec import Spec
from rocflow.solver.full import solve_full
from rocflow.solver.post.numbers import Wanted, measure
from rocflow.solver.training import open_model, train
from tests.solver.solving import channel, circle, heated


def reactor(source, transfer, **more):
    flow = heated(channel((24, 12)), source=source) | more
    flow["walls"] |= {"left": flow["walls"]["left"] | {"T": 1}, "bottom": {"transfer": transfer, "ambient": 0.2}}
    return flow


def decades(low, high):
    return {"min": low, "max": high, "scale": "log"}


PLUG = circle(1.2, 0.45, "r", resistance=5, inertial_resistance="F")
CASES = {
    "a porous plug that grows": (
        channel((24, 16)) | {"zones": {"plug": PLUG}},
        {"r": [0.2, 0.25], "F": decades(3, 30)},
    ),
    "a saturating reaction": (reactor("-k * T / (0.2 + T)", "h"), {"k": decades(0.05, 1), "h": decades(0.01, 10)}),
    "both in time": (
        reactor("-k * T / (0.2 + T)", "k", inertial_resistance="3 * k", time={"step": 0.05, "end": 0.6, "order": 2}),
        {"k": [0.1, 1]},
    ),
}


@pytest.fixture(scope="module", params=CASES)
def trained(request):
    flow, parameters = CASES[request.param]
    return train(Spec(name="model", flow=flow, parameters=parameters, training={"tolerance": 1e-3}))


def test_a_model_meets_its_tolerance_at_unseen_parameters_and_knows_it(trained):
    model, wanted = open_model(trained.spec, trained.arrays), Wanted(("surfaces",))
    times, covered = trained.spec.flow.time and np.array([0.43]), []
    for values in random_sets(trained.spec, 8, 3):
        reduced, full = model.solve(values, times), solve_full(trained.spec.flow, values, times)
        errors = model.norm.relative_errors(reduced.states(), full.states())[0]
        assert errors.max() < 1e-3
        found, expected = (measure(each, wanted)["surfaces"] for each in (reduced, full))
        assert found == pytest.approx(expected, abs=1e-3 * np.abs(expected).max())
        covered += list(reduced.error_estimate >= errors)
    assert np.mean(covered) >= 0.9


def test_a_model_whose_program_leaves_its_arrays_does_not_open(trained):
    name = "window0.code" if trained.spec.flow.time else "code"
    with pytest.raises(InvalidInputError, match=name):
        open_model(trained.spec, trained.arrays | {name: trained.arrays[name] + [0, 0, 0, 1000]})
