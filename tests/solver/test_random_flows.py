"""Properties that need no reference, on one random flow of each family."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from benchmarks.random_flows.changes import reordered, upside_down
from benchmarks.random_flows.families import FAMILIES, draw
from benchmarks.random_flows.parts import Dice
from benchmarks.random_flows.truth import solved
from rocflow.solver.core.surface_keys import FLOW_RATE, FORCE_X, FORCE_Y, HEAT_FLOW, MEAN_T
from rocflow.solver.flow.sides import WALLS
from rocflow.solver.post.balances import bounding_surfaces, named_balances
from tests.solver.units import in_units, largest_change


@pytest.fixture(scope="module", params=FAMILIES)
def drawn(request):
    case = draw(request.param, 0)
    case = replace(
        case,
        flow=case.flow | {"grid": [min(each, most) for each, most in zip(case.flow["grid"], (64, 40), strict=True)]},
    )
    return case, solved(case)


def test_what_flows_in_flows_out(drawn):
    assert abs(drawn[1].numbers["surfaces"][:, FLOW_RATE].sum()) < 1e-10


@pytest.mark.parametrize("drawn", [name for name in FAMILIES if "heat" in draw(name, 0).flow], indirect=True)
def test_the_heat_that_the_surfaces_report_balances_the_sources(drawn):
    solution = drawn[1].solution
    (surfaces,), (balances,) = solution.surfaces(with_sections=False), solution.balances()
    sources = sum(named_balances(balances, solution.flow)["heat"].get("sources", {}).values())
    conducted = surfaces[bounding_surfaces(solution.flow, "T"), HEAT_FLOW].sum()
    carried = np.nansum(surfaces[:, FLOW_RATE] * surfaces[:, MEAN_T])
    assert abs(conducted + carried + sources) < 1e-6 * np.abs(surfaces[:, HEAT_FLOW]).max()


def small(name):
    flow = draw(name, 0).flow
    return flow | {"grid": [min(each, most) for each, most in zip(flow["grid"], (32, 20), strict=True)]}


@pytest.mark.parametrize(
    ("name", "more"),
    [
        *((name, {}) for name in FAMILIES),
        *((name, {"time": {"step": 0.1, "end": 0.8}}) for name in ("conducting bodies", "swirls")),
        *((name, {"grid": None, "accuracy": 0.02}) for name in ("cavities", "pipes")),
    ],
)
def test_other_units_change_no_number_and_no_warning(name, more):
    dice, flow = Dice(name, 0), small(name) | more
    length, time, warmth = (dice.pick(1e-6, 1e6, dice.scale(1e-6, 1e6)) for _ in range(3))
    amount = dice.pick(1e-9, 1e3)
    (verdicts, numbers), (other_verdicts, other_numbers) = in_units(flow), in_units(flow, length, time, warmth, amount)
    assert other_verdicts == verdicts
    change, where = largest_change(numbers, other_numbers)
    assert change < 1e-6, where


@pytest.mark.parametrize("name", ["round bodies", "contact"])
def test_another_order_of_the_solids_changes_nothing(name):
    case = next(each for seed in count() if len((each := draw(name, seed)).flow["solids"]) > 1)
    case = replace(case, flow=case.flow | {"grid": [64, 40]})
    found, other = solved(case), solved(replace(case, flow=reordered(case.flow)))
    for part in ("numbers", "bars"):
        ours, theirs = (getattr(each, part)["surfaces"][WALLS:] for each in (found, other))
        assert (np.abs(ours - theirs[::-1]) <= 0.5 * found.bars["surfaces"][WALLS:] + 1e-7).all()
    assert other.numbers["summary"] == pytest.approx(found.numbers["summary"], rel=1e-3, abs=1e-6)


def test_a_mirror_changes_no_force_beyond_its_bar(drawn):
    case, found = drawn
    is_round = found.solution.flow.is_round  # then it is the grid that changes
    finer = {"grid": [each + 6 for each in case.flow["grid"]]}
    other = solved(replace(case, flow=case.flow | finer if is_round else upside_down(case.flow)))
    forces = [each.numbers["surfaces"][WALLS:, [FORCE_X, FORCE_Y]] for each in (found, other)]
    assert (np.abs(forces[0] - forces[1] * [1, -1]) <= found.bars["surfaces"][WALLS:, [FORCE_X, FORCE_Y]]).all()
    assert abs(other.numbers["summary"][0] - found.numbers["summary"][0]) <= found.bars["summary"][0]
