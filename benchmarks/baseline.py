"""B, the unit that makes timings comparable between machines."""

import statistics
import time
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from rocflow.solver.equations.residual import DIFFUSIVE, VALUE
from rocflow.solver.flow.description import Flow
from rocflow.solver.mac2d.steady.solver import SteadySolver


def _on_velocity(cells: int) -> tuple[list[sparse.csr_array], sparse.csr_array]:
    """On a unit square's face velocities: themselves, the other component, their two slopes and −Δ. Then ∇p."""
    h, kron, diagonal = 1 / cells, sparse.kron, sparse.block_diag
    on_cells, inner = sparse.eye_array(cells), sparse.diags_array(np.r_[0.0, np.ones(cells - 1), 0.0])
    difference, mean = (
        sparse.diags_array(each, offsets=[0, 1], shape=(cells, cells + 1)) for each in ([-1 / h, 1 / h], [0.5, 0.5])
    )
    gradient, to_nodes, ends = -inner @ difference.T, inner @ mean.T, np.r_[-1.0, np.zeros(cells - 2), 1.0]
    first = sparse.diags_array([-0.5 / h, -ends / (2 * h), 0.5 / h], offsets=[-1, 0, 1], shape=(cells, cells))
    second, along = difference @ gradient - sparse.diags_array(2 * ends**2 / h**2), gradient @ difference
    terms = [
        sparse.eye_array(2 * cells * (cells + 1)),
        sparse.block_array([[None, kron(mean, to_nodes)], [kron(to_nodes, mean), None]]),
        diagonal([kron(on_cells, to_nodes @ difference), kron(to_nodes @ difference, on_cells)]),
        diagonal([kron(first, inner), kron(inner, first)]),
        -diagonal([kron(on_cells, along) + kron(second, inner), kron(along, on_cells) + kron(inner, second)]),
    ]
    return terms, sparse.csr_array(sparse.vstack([kron(on_cells, gradient), kron(gradient, on_cells)]))


@cache
def _velocity_pressure_jacobian(cells: int) -> sparse.csc_array:
    """Of the cavity at Re=1000, in the unknowns (u, v, p), with one pressure pinned."""
    flow = Flow.model_validate({"grid": [cells, cells], "walls": {"top": {"u": "1"}}})
    solver, values = SteadySolver(flow), {"Re": 1000.0}
    problem, grid = solver.problem(values), solver.layout.grid
    slopes = problem.slopes(problem.read(solver.solve(values)))[[VALUE, VALUE + 2, VALUE + 1, VALUE + 3, DIFFUSIVE]]
    operators, gradient = _on_velocity(cells)
    momentum = sum(sparse.diags_array(slope) @ term for slope, term in zip(slopes, operators, strict=True))
    inner = np.flatnonzero(solver.layout.boundary.active)
    gradient = gradient[inner][:, 1 : grid.cells]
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
    return statistics.median(seconds for seconds, _ in pairs), statistics.median(b for _, b in pairs)
