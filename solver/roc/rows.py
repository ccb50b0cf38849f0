"""Some rows of the scheme, restricted to a basis."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.roc.collocation import Collocation

if TYPE_CHECKING:
    from rocflow.solver.equations.scheme import Scheme


@dataclass(frozen=True)
class Rows:
    system: Collocation
    rows: Ints
    inputs: Ints  # which of the flow's inputs they read

    def leading(self, size: int) -> "Rows":
        """For the first vectors of the basis."""
        return replace(self, system=self.system._replace(terms=self.system.terms[:size]))

    def reading(self, inputs: Ints) -> Collocation:
        """For a vector of these `inputs`, which are sorted and include its own."""
        operands, index = self.system.input_places
        return self.system._replace(input_places=np.array([operands, np.searchsorted(inputs, self.inputs[index])]))


def collocate(scheme: "Scheme", basis: Floats, rows: Ints, weights: Floats | None = None) -> Rows:
    """Restrict the scheme to `rows`, for the states in the columns of `basis`."""
    count, every_row = scheme.scales_row.shape
    weights = np.ones(len(rows)) if weights is None else weights
    chosen = (np.arange(count)[:, None] * every_row + rows).ravel()
    operands, factors, entries = scheme.pieces(chosen, np.where(scheme.scales_row[:, rows], weights, 1.0).ravel())
    touched = np.unique(entries.indices[entries.indices < scheme.fields])
    terms = np.ascontiguousarray((entries[:, touched] @ basis[touched]).T)
    given = entries[:, scheme.fields :].tocoo()
    inputs, index = np.unique(given.col, return_inverse=True)
    system = Collocation(
        terms,
        operands[count * len(rows) :].copy(),
        np.array([scheme.mass[rows] * weights, scheme.diffusions[rows]]),
        np.array([operands[given.row], index], dtype=np.int64),
        given.data,
        np.vstack([factors, factors[given.row]]),
        scheme.form,
        scheme.is_limited,
    )
    return Rows(system, rows, inputs.astype(np.int64))
