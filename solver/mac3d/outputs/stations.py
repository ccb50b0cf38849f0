"""The points at which a place is read for a mean, an integral or an extreme."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.solution import Shortcut
from rocflow.solver.flow.places import Place
from rocflow.solver.mac3d.cells.domain import FLUID
from rocflow.solver.mac3d.cells.lattice import SIDES
from rocflow.solver.mac3d.cells.region import Facets, Region
from rocflow.solver.mac3d.momentum.motion import shear_rate_of
from rocflow.solver.mac3d.outputs.planes import points_on
from rocflow.solver.mac3d.outputs.sampling import GRADIENT, Sampler
from rocflow.solver.mac3d.problem import Fields
from rocflow.solver.post.places import channels

_SOUND = 0.1  # of a cell or its side. A smaller piece or facet is too noisy to hold an extreme
_AXES = (channels.X, channels.Y, channels.Z)
_CONDUCTED = (channels.CONDUCTED, channels.FITTED_CONDUCTED)
_FIELDS = {channels.U: "u", channels.V: "v", channels.W: "w", channels.P: "p", channels.FITTED_P: "p"}
_FIELDS[channels.SHEAR_RATE] = "shear_rate"


def _field_in(channel: str) -> str:
    return _FIELDS.get(channel) or channels.scalar_in(channel) or "T"


@dataclass
class Stations:
    """Anywhere in the fluid. They are probed."""

    fields: Fields
    points: Floats
    sizes: Floats
    candidates: Ints
    neighbours: Ints

    @property
    def weighted(self) -> Ints:
        return np.flatnonzero(self.sizes)

    def has(self, shortcut: Shortcut) -> bool:
        return False

    def placed(self, metric: Floats, at: Ints) -> Floats:
        return np.asarray(self.points[at])

    def weights(self, metric: Floats, at: Ints) -> float:
        return 1.0

    def read(self, channel: str, frames: Any, at: Ints) -> Floats:
        if channel in _AXES:
            return np.asarray(self.points[None, at, _AXES.index(channel)])
        return np.ones((1, len(at))) if channel == channels.GROWTH else self._read(channel, at)[None]

    def _read(self, channel: str, at: Ints) -> Floats:
        sampler = Sampler(self.fields, self.points[at])
        return (
            shear_rate_of(sampler.gradients()) if channel == channels.SHEAR_RATE else sampler.field(_field_in(channel))
        )


@dataclass
class OnFacets(Stations):
    """Of one medium, where the scalars have their own values and fluxes."""

    medium: int
    facets: Ints

    def _read(self, channel: str, at: Ints) -> Floats:
        region, facets = self.fields.problem.mesh.domain.region(self.medium), self.facets[at]
        if channel in _FIELDS:
            return super()._read(channel, at)
        sampler, normals = Sampler(self.fields, self.points[at], self.medium), region.facets.normals[facets]
        if channel == channels.WALL_SHEAR:
            return _tangential_strain(sampler.gradients(), normals)
        transport = self.fields.problem.transports[_field_in(channel)]
        media = transport.network.media
        if channel == channels.FITTED_CONDUCTED and len(region.cut):
            return np.asarray(-(sampler.scalar("T")[:, GRADIENT] * normals).sum(axis=1))
        own = facets + np.searchsorted(media.of_facets, [each.number for each in media.each].index(self.medium))
        if channel in _CONDUCTED:
            fluxes = -transport.leaving_by_facets(self.fields)[own] / media.facets.areas[own]
            return np.asarray(fluxes / transport.on_surface_diffusivities(self.fields, own))
        found, is_valued = self.fields.on_facets(transport.name)[own], media.is_valued[own]
        return found if is_valued.all() else np.where(is_valued, found, sampler.field(transport.name))


@dataclass
class UnderConductors(Stations):
    """On a wall that has no fluid, and so nothing but T."""

    facets: Ints  # among those of all the media of T

    def _read(self, channel: str, at: Ints) -> Floats:
        return self.fields.on_facets("T")[self.facets[at]] if channel == channels.T else np.full(len(at), np.nan)


@dataclass
class InVolume(Stations):
    """The pieces of one medium, and after them its `rim`, where an extreme may lie."""

    rim: OnFacets

    def _read(self, channel: str, at: Ints) -> Floats:
        count, name = len(self.points) - len(self.rim.points), _field_in(channel)
        if name in self.fields.problem.transports:
            transport, at_nodes = self.fields.problem.transports[name], self.fields.at_nodes(name)
            values = at_nodes[
                next(each.nodes for each in transport.network.media.each if each.number == self.rim.medium)
            ]
            values = values if name == "T" else np.clip(values, *transport.bounds(at_nodes))
        else:
            values = self.fields.pressures if name == "p" else self.fields.in_fluid(name)
        found = values[np.minimum(at, count - 1)]
        if (on_rim := at >= count).any():
            found[on_rim] = self.rim._read(channel, at[on_rim] - count)
        return np.asarray(found)


def _tangential_strain(gradients: Floats, normals: Floats) -> Floats:
    normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    strains = np.einsum("ijk,ki->kj", gradients + gradients.swapaxes(0, 1), normals)
    return np.asarray(np.linalg.norm(np.cross(strains, normals), axis=1))


def stations_of(fields: Fields, place: Place) -> Stations:
    mesh = fields.problem.mesh
    if place.kind == "surface":
        return _on_surface(fields, mesh.flow.surface_names.index(place.name))
    if place.kind == "section":
        return _in_plane(fields, *points_on(mesh, mesh.flow.sections[place.name].plane(fields.problem.values)))
    medium = [*mesh.flow.solids].index(place.name) if place.kind == "inside" else FLUID
    region = mesh.domain.region(medium)
    shares = mesh.domain.zone_shares[f"zones.{place.name}"] if place.kind == "zone" else np.ones(region.size)
    rim = _on_facets(fields, medium, np.flatnonzero(shares[region.facets.pieces] > 0.5))
    is_sound = _is_sound(shares * region.shares, 0.5 if place.kind == "zone" else _SOUND)
    neighbours = np.where(np.append(is_sound, [False, False])[region.neighbours], region.neighbours, -1)
    points, sizes = np.vstack([region.centroids, rim.points]), np.append(region.volumes * shares, 0 * rim.sizes)
    candidates = np.append(np.flatnonzero(is_sound), region.size + rim.candidates)
    return InVolume(fields, points, sizes, candidates, np.vstack([neighbours, rim.neighbours]), rim)


def _is_sound(shares: Floats, least: float) -> np.ndarray:
    return np.asarray(shares >= min(least, shares.max(initial=0)))


def _alone(count: int) -> Ints:
    return np.full((count, len(SIDES)), -1, dtype=np.int32)


def _in_plane(fields: Fields, points: Floats, areas: Floats) -> Stations:
    """Where each has a cell of its own, they are neighbours as the cells are."""
    fluid, neighbours = fields.problem.mesh.fluid, _alone(len(points))
    pieces = fluid.pieces_at(points)
    if len(np.unique(pieces)) == len(pieces):
        stations = np.full(fluid.size + 2, -1, dtype=np.int32)
        stations[pieces] = np.arange(len(pieces))
        neighbours = stations[fluid.neighbours[pieces]]
    return Stations(fields, points, areas, np.arange(len(areas)), neighbours)


def _side_shares(region: Region, facets: Facets) -> Floats:
    sizes = region.lattice.sizes(region.cells[facets.pieces])
    return np.asarray(facets.areas * sizes[np.arange(len(sizes)), facets.sides // 2] / sizes.prod(axis=1))


def _on_facets(fields: Fields, medium: int, facets: Ints) -> OnFacets:
    region = fields.problem.mesh.domain.region(medium)
    own = region.facets.only(facets)
    candidates = np.flatnonzero(_is_sound(_side_shares(region, own), _SOUND))
    return OnFacets(fields, own.points, own.areas, candidates, _alone(len(facets)), medium, facets)


def _on_surface(fields: Fields, surface: int) -> Stations:
    mesh = fields.problem.mesh
    if surface < len(SIDES) and mesh.flow.periodic[surface // 2]:
        faces = mesh.faces.on_wall(mesh.flow.sides[surface])
        points = mesh.faces.points(faces)
        points[:, surface // 2] = mesh.flow.sides[surface].position(mesh.lattice.box)
        return _in_plane(fields, points, mesh.faces.areas[faces])
    wetted = np.flatnonzero(mesh.domain.wetted == surface)
    if len(wetted) or not mesh.flow.heat:
        return _on_facets(fields, FLUID, wetted)
    media = fields.problem.transports["T"].network.media
    covered = np.flatnonzero((media.surfaces == surface) & media.facets.is_on_wall)
    own = media.facets.only(covered)
    return UnderConductors(fields, own.points, own.areas, np.arange(len(covered)), _alone(len(covered)), covered)
