"""The fields at single points, from a few rows of the basis and without building any field."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.fields import probed
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.scalars import Scalar, held_values
from rocflow.solver.mac2d.cells.domain import Domain
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.layout.point_formula import PointFormula
from rocflow.solver.mac2d.outputs.probes.box import probe_box
from rocflow.solver.mac2d.outputs.probes.plates import from_own_side
from rocflow.solver.mac2d.outputs.probes.sampling import Geometry, Rows, sample
from rocflow.solver.mac2d.outputs.solution import Solution
from rocflow.solver.shapes.shapes import pack

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear

_ON_SURFACE = 5e-3  # of the finest cell: more than the rounding of a typed point


def probe_rows(layout: Layout) -> tuple[Rows, Geometry]:
    from rocflow.solver.mac2d.outputs.fields.lattices import (
        Lattices,  # with SciPy's sparse matrices, which are slow to import
    )

    names = probed(layout.flow)
    return _rows_of(layout, names, [layout.shared(Lattices).of(name) for name in names])


def _solid_rows(layout: Layout) -> dict[str, list[tuple[Rows, Geometry]]]:
    """Of each scalar in each solid that it spreads through, with no solids to hide it."""
    from rocflow.solver.mac2d.outputs.fields.lattices import Lattices

    def unhidden(name: str, values: "Linear") -> tuple[Rows, Geometry]:
        rows, geometry = _rows_of(layout, [name], [values])
        return rows, geometry._replace(bodies=pack([], layout.grid.width, layout.grid.height))

    return {name: [unhidden(name, each) for each in maps] for name, maps in layout.shared(Lattices).in_solids.items()}


def _rows_of(layout: Layout, names: list[str], maps: "list[Linear]") -> tuple[Rows, Geometry]:
    from rocflow.solver.mac2d.outputs.fields.lattices import lattice_axes

    x, y = zip(*(lattice_axes(layout.grid, name) for name in names), strict=True)
    starts = np.cumsum([(0, 0, 0), *(tuple(map(len, each)) for each in zip(x, y, maps, strict=True))], axis=0)
    algebra = maps[0].algebra
    entries = algebra.stack(maps).entries
    monomials, columns = np.divmod(entries.indices.astype(np.int64), layout.width)
    factors = algebra.factors(np.arange(monomials.max() + 1))
    pointers = entries.indptr.astype(np.int64)
    finer = np.zeros((0, 2), dtype=np.int64)
    if (coarsening := layout.flow.placement.coarsening) > 1:
        grid = Domain(layout.flow.placed(coarsening=coarsening // 2)).grid
        axes = [lattice_axes(grid, name) for name in names]
        finer = np.cumsum([starts[-1, :2], *(tuple(map(len, each)) for each in axes)], axis=0)
        x, y = (coarse_lines + more for coarse_lines, more in zip((x, y), zip(*axes, strict=True), strict=True))
    lines = np.concatenate(x), np.concatenate(y)
    rows = Rows(*lines, starts, pointers, columns, entries.data, monomials, factors, finer)
    pins, tolerance = layout.motion.pins, _ON_SURFACE * float(layout.grid.cell_sizes.min())
    return rows, Geometry(pins[0], pins[1], layout.domain.bodies, tolerance)


def probe(solution: Solution, points: Floats) -> Floats:
    """The `probed` fields at `points`: `(frames, fields, count)`. In a solid, those that it keeps out are NaN."""
    if solution.layout.plain:
        return probe_box(solution, points)
    values = _from_lattices(solution, points)
    if solution.layout.domain.has_plates:
        from_own_side(solution, points, values, partial(_from_lattices, solution))
    for scalar in solution.layout.boundary.transported.values():
        if scalar.materials and len(covered := np.flatnonzero(np.isnan(values[0, 0]))):
            _fill_solids(solution, scalar, points, covered, _by_name(solution, values)[scalar.name])
    return values


def _by_name(solution: Solution, values: Floats) -> dict[str, Floats]:
    """A view of each field's probes."""
    return dict(zip(probed(solution.flow), values.swapaxes(0, 1), strict=True))


def probe_or_null(solution: Solution, points: Floats) -> Floats:
    """The same for points that may lie outside the box, where all are NaN."""
    if not solution.layout.plain:
        return probe(solution, points)
    grid = solution.layout.grid
    outside = np.asarray(~((points >= 0) & (points <= np.array([grid.width, grid.height]) * (1 + 1e-12))).all(axis=1))
    return np.where(outside, np.nan, probe(solution, np.where(outside[:, None], 0, points)))


def _fill_solids(solution: Solution, scalar: Scalar, points: Floats, covered: Ints, values: Floats) -> None:
    layout, (placings, metric) = solution.layout, solution.pose
    at_rest = [layout.motion.at_rest(axis, points[covered, axis], placings) for axis in range(2)]
    conductors, maps = layout.domain.each_conductor(scalar.name), layout.shared(_solid_rows)[scalar.name]
    for each, material, (rows, geometry) in zip(conductors, scalar.materials, maps, strict=True):
        own = covered[each.holds(*at_rest)]
        for basis, c, frames in solution.parts if len(own) else ():
            found = sample(rows, geometry, placings, metric, points[own], basis.vectors, c)[0][:, 0]
            values[frames, own] = found * material.partition.evaluate(solution.values)


def _from_lattices(solution: Solution, points: Floats) -> Floats:
    layout, (placings, metric) = solution.layout, solution.pose
    rows, geometry = layout.shared(probe_rows)
    values = np.empty((solution.frame_count, len(rows.starts) - 1, len(points)))
    for basis, coefficients, frames in solution.parts:
        values[frames], places = sample(rows, geometry, placings, metric, points, basis.vectors, coefficients)
    for k, (name, solid) in enumerate(layout.flow.solids.items()):
        if k in layout.shared(giving_solids) and len(on := np.flatnonzero(places == k)):
            x, y = points[on].T
            fields = _by_name(solution, values)
            if solid.spin is not None:
                spin = solution.given(PointFormula(f"solids.{name}.spin", parse(solid.spin), x, y).evaluate, 1)
                arms = solution.grid.nearest_image(points[on] - placings[k, 2:])
                fields["u"][:, on], fields["v"][:, on] = spin * -arms[:, 1], spin * arms[:, 0]
            for field, (key, text) in held_values(layout.flow, solid).items():
                fields[field][:, on] = solution.given(
                    PointFormula(f"solids.{name}.{key}", parse(text), x, y).evaluate, len(on)
                )
    return values


def giving_solids(layout: Layout) -> list[int]:
    """Those on whose surface some field is given, and is not zero."""
    solids = enumerate(layout.flow.solids.values())
    return [k for k, solid in solids if solid.spin is not None or held_values(layout.flow, solid)]
