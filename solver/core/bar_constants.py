"""The tuned numbers of an error bar. Each solver has its own, which `benchmarks/bar_constants.py` fits."""

from typing import NamedTuple


class BarConstants(NamedTuple):
    """A bar is the larger of two: `safety` times the difference from the companion, and a floor.

    Where that difference passes through zero, the error need not. So a floor is a share of the typical difference.
    A larger constant covers more errors, and makes the usual bar looser.
    """

    divisor: float  # the companion's error over the solution's, less one. It is 3 at second order
    safety: float
    floor: float  # at a point
    total_floor: float  # for a total, in which errors may cancel
    of_the_mean: float  # the least typical difference. The median alone may be that of a long, developed outlet

    # Two grids that are both too coarse differ by less than their error. A bar is doubled at this error in velocity.
    unresolved: float
    unresolved_in_time: float  # much of so large an error is one of phase, which their difference shows in full
    most_widening: float

    rougher: float  # the relative error of a shear or a heat flux at a place, over that of a field
    across: float  # the floor of a velocity across the stream, over that of one along it
    turning: float  # an error of phase turns a force by this many times the error in velocity

    # What a value that may pass through zero is small or large beside.
    least_component: float  # of the whole force
    least_torque: float  # of the force times the surface's size
    least_level: float  # of the span: for a mean pressure, and an extreme of ψ

    # A solid's errors come from the same cut cells, so the difference in its whole force is a floor under these.
    in_a_component: float
    in_torque: float
    in_mean_pressure: float

    # Beside a solid the two grids are no guide, since their difference depends on how each cuts the cells.
    velocity_gain: float  # of the floor on a surface, over the floor far from it
    pressure_gain: float
    temperature_gain: float
    reach: float  # cells: the gain falls evenly to nothing over this distance
    corner: float  # times the gain. It halves one cell away
    plate: float  # times the gain, as a plate lies on whole faces
    plate_t: float  # everywhere: heat passes a plate's staircase at first order

    # Of species alone. A cell carries its own value out by an open wall, which is of first order.
    outlet_gain: float  # on that wall, for each time that its cell would fit into the box
    outlet_reach: float  # cells
    jump: float  # times every floor, if a surface's value jumps: each grid has that in another part of a cell
    singular: float  # times the safety of a surface's values. At a jump, or where a wall reacts, they converge slowly

    # In 3-D: of the two grids' largest difference within a cell of a point, over the typical one. It adds to the gains.
    nearby: float = 0.0
