"""A scalar within the solids that it spreads through: capacity ∂c/∂t = conduction Δc + source."""

from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import Expression
from rocflow.solver.flow.scalars import Material
from rocflow.solver.flow.viscosity import typical_formula
from rocflow.solver.mac2d.given import Given, over_cells, uniform
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.terms.base import ScalarTerm

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils


def typical_conduction(flow: Flow, material: Material) -> Expression:
    """`VaryingDiffusion` adds the rest, if it varies or differs by axis."""
    return Expression.of(typical_formula(flow, material.conductions[0].tree))


def per_capacity(expression: Expression, material: Material) -> Expression:
    """A capacity that is a parameter's cannot be a row's mass, so it divides the row."""
    return expression.combined("divide", material.capacity) if material.capacity.tree.names else expression


class SolidConduction(ScalarTerm):
    part = "solid"
    formula = "conduction * loss - source"

    def inputs(self, boundary: Boundary) -> list[Given]:
        grid, wanted = boundary.grid, []
        for each, material in zip(boundary.domain.each_conductor(self.name), self.scalar.materials, strict=True):
            wanted.append(uniform(material.place, per_capacity(typical_conduction(self.flow, material), material)))
            if material.source:
                cells, source = np.flatnonzero(each.medium.volumes), per_capacity(material.source.expression, material)
                wanted.append(
                    Given(material.source.place, source, grid.cell_points[cells], cells, over_cells(grid, cells))
                )
        return wanted

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        parts, conductors = [], stencils.layout.domain.each_conductor(self.name)
        for each, material, inside in zip(
            conductors, self.scalar.materials, stencils.in_solids(self.name), strict=True
        ):
            cells, keys = np.flatnonzero(each.medium.volumes), [material.source.place] if material.source else []
            source = stencils.inputs(stencils.layout.grid.cells, *keys) * each.medium.volumes
            parts.append((stencils.uniform(material.place, np.ones(len(cells))), inside.loss()[cells], source[cells]))
        columns = map(stencils.algebra.stack, zip(*parts, strict=True))
        return dict(zip(("conduction", "loss", "source"), columns, strict=True))
