"""The flow that carries the bounded scalars. It can be solved before them, and mostly they do not change it."""

from typing import Any

from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse, substituted
from rocflow.solver.flow.scalars import sources_of


def moves_the_flow(flow: Flow, name: str) -> bool:
    return name in flow.buoyant or name in flow.viscosity_reads


def is_only_carried(flow: Flow) -> bool:
    """Whether the carrier's velocity is the flow's own."""
    if any(moves_the_flow(flow, name) for name in flow.species):
        return False
    if flow.heat is None or not moves_the_flow(flow, "T"):
        return True
    formulas = [parse(flow.heat.diffusivity), *(each.expression for each in sources_of(flow, "T"))]
    is_heated = any(not parse(each.heat).is_zero for each in flow.reactions.values())
    return not is_heated and all(each.names.isdisjoint(flow.species) for each in formulas)


def carrier_of(flow: Flow) -> Flow | None:
    """Without the species, and without T unless that moves it. None if that leaves out nothing that is bounded."""
    keeps_heat = flow.heat is not None and moves_the_flow(flow, "T")
    if not flow.species and (keeps_heat or not flow.bounded):
        return None
    typical = {name: f"({value!r})" for name, value in flow.placement.typical if name in flow.species}

    def without_species(spec: Any, *keys: str) -> Any:
        return spec.model_copy(update={key: substituted(getattr(spec, key), typical) for key in keys})

    changes = {
        "species": {},
        "reactions": {},
        "viscosity": flow.viscosity and substituted(flow.viscosity, typical),
        "heat": without_species(flow.heat, "diffusivity", "source") if keeps_heat else None,
        "zones": {name: without_species(zone, "source") for name, zone in flow.zones.items()},
    }
    return flow.model_copy(update=changes)
