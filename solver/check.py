"""What can be known about a spec before any long work."""

import itertools
from contextlib import suppress

import numpy as np

from rocflow.solver.core.points import keep_within
from rocflow.solver.errors import InvalidInputError, first_clause
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.flow.spec import Spec, unused_parameters
from rocflow.solver.flow.statistics import signals_of
from rocflow.solver.flow.tables import require_within_tables
from rocflow.solver.grid.ladder import FIRST_RUNG, Ladder, Room
from rocflow.solver.method import with_method
from rocflow.solver.shapes.figures import number
from rocflow.solver.shapes.footprints import footprints_at
from rocflow.solver.shapes.shapes import box_size, shapes_at
from rocflow.solver.solvers import discretise

_JUMP = 0.2  # of an input, within one step
_TRIES = 32  # parameter sets, one of which must be possible for a fitted model


def check_spec(spec: Spec) -> list[str]:
    """Raise InvalidInputError for whatever cannot be trained anywhere that is tried. Gives the warnings."""
    if spec.flow.grid is None:
        return check_spec(on_coarsest_grid(spec))
    space = ParameterSpace(spec.parameters)
    warnings = unused_parameters({name: name in space.ranges for name in space.names}, spec.used_names())
    spec, notices = with_method(spec)
    sets = [space.centre(), *space.corners(), *(space.sample(8, 0) if space.dimension else [])]
    for values in sets:
        require_within_tables(spec.flow, values)
    if spec.method == "fitted" or spec.flow.dimension == 3:  # each set then has a grid of its own
        possible, found = first_possible(spec)
        _require_points(spec, [possible, *(values for values in sets if _has_box(spec.flow, values))])
        return warnings + notices + found
    warnings += notices + discretise(spec.flow).check(sets)
    if spec.flow.time:
        _require_fixed_jumps(spec, space)
    _require_points(spec, sets)
    return warnings


def on_coarsest_grid(spec: Spec) -> Spec:
    """With the first grid that its check does not find too coarse."""

    def attempt(flow: Flow) -> tuple[Spec, list[str]]:
        with_grid = spec.model_copy(update={"flow": flow})
        return with_grid, check_spec(with_grid)

    return Ladder(spec.flow, possible_values(spec), Room()).climb(FIRST_RUNG, attempt)[1]


def possible_values(spec: Spec) -> Values:
    """The centre of the ranges, or other values if the box or a shape has no size there."""
    space = ParameterSpace(spec.parameters)
    for values in [space.centre(), *space.sample(_TRIES, 0)]:
        with suppress(InvalidInputError):
            box_size(spec.flow, values)
            _require_shapes(spec.flow, values)
            footprints_at(spec.flow, values)
            return values
    return space.centre()


def _require_shapes(flow: Flow, values: Values) -> None:
    if flow.dimension == 2:
        shapes_at(flow, values)
        return
    from rocflow.solver.shapes.building import bodies_at  # a planar flow imports nothing of three dimensions

    bodies_at(flow, values)


def first_possible(spec: Spec) -> tuple[Values, list[str]]:
    """The centre of the ranges, or other values if the flow is impossible there; and the warnings at those."""
    space, refusals = ParameterSpace(spec.parameters), list[InvalidInputError]()
    for values in [space.centre(), *space.sample(_TRIES, 0)]:
        try:
            found = discretise(spec.flow.laid_out_for(values)).check([values])
        except InvalidInputError as error:
            refusals.append(error)
            continue
        return values, [f"{first_clause(each)}. That part of the ranges is left out." for each in refusals[:1]] + found
    raise refusals[0]


@np.errstate(all="ignore")
def _has_box(flow: Flow, values: Values) -> bool:
    return all(0 < number(side, values) < np.inf for side in flow.size)


def _require_fixed_jumps(spec: Spec, space: ParameterSpace) -> None:
    """A jump whose time moves with a parameter gives states that no small basis spans."""
    assert spec.flow.time is not None
    solver, base, step = discretise(spec.flow), np.full(space.dimension, 0.37), spec.flow.time.step
    for k, name in enumerate(space.ranges):
        moved = [space.from_unit(np.where(np.arange(space.dimension) == k, at, base)) for at in (0.02, 0.3, 0.63, 0.98)]
        jumps = [each.tolist() for values in moved if len(each := solver.jumps([values], _JUMP))]
        for first, other in itertools.combinations(jumps, 2):
            if set(first) - set(other) and set(other) - set(first):
                width = max(float(f"{np.ptp([each[0] for each in jumps]) * step / 6:.1g}"), 10 * step)
                raise InvalidInputError(
                    f"parameters.{name} moves a jump in time, which a reduced model cannot follow; smooth it, as "
                    f'"(1 - tanh((t - {name}) / {width:g})) / 2" does for "where(t < {name}, 1, 0)".'
                )


def _require_points(spec: Spec, sets: list[Values]) -> None:
    texts = {f"quantities.{name}": text for name, text in spec.quantities.items()}
    texts |= {f"statistics, in {text},": text for text in signals_of(spec.statistics).values()}
    for place, text in texts.items():
        for sample, values in itertools.product(parse(text, True).samples, sets):
            with np.errstate(all="ignore"):
                point = np.array([float(axis.evaluate(values)) for axis in sample.point])
            size = np.array(box_size(spec.flow, values))
            if not ((point >= 0) & (point <= size * (1 + 1e-12))).all():
                where = ", ".join(f"{each:g}" for each in point)
                raise InvalidInputError(
                    f"{place} reads {sample.field} at ({where}), outside the box; {keep_within(size)}."
                )
