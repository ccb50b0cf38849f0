"""What only a flow in two dimensions may have, and what only one in three."""

from collections.abc import Collection, Iterator

from pydantic import ValidationError
from pydantic_core import InitErrorDetails

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.expressions import canonical_name, parse
from rocflow.solver.flow.keys import IDENTIFIER, FlowKeys
from rocflow.solver.flow.shapes import CASING
from rocflow.solver.flow.sides import BACK, FRONT
from rocflow.solver.flow.surfaces import ONE_KIND_OF_WALL


def _refusal(place: str, cause: str) -> ValidationError:
    """As if that key's own validator had raised it, so that the error names the key and its line."""
    fault = InitErrorDetails(type="value_error", loc=(*place.split("."),), input=None, ctx={"error": cause})
    return ValidationError.from_exception_data("Flow", [fault])


def require_dimension(flow: FlowKeys) -> None:
    """For the flow's validator."""
    count = flow.dimension
    if flow.grid is not None and len(flow.grid) != count:
        raise _refusal("grid", f"it has {len(flow.grid)} entries, but size has {count}; give one for each axis.")
    for name, solid in flow.solids.items():
        if isinstance(solid.conduction, tuple) and len(solid.conduction) != count:
            raise _refusal(f"solids.{name}.conduction", f"give one value, or one for each of the {count} axes.")
    for name, patch in flow.patches.items():
        if patch.center is not None and len(patch.given_center) not in (count - 1, count):
            cure = f"give a point of the wall by its {count} coordinates, or by the {count - 1} along that wall"
            raise _refusal(f"patches.{name}.center", f"it has the wrong number of entries; {cure}.")
    _require_drawing(flow)
    if count == 3:
        _require_space(flow)
    elif found := next(_only_in_space(flow), None):
        raise _refusal(found[0], f"{found[1]} needs a 3-D flow; give size three entries, or change that.")


def _require_drawing(flow: FlowKeys) -> None:
    for name in flow.channels:
        if not IDENTIFIER.fullmatch(name):
            raise _refusal("channels", f"{name[:40]!r} cannot name a channel; use up to 32 letters, digits and '_'.")
    for place, each in flow.drawn_shapes().items():
        if each.shape == CASING and not (flow.channels and place == f"solids.{CASING}"):
            raise _refusal(f"{place}.shape", "the casing is what flow.channels leave; give those, and flow.casing.")
        if any(len(row.step) != flow.dimension for row in each.repeat or ()):
            raise _refusal(f"{place}.repeat", f"give each step one entry for each of the box's {flow.dimension} axes.")


def _only_in_space(flow: FlowKeys) -> Iterator[tuple[str, str]]:
    """Each place, and what it has."""
    yield from ((side.place, "this wall") for side in (BACK, FRONT) if getattr(flow.walls, side.name) is not None)
    for place, each in flow.drawn_shapes().items():
        if not each.is_planar and each.shape not in ("implicit", CASING):
            yield f"{place}.shape", f"a {each.shape}"
        yield from ((f"{place}.{key}", "this key") for key in ("along", "span") if getattr(each, key) is not None)
    for name, patch in flow.patches.items():
        if patch.side in (BACK, FRONT):
            yield f"patches.{name}.wall", "this wall"
        if patch.z is not None:
            yield f"patches.{name}.z", "this key"
    yield from ((f"sections.{name}", "a plane") for name, each in flow.sections.items() if each.is_plane)
    forces = {"force": flow.force} | {f"zones.{name}.force": each.force for name, each in flow.zones.items()}
    forces |= {f"species.{name}.buoyancy": each.buoyancy for name, each in flow.species.items()}
    forces |= {"heat.buoyancy": flow.heat.buoyancy} if flow.heat else {}
    yield from ((f"{place}.z", "this key") for place, force in forces.items() if force.z is not None)


def _require_space(flow: FlowKeys) -> None:
    if flow.time is not None:
        raise _refusal("time", "a 3-D flow can only be steady; remove time.")
    if flow.is_round:
        raise _refusal("coordinates", "size has three entries; give it a length and a radius, or remove coordinates.")
    for name, solid in flow.solids.items():
        if solid.shape == "plate":
            raise _refusal(f"solids.{name}.shape", "a 3-D flow cannot have a plate; draw it as a thin box.")
        for key in ("spin", "w"):
            if getattr(solid, key) is not None:
                raise _refusal(f"solids.{name}.{key}", f"the solids of a 3-D flow are at rest; remove {key}.")
    for name, section in flow.sections.items():
        if not section.is_plane:
            cure = "write { x = 1 }, or give a center and a normal"
            raise _refusal(f"sections.{name}", f"in a 3-D flow a section is a plane; {cure}.")
    for part in flow.wall_parts:
        wall = part.spec
        is_of_other_kind = wall.pressure is not None or wall.flow_rate is not None or wall.slip
        if is_of_other_kind and not parse(wall.w or "0").is_zero:
            raise _refusal(part.place, ONE_KIND_OF_WALL)


def or_add_time(flow: FlowKeys, cure: str) -> str:
    """The ways out for a steady flow that has what only an unsteady one may."""
    return f"add flow.time, or {cure}" if flow.dimension == 2 else cure


def require_free_z(flow: FlowKeys, table: str, names: Collection[str]) -> None:
    if flow.dimension == 3 and "z" in map(canonical_name, names):
        raise InvalidInputError(f"{table}.z has the name of a 3-D flow's third coordinate; give it another.")
