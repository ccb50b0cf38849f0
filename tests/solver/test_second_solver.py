"""A second solver needs its own file and one registration.

This one conducts heat in a 3-D box of depth 1, with T = 0 on its six sides. The source is the spec's, times sin(πz).
Probes lie in the plane z = 1/2.
"""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import pytest
from scipy import sparse
from scipy.interpolate import RegularGridInterpolator
from scipy.sparse.linalg import cg

import rocflow
from rocflow.solver.core.discretisation import Solved
from rocflow.solver.core.fields import SUMMARY, mapped_fields, probed
from rocflow.solver.core.readable import FlowScales
from rocflow.solver.core.report import Point
from rocflow.solver.core.solution import STILL, Pose
from rocflow.solver.equations.collocable import Collocable, Primitives
from rocflow.solver.equations.program import compile_addends
from rocflow.solver.equations.residual import DIFFUSIVE, LEAST_OPERANDS, LINEAR, VALUE, Form
from rocflow.solver.equations.scheme import Operators, Scheme
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.quantities import surface_keys
from rocflow.solver.flow.sides import WALLS
from rocflow.solver.grid.grid import lattice
from rocflow.solver.mac2d.bar_constants import SMOOTH
from rocflow.solver.post.balances import entries_of
from rocflow.solver.shapes.shapes import placings
from rocflow.solver.solvers import SOLVERS


def second_difference(count, length):
    """Less d²/dx², with zero on the faces at both ends."""
    middle = np.r_[3.0, np.full(count - 2, 2.0), 3.0]
    return sparse.diags_array([-1.0, middle, -1.0], offsets=[-1, 0, 1], shape=(count, count)) * (count / length) ** 2


class Heating:
    """The source in some cells."""

    varies = False

    def __init__(self, box, cells):
        self._source = parse(box.flow.heat.source)
        self._x, self._y, self._z = (each.ravel()[cells] for each in np.meshgrid(*box.centres, indexing="ij"))

    def inputs(self, scope, metric=STILL, lead=()):
        return self._source.evaluate({**scope, "x": self._x, "y": self._y}) * np.sin(np.pi * self._z) + np.zeros(
            (*lead, 1)
        )

    def of_sets(self, columns, metric, count):
        return self.inputs(columns, metric, (count,))


class Conduction(Scheme):
    """A row for each cell: diffusivity · (less the Laplacian of T) − source = 0."""

    def __init__(self, box):
        self._box, self.fields, self.frozen = box, box.size, []
        self.form, self.has_equation = Form(LEAST_OPERANDS, compile_addends([])), np.ones(box.size, dtype=bool)
        self.mass, self.diffusions = np.ones(box.size), np.ones(box.size, dtype=int)
        self.scales_row = np.tile(np.isin(np.arange(LEAST_OPERANDS), [LINEAR, DIFFUSIVE])[:, None], box.size)
        one = sparse.eye_array(box.size)
        operands = {LINEAR: [None, -one], DIFFUSIVE: [box.laplacian, None], VALUE: [one, None]}
        self._maps = sparse.block_array([operands.get(k, [0 * one, None]) for k in range(LEAST_OPERANDS)], format="csr")

    def at(self, metric):
        return Operators(self, self._maps)

    def row_weights(self, by_group, viscosity, speed):
        return np.ones(self.fields)

    def points(self, rows, window=0):
        (x, y, _), (i, j, _) = self._box.centres, np.unravel_index(rows, self._box.shape)
        return [Point(x=a, y=b, component="T", window=window) for a, b in zip(x[i], y[j], strict=True)]


class Temperatures(Primitives):
    """After one velocity and one pressure, which are zero."""

    def __init__(self, size):
        self.groups, self.levelled = [slice(0, 1), slice(1, 2), slice(2, 2 + size)], {2: np.arange(size)}

    def of(self, states, sets=None):
        return np.concatenate([np.zeros((*states.shape[:-1], 2)), states], axis=-1)


@dataclass(kw_only=True)
class Warmed(Solved):
    def probe(self, points, *, may_be_outside=False):
        basis, c, _ = self.parts[0]
        cells = (basis.vectors @ c.T).reshape(*self.solver.shape, -1)
        axes = [np.r_[0, each, lines[-1]] for each, lines in zip(self.solver.centres, self.solver.lines, strict=True)]
        read = RegularGridInterpolator(axes, np.pad(cells, [(1, 1)] * 3 + [(0, 0)]), bounds_error=False)
        found = np.zeros((len(c), len(probed(self.flow)), len(points)))
        found[:, probed(self.flow).index("T")] = read(np.column_stack([points, np.full(len(points), 0.5)])).T
        return found

    def surfaces(self, *, with_sections):
        return np.full((self.frame_count, WALLS, len(surface_keys(self.flow))), np.nan)

    def balances(self):
        return np.full((self.frame_count, len(entries_of(self.flow))), np.nan)

    def summary(self):
        return np.zeros((self.frame_count, len(SUMMARY)))

    def flow_scales(self):
        return FlowScales(*np.outer([0, 1, 0], np.ones(self.frame_count)).squeeze())

    def lattices(self):
        (x, y, _), names = self.solver.lines, mapped_fields(self.flow)
        history = np.zeros((1, len(y), len(x), len(names)))
        history[..., names.index("T")] = self.probe(lattice(x, y))[0, -1].reshape(len(y), len(x))
        return {"fields": (np.tile(x, (len(names), 1)), np.tile(y, (len(names), 1)), history)}


class Box(Collocable):
    bar_constants = SMOOTH
    size = property(lambda self: np.prod(self.shape))
    counts = property(lambda self: (self.size, self.size))
    centres = property(lambda self: [(each[1:] + each[:-1]) / 2 for each in self.lines])
    scheme = cached_property(Conduction)
    primitives = cached_property(lambda self: Temperatures(self.size))

    @staticmethod
    def accepts(flow):
        return flow.heat is not None and not flow.solids

    @property
    def shape(self):
        return [count // self.flow.placement.coarsening for count in (*self.flow.cells, self.flow.cells[1])]

    @property
    def lines(self):
        return [np.linspace(0, side, count + 1) for side, count in zip((*self.flow.size, 1), self.shape, strict=True)]

    @cached_property
    def laplacian(self):
        along = [second_difference(len(each) - 1, each[-1]) for each in self.lines]
        return reduce(lambda slower, faster: sparse.kronsum(faster, slower, format="csr"), along)

    def forcing(self, chosen=None):
        return Heating(self, slice(None) if chosen is None else chosen)

    def steady(self, values, guess, tick, *, nearby=False):
        return cg(self.laplacian, self.forcing().inputs(values), rtol=1e-12)[0] / self.flow.diffusion(values)[1]

    def pose(self, values):
        return Pose(placings(self.flow, values), STILL)

    def read(self, parts, values, times, pose=None):
        return Warmed(self.flow, self.pose({}), values, times, parts, solver=self)


SOURCE = "sin(pi * y) * (sin(pi * x) + a * sin(2 * pi * x) + a^2 / 4 * sin(3 * pi * x))"
SPEC = {
    "flow": {"grid": 24, "viscosity": 1, "heat": {"diffusivity": "k", "source": SOURCE}, "walls": {"left": {"T": 0}}},
    "parameters": {"k": [0.5, 2], "a": [0, 1]},
    "quantities": {"warmth": "T(0.3, 0.4)"},
}


def exact(k, a, x=0.3, y=0.4):
    modes = [size * np.sin(m * np.pi * x) / (m**2 + 2) for m, size in ((1, 1), (2, a), (3, a**2 / 4))]
    return np.sin(np.pi * y) * sum(modes) / (k * np.pi**2)


@pytest.fixture
def registered(monkeypatch, home):
    monkeypatch.setenv("ROCFLOW_HOME", str(home))
    SOLVERS.insert(0, Box)
    yield
    SOLVERS.remove(Box)


@pytest.mark.parametrize("method", ["r2-roc", "fitted"])
def test_it_trains_and_answers_within_its_error_bars(registered, method):
    model = rocflow.train(SPEC | {"name": "box", "training": {"method": method, "tolerance": 1e-3}})
    values, asked = {"k": 1.37, "a": 0.61}, {"outputs": ["quantities", "probes"], "points": [[0.7, 0.55]]}
    reduced, full = (
        model.query(values, **asked, uncertainty=True, gradient=True, solver=each) for each in ("rom", "fom")
    )
    assert reduced["solver"] == "rom"
    for answer in (reduced, full):
        (frame,) = answer["frames"]
        warmth, bar = frame["quantities"]["warmth"], frame["uncertainty"]["quantities"]["warmth"]
        assert 0 < abs(warmth - exact(**values)) <= bar < 0.02 * warmth
        assert abs(frame["probes"]["T"][0] - exact(**values, x=0.7, y=0.55)) <= frame["uncertainty"]["probes"]["T"][0]
        assert frame["gradient"]["k"]["quantities"]["warmth"] == pytest.approx(-warmth / values["k"], rel=0.01)
    assert warmth == pytest.approx(reduced["frames"][0]["quantities"]["warmth"], rel=1e-3)
