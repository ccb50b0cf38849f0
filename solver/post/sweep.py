"""Probes and quantities at many parameter sets at once, for a steady flow on a grid that does not move."""

from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.post.numbers import Numbers, Wanted
from rocflow.solver.post.probes.points import probe
from rocflow.solver.post.solution import Solution
from rocflow.solver.post.surfaces.values import surfaces_of_sets


class Sweep(Solution):
    """A frame for each parameter set. Its `values` are columns `(sets, 1)`."""

    @property
    def frame_count(self) -> int:
        return len(self.parts[0].coefficients)


def can_sweep(wanted: Wanted) -> bool:
    if (quantities := wanted.quantities) and "quantities" in wanted.outputs:
        reads_places = bool(quantities.reducers) or quantities.reads_sections
        if reads_places or not quantities.reads_fixed_points:
            return False
    return {"probes", "quantities"}.issuperset(wanted.outputs)


def measure_sweep(sweep: Sweep, wanted: Wanted, diffusions: Floats) -> Numbers:
    """What `measure` gives for each set alone. `diffusions` is `(sets, 2)`."""
    numbers = {}
    if wanted.points is not None and "probes" in wanted.outputs:
        numbers["probes"] = probe(sweep, wanted.points)
    if (quantities := wanted.quantities) and "quantities" in wanted.outputs:
        surfaces = surfaces_of_sets(sweep, diffusions) if len(quantities.surface_places) else None
        values: dict[str, Any] = {name: np.ravel(column) for name, column in sweep.values.items()}
        numbers["quantities"] = quantities.evaluate(values, None, quantities.readings(sweep, surfaces))
    return numbers
