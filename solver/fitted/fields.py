"""Whole fields of a fitted model, on the grid that the full solver would use at the same parameters."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.fitted.contents import ON_X_NODES, ON_Y_NODES
from rocflow.solver.grid.grid import lattice
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.outputs.fields.whole import interpolated


class FittedFields:
    """As `Fields` gives them.

    `read` gives some fields at some points, `(frames, points, fields)`, and `in_conductors` gives T in those solids.
    """

    def __init__(
        self,
        layout: Layout,
        names: list[str],
        read: Callable[[list[str], Floats], Floats],
        in_conductors: Callable[[Floats], Floats] | None,
    ) -> None:
        self.layout, self.grid, self._read, self._in_conductors = layout, layout.grid, read, in_conductors
        self._names = [name for name in names if name != "psi"]

    @cached_property
    def psi(self) -> Floats:
        """On the nodes, and level in each solid."""
        psi, clusters = self._read(["psi"], self.grid.node_points)[..., 0], self.layout.cuts.clusters
        for cluster in np.unique(clusters[clusters >= 0]):
            psi[:, clusters == cluster] = np.median(psi[:, clusters == cluster], axis=1, keepdims=True)
        return psi.reshape(len(psi), self.grid.ny + 1, -1)

    @cached_property
    def vorticity(self) -> Floats:
        return self._read(["vorticity"], self.grid.node_points).reshape(self.psi.shape)

    @cached_property
    def _walled(self) -> Floats:
        """All the wanted fields at once, because finding the points in each sample is most of the work."""
        x, y = self.grid.walled_centres
        return self._read(self._names, lattice(x, y)).reshape(-1, len(y), len(x), len(self._names))

    def resampled(self, name: str, x: Floats, y: Floats) -> Floats:
        if name == "psi":
            return np.ascontiguousarray(interpolated(self.psi, self.grid.x_nodes, self.grid.y_nodes, x, y))
        walled = self._walled[..., self._names.index(name)]
        return self._blanked(name, interpolated(walled, *self.grid.walled_centres, x, y), x, y)

    def _blanked(self, name: str, field: Floats, x: Floats, y: Floats) -> Floats:
        points, domain = lattice(x, y), self.layout.domain
        field = np.ascontiguousarray(field).reshape(-1, len(points))
        if self.layout.flow.solids:
            covered = domain.covers(points)
            field[:, covered] = np.nan
            if name == "T" and self._in_conductors and (conducts := covered & domain.conducts(points)).any():
                field[:, conducts] = self._in_conductors(points[conducts])[..., 0]
        return field.reshape(-1, len(y), len(x))

    def centred(self, name: str) -> Floats:
        return self.resampled(name, self.grid.x_centres, self.grid.y_centres)

    def staggered(self, name: str) -> Floats:
        x = self.grid.x_nodes if name in ON_X_NODES else self.grid.x_centres
        y = self.grid.y_nodes if name in ON_Y_NODES else self.grid.y_centres
        return self.psi if name == "psi" else self._blanked(name, self._read([name], lattice(x, y)), x, y)
