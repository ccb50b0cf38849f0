"""The advection of a scalar that must stay within its bounds."""

from typing import TYPE_CHECKING, Self

import numpy as np

from rocflow.solver.equations.bounded import SMOOTHING, STEPS, carried_out
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.scalars import Scalar
from rocflow.solver.flow.sides import AXES
from rocflow.solver.flow.tree import Node
from rocflow.solver.mac2d.given import Given, uniform
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.terms.base import ScalarTerm

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils


class BoundedAdvection(ScalarTerm):
    is_inertial = True

    @classmethod
    def of_scalar(cls, flow: Flow, scalar: Scalar) -> list[Self]:
        return [cls(flow, scalar)] if scalar.is_bounded else []

    @property
    def _entered(self) -> set[str]:
        return {AXES[part.side.axis] for part in self.flow.wall_parts if part.lets_through}

    @property
    def tree(self) -> Node:
        return Node("multiply", (Node.name("active"), carried_out(AXES, self._entered)))

    @property
    def family(self) -> str:
        return "bounded advection"

    def inputs(self, boundary: Boundary) -> list[Given]:
        smoothing = parse(repr(SMOOTHING * dict(self.flow.placement.spans)[self.name]))
        return [uniform(self.scalar.place, parse("1"), "active"), uniform(self.scalar.place, smoothing, "smoothing")]

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        grid, transport = stencils.layout.grid, stencils.transport(self.name)
        has_fluid, steps = 1.0 * (stencils.layout.cuts.volumes > 0), transport.steps()
        readings = {key: stencils.uniform(f"{self.scalar.place}.{key}", has_fluid) for key in ("active", "smoothing")}
        for axis, name in enumerate(AXES):
            low, high = grid.cell_faces[2 * axis : 2 * axis + 2]
            before = steps[low[grid.face_cells[0, low]]] * transport.is_inner[low]
            after = steps[high[grid.face_cells[1, high]]] * transport.is_inner[high]
            found = dict(zip(STEPS, (before, steps[low], steps[high], after), strict=True))
            found["low"], found["high"], found["inflow"] = stencils.outflows[axis]
            if name in self._entered:
                found["excess"] = self._excess(stencils, axis)
            readings |= {f"{key}_{name}": each for key, each in found.items()}
        return readings

    def _excess(self, stencils: "Stencils", axis: int) -> "Linear":
        segments, transport = stencils.layout.cuts.segments, stencils.transport(self.name)
        across = [part.number for part in self.flow.wall_parts if part.side.axis == axis]
        walls = np.flatnonzero(np.isin(segments.surfaces, across))
        excess = transport.value[segments.cells] - stencils.entering(self.name)
        return excess[walls].placed(segments.cells[walls], stencils.layout.grid.cells)
