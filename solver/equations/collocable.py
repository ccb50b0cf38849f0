"""What R2-ROC asks of a solver, beyond full solves."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Protocol, cast

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.discretisation import Discretisation, Solved
from rocflow.solver.core.readable import lacking
from rocflow.solver.core.solution import STILL, Basis, Part, Pose
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.places import Place

if TYPE_CHECKING:  # it brings SciPy, which a query does not need
    from rocflow.solver.equations.scheme import Scheme


class Forcing(Protocol):
    """Some of a flow's *inputs*: the spec's expressions, at the points where the scheme reads them."""

    varies: bool  # in time

    def inputs(self, scope: Mapping[str, Any], metric: Floats = STILL, lead: tuple[int, ...] = ()) -> Floats:
        """`(*lead, inputs)`. `lead` is `(cases,)` when `scope` holds columns, and `metric` may then have rows."""

    def of_sets(self, columns: Mapping[str, Any], metric: Floats, count: int) -> Floats:
        """`(count, inputs)`."""


class Primitives(ABC):
    """The values in which errors are judged and bases are built: velocities, pressures and so on, group after group."""

    groups: list[slice]
    levelled: dict[int, Ints]  # for each group whose level is arbitrary: where a state has its values

    @abstractmethod
    def of(self, states: Floats, sets: list[Values] | None = None) -> Floats:
        """Of states `(..., size)`, as a new array: on the reference grid, or on those of `sets`."""

    def placeholder(self) -> Floats:
        """A state to span the basis of a flow that never moves; its coefficient is always zero."""
        raise lacking("models of a flow at rest")


class Collocable(Discretisation):
    """Its residual can be read a few rows at a time. The methods that are not abstract suit a grid that is still."""

    @property
    @abstractmethod
    def counts(self) -> tuple[int, int]:
        """Of the scheme's rows and inputs. With these, a stored model is checked without building its scheme."""

    @property
    @abstractmethod
    def scheme(self) -> "Scheme": ...

    @property
    @abstractmethod
    def primitives(self) -> Primitives: ...

    @abstractmethod
    def forcing(self, chosen: Ints | None = None) -> Forcing:
        """Of these inputs, or of all."""

    @property
    def rest(self) -> Pose:
        """Of the reference grid."""
        return self.pose({})

    def poses(self, columns: Mapping[str, Floats], count: int) -> Pose:
        """For columns of parameters. Where the grid cannot follow, the metric is NaN."""
        return self.rest

    @property
    def is_plain(self) -> bool:
        """Whether it is the paper's setting, of whole and equal cells, in which 2n − 1 collocation points suffice."""
        return False

    @property
    def has_given_inflow(self) -> bool:
        """One that starts suddenly makes an impulse of pressure."""
        return False

    def second_order_shares(self, values: Values, last: int) -> Floats | None:
        """For steps 0 to `last`: 1 for BDF2, and 0 where a jump calls for backward Euler. None if none ever does."""
        return None

    def has_fixed_stations(self, place: Place) -> bool:
        """Whether the place is read at the same points of the reference grid, at all parameters."""
        return False

    def prepare(self, basis: Basis) -> None:
        """Apply the outputs' rows to the basis now, so that no query waits for work that grows with the grid."""

    def read_sets(self, basis: Basis, c: Floats, columns: dict[str, Floats], diffusions: Floats, pose: Pose) -> Solved:
        """A sweep, with a row of coefficients `c` for each set."""
        sweep = self.read([Part(basis, c, slice(None))], cast(Values, columns), None, pose)
        sweep.diffusions = diffusions
        return sweep
