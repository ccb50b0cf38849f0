"""Whole fields of a solution, each with a leading frame axis, on the staggered grid or on cell centres."""

from functools import cached_property

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.scalars import solids_passed_by
from rocflow.solver.flow.sides import sides_across
from rocflow.solver.grid.grid import lattice
from rocflow.solver.mac2d.layout.fields import SWIRL, parts_of
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.outputs.solution import Solution
from rocflow.solver.shapes.distance import nearest

_INNER = {"u": np.s_[:, 1:-1], "v": np.s_[:, :, 1:-1], "p": np.s_[:, 1:-1, 1:-1]}

Cover = tuple[Ints, Ints]  # the points inside solids, and for each a node of its solid


def _cover(layout: Layout, points: Floats) -> Cover:
    covered, regions = np.flatnonzero(layout.domain.covers(points)), layout.cuts.regions
    assert regions is not None
    a_node = np.array([np.argmax(layout.cuts.clusters == cluster) for cluster in range(len(regions.parts))])
    return covered, a_node[regions.clusters_at(points[covered], nearest(points[covered], layout.domain.bodies)[2])]


def cell_cover(layout: Layout) -> Cover:
    return _cover(layout, layout.grid.cell_points)


def _staggered_covers(layout: Layout) -> dict[str, Cover]:
    grid, cells = layout.grid, layout.shared(cell_cover)
    u, v = (_cover(layout, points) for points in np.split(grid.face_points, [grid.u_faces]))
    nodes = _cover(layout, grid.node_points)
    return {"u": u, "v": v, "p": cells, "w": cells, "psi": nodes, "vorticity": nodes}


class Fields:
    """Builds each field once, when it is first asked for. The attributes continue into the solids; outputs do not."""

    def __init__(self, solution: Solution) -> None:
        self.solution, self.layout, self.grid = solution, solution.layout, solution.grid
        self._states = solution.states()
        self.psi = self._states[:, self.layout.psi].reshape(-1, self.grid.ny + 1, self.grid.nx + 1)
        self._walled: dict[str, Floats] = {}

    @cached_property
    def u(self) -> Floats:
        return (self.psi[:, 1:] - self.psi[:, :-1]) / self.grid.hy if self.layout.plain else self._inner("u")

    @cached_property
    def v(self) -> Floats:
        return (self.psi[..., :-1] - self.psi[..., 1:]) / self.grid.hx if self.layout.plain else self._inner("v")

    @property
    def p(self) -> Floats:
        return self._states[:, self.layout.p].reshape(-1, self.grid.ny, self.grid.nx)

    @property
    def w(self) -> Floats:
        return self._states[:, self.layout.scalars[SWIRL]].reshape(-1, self.grid.ny, self.grid.nx)

    @cached_property
    def vorticity(self) -> Floats:
        """∂v/∂x − ∂u/∂y on the nodes."""
        if not self.layout.plain:
            return self._lattice("vorticity")[0]
        (u, _, y), (v, x, _) = self._lattice("u"), self._lattice("v")
        return np.diff(v, axis=2) / np.diff(x) - np.diff(u, axis=1) / np.diff(y)[:, None]

    def _inner(self, name: str) -> Floats:
        return self._lattice(name)[0][_INNER[name]]

    def _lattice(self, name: str) -> tuple[Floats, Floats, Floats]:
        """A field as far as the walls, and its x and y."""
        grid, wall = self.grid, self.solution.wall
        if name == "psi" or (self.layout.plain and name == "vorticity"):
            return getattr(self, name), grid.x_nodes, grid.y_nodes
        if not self.layout.plain:
            from rocflow.solver.mac2d.outputs.fields.lattices import Lattices, lattice_axes

            x, y = lattice_axes(grid, name)
            if name not in self._walled:
                rows = self.layout.shared(Lattices).of(name).at(self.solution.pose.metric)
                rows = type(rows)((rows.data, rows.indices, rows.indptr), shape=(len(x) * len(y), self.layout.size))
                self._walled[name] = (rows @ self._states.T).T.reshape(-1, len(y), len(x))
            return self._walled[name], x, y
        if name == "u":
            u = np.pad(self.u, ((0, 0), (1, 1), (0, 0)), "edge")
            u[:, 0, 1:-1], u[:, -1, 1:-1] = (wall(side, grid.x_nodes[1:-1]) for side in sides_across(1))
            return u, grid.x_nodes, grid.walled_centres[1]
        if name == "v":
            v = np.pad(self.v, ((0, 0), (0, 0), (1, 1)), "edge")
            v[:, 1:-1, 0], v[:, 1:-1, -1] = (wall(side, grid.y_nodes[1:-1]) for side in sides_across(0))
            return v, grid.walled_centres[0], grid.y_nodes
        return self.p, grid.x_centres, grid.y_centres

    def _blanked(self, name: str, field: Floats, cover: Cover) -> Floats:
        flat = field.reshape(len(field), -1).copy()
        flat[:, cover[0]] = self._states[:, cover[1]] if name == "psi" else np.nan
        return flat.reshape(field.shape)

    def _with_conductors(self, name: str, field: Floats, x: Floats, y: Floats) -> Floats:
        """A blanked scalar on the product of `x` and `y`, with its values in the solids that it spreads through."""
        if not solids_passed_by(self.layout.flow, name):
            return field
        grid, still = self.grid, self.layout.grid
        at_rest = np.meshgrid(np.interp(x, grid.x_nodes, still.x_nodes), np.interp(y, grid.y_nodes, still.y_nodes))
        for each, walled in zip(self.layout.domain.each_conductor(name), self.in_solids(name), strict=True):
            own = interpolated(walled, *grid.walled_centres, x, y)
            field = np.where(np.isnan(field) & each.holds(*at_rest), own, field)
        return field

    def _scalar(self, name: str) -> Floats:
        return self._states[:, self.layout.scalars[parts_of(name).fluid]].reshape(-1, self.grid.ny, self.grid.nx)

    def in_solids(self, name: str) -> list[Floats]:
        """A scalar in each, on the walled centres. It continues for a cell beyond its solid."""
        from rocflow.solver.mac2d.outputs.fields.lattices import Lattices

        found, shape = [], (len(self._states), self.grid.ny + 2, self.grid.nx + 2)
        for rows, material in zip(
            self.layout.shared(Lattices).in_solids[name], self.layout.boundary.transported[name].materials, strict=True
        ):
            values = rows.at(self.solution.pose.metric)[:, : self.layout.size] @ self._states.T
            found.append(values.T.reshape(shape) * material.partition.evaluate(self.solution.values))
        return found

    def staggered(self, name: str) -> Floats:
        if name in self.layout.boundary.transported:
            return self.centred(name)
        if self.layout.domain.shapes:
            return self._blanked(name, getattr(self, name), self.layout.shared(_staggered_covers)[name])
        return np.ascontiguousarray(getattr(self, name))

    def centred(self, name: str) -> Floats:
        field = self._scalar(name) if name in self.layout.boundary.transported else getattr(self, name)
        if field.shape[1] > self.grid.ny:
            field = 0.5 * (field[:, 1:] + field[:, :-1])
        if field.shape[2] > self.grid.nx:
            field = 0.5 * (field[:, :, 1:] + field[:, :, :-1])
        if self.layout.domain.shapes:
            blanked = self._blanked(name, field, self.layout.shared(cell_cover))
            return self._with_conductors(name, blanked, self.grid.x_centres, self.grid.y_centres)
        return np.ascontiguousarray(field)

    def continued(self, name: str, x: Floats, y: Floats) -> Floats:
        """On the product of `x` and `y`, with values a little way into the solids."""
        return interpolated(*self._lattice(name), x, y)

    def resampled(self, name: str, x: Floats, y: Floats) -> Floats:
        field, grid, still = self.continued(name, x, y), self.grid, self.layout.grid
        if not self.layout.domain.shapes:
            return np.ascontiguousarray(field)
        if (key := (x.tobytes(), y.tobytes())) not in self._covers:
            points = lattice(np.interp(x, grid.x_nodes, still.x_nodes), np.interp(y, grid.y_nodes, still.y_nodes))
            self._covers[key] = _cover(self.layout, points)
        return self._with_conductors(name, self._blanked(name, field, self._covers[key]), x, y)

    @cached_property
    def _covers(self) -> dict[tuple[bytes, bytes], Cover]:
        return {}

    def summary(self) -> Floats:
        """The kinetic energy ½∫(u² + v² + w²), and the extremes of ψ over the nodes: `(frames, 3)`."""
        layout, psi = self.layout, self._states[:, self.layout.psi]
        areas = layout.cuts.wet * self.grid.face_lengths
        if layout.flow.is_round:
            areas *= (
                layout.motion.radii(layout.boundary.wet_middles, self.solution.pose.metric) / layout.flow.revolution
            )
        energy = layout.fluxes(psi) ** 2 @ (0.5 * self.grid.face_spans / np.where(areas > 0, areas, np.inf))
        if SWIRL in layout.scalars:
            volumes = layout.sites[SWIRL].mass * self.grid.cell_sizes.prod(axis=1) * self.grid.cell_points[:, 1]
            energy += self._states[:, layout.scalars[SWIRL]] ** 2 @ volumes * (layout.flow.revolution / 2)
        return np.column_stack([energy, psi.min(axis=1), psi.max(axis=1)])


def interpolated(field: Floats, known_x: Floats, known_y: Floats, x: Floats, y: Floats) -> Floats:
    """A field `(frames, y, x)`, bilinearly onto the product of `x` and `y`."""
    passes = [(known_y, y, 1), (known_x, x, 2)]
    for known, wanted, axis in sorted(passes, key=lambda each: len(each[1]) / len(each[0])):  # shrink first
        field = _interpolate(field, known, wanted, axis)
    return field


def _interpolate(field: Floats, known: Floats, wanted: Floats, axis: int) -> Floats:
    low = np.clip(np.searchsorted(known, wanted) - 1, 0, len(known) - 2)
    share = ((wanted - known[low]) / (known[low + 1] - known[low])).reshape((-1, 1) if axis == 1 else -1)
    return (1 - share) * field.take(low, axis) + share * field.take(low + 1, axis)
