import numpy as np
import pytest
from scipy.optimize import brentq

from rocflow.solver.errors import InvalidInputError
from tests.solver.solving import answer, channel, circle, heated, order

STILL = {"viscosity": 1, "heat": {"diffusivity": 0.5}}
BIOT = 3.0
ROOT = brentq(lambda k: k * np.tan(k) - BIOT, 0, 1.57)  # cos(ROOT x) has no flux at 0, and this transfer at 1


def test_a_cooled_wall_converges_at_second_order():
    # T = 2 + cos(ROOT x) cosh(ROOT y)
    walls = {"right": {"transfer": 0.5 * BIOT, "ambient": 2}, "top": {"T": f"2 + cos({ROOT} * x) * cosh({ROOT})"}}
    on_wall = np.cos(ROOT) * np.sinh(ROOT) / ROOT
    exact = [2 + on_wall, -0.5 * BIOT * on_wall, 2 + np.cos(ROOT) * np.cosh(ROOT / 2)]
    errors = []
    for cells in (16, 32):
        found = answer(STILL | {"grid": cells, "walls": walls}, points=[[1, 0.5]])
        wall = found["surfaces"]["right"]
        errors.append(np.subtract([wall["mean_T"], wall["heat_flow"], *found["probes"]["T"]], exact))
    assert order(errors) > 1.8


@pytest.mark.parametrize("transfer", [1e-3, 2, 1e5])
def test_a_cooled_annulus_passes_the_heat_of_its_two_resistances(transfer):
    solids = {
        "rod": circle(0.5, 0.5, 0.15, transfer=transfer, ambient=1),
        "shell": circle(0.5, 0.5, 0.45, outside=True, T=0),
    }
    exact = 2 * np.pi / (np.log(3) / 0.5 + 1 / (0.15 * transfer))
    found = answer(STILL | {"grid": 48, "solids": solids})["surfaces"]
    assert found["rod"]["heat_flow"] == pytest.approx(exact, rel=3e-3)
    assert found["rod"]["heat_flow"] == pytest.approx(-found["shell"]["heat_flow"], rel=1e-9)
    assert found["rod"]["heat_flow"] == pytest.approx(transfer * 0.3 * np.pi * (1 - found["rod"]["mean_T"]), rel=1e-4)


def test_a_large_transfer_is_a_given_temperature_and_none_is_insulation():
    def outlet(**condition):
        flow = heated(channel(rod=circle(1, 0.45, 0.2, **condition)), source=0.1)
        return answer(flow)["surfaces"]["right"]["mean_T"]

    assert outlet(transfer=1e9, ambient=3) == pytest.approx(outlet(T=3), rel=1e-6)
    assert outlet(transfer="0 * x", ambient=3) == pytest.approx(outlet(), rel=1e-9)


def test_a_heat_flux_adds_to_the_transfer_which_alone_fixes_the_level():
    found = answer(STILL | {"grid": 4, "walls": {"top": {"transfer": 2, "ambient": 20, "heat_flux": 3}}}, ["T"])
    assert found["T"] == pytest.approx(21.5)


def test_a_slab_cools_at_its_exact_rate_from_a_start_that_fits_the_wall():
    flow = STILL | {"walls": {"right": {"transfer": 0.5 * BIOT}}, "initial": {"T": f"cos({ROOT} * x)"}}
    errors = []
    for cells in (10, 20):
        timed = flow | {"grid": [cells, 4], "time": {"step": 0.5 / cells, "end": 1, "order": 2}}
        start, end = (frame["surfaces"]["right"]["mean_T"] for frame in answer(timed, times=[0, 1])["frames"])
        errors.append([start - np.cos(ROOT), end - np.cos(ROOT) * np.exp(-0.5 * ROOT**2)])
    assert order(errors) > 1.8


@pytest.mark.parametrize(
    ("wall", "message"),
    [
        ({"transfer": -1}, r"flow\.walls\.top\.transfer: it is -1, but cannot be negative"),
        ({"transfer": "x - 2"}, r"flow\.walls\.top\.transfer is -1\.875 at x=0\.125; it cannot be negative"),
        ({"transfer": 1, "T": 0}, r"flow\.walls\.top: T and transfer are both given"),
        ({"ambient": 1}, r"flow\.walls\.top: ambient is given without transfer"),
        ({"transfer": 0}, "nothing fixes the level of T"),
    ],
)
def test_bad_input_is_refused_with_its_key(wall, message):
    with pytest.raises(InvalidInputError, match=message):
        answer(STILL | {"grid": 4, "walls": {"top": wall}})
