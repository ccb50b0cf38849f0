"""Some linear maps of the state, applied to a basis once, so that a query reads them from its coefficients."""

from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.solution import Basis
from rocflow.solver.grid.metric import products
from rocflow.solver.mac2d.layout.layout import Layout

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear


class Applied:
    """`constants` are maps that read 1, in any column. Like the others, they follow the grid."""

    def __init__(self, layout: Layout, maps: Mapping[Any, "Linear"], constants: Mapping[Any, "Linear"]) -> None:
        from rocflow.solver.equations.linear import matrix  # with SciPy's sparse matrices, which are slow to import

        every = {**maps, **constants}
        ends = np.cumsum([0, *map(len, every.values())]).tolist()
        self._places = {key: slice(*pair) for key, pair in zip(every, pairwise(ends), strict=True)}
        rows, self._factors, entries = next(iter(every.values())).algebra.stack(every.values()).pieces()
        is_constant = rows >= ends[len(maps)]
        self._constants = entries.sum(axis=1) * is_constant
        self._on_state = entries[:, : layout.size] * ~is_constant[:, None]
        self._summing = matrix(rows, np.arange(len(rows)), 1.0, (ends[-1], len(rows))) if layout.motion.moves else None

    def _vectors(self, basis: Basis) -> Floats:
        return np.ascontiguousarray((self._on_state @ basis.vectors).T)

    def read(self, basis: Basis, c: Floats, metric: Floats) -> dict[Any, Floats]:
        """Each map's values, `(frames, rows)`. The metric may have a row for each frame."""
        found = c @ basis.shared(self._vectors) + self._constants
        if self._summing is not None:
            scales = metric[:, self._factors].prod(axis=2) if metric.ndim > 1 else products(self._factors, metric)
            found = (self._summing @ (found * scales).T).T
        return {key: found[:, place] for key, place in self._places.items()}
