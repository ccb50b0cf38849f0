"""Each function draws one 3-D flow of its family. Changing one changes its flows, so add another instead.

Boxes are 1 high, and speeds about 1. Reynolds and Péclet numbers are under 100, at which a modest mesh is converged.
"""

from collections.abc import Callable
from dataclasses import replace

from benchmarks.random_flows.parts import Case, Dice, Table, with_walls
from benchmarks.space.bodies import ball, block, brick, cluster, dome, pellet, prism, slanted_rod

FAMILIES: dict[str, Callable[[Dice], Case]] = {}
Body = Callable[[Dice, float, float], Table]
_ROUND = (ball, dome, slanted_rod)
_ANY = (*_ROUND, pellet, block, prism)


def family(function: Callable[[Dice], Case]) -> Callable[[Dice], Case]:
    FAMILIES[function.__name__.replace("_", " ")] = function
    return function


def draw(name: str, seed: int) -> Case:
    return FAMILIES[name](Dice(f"{name} in space", seed))


def _duct(dice: Dice) -> Table:
    depth = dice.between(0.8, 1.2)
    profile = {"u": f"36 * y * (1 - y) * z * ({depth} - z) / {depth}^2"}
    skewed = {"u": f"{profile['u']} * (0.6 + 0.8 * y)", "w": f"sin(2 * pi * y) * z * ({depth} - z)"}
    rate, slipping = {"flow_rate": dice.between(0.6, 1.1)}, dice.pick(["top"], ["front"], ["back", "front"])
    walls = dice.pick(
        {"left": rate},
        {"left": dice.pick(profile, skewed)},
        {"left": rate} | dict.fromkeys(slipping, "slip"),
        {"left": {"u": 1}} | dict.fromkeys(("bottom", "top", "back", "front"), "slip"),
    )
    flow = {"size": [dice.between(2.2, 3), 1, depth], "viscosity": dice.scale(0.025, 0.2)}
    return flow | {"walls": walls | {"right": "outflow"}}


def _box(dice: Dice, **walls: Table | str) -> Table:
    size = [dice.between(1, 1.5), 1, dice.between(0.8, 1.2)]
    return {"size": size, "viscosity": dice.scale(0.025, 0.1), "walls": walls}


def _place(flow: Table) -> tuple[float, float]:
    """The x of a solid, and the depth."""
    return min(0.85, round(flow["size"][0] / 2, 3)), flow["size"][2]


def _with(dice: Dice, flow: Table, bodies: tuple[Body, ...], **conditions: object) -> Table:
    return flow | {"solids": {"body": dice.pick(*bodies)(dice, *_place(flow)) | conditions}}


def _entering(flow: Table, **values: object) -> Table:
    return with_walls(flow, left=flow["walls"]["left"] | values)


def _heated(dice: Dice, flow: Table) -> Table:
    return _entering(flow, T=0) | {"heat": {"diffusivity": dice.scale(0.025, 0.15)}}


def _with_bottom(flow: Table, **conditions: object) -> Table:
    return with_walls(flow, bottom={"slip": True} | conditions if "bottom" in flow["walls"] else conditions)


@family
def round_bodies(dice: Dice) -> Case:
    return Case(_with(dice, _duct(dice), _ROUND))


@family
def edges(dice: Dice) -> Case:
    return Case(_with(dice, _duct(dice), (block, pellet)))


@family
def prisms(dice: Dice) -> Case:
    return Case(_with(dice, _duct(dice), (prism,)))


@family
def overlaps(dice: Dice) -> Case:
    flow = _duct(dice)
    return Case(flow | {"solids": cluster(dice, *_place(flow))})


@family
def heated_bodies(dice: Dice) -> Case:
    condition = dice.pick({"T": 1}, {"T": 1}, {"heat_flux": dice.between(0.1, 0.5)})
    flow = _with(dice, _heated(dice, _duct(dice)), _ANY, **condition)
    return Case(dice.pick(flow, _with_bottom(flow, heat_flux=f"{dice.between(0.02, 0.1)} * x")))


@family
def conductors(dice: Dice) -> Case:
    """Heated from within, or by the wall that it stands on."""
    flow, conductivity = _heated(dice, _duct(dice)), dice.scale(0.1, 1e4)
    within = _with(dice, flow, _ANY, conductivity=conductivity, source=dice.between(1, 6))
    standing = _with(dice, flow, (brick, dome, slanted_rod), conductivity=conductivity)
    cooled, warmed = _with_bottom(within, transfer=0.2, ambient=0), _with_bottom(standing, T="1 - exp(-3 * x^2)")
    return Case(dice.pick(within, cooled, warmed))


@family
def cavities(dice: Dice) -> Case:
    """Under a lid that slows to rest at its edges."""
    flow = _box(dice, **dice.pick({}, {}, {"bottom": "slip"}))
    width, _, depth = flow["size"]
    bump = f"(sin(pi * x / {width}) * sin(pi * z / {depth}))^2"
    flow = with_walls(flow, top={"u": bump, "w": f"{dice.pick(0, dice.between(-1, 1))} * {bump}"})
    return Case(dice.pick(flow, _with(dice, flow, (ball, dome, brick)), _with(dice, flow, (ball, pellet))))


@family
def buoyant_boxes(dice: Dice) -> Case:
    heat = {"diffusivity": dice.scale(0.03, 0.08), "buoyancy": {"y": dice.between(1, 3)}}
    sides = _box(dice, left={"T": 1}, right={"T": 0}) | {"heat": heat}
    heater = _with(dice, _box(dice, top={"T": 0}, left={"T": 0}) | {"heat": heat}, (ball, dome, brick), T=1)
    filled = _with(dice, sides, (ball, brick, prism), **dice.pick({}, {"conductivity": dice.scale(0.1, 100)}))
    return Case(dice.pick(sides, heater, filled, filled))


@family
def forced_flows(dice: Dice) -> Case:
    """A stirred box, or a duct that a force or a pressure drives."""
    stirring = {
        "x": f"{dice.between(1, 3)} * sin(pi * y) * z",
        "y": f"{dice.between(-2, 2)} * x * z",
        "z": "cos(3 * y)",
    }
    duct = _duct(dice) | {"viscosity": dice.scale(0.05, 0.2), "walls": {"left": "outflow", "right": "outflow"}}
    gradient = round(duct["viscosity"] * dice.between(15, 35), 3)
    pushed = with_walls(duct, left={"pressure": round(gradient * duct["size"][0], 3)})
    box = _box(dice) | {"force": stirring}
    return Case(_with(dice, dice.pick(box, box, duct | {"force": {"x": gradient}}, pushed), _ANY))


@family
def porous_zones(dice: Dice) -> Case:
    flow = _duct(dice)
    zone = dice.pick(ball, dome, block, prism)(dice, *_place(flow))
    zone |= {"resistance": dice.scale(3, 60), "inertial_resistance": dice.pick(0, 5)}
    return Case(flow | {"zones": {"foam": zone}})


@family
def reacting_flows(dice: Dice) -> Case:
    """Two reactants that meet, or a catalyst on a body."""
    flow = _with(dice, _duct(dice), (*_ROUND, prism))
    flow["species"] = {name: {"diffusivity": dice.scale(0.025, 0.1)} for name in "AB"}
    mixing = _entering(flow, species={"A": "cos(pi * y / 2)^2", "B": "sin(pi * y / 2)^2"})
    mixing["reactions"] = {"main": {"equation": "A + B ->", "rate": f"{dice.scale(0.3, 10)} * A * B"}}
    law = f"{dice.scale(0.05, 3)} * A"
    coated = flow["solids"]["body"] | {"species_flux": {"A": f"-{law}", "B": law}}
    catalysed = _entering(flow, species={"A": 1}) | {"solids": {"body": coated}}
    catalysed["reactions"] = {"main": {"equation": "B ->", "rate": f"{dice.scale(0.1, 2)} * B"}}
    return Case(dice.pick(mixing, catalysed))


@family
def microchannels(dice: Dice) -> Case:
    """In SI."""
    case = dice.pick(prisms, heated_bodies, conductors)(dice)
    return replace(case, length=dice.scale(2e-5, 1e-3), speed=dice.scale(1e-3, 1))
