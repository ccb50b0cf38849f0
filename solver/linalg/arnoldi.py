"""The slowest rates of a linear system, by Arnoldi's iteration on one implicit time step `σ (J + σM)⁻¹ M`.

Its Ritz values μ give the rates over σ, as 1 − 1/μ. A disturbance that the flow only carries out of the box gives no
Ritz value that converges.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.errors import ConvergenceError

_FASTEST = 8  # rates beyond this many σ are stiff viscous modes, which the shift cannot tell apart
_SWEPT_OUT = -0.1  # the rate that is given where no disturbance stays


class Search(NamedTuple):
    looks: tuple[int, ...]  # the counts of steps after which the Ritz values are looked at
    converged: float  # the error of a rate that counts as known
    neutral: float = 0.0  # a rate below this is that of a pattern which slides, and no instability
    waits: bool = True  # for one rate to be known, even when none is in doubt


class Spectrum(NamedTuple):
    """The rates that are known."""

    rates: np.ndarray
    modes: np.ndarray  # (rates, steps): of each, as a combination of the vectors
    vectors: Floats

    @property
    def worst(self) -> float:
        return float(self.rates.real.max()) if len(self.rates) else _SWEPT_OUT

    def is_close(self, viscous_rate: float) -> bool:
        """To zero, so that a finer grid might decide otherwise. `viscous_rate` is that of the slowest diffusion."""
        margins = np.maximum(0.03 * np.abs(self.rates), 0.15 * viscous_rate)
        return not (self.rates.real > margins).any() and bool((self.rates.real > -margins).any())


def slowest(step: Callable[[Floats], Floats], size: int, search: Search, tick: Callable[[], None]) -> Spectrum:
    steps = min(search.looks[-1], size - 1)
    vectors, hessenberg = np.empty((steps + 1, size)), np.zeros((steps + 1, steps))
    start = step(step(np.random.default_rng(0).normal(size=size)))
    vectors[0] = start / np.linalg.norm(start)
    for count in range(1, steps + 1):
        tick()
        vector = step(vectors[count - 1])
        for _ in range(2):
            shares = vectors[:count] @ vector
            vector -= shares @ vectors[:count]
            hessenberg[:count, count - 1] += shares
        hessenberg[count, count - 1] = remainder = np.linalg.norm(vector)
        if not np.isfinite(remainder):
            raise ConvergenceError("The flow's stability cannot be found, because its numbers overflow; rescale it.")
        vectors[count] = vector / (remainder + 1e-300)
        if count in search.looks or count == steps or remainder < 1e-12:
            values, modes = np.linalg.eig(hessenberg[:count, :count])
            rates, errors = 1 - 1 / values, remainder * np.abs(modes[-1] / values**2)
            slow = (np.abs(rates) < _FASTEST) & ~(np.abs(rates) < search.neutral)
            known = slow & (errors < search.converged)
            doubtful = slow & ~known & (rates.real + np.minimum(errors, 0.02) > 0)
            is_settled = (known.any() or not search.waits) and not doubtful.any()
            if remainder < 1e-12 or is_settled or (rates.real[known] > 0).any():
                break
    return Spectrum(rates[known], modes.T[known], vectors[:count])
