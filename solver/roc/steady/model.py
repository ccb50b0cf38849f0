"""A trained steady model."""

import math
from functools import cached_property
from typing import Self

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Solved
from rocflow.solver.core.readable import Numbers
from rocflow.solver.core.solution import Basis, Part
from rocflow.solver.core.stored import Arrays
from rocflow.solver.core.trust import GridSizes, Trust
from rocflow.solver.equations.collocable import Collocable, Forcing
from rocflow.solver.errors import ConvergenceError, describe
from rocflow.solver.flow.legacy import is_edition_2
from rocflow.solver.flow.materials import diffusions_of
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.parameters import columns as as_columns
from rocflow.solver.flow.spec import Spec
from rocflow.solver.kernels import with_fixed_types
from rocflow.solver.post.model import Swept
from rocflow.solver.post.numbers import Wanted, measure
from rocflow.solver.post.onset import Onset
from rocflow.solver.post.result import Measured, Result
from rocflow.solver.roc.collocation import Collocation, solve_many
from rocflow.solver.roc.steady import online
from rocflow.solver.roc.steady.convection import Convection
from rocflow.solver.roc.steady.online import USUAL_CONTRACTION, Checker, Start, light_terms
from rocflow.solver.roc.steady.tangent import step_aside
from rocflow.solver.roc.stored import StoredModel

_EVERY_FRAME = slice(None)


class SteadyModel(StoredModel):
    def __init__(self, spec: Spec, solver: Collocable, arrays: Arrays) -> None:
        super().__init__(spec, solver, arrays)
        read, dimension, norm = self._read, self.space.dimension, self.norm
        self._bases = [solver.basis(read.basis("basis"))]
        n = self._bases[0].vectors.shape[1]
        solved, further = read.rows("", n), read.rows("checker.", n)
        inputs = np.union1d(solved.inputs, further.inputs)
        self._forcing = solver.forcing(inputs)
        self._rows, checked = (each.reading(inputs) for each in (solved, further))

        degrees, anchors = read.degrees("start.degrees", dimension), read.take("start.anchors", None, dimension + 1)
        inverses = read.take("start.inverses", None, len(solved.rows), n, dtype=np.float32)
        read.require(len(anchors) and len(inverses) in (0, len(anchors)), "start.inverses")
        polynomial = read.take("start.polynomial", len(degrees), n).astype(np.float32)
        tolerance = read.take("start.tolerance", 1).item()
        heavy = read.take("start.heavy", 2, dtype=np.int64).tolist() if "start.heavy" in read else [n, n]
        read.require(0 <= min(heavy) <= max(heavy) <= n, "start.heavy")
        light, self._bases[0].heavy = [light_terms(each.terms, heavy[0]) for each in (self._rows, checked)], heavy[1]
        contraction = read.take("start.contraction", 1).item() if "start.contraction" in read else USUAL_CONTRACTION
        self._start = Start(degrees, polynomial, anchors, inverses, tolerance, light[0], contraction)

        richer = read.take(
            "checker.inverses", len(anchors), len(solved.rows) + len(further.rows), None, dtype=np.float32
        )
        errors = read.take("checker.errors", richer.shape[2], None, dtype=np.float32)
        peaks = read.take("checker.peaks", n, None)
        read.require(len(errors) >= n and min(errors.shape[1], peaks.shape[1]) >= norm.count, "checker.errors")
        safety = read.take("checker.safety", norm.count)
        self._open_checks(lambda size: [read.take("companion", size, n)])
        fit = self._fit or (degrees[:0], np.zeros((0, 0)))
        self._checker = Checker(checked, richer, errors, peaks, safety, norm.least, norm.mobility, light[1], *fit)
        self._solve = with_fixed_types(online.solve)

        self._for_gradients: tuple[Basis, Collocation, Forcing] | None = None
        if "gradient.basis" in read:
            larger = solver.basis(read.basis("gradient.basis"))
            read.require(larger.vectors.shape[1] >= n, "gradient.basis")
            rows = read.rows("gradient.", larger.vectors.shape[1])
            self._for_gradients = larger, rows.system, solver.forcing(rows.inputs)
            self._bases.append(larger)
        self._open_shortcuts()
        self._onset = None
        if "onset.rates" in read:
            points = read.take("onset.points", None, dimension)
            self._onset = Onset(points, read.take("onset.rates", len(points)))

    def solve(
        self,
        values: Values,
        times: Floats | None = None,
        *,
        estimate: bool = True,
        smooth: bool = False,
        companion: bool = False,
    ) -> Solved:
        """The reduced solution. A `smooth` one is slower, and is fit for finite differences in the parameters."""
        self.space.require_inside(values)
        pose, unit = self.solver.pose(values), self.space.to_unit(values)
        inputs = self._forcing.inputs(values, pose.metric)
        given, converges = (self.spec.flow.diffusion(values), inputs, pose.metric), smooth and not self._for_gradients
        c, errors, trust = self._solve(self._rows, self._start, self._checker, unit, *given, estimate, converges)
        if self._convection and len(c):
            self._convection.correct(unit[None], c, errors[None])
        sizes, basis = tuple(errors.tolist()), self._bases[0]
        if smooth and self._for_gradients and len(c):
            basis, rows, forcing = self._for_gradients
            c, inputs = np.pad(c, ((0, 0), (0, len(rows.terms) - c.size))), forcing.inputs(values, pose.metric)
            diffusion = np.array([self.spec.flow.diffusion(values)])
            left = solve_many(rows, diffusion, inputs[None], pose.metric[None], c, online.SMOOTH_TOLERANCE)
            c = c[np.isfinite(left[:, 0])]
        if not len(c) or not math.isfinite(sum(sizes)):
            raise _failure(values)
        solution = self.solver.read([Part(basis, c, _EVERY_FRAME)], values, None, pose)
        if estimate:
            solution.error_estimate = sizes
            of_grid = GridSizes(trust, self.groups) if self._fit else None
            solution.trust = Trust(of_grid, self._onset.is_stable(unit) if self._onset else None)
        if companion and self._companions:
            solution.companion = self._coarse.read([Part(self._companions[0], c, _EVERY_FRAME)], values, None)
        return solution

    def result(self, values: Values, times: Floats | None, wanted: Wanted) -> Result:
        solution = self.solve(values, companion=wanted.needs_coarse)
        self._require_points(solution, wanted)

        def nearby(sets: list[Values]) -> list[Numbers]:
            return [measure(each, wanted) for each in self.solve_near(solution, sets)]

        coarse = measure(solution.companion, wanted) if solution.companion else None
        return Measured.of(solution, wanted, None, measure(solution, wanted), coarse, nearby)

    def sweeping(self, *, gradient: bool) -> Self | None:
        return self if self.has_tangents or not gradient else None

    @cached_property
    def _convection(self) -> Convection | None:
        """Of a buoyant flow that can be at rest."""
        if not self.spec.flow.is_buoyant or not self.space.dimension or is_edition_2(self.spec.flow):
            return None
        convection = Convection(self._start, self._checker, self._solve_from)
        return convection if convection.can_rest() else None

    def _solve_from(self, unit: Floats, start: Start) -> tuple[Floats, Floats]:
        values = self.space.from_unit(unit)
        metric = self.solver.pose(values).metric
        given = self.spec.flow.diffusion(values), self._forcing.inputs(values, metric), metric
        return self._solve(self._rows, start, self._checker, unit, *given, True, True)[:2]

    def solve_each(self, columns: dict[str, Floats], count: int, *, companion: bool = False) -> Swept:
        """Many parameter sets in range, as `solve` answers each."""
        pose = self.solver.poses(columns, count)
        inputs, metrics = self._forcing.of_sets(columns, pose.metric, count), pose.stacked().metric
        diffusions = diffusions_of(self.spec.flow, columns, count)
        sets = online.Sets(self.space.to_units(columns, count), diffusions, inputs, metrics)
        widths = len(self._rows.terms), len(self._checker.safety), self._checker.logarithms.shape[1]
        c, errors, sizes = solved = online.Found(*(np.full((count, width), np.nan) for width in widths))
        online.solve_each(self._rows, self._start, self._checker, sets, solved)
        if self._convection:
            self._convection.correct(sets.units, c, errors)

        sweep = self.solver.read_sets(self._bases[0], c, columns, diffusions, pose)
        of_grid = GridSizes(sizes, self.groups) if self._fit else None
        if of_grid is not None:
            sweep.trust = Trust.of_frames(of_grid, errors)
        if companion and self._companions:
            coarse_pose = self._coarse.poses(columns, count)
            sweep.companion = self._coarse.read_sets(self._companions[0], c, columns, diffusions, coarse_pose)
        stable = 1.0 * self._onset.are_stable(sets.units) if self._onset else np.full(count, np.nan)
        return Swept(sweep, errors, of_grid, stable)

    @property
    def has_tangents(self) -> bool:
        """A model of an older edition keeps its gradients, which difference solves that converge fully."""
        return not is_edition_2(self.spec.flow)

    def solve_near(self, solution: Solved, sets: list[Values]) -> list[Solved]:
        """At parameters so close to the solution's as to be differenced."""
        if not self.has_tangents:
            return [self.solve(values, estimate=False, smooth=True) for values in sets]
        near = self.solve_each_near(solution.parts[0].coefficients, as_columns([solution.values, *sets]), 1 + len(sets))
        if not np.isfinite(near.parts[0].coefficients).all():
            raise _failure(solution.values)
        return list(near.each())[1:]

    def solve_each_near(self, c: Floats, columns: dict[str, Floats], count: int) -> Solved:
        """The same for solutions `c`. Each has an equal run of the sets, which starts with its own."""
        basis, rows, forcing = self._for_gradients or (self._bases[0], self._rows, self._forcing)
        pose, diffusions = self.solver.poses(columns, count), diffusions_of(self.spec.flow, columns, count)
        inputs, near = forcing.of_sets(columns, pose.metric, count), np.full((count, len(rows.terms)), np.nan)
        padded = np.pad(c, ((0, 0), (0, len(rows.terms) - c.shape[1])))
        step_aside(rows, diffusions, inputs, pose.stacked().metric, padded, near)
        return self.solver.read_sets(basis, near, columns, diffusions, pose)


def _failure(values: Values) -> ConvergenceError:
    return ConvergenceError(
        f"The reduced solve did not converge at {describe(values)}; "
        "use solver 'fom' or 'auto', or train a larger model."
    )
