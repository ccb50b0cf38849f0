"""What an expression over a place is computed from: *channels*, each of which is linear in the state."""

from collections.abc import Collection

from rocflow.solver.core.fields import probed
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.sides import SIDE_NAMES
from rocflow.solver.flow.tree import Node
from rocflow.solver.flow.viscosity import floored_formula

# No name in a spec can be one of these.
U, V, W, P, T, X, Y = "@u", "@v", "@w", "@p", "@T", "@x", "@y"
STRETCH, SHEAR = "@∂u/∂x", "@∂u/∂y + ∂v/∂x"
HOOP = "@v/y"  # in a round flow
TWISTING, WINDING = "@twisting", "@winding"  # the two shears of a swirl. On a surface, the first is all of it
WALL_SHEAR = "@wall shear"  # the stress along a surface, over the viscosity
CONDUCTED = "@conducted"  # into the fluid, over the diffusivity, for each length of the reference grid
FITTED_CONDUCTED = "@conducted, fitted"  # the same without the noise of the cut cells, and not quite conserved
FITTED_P = "@p, fitted"  # likewise, on a solid
GROWTH = "@growth"  # of a surface's length on a moving grid

FIELDS = {U: 0, V: 1, W: 1, P: 2, FITTED_P: 2, T: 3}  # and their places among a probe's values
SLOPES = (STRETCH, SHEAR, HOOP, TWISTING, WINDING, WALL_SHEAR, CONDUCTED, FITTED_CONDUCTED)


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
            case "w" if flow.has_swirl:
                return Node.name(f"@{node.word}")
            case "shear_rate":
                return _shear_rate(flow)
            case "shear_stress":
                viscosity = floored_formula(flow).replaced(meaning)
                shear = "b" if signed else "sqrt(b^2 + c^2)" if flow.has_swirl else "abs(b)"
                return _formula(f"a * {shear}", a=viscosity, b=Node.name(WALL_SHEAR), c=Node.name(TWISTING))
            case "heat_flux" if flow.heat:
                conducted = Node.name(FITTED_CONDUCTED if pointwise else CONDUCTED)
                diffusivity = parse(flow.heat.diffusivity).tree.replaced(meaning)
                return _formula("a * b / c", a=diffusivity, b=conducted, c=Node.name(GROWTH))
        return None

    return tree.replaced(meaning)


def _shear_rate(flow: Flow) -> Node:
    """Continuity gives ∂v/∂y."""
    parts = {"stretch": STRETCH, "shear": SHEAR, "hoop": HOOP, "twisting": TWISTING, "winding": WINDING}
    squares = "(2 * stretch + hoop)^2 + 3 * hoop^2 + shear^2" if flow.is_round else "4 * stretch^2 + shear^2"
    squares += " + twisting^2 + winding^2" * flow.has_swirl
    return _formula(f"sqrt({squares})", **{name: Node.name(channel) for name, channel in parts.items()})


def _formula(text: str, **parts: Node) -> Node:
    return parse(text).tree.replaced(lambda node: parts[node.word] if node.operation == "name" else None)


def profile_keys(flow: Flow, name: str) -> tuple[str, ...]:
    """After s, x and y."""
    if name in flow.sections:
        return tuple(probed(flow))
    return ("p", "shear_stress", "T", "heat_flux") if flow.heat else ("p", "shear_stress")


def surface_profile_keys(flow: Flow) -> tuple[str, ...]:
    return profile_keys(flow, SIDE_NAMES[0])
