"""The species of a flow, in the weak form that `finite_elements.py` solves."""

from collections.abc import Iterator, Mapping
from typing import Any

import ngsolve as ng

from benchmarks.finite_element_formulas import formula
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.sides import SIDE_NAMES
from rocflow.solver.flow.surfaces import Surface

Known = Mapping[str, Any]  # what an expression may read, by name
Integral = tuple[Any, Any]  # an integrand, and where it is integrated


class WeakSpecies:
    """In a permeable solid, the unknown is the value over the partition, which is continuous."""

    def __init__(self, flow: Flow, mesh: Any, surfaces: Mapping[str, Surface], fluid: list[str]) -> None:
        self._flow, self._mesh, self._surfaces, self._fluid = flow, mesh, surfaces, fluid

    def _permeable(self, name: str) -> dict[str, Any]:
        return {key: solid.permeable[name] for key, solid in self._flow.solids.items() if name in solid.permeable}

    def _is_inflow(self, surface: str) -> bool:
        if surface not in SIDE_NAMES:
            return False
        wall, side = self._flow.walls.side(surface), SIDE_NAMES.index(surface)
        inward = formula((wall.u, wall.v)[side // 2]) * (-1) ** side
        return bool(ng.Integrate(inward, self._mesh, definedon=self._mesh.Boundaries(surface)) > 0)

    def held(self, name: str) -> dict[str, Any]:
        """The value on each surface that gives one."""
        return {
            key: formula(own.species.get(name))
            for key, own in self._surfaces.items()
            if name in own.species or (name not in own.species_flux and self._is_inflow(key))
        }

    def space(self, name: str, order: int) -> Any:
        region = self._mesh.Materials("|".join([*self._fluid, *self._permeable(name)]))
        return ng.H1(self._mesh, order=order, definedon=region, dirichlet="|".join(self.held(name)))

    def _not_negative(self, known: Known) -> Known:
        """No true concentration is, and a rate such as Monod's has false roots there."""
        return {key: ng.IfPos(-each, 0, each) if key in self._flow.species else each for key, each in known.items()}

    def diffusivity(self, name: str, known: Known) -> Any:
        return formula(self._flow.species[name].diffusivity, **self._not_negative(known))

    def given_flux(self, name: str, surface: str, known: Known) -> Any:
        return formula(self._surfaces[surface].species_flux.get(name), **self._not_negative(known))

    def within(self, known: Known, tests: Known, share: Any) -> Iterator[Integral]:
        """`tests` has those of the species, of T and of the velocity. `share` brings in all but diffusion."""
        fluid, velocity = self._mesh.Materials("|".join(self._fluid)), ng.CF((known["u"], known["v"]))
        readable = self._not_negative(known)
        for name, species in self._flow.species.items():
            slope, test = ng.grad(known[name]), tests[name]
            gain = formula(species.source, **readable) - velocity * slope
            yield self.diffusivity(name, known) * slope * ng.grad(test) - share * gain * test, fluid
            if species.buoyancy.x != "0" or species.buoyancy.y != "0":
                lift = ng.CF((formula(species.buoyancy.x), formula(species.buoyancy.y)))
                yield -share * known[name] * (lift * tests["velocity"]), fluid
            for solid, own in self._permeable(name).items():
                conduction = formula(own.diffusivity) * formula(own.partition)
                yield conduction * slope * ng.grad(test), self._mesh.Materials(solid)
        for reaction in self._flow.reactions.values():
            gains = [change * tests[name] for name, change in reaction.changes.items()]
            gains += [formula(reaction.heat) * tests["T"]] if self._flow.heat else []
            region = self._mesh.Materials(reaction.zone) if reaction.zone else fluid
            yield -share * formula(reaction.rate, **readable) * sum(gains[1:], gains[0]), region

    def on_surfaces(self, known: Known, tests: Known) -> Iterator[Integral]:
        for surface, own in self._surfaces.items():
            for name in own.species_flux:
                yield (0 * known[name] - self.given_flux(name, surface, known)) * tests[name], surface
