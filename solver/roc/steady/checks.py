"""What a finished steady model learns of the true flow: its companion on the coarser grid, and its stability.

The companion is a second basis for the same coefficients. The reduced model's own error is then nearly the same in
both, and cancels from their difference.
"""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Solved
from rocflow.solver.core.report import FieldErrors, Stability
from rocflow.solver.core.snapshots import Progress, Request, Snapshots
from rocflow.solver.core.stored import Arrays
from rocflow.solver.core.trust import GridSizes
from rocflow.solver.equations.collocable import Collocable
from rocflow.solver.errors import ConvergenceError
from rocflow.solver.flow.parameters import Values
from rocflow.solver.post.accuracy.trust import compare
from rocflow.solver.post.onset import crossings, stability_report
from rocflow.solver.roc.fits import fit_trust, linear_map, total_degree
from rocflow.solver.roc.steady.model import SteadyModel
from rocflow.solver.threads import side_by_side

_SOLVES_PER_VECTOR = 1.3
_FIT_TERMS = 21
_GROWTHS_PER_PARAMETER = 10
_REFINEMENTS = 4  # rounds of further growth rates, between stable and unstable neighbours


def _solutions(model: SteadyModel, sets: list[Values]) -> list[Solved]:
    solved = []
    for values in sets:
        with suppress(ConvergenceError):
            solved.append(model.solve(values))
    return solved


def _compared(coarse: Collocable, pair: tuple[Solved, Floats]) -> Floats:
    solution, states = pair
    return compare(solution, coarse.read_states(states, solution.values)).packed


def companion(
    model: SteadyModel, size: int, source: Snapshots, progress: Progress
) -> tuple[Arrays, FieldErrors | None]:
    """Its arrays and the grid's worst error; neither if the coarser grid often has no solution."""
    space, spec = model.space, model.spec
    count = max(math.ceil(_SOLVES_PER_VECTOR * size), 16 * space.dimension)
    fine = _solutions(
        model,
        space.corners()
        + (space.sample(count, [spec.training.seed, 5], edges=True) if count and space.dimension else []),
    )
    requests = [Request(each.values, guess=each.states()[0], kind="companion") for each in fine]
    results = [each[:] for each in source.fetch(requests, progress.saying("Measuring the grid's error"))]
    pairs = [(each, states) for each, states in zip(fine, results, strict=True) if np.isfinite(states).all()]
    if not pairs or len(pairs) < 0.9 * len(fine):
        return {}, None
    sizes = np.vstack(side_by_side(partial(_compared, model.solver.coarser()), pairs))
    degrees = total_degree(space.dimension, min(_FIT_TERMS, len(pairs) // 2), 6)
    coefficients = np.vstack([each.parts[0].coefficients for each, _ in pairs])
    arrays = {
        "companion": linear_map(coefficients, np.vstack([states for _, states in pairs])),
        "trust.degrees": degrees,
        "trust.sizes": fit_trust(degrees, [space.to_unit(each.values) for each, _ in pairs], sizes),
    }
    return arrays, FieldErrors.of_grid(GridSizes(sizes, model.groups))


def stability(model: SteadyModel, source: Snapshots, progress: Progress) -> tuple[Arrays, Stability | None]:
    space = model.space
    sets = space.corners()
    if space.dimension and model.solver.can_be_unstable:
        sets += space.sample(_GROWTHS_PER_PARAMETER * space.dimension, [model.spec.training.seed, 6], edges=True)
    points: Floats = np.zeros((0, space.dimension))
    rates = np.zeros(0)
    for _ in range(1 + _REFINEMENTS):
        solved = _solutions(model, sets)
        if not solved:
            break
        requests = [Request(each.values, guess=each.states()[0], kind="growth") for each in solved]
        rates = np.append(rates, [each[:] for each in source.fetch(requests, progress.saying("Checking stability"))])
        points = np.vstack([points, [space.to_unit(each.values) for each in solved]])
        onsets = crossings(points, rates)
        sets = [space.from_unit(each) for each in onsets if np.linalg.norm(points - each, axis=1).min() > 1e-3]
    if not len(rates):
        return {}, None
    return {"onset.points": points, "onset.rates": rates}, stability_report(space, points, rates)
