"""What a flow's inputs suggest of it, before it is solved."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.keys import FlowKeys

_SHARES = np.linspace(0.05, 0.95, 10)  # of the box and of the time, at which the inputs are read


class Drives:
    """The values of a flow's inputs, over its box and its time."""

    def __init__(self, flow: FlowKeys, values: Mapping[str, float]) -> None:
        self._expressions = flow.expressions()
        self.size = size = [float(parse(str(each)).evaluate(values)) for each in flow.size]
        times = _SHARES[:, None, None] * (flow.time.end if flow.time else 0)
        self._scope: dict[str, Any] = {**values, "x": size[0] * _SHARES, "y": size[1] * _SHARES[:, None], "t": times}
        if flow.dimension == 3:  # it is steady, so z takes the place of time
            self._scope["z"] = size[2] * _SHARES[:, None, None]
        self._on_walls = {side.place: {flow.axes[side.axis]: size[side.axis] * side.is_far} for side in flow.sides}
        for name, patch in flow.patches.items():
            spans = zip(flow.axes, patch.spans(values, size), size, strict=True)
            within = {axis: low + (high - low) / side * self._scope[axis] for axis, (low, high), side in spans}
            self._on_walls[f"patches.{name}"] = within | self._on_walls[patch.side.place]

    def given(self, *keys: str) -> Floats:
        """All the values of the expressions with these last keys."""
        found = [
            np.ravel(expression.evaluate(self._scope | self._on_walls.get(".".join(place.split(".")[:2]), {})))
            for place, expression in self._expressions.items()
            if place.endswith(keys) and expression.names <= self._scope.keys()
        ]
        numbers = np.concatenate([np.zeros(0), *found])
        return np.asarray(numbers[np.isfinite(numbers)])

    def largest(self, *keys: str) -> float:
        return float(np.abs(self.given(*keys)).max(initial=0))

    def span(self, *keys: str) -> float:
        numbers = self.given(*keys)
        return float(np.ptp(numbers)) if len(numbers) else 0.0

    def of_scalar(self, name: str) -> Floats:
        """The values that surfaces and the start give to T or a species."""
        return self.given(".T", ".ambient") if name == "T" else np.append(self.given(f".species.{name}"), 0)


@np.errstate(all="ignore")
def spans_of(flow: FlowKeys, values: Mapping[str, float]) -> tuple[tuple[str, float], ...]:
    """Of each bounded scalar. A species that is only made takes that of the scarcest one which is supplied."""
    drives = Drives(flow, values)
    given = {name: drives.of_scalar(name) for name in flow.bounded}
    spans = {name: float(np.ptp(each)) if len(each) else 0.0 for name, each in given.items()}
    scarcest = min((spans[name] for name in flow.species if spans[name]), default=0.0)
    return tuple((name, span or scarcest * (name != "T")) for name, span in spans.items())


@np.errstate(all="ignore")
def inflows_of(flow: FlowKeys, values: Mapping[str, float]) -> tuple[str, ...]:
    """The places of the walls and patches whose given velocity or flow rate lets fluid in."""
    drives, places = Drives(flow, values), []
    for part in flow.wall_parts:
        speeds = drives.given(part.normal_place) * -part.side.outward
        if np.append(speeds, drives.given(f"{part.place}.flow_rate")).max(initial=0) > 0 and not part.spec.periodic:
            places.append(part.place)
    return tuple(places)
