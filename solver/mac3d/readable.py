"""This solver's solutions, as measuring reads them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, cast

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core import readable
from rocflow.solver.core.discretisation import Solved
from rocflow.solver.core.fields import probed
from rocflow.solver.core.points import require_inside
from rocflow.solver.core.readable import Asked, Drawn, FlowScales, Lattice, lacking
from rocflow.solver.core.solution import Basis, States
from rocflow.solver.flow.places import Place
from rocflow.solver.mac3d.drawing.arrays import drawn
from rocflow.solver.mac3d.drawing.sources import Solution
from rocflow.solver.mac3d.outputs.reynolds import scales_of
from rocflow.solver.mac3d.outputs.roughness import nearby_differences, roughness, spread_points
from rocflow.solver.mac3d.outputs.sampling import centred, probe
from rocflow.solver.mac3d.outputs.stations import stations_of
from rocflow.solver.mac3d.outputs.surfaces import Surfaces
from rocflow.solver.mac3d.problem import Fields


@dataclass
class _OneFrame:
    solution: States[Any]
    basis: Basis
    index: Ints

    def __len__(self) -> int:
        return 1

    def only(self, k: int) -> Self:
        return self

    def afresh(self) -> Self:
        return self


@dataclass(kw_only=True)
class Solved3d(Solved):
    fields: Fields

    def probe(self, points: Floats, *, may_be_outside: bool = False) -> Floats:
        box = self.fields.problem.mesh.lattice.box
        if not may_be_outside:
            require_inside(box.tolist(), points)
        found = np.full((1, len(probed(self.flow)), len(points)), np.nan)
        is_inside = ((points >= 0) & (points <= box * (1 + 1e-12))).all(axis=1)
        found[0][:, is_inside] = probe(self.fields, points[is_inside])
        return found

    def centred(self, name: str) -> Floats:
        return centred(self.fields, name)

    def staggered(self, name: str) -> Floats:
        return self.fields.problem.mesh.faces.staggered(self.fields.motion.vector, self.flow.velocities.index(name))

    @cached_property
    def _surfaces(self) -> Surfaces:
        return Surfaces(self.fields)

    @cached_property
    def _of_surfaces(self) -> Floats:
        return self._surfaces.values()

    def surfaces(self, *, with_sections: bool) -> Floats:
        planes = [each.plane(self.values) for each in self.flow.sections.values()] * with_sections
        return np.vstack([self._of_surfaces, *map(self._surfaces.of_section, planes)])[None]

    def summary(self) -> Floats:
        faces = self.fields.problem.mesh.faces
        return np.full((1, 1), faces.volumes @ self.fields.motion.vector[: faces.count] ** 2 / 2)

    def balances(self) -> Floats:
        return self._surfaces.balances()

    def flow_scales(self) -> FlowScales:
        return scales_of(self.fields)

    def lattices(self) -> dict[str, Lattice]:
        raise lacking("fields for a fitted model")

    def arrays(self, asked: Asked) -> Drawn:
        return drawn(cast(Solution, self), asked)  # whose solver has bodies

    def stations(self, place: Place, *, pointwise: bool) -> readable.Stations:
        return stations_of(self.fields, place)

    def frames(self) -> Iterator[readable.Frames]:
        yield _OneFrame(self, self.parts[0].basis, np.zeros(1, dtype=np.int64))

    def spread_points(self) -> tuple[Floats, Floats]:
        points = spread_points(self.fields.problem.mesh)
        return points, np.ones(len(points))

    def roughness(self, points: Floats) -> Floats:
        constants = self.solver.bar_constants
        by_place = roughness(self.fields.problem.mesh, points, constants)
        return (by_place + constants.nearby * self.nearby_differences(points))[None]

    def nearby_differences(self, points: Floats) -> Floats:
        if self.companion is None or self.trust is None or self.trust.sizes is None:
            return np.zeros(1)
        return nearby_differences(self, self.companion, self.trust.sizes, self.fields.problem.mesh, points)

    def overshoot(self) -> Floats:
        """Only central differences make any, and only a T with no sources has known bounds."""
        heat = self.fields.problem.transports.get("T")
        if heat is None or "T" in self.flow.bounded or heat.sources or heat.laws.fluxes.any():
            return np.zeros(1)
        levels = np.append(heat.laws.given, heat.laws.ambients[heat.laws.transfers > 0])
        least, most = heat.bounds(self.fields.at_nodes("T"))
        return np.full(1, max(most - levels.max(), levels.min() - least, 0) / (np.ptp(levels) or np.inf))
