"""A viscosity that varies: the values at which it is typical, and its formula with a floor under the shear rate."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.sides import SIDES
from rocflow.solver.flow.tree import Node

if TYPE_CHECKING:
    from rocflow.solver.flow.description import Flow

_HIGHEST_FLOOR = 1e150  # whose square is still a number
_FLOOR = 1e-6  # of the typical shear rate. Without one, a power law is infinite in a fluid at rest
_SHARES = np.linspace(0.05, 0.95, 10)  # of the box and of the time, at which the inputs are read


@np.errstate(all="ignore")
def typical_values(flow: "Flow", values: Mapping[str, float]) -> tuple[tuple[str, float], ...]:
    """Of x, y, T and the shear rate, guessed from what drives the flow. Only their order of magnitude matters."""
    size = [float(parse(str(each)).evaluate(values)) for each in flow.size]
    times = _SHARES[:, None, None] * (flow.time.end if flow.time else 0)
    everywhere: dict[str, Any] = {**values, "x": size[0] * _SHARES, "y": size[1] * _SHARES[:, None], "t": times}
    on_walls = {side.place: {"xy"[side.axis]: size[side.axis] * side.is_far} for side in SIDES}

    def given(*keys: str) -> np.ndarray:
        """All the values of the expressions with these last keys."""
        found = [
            np.ravel(expression.evaluate(everywhere | on_walls.get(place.rpartition(".")[0], {})))
            for place, expression in flow.expressions().items()
            if place.endswith(keys) and expression.names <= everywhere.keys()
        ]
        numbers = np.concatenate([np.zeros(0), *found])
        return np.asarray(numbers[np.isfinite(numbers)])

    def largest(*keys: str) -> float:
        return float(np.abs(given(*keys)).max(initial=0))

    def span(numbers: np.ndarray) -> float:
        return float(np.ptp(numbers)) if len(numbers) else 0.0

    length, warmth = min(size), given(".T", ".ambient")
    push = largest("force.x", "force.y") + largest("buoyancy.x", "buoyancy.y") * (span(warmth) or 1)
    speeds = (
        largest(".u", ".v"),
        largest(".spin") * length,
        largest(".flow_rate") / (length**2 if flow.is_round else length),
        (push * length + span(given(".pressure"))) ** 0.5,
    )
    middle = float(warmth.min() + warmth.max()) / 2 if len(warmth) else 0.0
    return ("x", size[0] / 2), ("y", size[1] / 2), ("T", middle), ("shear_rate", max(speeds) / length or 1.0)


def typical_formula(flow: "Flow") -> Node:
    """The viscosity at the typical values. It reads the parameters alone."""
    typical = {name: Node.number(value) for name, value in flow.placement.typical if name in flow.viscosity_reads}
    return flow.expressions()["viscosity"].tree.replaced(
        lambda node: typical.get(node.word) if node.operation == "name" else None
    )


def floored_formula(flow: "Flow") -> Node:
    """The viscosity, as the solver and every output take it."""
    tree = flow.expressions()["viscosity"].tree
    if "shear_rate" not in flow.viscosity_reads:
        return tree
    floor = _FLOOR * dict(flow.placement.typical).get("shear_rate", 1e-30)  # a place may be read before it is known
    floored = parse(f"sqrt(shear_rate^2 + {min(floor, _HIGHEST_FLOOR) ** 2!r})").tree
    return tree.replaced(lambda node: floored if node.word == "shear_rate" else None)
