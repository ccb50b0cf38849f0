"""A flow's whole answer, found in other units and told in its first ones."""

import re
from collections import defaultdict
from operator import itemgetter

import numpy as np

from benchmarks.random_flows.changes import Scales, output_units, rescaled
from benchmarks.reference_flows import scattered_points
from rocflow.solver.flow.description import Flow
from tests.solver.solving import answer

_LEAST_SIZE = 1e-2  # for numbers that are all zero, in a flow whose sizes and speeds are about 1


def _leaves(tree, path=()):
    for key, value in tree.items():
        yield from _leaves(value, (*path, key)) if isinstance(value, dict) else [((*path, key), value)]


def in_units(flow, length=1.0, time=1.0, warmth=1.0, amount=1.0):
    """What must be the same to the letter; and the numbers, by their paths in the answer and their units."""
    scales = Scales(length, length / time, warmth, amount)
    first = Flow.model_validate(flow | {"grid": 8, "accuracy": None})
    points = (scattered_points(first)[::4] * length).tolist()
    found = answer(rescaled(flow, *scales), ["surfaces", "summary"], points=points, checks=True, uncertainty=True)
    warnings = [re.sub(r"-?\d[\d.]*(e[-+]?\d+)?", "#", each) for each in found["warnings"]]
    numbers = {("grid_error", key, None): value for key, value in (found["grid_error"] or {}).items()}
    units = output_units(first)
    for path, value in _leaves(found["frames"][-1]):
        if unit := units.get(path[-1]):
            numbers[*path, unit] = np.array(value, dtype=float) / scales.of(unit)
    return {"cells": found["cells"], "stable": found["stable"], "warnings": warnings}, numbers


def largest_change(ours, theirs):
    """And its path. Each number is judged by the largest that has its unit; a relative error, by 1."""
    assert ours.keys() == theirs.keys()
    sizes = defaultdict(lambda: _LEAST_SIZE, {None: 1.0})
    for path, value in ours.items():
        unit = path[-1]
        sizes[unit] = np.nanmax(np.append(np.abs(value), sizes[unit]))
    changes = {}
    for path, value in ours.items():
        is_missing = np.isnan(value) & np.isnan(theirs[path])
        difference = np.nan_to_num(np.where(is_missing, 0, value - theirs[path]), nan=np.inf)
        changes[path] = np.abs(difference).max() / sizes[path[-1]]
    return max(((change, path) for path, change in changes.items()), key=itemgetter(0))
