"""The numbers of many parameter sets at once. What has no faster way is measured one set at a time."""

import numpy as np

from rocflow.solver.mac2d.outputs.probes.sets import probe_sets
from rocflow.solver.mac2d.outputs.solution import Sweep
from rocflow.solver.mac2d.outputs.surfaces.values import surfaces_of_sets
from rocflow.solver.post.numbers import Numbers, Wanted, measure
from rocflow.solver.post.places.reducers import SLOPES

SWEPT_OUTPUTS = frozenset({"probes", "surfaces", "quantities"})


def measure_sweep(sweep: Sweep, wanted: Wanted) -> Numbers:
    """What `measure` gives for each set alone."""
    quantities = wanted.quantities if "quantities" in wanted.outputs else None
    reads_surfaces = "surfaces" in wanted.outputs or bool(quantities and len(quantities.surface_places))
    reads_sections = "surfaces" in wanted.outputs or bool(quantities and quantities.reads_sections)
    has_moving_viscosity = sweep.pose.is_many and sweep.layout.has_varying_viscosity
    if (reads_sections and sweep.flow.sections) or (reads_surfaces and has_moving_viscosity):
        each = [measure(solution, wanted) for solution in sweep.each()]
        return {name: np.concatenate([numbers[name] for numbers in each]) for name in each[0]}

    numbers = {}
    if wanted.points is not None and "probes" in wanted.outputs:
        numbers["probes"] = probe_sets(sweep, wanted.points)
    if reads_surfaces:
        numbers["surfaces"] = surfaces_of_sets(sweep)
    if quantities:
        if wanted.uncertainty and quantities.reducers:
            numbers["slopes"] = np.zeros((sweep.frame_count, len(quantities.reducers), SLOPES))
        numbers["readings"] = quantities.readings_of_sets(sweep, numbers.get("surfaces"), numbers.get("slopes"))
        numbers["quantities"] = quantities.evaluate(sweep.scope(), None, numbers["readings"])
    return numbers
