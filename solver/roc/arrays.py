"""A model is a set of named arrays. Compiled code trusts their shapes, so they are checked when a model opens."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rocflow.solver.arrays import Ints
from rocflow.solver.core.report import History, Summary
from rocflow.solver.equations.interpreter import Program, is_sound
from rocflow.solver.equations.residual import LEAST_SLOTS, Form
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.keys import EDITION
from rocflow.solver.flow.spec import Spec
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.roc.collocation import Collocation
from rocflow.solver.roc.rows import Rows

Arrays = dict[str, np.ndarray]

_MOST_DEGREE = 1000


@dataclass(frozen=True)
class Trained:
    """Everything that training gives, ready to be stored."""

    spec: Spec
    arrays: Arrays
    summary: Summary
    history: History


def edition_arrays(spec: Spec) -> Arrays:
    return {"edition": np.array([spec.flow.placement.edition], dtype=np.int64)}


def stored_edition(arrays: Arrays) -> int:
    edition = ArrayReader(arrays).take("edition", 1, dtype=np.int64)
    if not 0 < edition[0] <= EDITION:
        raise InvalidInputError("the array 'edition' names a scheme that this release does not have")
    return int(edition[0])


def row_arrays(prefix: str, rows: Rows) -> Arrays:
    system = rows.system
    count = (system.terms.shape[1] - len(system.extra)) // len(rows.rows)
    arrays = system._asdict() | {"rows": rows.rows, "inputs": rows.inputs}
    pairs_end, program = system.form
    arrays |= {"code": program.code, "constants": program.constants}
    arrays["form"] = np.array([count, pairs_end, program.first_slope], dtype=np.int64)
    return {f"{prefix}{name}": array for name, array in arrays.items()}


class ArrayReader:
    """Hands out arrays of a given type and shape. A size of None is free."""

    def __init__(self, arrays: Mapping[str, np.ndarray]) -> None:
        self._arrays = arrays

    def __contains__(self, name: str) -> bool:
        return name in self._arrays

    def take(self, name: str, *shape: int | None, dtype: type = np.float64) -> np.ndarray:
        array = self._arrays.get(name)
        self.require(array is not None and array.dtype == dtype and array.ndim == len(shape), name)
        assert array is not None
        self.require(all(size in (None, actual) for size, actual in zip(shape, array.shape, strict=True)), name)
        return np.require(array, requirements=["C", "W"])

    def widened(self, name: str, *shape: int | None) -> np.ndarray:
        """In double precision, though it may be stored in single."""
        is_single = name in self and self._arrays[name].dtype == np.float32
        return self.take(name, *shape, dtype=np.float32).astype(float) if is_single else self.take(name, *shape)

    def require(self, holds: object, name: str) -> None:
        if not holds:
            raise InvalidInputError(f"the array '{name}' is missing, or does not fit the model's spec")

    def indices(self, name: str, count: int, *shape: int | None) -> Ints:
        indices = self.take(name, *shape, dtype=np.int64)
        self.require(((indices >= 0) & (indices < count)).all(), name)
        return indices


class Reader(ArrayReader):
    """Of a model on one grid."""

    def __init__(self, arrays: Mapping[str, np.ndarray], layout: Layout) -> None:
        super().__init__(arrays)
        self.layout = layout

    def degrees(self, name: str, dimension: int) -> Ints:
        degrees = self.indices(name, _MOST_DEGREE, None, dimension)
        self.require(len(degrees), name)
        return degrees

    def basis(self, name: str) -> np.ndarray:
        basis = self.take(name, self.layout.size, None)
        self.require(basis.size, name)
        return basis

    def grid_arrays(self) -> Arrays:
        return {"grid.x": self.layout.grid.x_nodes, "grid.y": self.layout.grid.y_nodes}

    def require_grid(self) -> None:
        """A model is only right on the grid that it was trained on."""
        for name, lines in self.grid_arrays().items():
            self.require(np.abs(self.take(name, len(lines)) - lines).max() <= 1e-9 * lines[-1], name)

    def _form(self, prefix: str) -> tuple[int, Form]:
        """With the count of a row's slots."""
        count, pairs_end, first_slope = self.take(f"{prefix}form", 3, dtype=np.int64).tolist()
        self.require(LEAST_SLOTS <= pairs_end <= count and pairs_end % 2 == count % 2 == 0, f"{prefix}form")
        code, constants = self.take(f"{prefix}code", None, 4, dtype=np.int64), self.take(f"{prefix}constants", None)
        program = Program(code, constants, first_slope)
        self.require(is_sound(program, count) and (len(code) or count == pairs_end), f"{prefix}code")
        return count, Form(pairs_end, program)

    def rows(self, prefix: str, size: int | None) -> Rows:
        layout = self.layout
        rows, inputs = (
            self.indices(f"{prefix}rows", layout.rows, None),
            self.indices(f"{prefix}inputs", layout.inputs.count, None),
        )
        count, form = self._form(prefix)
        slots = len(rows) * count
        extra, places = (
            self.indices(f"{prefix}extra", slots, None),
            self.indices(f"{prefix}input_places", slots + len(inputs), 2, None),
        )
        pieces, entries = slots + len(extra), places.shape[1]
        factors = self.indices(f"{prefix}factors", len(layout.motion.rest.metric), pieces + entries, None)
        fits = (places[0] < slots).all() and (places[1] < len(inputs)).all()
        self.require(len(rows) and fits and (factors.shape[1] or not len(extra)), f"{prefix}rows")
        terms, masses = self.widened(f"{prefix}terms", size, pieces), self.take(f"{prefix}masses", 2, len(rows))
        weights = self.take(f"{prefix}input_weights", entries)
        return Rows(Collocation(terms, extra, masses, places, weights, factors, form), rows, inputs)
