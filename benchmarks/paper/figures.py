"""The paper's figures."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from PIL import Image

from benchmarks.paper.runs import Run
from rocflow.solver.core.report import History
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.mac2d.outputs.fields.topology import streamlines


def save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=80)
    Image.open(path).convert("RGB").quantize(128).save(path, optimize=True)


def _chosen(axes: Axes, run: Run) -> None:
    chosen, names = run.trained.history.chosen, list(ParameterSpace(run.trained.spec.parameters).ranges)
    second = [each.t if len(names) == 1 else each.parameters[names[1]] for each in chosen]
    axes.scatter(
        [each.parameters[names[0]] for each in chosen], second, np.linspace(110, 10, len(chosen)), marker="D", alpha=0.6
    )
    axes.set(xlabel=names[0], ylabel=[*names, "t"][1], yscale="log" if len(names) == 1 else "linear")
    axes.set_title("Chosen, earlier ones larger")


def _points(axes: Axes, history: History) -> None:
    for kind, points in reversed(history.collocation.items()):
        if points:
            style = (
                {"marker": "o", "facecolors": "none", "edgecolors": "0.55"} if kind == "enrichment" else {"marker": "D"}
            )
            axes.scatter(
                [each.x for each in points], [each.y for each in points], 12, label=f"{kind} ({len(points)})", **style
            )
    axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), aspect=1, title="Collocation points")
    axes.legend(loc="lower left")


def training(runs: dict[str, tuple[Run, dict[int, float]]], path: Path) -> None:
    """Error and indicator for each run, and the choices of the first."""
    figure = Figure(figsize=(13, 4.2), layout="constrained")
    curves, chosen, points = figure.subplots(1, 3)
    for k, (label, (run, errors)) in enumerate(runs.items()):
        stages = run.trained.history.history[1:]
        curves.semilogy(list(errors), list(errors.values()), "o-", color=f"C{k}", ms=4, label=f"E{label}")
        indicators = [each.indicator or np.nan for each in stages]
        curves.semilogy([each.n for each in stages], indicators, "--", color=f"C{k}", label=f"indicator{label}")
    curves.set(xlabel="n", title="Error on the test set, and indicator")
    curves.legend()
    first = next(iter(runs.values()))[0]
    _chosen(chosen, first)
    _points(points, first.trained.history)
    save(figure, path)


def streamline_errors(run: Run, values: Values, sizes: list[int], step: int | None, path: Path) -> list[float]:
    """Streamlines over the error of ψ, at each basis size. Gives the largest errors."""
    steps, layout = None if step is None else np.array([step]), run.solver.layout
    exact = run.truth([values], steps)[0, 0, layout.psi].reshape(layout.grid.ny + 1, -1)
    found = [run.reduced(size, [values], steps)[0, 0, layout.psi].reshape(exact.shape) for size in sizes]
    errors = np.abs(np.array(found) - exact)
    norm = LogNorm(max(np.nanmin(errors.max(axis=(1, 2))) / 100, 1e-17), np.nanmax(errors), clip=True)
    figure = Figure(figsize=(13, 4.2), layout="constrained")
    panels = figure.subplots(1, len(sizes))
    for axes, size, psi, error in zip(panels, sizes, found, errors, strict=True):
        image = axes.imshow(error + 1e-300, "YlOrRd", norm=norm, origin="lower", extent=(0, 1, 0, 1))
        for line in streamlines(layout, psi, layout.motion.rest.placings):
            axes.plot(*line["points"].T, color="0.1", lw=0.7)
        axes.set_title(f"n = {size}" + (": the solve fails" if np.isnan(psi).any() else ""))
    figure.colorbar(image, ax=panels, label="error of ψ")
    save(figure, path)
    return errors.max(axis=(1, 2)).tolist()
