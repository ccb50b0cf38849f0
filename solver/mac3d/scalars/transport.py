"""The balance of one scalar at each of its nodes."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.scalars import Material
from rocflow.solver.kernels import compiled
from rocflow.solver.mac3d.inputs import COORDINATES, scope_at
from rocflow.solver.mac3d.mesh import Mesh
from rocflow.solver.mac3d.scalars.advection import Advection
from rocflow.solver.mac3d.scalars.laws import Source, SurfaceLaws, sources_of
from rocflow.solver.mac3d.scalars.network import network_of

_SOUND = 0.5  # of a cell


class Surroundings(Protocol):
    """The state, as one scalar's equations read it."""

    @property
    def in_pieces(self) -> Mapping[str, Any]: ...
    @property
    def fluxes(self) -> Floats: ...
    def at_nodes(self, name: str) -> Floats: ...
    def on_facets(self, name: str) -> Floats: ...


def _ratios(material: Material, values: Values) -> Floats:
    if len(material.conductions) == 1:
        return np.ones(3)
    if any(each.names.difference(values) for each in material.conductions):
        raise InvalidInputError(
            f"flow.{material.place} differs by axis and varies too, which does not work in three dimensions; keep one."
        )
    along = np.array([each.evaluate(values) for each in material.conductions], dtype=float)
    return np.asarray(along / along[0])


class Transport:
    """In a solid, what is solved for is a species' value over its partition."""

    def __init__(self, mesh: Mesh, name: str, values: Values) -> None:
        self.name, self._mesh, self._values, scalar = name, mesh, values, mesh.scalars[name]
        ratios = {[*mesh.flow.solids].index(each.solid): _ratios(each, values) for each in scalar.materials}
        self.network = network = network_of(mesh, scalar, ratios)
        self.advection = Advection(mesh, network, is_bounded=scalar.is_bounded)
        self.sources, self.laws = sources_of(mesh, scalar, network, values), SurfaceLaws(mesh, scalar, network, values)
        self._conductions = [scalar.diffusivity, *(each.conductions[0] for each in scalar.materials)]
        resistances = [each.contact_resistance for each in scalar.materials]
        by_medium = np.array([0.0, *(float(each.evaluate(values)) if each else 0.0 for each in resistances)])
        touching = network.media.of_nodes[network.nodes[network.through_facets][: len(network.contacts)]]
        self._resistances = by_medium[touching].sum(axis=1) * (touching[:, 0] > 0)
        self._varies = any(not each.names.isdisjoint(mesh.flow.flow_values) for each in self._conductions)
        self._kept: tuple[Floats, Floats] | None = None

    @property
    def is_linear(self) -> bool:
        """But for its limiter, in a flow that it does not change."""
        return not (self._varies or self.laws.reacting or any(each.law for each in self.sources))

    def with_given(self, unknowns: Floats) -> Floats:
        return np.concatenate([unknowns, self.laws.given])

    def scope_of(self, source: Source, around: Surroundings) -> Mapping[str, Any]:
        if source.nodes.start == 0:
            return around.in_pieces
        return scope_at(self._values, self.network.media.points[source.nodes]) | {
            self.name: around.at_nodes(self.name)[source.nodes]
        }

    def _diffusivities(self, around: Surroundings) -> Floats:
        """At each node. One on a surface has its own value of this scalar, and its piece's of the others."""
        network, media, own = self.network, self.network.media, around.at_nodes(self.name)
        found = np.empty(network.size)
        for k, (law, medium) in enumerate(zip(self._conductions, media.each, strict=True)):
            outer = np.flatnonzero(media.of_facets[network.on_surfaces] == k)
            facets, others = network.on_surfaces[outer], law.names.difference(self._values, COORDINATES, [self.name])
            inner = scope_at(self._values, medium.region.centroids) | {name: around.in_pieces[name] for name in others}
            found[medium.nodes] = law.evaluate({self.name: own[medium.nodes]} | inner)
            scope = scope_at(self._values, media.facets.points[facets])
            scope |= {name: inner[name][media.facets.pieces[facets]] for name in others}
            found[media.size + outer] = law.evaluate({self.name: own[media.size + outer]} | scope)
        return np.where(found > 0, found, np.nan)

    def conductances(self, around: Surroundings) -> tuple[Floats, Floats]:
        """Of each link; and the diffusivity at each node."""
        if self._kept is not None:
            return self._kept
        network, diffusivities = self.network, self._diffusivities(around)
        resistances = _resistances(network.nodes, network.link_depths, diffusivities, np.empty(len(network.areas)))
        resistances[network.through_facets][: len(self._resistances)] += self._resistances
        found = network.areas / resistances, diffusivities
        self._kept = None if self._varies else found
        return found

    def conducted(self, around: Surroundings) -> Floats:
        """Along each link."""
        network, values, conductances = self.network, around.at_nodes(self.name), self.conductances(around)[0]
        flows = _conduct(network.nodes, conductances, values, np.empty(len(conductances)))
        flows[network.skewed] += conductances[network.skewed] * (network.skew @ values[: network.media.size])
        return flows

    def leaving_by_facets(self, around: Surroundings) -> Floats:
        """By conduction, from the medium of each facet. A contact counts on one medium's facets alone."""
        flows = np.zeros(len(self.network.media.surfaces))
        flows[self.network.facets] = self.conducted(around)[self.network.through_facets]
        return flows

    def on_facets(self, around: Surroundings) -> Floats:
        """Its value on each."""
        network, media, values = self.network, self.network.media, around.at_nodes(self.name)
        slopes = self.leaving_by_facets(around) / (media.facets.areas * self.conductances(around)[1][media.facet_nodes])
        found = values[media.facet_nodes] + network.to_facets @ values[: media.size] - slopes * network.depths
        found[network.on_surfaces] = values[media.size :]
        if self.name != "T":  # a gradient across a front must not carry a species past its bounds
            found = np.clip(found, *self.bounds(values))
        return np.asarray(found)

    def bounds(self, values: Floats) -> tuple[float, float]:
        """Of the values at its nodes. A sliver of a cell may pass them, since its neighbours' gradients decide it."""
        shares = self.network.media.shares
        sound = np.append(values[: len(shares)][shares >= min(_SOUND, shares.max())], values[len(shares) :])
        return float(sound.min()), float(sound.max())

    def on_surface_diffusivities(self, around: Surroundings, facets: Ints) -> Floats:
        """On these facets, where they have a node; and otherwise in their pieces."""
        nodes = self.network.media.facet_nodes.copy()
        nodes[self.network.on_surfaces] = np.arange(self.network.media.size, self.network.size)
        return np.asarray(self.conductances(around)[1][nodes[facets]])

    def from_surfaces(self, around: Surroundings, own: Floats) -> Floats:
        """What the laws let in, where this scalar has these values on their facets."""
        network, laws, facets = self.network, self.laws, self.network.by_law
        fluxes = laws.fluxes + laws.transfers * (laws.ambients - own)
        for rows, law in laws.reacting:
            scope = scope_at(self._values, network.media.facets.points[facets[rows]])
            for other in law.names.difference(scope, [self.name]):
                if network.media.of_facets[facets[rows]].any():
                    raise InvalidInputError(
                        f"the species_flux of {self.name} reads {other} on a wall that a permeable solid covers, where "
                        f"{other} is not known; remove it there."
                    )
                scope[other] = around.on_facets(other)[facets[rows]]
            partitions = laws.partitions[network.media.of_facets[facets[rows]]]
            fluxes[rows] += law.evaluate({self.name: own[rows] * partitions} | scope)
        return np.asarray(fluxes * network.media.facets.areas[facets])

    def residual(self, around: Surroundings, smoothing: float, sharpness: float) -> Floats:
        """What leaves each node, less what it is given."""
        network, values = self.network, around.at_nodes(self.name)
        rows = _gather(network.nodes, self.conducted(around), np.zeros(network.size))
        self.advection.add(values, around.fluxes, smoothing, sharpness, rows)
        for source in self.sources:
            rows[source.nodes] -= source.at(self.scope_of(source, around) if source.law else {})
        by_law = slice(network.media.size, network.unknown)
        rows[by_law] -= self.from_surfaces(around, values[by_law])
        return rows[: network.unknown]


@compiled
def _resistances(nodes: Ints, depths: Floats, diffusivities: Floats, found: Floats) -> Floats:
    for link in range(len(nodes)):
        found[link] = depths[link, 0] / diffusivities[nodes[link, 0]] + depths[link, 1] / diffusivities[nodes[link, 1]]
    return found


@compiled
def _conduct(nodes: Ints, conductances: Floats, values: Floats, found: Floats) -> Floats:
    for link in range(len(nodes)):
        found[link] = conductances[link] * (values[nodes[link, 0]] - values[nodes[link, 1]])
    return found


@compiled
def _gather(nodes: Ints, flows: Floats, rows: Floats) -> Floats:
    for link in range(len(nodes)):
        rows[nodes[link, 0]] += flows[link]
        rows[nodes[link, 1]] -= flows[link]
    return rows
