"""The spec's expressions over the fluid. A zone's are added to the flow's own."""

from collections.abc import Iterator
from functools import reduce
from operator import attrgetter
from typing import Any, cast

from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import Expression, parse


def expressions(flow: Flow, key: str) -> Iterator[tuple[str, Expression]]:
    """The flow's `key`, such as `heat.source`, and each zone's of that name, with their places. Zeros are left out."""
    in_zone = key.removeprefix("heat.")
    texts = {key: reduce(lambda spec, part: dict(spec)[part], key.split("."), cast(Any, flow))}
    for name, zone in flow.zones.items():
        if in_zone.partition(".")[0] in type(zone).model_fields:
            texts[f"zones.{name}.{in_zone}"] = attrgetter(in_zone)(zone)
    return ((place, parse(text)) for place, text in texts.items() if text and not parse(text).is_zero)


def zone_of(flow: Flow, place: str) -> str | None:
    """The zone that a place in the spec belongs to, such as `zones.filter`."""
    if place.startswith("reactions.") and (zone := flow.reactions[place.split(".")[1]].zone):
        return f"zones.{zone}"
    return ".".join(place.split(".")[:2]) if place.startswith("zones.") else None
