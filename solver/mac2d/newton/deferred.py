"""Bounded scalars by deferred correction, from the factors of plain upwinding.

Those cost a sixth as much as the factors of the limited scheme, and are found once. Each correction that they give is
mixed with the last few by Anderson's method.
"""

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.discretisation import Tick
from rocflow.solver.flow.scalars import are_passive
from rocflow.solver.linalg.lu.sparse import SingularError
from rocflow.solver.mac2d.layouts import terms_in
from rocflow.solver.mac2d.newton.iteration import TOLERANCE
from rocflow.solver.mac2d.newton.problem import Problem
from rocflow.solver.mac2d.scheme.operators import Lu
from rocflow.solver.mac2d.terms.bounded_advection import BoundedAdvection

_MOST_ITERATIONS, _MEMORY = 80, 8
_PATIENCE = 12  # iterations with no least correction


class _Mixer:
    """Anderson's method."""

    def __init__(self, size: int) -> None:
        self._turns, self._moves = np.zeros((2, _MEMORY, size))  # between successive corrections, and their results
        self._last: tuple[Floats, Floats] | None = None
        self._count = 0

    def mixed(self, values: Floats, change: Floats) -> Floats:
        result, last = values + change, self._last
        self._last = change, result
        if last is None:
            return result
        slot, self._count = self._count % _MEMORY, self._count + 1
        size = np.linalg.norm(change - last[0]) + 1e-300
        self._turns[slot], self._moves[slot] = (change - last[0]) / size, (result - last[1]) / size
        weights = np.linalg.lstsq(self._turns @ self._turns.T, self._turns @ change, rcond=1e-12)[0]
        return np.asarray(result - weights @ self._moves)


def upwind_factors(problem: Problem, operands: Floats, chosen: Ints) -> Lu:
    """With no steps and no smoothing, the limiter gives each cell no slope."""
    operators, flat = problem.operators, operands.copy()
    for term in operators.layout.shared(terms_in):
        if isinstance(term, BoundedAdvection):
            for name, reading in operators.scheme.packing.of_term(term, flat).items():
                reading *= not name.startswith(("step", "smoothing"))
    jacobian = operators.jacobian(problem.slopes(flat))
    jacobian.eliminate_zeros()
    return operators.factorised(jacobian, chosen)


@np.errstate(all="ignore")
def by_deferred_correction(problem: Problem, fields: Floats, chosen: Ints, tick: Tick) -> Floats | None:
    """Solves for the `chosen` unknowns. None if that does not converge, as it will not far from a stiff solution."""
    operators, operands = problem.operators, problem.read(fields)
    unknowns, spread = operators.scheme.unknowns, operators.scheme.unknowns.spread[: len(fields)][:, chosen]
    try:
        lu = upwind_factors(problem, operands, chosen)
    except SingularError:
        return None
    groups = unknowns.groups[chosen]
    is_apart = are_passive(operators.layout.flow, operators.layout.boundary.transported)
    parts = [np.flatnonzero(groups == each) for each in np.unique(groups)] if is_apart else [np.arange(len(chosen))]
    mixers, moved, sizes = [_Mixer(len(part)) for part in parts], np.zeros(len(chosen)), list[float]()
    while len(sizes) < _MOST_ITERATIONS and (not sizes or len(sizes) - np.argmin(sizes) <= _PATIENCE):
        tick()
        change = lu.solve(-(operators.test @ problem.residual(operands))[chosen])
        scales = problem.scales(operands)
        sizes.append(problem.size(spread @ change, scales))
        if sizes[-1] <= TOLERANCE:
            return np.asarray(fields + spread @ (moved + change))
        if not np.isfinite(sizes[-1]):
            break
        if len(sizes) == 1:  # scalars that are mixed together must be measured alike
            units = np.ones(len(chosen)) if is_apart else scales[groups]
        for part, mixer in zip(parts, mixers, strict=True):
            moved[part] = units[part] * mixer.mixed(moved[part] / units[part], change[part] / units[part])
        operands = problem.read(fields + spread @ moved)
    return None
