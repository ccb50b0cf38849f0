"""One full solve on a grid of its own, cut down to what a fit needs of it."""

from dataclasses import dataclass, replace

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.discretisation import Discretisation, Solved, Tick
from rocflow.solver.core.readable import Numbers
from rocflow.solver.core.spreading import with_gaps_filled
from rocflow.solver.errors import ConvergenceError, InvalidInputError
from rocflow.solver.fitted.contents import barred_outputs, fitted_outputs, judged_quantities
from rocflow.solver.fitted.stack import SampleFields, compressed
from rocflow.solver.fitted.unsolved import Failure
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.spec import Spec
from rocflow.solver.grid.grid import lattice
from rocflow.solver.post.accuracy.comparisons import unbounded_growths
from rocflow.solver.post.accuracy.trust import after_the_start
from rocflow.solver.post.accuracy.uncertainty import error_bars
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.post.runs import Run, growth_of, spread

_BAR_STRIDE = 3  # lines of the grid from one stored error bar of a probe to the next
_TRIAL_POINTS = 400  # at which the fitted fields are compared with the true ones
_MOST_RANK, _LEAST_RANK, _BAR_RANK = 24, 8, 4  # modes in time
_MODE_VALUES = 1.5e6  # in the modes of one sample. More follow a rich history better, and make a larger model
_TRUNCATION = 3e-4  # the relative error that leaving out modes may make


@dataclass(frozen=True)
class Sample:
    """Arrays by name. A sample whose coarser grid has no solution lacks `sizes` and all that comes of the bars.

    - `numbers.*`, `bars.*` and `corrections.*` are outputs, with a leading axis of time nodes.
    - `fields.*` are the `SampleFields` of the `mapped_fields`; `probe_bars.*` of the probes' bars and corrections.
    - `profiles.*` are those of the surfaces' profiles; the `keys_in_solids` those of scalars within solids.
    - `unbounded` has the `unbounded_growths` of the extremes.
    - `flow_scales` are those of the Reynolds number, where that is largest.
    - `growth` is the rate of a steady flow's least stable disturbance.
    - `trial.values` `(frames, points, fields)` are probes at `trial.points`, and at the time nodes `trial.nodes`.
    """

    values: Values
    arrays: dict[str, np.ndarray]

    def fields(self, name: str) -> SampleFields:
        return SampleFields(*(self.arrays[f"{name}.{part}"] for part in SampleFields._fields))

    @property
    def field_bytes(self) -> int:
        return sum(each.nbytes for name, each in self.arrays.items() if name.endswith(".modes"))

    def without_fields(self) -> "Sample":
        kept = {name: each.copy() for name, each in self.arrays.items() if not name.endswith(".modes")}
        return replace(self, arrays=kept)


def take_sample(spec: Spec, solver: Discretisation, values: Values, steps: Ints | None, tick: Tick) -> np.ndarray:
    """As one record, which a file can hold and `read_sample` reads. A failure is a result too."""
    try:
        with np.errstate(all="ignore"):
            arrays = _solved(spec, solver.laid_out_for(values), values, steps, tick)
    except (InvalidInputError, ConvergenceError) as error:
        arrays = {"cause": np.array(str(error)), "is_impossible": np.array(isinstance(error, InvalidInputError))}
    kind = [(name, each.dtype, each.shape) for name, each in arrays.items()]
    return np.array([tuple(arrays.values())], dtype=kind)


def read_sample(values: Values, record: np.ndarray) -> Sample | Failure:
    arrays = {name: record[name][0] for name in record.dtype.names or ()}
    if "cause" in arrays:
        return Failure(values, str(arrays["cause"]), bool(arrays["is_impossible"]))
    return Sample(values, arrays)


def _solved(
    spec: Spec, solver: Discretisation, values: Values, steps: Ints | None, tick: Tick
) -> dict[str, np.ndarray]:
    flow, judged = solver.flow, judged_quantities(spec)
    times = None if steps is None or flow.time is None else steps * flow.time.step
    solver.check([values])
    x, y = (np.append(lines[:-1:_BAR_STRIDE], lines[-1]) for lines in solver.lines[:2])
    outputs = ("probes", *barred_outputs(spec))
    wanted = Wanted(outputs, lattice(x, y), quantities=judged, uncertainty=True)
    every_state = replace(wanted, outputs=(*outputs, "psi"))
    solution, numbers = Run(every_state, times, tick).solve(solver, values)
    arrays = _in_each_frame("numbers", {name: numbers[name] for name in fitted_outputs(spec)}, solution)
    arrays |= _trial(solution) | {"flow_scales": np.array(solution.flow_scales(), dtype=float)}
    for name, each in solution.lattices().items():
        arrays |= _named(name, _within_memory(*each))

    coarse = Run(wanted, times, tick).check(solution, stability=False)
    if coarse is not None and solution.trust is not None and solution.trust.sizes is not None:
        bars, best = error_bars(solution, numbers, coarse, wanted, times)
        corrections: Numbers = {name: best[name] - numbers[name] for name in best}
        of_probes = np.concatenate([bars.pop("probes"), corrections.pop("probes")], axis=1)
        history = with_gaps_filled(of_probes.transpose(0, 2, 1).reshape(len(of_probes), len(y), len(x), -1))
        each_x, each_y = (np.tile(lines, (history.shape[-1], 1)) for lines in (x, y))
        arrays |= _named("probe_bars", compressed(each_x, each_y, history, 0.1, _BAR_RANK))
        arrays |= _in_each_frame("bars", bars, solution) | _in_each_frame("corrections", corrections, solution)
        arrays |= {
            "sizes": solution.trust.sizes.packed,
            "unbounded": unbounded_growths(solution, judged, numbers, coarse),
        }
    if times is None:
        arrays["growth"] = np.array(growth_of(solution, tick)[0])
    return arrays


def _prefixed(prefix: str, arrays: Numbers) -> Numbers:
    return {f"{prefix}.{name}": each for name, each in arrays.items()}


def _in_each_frame(prefix: str, numbers: Numbers, solution: Solved) -> Numbers:
    repeated = {name: np.repeat(each, solution.frame_count // len(each), axis=0) for name, each in numbers.items()}
    return _prefixed(prefix, repeated)


def _named(name: str, fields: SampleFields) -> Numbers:
    return _prefixed(name, fields._asdict())


def _within_memory(x: Floats, y: Floats, history: Floats) -> SampleFields:
    rank = int(np.clip(_MODE_VALUES / history[0].size, _LEAST_RANK, _MOST_RANK))
    return compressed(x, y, history, _TRUNCATION, rank)


def _trial(solution: Solved) -> dict[str, np.ndarray]:
    points = np.random.default_rng(0).random((_TRIAL_POINTS, 2)) * solution.box
    nodes = np.zeros(1, dtype=np.int64)
    if solution.times is not None:
        calm = np.arange(len(solution.times))[after_the_start(solution.flow, solution.times)]
        nodes = calm[spread(solution.times[calm])]
    values = solution.probe(points)[nodes].transpose(0, 2, 1)
    wet = np.isfinite(values).all(axis=(0, 2))
    return {"trial.points": points[wet], "trial.nodes": nodes, "trial.values": values[:, wet]}
