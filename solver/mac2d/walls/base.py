"""What the scheme asks of a wall."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from rocflow.solver.flow.sides import Side
from rocflow.solver.flow.surfaces import Wall
from rocflow.solver.mac2d.given import Given

if TYPE_CHECKING:
    from rocflow.solver.mac2d.layout.boundary import Boundary


@dataclass(frozen=True)
class WallKind:
    side: Side
    spec: Wall

    is_open: ClassVar[bool]  # the flow through it is solved for; else it is given
    sticks: ClassVar[bool]  # the velocity along it is given; else that has no slope across it
    is_seam: ClassVar[bool] = False  # it is no wall at all, and neither of those holds

    @staticmethod
    def describes(spec: Wall) -> bool:
        raise NotImplementedError

    def crossing(self, boundary: "Boundary") -> list[Given]:
        """The velocity through a wall that is not open. Without one, nothing passes."""
        return []

    def inputs(self, boundary: "Boundary") -> list[Given]:
        """Whatever else it gives."""
        return []
