"""The fields along walls, solids and sections, station by station."""

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.places import Place
from rocflow.solver.flow.tree import Node, evaluator
from rocflow.solver.mac2d.outputs.places.lookup import line_at, stations_of
from rocflow.solver.mac2d.outputs.places.rows import frames_of
from rocflow.solver.mac2d.outputs.places.stations import Stations
from rocflow.solver.mac2d.outputs.solution import Placed, Solution
from rocflow.solver.post.places.channels import in_channels, profile_keys

Profile = dict[str, Floats]  # each `(frames, stations)`


def _stations(placed: Placed, name: str) -> tuple[Stations, Ints]:
    """With those of them that a profile has."""
    is_section = name in placed.layout.flow.sections
    stations = stations_of(placed, Place("section" if is_section else "surface", name), pointwise=True)
    return stations, stations.candidates if is_section else stations.weighted


def positions(placed: Placed, name: str, frame_count: int) -> Profile:
    """The s, x and y of a profile."""
    return _positions(placed, name, *_stations(placed, name), frame_count)


def _positions(placed: Placed, name: str, stations: Stations, at: Ints, frame_count: int) -> Profile:
    points = stations.placed(placed.pose.metric, at)
    columns = {"s": _distances(placed, name, points), "x": points[:, 0], "y": points[:, 1]}
    return {key: np.tile(values, (frame_count, 1)) for key, values in columns.items()}


def profile_of(solution: Solution, name: str) -> Profile:
    flow, (stations, at) = solution.flow, _stations(solution, name)
    profile = _positions(solution, name, stations, at, solution.frame_count)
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


def _distances(placed: Placed, name: str, points: Floats) -> Floats:
    """From a section's `from`, or the low end of a wall, for its patches too; and anticlockwise round a solid."""
    if name in placed.layout.flow.sections:
        return np.asarray(np.hypot(*(points - line_at(placed, name).start).T))
    flow = placed.layout.flow
    if side := flow.side_of(flow.surface_names.index(name)):
        return points[:, side.along]
    return np.cumsum(np.hypot(*np.diff(points, axis=0, prepend=points[:1]).T))
