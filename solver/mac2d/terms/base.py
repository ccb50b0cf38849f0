"""What the scheme asks of a term."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.scalars import Scalar
from rocflow.solver.flow.tree import Node
from rocflow.solver.mac2d.given import Given
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.layout.fields import Field, parts_of

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils


class Linearised(NamedTuple):
    """A term's readings in a steady flow, and what they are to be judged by."""

    readings: Mapping[str, Floats]
    slopes: Mapping[str, Floats]  # of the rows' residual, by each reading
    length: float  # of the smallest body, or of the box's shorter side
    spans: Mapping[str, float]  # of each scalar


class Term:
    """One term on the left of `mass · ∂field/∂t + terms = 0`, at every site of its field.

    It is a pointwise `formula`, in the language of the spec's expressions, of some *readings*: linear maps from the
    fields and the inputs to those sites. Its exact derivative is taken from the formula. Each addend is one of these:

    - a reading, which may be multiplied by the field's diffusion: `viscosity * a`;
    - two readings, `a * b`, of which Picard's iteration freezes the first;
    - `coefficient * anything`, where `coefficient` reads inputs alone. Where it is zero, the rest may be undefined.
    """

    field: Field
    formula: ClassVar[str]
    is_inertial: ClassVar[bool] = False  # creeping flow leaves it out
    pushes: ClassVar[bool] = False  # it is a product that drives the flow, as a force does
    may_have_poles: ClassVar[bool] = False  # it is a user's formula, beyond whose poles lie false solutions
    can_destabilise: ClassVar[bool] = False  # without such a term, a steady flow is stable

    def __init__(self, flow: Flow) -> None:
        self.flow = flow

    @classmethod
    def of(cls, flow: Flow, scalars: Iterable[Scalar]) -> list[Self]:
        """As many as the flow has, if it has their fields."""
        return [cls(flow)] if cls.is_in(flow) else []

    @staticmethod
    def is_in(flow: Flow) -> bool:
        return True

    @property
    def tree(self) -> Node:
        return parse(self.formula).tree

    @property
    def family(self) -> str | None:
        """Terms of one family have the same formula in the rows of different fields, and share their operands."""
        return None

    @property
    def secants(self) -> list[tuple[str, list[str]]]:
        """Readings that are multiplied by a function of a vector's length, each with the readings of that vector."""
        return []

    @property
    def is_wide(self) -> bool:
        """Whether an equation reads unknowns more than two steps away, as strains do. It only affects the speed."""
        return False

    def inputs(self, boundary: Boundary) -> list[Given]:
        """The spec's expressions that its readings need."""
        return []

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        raise NotImplementedError

    def growth_rate(self, around: Linearised) -> float:
        """About how quickly it can make a disturbance grow, if that may be faster than the flow itself."""
        return 0.0


class ScalarTerm(Term):
    """One in the equations of T and of each species."""

    part = "fluid"  # of `ScalarFields`

    def __init__(self, flow: Flow, scalar: Scalar) -> None:
        super().__init__(flow)
        self.scalar, self.name = scalar, scalar.name
        self.field = getattr(parts_of(scalar.name), self.part)

    @classmethod
    def of(cls, flow: Flow, scalars: Iterable[Scalar]) -> list[Self]:
        return [term for scalar in scalars for term in cls.of_scalar(flow, scalar)]

    @classmethod
    def of_scalar(cls, flow: Flow, scalar: Scalar) -> list[Self]:
        return [cls(flow, scalar)]

    def diffusivity(self, stencils: "Stencils") -> dict[str, "Linear"]:
        """The reading of that name, which only a species needs. It is the typical value, if it varies."""
        if self.field.diffusion:
            return {}
        everywhere = np.ones(len(stencils.layout.sites[self.field].cells))
        return {"diffusivity": stencils.uniform(f"{self.scalar.place}.diffusivity", everywhere)}
