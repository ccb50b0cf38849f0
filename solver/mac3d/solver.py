"""The MAC solver in three dimensions, as full solves and the checks see it."""

from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from typing import Any, Self, cast

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.bar_constants import BarConstants
from rocflow.solver.core.discretisation import Discretisation, Solved, Tick
from rocflow.solver.core.progress import report
from rocflow.solver.core.solution import STILL, Part, Pose
from rocflow.solver.errors import ConvergenceError, InvalidInputError, at_values
from rocflow.solver.flow.chemistry import require_finite_rates
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.materials import require_materials
from rocflow.solver.flow.parameters import Values
from rocflow.solver.linalg.halves import together
from rocflow.solver.mac3d.bar_constants import constants_for
from rocflow.solver.mac3d.cautions import cautions
from rocflow.solver.mac3d.check import inspect, require_cut, require_held
from rocflow.solver.mac3d.drawing.arrays import outlines
from rocflow.solver.mac3d.mesh import Mesh
from rocflow.solver.mac3d.meshes import KEPT_CELLS, mesh_of
from rocflow.solver.mac3d.multigrid.levels import levels_of
from rocflow.solver.mac3d.problem import Fields, Problem
from rocflow.solver.mac3d.readable import Solved3d
from rocflow.solver.mac3d.steady.newton import StalledError
from rocflow.solver.mac3d.steady.regrid import regrid
from rocflow.solver.mac3d.steady.stability import growth
from rocflow.solver.mac3d.steady.stages import Stages
from rocflow.solver.shapes.bodies import Body
from rocflow.solver.shapes.shapes import box_size, patch_placings

_TOLERANCE, _FOR_A_GUESS = 1e-6, 1e-3  # the first is far below any grid's error
_DIFFERENCED = 1e-9  # for a solve that a gradient is taken from
_FEWEST_CELLS = 400  # of a grid that gives a first guess
_SCREENING_CELLS = 1500  # the fewest of a grid that may find a flow clearly stable
_CONDEMNING_CELLS = 10_000  # likewise, clearly unstable
_DECIDING_CELLS = 150_000  # the most of one on which a doubtful case is tried again


class Mac3d(Discretisation):
    """Its geometry is that at the values which its flow is placed for."""

    def __init__(self, flow: Flow) -> None:
        super().__init__(flow)
        self._solved: Fields | None = None  # the last, since a finer grid starts from it and the checks come back to it
        self._tolerance = 0.0  # that it was solved to
        self._near: Fields | None = None  # a solution at parameters so close as to be differenced with
        self._warnings: list[str] = []
        self.cycles = 0  # of the flow's multigrid, that the last solve took on this grid

    @staticmethod
    def accepts(flow: Flow) -> bool:
        return flow.dimension == 3

    @property
    def bodies(self) -> list[Body]:
        return self.mesh.domain.solids + self.mesh.domain.zones

    @property
    def solids(self) -> dict[str, Body]:
        return dict(zip(self.flow.solids, self.bodies, strict=False))

    @property
    def zones(self) -> dict[str, Body]:
        return dict(zip(self.flow.zones, self.bodies[len(self.flow.solids) :], strict=True))

    @cached_property
    def mesh(self) -> Mesh:
        return mesh_of(self.flow)

    @property
    def lines(self) -> tuple[Floats, ...]:
        return self.mesh.lattice.lines

    @property
    def size(self) -> int:
        """It is known once there is a solution, since a scalar's nodes depend on its parameters."""
        return sum(self._solved.problem.sizes.values()) if self._solved else 0

    @property
    def bar_constants(self) -> BarConstants:
        return constants_for(self.bodies, has_patches=bool(self.flow.patches))

    @property
    def body_sizes(self) -> Floats:
        return np.ones((len(self.bodies), 3))

    def has_sharp_corner(self, surface: str | None) -> bool:
        return any(body.has_sharp_edge for name, body in self.solids.items() if surface in (None, name))

    def pose(self, values: Values) -> Pose:
        size = box_size(self.flow, values)
        rows = [np.append(high - low, low) for low, high in (body.bounds for body in self.bodies)]
        return Pose(np.array([*rows, *patch_placings(self.flow, values, size), [*size, 0, 0, 0]]), STILL)

    def drawing(self, values: Values) -> dict[str, Any]:
        return outlines(self.placed_for(values))

    def coarser(self) -> Self:
        return self.shared(Discretisation.coarser)

    def placed_for(self, values: Values, *, nearby: bool = False) -> Self:
        if not nearby:
            return self.laid_out_for(values)
        shape_values, placement = self.flow.shape_values(values), self.flow.placement
        moved = self.on(self.flow.placed(cut_at=shape_values))
        if shape_values == (placement.cut_at or placement.reference_values):
            moved.mesh = self.mesh
        moved._near = self._solved
        return moved

    def check(self, sets: list[Values], until: float | None = None) -> list[str]:
        """The warnings come with the `cautions`."""
        for values in sets:
            placed = self.placed_for(values)
            require_materials(placed.flow, values)
            require_finite_rates(placed.flow, values)
            require_held(placed.mesh)
            if placed.mesh.lattice.size <= KEPT_CELLS:  # a larger one is cut only when it is solved, and refused then
                placed._problem(values)
        return []

    def _problem(self, values: Values) -> Problem:
        """A coarser grid is let off the checks, since it only has to be near."""
        if self._solved and self._solved.problem.values == values:
            return self._solved.problem
        report(f"{' × '.join(map(str, self.mesh.lattice.counts))} cells: cutting")
        if self.flow.placement.coarsening > 1 and self.mesh.fluid.size and self.mesh.faces.unknown:
            return Problem(self.mesh, values)
        require_cut(self.mesh)
        problem = Problem(self.mesh, values)
        self._warnings = inspect(problem)
        return problem

    def cautions(self, solution: Solved, tick: Tick) -> list[str]:
        return self._warnings + cautions(cast(Solved3d, solution).fields)

    def steady(self, values: Values, guess: Floats | None, tick: Tick, *, nearby: bool = False) -> Floats:
        return np.concatenate([*self._steady(values, _DIFFERENCED if self._near else _TOLERANCE, tick).blocks.values()])

    def _steady(self, values: Values, tolerance: float, tick: Tick) -> Fields:
        start = self._solved if self._solved and self._solved.problem.values == values else None
        if start and self._tolerance <= tolerance:
            return start
        if start := start or self._near:
            problem = self._problem(values)
        else:
            start, problem = self._coarser_solution_and_problem(values, tick)
        stages, blocks = Stages(problem, tolerance, tick), None
        if start:
            with suppress(StalledError):
                blocks = stages.from_guess(regrid(start, problem))
        try:
            blocks = blocks or stages.from_rest()
        except StalledError as error:
            raise ConvergenceError(f"The full solver found no steady flow{at_values(values)}: {error}.") from None
        self._solved, self._tolerance, self.cycles = Fields(problem, blocks), tolerance, stages.cycles
        return self._solved

    def _coarser_solution_and_problem(self, values: Values, tick: Tick) -> tuple[Fields | None, Problem]:
        """A large grid is cut on the second core, while the coarser ones are solved."""

        def on_coarser_grid() -> Fields | None:
            if _FEWEST_CELLS <= self.coarser().mesh.lattice.size < self.mesh.lattice.size / 2:
                with suppress(ConvergenceError, InvalidInputError):
                    return self.coarser()._steady(values, _FOR_A_GUESS, tick)
            return None

        def prepared() -> Problem:
            problem = self._problem(values)
            self.mesh.shared(levels_of)
            return problem

        if self.flow.placement.coarsening == 1 and self.mesh.lattice.size > KEPT_CELLS:
            return together(on_coarser_grid, prepared)
        problem = prepared()
        return on_coarser_grid(), problem

    def growth_rate(self, values: Values, state: Floats, coarse: Floats | None, tick: Tick) -> tuple[float, float]:
        """A small grid decides the cases that are clearly stable, and each finer one tries the others again."""
        grids = [self._fields(values, state)]
        solver = self.coarser()
        while solver._solved and solver._solved.problem.values == values and solver.mesh.fluid.size >= _SCREENING_CELLS:
            grids.insert(0, solver._solved)
            solver = solver.coarser()
        found = rough = growth(grids[0], tick)
        for tried, fields in pairwise(grids):
            is_clear = not found.is_close and (found.rate < 0 or tried.problem.mesh.fluid.size >= _CONDEMNING_CELLS)
            if is_clear or fields.problem.mesh.fluid.size > _DECIDING_CELLS:
                break
            rough, found = found, growth(fields, tick)
        return found.rate, found.is_close * max(abs(rough.rate - found.rate), 2 * abs(found.rate) * (rough is found))

    def _fields(self, values: Values, state: Floats) -> Fields:
        problem = self._problem(values)
        return Fields(problem, problem.split(state))

    def read(self, parts: list[Part[Any]], values: Values, times: Floats | None, pose: Pose | None = None) -> Solved:
        fields = self._fields(values, parts[0].basis.vectors @ parts[0].coefficients[0])
        return Solved3d(self.flow, pose or self.pose(values), values, times, parts, solver=self, fields=fields)
