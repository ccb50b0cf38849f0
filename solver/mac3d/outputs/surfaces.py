"""What each wall, solid and section reports, and the balances that are made of the same numbers."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.quantities import GRADIENT_KEY, surface_keys
from rocflow.solver.flow.sections import Plane
from rocflow.solver.mac3d.inputs import COORDINATES
from rocflow.solver.mac3d.outputs.loads import Loads, pressure_loads, totals, viscous_loads
from rocflow.solver.mac3d.outputs.planes import flow_through, points_on
from rocflow.solver.mac3d.outputs.sampling import Sampler
from rocflow.solver.mac3d.problem import FLOW, Fields
from rocflow.solver.post.balances import bounding_surfaces, source_places, with_sum

_CROSSED = 0.05  # net flow, of all that passes either way: below it, a mean is by area


class Exchange(NamedTuple):
    """Of one scalar, for each surface. The first three count what enters."""

    carried: Floats
    into_fluid: Floats  # by conduction
    into_solids: Floats  # likewise, into those that it spreads through
    mean: Floats


class _Seam(NamedTuple):
    """One side of it."""

    surface: int
    faces: Ints
    points: Floats
    inward: int


class Surfaces:
    def __init__(self, fields: Fields) -> None:
        self._fields, self._mesh, self._flow = fields, fields.problem.mesh, fields.problem.mesh.flow
        self._count, faces, self._seams = len(self._flow.surface_names), self._mesh.faces, []
        for side in (side for side in self._flow.sides if self._flow.periodic[side.axis]):
            points = faces.points(faces.on_wall(side))
            points[:, side.axis] = side.position(self._mesh.lattice.box)
            self._seams.append(_Seam(side.number, faces.on_wall(side), points, -side.outward))

    def _by_surface(self, surfaces: Ints, values: Floats) -> Floats:
        return np.bincount(surfaces[surfaces >= 0], values[surfaces >= 0], self._count).astype(float)

    @cached_property
    def _inflows(self) -> tuple[Ints, Floats]:
        """The wall of each face on a wall and then on a seam, and what enters by it."""
        faces, fluxes = self._mesh.faces, self._fields.fluxes
        sides = faces.own_sides[faces.on_walls].astype(np.int64)
        walls = [faces.surfaces, *(np.full(len(seam.faces), seam.surface) for seam in self._seams)]
        inflows = [
            (1 - 2 * (sides % 2)) * fluxes[faces.on_walls],
            *(seam.inward * fluxes[seam.faces] for seam in self._seams),
        ]
        return np.concatenate(walls), np.concatenate(inflows)

    @cached_property
    def flow_rates(self) -> Floats:
        return self._by_surface(*self._inflows)

    @cached_property
    def pressures(self) -> Floats:
        """On each of the fluid's facets."""
        faces, facets, momentum = self._mesh.faces, self._mesh.fluid.facets, self._fields.problem.momentum
        found, own = Sampler(self._fields, facets.points).pressure(), faces.through_facets
        is_open = own < faces.unknown
        ghosts = faces.pieces[own[is_open], facets.sides[is_open] % 2]
        found[is_open] = momentum.with_ghosts(self._fields.blocks[FLOW])[ghosts] + momentum.level
        return found

    def _means(self, surfaces: Ints, areas: Floats, values: Floats, name: str) -> Floats:
        """By area, with the seams."""
        found = self._by_surface(surfaces, areas * values) / self._by_surface(surfaces, areas)
        for surface, faces, points, _ in self._seams:
            areas = self._mesh.faces.areas[faces]
            found[surface] = areas @ Sampler(self._fields, points).field(name) / areas.sum()
        return np.asarray(found)

    def _loads(self) -> Floats:
        loads = [viscous_loads(self._fields), pressure_loads(self._fields, self.pressures)]
        for surface, faces, points, inward in self._seams:
            sizes = -inward * self._mesh.faces.areas[faces] * Sampler(self._fields, points).pressure()
            loads.append(Loads(np.full(len(faces), surface), points, np.outer(sizes, np.eye(3)[surface // 2])))
        return totals(self._mesh, loads)

    def exchange(self, name: str) -> Exchange:
        fields, transport = self._fields, self._fields.problem.transports[name]
        media, advection, values = transport.network.media, transport.advection, fields.at_nodes(name)
        (walls, inflows), on_walls = self._inflows, len(advection.pieces)
        passing = [values[np.where(inflows[:on_walls] > 0, advection.entering, advection.pieces)]]
        entering, is_wet = -transport.leaving_by_facets(fields), media.of_facets == 0
        by_law = slice(media.size, transport.network.unknown)  # a flux that is given is then reported as it is
        entering[transport.network.by_law] = transport.from_surfaces(fields, values[by_law])
        into_fluid = self._by_surface(media.surfaces[is_wet], entering[is_wet])
        into_solids = self._by_surface(media.surfaces[~is_wet], entering[~is_wet])
        for seam in self._seams:
            passing.append(self._mesh.faces.between(values)[seam.faces])
            through_fluid, through_solids = self._conducted_over(name, seam.surface // 2)
            into_fluid[seam.surface], into_solids[seam.surface] = (
                seam.inward * through_fluid,
                seam.inward * through_solids,
            )
        carried = self._by_surface(walls, inflows * np.concatenate(passing))
        is_crossed = np.abs(self.flow_rates) > _CROSSED * self._by_surface(walls, np.abs(inflows))
        counts = is_wet | (media.facets.is_on_wall & (self._by_surface(walls, np.abs(inflows)) == 0)[media.surfaces])
        on_facets = fields.on_facets(name) * transport.laws.partitions[media.of_facets]
        by_area = self._means(media.surfaces[counts], media.facets.areas[counts], on_facets[counts], name)
        return Exchange(carried, into_fluid, into_solids, np.where(is_crossed, carried / self.flow_rates, by_area))

    def _conducted_over(self, name: str, axis: int) -> tuple[float, float]:
        """A seam, along its axis: through the fluid, and through the solids."""
        transport = self._fields.problem.transports[name]
        network, media = transport.network, transport.network.media
        nodes = network.nodes[: network.through_facets.start]
        crosses = np.diff(media.points[nodes, axis], axis=1)[:, 0] < -self._mesh.lattice.box[axis] / 2
        flows, is_wet = transport.conducted(self._fields)[: len(nodes)], media.of_nodes[nodes[:, 0]] == 0
        return float(flows[crosses & is_wet].sum()), float(flows[crosses & ~is_wet].sum())

    @np.errstate(all="ignore")
    def values(self) -> Floats:
        """`(surfaces, keys)`."""
        mesh, problem = self._mesh, self._fields.problem
        keys = [f"{kind}_{axis}" for kind in ("force", "torque") for axis in COORDINATES]
        found = dict(zip(keys, self._loads().T, strict=True)) | {"flow_rate": self.flow_rates}
        found["mean_pressure"] = self._means(mesh.domain.wetted, mesh.fluid.facets.areas, self.pressures, "p")
        for name in problem.transports:
            carried, into_fluid, into_solids, found[f"mean_{name}"] = self.exchange(name)
            conducted = into_fluid + into_solids * np.isin(np.arange(self._count), self._flow.wall_numbers)
            found["heat_flow" if name == "T" else f"flow_{name}"] = conducted if name == "T" else conducted + carried
        found[GRADIENT_KEY] = np.zeros(self._count)
        for side, force in zip(
            self._flow.pumped_sides, self._fields.blocks[FLOW][problem.momentum.pumps], strict=False
        ):
            found[GRADIENT_KEY][[side.number, side.opposite.number]] = side.outward * force
        return np.column_stack([found[key] for key in surface_keys(self._flow)])

    @np.errstate(all="ignore")
    def of_section(self, plane: Plane) -> Floats:
        """`(keys,)`."""
        points, areas = points_on(self._mesh, plane)
        sampler = Sampler(self._fields, points)
        passing = areas * sum(
            along * sampler.field(name) for along, name in zip(plane.normal, "uvw", strict=True) if along
        )
        rate = passing.sum() if np.isfinite(plane.radius) else flow_through(self._mesh, self._fields.fluxes, plane)
        found = {"flow_rate": rate, "mean_pressure": areas @ sampler.pressure() / areas.sum()}
        weights = passing if abs(passing.sum()) > _CROSSED * np.abs(passing).sum() else areas
        found |= {
            f"mean_{name}": weights @ sampler.field(name) / weights.sum() for name in self._fields.problem.transports
        }
        return np.array([found.get(key, 0.0) for key in surface_keys(self._flow)])

    @np.errstate(all="ignore")
    def balances(self) -> Floats:
        """`(1, entries)`."""
        walls = self._flow.wall_numbers
        parts = [self.flow_rates[walls]]
        for name, transport in self._fields.problem.transports.items():
            carried, into_fluid, into_solids, _ = self.exchange(name)
            produced = {each.place: each.at(transport.scope_of(each, self._fields)).sum() for each in transport.sources}
            conducted = (into_fluid + into_solids)[bounding_surfaces(self._flow, name)]
            parts.append(
                np.r_[carried[walls], conducted, [produced[place] for place in source_places(self._flow, name)]]
            )
        return np.hstack([with_sum(each[None]) for each in parts])
