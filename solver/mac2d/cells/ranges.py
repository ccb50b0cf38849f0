"""Whether one moving grid can follow the solids over all the ranges, and which narrower ranges it could follow."""

import itertools

import numpy as np

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import ParameterSpace
from rocflow.solver.flow.spec import Range, Spec
from rocflow.solver.mac2d.cells.domain import Domain
from rocflow.solver.shapes.errors import GeometryError, at
from rocflow.solver.shapes.footprints import footprints_at
from rocflow.solver.shapes.shapes import box_size, shapes_at

_MOST_SQUEEZE = (
    12  # of a part of the grid, from the middle of the ranges. Beyond it, cells are too unlike their neighbours
)
_TENTHS = np.linspace(0, 1, 11)

Ranges = dict[str, Range | float]


def _listed(places: list[str]) -> str:
    """`flow.solids.a and b`."""
    first, *others = places or ["size"]
    return " and ".join([f"flow.{first}", *(place.removeprefix(f"{first.partition('.')[0]}.") for place in others)])


def _fault(flow: Flow, ranges: Ranges, samples: int) -> str | None:
    space = ParameterSpace(ranges)
    try:
        domain = Domain(
            flow.laid_out_for({name: item.middle if isinstance(item, Range) else item for name, item in ranges.items()})
        )
        for values in space.corners() + (space.sample(samples, 0) if samples else []):
            box_size(flow, values)
            shapes_at(flow, values)
            footprints_at(flow, values)
            if names := domain.left_behind(values):
                return (
                    f"{_listed(names)}: the grid cannot follow{at(flow, values)}, where solids meet, "
                    "cross a wall, turn, change their form, or pass each other's edges in x or y"
                )
            scales = domain.motion.pose(values).metric[1 : 1 + domain.motion.zones]
            if scales.min() < 1 / _MOST_SQUEEZE:
                places = [*flow.shapes(), *(each.part.place for each in domain.patches)]
                return f"{_listed(places)}: a solid or a gap all but vanishes{at(flow, values)}"
    except GeometryError as error:
        return str(error).partition("; ")[0]
    return None


def _part(interval: Range, low: float, high: float) -> Range:
    ends = (interval.min + share * (interval.max - interval.min) for share in (low, high))
    least, most = (float(f"{end:.6g}") for end in ends)
    return Range(min=least, max=most, scale=interval.scale)


def _shape_ranges(spec: Spec) -> Ranges:
    names = spec.flow.shape_names()
    return {name: item for name, item in spec.parameters.items() if name in names}


def obstacle(spec: Spec) -> str | None:
    """Why one grid cannot follow the shapes, if it cannot."""
    ranges = _shape_ranges(spec)
    return _fault(spec.flow, ranges, 64) if ranges.keys() & spec.varying else None


def require_followed(spec: Spec) -> None:
    if not (fault := obstacle(spec)):
        return
    ranges = _shape_ranges(spec)
    varying = {name: item for name, item in ranges.items() if isinstance(item, Range)}
    parts = sorted(itertools.combinations(_TENTHS, 2), key=lambda pair: round(pair[0] - pair[1], 6))
    for low, high in parts:
        groups = [[name] for name in varying] + [list(varying)] * (len(varying) > 1)
        for names in groups:
            narrower = {name: _part(varying[name], low, high) for name in names}
            if not any(_fault(spec.flow, ranges | narrower, samples) for samples in (0, 64)):
                cure = " and ".join(f"{name} from {item.min:g} to {item.max:g}" for name, item in narrower.items())
                raise InvalidInputError(f"{fault}; {cure} would work, and so would training.method 'fitted'.")
    raise InvalidInputError(
        f"{fault}; no range of {' or '.join(varying)} was found that works, so fix its value, keep the solids' "
        "extents apart in x and in y, or use training.method 'fitted'."
    )
