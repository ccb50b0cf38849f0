"""The fluids and solids that have names. CoolProp gives the fluids, and is loaded only when one must be looked up."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rocflow.solver.errors import InvalidInputError, suggest

CELSIUS, ATMOSPHERE = 273.15, 101325.0
_ROWS = 41  # of a fluid's table, which is then within 0.03% of the source; 0.5% for cold glycol
_NUDGE = 0.005  # in kelvin, over which the density is differenced


class NamedFluid(NamedTuple):
    code: str  # CoolProp's
    lowest: float | None  # in °C, at one atmosphere. None is where it freezes
    highest: float
    source: str


class NamedSolid(NamedTuple):
    """In SI, at room temperature."""

    conductivity: float
    density: float
    specific_heat: float
    source: str


_MELINDER = "Melinder (2010), by CoolProp"
FLUIDS = {
    "water": NamedFluid("Water", 0.02, 99.96, "IAPWS, by CoolProp"),
    "air": NamedFluid("Air", -80, 720, "Lemmon et al. (2000, 2004), by CoolProp"),
    "nitrogen": NamedFluid("Nitrogen", -80, 720, "Span et al. (2000) and Lemmon & Jacobsen (2004), by CoolProp"),
    "ethanol": NamedFluid("Ethanol", -40, 78, "Schroeder et al. (2014), by CoolProp"),
    "seawater": NamedFluid("INCOMP::MITSW[0.035]", 0.02, 99.96, "Sharqawy et al. (2010), by CoolProp"),
}
GLYCOLS = {"ethylene-glycol": "MEG", "propylene-glycol": "MPG"}  # in water, with the percentage by mass after a dash
MOST_GLYCOL = 60

_INCROPERA, _EN_12524 = "Incropera et al., appendix A, at 300 K", "EN 12524"
SOLIDS = {
    "aluminium": NamedSolid(237, 2702, 903, _INCROPERA),
    "aluminium-2024": NamedSolid(177, 2770, 875, _INCROPERA),
    "aluminium-6061": NamedSolid(167, 2700, 896, "Producers' data sheets, temper T6"),
    "copper": NamedSolid(401, 8933, 385, _INCROPERA),
    "brass": NamedSolid(110, 8530, 380, _INCROPERA),
    "steel": NamedSolid(60.5, 7854, 434, _INCROPERA),
    "stainless-steel": NamedSolid(14.9, 7900, 477, f"{_INCROPERA}: AISI 304"),
    "stainless-steel-316": NamedSolid(13.4, 8238, 468, _INCROPERA),
    "titanium": NamedSolid(21.9, 4500, 522, _INCROPERA),
    "nickel": NamedSolid(90.7, 8900, 444, _INCROPERA),
    "silicon": NamedSolid(148, 2330, 712, _INCROPERA),
    "borosilicate": NamedSolid(1.4, 2225, 835, f"{_INCROPERA}: Pyrex"),
    "glass": NamedSolid(1.0, 2500, 750, f"{_EN_12524}: soda lime"),
    "pmma": NamedSolid(0.18, 1180, 1500, _EN_12524),
    "polycarbonate": NamedSolid(0.2, 1200, 1200, _EN_12524),
    "ptfe": NamedSolid(0.25, 2200, 1000, _EN_12524),
    "epoxy": NamedSolid(0.2, 1200, 1400, _EN_12524),
}
_ALSO = {"stainless": "stainless-steel", "stainless-steel-304": "stainless-steel", "pyrex": "borosilicate"}
_ALSO |= {"acrylic": "pmma", "aluminium-6061-t6": "aluminium-6061", "sea-water": "seawater"}


def _plain(name: str) -> str:
    plain = re.sub(r"[\s_%-]+", "-", name.strip().lower()).strip("-").replace("aluminum", "aluminium")
    return _ALSO.get(plain, plain)


def solid_named(name: str) -> NamedSolid:
    if _plain(name) not in SOLIDS:
        raise InvalidInputError(f"{name[:40]!r} is not a known material; {suggest(_plain(name), SOLIDS)}")
    return SOLIDS[_plain(name)]


def fluid_named(name: str) -> NamedFluid:
    plain = _plain(name)
    if plain in FLUIDS:
        return FLUIDS[plain]
    glycol, _, share = plain.rpartition("-")
    if glycol in GLYCOLS and re.fullmatch(r"[0-9]{1,3}(\.[0-9]+)?", share):
        if float(share) > MOST_GLYCOL:
            raise InvalidInputError(f"{name!r} has over {MOST_GLYCOL}% of glycol; give its properties yourself.")
        return NamedFluid(f"INCOMP::{GLYCOLS[glycol]}[{float(share) / 100}]", None, 99.96, _MELINDER)
    typed = next(iter(re.findall(r"[0-9]+", plain)), "30")
    offered = [*FLUIDS, *(f"{each}-{typed}" for each in GLYCOLS)]
    raise InvalidInputError(f"{name[:40]!r} is not a known fluid; {suggest(plain, offered)}")


@lru_cache(maxsize=32)
def fluid_table(fluid: NamedFluid) -> dict[str, tuple[float, ...]]:
    """Its properties in SI, at each `T` of its range."""
    from CoolProp.CoolProp import PropsSI

    def at(key: str, kelvins: np.ndarray) -> np.ndarray:
        return np.array([PropsSI(key, "T", float(each), "P", ATMOSPHERE, fluid.code) for each in kelvins])

    lowest = fluid.lowest
    if lowest is None:
        lowest = round(float(at("T_freeze", np.array([300.0]))[0]) - CELSIUS + 0.06, 1)
    kelvins = np.linspace(lowest, fluid.highest, _ROWS) + CELSIUS
    columns = {"T": kelvins, "density": at("D", kelvins), "viscosity": at("V", kelvins)}
    columns |= {"conductivity": at("L", kelvins), "specific_heat": at("C", kelvins)}
    columns["expansion"] = (at("D", kelvins - _NUDGE) - at("D", kelvins + _NUDGE)) / (2 * _NUDGE) / columns["density"]
    return {key: tuple(float(f"{each:.8g}") for each in values) for key, values in columns.items()}
