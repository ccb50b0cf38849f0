"""The stations of each place of a flow. Those that the parameters leave alone are found once."""

import threading
from typing import TYPE_CHECKING

from rocflow.solver.flow.places import Place
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.outputs.places.stations import Stations
from rocflow.solver.mac2d.outputs.solution import Placed

if TYPE_CHECKING:  # these bring SciPy's sparse matrices, which are slow to import
    from rocflow.solver.mac2d.outputs.places.sections import Line


class _Kept:
    def __init__(self, _: Layout) -> None:
        self.lock = threading.RLock()
        self.stations: dict[tuple[Place, bool], Stations] = {}
        self.lines: dict[str, Line] = {}


def has_fixed_stations(layout: Layout, place: Place) -> bool:
    return place.kind != "section" or (layout.flow.sections[place.name].is_fixed and not layout.motion.moves)


def line_at(placed: Placed, name: str) -> "Line":
    from rocflow.solver.mac2d.outputs.places.sections import Line

    layout, kept = placed.layout, placed.layout.shared(_Kept).lines
    if (line := kept.get(name)) is None:
        line = Line(layout, placed.pose, layout.flow.sections[name].ends(placed.values))
        if has_fixed_stations(layout, Place("section", name)):
            kept[name] = line
    return line


def stations_of(placed: Placed, place: Place, *, pointwise: bool) -> Stations:
    """For extremes and profiles if `pointwise`, and else for integrals. Only those of a line may differ."""
    if not has_fixed_stations(placed.layout, place):
        return _found(placed, place, pointwise)
    kept, key = placed.layout.shared(_Kept), (place, pointwise and place.kind in ("section", "surface"))
    if key not in kept.stations:
        with kept.lock:
            if key not in kept.stations:
                kept.stations[key] = _found(placed, place, pointwise)
    return kept.stations[key]


def _found(placed: Placed, place: Place, pointwise: bool) -> Stations:
    if place.kind == "section":
        line = line_at(placed, place.name)
        return line.for_values() if pointwise else line.for_integrals()
    from rocflow.solver.mac2d.outputs.places.areas import fluid_stations, inside_stations, zone_stations
    from rocflow.solver.mac2d.outputs.places.runs import are_slivers
    from rocflow.solver.mac2d.outputs.places.surfaces import Outline

    layout = placed.layout
    match place.kind:
        case "fluid":
            return fluid_stations(layout)
        case "zone":
            return zone_stations(layout, place.name)
        case "surface" if pointwise and not are_slivers(layout).any():
            return stations_of(placed, place, pointwise=False)
        case "surface":
            return Outline(layout, layout.flow.surface_names.index(place.name), with_slivers=not pointwise).stations()
    return inside_stations(layout, place.name)
