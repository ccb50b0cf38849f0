"""The outputs of a physical flow, from the solver's units into those of an answer."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import probed, summary_of
from rocflow.solver.core.readable import Numbers
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.physical.record import Physical
from rocflow.solver.flow.quantities import surface_keys
from rocflow.solver.post.balances import LEFT_OVER, Entry, entries_of

Bars = tuple[Numbers, Numbers]
_STEP = 1e-6  # of a parameter, by which the scales are differenced


class Scaling:
    """At one parameter set, or at columns of them. Quantities and statistics convert themselves."""

    def __init__(self, flow: Flow, physical: Physical, values: Mapping[str, Any]) -> None:
        self._flow, self._physical, self._values = flow, physical, values
        self._scales = physical.scales_at(values)

    def _row(self, keys: list[str] | tuple[str, ...]) -> Floats:
        """`(1 or sets, keys)`."""
        scales = [self._scales.get(key, 1.0) for key in keys]
        if all(isinstance(each, float) for each in scales):
            return np.array([scales])
        return np.column_stack(np.broadcast_arrays(*map(np.ravel, scales)))

    def bars(self, numbers: Numbers) -> Numbers:
        """Only multiplied."""
        found = dict(numbers)
        if "probes" in numbers:
            found["probes"] = numbers["probes"] * self._row(probed(self._flow))[:, :, None]
        if "surfaces" in numbers:
            found["surfaces"] = numbers["surfaces"] * self._row(surface_keys(self._flow))[:, None]
        if "summary" in numbers:
            found["summary"] = numbers["summary"] * self._row(summary_of(self._flow))
        if "balances" in numbers:
            keys = ["heat_flow" if each.balance == "heat" else "flow_rate" for each in entries_of(self._flow)]
            found["balances"] = numbers["balances"] * self._row(keys)
        return found

    def numbers(self, numbers: Numbers) -> Numbers:
        """The heat that a flow carries is counted from the reference T, so that it is the same in K and in °C."""
        if "balances" not in numbers or not self._flow.heat:
            return self.bars(numbers)
        entries, balances = entries_of(self._flow), numbers["balances"].copy()
        reference = parse(self._physical.reference).evaluate(self._values)
        for k, (balance, way, name) in enumerate(entries):
            if balance == "heat" and way in ("flow", LEFT_OVER):
                balances[:, k] -= reference * balances[:, entries.index(Entry("mass", way, name))]
        return self.bars(numbers | {"balances": balances})

    def with_bars(self, bars: Bars | None) -> Bars | None:
        return bars and (self.bars(bars[0]), self.numbers(bars[1]))

    def gradients(self, gradients: dict[str, Numbers], numbers: Numbers) -> dict[str, Numbers]:
        """By the product rule, since a density or a depth may read a parameter too."""
        found = {name: self.numbers(each) for name, each in gradients.items()}
        for name in gradients.keys() & (self._physical.names | parse(self._physical.reference).names):
            value = self._values[name]
            step = _STEP * np.where(value == 0, 1.0, np.abs(value))
            low, high = (
                Scaling(self._flow, self._physical, {**self._values, name: value + way}).numbers(numbers)
                for way in (-step, step)
            )
            for key in found[name].keys() & {"probes", "surfaces", "summary", "balances"}:
                span = 2 * step.reshape(-1, *[1] * (numbers[key].ndim - 1))
                found[name][key] = found[name][key] + (high[key] - low[key]) / span
        return found

    def arrays(self, by_frame: dict[str, Any]) -> dict[str, Any]:
        return {name: [self._array(name, frame) for frame in frames] for name, frames in by_frame.items()}

    def _array(self, key: str, item: Any) -> Any:
        """Of one frame: a field, or its streamlines, vortices or profiles."""
        if isinstance(item, dict):
            return {name: self._array(name, each) for name, each in item.items()}
        if isinstance(item, list) and key in ("streamlines", "vortices"):
            return [self._array(key, each) for each in item]
        scale = self._scales.get(key, self._scales["psi"] if key == "level" else 1.0)  # that of a streamline
        return item if scale == 1 or item is None else item * float(scale)
