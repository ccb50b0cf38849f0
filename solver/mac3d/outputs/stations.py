"""The points at which a place is read for a mean, an integral or an extreme."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.solution import Shortcut
from rocflow.solver.flow.places import Place
from rocflow.solver.mac3d.cells.domain import FLUID
from rocflow.solver.mac3d.cells.lattice import SIDES
from rocflow.solver.mac3d.momentum.motion import shear_rate_of
from rocflow.solver.mac3d.outputs.planes import points_on
from rocflow.solver.mac3d.outputs.sampling import GRADIENT, Sampler
from rocflow.solver.mac3d.problem import Fields
from rocflow.solver.post.places import channels

_SOUND = 0.1  # of a cell or its side. A smaller piece or facet is too noisy to hold an extreme
_AXES = (channels.X, channels.Y, channels.Z)
_VELOCITIES = (channels.U, channels.V, channels.W)


@dataclass
class Stations:
    """The first ones are these `pieces` of one medium, and the next these `facets` of it. Any others are probed."""

    fields: Fields
    medium: int
    points: Floats
    sizes: Floats
    candidates: Ints
    neighbours: Ints
    pieces: Ints
    facets: Ints

    @property
    def weighted(self) -> Ints:
        return np.flatnonzero(self.sizes)

    def has(self, shortcut: Shortcut) -> bool:
        return False

    def placed(self, metric: Floats, at: Ints) -> Floats:
        return np.asarray(self.points[at])

    def weights(self, metric: Floats, at: Ints) -> float:
        return 1.0

    def read(self, channel: str, frames: Any, at: Ints) -> Any:
        if channel in _AXES:
            return self.points[None, at, _AXES.index(channel)]
        if channel == channels.GROWTH:
            return np.ones((1, len(at)))
        found, is_piece = np.empty(len(at)), at < len(self.pieces)
        if is_piece.any():
            found[is_piece] = self._in_pieces(channel)[self.pieces[at[is_piece]]]
        if not is_piece.all():
            found[~is_piece] = self._elsewhere(channel, at[~is_piece])
        return found[None]

    def _nodes_of(self, name: str) -> slice:
        return next(
            each.nodes for each in self.fields.problem.transports[name].network.media.each if each.number == self.medium
        )

    def _in_pieces(self, channel: str) -> Floats:
        if channel in (channels.P, channels.FITTED_P):
            return self.fields.pressures
        if channel == channels.SHEAR_RATE or channel in _VELOCITIES:
            return self.fields.in_fluid("shear_rate" if channel == channels.SHEAR_RATE else channel[1:])
        name = str(channels.scalar_in(channel))
        return self.fields.blocks[name][self._nodes_of(name)]

    def _elsewhere(self, channel: str, at: Ints) -> Floats:
        sampler, region = (
            Sampler(self.fields, self.points[at], self.medium),
            self.fields.problem.mesh.domain.region(self.medium),
        )
        facets = self.facets[at - len(self.pieces)] if len(self.facets) else None
        name = "T" if channel in (channels.CONDUCTED, channels.FITTED_CONDUCTED) else channels.scalar_in(channel)
        if self.medium != FLUID and name is None:
            return np.full(len(at), np.nan)
        if channel == channels.SHEAR_RATE:
            return shear_rate_of(sampler.gradients())
        if channel == channels.WALL_SHEAR:
            return _tangential_strain(sampler.gradients(), region.facets.normals[facets])
        if name is None:
            return sampler.field("p" if channel in (channels.P, channels.FITTED_P) else channel[1:])
        transport = self.fields.problem.transports[name]
        if facets is None:
            return sampler.field(name)
        media = transport.network.media
        own = facets + np.searchsorted(media.of_facets, media.of_nodes[self._nodes_of(name).start])
        if channel == channels.FITTED_CONDUCTED and len(region.cut):
            return np.asarray(-(sampler.scalar(name)[:, GRADIENT] * region.facets.normals[facets]).sum(axis=1))
        if channel in (channels.CONDUCTED, channels.FITTED_CONDUCTED):
            return np.asarray(
                -transport.leaving_by_facets(self.fields)[own]
                / media.facets.areas[own]
                / transport.on_surface_diffusivities(self.fields, own)
            )
        found, is_valued = self.fields.on_facets(name)[own], media.is_valued[own]
        return found if is_valued.all() else np.where(is_valued, found, sampler.field(name))


def _tangential_strain(gradients: Floats, normals: Floats) -> Floats:
    normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    strains = np.einsum("ijk,ki->kj", gradients + gradients.swapaxes(0, 1), normals)
    return np.asarray(np.linalg.norm(np.cross(strains, normals), axis=1))


def stations_of(fields: Fields, place: Place) -> Stations:
    mesh, none = fields.problem.mesh, np.zeros(0, dtype=np.int64)
    if place.kind == "surface":
        return _on_surface(fields, mesh.flow.surface_names.index(place.name))
    if place.kind == "section":
        return _probed(fields, *points_on(mesh, mesh.flow.sections[place.name].plane(fields.problem.values)))
    medium = [*mesh.flow.solids].index(place.name) if place.kind == "inside" else FLUID
    region = mesh.domain.region(medium)
    shares = mesh.domain.zone_shares[f"zones.{place.name}"] if place.kind == "zone" else np.ones(region.size)
    facets = _sound_facets(fields, medium, np.flatnonzero(shares[region.facets.pieces] > 0.5)) if region.size else none
    is_sound = shares * region.shares >= min(
        _SOUND if place.kind != "zone" else 0.5, (shares * region.shares).max(initial=0)
    )
    return Stations(
        fields,
        medium,
        np.vstack([region.centroids, region.facets.points[facets]]),
        np.append(region.volumes * shares, np.zeros(len(facets))),
        np.flatnonzero(np.append(is_sound, np.ones(len(facets)))),
        np.vstack(
            [
                np.where(np.append(is_sound, [False, False])[region.neighbours], region.neighbours, -1),
                _alone(len(facets)),
            ]
        ),
        np.arange(region.size),
        facets,
    )


def _alone(count: int) -> Ints:
    return np.full((count, len(SIDES)), -1, dtype=np.int32)


def _probed(fields: Fields, points: Floats, areas: Floats) -> Stations:
    none = np.zeros(0, dtype=np.int64)
    return Stations(fields, FLUID, points, areas, np.arange(len(areas)), _alone(len(areas)), none, none)


def _sound_facets(fields: Fields, medium: int, facets: Ints) -> Ints:
    region = fields.problem.mesh.domain.region(medium)
    own = region.facets.only(facets)
    sizes = region.lattice.sizes(region.cells[own.pieces])
    shares = own.areas * sizes[np.arange(len(facets)), own.sides // 2] / sizes.prod(axis=1)
    return np.asarray(facets[shares >= min(_SOUND, shares.max(initial=0))])


def _on_surface(fields: Fields, surface: int) -> Stations:
    mesh, medium = fields.problem.mesh, FLUID
    if surface < len(SIDES) and mesh.flow.periodic[surface // 2]:
        faces = mesh.faces.on_wall(mesh.flow.sides[surface])
        points = mesh.faces.points(faces)
        points[:, surface // 2] = mesh.flow.sides[surface].position(mesh.lattice.box)
        return _probed(fields, points, mesh.faces.areas[faces])
    facets = np.flatnonzero(mesh.domain.wetted == surface)
    own = mesh.fluid.facets.only(facets)
    candidates = np.flatnonzero(np.isin(facets, _sound_facets(fields, medium, facets)))
    return Stations(fields, medium, own.points, own.areas, candidates, _alone(len(facets)), facets[:0], facets)
