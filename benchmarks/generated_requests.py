"""Generated requests over the whole spec, sound and faulty, to a real server. None may give a 500 or hang."""

import json
import random
import sys
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from benchmarks.harness import Bench, Client, Row, serving, show

_LIMITS = {"ROCFLOW_MAX_CELLS": "1600", "ROCFLOW_SOLVE_SECONDS": "20", "ROCFLOW_ACCESS_LOG": "false"}
_CLIENTS = 2
_HANG = 60  # seconds
_ODD: list[Any] = [
    0,
    -1,
    1e-300,
    1e300,
    "1 / 0",
    "sqrt(-1)",
    "x",
    "t",
    "T",
    "a",
    "",
    "1 +",
    None,
    True,
    [],
    {},
    [1],
    "<b>",
]
_OUTPUTS = ("u", "p", "psi", "vorticity", "streamlines", "vortices", "summary", "surfaces")
_FORMATS = ("json",) * 8 + ("npz", "netcdf", "csv", "vtu", "vtk", "xlsx")


def _scalars(flow: dict[str, Any]) -> list[str]:
    return [*["T"] * ("heat" in flow), *flow.get("species", ())]


class _Generator(random.Random):
    """Mostly sound specs on tiny grids, with the features mixed freely."""

    def maybe(self, share: float, **keys: Any) -> dict[str, Any]:
        return {key: value for key, value in keys.items() if self.random() < share}

    def place(self) -> float:
        return self.choice([0, 0.25, 0.5, 1, round(self.uniform(-0.1, 1.1), 2), round(self.uniform(0.3, 0.7), 2)])

    def span(self) -> list[float]:
        start = self.place()
        return [start - 0.2, start + self.choice([0.1, 0.2, 0.4, 2])]

    def point(self) -> list[float]:
        return [self.place(), self.place()]

    def shape(self) -> dict[str, Any]:
        turned = self.maybe(0.3, rotate=self.choice([30, 90, "100 * a"]))
        return self.choice([
            {"shape": "circle", "center": self.point(), "radius": self.choice([0.15, 0.25, "a"])},
            {"shape": "circle", "center": [0.5, 0.5], "radius": 0.48, "outside": True},
            {"shape": "ellipse", "center": self.point(), "radii": [0.3, "a"]} | turned,
            {"shape": "rectangle", "x": self.span(), "y": self.span()} | turned,
            {"shape": "rectangle", "x": self.span(), "y": self.span()},
            {"shape": "polygon", "points": [self.point() for _ in range(3)]},
            {"shape": "plate", "points": [self.point() for _ in range(self.choice([2, 2, 3]))]},
            {"shape": "graph", self.choice(["upper", "lower"]): "0.4 + a * sin(6 * x)"},
        ])  # fmt: skip

    def thermal(self) -> dict[str, Any]:
        return self.choice([{}, {"T": 1}, {"T": "300 + y"}, {"heat_flux": "x < 0.4"}, {"transfer": 2, "ambient": 1}])

    def walls(self, heat: bool, is_round: bool) -> dict[str, Any]:
        walls: dict[str, Any] = self.choice([
            {"top": {"u": 1}},
            {"left": {"flow_rate": 1}, "right": {"pressure": 0}},
            {"left": {"u": "y < 0.6"}, "right": {"pressure": 0}, "top": {"slip": True}},
            {"left": {"pressure": 1}, "top": {"pressure": 0}},
            {"left": {"periodic": True, "flow_rate": 0.5}},
            {"left": {"periodic": True}, "top": {"u": 1}},
            {"right": {"w": "y"}} if is_round else {"left": {"periodic": True}, "bottom": {"periodic": True}},
        ])  # fmt: skip
        for side in ("left", "top") if heat else ():
            if not any("periodic" in walls.get(each, ()) for each in (side, "bottom" * (side == "top"))):
                walls[side] = walls.get(side, {}) | (self.thermal() if side == "top" else {"T": 0})
        return walls

    def solid(self, heat: bool) -> dict[str, Any]:
        conducting = {"conductivity": self.choice([1e-3, 5, 1e4])} | self.maybe(0.5, source=1, heat_capacity="1 + a")
        return self.shape() | (self.choice([self.thermal(), conducting]) if heat else {})

    def flow(self) -> dict[str, Any]:
        heat, is_round = self.random() < 0.5, self.random() < 0.25
        laws = [0.1, 0.1, 1, 0.02, "0.1 * shear_rate^-0.4", "0.1 + x", "0.1 * exp(-T / 300)" if heat else 0.5]
        flow = {"grid": [self.randint(6, 18), self.randint(6, 18)], "viscosity": self.choice(laws)}
        flow |= {"walls": self.walls(heat, is_round), "coordinates": "axisymmetric" if is_round else "planar"}
        flow["solids"] = {name: self.solid(heat) for name in ("body", "other")[: self.choice([0, 1, 1, 1, 2])]}
        zone = self.shape() | self.maybe(0.6, resistance=10, inertial_resistance=5, force={"x": 1})
        flow |= self.maybe(0.15, zones={"foam": zone}, sections={"cut": {"from": self.point(), "to": self.point()}})
        flow |= self.maybe(0.15, force={"x": 1}, resistance="1 + y", stretch=3, equations="stokes")
        if heat:
            source = self.choice([1, "-T", "shear_rate^2", "-T / (1 + abs(T))"])
            flow["heat"] = {"diffusivity": 0.2} | self.maybe(0.3, source=source, buoyancy={"x": 0.01})
        if self.random() < 0.2:
            flow["time"] = {"step": 0.1, "end": 0.6, "order": self.choice([1, 2])}
            flow |= self.maybe(0.3, initial=self.choice(["steady", {"u": "y"}]))
        return flow

    def add_species(self, flow: dict[str, Any]) -> None:
        spreads = [0.2, 0.2, 1e-3, "0.1 * (1 + A^2)", "0.1 + x"]
        flow["species"] = {
            name: {"diffusivity": self.choice(spreads)} | self.maybe(0.15, source=f"-{name}", buoyancy={"x": 0.1})
            for name in ("A", "B")
        }
        for side in ("left", "top"):
            if not any("periodic" in flow["walls"].get(each, ()) for each in (side, "bottom" * (side == "top"))):
                leaking = {"species": {"A": 1}, "species_flux": {"B": "A - B"}}
                own = self.choice([{"species": {"A": 1, "B": "y < 0.5"}}, leaking])
                flow["walls"][side] = flow["walls"].get(side, {}) | own
        for solid in flow["solids"].values():
            permeable = {"permeable": {"A": {"diffusivity": 0.05} | self.maybe(0.5, partition="1 + a")}}
            passing = {"permeance": {"A": 2}} if solid["shape"] == "plate" else permeable
            solid |= self.choice([{}, passing, passing, {"species": {"B": 1}}, {"species_flux": {"A": "-A"}}])
        rate = self.choice(["A * B", "1e3 * a * A * B", "A / (0.1 + A) * B"])
        reaction = {"equation": self.choice(["A + B ->", "2 A -> B", "A + B -> 2 B"]), "rate": rate}
        reaction |= self.maybe(0.5 * ("heat" in flow), heat=1) | self.maybe(0.5 * ("zones" in flow), zone="foam")
        flow |= self.maybe(0.7, reactions={"main": reaction})
        if "heat" in flow:
            flow["heat"] |= self.maybe(0.5, transport="bounded")

    def quantities(self, flow: dict[str, Any]) -> dict[str, Any]:
        places = ["fluid", "top", *flow["solids"], *flow.get("zones", ()), *flow.get("sections", ())]
        fields = ["u", "p * twice", "shear_rate", *_scalars(flow)]
        texts = [f"{self.choice(places)}.{self.choice(['mean', 'max', 'integral'])}({self.choice(fields)})"]
        texts += [f"{name}.inside.max(T)" for name, each in flow["solids"].items() if "conductivity" in each]
        texts += [f"{self.choice(['top', *flow['solids']])}.{self.choice(['force_x', 'mean(shear_stress)'])}"]
        return {"first": {"value": self.choice(texts), "unit": "m"}, "second": "first + u(0.5, 0.5)"}

    def spoil(self, item: Any) -> None:
        """Put an odd value somewhere in it."""
        key = self.choice(list(item) if isinstance(item, dict) else range(len(item)))
        if isinstance(item[key], dict | list) and item[key] and self.random() < 0.9:
            self.spoil(item[key])
        else:
            item[key] = json.loads(json.dumps(self.choice(_ODD)))

    def request(self, has_species: bool) -> tuple[str, dict[str, Any]]:
        flow = self.flow()
        if has_species:
            self.add_species(flow)
        body = {"flow": flow, "constants": {"twice": "2 * a"}, "quantities": self.quantities(flow)}
        body |= self.maybe(0.5 * ("time" in flow), statistics={"beat": "frequency(first, 0) + rms(second, 0.1)"})
        if self.random() < 0.3:
            path, body["parameters"] = "/v1/check?checks=false", {"a": self.choice([0.2, [0.15, 0.25]])}
        else:
            path, body["parameters"] = f"/v1/solve?format={self.choice(_FORMATS)}", {"a": 0.2}
            body |= {"outputs": [*self.sample(_OUTPUTS, 2), "quantities", *_scalars(flow)]}
            body["outputs"] += ["balances"] * has_species
            body |= {"checks": self.random() < 0.2} | self.maybe(0.1, uncertainty=True, gradient=True)
            for key, output in (("points", "probes"), ("along", "profiles")):
                if self.random() < 0.25:
                    body[key] = [[0.5, 0.5], [0, 0.3]] if key == "points" else ["top", *flow["solids"]]
                    body["outputs"].append(output)
        if self.random() < 0.6:
            self.spoil(body if self.random() < 0.3 else flow)
        return path, body


def generated(seed: int) -> tuple[str, dict[str, Any]]:
    """A path and a body. The flow of a negative seed has species."""
    return _Generator(seed).request(seed < 0)


def _sent(port: int, seeds: range) -> list[tuple[int, float]]:
    """The status and the time of each."""
    client, found = Client(port), []
    for seed in seeds:
        start, (status, _) = time.perf_counter(), client.send(*generated(seed))
        found.append((status, seconds := time.perf_counter() - start))
        if status >= 500 or seconds > _HANG / 6:
            print(f"Seed {seed} gave {status} after {show(seconds)}.", file=sys.stderr, flush=True)
    return found


def run(bench: Bench, count: int = 20_000) -> Iterator[Row]:
    seeds = range(-count // 4, count - count // 4)
    settings = _LIMITS | {"ROCFLOW_SOLVE_PROCESSES": str(_CLIENTS)}
    with serving(Bench(bench.home, bench.b, settings)) as (port, _), ThreadPoolExecutor(_CLIENTS) as pool:
        Client(port).wait_for("/health/ready")
        shares = pool.map(partial(_sent, port), [seeds[first::_CLIENTS] for first in range(_CLIENTS)])
        replies = [reply for share in shares for reply in share]
    statuses, slowest = Counter(status for status, _ in replies), max(seconds for _, seconds in replies)
    failed = sum(number for status, number in statuses.items() if status >= 500)
    yield Row(f"{count:,} generated requests", f"{statuses[200]:,} answered, {statuses[422]:,} refused")
    yield Row("Those that gave a 500", str(failed), "0", not failed)
    yield Row("The slowest", show(slowest), f"≤ {_HANG} s", slowest <= _HANG)
