"""The viscous loads of a viscosity that varies. They are not linear in the state, so each query evaluates it anew."""

from typing import TYPE_CHECKING, Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.scalars import symbol_of
from rocflow.solver.flow.tree import evaluator
from rocflow.solver.flow.viscosity import floored_formula
from rocflow.solver.grid.metric import products
from rocflow.solver.grid.motion import OFFSET, SCALE
from rocflow.solver.mac2d.layout.fields import strains_of
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.outputs.solution import Basis2d, Solution
from rocflow.solver.mac2d.terms.varying_viscosity import stress_points

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Pieces


class _Stations:
    """Each has one of the `Rates`, and what the viscosity reads there. Only those that some load reads are kept."""

    def __init__(self, layout: Layout) -> None:
        from rocflow.solver.equations.linear import Algebra  # with SciPy's sparse matrices, which are slow to import
        from rocflow.solver.mac2d.outputs.surfaces.rows import Rates, SurfaceRows
        from rocflow.solver.mac2d.stencils.stencils import Stencils

        surface_rows, stencils, flow = SurfaceRows(layout), layout.shared(Stencils), layout.flow
        passed = stencils.strains.passed_on()
        rates = (*surface_rows.rates(), passed.forces)
        counts = [len(each) for each in rates]
        index = np.arange(sum(counts))
        stresses = Algebra(len(index), layout.motion).of(index, index, 1.0, len(index))  # each rate times its viscosity
        *on_surfaces, passed_on = (stresses[rows] for rows in np.split(index, np.cumsum(counts)[:-1]))
        curl = stencils.spreading(on_surfaces[0], layout.boundary.active * stencils.signs)
        total = surface_rows.viscous_loads(Rates(*on_surfaces), curl).plus(
            surface_rows.through_faces(passed_on, passed.faces, passed.solids)
        )
        loads = stresses.algebra.stack(total).pieces()
        used = np.unique(loads.entries.indices)
        self.loads, self.load_count = loads._replace(entries=loads.entries[:, used]), 3 * len(flow.surface_names)

        ends = np.arange(counts[0])
        own = np.append(ends, ends[layout.grid.nodes :])
        between = np.hstack([[own, own], *[surface_rows.away_from_corners()[0]] * 2, [passed.points] * 2])[
            :, used
        ]  # two points
        self.strains = strains_of(flow) if "shear_rate" in flow.viscosity_reads else ()
        self.scalars = sorted(flow.viscosity_reads.intersection(layout.boundary.transported))
        self.names = ("rate", *self.strains, *map(symbol_of, self.scalars))
        read = [stencils.algebra.stack(rates)[used]]
        read += [
            (each[between[0]] + each[between[1]]) * 0.5
            for each in (stencils.strains.of(name) for name in self.names[1:])
        ]
        self.readings, self.count = stencils.algebra.stack(read).pieces(), len(used)
        self.points = stress_points(layout.boundary)[between].mean(axis=0).T
        self.factors = np.array(
            [[layout.motion.factors(kind, k, self.points.T) for k in range(2)] for kind in (OFFSET, SCALE)]
        )
        self.viscosity = evaluator(floored_formula(flow))


def _vectors(basis: Basis2d) -> Floats:
    entries = basis.layout.shared(_Stations).readings.entries
    return np.ascontiguousarray((entries[:, : basis.layout.size] @ basis.vectors).T)


def _summed(pieces: "Pieces", values: Floats, metric: Floats, count: int) -> Floats:
    """From `(frames, pieces)` to `(frames, count)`."""
    if len(metric) == 1:
        return values
    return np.array([np.bincount(pieces.rows, each, count) for each in values * products(pieces.factors, metric)])


def viscous_loads(solution: Solution, basis: Basis2d, c: Floats) -> Floats:
    """`(frames, surfaces, 3)`: each force, and the torque about the origin."""
    stations, metric = solution.layout.shared(_Stations), solution.pose.metric
    read = _summed(stations.readings, c @ basis.shared(_vectors), metric, len(stations.names) * stations.count)
    known: dict[str, Any] = dict(
        zip(stations.names, read.reshape(len(c), -1, stations.count).swapaxes(0, 1), strict=True)
    )
    x, y = (
        stations.points
        if len(metric) == 1
        else metric[stations.factors[0]] + metric[stations.factors[1]] * stations.points
    )
    local = {
        "x": x,
        "y": y,
        **{name: known[symbol_of(name)] for name in stations.scalars},
        "shear_rate": sum(known[name] ** 2 for name in stations.strains) ** 0.5,
    }
    stresses = known["rate"] * stations.viscosity(local | solution.values)
    loads = _summed(stations.loads, (stations.loads.entries @ stresses.T).T, metric, stations.load_count)
    return loads.reshape(len(c), 3, -1).swapaxes(1, 2)
