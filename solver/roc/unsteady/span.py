"""The bases of a long wake's windows span much the same states. To keep a large model small, they share vectors."""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.stored import Arrays
from rocflow.solver.roc.arrays import Reader
from rocflow.solver.roc.basis import principal_modes
from rocflow.solver.roc.norm import Norm

_PEAK = 3.0  # an error, over its root mean square in time


class Span(NamedTuple):
    """In single precision. Each window's basis mixes as many of the first vectors as it has rows."""

    vectors: Floats  # (count, state size)
    mixings: list[Floats]  # (some count, n)

    def bases(self) -> list[Floats]:
        vectors = self.vectors.astype(float)
        return [vectors[: len(each)].T @ each.astype(float) for each in self.mixings]

    def arrays(self, name: str) -> Arrays:
        return {f"span.{name}": self.vectors} | {f"window{k}.{name}": each for k, each in enumerate(self.mixings)}


def stored_bases(read: Reader, name: str, size: int, windows: int) -> list[Floats]:
    """Of each window, whether or not they share a span."""
    if f"span.{name}" not in read:
        return [read.take(f"window{k}.{name}", size, None) for k in range(windows)]
    vectors = read.take(f"span.{name}", None, size, dtype=np.float32)
    mixings = [read.take(f"window{k}.{name}", None, None, dtype=np.float32) for k in range(windows)]
    read.require(all(len(each) <= len(vectors) and each.shape[1] <= size for each in mixings), f"span.{name}")
    return Span(vectors, mixings).bases()


def shared_span(norm: Norm, scales: Floats, bases: list[Floats], examples: list[Floats], allowed: float) -> Span:
    """Vectors that give each basis's `examples` `(count, n)` to within about `allowed` of the `scales`, everywhere."""
    vectors: Floats = np.zeros((0, norm.solver.size))
    features: Floats = np.zeros((0, norm.length))
    mixings = []
    for basis, c in zip(bases, examples, strict=True):
        own = norm.features(basis.T, scales)
        mixing = features @ own.T
        _, strengths, directions = np.linalg.svd(c / np.sqrt(len(c)), full_matrices=False)
        modes = principal_modes(norm, (strengths[:, None] * directions) @ (basis.T - mixing.T @ vectors), scales)
        values = norm.features(modes, scales)
        left_out = np.sqrt(np.cumsum(values[::-1] ** 2, axis=0).max(axis=1)[::-1])  # from each mode on
        count = np.count_nonzero(_PEAK * left_out > allowed)
        vectors, features = _extended(vectors, features, modes[:count], values[:count])
        mixings.append((features @ own.T).astype(np.float32))
    return Span(vectors.astype(np.float32), mixings)


def _extended(vectors: Floats, features: Floats, modes: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Orthonormal `vectors` and their `features`, with more modes.

    Those are small remainders, so their round-off along the vectors would grow from each window to the next.
    """
    overlaps = values @ features.T
    unit_values, triangle = np.linalg.qr((values - overlaps @ features).T)
    unit_modes = np.linalg.solve(triangle.T, modes - overlaps @ vectors)
    return np.vstack([vectors, unit_modes]), np.vstack([features, unit_values.T])
