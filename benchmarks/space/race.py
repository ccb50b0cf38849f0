"""From the spec to the number, on one core each: this solver against OpenFOAM's simpleFoam."""

import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from benchmarks.harness import Bench, Row, show
from benchmarks.space import foam
from benchmarks.space.foam import Case, Fields, Result
from benchmarks.space.foam_mesh import round_a_cylinder, round_fins
from benchmarks.space.published import CYLINDER, CYLINDER_NUMBERS, DRAG, Data, frame_of
from rocflow.solver.flow.description import Flow
from rocflow.solver.grid.ladder import Ladder, Room
from rocflow.solver.mac3d.meshes import forget_meshes

_MIDDLES, _THICKNESS = (0.5, 1.0, 1.5), 0.06
FINS = {
    "size": [8, 1, 2],
    "viscosity": 0.01,
    "walls": {"left": {"u": "9 * y * (1 - y) * z * (2 - z)"}, "right": "outflow"},
    "solids": {
        f"fin{k}": {"shape": "box", "x": [2, 6], "y": [0, 0.8], "z": [z - _THICKNESS / 2, z + _THICKNESS / 2]}
        for k, z in enumerate(_MIDDLES)
    },
}
_OUR_CELLS = (4000, 8000, 16_000, 32_000, 64_000, 128_000)


class Course(NamedTuple):
    title: str
    flow: Data
    quantity: str
    within: float
    mesh: Callable[[int], str]
    rungs: tuple[int, ...]
    number: Callable[[Fields], float]


def _drag(fields: Fields) -> float:
    return 2 * fields.drag(1e-3) / (0.2**2 * 0.1 * 0.41)


_FIN_MESH = partial(round_fins, middles=_MIDDLES, thickness=_THICKNESS)
COURSES = (
    Course("3D-1Z's drag", CYLINDER, CYLINDER_NUMBERS["drag"], 0.002, round_a_cylinder, (8, 12, 16, 20), _drag),
    Course("The fins' drop", FINS, "left.mean_pressure", 0.01, _FIN_MESH, (4, 6, 8, 12, 16), Fields.inlet_pressure),
)


@contextmanager
def on_one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def with_cells(flow: Data, cells: int) -> Data:
    """On about so many, shared between the axes as a chosen grid's are."""
    ladder = Ladder(Flow.model_validate(flow), {}, Room(cells))
    return flow | {"grid": [*ladder.at(ladder.top).cells], "stretch": ladder.at(ladder.top).stretch}


def _ours(course: Course, cells: int) -> Result:
    forget_meshes()
    start = time.process_time()
    frame = frame_of(with_cells(course.flow, cells), {"number": course.quantity})
    return Result(math.prod(frame["cells"]), frame["quantities"]["number"], time.process_time() - start)


def _extrapolated(results: list[Result]) -> list[Result]:
    """At second order from each rung and the one before, in the time of both."""
    found = []
    for coarse, fine in pairwise(results):
        number = fine.number + (fine.number - coarse.number) / ((fine.cells / coarse.cells) ** (2 / 3) - 1)
        found.append(Result(fine.cells, number, fine.seconds + coarse.seconds))
    return found


def _time_to(results: list[Result], truth: float, within: float) -> float:
    """That of the first rung from which all are near enough, as they are or extrapolated."""
    times = [math.inf]
    for ladder in (results, _extrapolated(results)):
        is_near = [abs(each.number / truth - 1) <= within for each in ladder]
        times += [each.seconds for k, each in enumerate(ladder) if all(is_near[k:])]
    return min(times)


def _truth(course: Course) -> float:
    if course.flow is CYLINDER:
        return DRAG
    frame = frame_of(with_cells(course.flow, 1_000_000), {"number": course.quantity}, uncertainty=True)
    return float(frame["extrapolated"]["quantities"]["number"])


def run(bench: Bench) -> Iterator[Row]:
    if not foam.is_installed():
        yield Row("The race needs simpleFoam and blockMesh, as Debian's `openfoam` has them", "not run")
        return
    for course in COURSES:
        truth, flow = _truth(course), course.flow
        case = Case(
            bench.home / "foam", flow["viscosity"], flow["walls"]["left"]["u"], course.number, course.within / 4
        )
        with on_one_core():
            _ours(course, _OUR_CELLS[0])
            sides = {"rocflow": [_ours(course, each) for each in _OUR_CELLS]}
            sides["OpenFOAM"] = [case.solve(course.mesh(each)) for each in course.rungs]
        for name, results in sides.items():
            rungs = (f"{each.cells:,}: {each.number / truth - 1:+.2%} in {show(each.seconds)}" for each in results)
            yield Row(f"{course.title} against {truth:.5g}, by {name}'s cells", "; ".join(rungs))
        ours, theirs = (_time_to(results, truth, course.within) for results in sides.values())
        result = f"{show(ours)} / {show(theirs)} = {ours / theirs:.2f}" if ours + theirs < math.inf else "not reached"
        yield Row(
            f"{course.title} within {course.within:.1%}: our time over theirs",
            result,
            "≤ 0.5",
            ours <= theirs / 2 < math.inf,
        )
