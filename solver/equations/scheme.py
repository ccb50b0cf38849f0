"""A flow's discrete equations as sparse maps, which give the full residual, its Jacobian and the collocated rows."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.report import Point
from rocflow.solver.core.solution import STILL
from rocflow.solver.equations.linear import Pieces
from rocflow.solver.equations.residual import Coefficients, Form, fill_residual, fill_slopes

Diffusion = tuple[float, float]  # of momentum, and of heat


class Scheme(ABC):
    """The rows of one flow at any parameters. `residual` says how a row's operands combine."""

    form: Form
    fields: int  # how many of a state's first numbers the rows read
    mass: Floats  # for each row: the factor of its time derivative
    diffusions: Ints  # for each row: which `Diffusion` it takes
    has_equation: np.ndarray  # for each row: whether it may be a collocation point
    scales_row: np.ndarray  # `(operands, rows)`: scaling these operands scales their row
    frozen: list[int]  # the operands of a nonlinear coefficient, which Picard's iteration holds
    is_limited = False  # whether a limiter puts kinks into some rows

    @abstractmethod
    def at(self, metric: Floats) -> "Operators": ...

    def pieces(self, chosen: Ints, weights: Floats) -> Pieces:
        """These rows of the maps, each times its weight, in a form that holds for any metric."""
        entries = csr_array(self.at(STILL).maps[chosen] * weights[:, None])
        return Pieces(np.arange(len(chosen)), np.zeros((len(chosen), 0), dtype=np.int64), entries)

    @abstractmethod
    def row_weights(self, by_group: Floats, viscosity: float, speed: float) -> Floats:
        """What each row is multiplied by in a least-squares solve, in a flow of about this viscosity and speed."""

    @abstractmethod
    def points(self, rows: Ints, window: int = 0) -> list[Point]:
        """Where these rows lie."""


class Operators:
    """The scheme on the grid of one parameter set.

    `maps` takes the fields and then the inputs to the operands of all rows, operand after operand.
    """

    def __init__(self, scheme: Scheme, maps: csr_array) -> None:
        self.scheme, self.maps, self.rows = scheme, maps, len(scheme.mass)

    def read(self, state: Floats, inputs: Floats) -> Floats:
        """The operands, `(operands, rows)`."""
        return (self.maps @ np.concatenate([state[: self.scheme.fields], inputs])).reshape(-1, self.rows)

    def _coefficients(self, diffusion: Diffusion, inertia: float, rate: Floats | None) -> Coefficients:
        by_row = np.array(diffusion, dtype=float)[self.scheme.diffusions]
        return Coefficients(by_row, self.scheme.mass, float(inertia), np.zeros(len(by_row)) if rate is None else rate)

    def residual(self, operands: Floats, diffusion: Diffusion, rate: Floats | None = None) -> Floats:
        """Of every row, where `rate` is the time derivative of its value."""
        residual = np.empty(self.rows)
        fill_residual(self.scheme.form, self._coefficients(diffusion, 0, rate), operands, residual)
        return residual

    def slopes(self, operands: Floats, diffusion: Diffusion, inertia: float = 0.0, *, newton: bool = True) -> Floats:
        """The residual's derivative by each operand, `(operands, rows)`. `inertia` is that of `rate` by the value.

        Without `newton`, the advecting velocity and the shear rate are frozen, as in Picard's iteration.
        """
        slopes = np.empty_like(operands)
        fill_slopes(self.scheme.form, self._coefficients(diffusion, inertia, None), operands, float(newton), slopes)
        if not newton:
            slopes[self.scheme.frozen] = 0
        return slopes

    @staticmethod
    def _summing(slopes: Floats) -> csr_array:
        """The map that weights each row's operands by their slopes, and adds them up."""
        count, rows = slopes.shape
        columns = np.arange(count * rows, dtype=np.int32).reshape(count, rows).T.ravel()
        return csr_array((slopes.T.ravel(), columns, np.arange(0, count * rows + 1, count, dtype=np.int32)))

    def linearise(self, slopes: Floats) -> csr_array:
        """The residual's derivative by the fields, `(rows, fields)`."""
        return self._summing(slopes) @ self._on_fields

    @cached_property
    def _on_fields(self) -> csr_array:
        return self.maps[:, : self.scheme.fields]
