"""This solver's solutions, as measuring reads them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core import readable
from rocflow.solver.core.discretisation import Solved
from rocflow.solver.core.readable import Asked, Drawn, FlowScales, Lattice
from rocflow.solver.flow.places import Place
from rocflow.solver.mac2d.outputs.arrays import drawn
from rocflow.solver.mac2d.outputs.balances import balances
from rocflow.solver.mac2d.outputs.bounds import overshoot, species_overshoot, starting_temperatures
from rocflow.solver.mac2d.outputs.fields.whole import Fields
from rocflow.solver.mac2d.outputs.places.lookup import stations_of
from rocflow.solver.mac2d.outputs.places.profiles import profile_of
from rocflow.solver.mac2d.outputs.places.rows import frames_of
from rocflow.solver.mac2d.outputs.places.totals import section_values
from rocflow.solver.mac2d.outputs.probes.points import probe, probe_or_null
from rocflow.solver.mac2d.outputs.probes.sets import probe_sets
from rocflow.solver.mac2d.outputs.reynolds import scales_of, scales_of_sets
from rocflow.solver.mac2d.outputs.roughness import roughness
from rocflow.solver.mac2d.outputs.solution import Solution
from rocflow.solver.mac2d.outputs.spread import spread_points
from rocflow.solver.mac2d.outputs.surfaces.values import surfaces, surfaces_of_sets
from rocflow.solver.post.quantities import Quantities


@dataclass(kw_only=True)
class Solved2d(Solution, Solved):
    def probe(self, points: Floats, *, may_be_outside: bool = False) -> Floats:
        if self.is_sweep:
            return probe_sets(self, points)
        return probe_or_null(self, points) if may_be_outside else probe(self, points)

    def surfaces(self, *, with_sections: bool) -> Floats:
        with_sections = with_sections and bool(self.flow.sections)
        if not self.is_sweep:
            return np.concatenate([surfaces(self), section_values(self)], axis=1) if with_sections else surfaces(self)
        if with_sections or (self.pose.is_many and self.layout.has_varying_viscosity):
            return np.concatenate([each.surfaces(with_sections=with_sections) for each in self.each()])
        return surfaces_of_sets(self)

    def summary(self) -> Floats:
        return Fields(self).summary()

    def balances(self) -> Floats:
        return balances(self)

    def flow_scales(self) -> FlowScales:
        return scales_of_sets(self) if self.is_sweep else scales_of(self)

    def lattices(self) -> dict[str, Lattice]:
        from rocflow.solver.mac2d.outputs.sampled import lattices_of  # with SciPy, which is slow to import

        return lattices_of(self)

    def arrays(self, asked: Asked) -> Drawn:
        error = self.error_estimate[0] if self.error_estimate else 0.0
        return drawn(self, asked, partial(Fields, self), partial(profile_of, self), error)

    def stations(self, place: Place, *, pointwise: bool) -> readable.Stations:
        return stations_of(self, place, pointwise=pointwise)

    def frames(self) -> Iterator[readable.Frames]:
        return frames_of(self)

    def spread_points(self) -> tuple[Floats, Floats]:
        return spread_points(self)

    def roughness(self, points: Floats) -> Floats:
        return roughness(self, points)

    def overshoot(self) -> Floats:
        return np.maximum(overshoot(self, self._extremes_of_t), species_overshoot(self))

    def _extremes_of_t(self) -> Floats:
        return Quantities(self.flow, {"low": "fluid.min(T)", "high": "fluid.max(T)"}).readings(self, None)

    def starting_temperature(self) -> float:
        return float(starting_temperatures(self).mean())
