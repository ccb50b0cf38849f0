"""T and the species."""

from typing import Any

import ngsolve as ng
import numpy as np

from benchmarks.finite_element_formulas import formula
from benchmarks.random_flows.parts import Table
from benchmarks.space.elements import algebra
from benchmarks.space.elements.algebra import assembled, boundary, load, values_of
from benchmarks.space.elements.mesh import COVERED, conductors_of
from rocflow.solver.arrays import Floats

_SHARE = 0.03  # of its residual that a step leaves


def _gain(equation: str, name: str) -> float:
    """Of a species, for each unit of a reaction."""
    used, made = ([term.split() for term in side.split("+")] for side in equation.split("->"))
    counts = [sum(float(term[0]) if term[1:] else 1.0 for term in side if term[-1:] == [name]) for side in (used, made)]
    return counts[1] - counts[0]


class Scalar:
    def __init__(self, name: str, flow: Table, surfaces: dict[str, Table], fluid: Any, order: int) -> None:
        self.name, self._flow, self._fluid, self.mesh = name, flow, fluid, fluid.mesh
        self.own = flow["heat"] if name == "T" else flow["species"][name]
        self._conductors = conductors_of(flow) if name == "T" else {}
        region = sum((self.mesh.Materials(each) for each in self._conductors), fluid)
        self.space = ng.H1(self.mesh, order=order, definedon=region)
        self.field = ng.GridFunction(self.space)
        self._surfaces = surfaces
        if self._conductors:
            covered = {wall + COVERED: own for wall, own in surfaces.items()}
            self._surfaces = surfaces | {key: covered[key] for key in covered.keys() & self.mesh.GetBoundaries()}
        given = {key: self._given(own) for key, own in self._surfaces.items()}
        self.held = {key: formula(str(value)) for key, value in given.items() if value is not None}
        if self.held:
            self.field.Set(self.mesh.BoundaryCF(self.held), definedon=boundary(self.mesh, self.held))
        self.free = algebra.free_of(self.space, self.held)

    def _given(self, surface: Table) -> Any:
        """A species that an inflow leaves out is 0 there."""
        if self.name == "T":
            return surface.get("T")
        return surface["species"].get(self.name, 0) if "species" in surface else None

    def fluxes(self, known: Table) -> Table:
        """Into the fluid, by each surface that gives one."""
        if self.name != "T":
            laws = {key: own.get("species_flux", {}).get(self.name) for key, own in self._surfaces.items()}
            return {key: formula(law, **known) for key, law in laws.items() if law}
        return {
            key: formula(str(own.get("heat_flux", 0))) + own.get("transfer", 0) * (own.get("ambient", 0) - self.field)
            for key, own in self._surfaces.items()
            if own.keys() & {"heat_flux", "transfer"}
        }

    def _source(self, known: Table) -> Any:
        total = formula(str(self.own.get("source", 0)), **known)
        for each in self._flow.get("reactions", {}).values():
            gain = each.get("heat", 0) if self.name == "T" else _gain(each["equation"], self.name)
            total = total + gain * formula(each["rate"], **known)
        return total

    def _system(
        self, velocity: Any, known: Table, *, conductors: bool = True, surfaces: bool = True
    ) -> tuple[Any, Floats]:
        """The matrix and the load, linearised about the present field."""
        (trial, test), diffusivity = self.space.TnT(), self.own["diffusivity"]
        spreading = diffusivity * ng.grad(trial) * ng.grad(test)
        in_fluid = ng.dx(self._fluid, bonus_intorder=1)
        left, right = (spreading + velocity * ng.grad(trial) * test).Compile() * in_fluid, 0 * ng.x * test * in_fluid
        gains = [(self._source(known), in_fluid)]
        gains += [(flux, ng.ds(key, bonus_intorder=2)) for key, flux in self.fluxes(known).items() if surfaces]
        for gain, measure in gains:
            slope = gain.Diff(self.field)
            left += -slope * trial * test * measure
            right += (gain - slope * self.field) * test * measure
        for key, solid in self._conductors.items() if conductors else ():
            left += solid["conductivity"] * spreading * ng.dx(key)
            right += solid.get("source", 0) * test * ng.dx(key)
        return assembled(left, self.space), load(right, self.space)

    def factorise(self, velocity: Any, known: Table) -> None:
        precision = np.float64 if self._conductors else np.float32
        self._inverse = algebra.inverse_of(self._system(velocity, known)[0], self.free, precision)

    def step(self, velocity: Any, known: Table) -> None:
        matrix, right = self._system(velocity, known)
        values = values_of(self.field)
        if np.any(residual := right - matrix @ values):
            weights = algebra.weights_of(matrix, self.free)
            values += algebra.roughly_solved(matrix.dot, self._inverse, residual, weights, _SHARE)

    def reactions(self, velocity: Any, known: Table, *, conductors: bool) -> Floats:
        """The weak residual: what diffuses in by the surfaces, against each test function."""
        matrix, right = self._system(velocity, known, conductors=conductors, surfaces=False)
        return matrix @ values_of(self.field) - right
