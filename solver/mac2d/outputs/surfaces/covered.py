"""The part of each wall that conducting solids cover. It counts in the wall's `heat_flow` and `mean_T`."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.surface_keys import HEAT_FLOW, MEAN_T
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.sides import SIDES, WALLS
from rocflow.solver.grid.metric import products
from rocflow.solver.mac2d.cells.surfaces import Segments
from rocflow.solver.mac2d.layout.fields import INTERFACE_TEMPERATURE
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.outputs.solution import Basis2d, Solution

_LENGTH, _WETTED_LENGTH, _INTEGRAL, _FIRST_CONDUCTED = range(4)  # of the integrals, each with a row for every wall


class _Pieces:
    def __init__(self, layout: Layout) -> None:
        from rocflow.solver.equations.linear import (  # with SciPy's sparse matrices, which are slow to import
            Linear,
            matrix,
        )
        from rocflow.solver.mac2d.stencils.stencils import Stencils

        stencils = layout.shared(Stencils)

        def by_wall(values: Linear, segments: Segments) -> Linear:
            on_wall = np.flatnonzero((segments.surfaces >= 0) & (segments.surfaces < WALLS))
            summing = matrix(segments.surfaces[on_wall], on_wall, layout.flow.revolution, (WALLS, len(values)))
            return values.times_radius(segments.points).mapped(summing)

        def integral(values: Linear | None, segments: Segments) -> Linear:
            ones = stencils.algebra.of(np.arange(len(segments.cells)), np.array(0), 1.0, len(segments.cells))
            lengths = (ones if values is None else values) * segments.lengths
            return by_wall(lengths.slanted(layout.grid.cell_points[segments.cells], segments.normals), segments)

        interfaces, conductors = layout.domain.conductors.interfaces, layout.domain.each_conductor
        integrals = [integral(None, interfaces), integral(None, layout.cuts.segments)]
        integrals.append(integral(stencils.value(INTERFACE_TEMPERATURE), interfaces))
        for each, heat in zip(conductors, stencils.heat_in_solids, strict=True):
            integrals.append(by_wall(heat.conducted, each.medium.segments))
        self.rows, self.factors, entries = stencils.algebra.stack(integrals).pieces()
        is_length = self.rows < WALLS * _INTEGRAL
        self.lengths, self.on_state = entries.sum(axis=1) * is_length, entries[:, : layout.size] * ~is_length[:, None]
        self.summing = 1.0 * (self.rows[:, None] == np.arange(WALLS * len(integrals)))
        walls = layout.boundary.walls
        self.has_mean = np.array([not (walls[side].is_open or side.normal_place in layout.inputs) for side in SIDES])
        self.conductivities = [parse(str(layout.flow.solids[name].conductivity)) for name in layout.flow.conductors]


def _vectors(basis: Basis2d) -> Floats:
    return np.asarray((basis.layout.shared(_Pieces).on_state @ basis.vectors).T)


def add_covered_walls(
    solution: Solution, basis: Basis2d, c: Floats, diffusivity: Floats | float, values: Floats
) -> None:
    """To `values` `(frames, surfaces, keys)`. A wall that fluid crosses keeps the fluid's mean."""
    pieces = solution.layout.shared(_Pieces)
    metric = solution.pose.metric
    scales = metric[:, pieces.factors].prod(axis=2) if solution.pose.is_many else products(pieces.factors, metric)
    found = (c @ basis.shared(_vectors) + pieces.lengths) * scales
    integrals, walls = (found @ pieces.summing).reshape(len(c), -1, WALLS), values[:, :WALLS]
    for k, conductivity in enumerate(pieces.conductivities, _FIRST_CONDUCTED):
        walls[..., HEAT_FLOW] += diffusivity * conductivity.evaluate(solution.values) * integrals[:, k]
    covered, wetted = integrals[:, _LENGTH], integrals[:, _WETTED_LENGTH]
    total = integrals[:, _INTEGRAL] + np.where(wetted > 0, walls[..., MEAN_T], 0) * wetted
    np.divide(total, covered + wetted, out=walls[..., MEAN_T], where=(covered > 0) & pieces.has_mean)
