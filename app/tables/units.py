"""The unit that a table gives a column. It must be the spec's own, unless that is physical and converts it."""

import re
import unicodedata
from collections.abc import Callable

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.physical.spellings import is_unit, look_up

_NOTES = re.compile(r"\[([^][]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_RESCALED = re.compile(r"%|\blog|\bln\b|10|1e|thousand|million|[(\[]\s*(?-i:k)\s*[)\]]", re.IGNORECASE)
_UNITLESS = re.compile(r"[-–—/1 ]*|none|(dimension|unit)less|non-?dim(ensional)?\.?", re.IGNORECASE)
# In round brackets, words are a remark: (shape), (as measured). Symbols and these names are a unit.
_WORDS = re.compile(r"(?=.*[^\W\d_]{4})([^\W\d_]|[ ,'-])+")
_UNIT_NAME = re.compile(
    r"\b(kilo|mega|centi|milli|micro|nano)?(met(re|er)|micron|inch(es)?|foot|feet|second|minute|hour|deg(ree|c|f)?|"
    r"radian|kelvin|celsius|fahrenheit|watt|pascal|newton|gram|lit(re|er)|poise|stokes|hertz|knot|percent|mbar|mmhg|"
    r"torr|psi[ag])s?\b",
    re.IGNORECASE,
)
_DIVISOR = re.compile(r"/([^\W\d]+)(\d*)")
_AFTER_A_NAME = re.compile(r" in |\s*[/,_]\s*|\s+")

Convert = Callable[[float], float]


def unit_in(title: str) -> str | None:
    """Of a title such as `q [kW/m2]` or `U (m/s)`."""
    for square, round_ in _NOTES.findall(title):
        is_remark = _WORDS.fullmatch(round_) and not _UNIT_NAME.search(round_)
        if not is_remark and not _UNITLESS.fullmatch(square or round_):
            return str(square or round_).strip()
    return None


def unit_by_name(title: str) -> str | None:
    """Of a title with no brackets, such as `t/ms`, `Q in mL/min` or `flow_mL_per_min`."""
    for gap in _AFTER_A_NAME.finditer(title[:100], 1):
        unit = re.sub(r"(?<=\w)(_per_| per |_)(?=\w)", "/", title[gap.end() :])
        if re.search(r"[^\W\d]|[°%]", unit) and is_unit(unit):
            return unit
    return None


def conversion(place: str, title: str, name: str, spec_unit: str, warnings: list[str]) -> Convert | None:
    """From the unit of a column, if it has another than the spec's."""
    unit = unit_in(title)
    if unit is None or spelling(unit) == spelling(spec_unit):
        return None
    try:
        given, wanted = look_up(unit), look_up(spec_unit)
    except InvalidInputError as error:
        raise InvalidInputError(f"{place}: in the column {title!r}, {error}") from None
    if given.powers != wanted.powers:
        raise InvalidInputError(
            f"{place}: the column {title!r} is in {unit}, which cannot be converted to the {spec_unit} of {name}."
        )
    if given.zero != wanted.zero:
        warnings.append(
            f"{place}: the column {title!r} is converted to {spec_unit} as a temperature; if {name} is a difference, "
            f"give it in {spec_unit}."
        )

    def convert(value: float) -> float:
        """Rounded, so that the end of a range stays within it."""
        return float(f"{value * given.size / wanted.size + (given.zero - wanted.zero) / wanted.size:.13g}")

    return convert


def spelling(unit: str) -> str:
    """The same for `W/m²`, `W/m^2` and `W m-2`. Letter case tells mW from MW."""
    text = re.sub(r"\^|\*\*|[{}]", "", unicodedata.normalize("NFKC", unit).replace("−", "-"))
    text = _DIVISOR.sub(lambda part: f" {part[1]}-{part[2] or 1}", re.sub(r"\s*/\s*", "/", text))
    return " ".join(re.sub(r"[·⋅*.]", " ", text).split())


def check_unit(place: str, title: str, name: str, spec_unit: str | None) -> list[str]:
    """Refuses a column in another unit or scale than the spec's. Warns of a unit that cannot be checked."""
    unit = unit_in(title)
    if unit and spec_unit:
        if spelling(unit) == spelling(spec_unit):
            return []
        raise InvalidInputError(
            f"{place}: the column {title!r} is in {unit}, but the spec has {name} in {spec_unit}; "
            f"convert its values, and title it '{name} [{spec_unit}]'."
        )
    if _RESCALED.search(re.sub(r"^[^(\[]*", "", title)):
        raise InvalidInputError(
            f"{place}: the column {title!r} seems to be rescaled; give plain values, under the title {name}."
        )
    if unit:
        return [
            f"{place}: the column {title!r} is taken as it stands, because the spec gives {name} no unit and "
            f"nothing is converted; check that the spec means {unit}."
        ]
    return []
