"""What Newton's method needs for a source that uses T up, as `-sqrt(max(T, 0))` does in a dead core."""

from itertools import pairwise

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.equations.interpreter import run
from rocflow.solver.equations.residual import VALUE
from rocflow.solver.mac2d.layout.fields import TEMPERATURE
from rocflow.solver.mac2d.newton.problem import Problem
from rocflow.solver.mac2d.scheme.operators import MacOperators

_BISECTIONS = 50
_CLOSEST = 1e-12  # of the largest T. It bounds a chord's slope, so that a cell that has run out can fill again


def _sink(operators: MacOperators, operands: Floats, warmth: Floats) -> Floats:
    """What the sources take from each of these rows, if it has this T."""
    operands[VALUE] = warmth
    taken = np.zeros((1, len(warmth)))
    run(operators.scheme.packing.form.program, operands, False, taken)
    return taken[0]


@np.errstate(all="ignore")
def runs_out(problem: Problem, iterates: list[Floats]) -> bool:
    """Whether a source has stopped in some cell from one of these fields to the next."""
    stopped = []
    for fields in iterates:
        own = np.ascontiguousarray(problem.read(fields)[:, problem.operators.layout.rows_of[TEMPERATURE]])
        stopped.append(_sink(problem.operators, own, own[VALUE]) == 0)
    return any((after & ~before).any() for before, after in pairwise(stopped))


def _distances(operators: MacOperators, operands: Floats, sink: Floats, reach: float) -> Floats:
    """How far the source can move each T before it stops; infinite if that is beyond `reach`."""
    trial, way = operands.copy(), np.sign(sink)

    def still_acts(distances: Floats) -> np.ndarray:
        return np.asarray(way * _sink(operators, trial, operands[VALUE] - way * distances) > 0)

    near, far = np.zeros(len(sink)), np.full(len(sink), reach)
    never_stops = still_acts(far)
    for _ in range(_BISECTIONS):
        middle = (near + far) / 2
        acts = still_acts(middle)
        near, far = np.where(acts, middle, near), np.where(acts, far, middle)
    return np.where(never_stops, np.inf, far)


def steepen(operators: MacOperators, operands: Floats, before: Floats | None, slopes: Floats, inertia: float) -> None:
    """Newton's step follows the source's tangent past the T at which it stops, and then goes to and fro.

    So each cell takes the chord to that T instead, by as much as it has moved since the operands `before`. As the
    iteration settles, the Jacobian becomes exact.
    """
    rows = operators.layout.rows_of[TEMPERATURE]
    own = np.ascontiguousarray(operands[:, rows])
    largest = float(np.abs(own[VALUE]).max())
    if not largest:
        return
    sink = _sink(operators, own.copy(), own[VALUE])
    distances = np.maximum(_distances(operators, own, sink, 2 * largest), _CLOSEST * largest)
    storage = inertia * operators.scheme.mass[rows]
    chord, tangent = np.abs(sink) / distances, slopes[VALUE, rows] - storage
    moved = np.inf if before is None else np.abs(own[VALUE] - before[VALUE, rows])
    trust = np.where(distances > _CLOSEST * largest, np.fmax(1 - moved / distances, 0), 0)
    is_steepened = (chord > 0) & ((chord > tangent) | (distances == _CLOSEST * largest))
    slopes[VALUE, rows] = np.where(is_steepened, storage + chord + trust * (tangent - chord), slopes[VALUE, rows])
