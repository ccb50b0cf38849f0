"""One flow at one parameter set, measured as a query wants. The full solver and every kind of model give one."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Solved
from rocflow.solver.core.readable import Drawn, FlowScales, Numbers
from rocflow.solver.core.trust import Trust
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.spec import Range
from rocflow.solver.post.accuracy.comparisons import statistics_errors, unbounded_growths
from rocflow.solver.post.accuracy.uncertainty import error_bars
from rocflow.solver.post.gradients import Solve, gradients
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.post.quantities import Quantities
from rocflow.solver.post.statistics import Statistics

Bars = tuple[Numbers, Numbers]  # the error bars, and the extrapolated values


@dataclass(kw_only=True)
class Result(ABC):
    flow: Flow
    values: Values
    times: Floats | None
    wanted: Wanted
    numbers: Numbers
    warnings: list[str]
    error_estimate: tuple[float, ...] | None  # a model's, for each group
    trust: Trust | None

    def estimate(self) -> float:
        """What a tolerance is compared with."""
        return max(self.error_estimate or (0.0,))

    def doubts(self, large: float) -> list[str]:
        """The warnings for a query that has no tolerance."""
        return doubts_of(self.estimate(), large)

    @abstractmethod
    def arrays(self) -> Drawn: ...

    @abstractmethod
    def bars(self) -> Bars | None:
        """None if the grid's error is not known."""

    @abstractmethod
    def gradients(self, by: Mapping[str, Range | None]) -> dict[str, Numbers]: ...

    @abstractmethod
    def regime(self) -> tuple[FlowScales, float] | None:
        """The scales of the Reynolds number and the viscosity, if they are known."""

    @abstractmethod
    def unbounded_growths(self, quantities: Quantities) -> Floats | None:
        """As `comparisons.unbounded_growths` gives them, if they are known."""

    @abstractmethod
    def statistics_errors(self, statistics: Statistics) -> Floats | None:
        """The grid's relative error in each, if that is known."""


def doubts_of(estimate: float, large: float) -> list[str]:
    if not estimate > large:
        return []
    return [f"The model is unsure here: its error estimate is {estimate:.2g}; use solver 'fom' or 'auto'."]


@dataclass(kw_only=True)
class Measured(Result):
    """Of a solution that has states."""

    solution: Solved
    coarse: Numbers | None  # the companion's numbers
    nearby: Solve  # the numbers at parameters so close as to be differenced with

    @classmethod
    def of(
        cls,
        solution: Solved,
        wanted: Wanted,
        times: Floats | None,
        numbers: Numbers,
        coarse: Numbers | None,
        nearby: Solve,
    ) -> Self:
        """The numbers are of all the `times`, though the solution of a long history may keep only a few."""
        return cls(
            flow=solution.flow,
            values=solution.values,
            times=times,
            wanted=wanted,
            numbers=numbers,
            warnings=[],
            error_estimate=solution.error_estimate,
            trust=solution.trust,
            solution=solution,
            coarse=coarse,
            nearby=nearby,
        )

    def arrays(self) -> Drawn:
        return self.solution.arrays(self.wanted)

    def bars(self) -> Bars | None:
        if self.coarse is None:
            return None
        return error_bars(self.solution, self.numbers, self.coarse, self.wanted, self.times)

    def gradients(self, by: Mapping[str, Range | None]) -> dict[str, Numbers]:
        return gradients(self.nearby, self.solution, by)

    def regime(self) -> tuple[FlowScales, float]:
        return self.solution.flow_scales(), self.solution.diffusion[0]

    def unbounded_growths(self, quantities: Quantities) -> Floats | None:
        if not self.coarse or not quantities.may_be_unbounded:
            return None
        return unbounded_growths(self.solution, quantities, self.numbers, self.coarse)

    def statistics_errors(self, statistics: Statistics) -> Floats | None:
        if not self.coarse:
            return None
        divisor = self.solution.solver.bar_constants.divisor
        return statistics_errors(statistics, self.values, self.numbers, self.coarse, divisor)
