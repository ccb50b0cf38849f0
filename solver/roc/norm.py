"""The norms that bases are built in and errors are judged in."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import groups_of
from rocflow.solver.equations.collocable import Collocable, Primitives
from rocflow.solver.flow.materials import diffusivities_of
from rocflow.solver.flow.parameters import Values
from rocflow.solver.post.accuracy.trust import floors, spans

_NEGLIGIBLE = 1e-6


def unit_near(size: float) -> float:
    """A power of 16. Scaling by it changes no digit, and a flow of about unit size is left as it is."""
    return float(16 ** np.round(np.log2(size) / 4))


class Norm:
    """Each measure has a last axis of groups: velocity, pressure, any T, and each species."""

    def __init__(self, solver: Collocable, middle: Values) -> None:
        """`middle` is that of the ranges."""
        self.solver, self._middle, self.groups = solver, middle, groups_of(solver.flow)
        self.count, self._diffusion = len(self.groups), solver.flow.diffusion(middle)
        self._diffusivities = diffusivities_of(solver.flow, middle)
        self._side = min(lines[-1] for lines in solver.lines)
        self.mobility = self._side / self._diffusion[0]

    def coarser(self) -> "Norm":
        return Norm(self.solver.coarser(), self._middle)

    @property
    def primitives(self) -> Primitives:
        return self.solver.primitives

    @property
    def length(self) -> int:
        """Of the primitives."""
        return int(self.primitives.groups[-1].stop)

    def magnitudes(self, states: Floats, sets: list[Values] | None = None) -> Floats:
        values = self.primitives.of(states, sets)
        np.abs(values, out=values)
        return np.stack([values[..., field].max(axis=-1) for field in self.primitives.groups], axis=-1)

    def variations(self, states: Floats, sets: list[Values] | None = None) -> Floats:
        """The magnitudes; but for a field that may have any level, how much it varies."""
        sizes = self.magnitudes(states, sets)
        for group, places in self.primitives.levelled.items():
            values = states[..., places]
            sizes[..., group] = spans(values.min(axis=-1), values.max(axis=-1))
        return sizes

    def offset(self, states: Floats, variations: Floats) -> float:
        """How many times further from zero a field lies than it varies. An iteration must converge that much more."""
        return float(np.max(self.magnitudes(states) / self.scales(variations), initial=1))

    def scales(self, largest: Floats) -> Floats:
        """What errors are divided by: each field's largest variation, unless that is only round-off."""
        return floors(np.maximum(largest, self.least), self.mobility)

    @property
    def least(self) -> Floats:
        """Heat spreads through a fluid at rest too, and a speed far below that pace does not count.

        Nor does a mere trace of a species.
        """
        flow, spans = self.solver.flow, dict(self.solver.flow.placement.spans)
        pace = max(self._diffusivities, default=0.0) / self._side
        return _NEGLIGIBLE * np.array([pace, 0, *[0] * bool(flow.heat), *(spans[name] for name in flow.species)])

    def relative_errors(self, states: Floats, truths: Floats, sets: list[Values] | None = None) -> Floats:
        return self.magnitudes(states - truths, sets) / self.scales(self.variations(truths, sets))

    def features(self, states: Floats, scales: Floats) -> Floats:
        """The primitives over their `scales`. Bases are orthonormal in these."""
        values = self.primitives.of(states)
        for field, scale in zip(self.primitives.groups, scales, strict=True):
            values[..., field] /= scale
        return values

    def row_weights(self, scales: Floats) -> Floats:
        """For least squares. They make each row count like one of momentum, in a flow of these scales."""
        viscosity, by_group = self._diffusion[0], np.ones(self.count)
        carried = scales[0] * self._side / min(len(lines) - 1 for lines in self.solver.lines)
        for group, diffusivity in enumerate(self._diffusivities, start=2):
            if scales[group] >= 1e-100:
                by_group[group] = scales[0] / scales[group] * (viscosity + carried) / (diffusivity + carried)
        return self.solver.scheme.row_weights(by_group, viscosity, unit_near(scales[0]))
