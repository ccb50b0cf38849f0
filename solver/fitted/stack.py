"""Some fields of each sample, on the sample's own lattice and over time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled


class SampleFields(NamedTuple):
    """One sample. Its fields at a time node are `offsets`, plus its `modes` times that node's `coefficients`."""

    x: Floats  # (fields, lines): each field has lines of its own
    y: Floats
    offsets: Floats  # (fields,)
    modes: Floats  # (rank, y, x, fields), in single precision
    coefficients: Floats  # (rank, nodes)


def compressed(x: Floats, y: Floats, history: Floats, tolerance: float, most_rank: int) -> SampleFields:
    """From `(nodes, y, x, fields)`, with enough modes for a relative error of `tolerance` in the mean square."""
    offsets = history[-1].mean(axis=(0, 1))
    varying = (history - offsets).astype(np.float32)
    if len(history) == 1:
        return SampleFields(x, y, offsets, varying, np.ones((1, 1)))
    sizes = np.sqrt(np.square(varying, dtype=float).mean(axis=(1, 2)))
    # By the upper quartile, because a sudden start has a pressure far above the rest.
    scales = np.maximum(np.quantile(sizes, 0.75, axis=0), 1e-3 * sizes.max(axis=0)) + 1e-30
    loudness = np.maximum((sizes / scales).max(axis=1), 1)
    rows = (varying / (loudness[:, None] * scales).astype(np.float32)[:, None, None]).reshape(len(history), -1)
    energies, vectors = np.linalg.eigh((rows @ rows.T).astype(float))
    rank = int(np.clip(np.count_nonzero(np.cumsum(energies) > tolerance**2 * energies.sum()), 1, most_rank))
    leading = vectors[:, ::-1][:, :rank].T
    modes = (leading.astype(np.float32) @ rows).reshape(rank, *history.shape[1:]) * scales
    return SampleFields(x, y, offsets, modes.astype(np.float32), leading * loudness)


@compiled
def _cell(lines: Floats, position: float, guess: int) -> tuple[int, float]:
    """The line before a position, and the share of the way to the next. Beyond the ends, a field stays constant."""
    while guess > 0 and position < lines[guess]:
        guess -= 1
    while guess < len(lines) - 2 and position > lines[guess + 1]:
        guess += 1
    return guess, min(max((position - lines[guess]) / (lines[guess + 1] - lines[guess]), 0.0), 1.0)


@compiled
def _interpolate(lines_x: Floats, lines_y: Floats, modes: Floats, x: Floats, y: Floats, fields: Ints) -> Floats:
    found = np.empty((len(modes), modes.shape[1], x.shape[1], len(fields)))
    for sample in range(len(modes)):
        for k, field in enumerate(fields):
            along_x, along_y, own, i, j = lines_x[sample, field], lines_y[sample, field], modes[sample], 0, 0
            for p in range(x.shape[1]):
                i, s = _cell(along_x, x[sample, p], i)
                j, t = _cell(along_y, y[sample, p], j)
                for r in range(len(own)):
                    below = (1 - s) * own[r, j, i, field] + s * own[r, j, i + 1, field]
                    above = (1 - s) * own[r, j + 1, i, field] + s * own[r, j + 1, i + 1, field]
                    found[sample, r, p, k] = below + t * (above - below)
    return found


class SampleStack(NamedTuple):
    """The parts of a `SampleFields`, each with a leading axis of samples."""

    x: Floats
    y: Floats
    offsets: Floats
    modes: Floats
    coefficients: Floats

    @classmethod
    def of(cls, samples: Sequence[SampleFields]) -> "SampleStack":
        """Modes that a sample lacks are zero."""
        rank = max(len(own.modes) for own in samples)
        modes = np.zeros((len(samples), rank, *samples[0].modes.shape[1:]), np.float32)
        coefficients = np.zeros((len(samples), rank, samples[0].coefficients.shape[1]))
        for k, own in enumerate(samples):
            modes[k, : len(own.modes)], coefficients[k, : len(own.modes)] = own.modes, own.coefficients
        x, y, offsets = (np.array([getattr(own, part) for own in samples]) for part in ("x", "y", "offsets"))
        return cls(x, y, offsets, modes, coefficients)

    def each(self, x: Floats, y: Floats, fields: Ints, coefficients: Floats) -> Floats:
        """`(samples, frames, points, fields)`, at `x` and `y` `(samples, points)`, for `(samples, rank, frames)`."""
        modes = _interpolate(self.x, self.y, self.modes, x, y, fields)
        values = coefficients.transpose(0, 2, 1) @ modes.reshape(*modes.shape[:2], -1)
        return np.asarray(values.reshape(len(modes), -1, *modes.shape[2:]) + self.offsets[:, None, None, fields])

    def blend(self, x: Floats, y: Floats, fields: Ints, coefficients: Floats, weights: Floats) -> Floats:
        """The sum of `each` with a weight for each sample."""
        modes = _interpolate(self.x, self.y, self.modes, x, y, fields)
        blended = np.tensordot(weights[:, None, None] * coefficients, modes, ([0, 1], [0, 1]))
        return np.asarray(blended + weights @ self.offsets[:, fields])
