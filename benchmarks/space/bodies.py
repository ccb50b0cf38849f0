"""Random solids, in a box that is 1 high and `depth` deep. Each lies about the plane at `x`, within 0.4 of it."""

import numpy as np

from benchmarks.random_flows.parts import Dice, Table, circle, polygon


def _middle(dice: Dice, extent: float) -> float:
    return dice.between(0.43 * extent, 0.57 * extent)


def ball(dice: Dice, x: float, depth: float) -> Table:
    centre = [x, _middle(dice, 1), _middle(dice, depth)]
    return {"shape": "sphere", "center": centre, "radius": dice.between(0.13, 0.24)}


def dome(dice: Dice, x: float, depth: float) -> Table:
    """On the bottom."""
    centre = [x, dice.between(-0.1, 0.08), _middle(dice, depth)]
    return {"shape": "sphere", "center": centre, "radius": dice.between(0.22, 0.28)}


def slanted_rod(dice: Dice, x: float, depth: float) -> Table:
    """Through the bottom and the top. It may taper."""
    lean, tilt, radius = dice.between(-0.3, 0.3), dice.between(-0.12, 0.12), dice.between(0.08, 0.14)
    ends = {"from": [x - lean, -0.2, depth / 2 - tilt], "to": [x + lean, 1.2, depth / 2 + tilt]}
    return {"shape": "cylinder", **ends, "radius": dice.pick(radius, [radius + 0.05, radius - 0.02])}


def pellet(dice: Dice, x: float, depth: float) -> Table:
    """A cylinder or a cone that stands free, in any direction."""
    way = np.array([dice.between(-1, 1) for _ in range(3)])
    half = way * dice.between(0.12, 0.2) / np.linalg.norm(way)
    centre, radius = np.array([x, _middle(dice, 1), depth / 2]), dice.between(0.1, 0.16)
    ends = {"from": (centre - half).round(3).tolist(), "to": (centre + half).round(3).tolist()}
    return {"shape": "cylinder", **ends, "radius": dice.pick(radius, [radius + 0.03, radius / 2])}


def _range(dice: Dice, middle: float, least: float, most: float) -> list[float]:
    return [round(middle - dice.between(least, most), 3), round(middle + dice.between(least, most), 3)]


def brick(dice: Dice, x: float, depth: float) -> Table:
    """On the bottom."""
    sides = {"x": _range(dice, x, 0.08, 0.25), "z": _range(dice, depth / 2, 0.08, 0.22)}
    return {"shape": "box", "y": [0, dice.between(0.2, 0.5)]} | sides


def block(dice: Dice, x: float, depth: float) -> Table:
    """One that stands free, fills a corner, or is a rib from side to side."""
    low = brick(dice, x, depth)
    rib = {key: value for key, value in low.items() if key != "z"}
    return dice.pick(low | {"y": _range(dice, 0.5, 0.08, 0.18)}, low | {"z": [0, low["z"][1]]}, rib, low)


def prism(dice: Dice, x: float, depth: float) -> Table:
    """A planar shape, drawn out along any axis: from wall to wall, from one wall, or standing free."""
    along, radius, sides = dice.pick(*"xyz"), dice.between(0.1, 0.17), dice.pick(3, 4, 5, 6)
    y, z = _middle(dice, 1), _middle(dice, depth)
    centre, length = {"x": ((y, z), 0), "y": ((x, z), 1), "z": ((x, y), depth)}[along]
    ellipse = {"shape": "ellipse", "center": list(centre), "radii": [radius + 0.06, radius - 0.02]}
    ring = (radius + 0.04) * np.exp(2j * np.pi * np.arange(sides) / sides)
    turned = ellipse | {"rotate": dice.between(-90, 90)}
    figure = dice.pick(circle(*centre, radius), ellipse, turned, polygon(ring, dice.between(0, 90), *centre))
    across = dice.pick({}, {}, {"span": [0, round(length * dice.between(0.4, 0.7), 3)]})
    return figure | {"along": along} | ({"span": _range(dice, x, 0.1, 0.25)} if along == "x" else across)


def cluster(dice: Dice, x: float, depth: float) -> dict[str, Table]:
    """Two that overlap."""
    first, base = ball(dice, x, depth), brick(dice, x, depth) | {"y": [0, dice.between(0.15, 0.25)]}
    offset = first["radius"] * np.array([dice.between(0.8, 1), dice.between(-0.4, 0.4), dice.between(-0.2, 0.2)])
    second = first | {"center": (first["center"] + offset).round(3).tolist(), "radius": round(0.8 * first["radius"], 3)}
    post = circle(*first["center"][::2], round(first["radius"] * dice.between(0.45, 0.6), 3)) | {"along": "y"}
    base |= {"x": _range(dice, x, 0.2, 0.3)}
    pin = circle(x, depth / 2, dice.between(0.08, 0.12)) | {"along": "y", "span": [0.1, dice.between(0.55, 0.75)]}
    rib = {key: value for key, value in base.items() if key != "z"}
    return dice.pick({"body": first, "other": second}, {"body": first, "other": post}, {"body": rib, "other": pin})
