"""Measuring in three dimensions, on fields that are known: a solver's stand-in gives them with an error of h²."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest

from rocflow.solver.check import check_spec
from rocflow.solver.core.discretisation import Discretisation, Solved
from rocflow.solver.core.readable import FlowScales
from rocflow.solver.core.solution import STILL, Pose
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.quantities import surface_keys
from rocflow.solver.flow.spec import Spec
from rocflow.solver.full import FullSolve
from rocflow.solver.mac2d.bar_constants import SMOOTH
from rocflow.solver.post.balances import entries_of
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.post.quantities import Quantities
from rocflow.solver.post.verdict import judge
from rocflow.solver.solvers import SOLVERS
from rocflow.solver.training import train

FLOW = {"size": [1, 1, 1], "grid": 12, "viscosity": 1}
FLOW["solids"] = {"ball": {"shape": "sphere", "center": [0.5, 0.5, 0.5], "radius": 0.1}}


def fields(points):
    """w has a peak of 2 that no station lies on, and p is a step."""
    x, y, z = points.T
    return np.array([y, 0 * x, 2 - (x - 0.31) ** 2 - 2 * (y - 0.52) ** 2 - 3 * (z - 0.67) ** 2, 1.0 * (z > 0.5)])


class Lattice:
    def __init__(self, count):
        index = np.arange(count**3).reshape(count, count, count)
        self.points = (np.indices(index.shape).reshape(3, -1).T + 0.5) / count
        self.sizes, self.weighted, self.candidates = np.full(index.size, 1 / index.size), index.ravel(), index.ravel()
        padded = np.pad(index, 1, constant_values=-1)
        shifted = [np.roll(padded, way, axis)[1:-1, 1:-1, 1:-1].ravel() for axis in range(3) for way in (1, -1)]
        self.neighbours = np.column_stack(shifted)

    def placed(self, metric, at):
        return self.points[at]

    def weights(self, metric, at):
        return 1.0

    def read(self, channel, frames, at):
        values = [*fields(self.points[at]), self.points[at, 2]]
        return values[("@u", "@v", "@w", "@p, fitted", "@z").index(channel)][None]


class OneFrame(SimpleNamespace):
    def __len__(self):
        return 1

    def only(self, k):
        return self


@dataclass(kw_only=True)
class Known(Solved):
    factor = property(lambda self: self.states()[0, 0])

    def probe(self, points, *, may_be_outside=False):
        return self.factor * fields(points)[None]

    def surfaces(self, *, with_sections):
        """The ball has a force along z, and nothing else."""
        found = np.zeros((1, 7, len(surface_keys(self.flow))))
        found[0, 6, 2] = self.factor
        return found

    def summary(self):
        return np.array([[self.factor]])

    def balances(self):
        return np.zeros((1, len(entries_of(self.flow))))

    def flow_scales(self):
        return FlowScales(1.0, 1.0, 0.0)

    def lattices(self):
        return {}

    def spread_points(self):
        return Lattice(6).points, np.ones(6**3)

    def stations(self, place, *, pointwise):
        return Lattice(self.solver.count)

    def frames(self):
        yield OneFrame(solution=self, basis=self.parts[0].basis, index=np.array([0]))


class StandIn(Discretisation):
    bar_constants, size, body_sizes = SMOOTH, 1, np.ones((1, 3))
    count = property(lambda self: self.flow.cells[0] // self.flow.placement.coarsening)
    lines = property(lambda self: (np.linspace(0, 1, self.count + 1),) * 3)

    @staticmethod
    def accepts(flow):
        return flow.dimension == 3

    def steady(self, values, guess, tick, *, nearby=False):
        return np.array([1 + self.count**-2.0])

    def pose(self, values):
        return Pose(np.array([[0.2, 0.2, 0.2, 0.4, 0.4, 0.4], [1, 1, 1, 0, 0, 0]]), STILL)

    def read(self, parts, values, times, pose=None):
        return Known(self.flow, self.pose(values), values, times, parts, solver=self)

    def growth_rate(self, values, state, coarse, tick):
        return 1.0, 0.0


@pytest.fixture(autouse=True)
def registered():
    SOLVERS.insert(0, StandIn)
    yield
    SOLVERS.remove(StandIn)


def solved(quantities):
    spec = Spec.model_validate({"name": "a", "flow": FLOW, "quantities": quantities})
    outputs, points = ("quantities", "probes", "surfaces", "summary", "balances"), np.array([[0.2, 0.3, 0.9]])
    wanted = Wanted(outputs, points, quantities=Quantities.of(spec, {}), uncertainty=True)
    return FullSolve(spec.flow, {}, None, wanted).result()


def test_an_extreme_lies_between_the_stations_and_does_not_overshoot_a_step():
    texts = {"peak": "fluid.max(w)", "dip": "fluid.min(-w)", "step": "fluid.max(p)", "level": "fluid.mean(z)"}
    assert solved(texts).numbers["quantities"][0] == pytest.approx([2, -2, 1, 0.5], rel=1e-12)


def test_bars_cover_the_error_and_a_force_lends_one_to_each_component_and_torque():
    result = solved({"drag": "ball.force_z", "speed": "w(0.31, 0.52, 0.67)"})
    bars, best = result.bars()
    assert best["quantities"][0] == pytest.approx([1, 2])
    for name in ("quantities", "probes", "summary"):
        assert (np.abs(result.numbers[name] - best[name]) <= bars[name]).all()
    ball = dict(zip(surface_keys(result.flow), bars["surfaces"][0, 6], strict=True))
    assert 0 < ball["force_x"] == ball["force_y"] <= ball["force_z"]
    assert 0 < ball["torque_x"] == ball["torque_y"] == ball["torque_z"] < ball["force_z"]
    assert ball["flow_rate"] == 0
    assert bars["balances"].shape == (1, 7)


def test_an_unstable_flow_is_not_sent_to_time():
    (warning,) = judge(solved({"drag": "ball.force_z"})).warnings
    assert "unstable" in warning and "flow.time" not in warning


def test_a_spec_is_checked_but_not_trained():
    spec = {"name": "a", "flow": FLOW}
    assert check_spec(Spec.model_validate(spec)) == []
    with pytest.raises(InvalidInputError, match="z within 0 to 1"):
        check_spec(Spec.model_validate(spec | {"quantities": {"a": "p(0, 0, 2)"}}))
    with pytest.raises(InvalidInputError, match="cannot be trained"):
        train(Spec.model_validate(spec))
