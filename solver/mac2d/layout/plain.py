"""Which flows take the fast paths: compiled time steps, a pressure by cosine transforms, and probes with no operators.

Those paths do not read the list of terms. So a flow is *plain* only if they know every key that it uses.
"""

from collections.abc import Collection

from rocflow.solver.flow.schema import Schema
from rocflow.solver.flow.sides import SIDE_NAMES
from rocflow.solver.mac2d.cells.domain import Domain

FLOW_KEYS = frozenset({"equations", "grid", "accuracy", "size", "stretch", "viscosity", "walls", "force", "time"})
FLOW_KEYS |= {"initial", "sections", "units"}
WALL_KEYS = frozenset({"u", "v"})


def is_plain(domain: Domain) -> bool:
    walls = [domain.flow.walls.side(name) for name in SIDE_NAMES]
    is_known = _uses_only(domain.flow, FLOW_KEYS) and all(_uses_only(wall, WALL_KEYS) for wall in walls)
    return is_known and domain.is_uniform_box and not domain.flow.viscosity_reads


def _uses_only(spec: Schema, keys: Collection[str]) -> bool:
    return all(key in keys or getattr(spec, key) == field.default for key, field in type(spec).model_fields.items())
