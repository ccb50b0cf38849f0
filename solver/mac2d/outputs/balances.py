"""What enters the fluid and the solids that a scalar spreads through, by each surface and source."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.surface_keys import FLOW_RATE
from rocflow.solver.flow.expressions import Expression, parse
from rocflow.solver.flow.tree import Evaluate, Node, evaluator
from rocflow.solver.mac2d.layout.forcing import Forcing
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.layouts import terms_in
from rocflow.solver.mac2d.outputs.solution import Solution
from rocflow.solver.mac2d.outputs.surfaces.exchanges import exchanges_of
from rocflow.solver.mac2d.outputs.surfaces.values import surfaces
from rocflow.solver.mac2d.terms.reaction import Reaction
from rocflow.solver.post.balances import bounding_surfaces, source_places, with_sum

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear

_ONE = parse("1")


def balances(solution: Solution) -> Floats:
    """`(frames, entries)`."""
    walls = solution.flow.wall_numbers
    parts = [with_sum(surfaces(solution)[:, walls, FLOW_RATE])]
    for name, each in exchanges_of(solution).items() if solution.layout.boundary.transported else ():
        conducted = (each.into_fluid + each.into_solids)[:, bounding_surfaces(solution.flow, name)]
        parts.append(with_sum(np.hstack([each.carried[:, walls], conducted, _produced(solution, name)])))
    return np.hstack(parts)


class _Source(NamedTuple):
    """For each cell's volume. Its readings are of the scheme's vector, which is the fields and then the inputs."""

    formula: Evaluate
    readings: "dict[str, Linear]"
    capacity: Expression = _ONE  # by which the scheme's source has been divided


def _sources(layout: Layout) -> dict[tuple[str, str], _Source]:
    """By their scalar and their place."""
    from rocflow.solver.mac2d.stencils.stencils import Stencils  # SciPy's sparse matrices are slow to import

    stencils, plain, found = layout.shared(Stencils), parse("share").evaluate, {}
    for name, scalar in layout.boundary.transported.items():
        for each in scalar.sources:
            found[name, each.place] = _Source(plain, {"share": stencils.in_cells(each.place)})
        for material, conductor in zip(scalar.materials, layout.domain.each_conductor(name), strict=True):
            if material.source:
                share = stencils.inputs(layout.grid.cells, material.source.place) * conductor.medium.volumes
                capacity = material.capacity if material.capacity.tree.names else _ONE
                found[name, material.source.place] = _Source(plain, {"share": share}, capacity)
    for term in layout.shared(terms_in):
        if isinstance(term, Reaction):
            found[term.name, term.place] = _Source(evaluator(Node("negative", (term.tree,))), term.readings(stencils))
    return found


@np.errstate(all="ignore")
def _produced(solution: Solution, name: str) -> Floats:
    """By each source, `(frames, sources)`."""
    layout, metric, places = solution.layout, solution.pose.metric, source_places(solution.flow, name)
    produced, grid = np.zeros((solution.frame_count, len(places))), solution.grid
    if not places:
        return produced
    volumes = grid.cell_sizes.prod(axis=1) * layout.motion.radii(grid.cell_points) * layout.flow.revolution
    instants = [{}] if solution.times is None else [{"t": t} for t in solution.times.tolist()]
    for totals, state, instant in zip(produced, solution.states(), instants, strict=True):
        inputs = layout.shared(Forcing).inputs(solution.values | instant, metric)
        vector = np.append(state, inputs[layout.inputs.surface_count :])
        for k, place in enumerate(places):
            formula, readings, capacity = layout.shared(_sources)[name, place]
            read = {key: reading.at(metric) @ vector for key, reading in readings.items()}
            totals[k] = volumes @ np.where(read["share"] != 0, formula(read), 0) * capacity.evaluate(solution.values)
    return produced
