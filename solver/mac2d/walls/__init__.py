"""The kinds of wall. A new kind is one class, and one entry in `KINDS`."""

from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.sides import BOTTOM, SIDES, Side
from rocflow.solver.mac2d.layout.boundary import WallKind
from rocflow.solver.mac2d.walls.axis import Axis
from rocflow.solver.mac2d.walls.flow_rate import FlowRateWall
from rocflow.solver.mac2d.walls.periodic import PeriodicWall
from rocflow.solver.mac2d.walls.pressure import PressureWall
from rocflow.solver.mac2d.walls.slip import SlipWall
from rocflow.solver.mac2d.walls.velocity import VelocityWall

KINDS: tuple[type[WallKind], ...] = (PeriodicWall, PressureWall, SlipWall, FlowRateWall, VelocityWall)


def walls_of(flow: Flow) -> dict[Side, WallKind]:
    specs = {side: flow.walls.side(side.name) for side in SIDES}
    walls = {side: next(kind(side, spec) for kind in KINDS if kind.describes(spec)) for side, spec in specs.items()}
    return walls | {BOTTOM: Axis(BOTTOM, specs[BOTTOM])} if flow.is_round else walls
