"""What the service asks of a trained model, of any kind."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Discretisation, Solved
from rocflow.solver.core.fields import groups_of
from rocflow.solver.core.trust import GridSizes
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.flow.spec import Spec
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.post.quantities import Quantities
from rocflow.solver.post.result import Result


class Swept(NamedTuple):
    """A row for each parameter set. A failed solve is NaN."""

    sweep: Solved
    errors: Floats
    sizes: GridSizes | None
    stable: Floats  # 1 or 0, and NaN where it is not known


class Sweeping(Protocol):
    """A steady model that solves many parameter sets as whole arrays. `columns` are `(count, 1)`."""

    def solve_each(self, columns: dict[str, Floats], count: int, *, companion: bool = False) -> Swept: ...
    def solve_each_near(self, c: Floats, columns: dict[str, Floats], count: int) -> Solved: ...


class Model(ABC):
    """Immutable, and safe to share between threads."""

    def __init__(self, spec: Spec, solver: Discretisation, quantities: Quantities | None) -> None:
        self.spec, self.solver, self.quantities = spec, solver, quantities
        self.space, self.groups = ParameterSpace(spec.parameters), groups_of(spec.flow)

    @abstractmethod
    def result(self, values: Values, times: Floats | None, wanted: Wanted) -> Result: ...

    def sweeping(self, *, gradient: bool) -> Sweeping | None:
        return None

    @abstractmethod
    def flow_at(self, values: Values) -> Flow:
        """For the full solver."""

    @abstractmethod
    def is_slow(self, wanted: Wanted, gradient: bool) -> bool:
        """Whether a steady query may take some milliseconds, however few numbers it gives."""

    @property
    def basis_bytes(self) -> int:
        """In memory, which may be more than on disk."""
        return 0

    def prepare(self) -> None:  # noqa: B027
        """Do now whatever work would keep the first query waiting."""
