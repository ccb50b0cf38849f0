"""Whole fields of a fitted model, on the grid that the full solver would use at the same parameters."""

from functools import cached_property

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import FieldSource
from rocflow.solver.core.fields import is_field
from rocflow.solver.grid.grid import lattice
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.outputs.fields.whole import interpolated
from rocflow.solver.mac2d.outputs.places.profiles import Profile, positions
from rocflow.solver.mac2d.outputs.places.runs import runs_of, shares_along
from rocflow.solver.mac2d.outputs.solution import Placed
from rocflow.solver.post.places.channels import profile_keys

ON_X_NODES, ON_Y_NODES = ("u", "psi", "vorticity"), ("v", "psi", "vorticity")  # otherwise a field is at the centres


class FittedFields:
    """As `Fields` gives them."""

    def __init__(self, layout: Layout, outputs: tuple[str, ...], source: FieldSource) -> None:
        self.layout, self.grid = layout, layout.grid
        self._read, self._source = source.fields_at, source
        self._names = [name for name in outputs if is_field(name) and name != "psi"]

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
            in_solids = self._source.in_solids(name)
            if in_solids and (conducts := covered & domain.conducts(name, points)).any():
                field[:, conducts] = in_solids(points[conducts])[..., 0]
        return field.reshape(-1, len(y), len(x))

    def centred(self, name: str) -> Floats:
        return self.resampled(name, self.grid.x_centres, self.grid.y_centres)

    def staggered(self, name: str) -> Floats:
        x = self.grid.x_nodes if name in ON_X_NODES else self.grid.x_centres
        y = self.grid.y_nodes if name in ON_Y_NODES else self.grid.y_centres
        return self.psi if name == "psi" else self._blanked(name, self._read([name], lattice(x, y)), x, y)


def fitted_profile(placed: Placed, source: FieldSource, name: str) -> Profile:
    """At the stations that the full solver would give."""
    flow = placed.layout.flow
    found, keys = positions(placed, name, source.frame_count), profile_keys(flow, name)
    points = np.column_stack([found["x"][0], found["y"][0]])
    if not len(points):
        return found | dict.fromkeys(keys, found["s"])
    if name in flow.sections:
        values = source.fields_at([*keys], points)
    else:
        surface = flow.surface_names.index(name)
        values = source.along(name, points, shares_along(placed.layout, surface, runs_of(placed.layout, surface)))
    return found | dict(zip(keys, np.ascontiguousarray(np.moveaxis(values, -1, 0)), strict=True))
