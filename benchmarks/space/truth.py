"""The true numbers of a random 3-D flow, by finite elements."""

from typing import Any, NamedTuple

import numpy as np

from benchmarks.random_flows.parts import Table
from benchmarks.reference_flows import kept_on_disk
from rocflow.solver.arrays import Floats

SCATTERED, _CLOSE = 300, 60


class Values(NamedTuple):
    probes: Floats  # `(fields, points)`
    totals: dict[str, float]  # by names such as `left.mean_pressure` and `fluid.mean(T)`


class Truth(NamedTuple):
    """`rougher` is of one order less, on the same mesh. Its difference is more than the error of `values`."""

    points: Floats
    values: Values
    rougher: Values


def truth_of(flow: Table, finer: float = 1.0) -> Truth:
    kept = kept_on_disk(repr((flow, finer)), lambda: _by_finite_elements(flow, finer))
    totals = (dict(zip(kept["names"].tolist(), each, strict=True)) for each in kept["totals"])
    rougher, values = map(Values, kept["probes"], totals)
    return Truth(kept["points"], values, rougher)


def _places(flow: Table, mesh: Any, fluid: Any) -> Any:
    """First over the fluid. Then beside the solids, from 0.003 to 0.05 of the box's height away."""
    import ngsolve as ng

    def in_fluid(points: Floats) -> Any:
        places = mesh(*(each.copy() for each in points.T))
        return places[[k >= 0 and fluid.Mask()[mesh[ng.ElementId(ng.VOL, k)].index] for k in places["nr"].tolist()]]

    rng = np.random.default_rng(1)
    scattered = in_fluid(rng.uniform(size=(2 * SCATTERED, 3)) * flow["size"])[:SCATTERED]
    if "solids" not in flow:
        return scattered
    middle = ng.IntegrationRule([(1 / 3, 1 / 3)], [1])
    faces = rng.choice(mesh.MapToAllElements(middle, mesh.Boundaries("|".join(flow["solids"]))), 4 * _CLOSE)
    distances = rng.choice([-1, 1], (len(faces), 1)) * 10 ** rng.uniform(-2.5, -1.3, (len(faces), 1))
    close = ng.CF((ng.x, ng.y, ng.z))(faces) + distances * ng.specialcf.normal(3)(faces)
    return np.concatenate([scattered, in_fluid(close)[:_CLOSE]])


def _by_finite_elements(flow: Table, finer: float) -> dict[str, Any]:
    from benchmarks.space.elements.mesh import Sizes, mesh_of
    from benchmarks.space.elements.reference import POSITION, Reference

    is_closed = flow["walls"].get("right") != "outflow"
    mesh = mesh_of(flow, Sizes(largest=0.085 if is_closed else 0.12).finer(finer))
    mesh.Curve(3)
    rougher = Reference(flow, mesh, 2)
    both = rougher, Reference(flow, mesh, 3, start=rougher)
    places, totals = _places(flow, mesh, rougher.fluid), [each.surfaces() | each.means() for each in both]
    return {
        "points": POSITION(places),  # NGSolve moves a point that is just within a curved solid into the fluid
        "probes": np.array([each.probes(places) for each in both]),
        "names": np.array(list(totals[0])),
        "totals": np.array([[each[name] for name in totals[0]] for each in totals]),
    }
