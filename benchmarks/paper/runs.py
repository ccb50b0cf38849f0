"""Trains on the paper's training sets, and measures each leading part of the basis on its test sets."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from rocflow.app.jobs.workspace import Workspace
from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.discretisation import no_tick
from rocflow.solver.core.snapshots import Request, States
from rocflow.solver.core.stored import Trained
from rocflow.solver.flow.parameters import Values
from rocflow.solver.mac2d.solver import Mac2d
from rocflow.solver.roc.norm import Norm
from rocflow.solver.roc.rows import collocate
from rocflow.solver.roc.steady.reduced import solve_sets
from rocflow.solver.roc.unsteady.marching import Marcher, Window
from rocflow.solver.training import open_model


@dataclass(frozen=True)
class SharedSolves:
    """A source of snapshots that keeps its solves for the next run, and nothing else."""

    workspace: Workspace

    def fetch(self, requests: list[Request], done: Callable[[float], None] | None = None) -> list[States]:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(lambda request: self.workspace.solve(request, no_tick), requests))
        return [self.workspace.result(request) for request in requests]

    def foresee(self, requests: list[Request]) -> None:
        pass

    def remember(self, key: str, compute: Callable[[], Floats]) -> Floats:
        return compute()


@dataclass(frozen=True)
class Run:
    trained: Trained
    source: SharedSolves

    @property
    def solver(self) -> Mac2d:
        return Mac2d(self.trained.spec.flow)

    def truth(self, sets: list[Values], steps: Ints | None) -> Floats:
        """`(sets, steps or 1, state)`."""
        if steps is not None:
            return np.array([each[:] for each in self.source.fetch([Request(values, steps) for values in sets])])
        model = open_model(self.trained.spec, self.trained.arrays)
        requests = [Request(values, guess=model.solve(values).states()[0]) for values in sets]
        return np.array([each[:] for each in self.source.fetch(requests)])

    def reduced(self, size: int, sets: list[Values], steps: Ints | None) -> Floats:
        """The same from the model as it stood at `size` vectors; NaN where it fails."""
        spec, arrays = self.trained.spec, self.trained.arrays
        prefix = "" if steps is None else "window0."
        basis = arrays[f"{prefix}basis"][:, :size]
        rows = arrays[f"{prefix}rows"][: self.trained.history.history[size - 1].points]
        system = collocate(self.solver.scheme, basis, rows)
        if steps is None:
            model = open_model(spec, arrays)
            c = np.array([model.solve(values).parts[0].coefficients[0, :size] for values in sets])
            # Very few vectors leave a large residual, on which Gauss-Newton is too slow for the tight tolerance.
            indicators = [solve_sets(self.solver, system, sets, c, tolerance) for tolerance in (1e-3, 1e-11)]
            c[np.isinf(indicators).all(axis=0)] = np.nan
            return (c @ basis.T)[:, None]
        window = Window(basis, system, np.zeros((0, size)), arrays["last_steps"][0], arrays["bounds"][0])
        marcher = Marcher(self.solver, arrays["nodes"], [window], arrays["tolerance"].item())
        last, states = len(arrays["nodes"]) - 1, np.full((len(sets), len(steps), len(basis)), np.nan)
        for k, values in enumerate(sets):
            if (marched := marcher.march(values, last)).reached == last:
                states[k] = marcher.read(marched, *marcher.timeline.reading(steps, 0.0 * steps))[0][1] @ basis.T
        return states

    def errors(self, sets: list[Values], steps: Ints | None, every: int) -> dict[int, float]:
        """The paper's E(n): the max norm over the whole state, relative to the largest value of each solution."""
        truth, most = self.truth(sets, steps), self.trained.summary.basis_size
        norm = Norm(self.solver, self.trained.spec.middle)
        scales = norm.magnitudes(truth).max(axis=(1, 2))
        return {
            size: float((norm.magnitudes(self.reduced(size, sets, steps) - truth).max(axis=(1, 2)) / scales).max())
            for size in sorted({*range(every, most, every), most})
        }
