"""A model is a set of named arrays. Compiled code trusts their shapes, so they are checked when a model opens."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rocflow.solver.arrays import Ints
from rocflow.solver.core.report import History, Summary
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.keys import EDITION
from rocflow.solver.flow.spec import Spec

Arrays = dict[str, np.ndarray]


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
