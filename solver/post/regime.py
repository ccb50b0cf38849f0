"""A flow's Reynolds number, and whether a real flow would still be laminar.

It is the largest of any opening: mean speed × hydraulic diameter ÷ viscosity. Where no fluid passes through, it is the
peak speed × the box's shorter side ÷ viscosity.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rocflow.solver.core.readable import FlowScales
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.parameters import Values
from rocflow.solver.shapes.shapes import box_size

_LAMINAR_THROUGH, _LAMINAR_WITHIN = 2300.0, 10_000.0  # about where a pipe turns turbulent, and where a cavity does
_SHALLOW = 12.0  # a channel of depth h resists by this times the viscosity over h²
_AT_REST = 1e-150  # a shear rate at which a power law is still finite
_WALL_SHEAR = 8.0  # in a pipe, over the mean speed by the diameter, as in Metzner and Reed's Reynolds number


def reynolds_of(flow: Flow, scope: Mapping[str, Any], scales: FlowScales, viscosity: Any) -> Any:
    """`viscosity` is the typical one. One that reads the shear rate is taken at the rate that the scales give."""
    if flow.viscosity and "shear_rate" in flow.viscosity and "shear_rate" in flow.viscosity_reads:
        rate = scales.speed / scales.length * (1 + (_WALL_SHEAR - 1) * scales.is_through)
        known = {**dict(flow.placement.typical), **scope, "shear_rate": rate + _AT_REST}
        viscosity = parse(flow.viscosity).evaluate(known)
    return scales.speed * scales.length / viscosity


def laminar_limit(scales: FlowScales) -> Any:
    return _LAMINAR_WITHIN + (_LAMINAR_THROUGH - _LAMINAR_WITHIN) * scales.is_through


def turbulence_warnings(flow: Flow, values: Values, scales: FlowScales, reynolds: float) -> list[str]:
    """A resistance everywhere stands for pores or a shallow channel, and then it is their size that counts."""
    limit = laminar_limit(scales)
    if not reynolds > limit:
        return []
    middle = {axis: side / 2 for axis, side in zip(flow.axes, box_size(flow, values), strict=True)}
    middle["t"] = flow.time.end if flow.time else 0.0
    resistance = float(parse(flow.resistance).evaluate(values | middle))
    gap = (_SHALLOW * flow.diffusion(values)[0] / resistance) ** 0.5 if resistance > 0 else np.inf
    if reynolds * 2 * gap / scales.length <= limit:
        return []
    kind = "a flow through a duct" if scales.is_through else "a flow in a closed box"
    return [
        f"The Reynolds number is {reynolds:,.0f}, and {kind} is seldom laminar above {limit:,.0f}, whatever stable "
        "says. This answer is for laminar flow; a turbulent one has far more friction, heat transfer and mixing."
    ]
