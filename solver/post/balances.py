"""The entries of a flow's balances: what enters by each surface and source, and what is left over.

In a steady flow, that remainder is the solution's error. In an unsteady one, it is the rate at which it is stored.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.scalars import solids_passed_by, sources_of

LEFT_OVER = "left_over"


class Entry(NamedTuple):
    balance: str  # `mass`, `heat` or a species
    way: str  # `flow`, `conduction`, `sources`, or LEFT_OVER for the sum of the entries before it
    name: str = ""  # of the surface; or what has the source, such as `heat`, `zones.NAME` or `reactions.NAME`


def source_places(flow: Flow, scalar: str) -> list[str]:
    """Their places in the spec."""
    heated = [name for name in flow.conductors if scalar == "T" and not parse(flow.solids[name].source or "0").is_zero]
    return [each.place for each in sources_of(flow, scalar)] + [f"solids.{name}.source" for name in heated]


def bounding_surfaces(flow: Flow, scalar: str) -> list[int]:
    """The numbers of the surfaces round the fluid and the solids that the scalar spreads through."""
    passed = solids_passed_by(flow, scalar)
    return [k for k, name in enumerate(flow.surface_names) if name not in passed]


def entries_of(flow: Flow) -> list[Entry]:
    walls = [part.name for part in flow.wall_parts]
    entries = [*(Entry("mass", "flow", name) for name in walls), Entry("mass", LEFT_OVER)]
    for scalar in ["T"] * bool(flow.heat) + [*flow.species]:
        balance = "heat" if scalar == "T" else scalar
        entries += [Entry(balance, "flow", name) for name in walls]
        entries += [Entry(balance, "conduction", flow.surface_names[k]) for k in bounding_surfaces(flow, scalar)]
        entries += [Entry(balance, "sources", place.rpartition(".")[0]) for place in source_places(flow, scalar)]
        entries.append(Entry(balance, LEFT_OVER))
    return entries


def named_balances(values: Any, flow: Flow) -> dict[str, Any]:
    """From a value for each entry, as an answer nests them."""
    found: dict[str, Any] = {}
    for (balance, way, name), value in zip(entries_of(flow), values, strict=True):
        ways = found.setdefault(balance, {})
        ways[way] = value if way == LEFT_OVER else ways.get(way, {}) | {name: value}
    return found


def _each_balance(flow: Flow) -> list[slice]:
    ends = [k for k, entry in enumerate(entries_of(flow), 1) if entry.way == LEFT_OVER]
    return [slice(*pair) for pair in pairwise([0, *ends])]


def closed_again(values: Floats, flow: Flow) -> Floats:
    """With what these entries leave over, where each has been fitted by itself."""
    return np.hstack([with_sum(values[:, part][:, :-1]) for part in _each_balance(flow)])


def throughputs(values: Floats, flow: Flow) -> Floats:
    """For each entry, the most that passes in its balance. Heat that the flow only carries through does not count."""
    counts = np.array([each.way != LEFT_OVER and each[:2] != ("heat", "flow") for each in entries_of(flow)])
    sizes = np.abs(values) * counts
    for part in _each_balance(flow):
        sizes[:, part] = sizes[:, part].max(axis=1, keepdims=True)
    return np.asarray(sizes)


def with_sum(entries: Floats) -> Floats:
    return np.column_stack([entries, entries.sum(axis=1)])
