"""The outputs that are a few numbers for each frame. Gradients and error bars are arithmetic on them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import FIELDS, SUMMARY, probed
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.quantities import GRADIENT_KEY, keys_of, surface_keys
from rocflow.solver.grid.grid import Grid
from rocflow.solver.mac2d.outputs.balances import balances, named_balances
from rocflow.solver.mac2d.outputs.fields.whole import Fields
from rocflow.solver.mac2d.outputs.places.totals import section_values
from rocflow.solver.mac2d.outputs.probes.points import probe
from rocflow.solver.mac2d.outputs.solution import Solution
from rocflow.solver.mac2d.outputs.surfaces.values import surfaces
from rocflow.solver.post.places.reducers import SLOPES
from rocflow.solver.post.quantities import Quantities
from rocflow.solver.post.statistics import Statistics

NUMBERS = ("probes", "summary", "surfaces", "balances", "quantities", "statistics")  # the last are of all frames
GRID_FREE = frozenset(NUMBERS) - {"summary", "balances"}  # for these, a reduced model builds no field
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
    along: tuple[str, ...] = ()  # the surfaces and sections of the profiles

    @property
    def statistics(self) -> Statistics | None:
        return self.quantities.statistics if self.quantities and "statistics" in self.outputs else None

    @property
    def needs_coarse(self) -> bool:
        """Whether the answer compares its numbers with those of the coarser grid."""
        if self.uncertainty or self.quantities is None:
            return self.uncertainty
        return "statistics" in self.outputs or ("quantities" in self.outputs and self.quantities.may_be_unbounded)

    @property
    def has_frame_numbers(self) -> bool:
        return any(name in NUMBERS for name in self.in_frames)

    @property
    def in_frames(self) -> list[str]:
        return [name for name in self.outputs if name != "statistics"]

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
    if "balances" in outputs:
        numbers["balances"] = balances(solution)
    quantities = wanted.quantities if "quantities" in outputs else None
    if "surfaces" in outputs or (quantities and len(quantities.surface_places)):
        numbers["surfaces"] = _surfaces(solution, None if "surfaces" in outputs else quantities)
    if quantities:
        slopes = None
        if wanted.uncertainty and quantities.reducers:
            slopes = np.zeros((len(quantities.reducers), solution.frame_count, SLOPES))
            numbers["slopes"] = slopes.swapaxes(0, 1)
        numbers["readings"] = quantities.readings(solution, numbers.get("surfaces"), slopes)
        numbers["quantities"] = quantities.evaluate(solution.values, solution.times, numbers["readings"])
    return numbers


def _surfaces(solution: Solution, reader: Quantities | None) -> Floats:
    """The sections follow the solids, unless the values are only for a `reader` that reads none."""
    if not solution.flow.sections or (reader and not reader.reads_sections):
        return surfaces(solution)
    return np.concatenate([surfaces(solution), section_values(solution)], axis=1)


def readings_of(solution: Solution, quantities: Quantities) -> Floats:
    return quantities.readings(solution, _surfaces(solution, quantities) if len(quantities.surface_places) else None)


def statistics_from(quantities: Quantities, values: Values, times: Floats, readings: Floats) -> Numbers:
    """From the readings of a whole history."""
    assert quantities.statistics is not None
    return quantities.statistics.of_history(values, times, quantities.signals(values, times, readings))


def measure_history(solution: Solution, quantities: Quantities) -> Numbers:
    """The statistics of a solution at `Statistics.times`."""
    assert solution.times is not None
    return statistics_from(quantities, solution.values, solution.times, readings_of(solution, quantities))


def named(name: str, values: Floats, flow: Flow, wanted: Wanted) -> list[dict[str, Any]]:
    """One output, as each frame has it."""
    if name == "probes":
        fields = probed(flow)
        return [dict(zip(fields, frame, strict=False)) for frame in values]
    if name == "surfaces":
        return [_named_surfaces(frame, flow) for frame in values.tolist()]
    if name == "balances":
        return [named_balances(frame, flow) for frame in values.tolist()]
    if name == "statistics":
        assert wanted.statistics is not None
        return [dict(zip(wanted.statistics.names, values[0].tolist(), strict=True))]
    labels = wanted.quantities.names if wanted.quantities and name == "quantities" else SUMMARY
    return [dict(zip(labels, frame, strict=False)) for frame in values.tolist()]


def _named_surfaces(rows: Any, flow: Flow) -> dict[str, dict[str, Any]]:
    keys, names = surface_keys(flow), [*flow.surface_names, *flow.sections]
    found = {name: dict(zip(keys, row, strict=False)) for name, row in zip(names, rows, strict=False)}
    for name in found if keys[-1] == GRADIENT_KEY else flow.sections:
        found[name] = {key: found[name][key] for key in keys_of(flow, name)}
    return found


def by_frame(numbers: Numbers, flow: Flow, wanted: Wanted) -> list[Frame]:
    names = [name for name in wanted.in_frames if name in numbers]
    columns = [named(name, numbers[name], flow, wanted) for name in names]
    return [dict(zip(names, frame, strict=True)) for frame in zip(*columns, strict=True)]


def in_columns(numbers: Numbers, flow: Flow, wanted: Wanted) -> Frame:
    """One frame whose probes, surfaces and quantities hold the values of all frames."""
    frame: Frame = {}
    if "probes" in wanted.outputs:
        frame["probes"] = dict(zip(probed(flow), numbers["probes"].swapaxes(0, 1), strict=True))
    if "surfaces" in wanted.outputs:
        frame["surfaces"] = _named_surfaces(numbers["surfaces"].transpose(1, 2, 0), flow)
    if wanted.quantities and "quantities" in wanted.outputs:
        frame["quantities"] = dict(zip(wanted.quantities.names, numbers["quantities"].T, strict=True))
    return frame
