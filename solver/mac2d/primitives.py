"""A state as face velocities and cell values. Of solids, only the scalars that spread through them count."""

from itertools import pairwise

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.equations.collocable import Primitives
from rocflow.solver.flow.parameters import Values
from rocflow.solver.grid.motion import INVERSE
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.outputs.fields.whole import cell_cover
from rocflow.solver.post.accuracy.trust import levelled


class MacPrimitives(Primitives):
    def __init__(self, layout: Layout) -> None:
        self._layout, grid = layout, layout.grid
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
        self.groups, self._length = [slice(*pair) for pair in pairwise(edges)], edges[-1]
        self._per_flux, self._seen = layout.velocity_per_flux * (layout.cuts.wet >= 0.5), None
        if layout.domain.shapes:
            seen = layout.cuts.volumes > 0
            seen[layout.shared(cell_cover)[0]] = False
            own = [None, *(layout.sites[field].seen for field in layout.scalars)]
            parts = [seen[its_cells] if its is None else its for its, its_cells in zip(own, cells, strict=True)]
            self._seen = np.concatenate(parts)[order]
        self.levelled = {}
        for group in levelled(layout.flow):
            places = np.arange(self.groups[group].start, self.groups[group].stop) - grid.faces
            self.levelled[group] = in_state[places if self._seen is None else places[self._seen[places]]]

    def of(self, states: Floats, sets: list[Values] | None = None) -> Floats:
        layout, grid, values = self._layout, self._layout.grid, np.empty((*states.shape[:-1], self._length))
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
        points = self._layout.boundary.wet_middles
        return np.where(points[:, 1] > 0, self._layout.motion.radii(points, metric) / (points[:, 1] + 1e-300), 1)

    def placeholder(self) -> Floats:
        state = np.zeros(self._layout.size)
        state[self._layout.p] = self._layout.grid.cell_points[:, 0] - self._layout.grid.width / 2
        return state
