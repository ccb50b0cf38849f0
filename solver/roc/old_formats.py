"""Models stored in formats 1 and 2, turned into today's arrays. No other module knows of those formats."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rocflow.solver.core.stored import Arrays
from rocflow.solver.equations.collocable import Collocable
from rocflow.solver.equations.residual import DIFFUSIVE, LINEAR, VALUE
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.spec import Spec
from rocflow.solver.roc.arrays import Reader, grid_arrays, row_arrays
from rocflow.solver.roc.rows import collocate

_EDITION = 2  # of both formats
_WEIGHTS = 4  # among a row's five scales
# Where each of format 2's first six operands is now: the value, the other component, their two slopes, the diffusive
# operand, and the linear one. With heat, two more pairs follow, which have not moved.
_NEW_OPERANDS = (VALUE, VALUE + 2, VALUE + 1, VALUE + 3, DIFFUSIVE, LINEAR)


def upgraded(spec: Spec, arrays: Arrays, collocable: Callable[[Flow], Collocable]) -> Arrays:
    if "edition" in arrays or spec.method == "fitted":
        return arrays
    solver = collocable(spec.of_edition(_EDITION).flow)
    return _from_format_2(solver, _from_format_1(solver, arrays)) | {"edition": np.array([_EDITION], dtype=np.int64)}


def _from_format_2(solver: Collocable, arrays: Arrays) -> Arrays:
    prefixes = [name.removesuffix("masses") for name in arrays if name.endswith("masses")]
    for prefix in prefixes:
        if f"{prefix}form" not in arrays:
            arrays = arrays | _with_operands_reordered(solver, arrays, prefix)
    return {name.replace("sharper.", "gradient."): array for name, array in arrays.items()}


def _with_operands_reordered(solver: Collocable, arrays: Arrays, prefix: str) -> Arrays:
    operands = np.array([*_NEW_OPERANDS, *(range(6, 10) if solver.flow.heat else ())])
    quadratic = {
        f"{prefix}form": np.array([len(operands), len(operands), 0], dtype=np.int64),
        f"{prefix}code": np.zeros((0, 4), dtype=np.int64),
        f"{prefix}constants": np.zeros(0),
    }
    old = Reader(arrays | quadratic, solver).rows(prefix, None)
    system, rows = old.system, len(old.rows)
    moved_to = (operands[:, None] * rows + np.arange(rows)).ravel()
    came_from = np.r_[np.argsort(moved_to), len(moved_to) : len(system.factors)]
    reordered = system._replace(
        terms=system.terms.take(came_from[: system.terms.shape[1]], axis=1),
        extra=moved_to[system.extra],
        input_places=np.array([moved_to[system.input_places[0]], system.input_places[1]]),
        factors=system.factors[came_from],
    )
    return row_arrays(prefix, replace(old, system=reordered))


def _from_format_1(solver: Collocable, arrays: Arrays) -> Arrays:
    """Format 1 kept the wall's and the force's factor in each row. The rows are restricted again from their weights."""
    prefixes = [name.removesuffix("scales") for name in arrays if name.endswith("scales")]
    if not prefixes:
        return arrays
    read = Reader(arrays, solver)
    arrays = {name: array for name, array in arrays.items() if not name.endswith("scales")}
    if "checker.factors" in arrays:
        arrays["checker.safety"] = arrays.pop("checker.factors")
    for prefix in prefixes:
        rows = read.indices(f"{prefix}rows", solver.counts[0], None)
        basis = read.basis(f"{prefix}basis" if prefix.startswith("window") else "basis")
        weights = read.take(f"{prefix}scales", 5, len(rows))[_WEIGHTS]
        arrays |= row_arrays(prefix, collocate(solver.scheme, basis, rows, weights))
    return arrays | grid_arrays(solver)
