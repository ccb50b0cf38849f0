"""A solved flow, and its numbers. Forces and heat flows come from the weak residual."""

from typing import Any

import ngsolve as ng
import numpy as np

from benchmarks.finite_element_formulas import formula
from benchmarks.random_flows.parts import Table
from benchmarks.space.elements.algebra import boundary, fixed_point, sizes_of, values_of
from benchmarks.space.elements.mesh import COVERED, WALL_NAMES, conductors_of
from benchmarks.space.elements.momentum import Momentum
from benchmarks.space.elements.scalars import Scalar
from rocflow.solver.arrays import Floats

_WALL_WORDS: dict[str, Table] = {"outflow": {"pressure": 0}, "slip": {"slip": True}}
_TOLERANCE = 1e-4
POSITION = ng.CF((ng.x, ng.y, ng.z))


def _vector(table: Table) -> Any:
    return ng.CF(tuple(formula(str(table.get(axis, 0))) for axis in "xyz"))


class Reference:
    """`order` is the velocity's. `start` is a solution of a lower order on the same mesh."""

    def __init__(self, flow: Table, mesh: Any, order: int, start: "Reference | None" = None) -> None:
        self._flow, self.mesh = flow, mesh
        walls = {name: flow["walls"].get(name, {}) for name in WALL_NAMES}
        walls = {name: _WALL_WORDS[own] if isinstance(own, str) else own for name, own in walls.items()}
        surfaces = walls | flow.get("solids", {})
        self._surfaces = {name: own for name, own in surfaces.items() if name in mesh.GetBoundaries()}
        self.fluid = mesh.Materials("|".join(["fluid", *flow.get("zones", {})]))
        self._momentum = Momentum(flow, self._surfaces, self.fluid, order)
        names = ["T"] * ("heat" in flow) + list(flow.get("species", {}))
        self._scalars = [Scalar(name, flow, self._surfaces, self.fluid, order) for name in names]
        self._known = {each.name: each.field for each in self._scalars}
        self._fields = [*self._momentum.fields, *self._known.values()]
        self._force = _vector(flow.get("force", {}))
        for each in self._scalars:
            self._force += each.field * _vector(each.own.get("buoyancy", {}))
        self._solve(start)

    def _solve(self, start: "Reference | None") -> None:
        momentum, known = self._momentum, self._known
        if start:
            self._start_from(start)
        else:  # from creeping flow
            momentum.inertia.Set(0)
            momentum.factorise()
            momentum.step(self._force, share=1e-3)
            momentum.inertia.Set(1)
        for _ in range(1 if start else 2):  # the factors follow the first steps
            momentum.factorise()
            momentum.step(self._force)
            for each in self._scalars:
                each.factorise(momentum.u, known)
                each.step(momentum.u, known)

        def step(state: Floats) -> Floats:
            ends = np.cumsum([len(each.vec) for each in self._fields])
            for field, part in zip(self._fields, np.split(state, ends[:-1]), strict=True):
                values_of(field)[:] = part
            momentum.step(self._force)
            for each in self._scalars:
                each.step(momentum.u, known)
            return self._state()

        fixed_point(step, self._state(), np.concatenate([sizes_of(each.space) for each in self._fields]), _TOLERANCE)

    def _state(self) -> Floats:
        return np.concatenate([values_of(each) for each in self._fields])

    def _start_from(self, start: "Reference") -> None:
        frees = [*self._momentum.free, slice(None), *(each.free for each in self._scalars)]
        for field, free, old in zip(self._fields, frees, start._fields, strict=True):
            raised = ng.GridFunction(field.space)
            raised.Set(old)
            values_of(field)[free] = np.nan_to_num(values_of(raised)[free])

    def _mean(self, field: Any) -> float:
        total, volume = ng.Integrate(ng.CF((field, 1)), self.mesh, definedon=self.fluid, order=6)
        return float(total / volume)

    def _over(self, value: Any, names: Any) -> Any:
        return ng.Integrate(value, self.mesh, ng.BND, definedon=boundary(self.mesh, names), order=8)

    def probes(self, places: Any) -> Floats:
        """`(fields, points)` at points of the mesh: u, v, w, p, and then T and the species."""
        return np.hstack([field(places) for field in self._fields]).T

    def means(self) -> dict[str, float]:
        """Of T and the species, over the fluid."""
        return {f"fluid.mean({name})": self._mean(field) for name, field in self._known.items()}

    def surfaces(self) -> dict[str, float]:
        """By names such as `left.mean_pressure`. Only solids have forces, and their torques are about the origin."""
        momentum, found = self._momentum, {}
        reactions = momentum.reactions(self._force)
        for name in self._surfaces:
            area = self._over(1, [name])
            own = {"mean_pressure": self._over(momentum.p, [name]) / area}
            if name in WALL_NAMES:
                own["flow_rate"] = self._over(self._entering, [name])
            else:
                own |= self._loads(name, reactions)
            found |= {f"{name}.{key}": value for key, value in own.items()}
        for scalar in self._scalars:
            found |= self._exchanges(scalar)
        return found

    @property
    def _entering(self) -> Any:
        return -self._momentum.u * ng.specialcf.normal(3)

    def _weak(self, space: Any, reactions: Floats, names: list[str], weight: Any, fluxes: Table) -> float:
        """The test function reaches one element onto the next surfaces, whose `fluxes` are taken off again."""
        test = ng.GridFunction(space)
        test.Set(weight, definedon=boundary(self.mesh, names))
        others = sum(self._over(flux * test, [key]) for key, flux in fluxes.items() if key not in names)
        return float(reactions @ values_of(test) - others)

    def _across(self, field: Any) -> Any:
        return ng.BoundaryFromVolumeCF(ng.grad(field)) * ng.specialcf.normal(3)

    def _loads(self, name: str, reactions: Floats) -> dict[str, float]:
        """On a solid at rest."""
        momentum = self._momentum
        tractions = [
            momentum.viscosity * self._across(each) - momentum.p * ng.specialcf.normal(3)[k]
            for k, each in enumerate(momentum.components)
        ]

        def against(motion: Any) -> float:
            return -sum(
                self._weak(momentum.space, reactions[k], [name], motion[k], dict.fromkeys(self._surfaces, tractions[k]))
                for k in range(3)
            )

        ways = {axis: ng.CF(tuple(way)) for axis, way in zip("xyz", np.eye(3), strict=True)}
        forces = {f"force_{axis}": against(way) for axis, way in ways.items()}
        return forces | {f"torque_{axis}": against(ng.Cross(way, POSITION)) for axis, way in ways.items()}

    def _exchanges(self, scalar: Scalar) -> dict[str, float]:
        velocity, field, given = self._momentum.u, scalar.field, scalar.fluxes(self._known)
        fluxes = given | dict.fromkeys(scalar.held, scalar.own["diffusivity"] * self._across(field))
        whole, found = scalar.reactions(velocity, self._known, conductors=True), {}
        for name in self._surfaces:
            names = [name, name + COVERED] if scalar.name == "T" else [name]
            if name in scalar.held:
                diffused = self._weak(scalar.space, whole, names, 1, fluxes)
            elif scalar.name == "T" and name in conductors_of(self._flow):
                wetted = {key: flux for key, flux in fluxes.items() if not key.endswith(COVERED)}
                in_fluid = scalar.reactions(velocity, self._known, conductors=False)
                diffused = self._weak(scalar.space, in_fluid, names, 1, wetted)
            else:
                diffused = sum(self._over(given[key], [key]) for key in names if key in given)
            rate, carried = self._over(ng.CF((1, field)) * self._entering, [name])
            is_open = abs(rate) > 1e-4
            found[f"{name}.mean_{scalar.name}"] = (
                carried / rate if is_open else self._over(field, names) / self._over(1, names)
            )
            key, total = ("heat_flow", diffused) if scalar.name == "T" else (f"flow_{scalar.name}", diffused + carried)
            found[f"{name}.{key}"] = total
        return found
