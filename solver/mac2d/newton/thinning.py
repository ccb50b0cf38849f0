"""What Newton's method needs for properties that vary: a safer Jacobian, and a check of their values."""

import math

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.equations.residual import VALUE
from rocflow.solver.errors import ConvergenceError, describe
from rocflow.solver.flow.scalars import symbol_of
from rocflow.solver.flow.tree import evaluator
from rocflow.solver.grid.motion import OFFSET, SCALE
from rocflow.solver.mac2d.layout.fields import strains_of
from rocflow.solver.mac2d.scheme.operators import MacOperators
from rocflow.solver.mac2d.stencils.stencils import Stencils
from rocflow.solver.mac2d.terms.varying_diffusion import VaryingDiffusion
from rocflow.solver.mac2d.terms.varying_viscosity import POINTS, VaryingViscosity, stress_points


def temper(operators: MacOperators, operands: Floats, before: Floats | None, slopes: Floats) -> None:
    """Where a fluid thins, Newton's step overshoots unless the strain is nearly right already.

    So at each point the viscosity is frozen, as in Picard's iteration, by as much as its strain has moved since the
    operands `before`. As the iteration settles, the Jacobian becomes exact.
    """
    for load, strains in operators.scheme.packing.secants:
        thins = (slopes[strains] * operands[strains]).sum(axis=0) * operands[load] < 0
        moved = np.inf if before is None else np.linalg.norm(operands[strains] - before[strains], axis=0)
        trust = np.maximum(1 - moved / (np.linalg.norm(operands[strains], axis=0) + 1e-300), 0)
        slopes[strains] *= np.where(thins, trust, 1)


@np.errstate(all="ignore")
def require_viscosity(operators: MacOperators, term: VaryingViscosity, operands: Floats) -> None:
    """Fail, with the place and the values, where it is not positive and finite."""
    layout, flow = operators.layout, operators.layout.flow
    readings = operators.scheme.packing.of_term(term, operands)
    for point in POINTS:
        viscosity = evaluator(term.law.at(point))(readings)
        faulty = np.flatnonzero(layout.boundary.active & ~((viscosity > 0) & (viscosity < np.inf)))
        if not len(faulty):
            continue
        face = faulty[0]
        there = _placed(operators, stress_points(layout.boundary)[layout.shared(Stencils).strains.around[point, face]])
        for name in flow.viscosity_reads.intersection(layout.boundary.transported):
            there[name] = readings[f"{symbol_of(name)}_{point}"][face]
        if "shear_rate" in flow.viscosity_reads:
            there["shear_rate"] = math.hypot(*(readings[f"{name}_{point}"][face] for name in strains_of(flow)))
        raise ConvergenceError(
            f"flow.viscosity is {viscosity[face]:g} at {describe(there)}; it must be positive and finite, so bound it, "
            "as with max(..., 1e-3)."
        )


@np.errstate(all="ignore")
def require_diffusivity(operators: MacOperators, term: VaryingDiffusion, operands: Floats) -> None:
    """Likewise."""
    readings = operators.scheme.packing.of_term(term, operands)
    for law in term.laws():
        diffusivity = evaluator(law)(readings) * np.ones(len(readings["active"]))
        for row in np.flatnonzero((readings["active"] != 0) & ~((diffusivity > 0) & (diffusivity < np.inf)))[:1]:
            there = _placed(operators, operators.layout.sites[term.field].points[row])
            there[term.name] = operands[VALUE, operators.layout.rows_of[term.field].start + row]
            raise ConvergenceError(
                f"flow.{term.place} is {diffusivity[row]:g} near {describe(there)}; it must be positive and finite, "
                "so bound it, as with max(..., 1e-3)."
            )


def _placed(operators: MacOperators, point: Floats) -> dict[str, float]:
    motion = operators.layout.motion
    if motion.moves:
        offset, scale = (operators.metric[motion.factors(kind, np.arange(2), point[None])] for kind in (OFFSET, SCALE))
        point = offset + scale * point
    return dict(zip("xy", point.tolist(), strict=True))
