"""A symmetric spec whose flow has turned to one side."""

from rocflow.solver.mac2d.outputs.solution import Solution
from rocflow.solver.mac2d.steady.mirrors import ONE_SIDED, lean, mirror_axes
from rocflow.solver.mac2d.steady.solver import SteadySolver
from rocflow.solver.mac2d.steady.stability import can_be_unstable

_MIRRORED = "The spec is symmetric but its flow is one-sided, so the mirror image of this flow is just as real."
_UNDECIDED = (
    "The flow is one-sided on this grid and symmetric on a coarser one, or the reverse, so the grid cannot decide "
    "which it is; refine flow.grid."
)


def is_one_sided(solution: Solution) -> bool:
    layout, values = solution.layout, solution.values
    axes = mirror_axes(layout, values) if solution.times is None and can_be_unstable(layout) else []
    if not axes:
        return False
    problem, state = SteadySolver(solution.flow).problem(values), solution.states()[0]
    return any(abs(lean(problem, state, axis)) > ONE_SIDED for axis in axes)


def one_sidedness(solution: Solution) -> list[str]:
    found = is_one_sided(solution)
    return [_MIRRORED] * found + [_UNDECIDED] * bool(solution.companion and is_one_sided(solution.companion) != found)
