"""The MAC solver in two dimensions, as training and the checks see it.

Its insides are imported when they are first needed: they bring SciPy, and a reduced query needs none of them.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.bar_constants import BarConstants
from rocflow.solver.core.discretisation import FieldSource, Solved, Tick
from rocflow.solver.core.readable import Asked, Drawn
from rocflow.solver.core.solution import Basis, Part, Pose
from rocflow.solver.equations.collocable import Collocable, Primitives
from rocflow.solver.errors import first_clause
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.places import Place
from rocflow.solver.flow.spec import Spec
from rocflow.solver.grid.lines import has_sharp_corner
from rocflow.solver.mac2d.bar_constants import constants_for
from rocflow.solver.mac2d.cells.domain import Domain, placed_for
from rocflow.solver.mac2d.cells.ranges import obstacle, require_followed
from rocflow.solver.mac2d.layout.forcing import Forcing
from rocflow.solver.mac2d.layout.jumps import forcing_jumps
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.layout.point_formula import PointFormula
from rocflow.solver.mac2d.layout.restarts import second_order_shares, timed_switches
from rocflow.solver.mac2d.layouts import layout_of, new_layout
from rocflow.solver.mac2d.outputs.arrays import axes_of, drawn, outlines_of
from rocflow.solver.mac2d.outputs.fields.fitted import FittedFields, fitted_profile
from rocflow.solver.mac2d.outputs.places.lookup import has_fixed_stations
from rocflow.solver.mac2d.outputs.probes.points import probe_rows
from rocflow.solver.mac2d.outputs.shear_floor import with_lower_floor
from rocflow.solver.mac2d.outputs.solution import AtRest, Basis2d
from rocflow.solver.mac2d.outputs.surfaces.values import totals_of
from rocflow.solver.mac2d.primitives import MacPrimitives
from rocflow.solver.mac2d.readable import Solved2d
from rocflow.solver.shapes.errors import GeometryError

if TYPE_CHECKING:
    from rocflow.solver.mac2d.scheme.operators import MacScheme

_WATCHED = 24  # points of each expression


class Mac2d(Collocable):
    @staticmethod
    def accepts(flow: Flow) -> bool:
        return flow.dimension == 2

    @cached_property
    def layout(self) -> Layout:
        return layout_of(self.flow)

    @property
    def size(self) -> int:
        return self.layout.size

    @property
    def lines(self) -> tuple[Floats, ...]:
        return self.layout.grid.x_nodes, self.layout.grid.y_nodes

    @property
    def bar_constants(self) -> BarConstants:
        return self.layout.shared(constants_for)

    @property
    def moves(self) -> bool:
        return self.layout.motion.moves

    def pose(self, values: Values) -> Pose:
        return self.layout.motion.pose(values)

    def basis(self, vectors: Floats) -> Basis:
        return Basis2d(self.layout, vectors)

    def read(self, parts: list[Part[Any]], values: Values, times: Floats | None, pose: Pose | None = None) -> Solved2d:
        return Solved2d(self.flow, pose or self.pose(values), values, times, parts, layout=self.layout, solver=self)

    def placed_for(self, values: Values, *, nearby: bool = False) -> Self:
        return self.on(placed_for(self.flow, values, nearby=nearby))

    def improved(self, solution: Solved) -> Self | None:
        slower = with_lower_floor(cast(Solved2d, solution))
        return None if slower is None else self.on(slower)

    def steady(self, values: Values, guess: Floats | None, tick: Tick, *, nearby: bool = False) -> Floats:
        from rocflow.solver.mac2d.steady.solver import SteadySolver

        return SteadySolver(self.flow, tick).solve(values, guess, nearby=nearby)

    def steady_in_turn(self, sets: list[Values], guesses: Floats, tick: Tick) -> Floats:
        from rocflow.solver.mac2d.steady.solver import SteadySolver

        solver = SteadySolver(self.flow, tick)
        return np.array([solver.solve(*pair, in_turn=True) for pair in zip(sets, guesses, strict=True)])

    def coarse_state(self, values: Values, state: Floats, tick: Tick) -> Floats:
        from rocflow.solver.mac2d.steady.verdict import coarse_state

        return coarse_state(self.flow, values, state, tick)

    def march(self, values: Values, steps: list[int], tick: Tick, *, smooth: bool = False) -> Iterator[Floats]:
        from rocflow.solver.mac2d.unsteady.states import states_at

        return states_at(self.flow, values, steps, tick, smooth)

    def jumps(self, sets: list[Values], least: float = 0.0, *, shared: bool = False) -> Ints:
        return forcing_jumps(self.layout, sets, least, shared)

    @property
    def can_be_unstable(self) -> bool:
        from rocflow.solver.mac2d.steady.stability import can_be_unstable

        return can_be_unstable(self.layout)

    def growth_rate(self, values: Values, state: Floats, coarse: Floats | None, tick: Tick) -> tuple[float, float]:
        from rocflow.solver.mac2d.steady.verdict import growth_rate

        return growth_rate(self.flow, values, state, coarse, tick)

    def check(self, sets: list[Values], until: float | None = None) -> list[str]:
        from rocflow.solver.mac2d.check import check_flow

        return check_flow(self.flow, sets, until)

    def obstacle(self, spec: Spec) -> str | None:
        if spec.training.method is not None:
            require_followed(spec)
            return None
        if (cause := obstacle(spec)) or spec.flow.shape_names().isdisjoint(spec.varying):
            return cause
        try:
            layout_of(spec.flow)  # the one grid is cut in the middle of the ranges
        except GeometryError as error:
            return first_clause(error)
        return None

    def cautions(self, solution: Solved, tick: Tick) -> list[str]:
        from rocflow.solver.mac2d.cautions.found import of_solution

        return of_solution(cast(Solved2d, solution), tick)

    def cautions_over(self, spec: Spec, tick: Tick) -> list[str]:
        from rocflow.solver.mac2d.cautions.found import over_ranges

        return over_ranges(spec, self.on(spec.flow.coarsened()), tick)

    def inputs_reading(self, name: str | None) -> list[Callable[[Mapping[str, Any]], Floats]]:
        return [
            each.evaluate
            for each in self.layout.shared(_watched)
            if name is None or name in each.expression.names | each.expression.optional_names
        ]

    @property
    def body_sizes(self) -> Floats:
        return np.array([np.ptp(shape.figure, axis=0) for shape in self.layout.domain.shapes]).reshape(-1, 2)

    def has_sharp_corner(self, surface: str | None) -> bool:
        grid, shapes = self.layout.grid, [each for each in self.layout.domain.shapes if surface in (None, each.name)]
        return any(has_sharp_corner(each, grid.width, grid.height) for each in shapes)

    def drawing(self, values: Values) -> dict[str, Any]:
        pose = self.pose(values)
        axes = axes_of(self.layout.domain.grid_at(pose), staggered=True)
        return {"grid": axes, "solids": {}} | outlines_of(AtRest(values, self.layout, pose))

    def arrays_from(self, source: FieldSource, asked: Asked, error: float) -> Drawn:
        layout = new_layout(self.flow)  # it is of one query alone, so it is not kept
        placed = AtRest(source.values, layout, layout.motion.rest)
        fields = partial(FittedFields, layout, asked.outputs, source)
        return drawn(placed, asked, fields, partial(fitted_profile, placed, source), error)

    def conducts(self, scalar: str, points: Floats) -> np.ndarray:
        return Domain(self.flow).conducts(scalar, points)

    @property
    def counts(self) -> tuple[int, int]:
        return self.layout.rows, self.layout.inputs.count

    @property
    def scheme(self) -> "MacScheme":
        from rocflow.solver.mac2d.scheme.operators import MacScheme

        return self.layout.shared(MacScheme)

    @property
    def primitives(self) -> Primitives:
        return self.layout.shared(MacPrimitives)

    def forcing(self, chosen: Ints | None = None) -> Forcing:
        return self.layout.shared(Forcing) if chosen is None else Forcing(self.layout, chosen)

    @property
    def rest(self) -> Pose:
        return self.layout.motion.rest

    def poses(self, columns: Mapping[str, Floats], count: int) -> Pose:
        return self.layout.motion.poses(columns, count)

    @property
    def is_plain(self) -> bool:
        return self.layout.plain

    @property
    def has_given_inflow(self) -> bool:
        return self.layout.inputs.crossing_count > 0

    def second_order_shares(self, values: Values, last: int) -> Floats | None:
        return second_order_shares(self.layout, values, last) if self.layout.shared(timed_switches) else None

    def has_fixed_stations(self, place: Place) -> bool:
        return has_fixed_stations(self.layout, place)

    def prepare(self, basis: Basis) -> None:
        cast(Basis2d, basis).shared(totals_of)
        if not self.layout.plain:
            self.layout.shared(probe_rows)


def _watched(layout: Layout) -> list[PointFormula]:
    picks = np.arange(_WATCHED) * 0.618034 % 1
    return [
        PointFormula(each.place, each.expression, *each.points[(picks * len(each.points)).astype(int)].T)
        for each in layout.inputs.values()
    ]
