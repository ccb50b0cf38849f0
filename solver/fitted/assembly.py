"""From samples to a fitted model's arrays."""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.fields import TEMPERATURE_GROUP, groups_of, keys_in_solids, probed
from rocflow.solver.core.stored import Arrays
from rocflow.solver.fitted.contents import barred_outputs, fitted_outputs
from rocflow.solver.fitted.likelihood import fit_columns, likeliest
from rocflow.solver.fitted.morph import Morph, edge_counts, edges_at
from rocflow.solver.fitted.process import Kernel, Process
from rocflow.solver.fitted.sample import Sample
from rocflow.solver.fitted.stack import SampleStack
from rocflow.solver.fitted.unsolved import Coverage
from rocflow.solver.flow.spec import Spec
from rocflow.solver.post.accuracy.trust import by_group, floors, largest_of
from rocflow.solver.shapes.shapes import box_size

_VIEWS = 4  # geometries in which the samples' fields are compared, to find their kernel
_CALIBRATION = 48  # samples whose fields are predicted by the others
_HELD_SHARE, _MARGIN = 0.9, 1.3  # the estimate of the fields' error is so much above that of this share of them


class Trial(NamedTuple):
    """The fields' relative errors and their estimates at the validation samples: `(samples, groups)`."""

    errors: Floats
    estimates: Floats


def assemble(
    spec: Spec, steps: Ints | None, samples: list[Sample], unseen: int, coverage: Coverage
) -> tuple[Arrays, Trial]:
    """The last `unseen` samples are those of the validation."""
    arrays: Arrays = {f"samples.{name}": units for name, units in vars(coverage).items()}
    for name in fitted_outputs(spec):
        columns = fit_columns(coverage.solved, _stacked(samples, f"numbers.{name}"))
        arrays |= {f"{name}.{part}": each for part, each in columns._asdict().items()}
    if steps is None:
        arrays["growth"] = np.clip(np.nan_to_num(_stacked(samples, "growth")), -1e30, 1e30)
    else:
        arrays["steps"] = steps
    with_fields = [each for each in samples if "fields.modes" in each.arrays]
    of_fields, trial = _Fields(spec, samples, coverage.solved[: len(with_fields)]).fit(coverage.solved, unseen)
    arrays["flow_scales"] = _stacked(with_fields, "flow_scales")
    for name in ("profiles", *keys_in_solids(spec.flow).values()):  # read with the weights of the fields
        if all(f"{name}.modes" in each.arrays for each in with_fields):
            arrays |= _stack_arrays(name, SampleStack.of([each.fields(name) for each in with_fields]))
    return arrays | of_fields | _grid_errors(spec, samples, len(with_fields)), trial


def _stacked(samples: list[Sample], name: str) -> Floats:
    return np.array([each.arrays[name] for each in samples])


def _stack_arrays(name: str, stack: SampleStack) -> Arrays:
    return {f"{name}.{part}": each for part, each in stack._asdict().items()}


def _grid_errors(spec: Spec, samples: list[Sample], with_fields: int) -> Arrays:
    """A sample whose coarser grid has no solution is taken to be as bad as the worst of the others."""
    is_checked = np.array(["sizes" in each.arrays for each in samples])
    if not is_checked[:with_fields].any():
        return {}
    checked, arrays = [each for each in samples if "sizes" in each.arrays], Arrays()
    of_outputs = [f"{kind}.{output}" for kind in ("bars", "corrections") for output in barred_outputs(spec)]
    for name in ("sizes", "unbounded", *of_outputs):
        found = np.nan_to_num(_stacked(checked, name), posinf=0, neginf=0)
        arrays[name] = np.zeros((len(samples), *found.shape[1:]))
        arrays[name][is_checked] = found
        if not name.startswith("corrections"):
            arrays[name][~is_checked] = found.max(axis=0)
    worst = max(checked[: is_checked[:with_fields].sum()], key=lambda each: each.arrays["sizes"][0])
    bars = [(each if "sizes" in each.arrays else worst).fields("probe_bars") for each in samples[:with_fields]]
    return arrays | _stack_arrays("probe_bars", SampleStack.of(bars))


class _Fields:
    """The fields of the first samples, which lie at `units`."""

    def __init__(self, spec: Spec, samples: list[Sample], units: Floats) -> None:
        self._flow, self._samples, self._units = spec.flow, samples, units
        sets = [each.values for each in samples[: len(units)]]
        counts = np.max([edge_counts(spec.flow, values) for values in sets], axis=0)
        edges = np.array([edges_at(spec.flow, values, counts) for values in sets])
        boxes = np.array([box_size(spec.flow, values) for values in sets])
        self._morph = Morph(spec.flow, counts, edges, boxes)
        self._stack = SampleStack.of([each.fields("fields") for each in samples[: len(units)]])
        self._arrays: Arrays = {"morph.counts": counts, "morph.edges": edges, "morph.boxes": boxes}

    def _seen_from(self, sample: Sample) -> Floats:
        """Each sample's fields at this sample's trial points: `(samples, frames, points, fields)`."""
        x, y = self._morph.carry(sample.values, sample.arrays["trial.points"])
        fields, nodes = np.arange(sample.arrays["trial.values"].shape[2]), sample.arrays["trial.nodes"]
        return self._stack.each(x, y, fields, self._stack.coefficients[:, :, nodes])

    def _kernel(self) -> Kernel:
        views = []
        for sample in self._samples[:_VIEWS]:
            seen = self._seen_from(sample)
            spreads = seen.std(axis=0).mean(axis=(0, 1)) + 1e-5 * np.ptp(seen, axis=(0, 1, 2)) + 1e-300
            views.append((seen / spreads).reshape(len(seen), -1))
        return likeliest(self._units, np.hstack(views))[0]

    def _error(self, process: Process, k: int, unit: Floats) -> tuple[Floats, float]:
        """Of sample k's fields, when the others predict them; and the process's standard error there."""
        sample, seen = self._samples[k], self._seen_from(self._samples[k])
        if k < len(seen):
            others = np.arange(len(seen)) != k
            process, seen = Process(process.kernel, self._units[others]), seen[others]
        weights, expected = process.weights(unit[None])
        truths = sample.arrays["trial.values"].transpose(0, 2, 1)
        errors = np.tensordot(weights[0], seen, 1).transpose(0, 2, 1) - truths
        worst, largest = (
            by_group(self._flow, errors).max(axis=(0, 2), initial=0),
            largest_of(self._flow, truths).max(axis=0),
        )
        if self._flow.heat:  # T varies in time too
            warmth = groups_of(self._flow).index(TEMPERATURE_GROUP)
            largest[warmth] = max(largest[warmth], np.ptp(truths[:, probed(self._flow).index("T")]))
        mobility = min(box_size(self._flow, sample.values)) / self._flow.diffusion(sample.values)[0]
        return worst / floors(largest, mobility), float(expected[0])

    def fit(self, units: Floats, unseen: int) -> tuple[Arrays, Trial]:
        process, first_unseen = Process(self._kernel(), self._units), len(units) - unseen
        calibration = np.unique(np.linspace(0, first_unseen - 1, _CALIBRATION).round().astype(int))
        ratios = [errors / expected for errors, expected in (self._error(process, k, units[k]) for k in calibration)]
        safety = _MARGIN * np.quantile(ratios, _HELD_SHARE, axis=0)
        errors, expected = zip(
            *(self._error(process, k, units[k]) for k in range(first_unseen, len(units))), strict=True
        )
        arrays = self._arrays | {"fields.kernel": process.kernel.packed(), "fields.safety": safety}
        return arrays | _stack_arrays("fields", self._stack), Trial(np.array(errors), np.outer(expected, safety))
