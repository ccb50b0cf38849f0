"""This solver's error bars, calibrated against finite elements on random flows."""

from rocflow.solver.core.bar_constants import BarConstants
from rocflow.solver.grid.lines import has_sharp_corner
from rocflow.solver.mac2d.layout.layout import Layout

SMOOTH = BarConstants(
    divisor=3.0,
    safety=1.15,
    floor=0.56,
    total_floor=0.7,
    of_the_mean=0.3,
    unresolved=0.08,
    unresolved_in_time=0.16,
    most_widening=3.0,
    rougher=3.0,
    across=0.27,
    turning=2.0,
    least_component=0.2,
    least_torque=0.07,
    least_level=0.1,
    in_a_component=0.4,
    in_torque=0.2,
    in_mean_pressure=1.0,
    velocity_gain=3.5,
    pressure_gain=15.0,
    temperature_gain=1.0,
    reach=5.0,
    corner=10.0,
    plate=10.0,
    plate_t=6.0,
    outlet_gain=1.5,
    outlet_reach=3.0,
    jump=5.0,
    singular=2.0,
)
# A sharp corner or the end of a patch adds an error of about first order, which may have the other sign.
SHARP = SMOOTH._replace(divisor=2.5, safety=1.2, floor=0.75, total_floor=2.0)


def constants_for(layout: Layout) -> BarConstants:
    is_sharp = any(has_sharp_corner(shape, layout.grid.width, layout.grid.height) for shape in layout.domain.shapes)
    return SHARP if is_sharp or layout.flow.patches else SMOOTH
