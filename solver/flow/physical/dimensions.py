"""Dimensions, units, and the system of units in which a physical flow is solved."""

from dataclasses import dataclass
from typing import NamedTuple

_SYMBOLS = ("m", "kg", "s", "K", "A")


@dataclass(frozen=True, slots=True)
class Dimension:
    """The powers of length, mass, time, temperature and current. A concentration has none."""

    powers: tuple[float, ...] = (0, 0, 0, 0, 0)

    def __mul__(self, other: "Dimension") -> "Dimension":
        return Dimension(tuple(round(a + b, 9) for a, b in zip(self.powers, other.powers, strict=True)))

    def __truediv__(self, other: "Dimension") -> "Dimension":
        return self * other**-1

    def __pow__(self, exponent: float) -> "Dimension":
        return Dimension(tuple(round(power * exponent, 9) for power in self.powers))

    @property
    def length(self) -> float:
        return self.powers[0]

    @property
    def time(self) -> float:
        return self.powers[2]

    @property
    def symbol(self) -> str:
        """Of its SI unit."""
        if self in _NAMED:
            return _NAMED[self][1]
        spelt = [(symbol + f"{abs(n):g}" * (abs(n) != 1), n) for symbol, n in zip(_SYMBOLS, self.powers, strict=True)]
        return "/".join([" ".join(text for text, n in spelt if n > 0) or "1", *(text for text, n in spelt if n < 0)])

    def __str__(self) -> str:
        if self == NONE:
            return "a pure number"
        return f"{_NAMED[self][0]} ({self.symbol})" if self in _NAMED else f"a value in {self.symbol}"


NONE = Dimension()
LENGTH, MASS, TIME, TEMPERATURE, CURRENT = (Dimension(tuple(int(k == n) for k in range(5))) for n in range(5))
AREA, VOLUME, RATE = LENGTH**2, LENGTH**3, TIME**-1
SPEED = LENGTH / TIME
ACCELERATION, DIFFUSIVITY, FLOW_RATE = SPEED / TIME, AREA / TIME, VOLUME / TIME
DENSITY, FORCE = MASS / VOLUME, MASS * ACCELERATION
PRESSURE, ENERGY = FORCE / AREA, FORCE * LENGTH
POWER, VISCOSITY = ENERGY / TIME, PRESSURE * TIME
HEAT_FLUX, CONDUCTIVITY, SPECIFIC_HEAT = POWER / AREA, POWER / LENGTH / TEMPERATURE, ENERGY / MASS / TEMPERATURE
TRANSFER = HEAT_FLUX / TEMPERATURE

_NAMED = {
    LENGTH: ("a length", "m"),
    AREA: ("an area", "m2"),
    VOLUME: ("a volume", "m3"),
    MASS: ("a mass", "kg"),
    TIME: ("a time", "s"),
    RATE: ("a rate", "1/s"),
    TEMPERATURE: ("a temperature", "K"),
    SPEED: ("a speed", "m/s"),
    ACCELERATION: ("an acceleration", "m/s2"),
    DIFFUSIVITY: ("an area for each time", "m2/s"),
    FLOW_RATE: ("a flow rate", "m3/s"),
    MASS / TIME: ("a mass for each time", "kg/s"),
    DENSITY: ("a density", "kg/m3"),
    FORCE: ("a force", "N"),
    FORCE / LENGTH: ("a force for each length", "N/m"),
    PRESSURE: ("a pressure", "Pa"),
    PRESSURE / LENGTH: ("a pressure gradient", "Pa/m"),
    ENERGY: ("an energy or a torque", "N m"),
    POWER: ("a power", "W"),
    POWER / LENGTH: ("a power for each length", "W/m"),
    POWER / VOLUME: ("a power for each volume", "W/m3"),
    POWER / TEMPERATURE: ("a thermal conductance", "W/K"),
    TEMPERATURE / POWER: ("a thermal resistance", "K/W"),
    HEAT_FLUX: ("a heat flux", "W/m2"),
    VISCOSITY: ("a dynamic viscosity", "Pa s"),
    CONDUCTIVITY: ("a thermal conductivity", "W/m/K"),
    SPECIFIC_HEAT: ("a specific heat", "J/kg/K"),
    TRANSFER: ("a heat transfer coefficient", "W/m2/K"),
    TRANSFER**-1: ("a thermal resistance for a unit of area", "m2 K/W"),
}


class Unit(NamedTuple):
    """A value in it is `size * value + zero` in SI."""

    size: float
    dimension: Dimension
    zero: float = 0.0
    is_angle: bool = False


class System(NamedTuple):
    """The spec's units of length, time and T, with the kilogram and the kelvin. A *working* value is in these."""

    length: float = 1.0  # in metres
    time: float = 1.0  # in seconds
    zero: float = 0.0  # of T, in kelvin

    def working(self, size: float, dimension: Dimension) -> float:
        """Of this value in SI."""
        return float(size / (self.length**dimension.length * self.time**dimension.time))

    def bare(self, dimension: Dimension) -> float:
        """The working value of a bare 1 where this dimension is wanted."""
        return 1.0 if dimension in (LENGTH, TIME) else self.working(1.0, dimension)
