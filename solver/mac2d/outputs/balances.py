"""What enters the fluid and its conductors, by each surface and source, and what is left over.

In a steady flow, that remainder is the solution's error. In an unsteady one, it is the rate at which heat is stored.
"""

from typing import Any, NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.surface_keys import FLOW_RATE, HEAT_FLOW
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.sides import SIDE_NAMES
from rocflow.solver.flow.tree import evaluator
from rocflow.solver.mac2d.cells.surfaces import WALLS
from rocflow.solver.mac2d.given import expressions
from rocflow.solver.mac2d.layout.forcing import Forcing
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.layouts import terms_in
from rocflow.solver.mac2d.outputs.solution import Solution
from rocflow.solver.mac2d.outputs.surfaces.values import surfaces, totals_of
from rocflow.solver.mac2d.terms.reaction import Reaction

LEFT_OVER = "left_over"


class Entry(NamedTuple):
    balance: str  # `mass` or `heat`
    way: str  # `flow`, `conduction`, `sources`, or LEFT_OVER for the sum of the entries before it
    name: str = ""  # of the surface; or what has the source: `heat`, `zones.NAME` or `solids.NAME`


def _sources(flow: Flow) -> list[str]:
    """Their places in the spec."""
    heated = [name for name in flow.conductors if not parse(flow.solids[name].source or "0").is_zero]
    return [place for place, _ in expressions(flow, "heat.source")] + [f"solids.{name}.source" for name in heated]


def _bounding(flow: Flow) -> list[int]:
    """The numbers of the surfaces round the fluid and its conductors."""
    return [k for k, name in enumerate(flow.surface_names) if name not in flow.conductors]


def entries_of(flow: Flow) -> list[Entry]:
    entries = [*(Entry("mass", "flow", name) for name in SIDE_NAMES), Entry("mass", LEFT_OVER)]
    if flow.heat:
        entries += [Entry("heat", "flow", name) for name in SIDE_NAMES]
        entries += [Entry("heat", "conduction", flow.surface_names[k]) for k in _bounding(flow)]
        entries += [Entry("heat", "sources", place.removesuffix(".source")) for place in _sources(flow)]
        entries.append(Entry("heat", LEFT_OVER))
    return entries


def named_balances(values: Any, flow: Flow) -> dict[str, Any]:
    """From a value for each entry, as an answer nests them."""
    found: dict[str, Any] = {}
    for (balance, way, name), value in zip(entries_of(flow), values, strict=True):
        ways = found.setdefault(balance, {})
        ways[way] = value if way == LEFT_OVER else ways.get(way, {}) | {name: value}
    return found


def balances(solution: Solution) -> Floats:
    """`(frames, entries)`."""
    on_surfaces = surfaces(solution)
    parts = [_with_sum(on_surfaces[:, :WALLS, FLOW_RATE])]
    if solution.flow.heat:
        conducted = on_surfaces[..., HEAT_FLOW]
        if solution.flow.conductors:  # a wall's heat flow has that part already
            conducted[:, WALLS:] += into_conductors(solution)[:, WALLS:]
        heat = [_carried(solution), conducted[:, _bounding(solution.flow)], _produced(solution)]
        parts.append(_with_sum(np.hstack(heat)))
    return np.hstack(parts)


def closed_again(values: Floats, flow: Flow) -> Floats:
    """With what these entries leave over, where each has been fitted by itself."""
    parts = [values[:, :WALLS], values[:, WALLS + 1 : -1]] if flow.heat else [values[:, :WALLS]]
    return np.hstack([*map(_with_sum, parts)])


def throughputs(values: Floats, flow: Flow) -> Floats:
    """For each entry, the most that passes in its balance. Heat that the flow only carries through does not count."""
    ways, sizes = np.array([entry.way for entry in entries_of(flow)]), np.empty_like(values)
    sizes[:, : WALLS + 1] = np.abs(values[:, :WALLS]).max(axis=1, keepdims=True)
    if flow.heat:
        exchanged = np.abs(values[:, (ways == "conduction") | (ways == "sources")])
        sizes[:, WALLS + 1 :] = exchanged.max(axis=1, keepdims=True)
    return sizes


def _with_sum(entries: Floats) -> Floats:
    return np.column_stack([entries, entries.sum(axis=1)])


def _carried(solution: Solution) -> Floats:
    """The heat that the flow brings in through each wall, `(frames, walls)`."""
    carried = np.empty((solution.frame_count, WALLS))
    for basis, c, frames in solution.parts:
        carried[frames] = np.einsum("fi,wij,fj->fw", c, basis.shared(totals_of).forms[:, 0], c)
    return carried


class _HeatMaps:
    """From the scheme's vector, which is the fields and then the inputs."""

    def __init__(self, layout: Layout) -> None:
        from rocflow.solver.mac2d.scheme.stencils import Stencils  # SciPy's sparse matrices are slow to import

        stencils, cells = layout.shared(Stencils), layout.grid.cells
        reactions = {term.place: term for term in layout.shared(terms_in) if isinstance(term, Reaction)}
        self.reactions = {place: (evaluator(term.tree), term.readings(stencils)) for place, term in reactions.items()}
        self.sources = {
            place: stencils.in_cells(place)
            for place, _ in expressions(layout.flow, "heat.source")
            if place not in reactions
        }
        self.capacities, self.conducted = {}, []
        for k, each in enumerate(layout.domain.each_conductor):
            place, capacity = f"solids.{each.name}.source", parse(layout.flow.solids[each.name].heat_capacity or "1")
            self.sources[place] = stencils.inputs(cells, place) * each.medium.volumes
            self.conducted.append(stencils.heat_in_solids[k].through_surfaces())
            if capacity.tree.names:  # then the scheme's source is divided by it
                self.capacities[place] = capacity


def into_conductors(solution: Solution) -> Floats:
    """The heat that each surface gives to the conductors that touch it, `(frames, surfaces)`."""
    layout, flow, states = solution.layout, solution.flow, solution.states()
    surface_numbers, found = np.arange(len(flow.surface_names)), []
    for each, conducted in zip(layout.domain.each_conductor, layout.shared(_HeatMaps).conducted, strict=True):
        by_segment = conducted.at(solution.pose.metric)[:, : layout.size] @ states.T
        by_surface = by_segment.T @ (each.medium.segments.surfaces[:, None] == surface_numbers)
        found.append(by_surface * parse(str(flow.solids[each.name].conductivity)).evaluate(solution.values))
    return np.asarray(sum(found) * solution.diffusion[1] * flow.revolution)


def _produced(solution: Solution) -> Floats:
    """By each source, `(frames, sources)`."""
    layout, metric, places = solution.layout, solution.pose.metric, _sources(solution.flow)
    produced = np.zeros((solution.frame_count, len(places)))
    if not places:
        return produced
    maps, grid = layout.shared(_HeatMaps), solution.grid
    volumes = grid.cell_sizes.prod(axis=1) * layout.motion.radii(grid.cell_points) * layout.flow.revolution
    instants = [{}] if solution.times is None else [{"t": t} for t in solution.times.tolist()]
    for totals, state, instant in zip(produced, solution.states(), instants, strict=True):
        inputs = layout.shared(Forcing).inputs(solution.values | instant, metric)
        vector = np.append(state, inputs[layout.inputs.surface_count :])
        for k, place in enumerate(places):
            if place in maps.reactions:
                loss, readings = maps.reactions[place]
                read = {name: reading.at(metric) @ vector for name, reading in readings.items()}
                with np.errstate(all="ignore"):
                    totals[k] = volumes @ np.where(read["share"] != 0, -loss(read), 0)
            else:
                capacity = maps.capacities[place].evaluate(solution.values) if place in maps.capacities else 1
                totals[k] = volumes @ (maps.sources[place].at(metric) @ vector) * capacity
    return produced
