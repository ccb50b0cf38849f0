"""rocflow's answer to a random 3-D flow, on the grid that it chooses. Its bars are found again without its fields."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from benchmarks.random_flows.changes import in_first_units, in_its_units
from benchmarks.random_flows.parts import Case
from benchmarks.space.truth import Values
from rocflow.solver.arrays import Floats
from rocflow.solver.core.bar_constants import BarConstants
from rocflow.solver.core.fields import probed
from rocflow.solver.core.readable import Numbers
from rocflow.solver.core.trust import Trust
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.quantities import surface_keys
from rocflow.solver.full import FullSolve
from rocflow.solver.mac3d.readable import Solved3d
from rocflow.solver.mac3d.solver import Mac3d
from rocflow.solver.post.accuracy.uncertainty import error_bars
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.post.quantities import Quantities


class _OnTrial(Mac3d):
    constants: BarConstants

    @property
    def bar_constants(self) -> BarConstants:
        return self.constants


@dataclass(kw_only=True)
class _Hollow(Solved3d):
    """All that the bars read of a solution: of its fields, only their mesh. Many whole ones would not fit in memory."""

    nearby: Floats

    def nearby_differences(self, points: Floats) -> Floats:
        return self.nearby


def _scalars(flow: Flow) -> list[str]:
    return list(probed(flow)[4:])


def _wanted(flow: Flow, points: Floats) -> Wanted:
    means = {f"all_{name}": f"fluid.mean({name})" for name in _scalars(flow)}
    outputs = ("probes", "surfaces") + ("quantities",) * bool(means)
    return Wanted(outputs, points, quantities=Quantities(flow, means) if means else None, uncertainty=True)


class Solves(NamedTuple):
    """What is kept of the two grids."""

    case: Case
    flow: Flow  # with its grid
    points: Floats
    fine: Numbers
    coarse: Numbers
    trust: Trust
    warnings: list[str]
    nearby: Floats  # their differences round the points

    @staticmethod
    def of(case: Case, points: Floats) -> "Solves":
        flow, points = in_its_units(case), points * case.length
        result = FullSolve(flow, {}, None, _wanted(flow, points)).result()
        assert result.coarse and result.trust, "the companion has no solution"
        nearby = result.solution.nearby_differences(points)
        return Solves(case, result.flow, points, result.numbers, result.coarse, result.trust, result.warnings, nearby)


class Answer:
    """In the case's first units."""

    def __init__(self, solves: Solves) -> None:
        self.solves, self._wanted, self._solver = solves, _wanted(solves.flow, solves.points), _OnTrial(solves.flow)
        self.is_sharp = self._solver.has_sharp_corner(None)
        self.values = self._named(solves.fine)
        placed = self._solver.solids.items()
        self.centres = {name: body.figures[0].centre / solves.case.length for name, body in placed}

    def bars(self, constants: BarConstants) -> Values:
        solves, solver = self.solves, self._solver
        solver.constants = constants
        kept = {"solver": solver, "fields": SimpleNamespace(problem=solver), "nearby": solves.nearby}
        solution = _Hollow(solves.flow, solver.pose({}), {}, None, [], **kept)
        solution.trust = solves.trust
        return self._named(error_bars(solution, solves.fine, solves.coarse, self._wanted, None)[0])

    def _named(self, numbers: Numbers) -> Values:
        flow = self.solves.flow
        frame = in_first_units({name: numbers[name][0] for name in ("probes", "surfaces")}, flow, self.solves.case)
        names = [f"{surface}.{key}" for surface in flow.surface_names for key in surface_keys(flow)]
        names += [f"fluid.mean({name})" for name in _scalars(flow)]
        totals = np.append(frame["surfaces"], numbers.get("quantities", []))
        return Values(frame["probes"], dict(zip(names, totals.tolist(), strict=True)))
