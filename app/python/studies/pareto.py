"""The designs at which no objective can be bettered without worsening another.

First comes the best of each objective. Then the widest gap between the designs is filled, again and again, by the
scalarisation of Pascoletti and Serafini: from the gap's middle, all objectives fall together as far as they can.
Unlike a weighted sum, that also reaches the hollow parts of a front.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from rocflow.app.python.studies.formulas import Objective, describe_goal, listed, read_constraints
from rocflow.app.python.studies.front import Front
from rocflow.app.python.studies.region import Region, require_count
from rocflow.app.python.studies.search import Aim, Search, Visit
from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError

_MOST_OBJECTIVES, _MOST_POINTS = 6, 200
# The weight of the other objectives at the best of one. The first moves a parameter that only they read; the second is
# the steepest trade that counts, so that a model's noise in one objective buys no great loss in another.
_ROUGH_TRADE, _FINE_TRADE = 0.05, 1e-3
_TOLERANCE = 1e-7  # of the front's extent, to which each design is searched
_SAME = 1e-3  # of the front's extent: designs that are closer are one
_NO_EXTENT = 1e-4  # of an objective's spread over the region
_TRIES_EACH = 2  # searches for each design that is wanted. Those that aim at a break in the front find nothing new


def pareto(
    region: Region,
    minimize: Sequence[str] | str,
    maximize: Sequence[str] | str,
    subject_to: Sequence[str] | str,
    count: int,
    starts: int,
) -> Front:
    subject = region.subject
    objectives = [Objective.read("minimize", text, subject) for text in listed(minimize)]
    objectives += [Objective.read("maximize", text, subject) for text in listed(maximize)]
    if not 2 <= len({each.formula.text for each in objectives}) == len(objectives) <= _MOST_OBJECTIVES:
        raise InvalidInputError(
            f"Give 2 to {_MOST_OBJECTIVES} different objectives in minimize and maximize; for one, use optimize."
        )
    require_count("starts", starts)
    require_count("points", count, len(objectives))
    if count > _MOST_POINTS:
        raise InvalidInputError(f"points must be at most {_MOST_POINTS}, not {count}.")
    constraints = read_constraints(subject_to, subject)

    search = Search(region, objectives, constraints)
    designs = _filled(search, _ends(search, len(objectives), starts), count)
    designs.sort(key=lambda visit: objectives[0].sign * visit.objectives[0])
    points = np.array([visit.point for visit in designs])
    return _described(region, objectives, describe_goal(objectives, constraints), points)


def _extent(designs: list[Visit]) -> Floats:
    return np.asarray(np.maximum(np.ptp([each.objectives for each in designs], axis=0), _NO_EXTENT))


def _ends(search: Search, objectives: int, starts: int) -> list[Visit]:
    """The best design for each objective."""
    alone = np.eye(objectives)
    rough = [search.run(Aim.weighted(np.maximum(row, _ROUGH_TRADE)), 1) for row in alone]
    best = [search.run(Aim.weighted(row), starts) for row in alone]
    weights = np.maximum(alone, _FINE_TRADE) / _extent(rough + best)
    return [search.improve(Aim.weighted(row / row.max())) for row in weights]


def _filled(search: Search, ends: list[Visit], count: int) -> list[Visit]:
    extent = _extent(ends)
    if (extent <= _NO_EXTENT).sum() >= len(extent) - 1:  # one design is the best for all
        return [search.best(Aim.weighted(np.ones(len(extent))))]
    designs, tried = _undominated(ends, extent), list[Floats]()
    weights = np.maximum(np.eye(len(extent)), _FINE_TRADE) / extent
    while 1 < len(designs) < count and len(tried) < _TRIES_EACH * count:
        first, second = np.triu_indices(len(designs), 1)
        places = np.array([each.objectives for each in designs])
        middles = (places[first] + places[second]) / 2
        taken = KDTree(_across(np.array([*places, *tried]) / extent))
        room = taken.query(_across(middles / extent))[0]
        if room.max() < _SAME:
            break
        # Of pairs that share a middle, the nearest has the best guess between them.
        lengths = np.linalg.norm((places[first] - places[second]) / extent, axis=1)
        widest = int(np.where(room > room.max() - _SAME, lengths, np.inf).argmin())
        tried.append(middles[widest])
        guess = (designs[first[widest]].point + designs[second[widest]].point) / 2
        found = search.improve(Aim(weights, weights @ middles[widest]), guess, _TOLERANCE)
        designs = _undominated([*designs, found], extent)
    return designs


def _across(places: Floats) -> Floats:
    """As seen along the direction in which all objectives fall together."""
    return np.asarray(places - places.mean(axis=1, keepdims=True))


def _undominated(designs: list[Visit], extent: Floats) -> list[Visit]:
    """Without those that repeat an earlier one, or that another beats."""
    places = np.array([each.objectives for each in designs]) / extent
    excess = places[:, None] - places  # of each over each other one
    repeats = np.tril(np.abs(excess).max(axis=2) < _SAME, -1).any(axis=1)
    is_beaten = ((excess >= 0).all(axis=2) & (excess.max(axis=2) >= _SAME)).any(axis=1)
    return [each for each, is_out in zip(designs, repeats | is_beaten, strict=True) if not is_out]


def _described(region: Region, objectives: list[Objective], goal: str, points: Floats) -> Front:
    subject = region.subject
    sets = [region.values(point) for point in points]
    readings = [subject.query(values, uncertainty=True) for values in sets]
    scopes = [values | each.quantities for values, each in zip(sets, readings, strict=True)]
    formulas = {each.formula.text: each.formula for each in objectives}
    values = {text: np.array([formula(scope) for scope in scopes], dtype=float) for text, formula in formulas.items()}
    bars = {
        text: np.array(
            [formula.error_bar(scope, each.uncertainty) for scope, each in zip(scopes, readings, strict=True)]
        )
        for text, formula in formulas.items()
    }
    warnings = subject.warnings + region.evaluate(points).warnings
    if len(points) == 1:
        warnings.append("The objectives do not conflict, so the front is one design.")
    else:
        flat = [text for text in formulas if np.ptp(values[text]) < np.median(bars[text])]
        warnings += [f"'{text}' changes along the front by less than its error bar." for text in flat]
    return Front(
        goal=goal,
        parameters=_columns(sets),
        objectives=values,
        objective_uncertainty=bars,
        quantities=_columns([each.quantities for each in readings]),
        uncertainty=_columns([each.uncertainty for each in readings]),
        units={name: unit for name, unit in subject.units.items() if name in scopes[0]},
        warnings=warnings,
    )


def _columns(rows: list[dict[str, float]]) -> dict[str, Floats]:
    return {name: np.array([row.get(name, np.nan) for row in rows]) for name in rows[0]}
