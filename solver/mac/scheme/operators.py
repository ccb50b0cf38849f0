"""The scheme, written once. The full residual, its Jacobian and the collocated rows all come from here.

Every row is made of a few *terms*, each linear in the fields and the inputs:

    mass · ∂own/∂t + diffusion · viscous + gradient + own · along + cross · across + further products = 0.

On a face, `own` is the velocity and `diffusion` the viscosity. `cross` is the mean of the other component, and `along`
and `across` are the derivatives of `own` in its own direction and in the other. `viscous` is the curl of the vorticity,
and `gradient` is the pressure's, less the force. On a wall with a given flux, the same formula states `own = wall`,
scaled like a momentum row. Heat adds a row for each cell, and two further products to every row.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.surfaces import SIDES
from rocflow.solver.geometry.motion import INVERSE, SCALE
from rocflow.solver.mac.layout.layout import Layout, normal_place
from rocflow.solver.mac.scheme.heat import HeatStencils
from rocflow.solver.mac.scheme.linear import RISE, Linear, matrix
from rocflow.solver.mac.scheme.slots import ACROSS, ALONG, CROSS, FURTHER, GRADIENT, OWN, VISCOUS
from rocflow.solver.mac.scheme.stencils import Stencils
from rocflow.solver.mac.scheme.unknowns import Unknowns

Diffusion = tuple[float, float]  # of momentum, and of heat


class Scheme:
    """The rows of one flow at any parameters. `terms` stacks them term after term: `(term_count · rows, width)`."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.grid, self.stencils = layout, layout.grid, layout.shared(Stencils)
        self.unknowns = layout.shared(Unknowns)
        self.advects = layout.flow.equations == "navier-stokes"
        self.is_linear = not self.advects and not layout.heat
        terms = self._momentum()
        self.mass, wet = np.where(layout.active, 1.0, 0.0), layout.cuts.wet
        areas = self.grid.face_lengths * self.grid.cell_sizes[self.grid.face_cells.max(axis=0), self.grid.face_axes]
        if layout.heat:
            terms = self._with_heat(terms)
            self.mass, wet = (np.append(each, layout.cuts.volumes) for each in (self.mass, wet))
            areas = np.append(areas, self.grid.cell_sizes.prod(axis=1))
        self.term_count, self.terms = len(terms), self.stencils.algebra.stack(terms)
        self.is_heat = np.arange(layout.rows) >= self.grid.faces
        # For least squares. Small cut cells have huge residuals, and would take over.
        self.row_weights = np.where(self.is_heat, 1, wet**2) * np.sqrt(areas / areas.mean()).round(9)
        self.row_weights[: self.grid.faces] *= layout.cuts.pressure_weights(self.grid) ** 2
        self.has_equation = np.asarray(self.mass > 0)
        self.has_equation[layout.entries(*map(normal_place, range(4)))[0]] = True

    @staticmethod
    def of(flow: Flow) -> "Scheme":
        return Layout.of(flow).shared(Scheme)

    @cached_property
    def pressure_gradient(self) -> Linear:
        layout, grid, stencils = self.layout, self.grid, self.stencils
        weights = layout.active / grid.face_spans
        across = matrix(
            np.arange(grid.faces),
            grid.face_cells,
            RISE * weights * (grid.face_cells >= 0),
            (grid.faces, grid.cells),
        )
        outside = stencils.inputs(grid.faces, *(f"walls.{side}.pressure" for side in SIDES))
        rise = stencils.field(layout.p).mapped(across) + outside * np.where(grid.face_cells[0] < 0, -weights, weights)
        return rise.scaled(INVERSE, grid.face_axes, grid.face_points)

    @cached_property
    def viscous(self) -> Linear:
        layout, grid, stencils = self.layout, self.grid, self.stencils
        total = stencils.slope(stencils.vorticity, layout.active * stencils.signs)
        for side in np.flatnonzero(layout.gives_stress).tolist():
            weights = np.isin(np.arange(grid.faces), grid.wall_faces[side]) * layout.active / grid.face_spans
            squeeze = stencils.slope(stencils.at_ends[1 - side // 2], weights * (-1 if side % 2 else 1))
            total += squeeze.scaled(INVERSE, grid.face_axes, grid.face_points)
        return total

    def _momentum(self) -> list[Linear]:
        layout, grid, stencils = self.layout, self.grid, self.stencils
        u, v = stencils.at_ends
        on_u, on_v = (layout.active * (grid.face_axes == axis) * 1.0 for axis in range(2))
        misfit = (stencils.velocity - stencils.inputs(grid.faces, *map(normal_place, range(4)))) * layout.held_faces
        per_size = 1 / grid.cell_sizes[grid.face_cells.max(axis=0)]
        return [
            stencils.velocity,
            stencils.mean(v, on_u) + stencils.mean(u, on_v),
            (stencils.slope(v, on_u) + stencils.slope(u, on_v)) * -float(self.advects),
            (stencils.slope(u, on_u) + stencils.slope(v, on_v)) * float(self.advects),
            self.viscous + misfit * (2 * (per_size**2).sum(axis=1)),
            self.pressure_gradient + misfit * per_size.sum(axis=1) - stencils.inputs(grid.faces, "force.x", "force.y"),
        ]

    def _with_heat(self, momentum: list[Linear]) -> list[Linear]:
        grid, heat, algebra = self.grid, self.layout.shared(HeatStencils), self.stencils.algebra
        buoyancy = self.stencils.inputs(grid.faces, "heat.buoyancy.x", "heat.buoyancy.y")
        lifted = heat.on_faces * -1.0 * (np.diff(buoyancy.entries.indptr) > 0)
        source = self.stencils.inputs(grid.cells, "heat.source") * -self.layout.cuts.volumes
        flux, carried, *further = heat.advection()
        on_faces = [*momentum, buoyancy, lifted, algebra.zero(grid.faces), algebra.zero(grid.faces)]
        in_cells = [heat.temperature, flux, algebra.zero(grid.cells), carried, heat.diffusion(), source, *further]
        return [algebra.stack(pair) for pair in zip(on_faces, in_cells, strict=True)]

    def at(self, metric: Floats) -> "Operators":
        return Operators(self, metric) if self.layout.motion.moves else self._still

    @cached_property
    def _still(self) -> "Operators":
        return Operators(self, self.layout.motion.rest.metric)


class Operators:
    """The scheme on the grid of one parameter set."""

    def __init__(self, scheme: Scheme, metric: Floats) -> None:
        self.scheme, self.layout, self.metric, self.terms = scheme, scheme.layout, metric, scheme.terms.at(metric)
        grid, motion = scheme.grid, scheme.layout.motion
        self.spans = grid.face_spans
        self.test = scheme.unknowns.test  # takes the curl of the momentum rows, which removes the pressure from them
        if motion.moves:
            growth = metric[motion.factors(SCALE, grid.face_axes, grid.face_points)]
            self.spans = self.spans * growth
            self.test = csr_array(self.test * np.append(growth, np.ones(self.layout.rows - grid.faces)))

    def evaluate(self, state: Floats, inputs: Floats) -> Floats:
        """The terms, `(terms, rows)`."""
        return (self.terms @ np.concatenate([state[: self.layout.fields], inputs])).reshape(-1, self.layout.rows)

    def _by_row(self, diffusion: Diffusion) -> Floats | float:
        return np.where(self.scheme.is_heat, diffusion[1], diffusion[0]) if self.layout.heat else diffusion[0]

    def residual(self, terms: Floats, diffusion: Diffusion, rate: Floats | float = 0.0, carries: bool = True) -> Floats:
        """Every row's residual, where `rate` is the time derivative of `own`. Creeping flow `carries` nothing."""
        total = self.scheme.mass * rate + self._by_row(diffusion) * terms[VISCOUS] + terms[GRADIENT]
        if carries:
            total += terms[OWN] * terms[ALONG] + terms[CROSS] * terms[ACROSS]
        for k in range(FURTHER, len(terms), 2):
            total += terms[k] * terms[k + 1] * (carries or ~self.scheme.is_heat)
        return total

    def factors(
        self, terms: Floats, diffusion: Diffusion, inertia: float = 0.0, *, newton: bool = True, carries: bool = True
    ) -> Floats:
        """The residual's derivative by each term, `(terms, rows)`. `inertia` is the derivative of `rate` by `own`.

        Without `newton`, the advecting velocity is frozen, as in Picard's iteration.
        """
        factors = np.empty_like(terms)
        for first, second in ((OWN, ALONG), (CROSS, ACROSS), *((k, k + 1) for k in range(FURTHER, len(terms), 2))):
            counted = carries or (first >= FURTHER and ~self.scheme.is_heat)
            factors[first], factors[second] = terms[second] * (newton & counted), terms[first] * counted
        factors[OWN] += self.scheme.mass * inertia
        factors[VISCOUS], factors[GRADIENT] = self._by_row(diffusion), 1
        return factors

    @staticmethod
    def _weights(factors: Floats) -> csr_array:
        count, rows = factors.shape
        columns = np.arange(count * rows, dtype=np.int32).reshape(count, rows).T.ravel()
        return csr_array((factors.T.ravel(), columns, np.arange(0, count * rows + 1, count, dtype=np.int32)))

    def linearise(self, factors: Floats) -> csr_array:
        """The residual's derivative by the fields, `(rows, fields)`."""
        return (self._weights(factors) @ self.terms)[:, : self.layout.fields]

    @cached_property
    def on_unknowns(self) -> csr_array:
        return self.terms @ self.scheme.unknowns.spread

    def jacobian(self, factors: Floats) -> csr_array:
        """The derivative of the tested residual by the unknowns."""
        return self.test @ (self._weights(factors) @ self.on_unknowns)

    @cached_property
    def mass_matrix(self) -> csr_array:
        return self.test @ csr_array(self.on_unknowns[: self.layout.rows] * self.scheme.mass[:, None])
