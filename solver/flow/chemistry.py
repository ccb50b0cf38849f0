"""What a flow's species and reactions must meet."""

import itertools
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rocflow.solver.errors import InvalidInputError, at_values, suggest
from rocflow.solver.flow.expressions import FUNCTIONS, REDUCTIONS, RESERVED, canonical_name, parse
from rocflow.solver.flow.keys import IDENTIFIER, WORDS, FlowKeys
from rocflow.solver.flow.species import Reaction

# Expressions, answers and files give these another meaning.
_TAKEN = {
    *RESERVED, *FUNCTIONS, *WORDS, *REDUCTIONS, "e", "Re", "and", "or", "not", "u", "v", "w", "p", "T", "z", "s",
    "psi", "vorticity", "speed", "across", "shear_rate", "shear_stress", "wall_shear", "heat_flux", "rate",
    "velocity", "pressure", "temperature", "mass", "heat", "time", "x_nodes", "y_nodes", "kinetic_energy",
    "streamlines", "vortices", "summary", "probes", "surfaces", "balances", "quantities", "statistics", "profiles",
    "gradient", "uncertainty", "extrapolated", "model", "version", "solver", "parameters", "metadata", "warnings",
    "stable", "reynolds", "error", "points", "samples", "failures", "tolerance", "meets_tolerance", "estimate",
    "psi_min", "psi_max", "torque", "heat_flow", "pressure_gradient", "distance", "outside", "along", "item", "frame",
    "probe", "ends", "xy", "x_bounds", "y_bounds", "error_estimate", "grid_error", "vtkGhostType",
}  # fmt: skip
_TAKEN_IN_SPACE = (
    "z_nodes", "z_bounds", "xyz", "corners", "slice", "slice_origin", "slice_directions", "x_slice", "y_slice",
    "x_slice_bounds", "y_slice_bounds", "torque_x", "torque_y", "torque_z",
)  # fmt: skip
# A species is written under its own name, so it must not start as the names that answers and files put together do.
_STEMS = (
    "mean", "flow", "force", "probe", "probes", "profile", "balance", "gradient", "uncertainty", "extrapolated",
    "quantity", "statistic", "surface", "solid", "vertex_of", "along", "item", "bytes", "parameter", "column",
    "metadata", "error_estimate", "grid_error", "velocity",
)  # fmt: skip
_OF_A_SURFACE = r"(mean_|flow_|force_|torque|heat_flow|pressure_gradient)"
_MOST_TRIED = 4  # species of a rate, that are each tried at zero and at their supply in every combination


def require_species(flow: FlowKeys) -> None:
    for name in flow.species:
        _require_free_name(flow, name)
    for place, name in _mentions(flow):
        if name not in flow.species:
            hint = suggest(name, flow.species) if flow.species else "add flow.species."
            raise InvalidInputError(f"{place} has the unknown species {name[:40]!r}; {hint}")
    for name, reaction in flow.reactions.items():
        _require_reaction(flow, name, reaction)
    _require_levels(flow)


def _require_free_name(flow: FlowKeys, name: str) -> None:
    if not IDENTIFIER.fullmatch(name) or name != canonical_name(name):
        raise InvalidInputError(f"{name[:40]!r} cannot name a species; use up to 32 plain letters, digits and '_'.")
    if name in _TAKEN or (flow.dimension == 3 and name in _TAKEN_IN_SPACE):
        raise InvalidInputError(f"'{name}' has another meaning; give the species another name.")
    places = "|".join(map(re.escape, (*flow.surface_names, *flow.sections)))
    if start := re.match(rf"({'|'.join(_STEMS)})_|({places})_{_OF_A_SURFACE}", name):
        raise InvalidInputError(
            f"'{name}' starts with '{start[0]}', as other names in answers do; give the species another name."
        )


def _mentions(flow: FlowKeys) -> Iterator[tuple[str, str]]:
    """Each species that a table or an equation names, after its place."""
    tables: dict[str, Any] = {"initial": flow.initial} | flow.surfaces()
    for (place, spec), key in itertools.product(tables.items(), ("species", "species_flux", "permeable", "permeance")):
        yield from ((f"{place}.{key}", name) for name in getattr(spec, key, ()))
    for key, reaction in flow.reactions.items():
        yield from ((f"reactions.{key}.equation", name) for name in reaction.names)


def _require_reaction(flow: FlowKeys, name: str, reaction: Reaction) -> None:
    if not IDENTIFIER.fullmatch(name):
        raise InvalidInputError(f"{name[:40]!r} cannot name a reaction; use up to 32 letters, digits and '_'.")
    if reaction.zone is not None and reaction.zone not in flow.zones:
        hint = suggest(reaction.zone, flow.zones) if flow.zones else "add flow.zones."
        raise InvalidInputError(f"reactions.{name}.zone is the unknown zone {reaction.zone[:40]!r}; {hint}")
    if flow.heat is None and not parse(reaction.heat).is_zero:
        raise InvalidInputError(f"reactions.{name} has a heat, but the flow has none; add heat.diffusivity.")


def has_own_level(flow: FlowKeys, name: str) -> bool:
    """Whether a surface, an opening or its own source may fix the level of a species."""
    is_entered = any(part.lets_through for part in flow.wall_parts)
    on_surfaces = (
        name in each.species or name in parse(each.species_flux.get(name, "0")).names
        for each in flow.surfaces().values()
    )
    return is_entered or any(on_surfaces) or name in parse(flow.species[name].source).names


def _require_levels(flow: FlowKeys) -> None:
    """Reactions fix the others, unless they conserve some sum of them."""
    if flow.time is not None and flow.initial != "steady":
        return
    loose = [name for name in flow.species if not has_own_level(flow, name)]
    fixing = [each for each in flow.reactions.values() if any(_is_felt(name, each) for name in loose)]
    changes = np.array([[each.changes.get(name, 0) for each in fixing] for name in loose])
    for count, name in enumerate(loose, 1):
        is_felt = any(_is_felt(name, each) for each in fixing)
        if not is_felt or np.linalg.matrix_rank(changes[:count]) < count:
            cure = "let something use it up, or add flow.time" if flow.dimension == 2 else "or let something use it up"
            raise InvalidInputError(
                f"nothing fixes the level of {name} in this steady flow; give a wall or a solid its value under "
                f"species, {cure}."
            )


def _is_felt(name: str, reaction: Reaction) -> bool:
    return name in parse(reaction.rate).names


@np.errstate(all="ignore")
def require_finite_rates(flow: FlowKeys, values: Mapping[str, float]) -> None:
    """Where each species is absent, or as plentiful as it is supplied. The flow has been laid out."""
    spans, known = dict(flow.placement.spans), {**dict(flow.placement.typical), **values}
    known = dict.fromkeys(flow.velocities, 1.0) | {"t": flow.time.end if flow.time else 0.0} | known
    for name, reaction in flow.reactions.items():
        rate = parse(reaction.rate)
        tried = [each for each in flow.species if each in rate.names][:_MOST_TRIED]
        for levels in itertools.product(*((0.0, spans[each]) for each in tried)):
            there = dict(zip(tried, levels, strict=True))
            if not np.isfinite(rate.evaluate(known | there)):
                raise InvalidInputError(
                    f"flow.reactions.{name}.rate is not finite{at_values(there)}; change it, as by adding a small "
                    "constant to a divisor."
                )
