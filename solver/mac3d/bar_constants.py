"""This solver's error bars, calibrated against finite elements on random flows."""

from rocflow.solver.core.bar_constants import BarConstants
from rocflow.solver.shapes.bodies import Body

SMOOTH = BarConstants(
    divisor=3.0,
    safety=0.47,
    floor=0.57,
    total_floor=2.8,
    of_the_mean=0.3,
    unresolved=0.059,
    unresolved_in_time=0.16,
    most_widening=3.0,
    rougher=3.0,
    across=0.024,
    turning=2.0,
    least_component=0.19,
    least_torque=0.064,
    least_level=0.1,
    in_a_component=0.99,
    in_torque=0.11,
    in_mean_pressure=0.88,
    velocity_gain=0.49,
    pressure_gain=20.0,
    temperature_gain=1.1,
    reach=1.2,
    corner=10.0,
    plate=10.0,
    plate_t=6.0,
    outlet_gain=0.75,
    outlet_reach=1.0,
    jump=5.0,
    singular=4.0,  # no flow of the fit reads it. Times `safety`, it is about what it is in the plane
    nearby=0.6,
)
# A sharp edge adds an error of about first order, which may have the other sign.
SHARP = SMOOTH._replace(divisor=2.5, safety=0.88, floor=1.05, total_floor=2.2)


def constants_for(bodies: list[Body], *, has_patches: bool) -> BarConstants:
    is_sharp = any(body.has_sharp_edge for body in bodies if body.place.startswith("solids"))
    return SHARP if is_sharp or has_patches else SMOOTH
