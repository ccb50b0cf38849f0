"""Probes of many parameter sets, whose grids or points may differ."""

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled
from rocflow.solver.mac2d.outputs.probes.points import giving_solids, probe, probe_or_null, probe_rows
from rocflow.solver.mac2d.outputs.probes.sampling import COVERED, Geometry, Rows, sample
from rocflow.solver.mac2d.outputs.solution import Solution


def probe_sets(sweep: Solution, points: Floats) -> Floats:
    """`(sets, fields, count)`. The `points` are `(count, 2)`, or have a leading axis of sets."""
    layout, (basis, c, _) = sweep.layout, sweep.parts[0]
    if points.ndim == 2 and not sweep.pose.is_many:
        return probe_or_null(sweep, points)
    points = np.array(np.broadcast_to(points, (len(c), *points.shape[-2:])), order="C")
    if layout.plain or layout.domain.has_plates:
        return np.concatenate([probe_or_null(*each) for each in zip(sweep.each(), points, strict=True)])

    rows, geometry = layout.shared(probe_rows)
    values, places = np.empty((len(c), len(rows.starts) - 1, points.shape[1])), np.empty(points.shape[:2], np.int64)
    _sample_each(rows, geometry, *sweep.pose.stacked(), points, basis.vectors, c, values, places)
    is_entered = any(each.materials for each in layout.boundary.transported.values())
    redone = np.flatnonzero(np.isin(places, layout.shared(giving_solids) + [COVERED] * is_entered).any(axis=1))
    for k, solution in zip(redone, sweep.each(redone), strict=True):  # these take values from a solid
        values[k] = probe(solution, points[k])[0]
    return values


@compiled
def _sample_each(
    rows: Rows,
    geometry: Geometry,
    placings: Floats,
    metrics: Floats,
    points: Floats,
    basis: Floats,
    c: Floats,
    values: Floats,
    places: Ints,
) -> None:
    flat = values.reshape(len(c), -1)
    for k in range(len(c)):
        pose = k % len(metrics)
        found, where = sample(rows, geometry, placings[pose], metrics[pose], points[k], basis, c[k : k + 1])
        for j, value in enumerate(found.flat):
            flat[k, j] = value
        for j in range(len(where)):
            places[k, j] = where[j]
