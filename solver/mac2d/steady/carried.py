"""The steady scalars that a flow carries, once that flow is known."""

from collections.abc import Sequence

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Tick
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.newton.chemistry import Chemistry
from rocflow.solver.mac2d.newton.problem import Problem
from rocflow.solver.mac2d.steady.regrid import transferred
from rocflow.solver.mac2d.steady.slow_start import shortest_time


class Carried:
    """`carrier` is the layout of the flow without them."""

    def __init__(self, problem: Problem, carrier: Layout, tick: Tick) -> None:
        self._problem, self._layout, self._carrier, self._tick = problem, problem.operators.layout, carrier, tick

    def together(self, fields: Floats) -> Floats | None:
        """With the flow, from a close start."""
        return self._chemistry(self._layout.groups).solve(self._problem, fields)

    def by(self, state: Floats, guess: Floats | None, *, is_separate: bool) -> Floats | None:
        """In the carrier's `state`. Unless they are separate, the flow then follows them."""
        problem, layout = self._problem, self._layout
        own = [group for group in layout.groups if group not in self._carrier.groups]
        flowing, chemistry = transferred(self._carrier, state, problem), self._chemistry(own)
        start = self._with_own(flowing, self._first_guess())
        fields = None if guess is None else chemistry.quickly(problem, self._with_own(flowing, guess), is_near=True)
        fields = chemistry.quickly(problem, start, is_near=False) if fields is None else fields
        fields = chemistry.solve(problem, start) if fields is None else fields
        fields = chemistry.settle(problem, start, shortest_time(problem, start)) if fields is None else fields
        if is_separate:
            return fields
        fields = start if fields is None else fields
        return self._chemistry(layout.groups).settle(problem, fields, shortest_time(problem, fields))

    def _chemistry(self, groups: Sequence[str]) -> Chemistry:
        numbers = [self._layout.groups.index(each) for each in groups]
        chosen = np.flatnonzero(np.isin(self._problem.operators.scheme.unknowns.groups, numbers))
        return Chemistry(self._layout, chosen, self._tick)

    def _with_own(self, flowing: Floats, source: Floats) -> Floats:
        fields = flowing.copy()
        for field, where in self._layout.scalars.items():
            if field not in self._carrier.scalars:
                fields[where] = source[where]
        return self._problem.fitted(fields)

    def _first_guess(self) -> Floats:
        """Each species as plentiful as it is supplied, since Newton's method nears a reaction best from above."""
        fields, typical = np.zeros(self._layout.fields), dict(self._layout.flow.placement.typical)
        for field, where in self._layout.scalars.items():
            fields[where] = typical.get(field.name, 0.0) * (1 if field.name == "T" else 2)
        return fields
