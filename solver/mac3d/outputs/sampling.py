"""The fields at any points."""

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.fields import probed
from rocflow.solver.flow.expressions import Expression
from rocflow.solver.mac3d.cells.domain import FLUID
from rocflow.solver.mac3d.cells.lattice import AXES
from rocflow.solver.mac3d.inputs import evaluate
from rocflow.solver.mac3d.mesh import Mesh
from rocflow.solver.mac3d.outputs.cloud import Cloud
from rocflow.solver.mac3d.problem import Fields
from rocflow.solver.mac3d.scalars.media import Media
from rocflow.solver.shapes.distance import TOUCHING

VALUE, GRADIENT = 0, slice(1, 4)  # of what a cloud fits


def _of_faces(mesh: Mesh) -> Cloud:
    faces, links = mesh.faces, mesh.links
    points = np.vstack([faces.points(np.arange(faces.count)), np.zeros((1, 3)), links.ends.points])
    return Cloud(points, links.neighbours, np.ones(faces.count), mesh.lattice.periods)


def _of_pieces(mesh: Mesh) -> Cloud:
    """A pressure belongs to the middle of its whole cell."""
    return Cloud(mesh.lattice.centres(mesh.fluid.cells), mesh.fluid.neighbours, mesh.fluid.shares, mesh.lattice.periods)


def _of_nodes(media: Media) -> Cloud:
    """A side that is closed leads to the largest facet that faces it."""
    neighbours, order = media.neighbours.copy(), np.argsort(media.facets.areas, kind="stable")
    is_free = neighbours[media.facet_nodes, media.facets.sides] < 0
    order = order[(is_free & media.is_valued)[order]]
    neighbours[media.facet_nodes[order], media.facets.sides[order]] = media.size + order
    return Cloud(
        np.vstack([media.points, media.facets.points]), neighbours, np.sqrt(media.shares), media.lattice.periods
    )


class Sampler:
    """Its points are taken to be in the fluid, or in the medium that is named."""

    def __init__(self, fields: Fields, points: Floats, medium: int = FLUID) -> None:
        self._fields, self._mesh, self._medium = fields, fields.problem.mesh, medium
        self._points, region = points, self._mesh.domain.region(medium)
        self._pieces = region.pieces_at(points)
        self._sizes = self._mesh.lattice.sizes(self._mesh.lattice.cells_at(points))

    def _nearest_faces(self, axis: int) -> Ints:
        mesh, faces = self._mesh, self._mesh.faces
        low, high = (faces.of_pieces[self._pieces, 2 * axis + far] for far in (0, 1))
        middles = mesh.lattice.centres(mesh.fluid.cells[self._pieces])
        is_far = mesh.lattice.shortest(self._points - middles)[:, axis] > 0
        starts = np.where((is_far & (high < faces.count)) | (low == faces.count), high, low)
        return np.where((self._pieces >= 0) & (starts < faces.count), starts, -1)

    def velocity(self, axis: int) -> Floats:
        """As a cloud fits it. Between two closed faces it is zero."""
        cloud, spread = self._mesh.shared(_of_faces), 1.0 - np.eye(3)[axis]
        return np.nan_to_num(
            cloud.fit(self._fields.motion.vector, self._points, self._nearest_faces(axis), self._sizes, spread)
        )

    def gradients(self) -> Floats:
        """`(3, 3, points)`: along each axis, of each velocity."""
        return np.stack([self.velocity(axis)[:, GRADIENT].T for axis in AXES], axis=1)

    def pressure(self) -> Floats:
        return self._mesh.shared(_of_pieces).fit(self._fields.pressures, self._points, self._pieces, self._sizes)[
            :, VALUE
        ]

    def scalar(self, name: str) -> Floats:
        """As a cloud fits it. In a solid, that is a species' value over its partition."""
        transport = self._fields.problem.transports[name]
        media = transport.network.media
        first = next(each.first for each in media.each if each.number == self._medium)
        values = np.append(self._fields.blocks[name][: media.size], self._fields.on_facets(name))
        starts = np.where(self._pieces >= 0, self._pieces + first, -1)
        found = media.shared(_of_nodes).fit(values, self._points, starts, self._sizes)
        if name in self._mesh.flow.species:  # a fit across a front must not pass the bounds
            found[:, VALUE] = np.clip(found[:, VALUE], *transport.bounds(self._fields.at_nodes(name)))
        return found

    def field(self, name: str) -> Floats:
        velocities = self._mesh.flow.velocities
        if name in velocities:
            return self.velocity(velocities.index(name))[:, VALUE]
        return self.pressure() if name == "p" else self.scalar(name)[:, VALUE]


def probe(fields: Fields, points: Floats, names: list[str] | None = None) -> Floats:
    """`(fields, points)`; NaN in a solid, for a field that does not spread through it."""
    mesh, names = fields.problem.mesh, names or probed(fields.problem.mesh.flow)
    found, depths = np.full((len(names), len(points)), np.nan), mesh.domain.depths(points)
    near = TOUCHING * mesh.lattice.box.max()
    media = np.where(depths[FLUID] > -near, FLUID, depths.argmax(axis=0))
    wet = np.flatnonzero(media == FLUID)
    sampler = Sampler(fields, points[wet])
    for row, name in zip(found, names, strict=True):
        row[wet] = sampler.field(name)
        if name in mesh.flow.velocities:
            row[wet[depths[FLUID, wet] < near]] = 0
        _hold_to_walls(fields, name, points, wet, row)
        if transport := fields.problem.transports.get(name):
            for medium, partition in zip(transport.network.media.each[1:], transport.laws.partitions[1:], strict=True):
                within = media == medium.number
                row[within] = partition * Sampler(fields, points[within], medium.number).field(name)
    return found


def _hold_to_walls(fields: Fields, name: str, points: Floats, wet: Ints, row: Floats) -> None:
    """A point on a wall that gives this field has just that value."""
    mesh = fields.problem.mesh
    for part in mesh.flow.wall_parts:
        wall, side, box = part.spec, part.side, mesh.lattice.box
        on_wall = wet[np.abs(points[wet, side.axis] - side.position(box)) <= TOUCHING * box[side.axis]]
        on_wall = on_wall[mesh.domain.patches.surfaces_at(side.number, points[on_wall]) == part.number]
        is_normal = name == mesh.flow.velocities[side.axis]
        if name in mesh.scalars:
            given = mesh.scalars[name].conditions[part.number].value
            formula: str | Expression | None = given.expression if given else None
        elif name == "p":
            formula = wall.pressure
        else:
            is_given = (wall.holds_velocity and not (is_normal and wall.flow_rate)) or (wall.slip and is_normal)
            formula = (getattr(wall, name) or "0") if is_given else None
        if formula and len(on_wall):
            row[on_wall] = evaluate(f"{part.place}.{name}", formula, fields.problem.values, points[on_wall])


def centred(fields: Fields, name: str) -> Floats:
    """At the middle of every cell, `(nz, ny, nx)`. The cells that are cut are probed."""
    mesh, regions = fields.problem.mesh, [fields.problem.mesh.fluid]
    found = np.full(mesh.lattice.size, np.nan)
    found[mesh.fluid.cells] = fields.pressures if name == "p" else fields.in_fluid(name)
    if transport := fields.problem.transports.get(name):
        for medium, partition in zip(transport.network.media.each[1:], transport.laws.partitions[1:], strict=True):
            found[medium.region.cells] = partition * fields.blocks[name][medium.nodes]
            regions.append(medium.region)
    cut = np.unique(np.concatenate([region.cells[region.cut] for region in regions]))
    found[cut] = probe(fields, mesh.lattice.centres(cut), [name])[0]
    return found.reshape(mesh.lattice.shape)
