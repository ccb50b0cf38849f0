"""The fields that a flow has, by name, and the groups in which their errors are judged."""

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.scalars import solids_passed_by

VELOCITY_GROUP, PRESSURE_GROUP, TEMPERATURE_GROUP = GROUPS = ("velocity", "pressure", "temperature")
NUMBERS = ("probes", "summary", "surfaces", "balances", "quantities", "statistics")  # the last are of all frames
OTHER_OUTPUTS = (*NUMBERS, "streamlines", "vortices", "profiles")  # than the fields
SUMMARY = ("kinetic_energy", "psi_min", "psi_max")

Named = Mapping[str, Any]  # by field or by group: a number, or an array whose leading axis is that of the frames


class Dimension(NamedTuple):
    """The powers of length, time and T. The density is 1, so a pressure is a squared speed."""

    length: int
    time: int
    T: int = 0


class FieldSpec(NamedTuple):
    name: str
    group: str
    dimension: Dimension
    has_level: bool = False  # a constant may be added to it, so errors count against its span


_CONCENTRATION = Dimension(0, 0)  # in a unit of the user's own
SPEED = Dimension(1, -1)
_U, _V, _W = (FieldSpec(name, VELOCITY_GROUP, SPEED) for name in "uvw")
_P = FieldSpec("p", PRESSURE_GROUP, Dimension(2, -2), has_level=True)
_T = FieldSpec("T", TEMPERATURE_GROUP, Dimension(0, 0, 1), has_level=True)
FIELD_SPECS = (_U, _V, _P, _T, _W)  # in the order in which stored models have them
DERIVED_FIELDS = ("psi", "vorticity")  # they are drawn, but not probed
FIELDS = (*(each.name for each in FIELD_SPECS[:3]), *DERIVED_FIELDS, *(each.name for each in FIELD_SPECS[3:]))


def fields_of(flow: Flow) -> tuple[FieldSpec, ...]:
    of_flow = (_U, _V, _P) if flow.dimension == 2 else (_U, _V, _W, _P)
    fields = of_flow + (_T,) * (flow.heat is not None) + (_W,) * flow.has_swirl
    return fields + tuple(FieldSpec(name, name, _CONCENTRATION) for name in flow.species) if flow.species else fields


def summary_of(flow: Flow) -> tuple[str, ...]:
    """The names along the last axis of a summary. A 3-D flow has no stream function."""
    return SUMMARY if flow.dimension == 2 else SUMMARY[:1]


def is_field(output: str) -> bool:
    """Of an output that a flow has. A species has a name of its own."""
    return output not in OTHER_OUTPUTS


def scalar_names(flow: Flow) -> tuple[str, ...]:
    """The fields that the flow carries: any T, and the species."""
    return *("T",) * (flow.heat is not None), *flow.species


def keys_in_solids(flow: Flow) -> dict[str, str]:
    """For each scalar that spreads through solids: the name under which a fitted model keeps it there."""
    names = [name for name in ("T", *flow.species) if solids_passed_by(flow, name)]
    return {name: "in_conductors" if name == "T" else f"in_solids_{[*flow.species].index(name)}" for name in names}


def probed(flow: Flow) -> list[str]:
    """The names along the axis of fields, in an array of probes."""
    return [each.name for each in fields_of(flow)]


def groups_of(flow: Flow) -> tuple[str, ...]:
    """The names along the last axis of an array of errors."""
    return _groups(fields_of(flow))


@cache
def _groups(fields: tuple[FieldSpec, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(each.group for each in fields))


def levelled_fields(flow: Flow) -> list[FieldSpec]:
    """Those whose level is arbitrary. That of the pressure is not, where its mean is held at zero."""
    return [each for each in fields_of(flow) if each.has_level and (each is not _P or flow.is_open)]


def mapped_fields(flow: Flow) -> tuple[str, ...]:
    """Those that a fitted model keeps of each sample."""
    return *probed(flow), *DERIVED_FIELDS
