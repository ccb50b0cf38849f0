"""The quantities that the tolerance is on, and their standard errors, from a fit of their readings."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.post.quantities import Quantities

ESTIMATE, BAR = 3.0, 4.0  # standard errors: in what is compared with a tolerance, and in an error bar


def responses(
    quantities: Quantities, values: Mapping[str, Any], times: Floats | None, readings: Floats, errors: Floats
) -> Floats:
    """How far each reading's error moves each quantity: `(readings, rows, quantities)`.

    `readings` and `errors` are `(rows, readings)`. Each of `values`, and `times`, may have an entry for each row.
    """
    rows, count = readings.shape
    moved = readings + errors * np.eye(count + 1, count)[:, None]  # the last block is not moved
    tiled: dict[str, Any] = {name: np.tile(each, count + 1) if np.ndim(each) else each for name, each in values.items()}
    clock = None if times is None else np.tile(times, count + 1)
    results = quantities.evaluate(tiled, clock, moved.reshape(rows * (count + 1), count)).reshape(count + 1, rows, -1)
    return np.asarray(results[:-1] - results[-1])


def combined(moves: Floats) -> Floats:
    """The standard errors from `responses`."""
    return np.sqrt(np.square(moves).sum(axis=0))
