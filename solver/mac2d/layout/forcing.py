"""What drives a flow: the inputs of its layout, evaluated where they are needed."""

import math

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.solution import STILL
from rocflow.solver.flow.parameters import sets_of
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.layout.point_formula import PointFormula, Scope
from rocflow.solver.mac2d.layout.regions import Regions
from rocflow.solver.mac2d.layout.rim import Rim


class Forcing:
    """Chosen inputs, or all of them."""

    def __init__(self, layout: Layout, chosen: Ints | None = None) -> None:
        chosen = np.arange(layout.inputs.count) if chosen is None else chosen
        is_balanced = chosen < layout.inputs.crossing_count
        if is_balanced.any() and not layout.shared(Regions).sealed:
            is_balanced[:] = False
        self._rim = layout.shared(Rim) if is_balanced.any() else None
        self._rim_positions, self._rim_faces = np.flatnonzero(is_balanced), chosen[is_balanced]
        self._fixed, self._formulas = np.zeros(len(chosen)), []
        for given in layout.inputs.values():
            index = chosen - given.first
            positions = np.flatnonzero((index >= 0) & (index < len(given.targets)) & ~is_balanced)
            if not len(positions):
                continue
            formula = PointFormula.averaging(layout, given, index[positions], positions)
            is_still = formula.factors is None and not (formula.profile and layout.motion.moves)
            if is_still and given.expression.tree.names <= {"x", "y"}:
                self._fixed[positions] = formula.evaluate({})
            else:
                self._formulas.append(formula)
        evaluated = self._formulas + (self._rim.formulas if self._rim else [])
        self.varies = any("t" in formula.expression.names for formula in evaluated)

    def inputs(self, scope: Scope, metric: Floats = STILL, lead: tuple[int, ...] = ()) -> Floats:
        """`(*lead, inputs)`. `lead` is `(cases,)` when `scope` holds columns, and `metric` may then have rows."""
        values = np.tile(self._fixed, (*lead, 1)) if lead else self._fixed.copy()
        if self._formulas and (lead or not self._fill_quickly(values, scope, metric)):
            for formula in self._formulas:
                values[..., formula.positions] = formula.evaluate(scope, metric)
        if self._rim:
            values[..., self._rim_positions] = self._rim.balanced(scope, metric, lead)[..., self._rim_faces]
        return values

    def of_sets(self, columns: Scope, metric: Floats, count: int) -> Floats:
        """`(count, inputs)`. A balance or a jump on a grid that moves is found for one set at a time."""
        if metric.ndim > 1 and (self._rim or any(formula.has_moving_jumps(metric) for formula in self._formulas)):
            return np.array([self.inputs(*each) for each in zip(sets_of(columns, count), metric, strict=True)])
        return self.inputs(columns, metric, (count,))

    @np.errstate(all="ignore")
    def _fill_quickly(self, values: Floats, scope: Scope, metric: Floats) -> bool:
        """With one check for all formulas, on the path of every query. False if a value may be at fault."""
        for formula in self._formulas:
            values[formula.positions] = found = formula.unchecked(scope, metric)
            if not formula.is_signed and np.min(found) < 0:
                return False
        return math.isfinite(values.dot(values))
