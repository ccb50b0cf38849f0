"""A flow's mesh. The last few small ones are kept, since a check and then a solve ask for the same."""

import math
from functools import lru_cache

from rocflow.solver.flow.description import Flow, FlowKey
from rocflow.solver.grid.space import lines_of
from rocflow.solver.mac3d.cells.lattice import Lattice
from rocflow.solver.mac3d.mesh import Mesh
from rocflow.solver.shapes.building import bodies_at

KEPT_CELLS = 40_000  # of a mesh that is kept, which then takes about 40 MB
_KEPT_MESHES = 4


def mesh_of(flow: Flow) -> Mesh:
    if math.prod(flow.cells) > KEPT_CELLS:
        return _new(flow)
    return _kept(FlowKey.of(flow))


def forget_meshes() -> None:
    """So that the next solve starts from nothing."""
    _kept.cache_clear()


def _new(flow: Flow) -> Mesh:
    bodies = bodies_at(flow, dict(flow.placement.cut_at or flow.placement.reference_values))
    return Mesh(flow, bodies, Lattice(lines_of(flow), flow.periodic))


@lru_cache(maxsize=_KEPT_MESHES)
def _kept(key: FlowKey) -> Mesh:
    return _new(key.flow)
