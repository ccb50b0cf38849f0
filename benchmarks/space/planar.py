"""Planar flows drawn out along each axis, and a round flow about a slanted one, against the 2-D solver."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from benchmarks.harness import Bench, Row
from benchmarks.space.published import Data, frame_of
from rocflow.solver.flow.expressions import substituted

_WALLS = {"x": ("left", "right"), "y": ("bottom", "top"), "z": ("back", "front")}
_VELOCITIES = dict(zip("xyz", "uvw", strict=True))
_DEPTH = 0.7
_ROD = {"shape": "circle", "center": [1.0, 0.45], "radius": 0.2}
_DUCT = {"size": [3, 1], "viscosity": 0.05}
_INLET = {"left": {"flow_rate": 1}, "right": "outflow"}
_COLD_INLET = _INLET | {"left": {"flow_rate": 1, "T": 0, "covered": "insulated"}}


class Case(NamedTuple):
    flow: Data
    totals: tuple[str, ...]  # which are in proportion to the depth
    others: tuple[str, ...] = ()


CASES = {
    "a hot wedge": Case(
        _DUCT
        | {"heat": {"diffusivity": 0.05, "transport": "bounded"}, "walls": _COLD_INLET}
        | {"solids": {"rod": {"shape": "polygon", "points": [[0.8, 0.5], [1.3, 0.3], [1.3, 0.65]], "T": 1}}},
        ("rod.force_x", "rod.heat_flow", "bottom.force_x"),
        ("left.mean_pressure", "right.mean_T"),
    ),
    "conductors at a ratio of 1e4": Case(
        _DUCT
        | {"heat": {"diffusivity": 0.05, "transport": "bounded"}, "walls": _COLD_INLET | {"bottom": {"heat_flux": 0.3}}}
        | {"solids": {
            "base": {"shape": "rectangle", "x": [0.5, 3], "y": [0, 0.2], "conductivity": 1e4},
            "rod": {"shape": "circle", "center": [1.2, 0.3], "radius": 0.25, "conductivity": 5, "source": 2},
        }},
        ("rod.force_x", "rod.heat_flow", "base.heat_flow"),
        ("bottom.mean_T", "rod.inside.max(T)", "rod.mean_T"),
    ),
    "a reaction": Case(
        _DUCT
        | {"species": {name: {"diffusivity": 0.03} for name in "ABC"}}
        | {"reactions": {"main": {"equation": "A + B -> C", "rate": "20 * A * B"}}}
        | {"solids": {"rod": _ROD | {"species_flux": {"C": "-0.5 * C"}}}}
        | {"walls": _INLET | {"left": {"flow_rate": 1, "species": {"A": "y", "B": "1 - y"}}}},
        ("rod.flow_C",),
        ("right.mean_A", "right.mean_C", "fluid.max(C)"),
    ),
    "a porous zone, and a thinning fluid": Case(
        _DUCT
        | {"viscosity": "0.02 + 0.1 / (1 + shear_rate^2)^0.25", "walls": _INLET}
        | {"zones": {"rod": _ROD | {"resistance": 10, "inertial_resistance": 5}}},
        ("bottom.force_x",),
        ("left.mean_pressure", "rod.mean(u)", "bottom.mean(shear_stress)"),
    ),
    "buoyancy round a rod": Case(
        {"size": [1.6, 1], "viscosity": "0.03 * exp(-T)", "solids": {"rod": _ROD | {"heat_flux": 0.1}}}
        | {"heat": {"diffusivity": 0.03, "buoyancy": {"y": 3}, "transport": "bounded"}}
        | {"walls": {"left": {"T": 0}, "top": {"transfer": 0.2}}},
        ("rod.force_y", "top.heat_flow"),
        ("rod.mean_T", "fluid.mean(u^2 + v^2)"),
    ),
    "a permeable rod across a seam": Case(
        {"size": [1.1, 1], "viscosity": 0.05, "species": {"A": {"diffusivity": 0.05}}}
        | {"solids": {"rod": _ROD | {"permeable": {"A": {"diffusivity": 0.02, "partition": 4}}}}}
        | {"walls": {"left": {"periodic": True, "flow_rate": 0.5}, "bottom": {"species": {"A": 1}}}
           | {"top": {"u": 0.5, "species": {"A": 0}}}},
        ("rod.force_x", "bottom.flow_A"),
        ("left.pressure_gradient", "rod.inside.mean(A)", "left.mean_A"),
    ),
}  # fmt: skip


def _names(along: str) -> dict[str, str]:
    """What each planar name becomes."""
    names = {}
    for old, new in zip("xy", "xyz".replace(along, ""), strict=True):
        names |= {old: new, _VELOCITIES[old]: _VELOCITIES[new]} | dict(zip(_WALLS[old], _WALLS[new], strict=True))
    return names


def _renamed(item: Any, names: dict[str, str]) -> Any:
    if isinstance(item, dict):
        return {names.get(key, key): each if key == "equation" else _renamed(each, names) for key, each in item.items()}
    return substituted(item, names) if isinstance(item, str) else item


def drawn_out(flow: Data, along: str, grid: list[int]) -> Data:
    """Between slip walls."""
    found, k = _renamed(flow, _names(along)), "xyz".index(along)
    found |= {
        "size": np.insert(np.array(flow["size"], dtype=float), k, _DEPTH).tolist(),
        "grid": np.insert(grid, k, 4).tolist(),
    }
    for table in found.keys() & {"solids", "zones"}:
        found[table] = {name: shape | {"along": along} for name, shape in found[table].items()}
    for wall in found["walls"].values():
        if "flow_rate" in wall:
            wall["flow_rate"] *= _DEPTH
    found["walls"] |= dict.fromkeys(_WALLS[along], "slip")
    return found


def _spelt(text: str, names: dict[str, str]) -> str:
    surface, _, rest = text.partition(".")
    rest = f"force_{names[rest[-1]]}" if rest.startswith("force_") else substituted(rest, names)
    return f"{names.get(surface, surface)}.{rest}"


def _numbers(flow: Data, texts: list[str]) -> Any:
    """Their values, and their bars."""
    frame = frame_of(flow, {f"q{k}": text for k, text in enumerate(texts)}, uncertainty=True)
    return np.array([[*each["quantities"].values()] for each in (frame, frame["uncertainty"])])


def in_the_plane(case: Case, lines: int) -> Any:
    return _numbers(case.flow | {"grid": [2 * lines, lines]}, [*case.totals, *case.others])


def in_space(case: Case, along: str, lines: int) -> Any:
    texts = [f"{_spelt(text, _names(along))} / {_DEPTH}" for text in case.totals]
    texts += [_spelt(text, _names(along)) for text in case.others]
    return _numbers(drawn_out(case.flow, along, [2 * lines, lines]), texts)


def round_flow(lines: int) -> Any:
    """A hot ball in a closed tube, with a force along its axis."""
    flow = {"coordinates": "axisymmetric", "size": [1.2, 0.4], "grid": [3 * lines, lines], "viscosity": 0.02}
    flow |= {
        "force": {"x": "4 * exp(-25 * y^2)"},
        "heat": {"diffusivity": 0.02, "buoyancy": {"x": 2}, "transport": "bounded"},
    }
    flow["solids"] = {"ball": {"shape": "circle", "center": [0.45, 0], "radius": 0.18, "T": 1}}
    flow["walls"] = {name: {"T": 0} for name in ("left", "right", "top")}
    return _numbers(
        flow, ["ball.force_x", "ball.heat_flow", "fluid.mean(T)", "fluid.mean(u^2 + v^2)", "u(0.9, 0)", "T(0.9, 0)"]
    )


def slanted_flow(lines: int) -> Any:
    way, start = np.array([6, 3, 2]) / 7, np.array([0.25, 0.4, 0.42])
    along = " + ".join(f"{k} * ({axis} - {at})" for k, axis, at in zip(way, "xyz", start, strict=True))
    radius = " + ".join(f"({axis} - {at})^2" for axis, at in zip("xyz", start, strict=True)) + f" - ({along})^2"
    flow = {"size": [1.55, 1.32, 1.2], "grid": lines, "viscosity": 0.02}
    flow["force"] = {axis: f"{4 * k} * exp(-25 * ({radius}))" for axis, k in zip("xyz", way, strict=True)}
    flow["heat"] = {"diffusivity": 0.02, "buoyancy": dict(zip("xyz", (2 * way).tolist(), strict=True))}
    tube = {"shape": "cylinder", "from": start.tolist(), "to": (start + 1.2 * way).tolist(), "radius": 0.4}
    ball = {"shape": "sphere", "center": (start + 0.45 * way).tolist(), "radius": 0.18, "T": 1}
    flow["solids"] = {"tube": tube | {"outside": True, "T": 0}, "ball": ball}
    point = tuple((start + 0.9 * way).tolist())
    force = " + ".join(f"{k} * ball.force_{axis}" for k, axis in zip(way, "xyz", strict=True))
    speed = " + ".join(f"{k} * {name}{point}" for k, name in zip(way, "uvw", strict=True))
    return _numbers(flow, [force, "ball.heat_flow", "fluid.mean(T)", "fluid.mean(u^2 + v^2 + w^2)", speed, f"T{point}"])


def _agreement(title: str, plane: Any, space: Any) -> Row:
    differences = np.abs(space[0] - plane[0])
    worst, in_bars = (differences / np.abs(plane[0])).max(), (differences / (space[1] + plane[1])).max()
    return Row(
        f"{title}: the worst of {len(differences)} differences; over both bars",
        f"{worst:.2%}; {in_bars:.2f}",
        "≤ 1",
        in_bars <= 1,
    )


def run(_: Bench) -> Iterator[Row]:
    for title, case in CASES.items():
        plane = in_the_plane(case, 128)
        for along in "xyz":
            yield _agreement(f"{title.capitalize()}, along {along}", plane, in_space(case, along, 48))
    yield _agreement("A round flow about a slanted axis", round_flow(80), slanted_flow(64))
