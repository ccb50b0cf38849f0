"""The kinds of wall. A new kind is one class, and one entry in `KINDS`."""

from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.patches import WallPart
from rocflow.solver.flow.sides import BOTTOM
from rocflow.solver.mac2d.layout.boundary import WallKind
from rocflow.solver.mac2d.walls.axis import Axis
from rocflow.solver.mac2d.walls.flow_rate import FlowRateWall
from rocflow.solver.mac2d.walls.periodic import PeriodicWall
from rocflow.solver.mac2d.walls.pressure import PressureWall
from rocflow.solver.mac2d.walls.slip import SlipWall
from rocflow.solver.mac2d.walls.velocity import VelocityWall

KINDS: tuple[type[WallKind], ...] = (PeriodicWall, PressureWall, SlipWall, FlowRateWall, VelocityWall)


def walls_of(flow: Flow) -> list[WallKind]:
    """The four walls, and then the patches."""
    return [_kind_of(flow, part)(**vars(part)) for part in flow.wall_parts]


def _kind_of(flow: Flow, part: WallPart) -> type[WallKind]:
    return Axis if flow.is_round and part.side is BOTTOM else next(kind for kind in KINDS if kind.describes(part.spec))
