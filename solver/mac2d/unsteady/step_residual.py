"""The residual of a time step as a function of its unknowns, which a march evaluates thousands of times."""

import numpy as np
from scipy.sparse import csr_array

from rocflow.solver.arrays import Floats
from rocflow.solver.equations.residual import VALUE
from rocflow.solver.equations.scheme import Diffusion
from rocflow.solver.mac2d.newton.problem import Problem
from rocflow.solver.mac2d.scheme.operators import MacOperators
from rocflow.solver.mac2d.unsteady.products import Pairs, multiply


class StepResidual:
    """For any terms. `load` gives it a step's inputs."""

    def __init__(self, operators: MacOperators, diffusion: Diffusion) -> None:
        self._operators, self._diffusion = operators, diffusion
        self._spread = operators.scheme.unknowns.spread[: operators.layout.fields]

    def load(self, inputs: Floats) -> None:
        self.problem = Problem(self._operators, self._diffusion, inputs)
        self._base_fields = self.problem.fitted(np.zeros(self._operators.layout.fields))  # where the unknowns are zero
        self._base_operands = self.problem.read(self._base_fields)

    def unknowns(self, fields: Floats) -> Floats:
        return self._operators.scheme.unknowns.gather @ (fields - self._base_fields)

    def fields(self, unknowns: Floats) -> Floats:
        return self._base_fields + self._spread @ unknowns

    def values(self, unknowns: Floats) -> Floats:
        return self._operators.value_of_unknowns @ unknowns + self._base_operands[VALUE]

    def operands(self, unknowns: Floats) -> Floats:
        return (self._operators.on_unknowns @ unknowns).reshape(self._base_operands.shape) + self._base_operands

    def of_rows(self, unknowns: Floats, rate: Floats) -> Floats:
        return self._operators.residual(self.operands(unknowns), self._diffusion, rate)

    def tested(self, unknowns: Floats, inertia: float, previous: Floats) -> tuple[Floats, Floats]:
        """The residual of each unknown's equation, and each row's value."""
        operands = self.operands(unknowns)
        residual = self._operators.residual(operands, self._diffusion, inertia * (operands[VALUE] - previous))
        return self._operators.test @ residual, operands[VALUE]


class QuadraticResidual(StepResidual):
    """The same in half the time, for rows that have nothing but linear operands and pairs.

    The linear operands are summed and tested once, and the pairs are read and multiplied in one pass.
    """

    def __init__(self, operators: MacOperators, diffusion: Diffusion) -> None:
        super().__init__(operators, diffusion)
        slopes, rows = operators.slopes_at_rest(diffusion), operators.layout.rows
        self._linear_rows = operators.linearise(slopes) @ self._spread
        self._linear_tested = operators.jacobian(slopes)
        paired = np.arange(VALUE, operators.scheme.packing.form.pairs_end)
        by_row = csr_array(operators.on_unknowns[(np.arange(rows)[:, None] + rows * paired).ravel()])
        self._pairs = Pairs(by_row.indptr.astype(np.uint32), by_row.indices.astype(np.uint32), by_row.data)

    def load(self, inputs: Floats) -> None:
        super().load(inputs)
        self._base_pairs = np.ascontiguousarray(self._base_operands[VALUE:].T)
        unpaired = self._base_operands.copy()
        unpaired[VALUE:] = 0
        self._base_linear = self._operators.residual(unpaired, self._diffusion)

    def of_rows(self, unknowns: Floats, rate: Floats) -> Floats:
        residual = multiply(self._pairs, unknowns, self._base_pairs)[0]
        residual += self._operators.scheme.mass * rate + self._linear_rows @ unknowns + self._base_linear
        return residual

    def tested(self, unknowns: Floats, inertia: float, previous: Floats) -> tuple[Floats, Floats]:
        sums, values = multiply(self._pairs, unknowns, self._base_pairs)
        sums += (inertia * self._operators.scheme.mass) * (values - previous) + self._base_linear
        residual = self._operators.test @ sums
        residual += self._linear_tested @ unknowns
        return residual, values


def step_residual(operators: MacOperators, diffusion: Diffusion) -> StepResidual:
    kind = StepResidual if len(operators.scheme.packing.form.program.code) else QuadraticResidual
    return kind(operators, diffusion)
