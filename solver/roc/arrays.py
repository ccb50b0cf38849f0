"""The arrays of a collocated model: its grid, its bases and its rows."""

from collections.abc import Mapping

import numpy as np

from rocflow.solver.arrays import Ints
from rocflow.solver.core.stored import ArrayReader, Arrays
from rocflow.solver.equations.collocable import Collocable
from rocflow.solver.equations.interpreter import Program, is_sound
from rocflow.solver.equations.residual import LEAST_OPERANDS, Form
from rocflow.solver.roc.collocation import Collocation
from rocflow.solver.roc.rows import Rows

_MOST_DEGREE = 1000


def row_arrays(prefix: str, rows: Rows) -> Arrays:
    system = rows.system
    count = (system.terms.shape[1] - len(system.extra)) // len(rows.rows)
    arrays = system._asdict() | {"rows": rows.rows, "inputs": rows.inputs}
    del arrays["is_limited"]  # the flow tells that
    pairs_end, program = system.form
    arrays |= {"code": program.code, "constants": program.constants}
    arrays["form"] = np.array([count, pairs_end, program.first_slope], dtype=np.int64)
    return {f"{prefix}{name}": array for name, array in arrays.items()}


def grid_arrays(solver: Collocable) -> Arrays:
    return {f"grid.{axis}": lines for axis, lines in zip("xyz", solver.lines, strict=False)}


class Reader(ArrayReader):
    """Of a model on one grid."""

    def __init__(self, arrays: Mapping[str, np.ndarray], solver: Collocable) -> None:
        super().__init__(arrays)
        self.solver = solver

    def degrees(self, name: str, dimension: int) -> Ints:
        degrees = self.indices(name, _MOST_DEGREE, None, dimension)
        self.require(len(degrees), name)
        return degrees

    def basis(self, name: str) -> np.ndarray:
        basis = self.take(name, self.solver.size, None)
        self.require(basis.size, name)
        return basis

    def require_grid(self) -> None:
        """A model is only right on the grid that it was trained on."""
        for name, lines in grid_arrays(self.solver).items():
            self.require(np.abs(self.take(name, len(lines)) - lines).max() <= 1e-9 * lines[-1], name)

    def _form(self, prefix: str) -> tuple[int, Form]:
        """With the count of a row's operands."""
        count, pairs_end, first_slope = self.take(f"{prefix}form", 3, dtype=np.int64).tolist()
        self.require(LEAST_OPERANDS <= pairs_end <= count and pairs_end % 2 == count % 2 == 0, f"{prefix}form")
        code, constants = self.take(f"{prefix}code", None, 4, dtype=np.int64), self.take(f"{prefix}constants", None)
        program = Program(code, constants, first_slope)
        self.require(is_sound(program, count) and (len(code) or count == pairs_end), f"{prefix}code")
        return count, Form(pairs_end, program)

    def rows(self, prefix: str, size: int | None) -> Rows:
        row_count, input_count = self.solver.counts
        rows = self.indices(f"{prefix}rows", row_count, None)
        inputs = self.indices(f"{prefix}inputs", input_count, None)
        count, form = self._form(prefix)
        operands = len(rows) * count
        extra, places = (
            self.indices(f"{prefix}extra", operands, None),
            self.indices(f"{prefix}input_places", operands + len(inputs), 2, None),
        )
        pieces, entries = operands + len(extra), places.shape[1]
        factors = self.indices(f"{prefix}factors", len(self.solver.rest.metric), pieces + entries, None)
        fits = (places[0] < operands).all() and (places[1] < len(inputs)).all()
        self.require(len(rows) and fits and (factors.shape[1] or not len(extra)), f"{prefix}rows")
        terms, masses = self.widened(f"{prefix}terms", size, pieces), self.take(f"{prefix}masses", 2, len(rows))
        weights = self.take(f"{prefix}input_weights", entries)
        is_limited = bool(self.solver.flow.bounded)
        return Rows(Collocation(terms, extra, masses, places, weights, factors, form, is_limited), rows, inputs)
