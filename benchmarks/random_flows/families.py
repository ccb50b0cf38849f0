"""Each function draws one flow of its family. Changing one changes its flows, so add another instead."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from benchmarks.random_flows import reactors
from benchmarks.random_flows.parts import (
    Case,
    Dice,
    block,
    channel,
    circle,
    closed_box,
    heated,
    naca,
    polygon,
    round_body,
    stream,
    with_walls,
)
from rocflow.solver.arrays import Floats

FAMILIES: dict[str, Callable[[Dice], Case]] = {}
_HAIR = 5e-4  # of a radius: the gap that stands for contact in a mesh. What leaks through it goes as its power 2.5


def family(function: Callable[[Dice], Case]) -> Callable[[Dice], Case]:
    FAMILIES[function.__name__.replace("_", " ")] = function
    return function


def draw(name: str, seed: int) -> Case:
    return FAMILIES[name](Dice(name, seed))


@family
def round_bodies(dice: Dice) -> Case:
    body, radius = round_body(dice, dice.between(0.8, 1.1)), dice.between(0.2, 0.6)
    others = dice.pick(
        {"body": body},
        {"body": body, "rear": round_body(dice, dice.between(1.8, 2))},
        {"body": circle(1, dice.between(0.4, 0.6), dice.between(0.1, 0.2)) | {"spin": dice.between(-8, 8)}},
        {"bump": circle(1.3, dice.between(0.15, 0.4) - radius, radius + 0.02)},
    )
    return Case(dice.pick(channel, stream)(dice, **others))


@family
def corners(dice: Dice) -> Case:
    x, y, sides = dice.between(0.8, 1.2), dice.between(0.3, 0.45), dice.pick(4, 5, 6)
    ring = dice.between(0.12, 0.22) * np.exp(2j * np.pi * np.arange(sides) / sides)
    body = dice.pick(
        block(x, x + dice.between(0.1, 0.6), y, y + dice.between(0.1, 0.3)),
        block(x, x + dice.between(0.05, 0.8), 0, y),
        polygon(ring, dice.between(0, 90), x, y + 0.1),
    )
    return Case(channel(dice, body=body))


@family
def triangles(dice: Dice) -> Case:
    chord = dice.between(0.3, 0.55)
    half_base = np.tan(np.radians(dice.between(10, 40) / 2))
    points = chord * np.array([0.6, -0.4 + 1j * half_base, dice.between(-0.45, -0.3) - 1j * half_base])
    degrees = dice.pick(0, 180) + dice.between(-35, 35)
    return Case(dice.pick(channel, stream)(dice, body=polygon(points, degrees, 1, dice.between(0.42, 0.58))))


@family
def aerofoils(dice: Dice) -> Case:
    points = dice.between(0.35, 0.6) * (naca(dice.between(0, 0.06), dice.between(0.1, 0.2)) - 0.4)
    flow = stream(dice, body=polygon(points, dice.between(-25, 5), 1, dice.between(0.45, 0.55)))
    return Case(flow | {"viscosity": dice.scale(0.003, 0.03)})


@family
def contact(dice: Dice) -> Case:
    return dice.pick(_resting_rod, _touching_rods, _flush_chip)(dice)


def _resting_rod(dice: Dice) -> Case:
    x, radius = dice.between(0.9, 1.4), dice.between(0.1, 0.25)
    flow, gap = channel(dice, rod=circle(x, radius, radius)), round(_HAIR * radius, 5)
    meshed = flow | {"solids": {"rod": circle(x, radius + gap, radius)}}
    return Case(flow, marks=((x, 0), (x, gap)), meshed=meshed)


def _touching_rods(dice: Dice) -> Case:
    point, way = complex(1.2, dice.between(0.45, 0.55)), np.exp(1j * np.radians(dice.between(-90, 90)))
    radii = {"front": -dice.between(0.08, 0.14), "back": dice.between(0.08, 0.14)}

    def rods(gap: float) -> dict[str, dict]:
        centres = {name: point + way * radius * (1 + gap / 2) for name, radius in radii.items()}
        return {name: circle(each.real, each.imag, abs(radii[name])) for name, each in centres.items()}

    flow, ends = channel(dice, **rods(0)), [point + way * radius * _HAIR / 2 for radius in radii.values()]
    return Case(flow, marks=tuple((end.real, end.imag) for end in ends), meshed=flow | {"solids": rods(_HAIR)})


def _flush_chip(dice: Dice) -> Case:
    top, left, right = dice.between(0.15, 0.35), dice.between(0.8, 1.2), dice.between(1.5, 2)
    flow = with_walls(channel(dice), left={"u": f"max(6 * (y - {top}) * (1 - y), 0)"})
    flow, end = heated(dice, flow), flow["size"][0]
    chip = block(left, right, top / 2, top) | dice.pick({"T": 1}, {"heat_flux": 0.2})
    notched = [[0, 0], [end, 0], [end, top], [right, top], [right, top / 2], [left, top / 2], [left, top], [0, top]]
    meshed = flow | {"solids": {"floor": {"shape": "polygon", "points": notched}, "chip": chip}}
    solids = {"floor": block(0, end, 0, top), "chip": chip}
    return Case(flow | {"solids": solids}, marks=((left, top), (right, top)), meshed=meshed)


@family
def heated_bodies(dice: Dice) -> Case:
    condition = dice.pick({"T": 1}, {"heat_flux": dice.between(0.1, 0.5)})
    body = dice.pick(round_body(dice, 1), block(0.9, dice.between(1.1, 1.5), dice.between(0.25, 0.4), 0.6))
    return Case(heated(dice, channel(dice, body=body | condition)))


@family
def cavities(dice: Dice) -> Case:
    flow = closed_box(dice) | {"stretch": dice.pick(1, 3)}
    width = flow["size"][0]
    lid = with_walls(flow, top={"u": f"16 * (x * ({width} - x))^2 / {width}^4"}) | {"viscosity": dice.scale(0.002, 0.1)}
    warm = with_walls(flow, left={"T": 1}, right={"T": 0}) | {"viscosity": dice.scale(0.007, 0.05)}
    warm["heat"] = {"diffusivity": dice.scale(0.007, 0.05), "buoyancy": {"y": dice.between(1, 4)}}
    rod = {"solids": {"rod": circle(width / 2, dice.between(0.35, 0.6), dice.between(0.08, 0.2))}, "stretch": None}
    return Case(dice.pick(lid, warm) | dice.pick({}, rod))


@family
def patches(dice: Dice) -> Case:
    start = dice.between(0.6, 1.2)
    stop = round(start + dice.between(0.25, 0.9), 3)
    strip, slot = f"where({start} < x < {stop}, 0.2, 0)", f"max(8 * (x - {start}) * ({stop} - x), 0)"
    floor = dice.pick({"heat_flux": strip}, {"heat_flux": strip}, {"v": f"-{slot} / 4", "heat_flux": strip})
    flow = heated(dice, channel(dice, **dice.pick({}, {"body": round_body(dice, 1.9)})))
    return Case(with_walls(flow, bottom=floor), marks=((start, 0), (stop, 0)))


@family
def pulses(dice: Dice) -> Case:
    """A force acts for a while along a channel with open ends. Each sine across it grows and decays by itself."""
    start, viscosity, order = dice.between(0.05, 0.3), dice.scale(0.03, 0.2), dice.pick(1, 2)
    stop = round(start + dice.between(0.05, 0.4), 3)
    time = {"step": dice.pick(0.005, 0.01, 0.02), "end": 1, "order": order}
    flow = {"grid": [8, dice.pick(24, 32, 48)], "viscosity": viscosity, "time": time}
    flow |= {"walls": {"left": "outflow", "right": "outflow"}, "force": {"x": f"where({start} < t < {stop}, 4, 0)"}}

    def exact(points: Floats) -> Floats:
        waves = np.pi * np.arange(1, 200, 2)
        rates = viscosity * waves**2
        sizes = 16 / waves * (np.exp(-rates * (1 - stop)) - np.exp(-rates * (1 - start))) / rates
        return np.vstack([sizes @ np.sin(np.outer(waves, points[:, 1])), np.zeros((2, len(points)))])

    return Case(flow | {"size": [1, 1]}, exact=exact)


@family
def offsets(dice: Dice) -> Case:
    """In kelvin, and over a pressure far above what drives the flow."""
    level, ambient = dice.between(273, 400), dice.scale(10, 1000)
    body = dice.pick(round_body(dice, 1), block(0.9, dice.between(1.1, 1.5), dice.between(0.25, 0.4), 0.6))
    flow = heated(dice, channel(dice, body=body | {"T": level + dice.between(1, 30)}), level)
    return Case(with_walls(flow, right={"pressure": ambient}))


@family
def odd_scales(dice: Dice) -> Case:
    """From a channel on a chip to a harbour."""
    case = dice.pick(round_bodies, corners, triangles, heated_bodies, cavities)(dice)
    return replace(case, length=dice.scale(1e-5, 1e3), speed=dice.scale(1e-4, 1e2))


@family
def turned_bodies(dice: Dice) -> Case:
    y, long, short = dice.between(0.42, 0.58), dice.between(0.15, 0.28), dice.between(0.05, 0.12)
    ellipse = {"shape": "ellipse", "center": [1, y], "radii": [long, short]}
    body = dice.pick(ellipse, ellipse, block(1 - long, 1 + long, y - short, y + short))
    return Case(dice.pick(channel, stream)(dice, body=body | {"rotate": dice.between(-90, 90)}))


@family
def plates(dice: Dice) -> Case:
    length, degrees = dice.between(0.2, 0.5), dice.pick(90, 0, dice.between(10, 80), dice.between(100, 170))
    free = {"points": [[-length / 2, 0], [length / 2, 0]], "rotate": degrees, "shift": [1, dice.between(0.42, 0.58)]}
    baffle = {"points": [[1, -0.1], [1 + dice.pick(0, dice.between(-0.4, 0.4)), length]]}
    flow = dice.pick(channel, stream)(dice, body={"shape": "plate"} | dice.pick(free, free, baffle))
    warm = heated(dice, flow) | {"solids": {"body": flow["solids"]["body"] | {"T": 1}}}
    return Case(dice.pick(flow, flow, warm))


@family
def pipes(dice: Dice) -> Case:
    """With a body on the axis, a ring off it, or a throat."""
    x, radius, reach = dice.between(1.1, 1.5), dice.between(0.2, 0.5), dice.between(0.4, 0.8)
    body = dice.pick(
        {"shape": "ellipse", "center": [x, 0], "radii": [dice.between(0.2, 0.6), radius]},
        circle(x, dice.between(0.4, 0.6), radius / 3),
        circle(x, 1 + reach - radius / 1.5, reach),
        block(x, x + radius, 0, radius),
    )
    flow = with_walls(channel(dice, body=body), left={"u": "1 - y^2"}) | {"coordinates": "axisymmetric"}
    return Case(dice.pick(flow, heated(dice, flow) | {"solids": {"body": body | {"T": 1}}}))


@family
def swirls(dice: Dice) -> Case:
    """A vessel that is stirred by its end, or by a ball on its axis."""
    flow = closed_box(dice) | {"coordinates": "axisymmetric", "viscosity": dice.scale(0.004, 0.05)}
    ball = circle(flow["size"][0] / 2, 0, dice.between(0.15, 0.28)) | {"w": f"{dice.between(2, 6)} * y"}
    return Case(dice.pick(with_walls(flow, left={"w": "4 * y * (1 - y^2)^2"}), flow | {"solids": {"ball": ball}}))


@family
def lattices(dice: Dice) -> Case:
    """One cell of an array of pins, or of a ribbed channel."""
    flow = closed_box(dice, left="periodic") | {"viscosity": dice.scale(0.02, 0.2)}
    x, radius = flow["size"][0] / 2, dice.between(0.1, 0.25)
    pins = with_walls(flow, bottom="periodic") | {"solids": {"pin": circle(x, dice.between(0.4, 0.6), radius)}}
    pins["force"] = {"x": dice.between(0.2, 0.6), "y": dice.between(-0.2, 0.2)}
    rib = dice.pick(circle(x, 0, radius), block(x - radius, x + radius, 0, dice.between(0.15, 0.4)))
    ribs = with_walls(flow, top={"T": 0}) | {"solids": {"rib": rib | {"T": 1}}, "force": {"x": dice.between(0.3, 1)}}
    return Case(dice.pick(pins, ribs | {"heat": {"diffusivity": dice.scale(0.02, 0.1)}}))


@family
def porous_zones(dice: Dice) -> Case:
    zone = round_body(dice, 1) | {"resistance": dice.scale(3, 300), "inertial_resistance": dice.pick(0, 10)}
    return Case(channel(dice, **dice.pick({}, {"rear": round_body(dice, 1.9)})) | {"zones": {"foam": zone}})


@family
def conducting_bodies(dice: Dice) -> Case:
    body = dice.pick(round_body(dice, 1), block(0.9, dice.between(1.1, 1.5), dice.between(0.25, 0.4), 0.6))
    body |= {"conductivity": dice.scale(0.01, 1e4), "source": dice.between(0.5, 3)}
    flow = heated(dice, channel(dice, body=body))
    return Case(dice.pick(flow, with_walls(flow, top={"transfer": 0.1, "ambient": -1})))


@family
def real_fluids(dice: Dice) -> Case:
    """One that thins with its shear, or with its T."""
    body = dice.pick(round_body(dice, 1), round_body(dice, 1), block(0.9, 1.2, dice.between(0.25, 0.4), 0.6))
    flow, level = channel(dice, body=body), dice.scale(0.05, 0.3)
    carreau = f"{level} * (0.05 + (1 + ({dice.scale(0.3, 3)} * shear_rate)^2)^{-dice.between(0.1, 0.35)})"
    warmed = heated(dice, flow) | {"solids": {"body": body | {"T": 1}}}
    return Case(
        dice.pick(flow | {"viscosity": carreau}, warmed | {"viscosity": f"{level} * exp(-{dice.between(1, 2.5)} * T)"})
    )


@family
def reacting_flows(dice: Dice) -> Case:
    """Half are in SI at a microchannel's size, with concentrations in a unit of their own."""
    case = dice.pick(*reactors.KINDS)(dice)
    on_a_chip = replace(case, length=dice.scale(2e-5, 1e-3), speed=dice.scale(1e-4, 1e-1), amount=dice.scale(1e-9, 1e3))
    return dice.pick(case, on_a_chip)
