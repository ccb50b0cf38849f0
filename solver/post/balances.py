"""The entries of a flow's balances: what enters by each surface and source, and what is left over.

In a steady flow, that remainder is the solution's error. In an unsteady one, it is the rate at which heat is stored.
"""

from typing import Any, NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.sides import SIDE_NAMES, WALLS
from rocflow.solver.flow.volumes import expressions

LEFT_OVER = "left_over"


class Entry(NamedTuple):
    balance: str  # `mass` or `heat`
    way: str  # `flow`, `conduction`, `sources`, or LEFT_OVER for the sum of the entries before it
    name: str = ""  # of the surface; or what has the source: `heat`, `zones.NAME` or `solids.NAME`


def source_places(flow: Flow) -> list[str]:
    """Their places in the spec."""
    heated = [name for name in flow.conductors if not parse(flow.solids[name].source or "0").is_zero]
    return [place for place, _ in expressions(flow, "heat.source")] + [f"solids.{name}.source" for name in heated]


def bounding_surfaces(flow: Flow) -> list[int]:
    """The numbers of the surfaces round the fluid and its conductors."""
    return [k for k, name in enumerate(flow.surface_names) if name not in flow.conductors]


def entries_of(flow: Flow) -> list[Entry]:
    entries = [*(Entry("mass", "flow", name) for name in SIDE_NAMES), Entry("mass", LEFT_OVER)]
    if flow.heat:
        entries += [Entry("heat", "flow", name) for name in SIDE_NAMES]
        entries += [Entry("heat", "conduction", flow.surface_names[k]) for k in bounding_surfaces(flow)]
        entries += [Entry("heat", "sources", place.removesuffix(".source")) for place in source_places(flow)]
        entries.append(Entry("heat", LEFT_OVER))
    return entries


def named_balances(values: Any, flow: Flow) -> dict[str, Any]:
    """From a value for each entry, as an answer nests them."""
    found: dict[str, Any] = {}
    for (balance, way, name), value in zip(entries_of(flow), values, strict=True):
        ways = found.setdefault(balance, {})
        ways[way] = value if way == LEFT_OVER else ways.get(way, {}) | {name: value}
    return found


def closed_again(values: Floats, flow: Flow) -> Floats:
    """With what these entries leave over, where each has been fitted by itself."""
    parts = [values[:, :WALLS], values[:, WALLS + 1 : -1]] if flow.heat else [values[:, :WALLS]]
    return np.hstack([*map(with_sum, parts)])


def throughputs(values: Floats, flow: Flow) -> Floats:
    """For each entry, the most that passes in its balance. Heat that the flow only carries through does not count."""
    ways, sizes = np.array([entry.way for entry in entries_of(flow)]), np.empty_like(values)
    sizes[:, : WALLS + 1] = np.abs(values[:, :WALLS]).max(axis=1, keepdims=True)
    if flow.heat:
        exchanged = np.abs(values[:, (ways == "conduction") | (ways == "sources")])
        sizes[:, WALLS + 1 :] = exchanged.max(axis=1, keepdims=True)
    return sizes


def with_sum(entries: Floats) -> Floats:
    return np.column_stack([entries, entries.sum(axis=1)])
