"""The true numbers of a random flow, and rocflow's."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.random_flows.changes import in_first_units, in_its_units
from benchmarks.random_flows.parts import Case, Table
from benchmarks.reference_flows import kept_on_disk, scattered_points
from rocflow.solver.arrays import Floats
from rocflow.solver.core.readable import Numbers
from rocflow.solver.core.surface_keys import HEAT_FLOW, TORQUE
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.sides import WALLS
from rocflow.solver.mac2d.readable import Solved2d
from rocflow.solver.post.accuracy.uncertainty import error_bars
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.post.quantities import Quantities
from rocflow.solver.post.runs import Run
from rocflow.solver.solvers import discretise

_OUTPUTS = ("probes", "summary", "surfaces")


class Solved(NamedTuple):
    """The numbers are those of the last frame, in the case's first units."""

    solution: Solved2d
    numbers: Numbers
    bars: Numbers
    extrapolated: Numbers


def points_of(case: Case) -> Floats:
    return scattered_points(Flow.model_validate(case.flow))


class OnTwoGrids(NamedTuple):
    """The full solves from which the bars are found."""

    case: Case
    run: Run
    solution: Solved2d
    fine: Numbers
    coarse: Numbers

    def with_bars(self) -> Solved:
        bars, extrapolated = error_bars(self.solution, self.fine, self.coarse, self.run.wanted, self.run.times)
        return Solved(self.solution, *map(self._in_first_units, (self.fine, bars, extrapolated)))

    def _in_first_units(self, numbers: Numbers) -> Numbers:
        frame = {name: numbers[name][0] for name in self.run.wanted.outputs}
        return in_first_units(frame, self.solution.flow, self.case)


def on_two_grids(case: Case, flow: Flow | None = None) -> OnTwoGrids:
    """`flow` is the case's own on another grid."""
    flow = flow or in_its_units(case)
    means = Quantities(flow, {f"all_{name}": f"fluid.mean({name})" for name in flow.species}) if flow.species else None
    wanted = Wanted(
        _OUTPUTS + ("quantities",) * bool(means),
        points_of(case) * case.length,
        quantities=means,
        uncertainty=bool(means),
    )
    run = Run(wanted, np.array([flow.time.end]) if flow.time else None)
    solution, fine = run.solve(discretise(flow), {})
    coarse = run.check(solution, stability=False)
    assert isinstance(solution, Solved2d)
    assert coarse is not None, "the companion has no solution"
    return OnTwoGrids(case, run, solution, fine, coarse)


def solved(case: Case, flow: Flow | None = None) -> Solved:
    return on_two_grids(case, flow).with_bars()


def true_numbers(case: Case) -> Numbers:
    if case.exact:
        return {"probes": case.exact(points_of(case))}
    meshed = {key: value for key, value in (case.meshed or case.flow).items() if key not in ("grid", "stretch")}
    found = kept_on_disk(repr((meshed, case.marks)), lambda: by_finite_elements(case, meshed))
    for k, (name, solid) in enumerate(case.flow.get("solids", {}).items(), WALLS):
        if meshed["solids"][name]["shape"] != solid["shape"]:  # it has another centre, and it passes no heat
            found["surfaces"][k, [TORQUE, HEAT_FLOW]] = np.nan
    return found


def by_finite_elements(case: Case, meshed: Table, finer: float = 1.0) -> Numbers:
    from benchmarks.finite_element_mesh import Elements
    from benchmarks.finite_elements import Reference

    flow = Flow.model_validate(meshed | {"grid": 8})
    elements = Elements(largest=0.13 if flow.is_open else 0.08, on_solids=0.04, grading=0.6, marks=case.marks)
    if flow.species:  # their layers are thinner: at walls, at the outlet, and where two streams react
        elements = replace(
            elements,
            largest=0.09 / finer,
            on_solids=0.03 / finer,
            on_walls=0.05 / finer,
            grading=0.6 / finer,
            tolerance=1e-7,
        )
    found = Reference(flow, elements)
    means = {"quantities": found.means_of_species()} if flow.species else {}
    return {"probes": found.probes(points_of(case)), "surfaces": found.surfaces()} | means
