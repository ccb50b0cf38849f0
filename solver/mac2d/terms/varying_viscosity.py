"""What a viscosity that varies adds to `ViscousStress`, which has its typical value."""

from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import Expression, filled_in, parse
from rocflow.solver.flow.tree import Node, sum_of
from rocflow.solver.flow.viscosity import floored_formula, typical_formula
from rocflow.solver.mac2d.given import Given, uniform
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.layout.fields import VELOCITY, strains_of
from rocflow.solver.mac2d.terms.base import Term
from rocflow.solver.mac2d.terms.user_formula import Law

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils

POINTS = range(4)  # round each face, as `Strains` has them


def stress_points(boundary: Boundary) -> Floats:
    return np.vstack([boundary.grid.node_points, boundary.cuts.links.points, boundary.grid.cell_points])


class VaryingViscosity(Term):
    """The sum of `load * (viscosity - typical)` over the points round each face.

    The formula is the user's. Each of its parts that does not read the flow, such as an exponent, becomes an input.
    """

    field = VELOCITY
    is_inertial = True  # so that the first guess is a Newtonian flow
    can_destabilise = True

    def __init__(self, flow: Flow) -> None:
        super().__init__(flow)
        self.law = Law(flow, floored_formula(flow), flow.viscosity_reads - {"x", "y"})

    @staticmethod
    def is_in(flow: Flow) -> bool:
        return bool(flow.viscosity_reads)

    @property
    def tree(self) -> Node:
        formula = "active * load * (law - typical)"
        same = {name: Node.name(name) for name in ("active", "typical")}
        return sum_of(filled_in(formula, **same, load=Node.name(f"load_{k}"), law=self.law.at(k)) for k in POINTS)

    @property
    def secants(self) -> list[tuple[str, list[str]]]:
        strains = [name for name in strains_of(self.flow) if name in self.law.varying]
        return [(f"load_{point}", [f"{name}_{point}" for name in strains]) for point in POINTS if strains]

    @property
    def is_wide(self) -> bool:
        return True

    def inputs(self, boundary: Boundary) -> list[Given]:
        points = stress_points(boundary)
        wanted = [
            uniform("viscosity", parse("1"), "active"),
            uniform(
                "viscosity",
                Expression.of(typical_formula(self.flow, self.flow.expressions()["viscosity"].tree)),
                "typical",
            ),
        ]
        for name, part in self.law.parts.items():
            everywhere = Given("viscosity", part, points, np.arange(len(points)), part=name, drives=False)
            wanted.append(everywhere if name in self.law.varying else uniform("viscosity", part, name))
        return wanted

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        strains, active = stencils.strains, stencils.layout.boundary.active * 1.0
        same = ["active", "typical", *self.law.uniform]
        readings = {name: stencils.uniform(f"viscosity.{name}", active) for name in same}
        count = len(stencils.end_points) + stencils.layout.grid.cells
        for name in self.law.varying:
            values = stencils.inputs(count, f"viscosity.{name}") if name in self.law.parts else strains.of(name)
            readings |= {f"{name}_{point}": values[strains.around[point]] * active for point in POINTS}
        return readings | {f"load_{point}": load for point, load in zip(POINTS, strains.loads(), strict=True)}
