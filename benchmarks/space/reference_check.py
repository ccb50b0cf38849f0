"""Whether the 3-D finite elements are right: against published values, and against a finer mesh."""

from collections.abc import Iterator

from benchmarks.harness import Bench, Row
from benchmarks.space.families import draw
from benchmarks.space.truth import truth_of

_CHANNEL = {  # Schäfer and Turek's 3D-1Z
    "size": [2.5, 0.41, 0.41],
    "viscosity": 1e-3,
    "walls": {"left": {"u": "7.2 * y * z * (0.41 - y) * (0.41 - z) / 0.41^4"}, "right": "outflow"},
    "solids": {"body": {"shape": "circle", "center": [0.5, 0.2], "radius": 0.05}},
}
_DRAG = 6.18533 * 0.2**2 * 0.1 * 0.41 / 2  # from Braack and Richter's coefficient
_FINER = 1.3


def run(_: Bench) -> Iterator[Row]:
    error = truth_of(_CHANNEL).values.totals["body.force_x"] / _DRAG - 1
    yield Row("The drag of 3D-1Z, against the published one", f"{error:+.2%}", "within 0.2%", abs(error) <= 0.002)
    for family in ("round bodies", "edges"):
        flow = draw(family, 1).flow
        usual, finer = (truth_of(flow, each).values.totals for each in (1.0, _FINER))
        moves = ", ".join(f"{key} {finer[key] / usual[key] - 1:+.2%}" for key in ("body.force_x", "left.mean_pressure"))
        yield Row(f"A mesh {_FINER} times as fine moves a flow of {family}", moves)
