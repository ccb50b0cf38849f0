"""What a wall, a solid or a term asks of the spec."""

from dataclasses import dataclass

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.expressions import Expression


@dataclass(frozen=True)
class Given:
    """One expression at some points of the reference grid."""

    place: str  # in the spec, such as `walls.top.u`
    expression: Expression
    points: Floats  # (count, 2)
    targets: Ints  # the face, node, cell or segment at each point
    part: str = ""  # tells apart several that come from one place
    drives: bool = True  # False for a coefficient, which moves nothing by itself
    is_signed: bool = True  # False if it cannot be negative

    @property
    def key(self) -> str:
        return f"{self.place}.{self.part}" if self.part else self.place
