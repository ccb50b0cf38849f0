"""What Newton's method needs for a viscosity that varies: a safer Jacobian, and a check of its values."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.errors import ConvergenceError, describe
from rocflow.solver.flow.tree import evaluator
from rocflow.solver.grid.motion import OFFSET, SCALE
from rocflow.solver.mac2d.layout.fields import strains_of
from rocflow.solver.mac2d.layouts import terms_in
from rocflow.solver.mac2d.scheme.operators import MacOperators
from rocflow.solver.mac2d.stencils.stencils import Stencils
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
def require_viscosity(operators: MacOperators, operands: Floats) -> None:
    """Fail, with the place and the values, where it is not positive and finite."""
    layout, flow = operators.layout, operators.layout.flow
    term = next(each for each in layout.shared(terms_in) if isinstance(each, VaryingViscosity))
    readings = operators.scheme.packing.of_term(term, operands)
    for point in POINTS:
        viscosity = evaluator(term.law_at(point))(readings)
        faulty = np.flatnonzero(layout.boundary.active & ~((viscosity > 0) & (viscosity < np.inf)))
        if not len(faulty):
            continue
        face = faulty[0]
        place = stress_points(layout.boundary)[[layout.shared(Stencils).strains.around[point, face]]]
        if layout.motion.moves:
            offsets, scales = (
                operators.metric[layout.motion.factors(kind, np.arange(2), place)] for kind in (OFFSET, SCALE)
            )
            place = offsets + scales * place
        there = dict(zip("xy", place[0], strict=True))
        if "T" in flow.viscosity_reads:
            there["T"] = readings[f"T_{point}"][face]
        if "shear_rate" in flow.viscosity_reads:
            there["shear_rate"] = np.linalg.norm([readings[f"{name}_{point}"][face] for name in strains_of(flow)])
        raise ConvergenceError(
            f"flow.viscosity is {viscosity[face]:g} at {describe(there)}; it must be positive and finite, so bound it, "
            "as with max(..., 1e-3)."
        )
