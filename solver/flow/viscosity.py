"""A viscosity that varies: the values at which it is typical, and its formula with a floor under the shear rate."""

from collections.abc import Collection, Mapping

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.drives import Drives
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.keys import FlowKeys
from rocflow.solver.flow.sides import sides_across
from rocflow.solver.flow.tree import Node

Typical = tuple[tuple[str, float], ...]

_HIGHEST_FLOOR = 1e150  # whose square is still a number
_FLOOR = 1e-6  # of the typical shear rate. Without one, a power law is infinite in a fluid at rest
_FLOOR_OF_SLOWEST = 1e-5  # the most that it may be of the slowest rate in a model's ranges
_DECADES = np.linspace(-40, 40, 161)  # round a guess, in which the rate that has some stress is sought
_BALANCING_EDITION = 4  # before it, only inertia was thought to resist a force


@np.errstate(all="ignore")
def typical_values(flow: FlowKeys, values: Mapping[str, float]) -> Typical:
    """Of the coordinates, the scalars and the shear rate, guessed from what drives the flow. They are magnitudes."""
    drives = Drives(flow, values)
    length, warmth = min(drives.size), drives.given(".T", ".ambient")
    middle = float(warmth.min() + warmth.max()) / 2 if len(warmth) else 0.0
    where: Typical = (*((axis, side / 2) for axis, side in zip(flow.axes, drives.size, strict=True)), ("T", middle))
    where += tuple((name, float(drives.of_scalar(name).max()) / 2) for name in flow.species)
    speed = max(
        drives.largest(*(f".{name}" for name in flow.velocities)),
        drives.largest(".spin") * length,
        drives.largest(".flow_rate") / (length**2 if flow.is_round or flow.dimension == 3 else length),
    )
    if flow.placement.edition < _BALANCING_EDITION:
        lift = drives.largest("buoyancy.x", "buoyancy.y") * (drives.span(".T", ".ambient") or 1)
        pushed = ((drives.largest("force.x", "force.y") + lift) * length + drives.span(".pressure")) ** 0.5 / length
    else:
        pushed = _pushed_rate(flow, drives, {**dict(where), **values})
    return *where, ("shear_rate", max(speed / length, pushed) or 1.0)


def _pushed_rate(flow: FlowKeys, drives: Drives, known: Mapping[str, float]) -> float:
    """The shear rate at which the viscosity, or else the inertia, balances the forces and the pressures."""
    length, forces = min(drives.size), []
    for axis, name in enumerate(flow.axes):  # the pressure takes up a uniform force against a closed wall
        walls = [flow.walls.side(side.name) for side in sides_across(axis)]
        lets_through = flow.periodic[axis] or all(wall.pressure is not None for wall in walls)
        forces.append((drives.largest if lets_through else drives.span)(f"force.{name}"))
    push = max(forces) or drives.largest("force.x", "force.y", "force.z")
    if flow.heat and (diffusivity := drives.largest("heat.diffusivity")):
        heating = (drives.largest(".heat_flux") + drives.largest(".source") * length) * length / diffusivity
        lift = drives.largest("buoyancy.x", "buoyancy.y", "buoyancy.z")
        push += lift * (drives.span(".T", ".ambient") or heating)
    drop = drives.span(".pressure")
    inertial = (push * length + drop) ** 0.5 / length
    if not 0 < inertial < np.inf:
        return 0.0
    viscous = rate_at_stress(flow, known, (push + drop / max(drives.size)) * length, inertial)
    return viscous if flow.equations == "stokes" else min(viscous, inertial)


@np.errstate(all="ignore")
def viscosities(flow: FlowKeys, known: Mapping[str, float], rates: Floats) -> Floats:
    """At these shear rates, with no floor. `known` has the parameters, and the other typical values."""
    law = flow.expressions()["viscosity"]
    if not law.names <= {*known, "shear_rate"}:  # the spec's check will say so
        return np.full(len(rates), np.nan)
    return np.zeros(len(rates)) + law.evaluate({**known, "shear_rate": rates} if _thins(flow) else known)


@np.errstate(all="ignore")
def rate_at_stress(flow: FlowKeys, known: Mapping[str, float], stress: float, guess: float) -> float:
    """The least shear rate at which the fluid has this stress; or the `guess`, if it has none."""
    rates = guess * 10**_DECADES
    excess = np.log(viscosities(flow, known, rates) * rates / stress)
    crossings = np.flatnonzero((excess[:-1] < 0) & (excess[1:] >= 0) & np.isfinite(np.diff(excess)))
    if not len(crossings):
        return guess
    around = slice(crossings[0], crossings[0] + 2)
    return float(guess * 10 ** np.interp(0, excess[around], _DECADES[around]))


def _thins(flow: FlowKeys) -> bool:
    return "shear_rate" in flow.viscosity_reads


def floor_of(flow: FlowKeys) -> float:
    """Under the shear rate."""
    typical = dict(flow.placement.typical).get("shear_rate", 1e-30)  # a place may be read before it is known
    return min(_FLOOR * typical, _FLOOR_OF_SLOWEST * flow.placement.slowest_rate, _HIGHEST_FLOOR)


def slowest_rate(flow: FlowKeys, middle: Mapping[str, float], ends: Mapping[str, tuple[float, float]]) -> float:
    """About the least typical shear rate, as each parameter goes to the slower of its `ends`."""
    if not _thins(flow) or flow.placement.edition < _BALANCING_EDITION:
        return np.inf

    def rate(values: Mapping[str, float]) -> float:
        return dict(typical_values(flow, values))["shear_rate"]

    slower = {name: min(both, key=lambda end: rate({**middle, name: end})) for name, both in ends.items()}
    return rate({**middle, **slower})


def typical_formula(flow: FlowKeys, tree: Node, names: Collection[str] | None = None) -> Node:
    """A property at the typical values of these names; or of all, so that it reads the parameters alone."""
    typical = {
        name: Node.number(value)
        for name, value in flow.placement.typical
        if name not in flow.placement.shadowed and (names is None or name in names)
    }
    return tree.replaced(lambda node: typical.get(node.word) if node.operation == "name" else None)


def floored_formula(flow: FlowKeys) -> Node:
    """The viscosity, as the solver and every output take it."""
    tree = flow.expressions()["viscosity"].tree
    if not _thins(flow):
        return tree
    floored = parse(f"sqrt(shear_rate^2 + {floor_of(flow) ** 2!r})").tree
    return tree.replaced(lambda node: floored if node.word == "shear_rate" else None)
