"""Units as people type them. pint knows each symbol, and is loaded only when one must be looked up."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from rocflow.solver.errors import InvalidInputError, suggest

_BASES = ("[length]", "[mass]", "[time]", "[temperature]", "[current]", "[substance]")
# What an engineer means, where pint has nothing or something else: its cfm is a centifermi, and its mil an angle.
_MEANT = {
    **dict.fromkeys(("C", "°C", "°c", "degc", "oC", "Celsius"), "degC"),
    **dict.fromkeys(("F", "°F", "degf", "Fahrenheit"), "degF"),
    **{"°K": "K", "degK": "K", "Kelvin": "K", "°": "degree", "%": "percent", "mil": "thou", "mils": "thou"},
    **{"lpm": "L/min", "LPM": "L/min", "gpm": "gal/min", "GPM": "gal/min", "cfm": "ft**3/min", "CFM": "ft**3/min"},
    **{"bpm": "1/min", "RPM": "rpm", "D": "darcy", "mD": "millidarcy", "Nm": "N*m", "Pas": "Pa*s", "mPas": "mPa*s"},
    **{"ML": "mL", "kgK": "kg*K", "gK": "g*K", "Torr": "torr", "BTU": "Btu", "dyn": "dyne"},
}
_USUAL = (
    *("m", "cm", "mm", "um", "nm", "in", "inch", "ft", "s", "ms", "min", "h", "Hz", "rpm", "K", "degC", "degF", "deg"),
    *("L", "mL", "uL", "kg", "g", "N", "Pa", "kPa", "bar", "mbar", "psi", "mmHg", "cP", "J", "kJ", "W", "mW", "kW"),
    *("meter", "metre", "millimeter", "micron", "second", "minute", "hour", "liter", "litre", "watt", "pascal"),
    *("kelvin", "celsius", "mol", "mM", "darcy"),
)
_SYMBOL = r"(?:mm|cm|in)H2O|°[CFKc]?|%|[^\W\d_]+(?:_[^\W\d_]+)*"
_EXPONENT = r"(?:\s*\^\s*(?P<open>\()?(?P<raised>[-+]?[0-9]{1,2}(?:\.[0-9]+)?)(?(open)\))|(?P<joined>-?[0-9]))?"
_PIECE = re.compile(rf"(?P<symbol>{_SYMBOL}){_EXPONENT}|(?P<sign> \* |[/()])|(?P<one>1(?= ?/))|[ *·.-]")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_MANY = 2.0**20  # degrees, beside which the round-off in a scale's zero is nothing
_NO_UNIT = ("-", "1", "")


class Spelt(NamedTuple):
    """A value in this unit is `size * value + zero` in SI. `powers` are those of the bases, and last of the radian."""

    size: float
    zero: float
    powers: tuple[float, ...]


def plain_spelling(text: str) -> str:
    """With one character for each of those that look alike."""
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda run: "^" + run[0].translate(_SUPERSCRIPTS), text)
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text))
    text = re.sub("[⋅∙•]", "·", text).replace("−", "-").replace("**", "^")
    return re.sub(r"(?:°|\bdeg(?:rees?)?\.?) ?([CFK])(?:elsius)?\b", r"°\1", text)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@np.errstate(all="ignore")  # a decibel overflows before it is refused
def _symbol(symbol: str) -> Spelt:
    import pint

    try:
        unit = _registry().parse_units(_MEANT.get(symbol, symbol))
        zero, many = (_registry().Quantity(value, unit).to_base_units() for value in (0.0, _MANY))
    except (pint.PintError, ValueError, AttributeError):
        hint = suggest(symbol, _USUAL)
        hint = hint if hint.endswith("?") else "write one such as mm, mL/min, W/(m K) or degC."
        raise InvalidInputError(f"{symbol[:40]!r} is not a known unit; {hint}") from None
    if not set(many.dimensionality) <= set(_BASES) or (zero.magnitude and not many.check("[temperature]")):
        raise InvalidInputError(f"{symbol[:40]!r} is no unit of flow or heat; write one such as mm, mL/min or W.")
    is_angle = dict(many.unit_items()) == {"radian": 1}
    size = float(f"{(many - zero).magnitude / _MANY:.15g}")  # without pint's round-off
    return Spelt(size, float(zero.magnitude), (*(float(many.dimensionality[base]) for base in _BASES), float(is_angle)))


def _factors(text: str) -> list[tuple[str, float]]:
    """Each symbol with its power. All that follows a slash is below it, as in W/m K on a datasheet."""
    factors, signs, position = list[tuple[str, float]](), [1, 1], 0  # that of each open bracket, and the present one
    while position < len(text):
        piece = _PIECE.match(text, position)
        if piece is None or (piece["sign"] == ")" and len(signs) == 2):
            break
        position = piece.end()
        if piece["symbol"]:
            is_metre_kelvin = piece["symbol"] == "mK" and signs[-1] < 0
            symbols = ["m", "K"] if is_metre_kelvin else [piece["symbol"]]
            factors += [(each, signs[-1] * float(piece["raised"] or piece["joined"] or 1)) for each in symbols]
        elif piece["sign"] == "(":
            signs.append(signs[-1])
        elif piece["sign"] == ")":
            signs.pop()
        elif piece["sign"]:
            signs[-1] = -signs[-2] if piece["sign"] == "/" else signs[-2]
    if position < len(text) or len(signs) > 2 or not factors:
        raise InvalidInputError(f"{text[:40]!r} cannot be read as a unit; write one such as mL/min, m2 or W/(m K).")
    return factors


@lru_cache(maxsize=512)
def look_up(text: str) -> Spelt:
    """A temperature has a zero of its own only where it stands almany."""
    if text.strip() in _NO_UNIT:
        return Spelt(1.0, 0.0, (0.0,) * (len(_BASES) + 1))
    factors = [(_symbol(symbol), power) for symbol, power in _factors(plain_spelling(text).strip())]
    size, powers = 1.0, [0.0] * (len(_BASES) + 1)
    for unit, power in factors:
        try:
            size *= unit.size**power
        except OverflowError:
            size = 0.0
        powers = [total + power * each for total, each in zip(powers, unit.powers, strict=True)]
    if not 1e-100 < size < 1e100:
        raise InvalidInputError(f"the unit {text[:40]!r} is too large or too small; use a plainer many.")
    is_alone = len(factors) == 1 and factors[0][1] == 1
    return Spelt(size, factors[0][0].zero if is_alone else 0.0, tuple(powers))


def is_unit(text: str) -> bool:
    try:
        look_up(text)
    except InvalidInputError:
        return False
    return True


def are_one_unit(first: str, second: str) -> bool:
    return first == second or (is_unit(first) and is_unit(second) and look_up(first) == look_up(second))
