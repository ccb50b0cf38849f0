"""The equations that Newton's method solves: a steady flow, or one time step."""

from dataclasses import dataclass

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.equations.residual import LINEAR, VALUE
from rocflow.solver.equations.scheme import Diffusion
from rocflow.solver.mac2d.layout.fields import VELOCITY
from rocflow.solver.mac2d.layouts import terms_in
from rocflow.solver.mac2d.newton.thinning import require_diffusivity, require_viscosity
from rocflow.solver.mac2d.scheme.operators import MacOperators
from rocflow.solver.mac2d.scheme.pressure import Pressure
from rocflow.solver.mac2d.terms.varying_diffusion import VaryingDiffusion
from rocflow.solver.mac2d.terms.varying_viscosity import VaryingViscosity

_UNMOVED = 1e-3  # of the speed that a force could drive: a slower flow is judged by that speed
_LEAST_VARIATION = 1e-2  # of a scalar's level. With less, its round-off would stall the iteration
_LEAST_SHARE = 1e-6  # of a species' span, for one that is all but absent
_ANCHORING = 1e-3  # of the rate of diffusion over a period
_MOST_HALVINGS = 30


@dataclass(frozen=True)
class Problem:
    """In a time step, the rate of change of each row's value is `inertia · (value − previous)`."""

    operators: MacOperators
    diffusion: Diffusion
    inputs: Floats
    inertia: float = 0.0
    previous: Floats | float = 0.0
    creeping: bool = False  # without the inertial terms

    def read(self, fields: Floats) -> Floats:
        """The operands of fields that have no pressure."""
        operands = self.operators.read(fields, self.inputs)
        if self.creeping:
            self.operators.scheme.packing.drop_inertia(operands)
        return operands

    def residual(self, operands: Floats) -> Floats:
        rate = self.inertia * (operands[VALUE] - self.previous) if self.inertia else None
        return self.operators.residual(operands, self.diffusion, rate)

    def slopes(self, operands: Floats, *, newton: bool = True) -> Floats:
        slopes = self.operators.slopes(operands, self.diffusion, self.inertia or self._anchoring, newton=newton)
        if self.creeping:
            self.operators.scheme.packing.drop_inertia(slopes)
        return slopes

    @property
    def _anchoring(self) -> float:
        """A slight inertia for the Jacobian alone, which is singular if the solution may be shifted along a seam."""
        layout = self.operators.layout
        return (
            _ANCHORING * min(filter(None, self.diffusion)) / layout.grid.periods.max() ** 2
            if layout.sliding_axes
            else 0.0
        )

    def short_of_poles(self, fields: Floats, operands: Floats, change: Floats) -> Floats:
        """A change, shortened where it would take a scalar past a pole, beyond which lie false solutions."""
        operators, layout = self.operators, self.operators.layout
        before = operators.divisors(operands)
        for _ in range(_MOST_HALVINGS if len(before) else 0):
            passes = np.asarray((before * operators.divisors(self.read(fields + change)) < 0).any(axis=0))
            if not passes.any():
                break
            for field, where in layout.scalars.items():
                change[where][passes[layout.rows_of[field]]] /= 2
        return change

    def fitted(self, state: Floats) -> Floats:
        return self.operators.scheme.unknowns.fitted(state, self.inputs, self.operators.metric)

    def state(self, fields: Floats, residual: Floats | None = None) -> Floats:
        """Converged fields, joined by their pressure and the surfaces' values."""
        layout, operators = self.operators.layout, self.operators
        self.require_properties(fields)
        residual = self.residual(self.read(fields)) if residual is None else residual
        drops = residual[layout.rows_of[VELOCITY]] * operators.spans
        state = layout.state(fields, self.inputs)
        layout.shared(Pressure).fill(state, drops, operators.metric)
        return state

    def require_properties(self, fields: Floats) -> None:
        """Fail where a viscosity or a diffusivity that varies is not positive."""
        terms = self.operators.layout.shared(terms_in)
        if varying := [each for each in terms if isinstance(each, VaryingViscosity | VaryingDiffusion)]:
            operands = self.operators.read(fields, self.inputs)
            for term in varying:
                if isinstance(term, VaryingViscosity):
                    require_viscosity(self.operators, term, operands)
                else:
                    require_diffusivity(self.operators, term, operands)

    def push(self, operands: Floats) -> float:
        """The largest force that drives the flow."""
        layout, faces = self.operators.layout, self.operators.layout.rows_of[VELOCITY]
        push = np.abs(operands[LINEAR, faces])  # a force and a buoyancy may cancel, but their round-off does not
        for term, first, _ in self.operators.scheme.packing.products:
            if term.pushes:
                push = push + np.abs(operands[first, faces] * operands[first + 1, faces])
        return float(push.max(initial=0, where=layout.boundary.active))

    def _least_speed(self, operands: Floats) -> float:
        """A floor under the velocity scale, for a force that the pressure balances and that moves nothing."""
        layout, force = self.operators.layout, self.push(operands)
        length = min(layout.grid.width, layout.grid.height)
        return min(_UNMOVED * force / (self.inertia + self.diffusion[0] / length**2), (force * length) ** 0.5)

    def scales(self, operands: Floats) -> Floats:
        """What corrections are measured by, for each of the layout's groups."""
        layout = self.operators.layout
        scales = np.full(len(layout.groups), 1e-300)
        scales[0] = max(scales[0], self._least_speed(operands))
        for field, rows in layout.rows_of.items():
            group = layout.groups.index(field.group)
            values = operands[VALUE, rows] if field is VELOCITY else operands[VALUE, rows][layout.sites[field].live]
            largest = np.abs(values).max(initial=0)
            if field.group != VELOCITY.group and len(values):  # in kelvin, T lies far from zero
                if field.name == "T" and layout.flow.physical:  # so that it takes the same steps in °C
                    largest = np.abs(values + layout.flow.physical.zero).max()
                largest = max(min(largest, np.ptp(values)), _LEAST_VARIATION * largest)
            least = _LEAST_SHARE * dict(layout.flow.placement.spans).get(field.name, 0.0)
            scales[group] = max(scales[group], largest, least)
        return scales

    def size(self, change: Floats, scales: Floats) -> float:
        """The largest share of its scale by which a change moves any field. It is infinite on a breakdown."""
        layout = self.operators.layout
        sizes = [np.abs(layout.fluxes(change[layout.psi]) * layout.speed_per_flux).max() / scales[0]]
        for field, where in layout.scalars.items():
            sizes.append(np.abs(change[where]).max(initial=0) / scales[layout.groups.index(field.group)])
        return float(max(sizes)) if np.isfinite(sizes).all() else np.inf
