"""What each scalar does at each surface. It is found segment by segment, since it need not be linear in the state."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.outputs.solution import Basis2d, Solution
from rocflow.solver.mac2d.outputs.surfaces.totals import CROSSED

if TYPE_CHECKING:
    from rocflow.solver.mac2d.outputs.surfaces.scalar_rows import ScalarRows


class Exchange(NamedTuple):
    """Each part is `(frames, surfaces)`. The first three count what enters."""

    carried: Floats  # by the flow
    into_fluid: Floats  # by conduction
    into_solids: Floats  # likewise, into those that it spreads through, from a surface that bounds them
    mean: Floats  # by flow where fluid crosses a wall; and else by area, with the part that such a solid covers


def scalar_rows(layout: Layout) -> "ScalarRows":
    from rocflow.solver.mac2d.outputs.surfaces.scalar_rows import ScalarRows  # with SciPy, which is slow to import

    return ScalarRows(layout, layout.boundary.transported)


@np.errstate(all="ignore")
def exchanges(solution: Solution, basis: Basis2d, c: Floats) -> dict[str, Exchange]:
    """Of the frames with the coefficients `c`."""
    rows, found = solution.layout.shared(scalar_rows), {}
    read = rows.applied.read(basis, c, solution.pose.metric)
    inflow, is_entering = read["inflow"], read["inflow"] > 0
    net, squares = inflow @ rows.by_wall, inflow**2 @ rows.by_wall * rows.by_wall.sum(axis=0)
    is_crossed = net**2 > CROSSED**2 * squares
    for name, passages in rows.passages.items():
        carried = (inflow * np.where(is_entering, read[name, "entering"], read[name, "leaving"])) @ rows.by_wall
        conducted = [0 * net, 0 * net]
        for key, diffusivity, reads, by_surface, is_into_solid in passages:
            known = {**solution.values, **{each: read[key, each] for each in reads}}
            conducted[is_into_solid] += (read[key] * diffusivity(known)) @ by_surface
        integral, area = read[name, "integral"], read["area"]
        for each in solution.layout.boundary.transported[name].materials:
            counts, partition = rows.is_closed, each.partition.evaluate(solution.values)
            integral = integral + read[name, each.solid, "integral"] * counts * partition
            area = area + read[name, each.solid, "area"] * counts
        found[name] = Exchange(
            carried, conducted[0], conducted[1], np.where(is_crossed, carried / net, integral / area)
        )
    return found


def exchanges_of(solution: Solution) -> dict[str, Exchange]:
    """Of all its frames."""
    shape = len(Exchange._fields), solution.frame_count, len(solution.flow.surface_names)
    found = {name: np.empty(shape) for name in solution.layout.boundary.transported}
    for basis, c, frames in solution.parts:
        for name, each in exchanges(solution, basis, c).items():
            found[name][:, frames] = each
    return {name: Exchange(*each) for name, each in found.items()}
