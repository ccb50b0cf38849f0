"""The outputs that are a few numbers for each frame. Gradients and error bars are arithmetic on them."""

from dataclasses import dataclass
from typing import Any

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.quantities import surface_keys
from rocflow.solver.geometry.grid import Grid
from rocflow.solver.post.fields.whole import FIELDS, SUMMARY, Fields
from rocflow.solver.post.probes.points import probe, probed
from rocflow.solver.post.quantities import Quantities
from rocflow.solver.post.solution import Solution
from rocflow.solver.post.surfaces.values import surfaces

NUMBERS = ("probes", "summary", "surfaces", "quantities")
GRID_FREE = frozenset(NUMBERS) - {"summary"}  # for these, a reduced model builds no field
KEPT_FRAMES = 12  # of a long full history whose fields are not wanted: those that its checks look at

Frame = dict[str, Any]
Numbers = dict[str, Floats]  # each with a leading frame axis; with quantities, their "readings" too


@dataclass(slots=True)
class Wanted:
    outputs: tuple[str, ...]
    points: Floats | None = None
    staggered: bool = False
    resolution: tuple[int, int] | None = None
    quantities: Quantities | None = None
    uncertainty: bool = False

    @property
    def fields(self) -> list[str]:
        return [name for name in self.outputs if name in FIELDS]

    def axes(self, grid: Grid) -> dict[str, Floats]:
        """The coordinates of the cell centres, and for the staggered layout those of the nodes too."""
        if self.resolution:
            grid = Grid.uniform(*self.resolution, grid.width, grid.height)
        nodes = {"x_nodes": grid.x_nodes, "y_nodes": grid.y_nodes} if self.staggered else {}
        return {"x": grid.x_centres, "y": grid.y_centres, **nodes}


def keeps_every_frame(wanted: Wanted, times: Floats | None) -> bool:
    """Whether a full solve must hold all its states at once."""
    return times is None or len(times) <= KEPT_FRAMES or not set(NUMBERS).issuperset(wanted.outputs)


def measure(solution: Solution, wanted: Wanted) -> Numbers:
    numbers, outputs = {}, wanted.outputs
    if wanted.points is not None and "probes" in outputs:
        numbers["probes"] = probe(solution, wanted.points)
    if "summary" in outputs:
        numbers["summary"] = Fields(solution).summary()
    quantities = wanted.quantities if "quantities" in outputs else None
    if "surfaces" in outputs or (quantities and len(quantities.surface_places)):
        numbers["surfaces"] = surfaces(solution)
    if quantities:
        numbers["readings"] = quantities.readings(solution, numbers.get("surfaces"))
        numbers["quantities"] = quantities.evaluate(solution.values, solution.times, numbers["readings"])
    return numbers


def named(name: str, values: Floats, flow: Flow, wanted: Wanted) -> list[dict[str, Any]]:
    """One output, as each frame has it."""
    if name == "probes":
        return [dict(zip(probed(flow), frame, strict=False)) for frame in values]
    if name == "surfaces":
        keys, names = surface_keys(flow), flow.surface_names
        return [
            {surface: dict(zip(keys, row, strict=False)) for surface, row in zip(names, frame, strict=False)}
            for frame in values.tolist()
        ]
    labels = wanted.quantities.names if wanted.quantities and name == "quantities" else SUMMARY
    return [dict(zip(labels, frame, strict=False)) for frame in values.tolist()]


def by_frame(numbers: Numbers, flow: Flow, wanted: Wanted) -> list[Frame]:
    names = [name for name in wanted.outputs if name in numbers]
    columns = [named(name, numbers[name], flow, wanted) for name in names]
    return [dict(zip(names, frame, strict=True)) for frame in zip(*columns, strict=True)]
