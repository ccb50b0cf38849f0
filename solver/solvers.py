"""The solvers. A new one is a `Discretisation`, and one entry in `SOLVERS`."""

from rocflow.solver.core.discretisation import Discretisation
from rocflow.solver.equations.collocable import Collocable
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.description import Flow
from rocflow.solver.mac2d.solver import Mac2d

SOLVERS: list[type[Discretisation]] = [Mac2d]


def discretise(flow: Flow) -> Discretisation:
    """By the first solver that accepts it. The 3-D one is the last, and is imported only for a flow that needs it."""
    if solver := next((solver for solver in SOLVERS if solver.accepts(flow)), None):
        return solver(flow)
    from rocflow.solver.mac3d.solver import Mac3d

    return Mac3d(flow)


def collocable(flow: Flow) -> Collocable:
    solver = discretise(flow)
    if not isinstance(solver, Collocable):
        raise InvalidInputError("This flow's solver has no collocated models; use training.method 'fitted'.")
    return solver
