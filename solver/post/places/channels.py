"""What an expression over a place is computed from: *channels*, each of which is linear in the state."""

from collections.abc import Collection

from rocflow.solver.core.fields import PRESSURE_GROUP, TEMPERATURE_GROUP, VELOCITY_GROUP, probed
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import filled_in, parse
from rocflow.solver.flow.scalars import scalar_spelt, symbol_of
from rocflow.solver.flow.sides import SIDE_NAMES
from rocflow.solver.flow.tree import Node
from rocflow.solver.flow.viscosity import floored_formula

# No name in a spec can be one of these.
U, V, W, P, T, X, Y, Z = "@u", "@v", "@w", "@p", "@T", "@x", "@y", "@z"
STRETCH, SHEAR = "@∂u/∂x", "@∂u/∂y + ∂v/∂x"
SHEAR_RATE = "@shear rate"  # in a 3-D flow, whole. It is a magnitude, and so is not linear
HOOP = "@v/y"  # in a round flow
TWISTING, WINDING = "@twisting", "@winding"  # the two shears of a swirl. On a surface, the first is all of it
WALL_SHEAR = "@wall shear"  # the stress along a surface, over the viscosity. In a 3-D flow, its magnitude
CONDUCTED = "@conducted"  # into the fluid, over the diffusivity, for each length of the reference grid
FITTED_CONDUCTED = "@conducted, fitted"  # the same without the noise of the cut cells, and not quite conserved
FITTED_P = "@p, fitted"  # likewise, on a solid
GROWTH = "@growth"  # of a surface's length on a moving grid

_GROUPS = {
    **dict.fromkeys((U, V, W), VELOCITY_GROUP),
    P: PRESSURE_GROUP,
    FITTED_P: PRESSURE_GROUP,
    T: TEMPERATURE_GROUP,
}
SLOPES = (STRETCH, SHEAR, SHEAR_RATE, HOOP, TWISTING, WINDING, WALL_SHEAR, CONDUCTED, FITTED_CONDUCTED)


def channel_of(scalar: str) -> str:
    return f"@{symbol_of(scalar)}"


def scalar_in(channel: str) -> str | None:
    return scalar_spelt(channel[1:])


def group_of(channel: str) -> str | None:
    """Of one that is a field's value."""
    return _GROUPS.get(channel) or scalar_in(channel)


def in_channels(tree: Node, flow: Flow, parameters: Collection[str], *, pointwise: bool, signed: bool = False) -> Node:
    """`tree` with the names of the fields written out in channels. A parameter keeps its name, whatever that is."""

    def meaning(node: Node) -> Node | None:
        if node.operation != "name" or node.word in parameters:
            return None
        match node.word:
            case "p" if pointwise:
                return Node.name(FITTED_P)
            case "u" | "v" | "p" | "T" | "x" | "y":
                return Node.name(f"@{node.word}")
            case "w" if flow.has_swirl or flow.dimension == 3:
                return Node.name(W)
            case "z" if flow.dimension == 3:
                return Node.name(Z)
            case name if name in flow.species:
                return Node.name(channel_of(name))
            case "shear_rate":
                return _shear_rate(flow) if flow.dimension == 2 else Node.name(SHEAR_RATE)
            case "shear_stress":
                viscosity = floored_formula(flow).replaced(meaning)
                shear = "b" if signed else "sqrt(b^2 + c^2)" if flow.has_swirl else "abs(b)"
                return filled_in(f"a * {shear}", a=viscosity, b=Node.name(WALL_SHEAR), c=Node.name(TWISTING))
            case "wall_shear":
                return Node("multiply", (floored_formula(flow).replaced(meaning), Node.name(WALL_SHEAR)))
            case "heat_flux" if flow.heat:
                conducted = Node.name(FITTED_CONDUCTED if pointwise else CONDUCTED)
                diffusivity = parse(flow.heat.diffusivity).tree.replaced(meaning)
                return filled_in("a * b / c", a=diffusivity, b=conducted, c=Node.name(GROWTH))
        return None

    return tree.replaced(meaning)


def _shear_rate(flow: Flow) -> Node:
    """Continuity gives ∂v/∂y."""
    parts = {"stretch": STRETCH, "shear": SHEAR, "hoop": HOOP, "twisting": TWISTING, "winding": WINDING}
    squares = "(2 * stretch + hoop)^2 + 3 * hoop^2 + shear^2" if flow.is_round else "4 * stretch^2 + shear^2"
    squares += " + twisting^2 + winding^2" * flow.has_swirl
    return filled_in(f"sqrt({squares})", **{name: Node.name(channel) for name, channel in parts.items()})


def profile_keys(flow: Flow, name: str) -> tuple[str, ...]:
    """After s, x and y."""
    if name in flow.sections:
        return tuple(probed(flow))
    return "p", "shear_stress", *("T", "heat_flux") * bool(flow.heat), *flow.species


def surface_profile_keys(flow: Flow) -> tuple[str, ...]:
    return profile_keys(flow, SIDE_NAMES[0])
