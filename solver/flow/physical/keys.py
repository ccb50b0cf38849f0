"""What each key of a physical flow is: its dimension, and what it is divided by for the solver.

A key that is not listed here passes as it is. One that has several kinds takes any, and a bare number is of the first.
"""

import re
from functools import lru_cache

from rocflow.solver.flow.physical import dimensions as d
from rocflow.solver.flow.physical.outputs import (
    FLOW_RATE,
    HEAT_FLUX,
    LENGTH,
    NUMBER,
    SPEED,
    STRESS,
    TEMPERATURE,
    TIME,
    Kind,
)

_SHAPE, _SURFACE, _IN_FLUID = r"(solids|zones|channels)\.\w+", r"(walls|solids|patches)\.\w+", r"(zones\.\w+\.)?"
_RATE, _ACCELERATION, _DIFFUSIVITY = Kind(d.RATE), Kind(d.ACCELERATION), Kind(d.DIFFUSIVITY)
IN_DEGREES = re.compile(rf"{_SHAPE}\.rotate")

KEYS: dict[str, tuple[Kind, ...]] = {
    r"size|sections\.\w+\.(from|to|x|y|z|center|radius)": (LENGTH,),
    rf"{_SHAPE}\.(center|radius|radii|x|y|z|span|from|to|points|shift|lower|upper)": (LENGTH,),
    rf"{_SHAPE}\.(width|bend|repeat\.step)": (LENGTH,),
    rf"{_SHAPE}\.inside": (NUMBER, *(Kind(d.LENGTH**power) for power in (1, 2, 3, 4))),  # only its sign counts
    rf"{_SHAPE}\.(scale|rotate)|sections\.\w+\.normal": (NUMBER,),
    r"patches\.\w+\.(x|y|z|center|radius)": (LENGTH,),
    r"time\.(step|end)": (TIME,),
    rf"({_SURFACE}|initial)\.[uvw]": (SPEED,),
    r"solids\.\w+\.spin": (_RATE,),
    r"(walls|patches)\.\w+\.pressure": (STRESS,),
    r"(walls|patches)\.\w+\.flow_rate": (FLOW_RATE, Kind(d.MASS / d.TIME, "density", is_total=True)),
    rf"{_IN_FLUID}force\.[xyz]": (_ACCELERATION, Kind(d.FORCE / d.VOLUME, "density")),
    rf"{_IN_FLUID}resistance": (_RATE,),
    rf"{_IN_FLUID}inertial_resistance": (Kind(d.LENGTH**-1),),
    rf"({_SURFACE}|initial)\.T|{_SURFACE}\.ambient|heat\.reference": (TEMPERATURE,),
    rf"{_SURFACE}\.heat_flux": (HEAT_FLUX,),
    rf"{_SURFACE}\.transfer": (Kind(d.TRANSFER, "heat_capacity"),),
    rf"(heat|{_SHAPE})\.source": (Kind(d.POWER / d.VOLUME, "heat_capacity"),),
    r"heat\.buoyancy\.[xyz]": (Kind(d.ACCELERATION / d.TEMPERATURE),),
    rf"({_SURFACE}|initial)\.species\.\w+|solids\.\w+\.permeable\.\w+\.partition": (NUMBER,),
    r"(species\.\w+|solids\.\w+\.permeable\.\w+)\.diffusivity": (_DIFFUSIVITY,),
    r"species\.\w+\.source|reactions\.\w+\.rate": (_RATE,),
    r"species\.\w+\.buoyancy\.[xyz]": (_ACCELERATION,),
    r"reactions\.\w+\.heat": (Kind(d.ENERGY / d.VOLUME, "heat_capacity"),),
    rf"{_SURFACE}\.species_flux\.\w+|solids\.\w+\.permeance\.\w+": (SPEED,),
}


@lru_cache(maxsize=1024)
def kinds_at(place: str) -> tuple[Kind, ...]:
    """Of a place such as `solids.rod.center`, with no index."""
    return next((kinds for pattern, kinds in KEYS.items() if re.fullmatch(pattern, place)), ())
