"""A periodic version of each random flow, and the same with its contents shifted across the seams."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.random_flows.changes import in_its_units
from benchmarks.random_flows.families import draw
from benchmarks.random_flows.parts import Case, Dice, Table, block, circle, with_walls
from benchmarks.random_flows.truth import points_of
from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import SUMMARY, probed
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.quantities import surface_keys
from rocflow.solver.flow.sides import SIDES
from rocflow.solver.grid.lines import has_sharp_corner
from rocflow.solver.mac2d.cells.domain import Domain
from rocflow.solver.post.accuracy.uncertainty import error_bars
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.post.quantities import Quantities
from rocflow.solver.post.runs import Run
from rocflow.solver.solvers import discretise

_OUTPUTS = ("probes", "summary", "surfaces", "quantities")
_OF_A_SEAM = ("flow_rate", "pressure_gradient")  # its other values belong to where it lies
_ROUND_OFF = 1e-7  # of the largest number of a kind


def periodic(family: str, seed: int) -> Case:
    """What entered and left by walls goes round instead. Some flows gain a zone."""
    case, dice = draw(family, seed), Dice(f"periodic {family}", seed)
    flow = case.flow
    if flow["walls"].get("left") != "periodic":
        flow = _joined(flow, dice, may_pump=case.length == 1)
    if "zones" not in flow and "time" not in flow:
        x = dice.between(0.1, 0.9) * flow["size"][0]
        zone = dice.pick(circle(x, 0.8, 0.15), block(x, x + 0.2, 0.7, 1), block(x, x + 0.002, 0, 1))
        flow = flow | dice.pick({}, {"zones": {"foam": zone | {"resistance": dice.scale(3, 100)}}})
    return replace(case, flow=flow)


def _joined(flow: Table, dice: Dice, *, may_pump: bool) -> Table:
    walls = {name: wall for name, wall in flow["walls"].items() if name in ("top", "bottom")}
    ends = flow["walls"].get("left", {})
    ends = ends if isinstance(ends, dict) else {}
    species = flow.get("species", {})
    if any("buoyancy" in each for each in (flow.get("heat", {}), *species.values())):  # a slot between unlike walls
        return with_walls(flow, bottom="periodic")
    if "w" in ends:  # the vessel's side turns in place of its end
        walls["top"] = {"w": f"1 + sin(2 * pi * x / {flow['size'][0]})"}
    if "v" in walls.get("bottom", {}):  # nothing could make up for what a slot draws off
        walls["bottom"] = {"heat_flux": walls["bottom"]["heat_flux"]}
    if walls.get("top") == "slip":
        walls = {"bottom": "periodic"}
    flow = flow | {"walls": walls | {"left": "periodic"}}
    if "heat" in flow:  # in place of the cold inflow
        flow["heat"] = flow["heat"] | {"source": f"0.3 * ({ends['T']} - T)"}
    if species:  # likewise
        entering = ends.get("species", {})
        flow["species"] = {
            name: own | {"source": f"{own.get('source', 0)} + 0.3 * ({entering.get(name, 0)} - {name})"}
            for name, own in species.items()
        }
    if "u" not in ends:
        return flow
    viscosity = flow["viscosity"] if isinstance(flow["viscosity"], float) else 0.05
    forced = flow | {"force": {"x": viscosity * (2 if walls.get("bottom") == "periodic" else 10)}}
    return dice.pick(forced, with_walls(flow, left={"periodic": True, "flow_rate": 0.7})) if may_pump else forced


def shift_onto_a_shape(case: Case, seed: int) -> Floats:
    """One that puts each seam through the middle of a solid or a zone, along its end, or anywhere across it."""
    dice, flow = Dice(str(case.flow), seed), Flow.model_validate(case.flow)
    domain, size = Domain(flow), np.array(flow.size)
    outlines = [each.vertices for each in domain.shapes + domain.zones if (np.ptp(each.vertices, axis=0) < size).any()]
    vertices = dice.pick(*outlines or [np.outer([0.2, 0.45], size)])
    vertices = np.where(np.ptp(vertices, axis=0) < size, vertices, 0.3 * vertices + 0.1 * size)
    shares = [dice.pick(0.5, 0, 1, dice.between(0, 1), dice.between(0, 1)) for _ in range(2)]
    return np.asarray(-(vertices.min(axis=0) + shares * np.ptp(vertices, axis=0)) * flow.periodic)


def shifted(flow: Table, shift: Floats) -> Table:
    """Its shapes and its expressions, moved by `shift`."""
    origins = {
        name: f"mod({name} - ({by}), {period})" if by else name
        for name, by, period in zip("xy", shift, flow["size"], strict=True)
    }

    def moved(table: Table) -> Table:
        return {key: changed(table, key, value) for key, value in table.items()}

    def changed(table: Table, key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return moved(value)
        if key in ("center", "shift") or (key == "points" and "shift" not in table):
            return (np.array(value) + shift).tolist()
        if key in origins and isinstance(value, list):
            return (np.array(value) + shift["xy".index(key)]).tolist()
        return re.sub(r"\b[xy]\b", lambda name: origins[name[0]], value) if isinstance(value, str) else value

    return moved(flow)


def _reductions(flow: Flow) -> list[str]:
    """Means and extremes over every place, but for the extremes that a sharp corner leaves without a bound."""
    domain, fields = Domain(flow), probed(flow)
    sharp = [each.name for each in domain.shapes if has_sharp_corner(each, *flow.size)]
    on_surfaces = ["p", "shear_stress", *["T", "heat_flux"] * bool(flow.heat), *flow.species]
    walls = [side.name for side in SIDES if not flow.periodic[side.axis]]
    places = {name: [*fields, "shear_rate"] for name in ("fluid", *flow.zones)}
    places |= dict.fromkeys((*walls, *flow.solids), on_surfaces)
    places |= {f"{name}.inside": ["T"] for name in flow.conductors}
    places |= {f"{name}.inside": [*solid.permeable] for name, solid in flow.solids.items() if solid.permeable}
    texts = []
    for place, names in places.items():
        is_rough = place in sharp or (bool(sharp) and place not in (*walls, *flow.solids))
        for name in names:
            is_bounded = name in ("u", "v", "w", "T", *flow.species) or not is_rough
            texts += [f"{place}.{each}({name})" for each in ("mean", "min", "max")[: 3 if is_bounded else 1]]
    return texts


def _endless(flow: Flow) -> list[str]:
    """The walls, and the solids that span a period. They have no centre for a torque."""
    solids = [each for each in Domain(flow).shapes if any(np.ptp(each.vertices, axis=0) >= flow.size)]
    return [each.name for each in (*SIDES, *solids)]


def numbers_and_bars(case: Case, shift: Floats) -> dict[str, Floats]:
    """Every number that a shift should leave alone, with its bar, by name."""
    flow = in_its_units(case, shifted(case.flow, shift))
    texts = _reductions(Flow.model_validate(case.flow))
    quantities = Quantities(flow, {f"q{k}": text for k, text in enumerate(texts)})
    points = (points_of(case) + shift) % case.flow["size"] * case.length
    wanted = Wanted(_OUTPUTS, points, quantities=quantities, uncertainty=True)
    run = Run(wanted, np.array([flow.time.end]) if flow.time else None)
    solution, fine = run.solve(discretise(flow), {})
    coarse = run.check(solution, stability=False)
    assert coarse is not None, "the companion has no solution"
    bars = error_bars(solution, fine, coarse, wanted, run.times)[0]
    pairs = {name: np.stack([fine[name][0], bars[name][0]], axis=-1) for name in _OUTPUTS}

    found = dict(zip(texts, pairs["quantities"], strict=True))
    summary = SUMMARY[:1] if flow.periodic[1] else SUMMARY  # ψ counts from the origin
    found |= dict(zip(summary, pairs["summary"], strict=False))
    for field, at_points in zip(probed(flow), pairs["probes"], strict=True):
        found |= {f"{field} at point {k}": pair for k, pair in enumerate(at_points)}
    seams, endless = [side.name for side in SIDES if flow.periodic[side.axis]], _endless(flow)
    for name, values in zip(flow.surface_names, pairs["surfaces"], strict=True):
        for key, pair in zip(surface_keys(flow), values, strict=True):
            if key in _OF_A_SEAM if name in seams else not (name in endless and key == "torque"):
                found[f"{name}.{key}"] = pair
    return found


def changes_in_bars(case: Case, shift: Floats) -> dict[str, float]:
    """How far the shift moves each number, over the larger of its two bars."""
    before, after = numbers_and_bars(case, 0 * shift), numbers_and_bars(case, shift)
    values, bars = np.array([[*before.values()], [*after.values()]]).transpose(2, 0, 1)
    changes = np.abs(values[1] - values[0]) / (bars.max(axis=0) + _ROUND_OFF * np.nanmax(np.abs(values)))
    changes[np.isnan(values).all(axis=0)] = 0  # a place without fluid
    return dict(zip(before, np.nan_to_num(changes, nan=np.inf).tolist(), strict=True))
