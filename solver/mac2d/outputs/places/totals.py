"""The flow rate, mean pressure and mean scalars of each section, as a wall has them."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.surface_keys import FLOW_RATE, MEAN_PRESSURE
from rocflow.solver.flow.places import Place
from rocflow.solver.flow.quantities import surface_keys
from rocflow.solver.mac2d.outputs.places.lookup import line_at, stations_of
from rocflow.solver.mac2d.outputs.places.rows import frames_of
from rocflow.solver.mac2d.outputs.solution import Solution
from rocflow.solver.mac2d.outputs.surfaces.totals import CROSSED
from rocflow.solver.post.places import channels

_ONLY = np.zeros(1, dtype=np.int64)


def section_values(solution: Solution) -> Floats:
    """`(frames, sections, keys)`, with 0 for the keys that only surfaces have, and NaN where there is no fluid."""
    flow, parts = solution.flow, list(frames_of(solution))
    values = np.zeros((solution.frame_count, len(flow.sections), len(surface_keys(flow))))
    scalars, keys = solution.layout.boundary.transported, surface_keys(flow)
    means = {keys.index(f"mean_{name}"): channels.channel_of(name) for name in scalars}
    for name, out in zip(flow.sections, values.transpose(1, 2, 0), strict=True):
        line = line_at(solution, name)
        if line.is_dry:
            out[:] = np.nan
            continue
        stations = stations_of(solution, Place("section", name), pointwise=False)
        at = stations.weighted
        areas = stations.sizes * stations.weights(solution.pose.metric, at)
        shares = areas / areas.sum()
        for frames in parts:
            out[FLOW_RATE, frames.index] = frames.read(line.flow_rows, _ONLY)[:, 0]
            out[MEAN_PRESSURE, frames.index] = stations.read(channels.P, frames, at) @ shares
            if means:
                u, v = (stations.read(each, frames, at) for each in (channels.U, channels.V))
                across = u * line.direction[1] - v * line.direction[0]
                for key, channel in means.items():
                    out[key, frames.index] = _mean(across, stations.read(channel, frames, at), shares)
    return values


def _mean(across: Floats, values: Floats, shares: Floats) -> Floats:
    """By flow, or by length where the flows each way cancel."""
    net = across @ shares
    is_crossed = net**2 > CROSSED**2 * (across**2 @ shares)
    return np.where(is_crossed, (across * values) @ shares / np.where(is_crossed, net, 1), values @ shares)
