"""B, the unit that makes timings comparable between machines."""

import statistics
import time
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from solver.flow.spec import Flow
from solver.mac.forcing import Forcing
from solver.mac.operators import Scheme
from solver.mac.steady import SteadySolver


@cache
def _velocity_pressure_jacobian(cells: int) -> sparse.csc_array:
    """Of the cavity at Re=1000, in the unknowns (u, v, p), with one pressure pinned."""
    flow = Flow.model_validate({"grid": [cells, cells], "walls": {"top": {"u": "1"}}})
    scheme, values = Scheme.of(flow), {"Re": 1000.0}
    terms = scheme.evaluate(SteadySolver(flow).solve(values), Forcing(flow).wall(values))
    factors = scheme.factors(terms, 1e-3)
    momentum = sum(sparse.diags_array(factor) @ term for factor, term in zip(factors, scheme.on_velocity, strict=True))
    inner = np.flatnonzero(scheme.mass)
    gradient = scheme.gradient[inner][:, 1:]
    return sparse.block_array([[momentum[inner][:, inner], gradient], [-gradient.T, None]], format="csc")


def measure_b(repeats: int = 5) -> float:
    """Seconds for one default `splu` of the 120² velocity-pressure Jacobian: one iteration of a plain solver."""
    matrix = _velocity_pressure_jacobian(120)
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        splu(matrix)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def beside_b(measure: Callable[[], float], turns: int = 7) -> tuple[float, float]:
    """The medians of `measure` and of B, taken in turns, because a shared machine's speed drifts."""
    pairs = [(measure(), measure_b(1)) for _ in range(turns)]
    return statistics.median(own for own, _ in pairs), statistics.median(b for _, b in pairs)
