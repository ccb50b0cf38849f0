"""The norms that bases are built in and errors are judged in."""

from itertools import pairwise

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.spec import Spec
from rocflow.solver.grid.motion import INVERSE
from rocflow.solver.mac2d.layouts import layout_of
from rocflow.solver.mac2d.outputs.fields.whole import cell_cover
from rocflow.solver.post.accuracy.trust import floors, levelled, spans


def unit_near(size: float) -> float:
    """A power of 16. Scaling by it changes no digit, and a flow of about unit size is left as it is."""
    return float(16 ** np.round(np.log2(size) / 4))


class Norm:
    """Each measure has a last axis of fields: velocity, pressure, and any T. Of solids, only their T counts."""

    def __init__(self, spec: Spec) -> None:
        self.layout = layout = layout_of(spec.flow)
        grid, self.groups, self.count = layout.grid, layout.groups, len(layout.groups)
        # Beside the faces, the primitives are these numbers of the state, group after group.
        columns, cells = [np.arange(layout.p.start, layout.p.stop)], list[Ints]([np.arange(grid.cells)])
        groups = [np.full(grid.cells, layout.groups.index("pressure"))]
        for field, where in layout.scalars.items():
            columns.append(np.arange(where.start, where.stop))
            cells.append(layout.sites[field].cells)
            groups.append(np.full(len(cells[-1]), layout.groups.index(field.group)))
        order = np.argsort(np.concatenate(groups), kind="stable")
        in_state = np.concatenate(columns)[order]
        self._columns = slice(grid.nodes, layout.fields) if (np.diff(order) > 0).all() else in_state
        edges = [0, *(grid.faces + np.cumsum(np.bincount(np.concatenate(groups)))).tolist()]
        self.fields, self.length = [slice(*pair) for pair in pairwise(edges)], edges[-1]
        self._per_flux, self._seen = layout.velocity_per_flux * (layout.cuts.wet >= 0.5), None
        if layout.domain.shapes:
            seen = layout.cuts.volumes > 0
            seen[layout.shared(cell_cover)[0]] = False
            own = [None, *(layout.sites[field].seen for field in layout.scalars)]
            parts = [seen[its_cells] if its is None else its for its, its_cells in zip(own, cells, strict=True)]
            self._seen = np.concatenate(parts)[order]
        self.levelled = {}  # for each such group: where the state has those of its values that count
        for group in levelled(spec.flow):
            places = np.arange(self.fields[group].start, self.fields[group].stop) - grid.faces
            self.levelled[group] = in_state[places if self._seen is None else places[self._seen[places]]]
        self._diffusion, self._side = spec.flow.diffusion(spec.middle), min(grid.width, grid.height)
        self.viscosity = self._diffusion[0]
        self.mobility = self._side / self.viscosity

    def primitives(self, states: Floats, sets: list[Values] | None = None) -> Floats:
        """States `(..., size)` as face velocities and cell values: on the reference grid, or on those of `sets`."""
        layout, grid, values = self.layout, self.layout.grid, np.empty((*states.shape[:-1], self.length))
        np.multiply(layout.fluxes(states[..., layout.psi]), self._per_flux, out=values[..., : grid.faces])
        values[..., grid.faces :] = states[..., self._columns]
        if self._seen is not None:
            values[..., grid.faces :] *= self._seen
        if sets and layout.motion.moves:
            factors = layout.motion.factors(INVERSE, 1 - grid.face_axes, grid.face_points)
            metrics = [layout.motion.pose(each).metric for each in sets]
            values[..., : grid.faces] *= np.array(metrics)[:, factors]
            if layout.flow.is_round:
                values[..., : grid.faces] /= [self._radii_growth(metric) for metric in metrics]
        return values

    def _radii_growth(self, metric: Floats) -> Floats:
        points = self.layout.boundary.wet_middles
        return np.where(points[:, 1] > 0, self.layout.motion.radii(points, metric) / (points[:, 1] + 1e-300), 1)

    def magnitudes(self, states: Floats, sets: list[Values] | None = None) -> Floats:
        values = self.primitives(states, sets)
        np.abs(values, out=values)
        return np.stack([values[..., field].max(axis=-1) for field in self.fields], axis=-1)

    def variations(self, states: Floats, sets: list[Values] | None = None) -> Floats:
        """The magnitudes; but for a field that may have any level, how much it varies."""
        sizes = self.magnitudes(states, sets)
        for group, places in self.levelled.items():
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
        """Heat spreads through a fluid at rest too, and a speed far below that pace does not count."""
        return np.array([1e-6 * self._diffusion[1] / self._side, 0, 0])[: self.count]

    def relative_errors(self, states: Floats, truths: Floats, sets: list[Values] | None = None) -> Floats:
        return self.magnitudes(states - truths, sets) / self.scales(self.variations(truths, sets))

    def features(self, states: Floats, scales: Floats) -> Floats:
        """The primitives over their `scales`. Bases are orthonormal in these."""
        values = self.primitives(states)
        for field, scale in zip(self.fields, scales, strict=True):
            values[..., field] /= scale
        return values

    def equation_weights(self, scales: Floats) -> Floats:
        """For each field: what makes a row of its equation count like one of momentum, in a flow of these scales."""
        weights = np.ones(self.count)
        if self.count > 2 and scales[2] >= 1e-100:
            carried = scales[0] * self._side / min(self.layout.grid.nx, self.layout.grid.ny)
            weights[2] = scales[0] / scales[2] * (self._diffusion[0] + carried) / (self._diffusion[1] + carried)
        return weights

    def placeholder(self) -> Floats:
        """A state to span the basis of a flow that never moves; its coefficient is always zero."""
        state = np.zeros(self.layout.size)
        state[self.layout.p] = self.layout.grid.cell_points[:, 0] - self.layout.grid.width / 2
        return state
