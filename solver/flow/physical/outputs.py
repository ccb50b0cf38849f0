"""The dimension of each value that a solver gives, and what it has been divided by."""

from collections.abc import Collection
from typing import Literal, NamedTuple

from rocflow.solver.flow.physical import dimensions as d
from rocflow.solver.flow.physical.dimensions import Dimension

Divisor = Literal["", "density", "heat_capacity"]  # the last is ρc


class Kind(NamedTuple):
    dimension: Dimension
    divisor: Divisor = ""
    is_total: bool = False  # a planar flow's solver has it for each length of the depth


LENGTH, TIME, SPEED, NUMBER = Kind(d.LENGTH), Kind(d.TIME), Kind(d.SPEED), Kind(d.NONE)
TEMPERATURE, STRESS = Kind(d.TEMPERATURE), Kind(d.PRESSURE, "density")
FLOW_RATE, FORCE = Kind(d.FLOW_RATE, is_total=True), Kind(d.FORCE, "density", is_total=True)
POWER, HEAT_FLUX = Kind(d.POWER, "heat_capacity", is_total=True), Kind(d.HEAT_FLUX, "heat_capacity")
MOMENT = Kind(d.ENERGY, "density", is_total=True)

AT_POINTS = {  # what an expression may read at a place
    **dict.fromkeys(("x", "y"), LENGTH),
    **dict.fromkeys(("u", "v", "w"), SPEED),
    **dict.fromkeys(("p", "shear_stress", "wall_shear"), STRESS),
    **{"T": TEMPERATURE, "shear_rate": Kind(d.RATE), "heat_flux": HEAT_FLUX},
}
OF_SURFACES = {
    **dict.fromkeys(("force_x", "force_y"), FORCE),
    **{"torque": MOMENT, "flow_rate": FLOW_RATE, "mean_pressure": STRESS, "heat_flow": POWER, "mean_T": TEMPERATURE},
    "pressure_gradient": Kind(d.PRESSURE / d.LENGTH, "density"),
}
_OTHERS = {
    **dict.fromkeys(("psi", "psi_min", "psi_max"), FLOW_RATE),
    **{"s": LENGTH, "t": TIME, "speed": SPEED, "vorticity": Kind(d.RATE), "kinetic_energy": MOMENT},
}
_ONLY_IN_A_PLANE = ("psi", "psi_min", "psi_max", "torque", "wall_shear")
_OF_SURFACES_IN_SPACE = {"force_z": FORCE} | dict.fromkeys(("torque_x", "torque_y", "torque_z"), MOMENT)


def at_points(axes: Collection[str]) -> dict[str, Kind]:
    return AT_POINTS | dict.fromkeys(axes, LENGTH)


def of_surfaces(species: Collection[str], axes: Collection[str]) -> dict[str, Kind]:
    """A concentration is a pure number."""
    of_species = {f"mean_{name}": NUMBER for name in species} | {f"flow_{name}": FLOW_RATE for name in species}
    return of_species | OF_SURFACES | (_OF_SURFACES_IN_SPACE if "z" in axes else {})


def outputs_of(species: Collection[str], axes: Collection[str]) -> dict[str, Kind]:
    """By their keys in an answer."""
    kinds = at_points(axes) | _OTHERS | dict.fromkeys(species, NUMBER) | of_surfaces(species, axes)
    return {key: kind for key, kind in kinds.items() if "z" not in axes or key not in _ONLY_IN_A_PLANE}
