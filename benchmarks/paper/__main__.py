"""Prints the tables of `docs/paper.md`, and writes its figures."""

import itertools
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import variant
from benchmarks.paper import convergence, figures
from benchmarks.paper.runs import Run, SharedSolves
from rocflow.app.jobs.workspace import Workspace
from rocflow.app.presets import preset
from rocflow.solver.errors import describe
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.flow.spec import Spec
from rocflow.solver.training import train

_TEST_STEPS = np.unique(np.r_[np.geomspace(1, 17_500, 60), np.linspace(1, 17_500, 36)].round().astype(int))
# For each preset: its training samples, vectors and test points in the paper, and the streamline figure's cases.
_STEADY = {
    "stokes": ((50, 20), 20, (20, 10), {"Re": 1000.0, "nu": 4.0}, [2, 10, 15]),
    "cavity": ((50, 10), 60, (20, 5), {"Re": 500.0, "nu": 2.0}, [2, 10, 40]),
}
_UNSTEADY = {
    "paper-unsteady-re": ({"Re": 255.0, "nu": 0.0}, [5, 35]),
    "paper-unsteady-nu": ({"Re": 500.0, "nu": 1.78}, [5, 45]),
}


def _test_set(spec: Spec, counts: tuple[int, ...]) -> list[Values]:
    space, inset = ParameterSpace(spec.parameters), {"Re": 2.2, "nu": 0.22}
    axes = [
        np.linspace(item.min + inset[name], item.max - inset[name], count).tolist()
        for (name, item), count in zip(space.ranges.items(), counts, strict=True)
    ]
    return [space.resolve(dict(zip(space.ranges, point, strict=True))) for point in itertools.product(*axes)]


def _row(name: str, run: Run, errors: dict[int, float]) -> str:
    summary, last = run.trained.summary, run.trained.history.history[-1]
    grown = f"{last.n}, {last.points}" + (f", {last.error.velocity:.1e}" if last.error else "")
    return (
        f"| {name} | {summary.basis_size} | {summary.collocation_points} | {errors[summary.basis_size]:.1e} | {grown} |"
    )


def _streamline_row(name: str, run: Run, values: Values, sizes: list[int], step: int | None, folder: Path) -> str:
    errors = figures.streamline_errors(run, values, sizes, step, folder / f"{name}-streamlines.png")
    return (
        f"| {name}, {describe(values)} | {', '.join(map(str, sizes))} | {', '.join(f'{each:.0e}' for each in errors)} |"
    )


def _reproduce(name: str, solves: Path, folder: Path) -> Iterator[str]:
    """Rows of the table of models, and last the row of the table of streamlines."""
    source, runs = SharedSolves(Workspace(solves, preset(name))), {}
    if name in _STEADY:
        samples, most, counts, values, sizes = _STEADY[name]
        data = variant(name, name, max_basis=most, tolerance=1e-12).model_dump()
        for interval, count in zip(data["parameters"].values(), samples, strict=True):
            interval["samples"] = count
        run = Run(train(Spec(**data), source), source)
        runs[""] = (run, run.errors(_test_set(run.trained.spec, counts), None, most // 20))
        step = None
    else:
        for label, enrichment in ((", with enrichment", True), (", without", False)):
            run = Run(train(variant(name, name, enrichment=enrichment), source), source)
            runs[label] = (run, run.errors(_test_set(run.trained.spec, (5,)), _TEST_STEPS, 5))
        (values, sizes), run, step = _UNSTEADY[name], runs[", with enrichment"][0], 17_500
        sizes = [*sizes, run.trained.summary.basis_size]
    figures.training(runs, folder / f"{name}-training.png")
    yield from (_row(f"`{name}`{label}", *each) for label, each in runs.items())
    yield _streamline_row(name, run, values, sizes, step, folder)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    print(*convergence.table(), sep="\n")
    print(
        "\n| Model | Vectors | Points | E | Last vectors, points and check error |\n|---|---|---|---|---|", flush=True
    )
    streamline_rows = []
    for name in (*_STEADY, *_UNSTEADY):
        with tempfile.TemporaryDirectory() as solves:
            *rows, last = _reproduce(name, Path(solves), folder)
        streamline_rows.append(last)
        print(*rows, sep="\n", flush=True)
    print("\n| Streamlines | n | Largest error of ψ |\n|---|---|---|", *streamline_rows, sep="\n")


main(Path(sys.argv[1] if sys.argv[1:] else "docs/figures"))
