"""The outputs that are a few numbers for each frame. Gradients and error bars are arithmetic on them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import NUMBERS, groups_of, is_field, probed, summary_of
from rocflow.solver.core.readable import Numbers, Readable, Slice
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.quantities import GRADIENT_KEY, keys_of, surface_keys
from rocflow.solver.post.balances import named_balances
from rocflow.solver.post.places.histories import PlaceHistory
from rocflow.solver.post.quantities import Quantities
from rocflow.solver.post.statistics import Statistics

_NUMBERS = frozenset(NUMBERS)
GRID_FREE = _NUMBERS - {"summary", "balances"}  # for these, a reduced model builds no field
KEPT_FRAMES = 12  # of a long full history whose fields are not wanted: those that its checks look at

Frame = dict[str, Any]


@dataclass(slots=True)
class Wanted:
    outputs: tuple[str, ...]
    points: Floats | None = None
    staggered: bool = False
    resolution: tuple[int, ...] | None = None
    quantities: Quantities | None = None
    uncertainty: bool = False
    along: tuple[str, ...] = ()  # the surfaces and sections of the profiles
    slice: Slice | None = None  # of a 3-D flow: the plane of its fields
    meshes: bool = False  # whether its solids' surfaces come with its fields or streamlines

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
    def has_arrays(self) -> bool:
        return not _NUMBERS.issuperset(self.outputs)

    @property
    def in_frames(self) -> list[str]:
        return [name for name in self.outputs if name != "statistics"]

    @property
    def fields(self) -> list[str]:
        return [name for name in self.outputs if is_field(name)]


def keeps_every_frame(wanted: Wanted, times: Floats | None) -> bool:
    """Whether a full solve must hold all its states at once."""
    return times is None or len(times) <= KEPT_FRAMES or wanted.has_arrays


def measure(solution: Readable, wanted: Wanted) -> Numbers:
    """A sweep gives its probes, surfaces and quantities."""
    numbers, outputs = {}, wanted.outputs
    if wanted.points is not None and "probes" in outputs:
        numbers["probes"] = solution.probe(wanted.points)
    if "summary" in outputs:
        numbers["summary"] = solution.summary()
    if "balances" in outputs:
        numbers["balances"] = solution.balances()
    quantities = wanted.quantities if "quantities" in outputs else None
    if "surfaces" in outputs or (quantities and len(quantities.surface_places)):
        numbers["surfaces"] = solution.surfaces(
            with_sections="surfaces" in outputs or bool(quantities and quantities.reads_sections)
        )
    if quantities:
        if wanted.uncertainty and quantities.reducers:
            numbers["slopes"] = np.zeros(
                (solution.frame_count, len(quantities.reducers), len(groups_of(solution.flow)) + 1)
            )
        numbers["readings"] = quantities.readings(solution, numbers.get("surfaces"), numbers.get("slopes"))
        numbers["quantities"] = quantities.evaluate(solution.scope(), solution.times, numbers["readings"])
    return numbers


def readings_of(solution: Readable, quantities: Quantities) -> Floats:
    surfaces = solution.surfaces(with_sections=quantities.reads_sections) if len(quantities.surface_places) else None
    return quantities.readings(solution, surfaces)


class History:
    """Gathers what the statistics need from the frames at these `times`, in their order."""

    def __init__(self, quantities: Quantities, times: Floats) -> None:
        assert quantities.statistics is not None
        self._quantities, self._statistics, self._times = quantities, quantities.statistics, times
        self._readings: list[Floats] = []
        self._places: list[PlaceHistory] = []

    @np.errstate(all="ignore")
    def add(self, solution: Readable) -> None:
        if not self._readings:
            self._places = [PlaceHistory(each, solution, self._times) for each in self._statistics.over_places]
        self._readings.append(readings := readings_of(solution, self._quantities))
        for place in self._places:
            place.add(solution, self._quantities.scope(solution.values, solution.times, readings))

    @np.errstate(all="ignore")
    def numbers(self, values: Values) -> Numbers:
        signals = self._quantities.signals(values, self._times, np.vstack(self._readings))
        return self._statistics.of_history(values, self._times, signals, [each.result() for each in self._places])


def measure_history(solution: Readable, quantities: Quantities) -> Numbers:
    """The statistics of a solution at `Statistics.times`."""
    assert solution.times is not None
    history = History(quantities, solution.times)
    history.add(solution)
    return history.numbers(solution.values)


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
    labels = wanted.quantities.names if wanted.quantities and name == "quantities" else summary_of(flow)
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


def framed(flow: Flow, wanted: Wanted, numbers: Numbers, arrays: dict[str, Any], times: Floats | None) -> list[Frame]:
    """One dictionary of outputs for each time."""
    found: list[Frame] = [{"t": t} for t in ([None] if times is None else times.tolist())]
    for name in wanted.in_frames:
        each = named(name, numbers[name], flow, wanted) if name in NUMBERS else arrays[name]
        for frame, value in zip(found, each, strict=True):
            frame[name] = value
    return found


def frames(solution: Readable, wanted: Wanted) -> list[Frame]:
    return framed(solution.flow, wanted, measure(solution, wanted), solution.arrays(wanted).by_frame, solution.times)
