"""The fields along walls, solids and sections, station by station."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.places import Place
from rocflow.solver.flow.sides import SIDE_NAMES
from rocflow.solver.flow.tree import Node, evaluator
from rocflow.solver.post.places.atlas import line_at, stations_of
from rocflow.solver.post.places.channels import in_channels
from rocflow.solver.post.places.rows import frames_of
from rocflow.solver.post.probes.points import probed
from rocflow.solver.post.solution import Solution

Profile = dict[str, Floats]


def profile_keys(flow: Flow, name: str) -> tuple[str, ...]:
    """After s, x and y."""
    if name in flow.sections:
        return probed(flow)
    return ("p", "shear_stress", "T", "heat_flux") if flow.heat else ("p", "shear_stress")


def profiles(solution: Solution, names: tuple[str, ...]) -> list[dict[str, Profile]]:
    """For each frame."""
    found = {name: _profile(solution, name) for name in names}
    return [
        {name: {key: values[k] for key, values in each.items()} for name, each in found.items()}
        for k in range(solution.frame_count)
    ]


def _profile(solution: Solution, name: str) -> Profile:
    """Each is `(frames, stations)`."""
    flow = solution.flow
    stations = stations_of(solution, Place("section" if name in flow.sections else "surface", name), pointwise=True)
    at = stations.candidates if name in flow.sections else stations.weighted
    points = stations.placed(solution.pose.metric, at)
    columns = {"s": _distances(solution, name, points), "x": points[:, 0], "y": points[:, 1]}
    profile = {key: np.tile(values, (solution.frame_count, 1)) for key, values in columns.items()}
    for key in profile_keys(flow, name):
        is_field = key not in ("shear_stress", "heat_flux")
        tree = in_channels(
            Node.name(key), flow, () if is_field else {*solution.values} - {key}, pointwise=True, signed=True
        )
        profile[key] = np.empty((solution.frame_count, len(at)))
        for frames in frames_of(solution):
            read = {each: stations.read(each, frames, at) for each in tree.names if each.startswith("@")}
            profile[key][frames.index] = evaluator(tree)(solution.values | read)
    return profile


def _distances(solution: Solution, name: str, points: Floats) -> Floats:
    """From a section's `from`, or a wall's low end; and anticlockwise round a solid, from the first of its points."""
    if name in solution.flow.sections:
        return np.asarray(np.hypot(*(points - line_at(solution, name).start).T))
    if name in SIDE_NAMES:
        return points[:, int(name in ("left", "right"))]
    return np.cumsum(np.hypot(*np.diff(points, axis=0, prepend=points[:1]).T))
