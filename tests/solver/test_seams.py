"""Where the seams lie changes nothing, on a periodic version of one random flow of each family."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.random_flows.families import FAMILIES
from benchmarks.random_flows.shifts import changes_in_bars, periodic, shift_onto_a_shape
from rocflow.solver.flow.description import Flow
from rocflow.solver.grid.lines import sharp_corners
from rocflow.solver.mac2d.cells.domain import Domain
from tests.solver.solving import block

QUICK = ("round bodies", "pipes", "conducting bodies")
COVERAGE = 0.99  # of an error bar. A seam is a line of the grid, so a shift lays the others anew


@pytest.mark.parametrize(
    "family", [name if name in QUICK else pytest.param(name, marks=pytest.mark.long) for name in FAMILIES]
)
def test_a_shift_across_the_seams_keeps_every_total_and_extreme_and_nearly_every_probe_within_its_bar(family):
    case = periodic(family, 1)
    case = replace(case, flow=case.flow | {"grid": np.minimum(case.flow["grid"], (64, 40)).tolist()})
    changes = changes_in_bars(case, shift_onto_a_shape(case, 1))
    probes = [change for name, change in changes.items() if " at point " in name]
    assert {name: change for name, change in changes.items() if change > 1 and " at point " not in name} == {}
    assert np.mean(np.array(probes) <= 1) >= COVERAGE


@pytest.mark.parametrize("start", [-1.852, 0.3, 1.1, 2.905])
def test_a_floor_that_spans_the_period_has_no_crack_where_its_ends_meet(start):
    floor = block([start, start + 4.757], [0, 0.3])
    flow = Flow(size=[4.757, 1], grid=16, viscosity=1, walls={"left": "periodic"}, solids={"floor": floor})
    domain = Domain(flow)
    assert (domain.cuts.owners[domain.grid.node_points[:, 1] < 0.3] == 0).all()


@pytest.mark.parametrize(("x", "count"), [([0.3, 0.6], 2), ([0, 0.3], 2), ([-0.4, -0.1], 2), ([0, 1], 0)])
def test_a_corner_is_as_sharp_on_a_seam_or_beyond_it(x, count):
    flow = Flow(grid=16, viscosity=1, walls={"left": "periodic"}, force={"x": 1}, solids={"rib": block(x, [0, 0.3])})
    corners = sharp_corners(Domain(flow).shapes[0], 1, 1)
    assert len(corners) == count and ((corners >= 0) & (corners <= 1)).all()
