"""An independent solution of a steady rocflow flow, by NGSolve: curved Taylor-Hood elements, and Newton's method.

It shares only the spec with rocflow. Forces and heat flows come from the weak residual.
"""

from operator import attrgetter
from typing import Any

import ngsolve as ng
import numpy as np

from benchmarks.finite_element_formulas import formula
from benchmarks.finite_element_mesh import Elements, centre_of, mesh_of, meshed_solids
from benchmarks.finite_element_species import WeakSpecies
from rocflow.solver.arrays import Floats
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.sides import SIDE_NAMES
from rocflow.solver.flow.surfaces import Solid

_POSITION = ng.CF((ng.x, ng.y))
_USUAL = Elements()


class Reference:
    """For a flow with no parameters."""

    def __init__(self, flow: Flow, elements: Elements = _USUAL) -> None:
        self.flow, self.elements, self.mesh = flow, elements, mesh_of(flow, elements)
        named = zip(flow.surface_names, flow.surfaces().values(), strict=True)
        seams = [side for k, side in enumerate(SIDE_NAMES) if flow.periodic[k // 2]]
        axis = {"bottom"} if flow.is_round else set()
        real = set(self.mesh.GetBoundaries()) - {*seams, *axis}
        self._surfaces = {name: each for name, each in named if name in real}
        self._ring = 2 * np.pi * ng.y if flow.is_round else ng.CF(1)  # what turns an integral into a total
        self._viscosity, self._diffusivity = flow.diffusion({})
        fluid = sorted(set(self.mesh.GetMaterials()) - set(meshed_solids(flow)))
        self._fluid = self.mesh.Materials("|".join(fluid))
        self._species = WeakSpecies(flow, self.mesh, self._surfaces, fluid)
        self._open = {side for side in SIDE_NAMES if flow.walls.side(side).pressure is not None} & set(self._surfaces)
        slip = [{side for side in SIDE_NAMES[2 * k :][:2] if flow.walls.side(side).slip} for k in (1, 0)]
        held = ["|".join(set(self._surfaces) - self._open - slip[k] | (axis if k else set())) for k in range(2)]
        if flow.viscosity_reads:  # the stress form would bend a developed flow at an outlet that is free along itself
            held[1] += "|right"
        conditions = {"dirichlet": held[0]} if seams else {"dirichletx": held[0], "dirichlety": held[1]}
        spaces = [
            ng.VectorH1(self.mesh, order=elements.order, definedon=self._fluid, **conditions),
            ng.H1(self.mesh, order=elements.order - 1, definedon=self._fluid),
        ]
        self._warm = [name for name, each in self._surfaces.items() if each.T is not None]
        if flow.heat:
            warmed = self.mesh.Materials("|".join(fluid + flow.conductors))
            spaces.append(ng.H1(self.mesh, order=elements.order, definedon=warmed, dirichlet="|".join(self._warm)))
        if flow.has_swirl:
            sticking = set(self._surfaces) - self._open - slip[0] - slip[1]
            spaces.append(ng.H1(self.mesh, order=elements.order, dirichlet="|".join(sticking | axis)))
        self._first_species = len(spaces)
        spaces += [self._species.space(name, elements.order) for name in flow.species]
        self._space = ng.FESpace([ng.Periodic(each) if seams else each for each in spaces])
        self._state, self._share = ng.GridFunction(self._space), ng.Parameter(0)
        self.u, self.p, *others = self._state.components[: self._first_species]
        self._heat, self._swirl = others[: bool(flow.heat)], others[bool(flow.heat) :]
        self._solve()

    def _scalars(self, components: Any) -> dict[str, Any]:
        """T and the species, out of all the fields or their test functions."""
        heat = {"T": components[2]} if self.flow.heat else {}
        return heat | dict(zip(self.flow.species, components[self._first_species :], strict=True))

    def _velocity(self, name: str) -> Any:
        own = self._surfaces[name]
        if isinstance(own, Solid):
            x, y = centre_of(own)
            return formula(own.spin) * ng.CF((y - ng.y, ng.x - x))
        return ng.CF((formula(own.u), formula(own.v)))

    def _is_at_rest(self, name: str) -> bool:
        own = self._surfaces[name]
        return own.spin is None if isinstance(own, Solid) else own.holds_velocity and own.u == own.v == "0"

    def _meets_open_wall(self, name: str) -> bool:
        corners = {
            side: {vertex.nr for each in self.mesh.Boundaries(side).Elements() for vertex in each.vertices}
            for side in self._open
        }
        return any(corners[name] & own for side, own in corners.items() if side != name)

    def _form(self, *, surfaces: bool, condense: bool = False) -> Any:
        (u, p, *warm), (v, q, *tests), flow = self._space.TrialFunction(), self._space.TestFunction(), self.flow
        scalars = self._scalars((u, p, *warm))
        force = ng.CF((self._total("force.x"), self._total("force.y")))
        inside = self._viscosity * ng.InnerProduct(ng.Grad(u), ng.Grad(v)) - p * ng.div(v) - q * ng.div(u) - force * v
        if flow.viscosity_reads:
            strain = ng.Sym(ng.Grad(u))
            inside += ng.InnerProduct(
                2 * self._local_viscosity(strain, scalars) * strain - self._viscosity * ng.Grad(u), ng.Grad(v)
            )
        inside -= 1e-11 / self._viscosity * p * q  # fixes the level of the pressure in a closed box
        if flow.equations == "navier-stokes":
            inside += self._share * (ng.Grad(u) * u) * v
        speed = ng.sqrt(u * u + 1e-20)
        inside += (self._total("resistance") + self._share * self._total("inertial_resistance") * speed) * u * v
        if flow.is_round:
            inside += (self._viscosity * u[1] * v[1] / ng.y - p * v[1] - q * u[1]) / ng.y
        if flow.has_swirl:
            w, z = warm[len(self._heat)], tests[len(self._heat)]
            inside += self._viscosity * (ng.grad(w) * ng.grad(z) + w * z / ng.y**2)
            inside += self._share * ((u * ng.grad(w) + u[1] * w / ng.y) * z - w * w * v[1] / ng.y)
        if flow.heat:
            t, s, lift = warm[0], tests[0], ng.CF((formula(flow.heat.buoyancy.x), formula(flow.heat.buoyancy.y)))
            inside += (
                formula(flow.heat.diffusivity, **scalars) * ng.grad(t) * ng.grad(s) + self._share * u * ng.grad(t) * s
            )
            strain = ng.Sym(ng.Grad(u))
            shear_rate = ng.sqrt(2 * ng.InnerProduct(strain, strain) + 1e-20)
            source = self._total("heat.source", u=u[0], v=u[1], shear_rate=shear_rate, **scalars)
            inside -= self._share * source * s + t * lift * v
        form = ng.BilinearForm(self._space, condense=condense)
        form += (inside * self._ring).Compile() * ng.dx(self._fluid, bonus_intorder=2)
        known, tested = scalars | {"u": u[0], "v": u[1]}, self._scalars((v, q, *tests)) | {"velocity": v}
        for integrand, region in self._species.within(known, tested, self._share):
            form += (integrand * self._ring).Compile() * ng.dx(region, bonus_intorder=2)
        for integrand, name in self._species.on_surfaces(scalars, tested) if surfaces else ():
            form += integrand * self._ring * ng.ds(name, bonus_intorder=2)
        for name in flow.conductors:
            conduction = self._diffusivity * formula(flow.solids[name].conductivity) * ng.grad(t) * ng.grad(s)
            form += (conduction - formula(flow.solids[name].source) * s) * self._ring * ng.dx(name)
        for name, own in self._surfaces.items() if surfaces else ():
            if name in self._open:
                # The natural condition gives p − viscosity · ∂u/∂n. The spec gives p, unless two open walls meet.
                spreading = (
                    self._viscosity
                    * (not self._meets_open_wall(name))
                    * (ng.Trace(ng.Grad(u).Trace()) + (u[1] / ng.y if flow.is_round else 0))
                )
                form += (formula(own.pressure) + spreading) * (ng.specialcf.normal(2) * v) * self._ring * ng.ds(name)
            if own.heat_flux is not None:
                form += (0 * t - formula(own.heat_flux)) * s * self._ring * ng.ds(name)
            if own.transfer is not None:
                form += formula(own.transfer) * (t - formula(own.ambient)) * s * self._ring * ng.ds(name)
        return form

    def _local_viscosity(self, strain: Any, scalars: dict[str, Any]) -> Any:
        """Of a planar flow. It is brought in by stages, from the typical value."""
        shear_rate = ng.sqrt(2 * ng.InnerProduct(strain, strain) + 1e-20)
        law = formula(self.flow.viscosity, shear_rate=shear_rate, **scalars)
        return self._viscosity * ng.exp(self._share * ng.log(law / self._viscosity))

    def _total(self, key: str, **flow_values: Any) -> Any:
        """The flow's expression, and each zone's within it."""
        in_zone = attrgetter(key.removeprefix("heat."))
        zones = {name: formula(in_zone(zone), **flow_values) for name, zone in self.flow.zones.items()}
        everywhere = formula(attrgetter(key)(self.flow), **flow_values)
        return everywhere + self.mesh.MaterialCF(zones, default=0) if zones else everywhere

    def _solve(self) -> None:
        mesh, state = self.mesh, self._state.vec
        given = mesh.BoundaryCF({name: self._velocity(name) for name in self._surfaces})
        for axis, component in enumerate(self.u.components):
            component.Set(given[axis], ng.BND)
        resting = [name for name in self._surfaces if self._is_at_rest(name)]  # they win at a lid's corners
        self.u.vec.FV().NumPy()[list(self.u.space.GetDofs(mesh.Boundaries("|".join(resting))))] = 0
        for field in self._heat:
            field.Set(mesh.BoundaryCF({name: formula(self._surfaces[name].T) for name in self._warm}), ng.BND)
        for field in self._swirl:
            field.Set(mesh.BoundaryCF({name: formula(own.w) for name, own in self._surfaces.items()}), ng.BND)
        for name, field in zip(self.flow.species, self._state.components[self._first_species :], strict=True):
            field.Set(mesh.BoundaryCF(self._species.held(name), default=0), ng.BND)
        form, reached, share, step = self._form(surfaces=True, condense=True), 0.0, 0.0, 1.0
        kept, iterate = state.CreateVector(), self._chord if self.flow.species else self._newton
        while reached < 1:  # raises the advection and the sources in stages, from creeping flow
            kept.data = state
            self._share.Set(share)
            if iterate(form, self.elements.tolerance if share == 1 else 0.05 if share else np.inf):
                reached, step = share, step * 3
            else:
                state.data, step = kept, (share - reached) / 5
                if step < 1e-5:
                    raise RuntimeError("NGSolve found no steady flow.")
            share = min(reached + step, 1.0)
        volume = ng.Integrate(self._ring, mesh, definedon=self._fluid)
        self._level = 0.0 if self._open else ng.Integrate(self.p * self._ring, mesh, order=8) / volume

    def _factorised(self, form: Any) -> Any:
        form.AssembleLinearization(self._state.vec)
        return form.mat.Inverse(self._space.FreeDofs(True), inverse="umfpack")

    def _step(self, form: Any, inverse: Any) -> Any:
        """Takes one of Newton's, and gives it."""
        state = self._state.vec
        residual, change = state.CreateVector(), state.CreateVector()
        form.Apply(state, residual)
        residual.data += form.harmonic_extension_trans * residual
        change.data = inverse * residual
        change.data += form.harmonic_extension * change + form.inner_solve * residual
        state.data -= change
        return change

    def _newton(self, form: Any, tolerance: float) -> bool:
        last = np.inf
        for _ in range(12):
            change = self._step(form, self._factorised(form))
            size = ng.Norm(change[self._space.Range(0)]) / (
                sum(ng.Norm(each.vec) for each in (self.u, *self._swirl)) + 1e-300
            )
            if self._heat:
                size = max(size, ng.Norm(change[self._space.Range(2)]) / (ng.Norm(self._heat[0].vec) + 1e-300))
            if size < tolerance or size**2 < 0.1 * tolerance:
                return True
            if not size < min(last, 1.0):
                return False
            last = size
        return False

    def _chord(self, form: Any, tolerance: float) -> bool:
        """With species the factors cost far more than a step, so they serve for as long as the steps shrink fast.

        Those of a fast reaction need not shrink every time.
        """
        inverse, last, left = self._factorised(form), np.inf, 15
        while left:
            change = self._step(form, inverse)
            change[self._space.Range(1)] = 0  # in a closed box, the level of the pressure has much round-off
            size = ng.Norm(change) / (ng.Norm(self._state.vec) + 1e-300)
            if size < tolerance:
                return True
            if not size < min(10 * last, 2.0):
                return False
            if size > min(0.6 * last, 0.1):
                inverse, left = self._factorised(form), left - 1
            last = size
        return False

    def probes(self, points: Floats) -> Floats:
        """`(fields, points)`, like each of the following as rocflow orders its own."""
        places = self.mesh(points[:, 0].copy(), points[:, 1].copy())
        return np.hstack([field(places) for field in (self.u, self.p - self._level, *self._state.components[2:])]).T

    def means_of_species(self) -> Floats:
        """Over the fluid."""
        fields = [ng.CF(1), *self._state.components[self._first_species :]]
        volume, *totals = (
            ng.Integrate(each * self._ring, self.mesh, definedon=self._fluid, order=8) for each in fields
        )
        return np.array(totals) / volume

    def summary(self) -> Floats:
        """Of a planar flow."""
        space = ng.H1(self.mesh, order=self.elements.order + 1)
        (trial, test), psi, free = space.TnT(), ng.GridFunction(space), space.FreeDofs()
        free[0] = False
        form = ng.BilinearForm(ng.grad(trial) * ng.grad(test) * ng.dx).Assemble()
        source = ng.LinearForm(ng.CF((-self.u[1], self.u[0])) * ng.grad(test) * ng.dx).Assemble()
        psi.vec.data = form.mat.Inverse(free, inverse="sparsecholesky") * source.vec
        lattice = [(i / 24, j / 24) for i in range(25) for j in range(25 - i)]
        places = self.mesh.MapToAllElements(ng.IntegrationRule(lattice, [0] * len(lattice)), ng.VOL)
        values = psi(places).ravel()
        values -= values[np.hypot(*_POSITION(places).T).argmin()]
        return np.array([ng.Integrate(self.u * self.u, self.mesh, order=10) / 2, values.min(), values.max()])

    def surfaces(self, names: list[str] | None = None) -> Floats:
        """`(surfaces, keys)`; NaN for a wall that the solids cover."""
        residual = self._state.vec.CreateVector()
        self._form(surfaces=False).Apply(self._state.vec, residual)
        blank = [np.nan] * (5 + 2 * len(self._scalars(self._state.components)))
        return np.array(
            [
                self._totals(each, residual) if each in self._surfaces else blank
                for each in names or self.flow.surface_names
            ]
        )

    def _totals(self, name: str, residual: Any) -> list[float]:
        mesh, own, normal = self.mesh, self._surfaces[name], ng.BoundaryFromVolumeCF(ng.specialcf.normal(2))
        here, width, height = mesh.Boundaries(name), *self.flow.size

        others = mesh.Boundaries("|".join(set(self._surfaces) - {name}))

        def along(value: Any, region: Any = here) -> float:
            return ng.Integrate(value * self._ring, mesh, ng.BND, definedon=region, order=12)

        def weak(component: int, weight: Any, flux: Any) -> float:
            """The test function reaches one element onto the next surface, whose share is taken off again."""
            test = ng.GridFunction(self._space)
            test.components[component].Set(weight, definedon=here)
            return ng.InnerProduct(residual, test.vec) - along(flux * test.components[component], others)

        scalars = self._scalars(self._state.components)
        middles = {"left": (0, height / 2), "right": (width, height / 2), "bottom": (width / 2, 0)}
        x, y = centre_of(own) if isinstance(own, Solid) else middles.get(name, (width / 2, height))
        slopes, length = ng.BoundaryFromVolumeCF(ng.Grad(self.u)), along(1)
        traction = self._viscosity * slopes * normal - self.p * normal
        tangent = ng.CF((-normal[1], normal[0]))
        turning = self._viscosity * (slopes * tangent)  # the rest of the stress, which the surface's own motion fixes
        rest = (turning * normal) * tangent - (turning * tangent) * normal + self._level * normal
        if self.flow.viscosity_reads:
            traction = 2 * self._local_viscosity(ng.Sym(slopes), scalars) * ng.Sym(slopes) * normal - self.p * normal
            rest = self._level * normal
        weights = (ng.CF((1, 0)), ng.CF((0, 1)), ng.CF((y - ng.y, ng.x - x)))
        totals = [-weak(0, each, traction) - along(rest * each) for each in weights]
        if self.flow.is_round:  # the torque about the axis is left out
            totals[1:] = 0.0, np.nan
        totals += [-along(self.u * normal), along(self.p) / length - self._level]

        def mean(field: Any) -> float:
            return -along(field * self.u * normal) / totals[3] if abs(totals[3]) > 1e-6 else along(field) / length

        def across(field: Any) -> Any:
            return ng.BoundaryFromVolumeCF(ng.grad(field)) * normal

        if heat := self.flow.heat:
            totals += [weak(2, 1, formula(heat.diffusivity, **scalars) * across(scalars["T"])), mean(scalars["T"])]
        for component, species in enumerate(self.flow.species, self._first_species):
            field, held = scalars[species], self._species.held(species)
            fluxes = {each: self._species.given_flux(species, each, scalars) for each in self._surfaces}
            fluxes |= dict.fromkeys(held, self._species.diffusivity(species, scalars) * across(field))
            diffused = weak(component, 1, mesh.BoundaryCF(fluxes)) if name in held else along(fluxes[name])
            totals += [diffused - along(field * self.u * normal), mean(field)]
        if name in self.flow.conductors:  # the weak residual has both sides of its surface
            totals[5] = np.nan
        return totals
