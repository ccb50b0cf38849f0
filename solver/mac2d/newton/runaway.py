"""Whether a source that rises with T outruns all that takes heat away."""

import numpy as np
from scipy.sparse import csr_array

from rocflow.solver.arrays import Floats
from rocflow.solver.equations.residual import VALUE
from rocflow.solver.errors import ConvergenceError
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.linalg.lu.sparse import SingularError, SparseLu
from rocflow.solver.mac2d.layout.fields import TEMPERATURE
from rocflow.solver.mac2d.newton.problem import Problem

_POWER_STEPS = 40


def rises(problem: Problem, operands: Floats) -> Floats:
    """In each row: the slope of the source by T, where that is positive."""
    rows, found = problem.operators.layout.rows_of[TEMPERATURE], np.zeros(problem.operators.layout.rows)
    found[rows] = np.fmax(-problem.operators.slopes(operands, problem.diffusion)[VALUE, rows], 0)
    return found


def gain(problem: Problem, operands: Floats) -> float:
    """By how much a small rise of T comes back through the source, in the flow as it is. From 1 on, it runs away."""
    operators, rising = problem.operators, rises(problem, operands)
    if not rising.any():
        return 0.0
    slopes = problem.slopes(operands)
    slopes[VALUE] += rising
    heat = np.flatnonzero(operators.scheme.unknowns.groups == operators.layout.groups.index(TEMPERATURE.group))
    feedback = (operators.test @ rising)[heat]
    try:
        removal = SparseLu(csr_array(operators.jacobian(slopes)[heat][:, heat]), operators.scheme.unknowns.kinds[heat])
    except SingularError:  # nothing takes heat away
        return np.inf
    warming: Floats = np.ones(len(heat))
    for _ in range(_POWER_STEPS):
        warming = removal.solve(feedback * warming)
        growth = float(np.abs(warming).max())
        warming /= growth + 1e-300
    return growth if np.isfinite(growth) else np.inf


def runaway_error(flow: Flow, when: str, way_out: str) -> ConvergenceError:
    zones = [f"flow.zones.{name}.source" for name, zone in flow.zones.items() if "T" in parse(zone.source).names]
    in_flow = flow.heat is not None and "T" in parse(flow.heat.source).names
    sources = " and ".join(["flow.heat.source", *zones] if in_flow else zones)
    return ConvergenceError(
        f"The reaction runs away{when}: {sources} rises with T faster than heat is taken away; {way_out}."
    )
