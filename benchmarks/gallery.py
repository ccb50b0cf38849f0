"""The pictures and numbers of docs/examples.md, by the full solver: `python -m benchmarks.gallery [NAME ...]`."""

import io
import math
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from PIL import Image

from rocflow.app.answer import Answer
from rocflow.app.backends.local import Local
from rocflow.app.formats import FORMATS, JSON
from rocflow.app.presets import example_texts, presets
from rocflow.app.settings import Settings
from rocflow.app.spec_text import SpecText
from rocflow.solver.flow.spec import Spec
from rocflow.solver.grid_choice import DEFAULT_ACCURACY
from rocflow.solver.post.numbers import Wanted

ROOT = Path(__file__).parents[1]
SPEED, HEAT = ("u", "v", "streamlines"), ("T", "streamlines")
COLOURS = 256  # a palette makes a picture a third of the size


@dataclass(frozen=True)
class Entry:
    """`number` is a quantity, statistic or summary value. Without a `known` one, a grid twice as fine checks it.

    In three dimensions, that grid is half as fine again.
    """

    name: str
    parameters: dict[str, float]
    number: str
    known: float | None = None
    shown: tuple[str, ...] = SPEED
    times: tuple[float, ...] = ()
    slice: dict[str, float] | None = None  # of a 3-D flow


ENTRIES = (
    Entry("cylinder", {"Re": 20}, "drag", 5.579535),
    Entry("cylinder-shape", {"Re": 30, "radius": 0.7, "height": 1.5}, "drag"),
    Entry("shedding", {"Re": 100}, "St", 0.3018, ("vorticity",)),
    Entry("aerofoil", {"Re": 200, "angle": 8}, "lift"),
    Entry("sphere", {"Re": 100}, "drag", 1.087),
    Entry("nozzle", {"Re": 25, "throat": 0.5}, "pressure_drop"),
    Entry("vortex-breakdown", {"Re": 1854}, "fastest_on_axis"),
    Entry("pin-array", {"Re": 50, "radius": 0.25}, "friction", shown=HEAT),
    Entry("stenosis", {"Re": 80, "h": 0.5}, "pressure_drop"),
    Entry("baffles", {"Re": 15, "a": 2.5, "b": 3.7}, "pressure_drop"),
    Entry("backward-step", {"Re": 100}, "pressure_drop"),
    Entry("junction", {"Re": 50, "back": 0}, "branch_share"),
    Entry("couette", {"Re": 10}, "friction", 4 * math.pi / 3),
    Entry("heated-rod", {"Re": 20, "Pr": 0.7}, "Nu", shown=HEAT),
    Entry("mixer", {"Re": 5, "Pe": 30}, "unmixed", shown=HEAT),
    Entry("t-mixer", {"U": 3e-4, "D": 1e-9}, "mixing", shown=("dye", "streamlines")),
    Entry("filter", {"Re": 20, "darcy": 10}, "filtered"),
    Entry("reactor", {"k_wall": 0.3, "k": 0.7}, "conversion", shown=HEAT),
    Entry("reactor-abc", {"flow_rate": 1, "k": 10}, "yield", shown=("C",)),
    Entry("exothermic-tube", {"k": 0.15, "rise": 2.5}, "hot_spot", shown=("T",)),
    Entry("oxygen-chip", {"flow_rate": 2, "uptake": 4}, "at_the_cells", shown=("O2",)),
    Entry("heat-sink", {"flow_rate": 0.5, "power": 1, "conductivity": 200, "height": 0.5}, "peak_T", shown=HEAT),
    Entry("cold-plate", {"Q": 60, "P": 30}, "peak_T", shown=HEAT),
    Entry("exchanger", {"Pe": 10, "k": 10}, "effectiveness", shown=HEAT),
    Entry("artery", {"Q": 0.5, "narrowing": 0.45}, "pressure_drop"),
    Entry("heated-cavity", {"Ra": 1e6, "Pr": 0.71}, "Nu", 8.8252, HEAT),
    Entry("cavity", {"Re": 1000, "nu": 0}, "psi_min", -0.118937),
    Entry("deep-cavity", {"Re": 300, "floor": -0.8}, "kinetic_energy"),
    Entry("shaped-lid", {"Re": 300, "height": 1, "centre": 0.35, "width": 0.15}, "psi_min"),
    Entry("oscillating-lid", {"Re": 300, "amplitude": 1}, "psi_min", times=(0.5, 2.5, 8.5, 9.5)),
    Entry("step", {"Re": 200}, "kinetic_energy"),
    Entry("tesla-valve", {"Re": 100, "way": 1}, "pressure_drop"),
    Entry("serpentine", {"Q": 2, "P": 1.5}, "peak_T", shown=("T",), slice={"y": 1.5}),
    Entry("herringbone", {"Pe": 100}, "mixing", shown=("dye",), slice={"y": 0.35}),
    Entry("gyroid", {"level": 0}, "permeability", shown=("u",), slice={"z": 0.2}),
    Entry("twisted-blade", {"Re": 20}, "pressure_drop", shown=("u",), slice={"z": 0.55}),
)
TUTORIAL = Entry("strut", {"Re": 20, "a": 1}, "drag")


def spec_of(name: str) -> Spec:
    if name == TUTORIAL.name:
        page = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
        return SpecText(page.partition("```toml")[2].partition("```")[0]).spec()
    return presets().get(name) or SpecText(example_texts()[name]).spec()


def solve(entry: Entry, refinement: float, **options: Any) -> Answer:
    spec = spec_of(entry.name)
    body = spec.for_a_query(spec.parameter_units)
    flow = body["flow"]
    if spec.flow.grid:
        flow["grid"] = [round(refinement * cells) for cells in spec.flow.grid]
    else:
        flow["accuracy"] = (spec.flow.accuracy or DEFAULT_ACCURACY) / refinement**2
    if flow["time"]:
        flow["time"]["step"] /= refinement
    outputs = [*entry.shown, "summary", *(table for table in ("quantities", "statistics") if getattr(spec, table))]
    body |= {"parameters": entry.parameters, "outputs": outputs} | ({"slice": entry.slice} if entry.slice else {})
    return Local(Settings()).solve_row(body | {"times": entry.times or None} | options, JSON)


def number_in(answer: Answer, entry: Entry, part: str | None = None) -> float:
    """With a `part`, such as "uncertainty", it is taken from there."""
    holder = answer if entry.number in answer.get("statistics", ()) else answer["frames"][-1]
    holder = holder[part] if part else holder
    return (holder.get("summary", {}) | holder.get("quantities", {}) | holder.get("statistics", {}))[entry.number]


def draw(entry: Entry, answer: Answer) -> None:
    content = FORMATS["png"].write(answer, Wanted(entry.shown))
    picture = Image.open(io.BytesIO(content)).convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=3)
    picture.save(ROOT / "docs" / "figures" / f"{entry.name}.png", optimize=True)


def row(entry: Entry) -> str:
    answer = solve(entry, 1, uncertainty=True)
    draw(entry, answer)
    value = number_in(answer, entry)
    found = f"{value:.5g} ± {number_in(answer, entry, 'uncertainty'):.2g}"
    check = entry.known or number_in(solve(entry, 1.5 if entry.slice else 2, checks=False), entry)
    cells = [entry.name, entry.number, found, f"{check:.5g}", "known" if entry.known else "finer grid"]
    return " | ".join([*cells, f"{abs(value / check - 1):.2%}", str(answer["cells"]), *answer["warnings"]])


def main(names: list[str]) -> None:
    entries = {entry.name: entry for entry in (*ENTRIES, TUTORIAL)}
    if unknown := [name for name in names if name not in entries]:
        sys.exit(f"The gallery has no {unknown[0]}; choose from {', '.join(entries)}.")
    print("flow | number | value | check | against | difference")
    for name in names or entries:
        print(row(entries[name]), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
