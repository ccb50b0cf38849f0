"""Exact bodies and velocities, in the form in which drawing reads a solution."""

from types import SimpleNamespace

import numpy as np

from rocflow.solver.flow.description import Flow

NODES = np.linspace(0, 1, 17)
LINES = (2 * NODES + 0.1 * np.sin(2 * np.pi * NODES), NODES, NODES)  # a box of 2 × 1 × 1


def body(distance, low=(0, 0, 0), high=(2, 1, 1)):
    return SimpleNamespace(distance=distance, bounds=np.array([low, high], dtype=float))


def sphere(center, radius):
    ends = np.add(center, [[-radius], [radius]])
    return body(lambda points: np.linalg.norm(points - center, axis=1) - radius, *ends)


def block(low, high):
    return body(lambda points: np.maximum(np.subtract(low, points), points - high).max(axis=1), low, high)


def pipe(radius):
    """All that lies outside it."""
    return body(lambda points: radius - np.linalg.norm(points[:, 1:] - 0.5, axis=1))


class Exact:
    def __init__(self, velocity, solids=None, lines=LINES, **flow):
        self.velocity, self.values = velocity, {}
        self.flow = Flow.model_validate({"size": [2, 1, 1], **flow})
        self.solver = SimpleNamespace(flow=self.flow, lines=lines, solids=solids or {}, zones={})

    def probe(self, points, may_be_outside=False):
        x, y, z = points.T
        fields = np.array(np.broadcast_arrays(*self.velocity(x, y, z), x + 2 * y + 3 * z), dtype=float)
        for each in self.solver.solids.values():
            fields[:, each.distance(points) < 0] = np.nan
        return fields[None]

    def _on(self, name, axis=None):
        along = [each if k == axis else (each[1:] + each[:-1]) / 2 for k, each in enumerate(self.solver.lines)]
        points = np.stack(np.meshgrid(*along[::-1], indexing="ij")[::-1], axis=-1)
        return self.probe(points.reshape(-1, 3))[0, "uvwp".index(name)].reshape(points.shape[:-1])

    def centred(self, name):
        return self._on(name)

    def staggered(self, name):
        return np.nan_to_num(self._on(name, "uvw".index(name)))
