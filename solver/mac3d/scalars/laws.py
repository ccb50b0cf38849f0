"""A scalar's sources, and what surfaces do to it, at one parameter set."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.depletion import stopping
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import Expression, parse
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.scalars import Scalar, Written, reads_flow
from rocflow.solver.flow.volumes import zone_of
from rocflow.solver.mac3d.inputs import evaluate
from rocflow.solver.mac3d.mesh import Mesh
from rocflow.solver.mac3d.scalars.network import Network

_ROUGHLY = 0.05  # of a power. If more is lost, another solid or a wall may hide part of its shape, and it is refused


class Source(NamedTuple):
    """It gives `weights` times its `law` to its nodes, or the weights alone if it has none."""

    place: str
    nodes: slice
    weights: Floats
    law: Expression | None = None

    def at(self, scope: Mapping[str, Any]) -> Floats:
        if self.law is None:
            return self.weights
        return np.asarray(np.where(self.weights != 0, self.weights * self.law.evaluate(scope), 0))


def _to_power(flow: Flow, place: str, entering: float, values: Values) -> float:
    """What makes a `power` enter whole, if the grid gives its shape about the right area or volume."""
    power = dict(flow.physical.powers).get(place) if flow.physical else None
    factor = float(parse(power).evaluate(values) / entering) if power and entering else 1.0
    return factor if abs(factor - 1) < _ROUGHLY else 1.0


def sources_of(mesh: Mesh, scalar: Scalar, network: Network, values: Values) -> list[Source]:
    flow, (fluid, *solids), sources = mesh.flow, network.media.each, []
    for each in scalar.sources:
        zone = zone_of(flow, each.place)
        weights = mesh.fluid.volumes * each.share.evaluate(values) * (mesh.domain.zone_shares[zone] if zone else 1)
        if reads_flow(flow, each):
            law = Expression.of(stopping(flow, each.place, each.expression.tree))
            sources.append(Source(each.place, fluid.nodes, weights, law))
        else:
            weights[weights != 0] *= evaluate(each.place, each.expression, values, mesh.fluid.centroids[weights != 0])
            sources.append(Source(each.place, fluid.nodes, weights))
    for material, medium in zip(scalar.materials, solids, strict=True):
        if material.source and material.source.expression.names.isdisjoint(flow.flow_values):
            rates = evaluate(*material.source, values, medium.region.centroids)
            rates *= _to_power(flow, f"solids.{material.solid}", float(medium.region.volumes @ rates), values)
            sources.append(Source(material.source.place, medium.nodes, medium.region.volumes * rates))
        elif material.source:
            sources.append(
                Source(material.source.place, medium.nodes, medium.region.volumes, material.source.expression)
            )
    return sources


class Reacting(NamedTuple):
    """A surface whose flux reads the scalars on it."""

    rows: Ints  # among the facets that have a law
    law: Expression


class SurfaceLaws:
    """For each facet that has a law, the flux into its medium is `fluxes + transfers · (ambients − value)`."""

    def __init__(self, mesh: Mesh, scalar: Scalar, network: Network, values: Values) -> None:
        media, flow = network.media, mesh.flow

        def on(facets: Ints, key: str, least: float = -np.inf) -> Floats:
            found = np.zeros(len(facets))
            for surface, condition in enumerate(scalar.conditions):
                written: Written | None = getattr(condition, key)
                if written and (key != "flux" or written.expression.names.isdisjoint(flow.flow_values)):
                    own = media.surfaces[facets] == surface
                    found[own] = evaluate(*written, values, media.facets.points[facets[own]], least)
            return found

        partitions = np.array([1.0, *(float(each.partition.evaluate(values)) for each in scalar.materials)])
        self.partitions = partitions
        self.given = on(network.given, "value") / partitions[media.of_facets[network.given]]
        self.fluxes, self.ambients = on(network.by_law, "flux"), on(network.by_law, "ambient")
        for surface, condition in enumerate(scalar.conditions if scalar.name == "T" else ()):
            own = media.surfaces[network.by_law] == surface
            entering = self.fluxes[own] @ media.facets.areas[network.by_law[own]]
            self.fluxes[own] *= _to_power(flow, condition.place, entering, values)
        self.transfers = on(network.by_law, "transfer", 0)
        self.reacting = [
            Reacting(
                np.flatnonzero(media.surfaces[network.by_law] == surface),
                Expression.of(stopping(flow, each.flux.place, each.flux.expression.tree)),
            )
            for surface, each in enumerate(scalar.conditions)
            if each.flux and not each.flux.expression.names.isdisjoint(flow.flow_values)
        ]
