"""The scheme as sparse maps. The full residual, its Jacobian and the collocated rows all come from here."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from rocflow.solver.arrays import Floats
from rocflow.solver.equations.interpreter import run
from rocflow.solver.equations.residual import VALUE, Coefficients, fill_residual, fill_slopes
from rocflow.solver.flow.description import Flow
from rocflow.solver.grid.motion import SCALE
from rocflow.solver.mac2d.fields import DIFFUSIONS, PUMP, VELOCITY
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.layouts import layout_of
from rocflow.solver.mac2d.scheme.packing import Packing
from rocflow.solver.mac2d.scheme.stencils import Stencils
from rocflow.solver.mac2d.scheme.unknowns import Unknowns

Diffusion = tuple[float, float]  # of momentum, and of heat


class Scheme:
    """The rows of one flow at any parameters."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.grid, self.unknowns = layout, layout.grid, layout.shared(Unknowns)
        self.packing = Packing(layout.shared(Stencils))
        self.is_linear = self.packing.is_linear
        self.mass = np.concatenate([sites.mass for sites in layout.sites.values()])
        self.diffusions = np.concatenate(  # which of them each row takes
            [np.full(len(sites.cells), DIFFUSIONS.index(each.diffusion)) for each, sites in layout.sites.items()]
        )
        self.has_equation = np.concatenate([sites.live for sites in layout.sites.values()])
        self.has_equation[layout.inputs.crossed_faces] = self.has_equation[layout.rows_of.get(PUMP, slice(0))] = True

    @staticmethod
    def of(flow: Flow) -> "Scheme":
        return layout_of(flow).shared(Scheme)

    @cached_property
    def row_weights(self) -> Floats:
        """For least squares. Small cut faces have huge residuals, and would take over."""
        layout, cuts = self.layout, self.layout.cuts
        areas = self.grid.cell_sizes.prod(axis=1)[np.concatenate([sites.cells for sites in layout.sites.values()])]
        weights = np.sqrt(areas / areas.mean()).round(9)
        weights[layout.rows_of[VELOCITY]] *= cuts.wet**2 * cuts.pressure_weights(self.grid) ** 2
        return np.asarray(weights)

    def is_stokes(self, creeping: bool) -> bool:
        """Whether the steady Jacobian is the viscosity times one fixed matrix."""
        packing = self.packing
        products = [each for each in packing.products if not (creeping and each.term.is_inertial)]
        return not (products or self.layout.scalars or len(packing.form.program.code))

    def at(self, metric: Floats) -> "Operators":
        return Operators(self, metric) if self.layout.motion.moves else self._still

    @cached_property
    def _still(self) -> "Operators":
        return Operators(self, self.layout.motion.rest.metric)


class Operators:
    """The scheme on the grid of one parameter set."""

    def __init__(self, scheme: Scheme, metric: Floats) -> None:
        self.scheme, self.layout, self.metric, self.maps = scheme, scheme.layout, metric, scheme.packing.maps.at(metric)
        grid, motion, rows = scheme.grid, scheme.layout.motion, scheme.layout.rows
        self.spans = grid.face_gaps
        self.test = scheme.unknowns.test  # takes the curl of the momentum rows, which removes the pressure from them
        if motion.moves:
            growth = metric[motion.factors(SCALE, grid.face_axes, grid.face_points)]
            self.spans = self.spans * growth
            self.test = csr_array(self.test * np.append(growth, np.ones(rows - grid.faces)))
        self._values = slice(VALUE * rows, (VALUE + 1) * rows)

    def read(self, state: Floats, inputs: Floats) -> Floats:
        """The slots, `(slots, rows)`."""
        return (self.maps @ np.concatenate([state[: self.layout.fields], inputs])).reshape(-1, self.layout.rows)

    def _coefficients(self, diffusion: Diffusion, inertia: float, rate: Floats | None) -> Coefficients:
        by_row = np.array(diffusion, dtype=float)[self.scheme.diffusions]
        return Coefficients(by_row, self.scheme.mass, float(inertia), np.zeros(len(by_row)) if rate is None else rate)

    def residual(self, slots: Floats, diffusion: Diffusion, rate: Floats | None = None) -> Floats:
        """Of every row, where `rate` is the time derivative of its value."""
        residual = np.empty(self.layout.rows)
        fill_residual(self.scheme.packing.form, self._coefficients(diffusion, 0, rate), slots, residual)
        return residual

    def slopes(self, slots: Floats, diffusion: Diffusion, inertia: float = 0.0, *, newton: bool = True) -> Floats:
        """The residual's derivative by each slot, `(slots, rows)`. `inertia` is that of `rate` by the value.

        Without `newton`, the advecting velocity and the shear rate are frozen, as in Picard's iteration.
        """
        slopes = np.empty_like(slots)
        fill_slopes(
            self.scheme.packing.form, self._coefficients(diffusion, inertia, None), slots, float(newton), slopes
        )
        for _, vector in () if newton else self.scheme.packing.secants:
            slopes[vector] = 0
        return slopes

    def divisors(self, slots: Floats) -> Floats:
        """Of the scalars' terms that have poles, `(divisors, rows)`."""
        values = np.zeros((len(self.scheme.packing.divisors), 1, self.layout.rows))
        for program, out in zip(self.scheme.packing.divisors, values, strict=True):
            run(program, slots, False, out)
        return values[:, 0]

    def slopes_at_rest(self, diffusion: Diffusion, inertia: float = 0.0) -> Floats:
        """Where every slot is zero, so that no product counts."""
        return self.slopes(np.zeros((self.scheme.packing.count, self.layout.rows)), diffusion, inertia)

    @staticmethod
    def _summing(slopes: Floats) -> csr_array:
        """The map that weights each row's slots by their slopes, and adds them up."""
        count, rows = slopes.shape
        columns = np.arange(count * rows, dtype=np.int32).reshape(count, rows).T.ravel()
        return csr_array((slopes.T.ravel(), columns, np.arange(0, count * rows + 1, count, dtype=np.int32)))

    def linearise(self, slopes: Floats) -> csr_array:
        """The residual's derivative by the fields, `(rows, fields)`."""
        return self._summing(slopes) @ self._on_fields

    def jacobian(self, slopes: Floats) -> csr_array:
        """The derivative of the tested residual by the unknowns."""
        return self.test @ (self._summing(slopes) @ self.on_unknowns)

    @cached_property
    def _on_fields(self) -> csr_array:
        return self.maps[:, : self.layout.fields]

    @cached_property
    def on_unknowns(self) -> csr_array:
        """`maps`, from the unknowns."""
        return self.maps @ self.scheme.unknowns.spread

    @cached_property
    def value_of_fields(self) -> csr_array:
        return self.maps[self._values][:, : self.layout.fields]

    @cached_property
    def value_of_unknowns(self) -> csr_array:
        return self.on_unknowns[self._values]

    @cached_property
    def mass_matrix(self) -> csr_array:
        return self.test @ csr_array(self.value_of_unknowns * self.scheme.mass[:, None])
