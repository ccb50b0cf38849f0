"""Models stored in formats 1 and 2, turned into today's arrays. No other module knows of those formats."""

from dataclasses import replace

import numpy as np

from rocflow.solver.equations.residual import DIFFUSIVE, LINEAR, VALUE
from rocflow.solver.flow.spec import Spec
from rocflow.solver.mac2d.layouts import layout_of
from rocflow.solver.roc.arrays import Arrays, Reader, row_arrays
from rocflow.solver.roc.rows import collocate

_EDITION = 2  # of both formats
_WEIGHTS = 4  # among a row's five scales
# Where each of format 2's first six slots is now: the value, the other component, their two slopes, the diffusive
# slot, and the linear one. With heat, two more pairs follow, which have not moved.
_NEW_SLOTS = (VALUE, VALUE + 2, VALUE + 1, VALUE + 3, DIFFUSIVE, LINEAR)


def upgraded(spec: Spec, arrays: Arrays) -> Arrays:
    if "edition" in arrays or spec.method == "fitted":
        return arrays
    spec = spec.of_edition(_EDITION)
    return _from_format_2(spec, _from_format_1(spec, arrays)) | {"edition": np.array([_EDITION], dtype=np.int64)}


def _from_format_2(spec: Spec, arrays: Arrays) -> Arrays:
    prefixes = [name.removesuffix("masses") for name in arrays if name.endswith("masses")]
    for prefix in prefixes:
        if f"{prefix}form" not in arrays:
            arrays = arrays | _with_slots_reordered(spec, arrays, prefix)
    return {name.replace("sharper.", "gradient."): array for name, array in arrays.items()}


def _with_slots_reordered(spec: Spec, arrays: Arrays, prefix: str) -> Arrays:
    slots = np.array([*_NEW_SLOTS, *(range(6, 10) if spec.flow.heat else ())])
    quadratic = {
        f"{prefix}form": np.array([len(slots), len(slots), 0], dtype=np.int64),
        f"{prefix}code": np.zeros((0, 4), dtype=np.int64),
        f"{prefix}constants": np.zeros(0),
    }
    old = Reader(arrays | quadratic, layout_of(spec.flow)).rows(prefix, None)
    system, rows = old.system, len(old.rows)
    moved_to = (slots[:, None] * rows + np.arange(rows)).ravel()
    came_from = np.r_[np.argsort(moved_to), len(moved_to) : len(system.factors)]
    reordered = system._replace(
        terms=system.terms.take(came_from[: system.terms.shape[1]], axis=1),
        extra=moved_to[system.extra],
        input_places=np.array([moved_to[system.input_places[0]], system.input_places[1]]),
        factors=system.factors[came_from],
    )
    return row_arrays(prefix, replace(old, system=reordered))


def _from_format_1(spec: Spec, arrays: Arrays) -> Arrays:
    """Format 1 kept the wall's and the force's factor in each row. The rows are restricted again from their weights."""
    prefixes = [name.removesuffix("scales") for name in arrays if name.endswith("scales")]
    if not prefixes:
        return arrays
    from rocflow.solver.mac2d.scheme.operators import Scheme

    read = Reader(arrays, layout_of(spec.flow))
    arrays = {name: array for name, array in arrays.items() if not name.endswith("scales")}
    if "checker.factors" in arrays:
        arrays["checker.safety"] = arrays.pop("checker.factors")
    for prefix in prefixes:
        rows = read.indices(f"{prefix}rows", read.layout.rows, None)
        basis = read.basis(f"{prefix}basis" if prefix.startswith("window") else "basis")
        weights = read.take(f"{prefix}scales", 5, len(rows))[_WEIGHTS]
        arrays |= row_arrays(prefix, collocate(Scheme.of(spec.flow), basis, rows, weights))
    return arrays | read.grid_arrays()
