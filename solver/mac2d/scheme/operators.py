"""The MAC scheme's rows, and their restriction to the unknowns of Newton's method."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.report import Point
from rocflow.solver.equations.interpreter import run
from rocflow.solver.equations.linear import Pieces
from rocflow.solver.equations.residual import VALUE
from rocflow.solver.equations.scheme import Diffusion, Operators, Scheme
from rocflow.solver.flow.sides import VELOCITIES
from rocflow.solver.grid.motion import SCALE
from rocflow.solver.linalg.lu.blocks import BlockLu
from rocflow.solver.linalg.lu.sparse import SparseLu
from rocflow.solver.mac2d.layout.fields import DIFFUSIONS, PUMP, VELOCITY
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.scheme.packing import Packing
from rocflow.solver.mac2d.scheme.unknowns import Unknowns
from rocflow.solver.mac2d.stencils.stencils import Stencils
from rocflow.solver.mac2d.terms.wall_flux import weights_at_speed

Lu = SparseLu | BlockLu


class MacScheme(Scheme):
    def __init__(self, layout: Layout) -> None:
        self.layout, self.grid, self.unknowns = layout, layout.grid, layout.shared(Unknowns)
        self.packing = Packing(layout.shared(Stencils))
        self.is_linear, self.fields = self.packing.is_linear, layout.fields
        self.form, self.scales_row = self.packing.form, self.packing.scales_row
        self.is_limited = bool(layout.flow.bounded)
        self.frozen = [operand for _, vector in self.packing.secants for operand in vector]
        self.mass = np.concatenate([sites.mass for sites in layout.sites.values()])
        self.diffusions = np.concatenate(  # which of them each row takes
            [
                np.full(len(sites.cells), DIFFUSIONS.index(each.diffusion or DIFFUSIONS[0]))
                for each, sites in layout.sites.items()
            ]
        )
        self.has_equation = np.concatenate([sites.live for sites in layout.sites.values()])
        self.has_equation[layout.inputs.crossed_faces] = self.has_equation[layout.rows_of.get(PUMP, slice(0))] = True

    def pieces(self, chosen: Ints, weights: Floats) -> Pieces:
        return (self.packing.maps[chosen] * weights).pieces()

    def row_weights(self, by_group: Floats, viscosity: float, speed: float) -> Floats:
        weights = self._weights_by_size * by_group[self.layout.row_groups]
        weights[self.layout.rows_of[VELOCITY]] *= weights_at_speed(self.layout, viscosity, speed)
        return np.asarray(weights)

    @cached_property
    def _weights_by_size(self) -> Floats:
        """Small cut faces have huge residuals, and would take over."""
        layout, cuts = self.layout, self.layout.cuts
        areas = self.grid.cell_sizes.prod(axis=1)[np.concatenate([sites.cells for sites in layout.sites.values()])]
        weights = np.sqrt(areas / areas.mean()).round(9)
        weights[layout.rows_of[VELOCITY]] *= cuts.wet**2 * cuts.pressure_weights(self.grid) ** 2
        return np.asarray(weights)

    def points(self, rows: Ints, window: int = 0) -> list[Point]:
        sites = self.layout.sites
        places = np.vstack([each.points for each in sites.values()])[rows].tolist()
        names = np.concatenate([np.full(len(each.cells), field.name) for field, each in sites.items()])
        names[: self.grid.faces] = np.take(VELOCITIES, self.grid.face_axes)
        pairs = zip(places, names[rows].tolist(), strict=True)
        return [Point(x=x, y=y, component=name, window=window) for (x, y), name in pairs]

    def is_stokes(self, creeping: bool) -> bool:
        """Whether the steady Jacobian is the viscosity times one fixed matrix."""
        packing = self.packing
        products = [each for each in packing.products if not (creeping and each.term.is_inertial)]
        return not (products or self.layout.scalars or len(packing.form.program.code))

    def at(self, metric: Floats) -> "MacOperators":
        return MacOperators(self, metric) if self.layout.motion.moves else self._still

    @cached_property
    def _still(self) -> "MacOperators":
        return MacOperators(self, self.layout.motion.rest.metric)


class MacOperators(Operators):
    scheme: MacScheme

    def __init__(self, scheme: MacScheme, metric: Floats) -> None:
        super().__init__(scheme, scheme.packing.maps.at(metric))
        self.layout, self.metric = scheme.layout, metric
        grid, motion, rows = scheme.grid, scheme.layout.motion, scheme.layout.rows
        self.spans = grid.face_gaps
        self.test = scheme.unknowns.test  # takes the curl of the momentum rows, which removes the pressure from them
        if motion.moves:
            growth = metric[motion.factors(SCALE, grid.face_axes, grid.face_points)]
            self.spans = self.spans * growth
            self.test = csr_array(self.test * np.append(growth, np.ones(rows - grid.faces)))
        self._values = slice(VALUE * rows, (VALUE + 1) * rows)

    def divisors(self, operands: Floats) -> Floats:
        """Of the scalars' terms that have poles, `(divisors, rows)`."""
        values = np.zeros((len(self.scheme.packing.divisors), 1, self.layout.rows))
        for program, out in zip(self.scheme.packing.divisors, values, strict=True):
            run(program, operands, False, out)
        return values[:, 0]

    def slopes_at_rest(self, diffusion: Diffusion, inertia: float = 0.0) -> Floats:
        """Where every operand is zero, so that no product counts."""
        return self.slopes(np.zeros((self.scheme.packing.count, self.layout.rows)), diffusion, inertia)

    def jacobian(self, slopes: Floats) -> csr_array:
        """The derivative of the tested residual by the unknowns."""
        return self.test @ (self._summing(slopes) @ self.on_unknowns)

    def factorised(self, jacobian: csr_array, chosen: Ints | None = None, *, rough: bool = False) -> Lu:
        """Its rows and columns of the `chosen` unknowns, or all."""
        groups, kinds = self.scheme.unknowns.groups, self.scheme.unknowns.kinds
        if chosen is not None and len(chosen) < len(kinds):
            jacobian, groups, kinds = csr_array(jacobian[chosen][:, chosen]), groups[chosen], kinds[chosen]
        if self.layout.flow.bounded:
            return BlockLu(jacobian, groups, kinds, rough=rough)
        return SparseLu(jacobian, kinds, rough=rough)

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
