"""What enters the fluid and its conductors, by each surface and source."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.surface_keys import FLOW_RATE, HEAT_FLOW
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.sides import WALLS
from rocflow.solver.flow.tree import evaluator
from rocflow.solver.flow.volumes import expressions
from rocflow.solver.mac2d.layout.forcing import Forcing
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.layouts import terms_in
from rocflow.solver.mac2d.outputs.solution import Solution
from rocflow.solver.mac2d.outputs.surfaces.values import surfaces, totals_of
from rocflow.solver.mac2d.terms.reaction import Reaction
from rocflow.solver.post.balances import bounding_surfaces, source_places, with_sum


def balances(solution: Solution) -> Floats:
    """`(frames, entries)`."""
    on_surfaces = surfaces(solution)
    parts = [with_sum(on_surfaces[:, :WALLS, FLOW_RATE])]
    if solution.flow.heat:
        conducted = on_surfaces[..., HEAT_FLOW]
        if solution.flow.conductors:  # a wall's heat flow has that part already
            conducted[:, WALLS:] += into_conductors(solution)[:, WALLS:]
        heat = [_carried(solution), conducted[:, bounding_surfaces(solution.flow)], _produced(solution)]
        parts.append(with_sum(np.hstack(heat)))
    return np.hstack(parts)


def _carried(solution: Solution) -> Floats:
    """The heat that the flow brings in through each wall, `(frames, walls)`."""
    carried = np.empty((solution.frame_count, WALLS))
    for basis, c, frames in solution.parts:
        carried[frames] = np.einsum("fi,wij,fj->fw", c, basis.shared(totals_of).forms[:, 0], c)
    return carried


class _HeatMaps:
    """From the scheme's vector, which is the fields and then the inputs."""

    def __init__(self, layout: Layout) -> None:
        from rocflow.solver.mac2d.stencils.stencils import Stencils  # SciPy's sparse matrices are slow to import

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
    layout, metric, places = solution.layout, solution.pose.metric, source_places(solution.flow)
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
