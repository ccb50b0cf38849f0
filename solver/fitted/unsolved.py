"""The parts of the ranges that have no solution, as far as the samples show them."""

from dataclasses import dataclass

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Discretisation
from rocflow.solver.core.report import Unsolved
from rocflow.solver.errors import ConvergenceError, at_values
from rocflow.solver.fitted.process import distances
from rocflow.solver.flow.parameters import ParameterSpace, Values

# Within this many times the distance to the nearest solved sample, an impossible one has a query's geometry checked.
_SUSPECT = 3.0
_SCATTER = 2048  # points that measure a share of the ranges


@dataclass(frozen=True)
class Failure:
    values: Values
    cause: str
    is_impossible: bool  # the flow was refused; otherwise the solver found no solution


@dataclass(frozen=True)
class Coverage:
    """Samples in the unit box, each `(samples, parameters)`."""

    solved: Floats
    impossible: Floats
    diverged: Floats

    @property
    def is_whole(self) -> bool:
        return not len(self.impossible) and not len(self.diverged)

    def gaps(self, units: Floats) -> Floats:
        """From each point to the nearest solved, impossible and diverged sample: `(3, points)`."""
        kinds = (self.solved, self.impossible, self.diverged)
        return np.array([distances(units, each).min(axis=1, initial=np.inf) for each in kinds])

    def is_unsolved(self, units: Floats, margin: float = 1.0) -> np.ndarray:
        """Whether a failure is `margin` times nearer than any solved sample."""
        gaps = self.gaps(units)
        return np.asarray(margin * gaps[1:].min(axis=0) < gaps[0])

    def admit(self, solver: Discretisation, values: Values, unit: Floats) -> list[str]:
        """Raise where there is no solution, or where the full solver seems to find none. Gives the warnings."""
        solved, impossible, diverged = self.gaps(unit[None])[:, 0]
        if impossible < _SUSPECT * solved:
            solver.laid_out_for(values).check([values])
        if diverged < solved:
            raise ConvergenceError(
                f"The model has no answer{at_values(values)}, because the full solver found none near there in "
                "training; use solver 'fom' or 'auto' to try it."
            )
        if impossible < solved:
            return ["These parameters are beside some that are impossible, so the fit extrapolates; check with 'fom'."]
        return []

    def report(self, space: ParameterSpace, failures: list[Failure]) -> Unsolved | None:
        if not failures:
            return None
        scatter = np.random.default_rng(0).random((_SCATTER, space.dimension))
        share = max(float(self.is_unsolved(scatter).mean()), 1 / _SCATTER)
        tried = {name: [each.values[name] for each in failures] for name in space.ranges}
        return Unsolved(
            share=share,
            within={name: (min(found), max(found)) for name, found in tried.items()},
            parameters=[each.values for each in failures],
            causes=list({each.is_impossible: each.cause for each in reversed(failures)}.values()),
        )
