"""The velocity and the pressure.

Factors of the whole system cost too much in three dimensions. So GMRES has those of one component's equation, and the
pressure convection-diffusion preconditioner of Kay, Loghin and Wathen.
"""

from typing import Any

import ngsolve as ng
import numpy as np
from scipy.sparse import vstack

from benchmarks.finite_element_formulas import formula
from benchmarks.random_flows.parts import Table
from benchmarks.space.elements import algebra
from benchmarks.space.elements.algebra import assembled, boundary, free_of, inverse_of, load, values_of
from benchmarks.space.elements.mesh import WALL_NAMES
from rocflow.solver.arrays import Floats


def _axis_and_sign(wall: str) -> tuple[int, int]:
    """Of its outward normal."""
    axis, is_far = divmod(WALL_NAMES.index(wall), 2)
    return axis, 2 * is_far - 1


class Momentum:
    def __init__(self, flow: Table, surfaces: dict[str, Table], fluid: Any, order: int) -> None:
        self.mesh, self.viscosity, self._flow, self._surfaces = fluid.mesh, flow["viscosity"], flow, surfaces
        self.space = ng.H1(self.mesh, order=order, definedon=fluid)
        self._pressures = ng.H1(self.mesh, order=order - 1, definedon=fluid)
        self.components, self.p = [ng.GridFunction(self.space) for _ in range(3)], ng.GridFunction(self._pressures)
        self.u, self._dx = ng.CF(tuple(self.components)), ng.dx(fluid, bonus_intorder=1)
        self.inertia = ng.Parameter(1)
        self.open = [name for name, own in surfaces.items() if "pressure" in own]
        self._sticking = [name for name, own in surfaces.items() if name not in self.open and "slip" not in own]
        slipping = [name for name, own in surfaces.items() if "slip" in own]
        self._held = [(*self._sticking, *(n for n in slipping if _axis_and_sign(n)[0] == k)) for k in range(3)]
        self.free = np.array([free_of(self.space, each) for each in self._held])
        trial, test = self.space.TrialFunction(), self._pressures.TestFunction()
        slopes = (assembled(ng.grad(trial)[k] * test * self._dx, self.space, self._pressures) for k in range(3))
        self._gradient = -vstack([each.T for each in slopes], format="csr")
        self._outlets = [term for name in self.open for term in self._spreading(name)]
        self._hold_walls()

    @property
    def fields(self) -> list[Any]:
        return [*self.components, self.p]

    def _hold_walls(self) -> None:
        """A surface at rest wins where it meets a moving one."""
        moving = {name: own for name, own in self._surfaces.items() if own.keys() & {*"uvw"}}
        resting = algebra.unknowns_on(self.space, set(self._sticking) - set(moving))
        for key, component in zip("uvw", self.components, strict=True):
            given = {name: formula(str(own.get(key, 0))) for name, own in moving.items()}
            if given:
                component.Set(self.mesh.BoundaryCF(given), definedon=boundary(self.mesh, moving))
            values_of(component)[resting] = 0
        for name, own in self._surfaces.items():
            if "flow_rate" in own:
                axis, sign = _axis_and_sign(name)
                values_of(self.components[axis])[:] -= sign * own["flow_rate"] * self._developed(name)

    def _developed(self, wall: str) -> Floats:
        """The profile of a unit flow rate."""
        trial, test = self.space.TnT()
        free = algebra.unknowns_on(self.space, [wall]) & free_of(self.space, set(self._sticking) - {wall})
        areas = load(test * ng.ds(wall), self.space)
        matrix = assembled(ng.grad(trial).Trace() * ng.grad(test).Trace() * ng.ds(wall), self.space)
        profile = inverse_of(matrix, free)(areas)
        return profile / (areas @ profile)

    def _spreading(self, wall: str) -> list[tuple[int, int, Any]]:
        """The natural condition gives p − viscosity · ∂u/∂n, and the spec gives p. Each has its row and its column."""
        (axis, sign), (trial, test) = _axis_and_sign(wall), self.space.TnT()
        slopes = sign * self.viscosity * ng.grad(trial).Trace()
        terms = [(axis, k, assembled(slopes[k] * test * ng.ds(wall), self.space)) for k in {0, 1, 2} - {axis}]
        for _, _, matrix in terms:
            matrix.eliminate_zeros()
        return terms

    def _drag(self) -> Any:
        speed = ng.sqrt(self.u * self.u)
        zones = self._flow.get("zones", {}).items()
        drags = {name: own.get("resistance", 0) + own.get("inertial_resistance", 0) * speed for name, own in zones}
        return self.mesh.MaterialCF(drags, default=0) if drags else ng.CF(0)

    def _transport(self, trial: Any, test: Any) -> Any:
        return (self.inertia * self.u * ng.grad(trial) + self._drag() * trial) * test

    def _matrix(self) -> Any:
        trial, test = self.space.TnT()
        viscous = self.viscosity * ng.grad(trial) * ng.grad(test)
        return assembled((viscous + self._transport(trial, test)).Compile() * self._dx, self.space)

    def factorise(self) -> None:
        """About the present velocity."""
        matrix, (trial, test) = self._matrix(), self._pressures.TnT()
        alike = ([k for k in range(3) if self._held[k] == held] for held in set(self._held))
        self._inverses = [(axes, inverse_of(matrix, self.free[axes[0]], np.float32)) for axes in alike]
        mass, everywhere = assembled(trial * test * self._dx, self._pressures), free_of(self._pressures, [])
        self._by_mass = inverse_of(mass, everywhere)
        of_forces = algebra.weights_of(matrix, self.free).ravel()
        self._weights = np.r_[of_forces, algebra.weights_of(mass / self.viscosity, everywhere)]
        laplacian = assembled((ng.grad(trial) * ng.grad(test) + 1e-6 * trial * test) * self._dx, self._pressures)
        self._by_laplacian = inverse_of(laplacian, free_of(self._pressures, self.open))
        entering = -self.inertia * self.u * ng.specialcf.normal(3)
        inflow = ng.IfPos(entering, entering, 0) * trial * test * ng.ds(boundary(self.mesh, WALL_NAMES))
        self._carried = assembled(self._transport(trial, test) * self._dx + inflow, self._pressures)
        self._volumes = load(test * self._dx, self._pressures)
        self._constant = self._by_mass(self._volumes)

    def _split(self, vector: Floats) -> tuple[Floats, Floats]:
        return vector[: self.free.size].reshape(3, -1), vector[self.free.size :]

    def _inverse(self, residual: Floats) -> Floats:
        forces, gains = self._split(residual)
        if not self.open:  # the pressure keeps its mean of zero
            gains = gains - self._volumes * (gains @ self._constant) / (self._volumes @ self._constant)
        pressure = -self._by_mass(self.viscosity * gains + self._carried @ self._by_laplacian(gains))
        if not self.open:
            pressure -= self._constant * (self._volumes @ pressure) / (self._volumes @ self._constant)
        forces = forces - (self._gradient @ pressure).reshape(3, -1)
        for axes, inverse in self._inverses:
            forces[axes] = inverse(forces[axes])
        return np.r_[forces.ravel(), pressure]

    def _loads(self, force: Any) -> Floats:
        test = self.space.TestFunction()
        return np.array([load(force[k] * test * self._dx, self.space) for k in range(3)])

    def step(self, force: Any, share: float = 0.1) -> None:
        """One of Picard's, which leaves that share of its residual."""
        matrix, loads = self._matrix(), self._loads(force)
        for name in self.open:
            axis, sign = _axis_and_sign(name)
            pushed = self._surfaces[name]["pressure"] * self.space.TestFunction() * ng.ds(name)
            loads[axis] -= sign * load(pushed, self.space) if self._surfaces[name]["pressure"] else 0

        def operator(vector: Floats) -> Floats:
            velocity, pressure = self._split(vector)
            forces = (matrix @ velocity.T).T + (self._gradient @ pressure).reshape(3, -1)
            for row, column, term in self._outlets:
                forces[row] += term @ velocity[column]
            return np.r_[forces.ravel(), velocity.ravel() @ self._gradient]

        residual = -operator(np.concatenate([values_of(each) for each in self.fields]))
        residual[: loads.size] += loads.ravel()
        velocity, pressure = self._split(
            algebra.roughly_solved(operator, self._inverse, residual, self._weights, share)
        )
        for field, change in zip(self.fields, (*velocity, pressure), strict=True):
            values_of(field)[:] += change

    def reactions(self, force: Any) -> Floats:
        """The weak residual `(3, unknowns)`: the surfaces' force on the fluid, against each test function."""
        velocity = np.array([values_of(each) for each in self.components])
        pushed = (self._gradient @ values_of(self.p)).reshape(3, -1)
        return (self._matrix() @ velocity.T).T + pushed - self._loads(force)
