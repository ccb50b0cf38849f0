"""A march that need not be repeated: its coefficients at every node, as polynomials in the parameters.

That works where trajectories are smooth in the parameters. A query still solves a few nodes from the polynomial's
history, and marches if they come out otherwise.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.stored import Arrays
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.roc.arrays import Reader
from rocflow.solver.roc.fits import chebyshev_terms, design, total_degree
from rocflow.solver.roc.unsteady.marching import Marched, Marcher
from rocflow.solver.roc.unsteady.online import HISTORY
from rocflow.solver.threads import side_by_side

_WORTH_FITTING = 3e7  # entries of its rows that a march reads, at one residual for each node
_KEPT_TERMS, _MOST_BYTES = 170, 32e6  # twice as many are tried, and the largest are kept
_MOST_DEGREE, _SETS_PER_TERM = 24, 2.5
_AT_ONCE = 8  # marches between ticks
_CHECKED_NODES, _CORRECTED_SETS = 3, 200
_SURPRISE = 3.0  # times the worst correction that a checked node had in training
_LEAST_SIGNAL = 1e-30


@dataclass(frozen=True)
class _Coefficients:
    """Of one window. Only the rows that are read are worked out."""

    polynomial: Floats
    terms: Floats

    def __getitem__(self, rows: Ints) -> Floats:
        first = rows.min()
        return np.asarray((self.terms @ self.polynomial[first : rows.max() + 1])[rows - first], dtype=float)


@dataclass(frozen=True)
class Itinerary:
    space: ParameterSpace
    degrees: Ints
    polynomials: list[Floats]  # for each window: (HISTORY + its nodes, terms, n), in single precision
    signals: Floats  # (terms, nodes, 4): of their logarithms
    checked: Ints  # nodes
    limits: Floats  # for the correction at each of those

    def at(self, values: Values) -> Marched:
        terms = chebyshev_terms(self.degrees, self.space.to_unit(values))
        single, signals = terms.astype(np.float32), np.exp(np.tensordot(terms, self.signals, 1))
        return Marched([_Coefficients(each, single) for each in self.polynomials], signals, len(signals) - 1)

    def march(self, marcher: Marcher, values: Values, last: int) -> Marched:
        """As `Marcher.march`. The same nodes are checked whichever is the last."""
        fitted = self.at(values)
        is_sound = (marcher.corrections(values, fitted, self.checked) <= self.limits).all()
        return fitted if is_sound else marcher.march(values, last)

    def arrays(self) -> Arrays:
        arrays = {f"window{k}.itinerary": each for k, each in enumerate(self.polynomials)}
        parts = {"degrees": self.degrees, "signals": self.signals, "checked": self.checked, "limits": self.limits}
        return arrays | {f"itinerary.{name}": each for name, each in parts.items()}

    @classmethod
    def stored(cls, read: Reader, space: ParameterSpace, marcher: Marcher) -> "Itinerary | None":
        if "itinerary.degrees" not in read:
            return None
        degrees, nodes = read.degrees("itinerary.degrees", space.dimension), len(marcher.timeline.nodes)
        polynomials = [
            read.take(f"window{k}.itinerary", HISTORY + count, len(degrees), window.basis.shape[1], dtype=np.float32)
            for k, (window, count) in enumerate(zip(marcher.windows, np.diff(marcher.edges), strict=True))
        ]
        checked = read.indices("itinerary.checked", nodes, None)
        read.require(checked.all(), "itinerary.checked")
        signals, limits = (
            read.take("itinerary.signals", len(degrees), nodes, 4),
            read.take("itinerary.limits", len(checked)),
        )
        return cls(space, degrees, polynomials, signals, checked, limits)


def fit_itinerary(marcher: Marcher, space: ParameterSpace, seed: int, tick: Callable[[], None]) -> Itinerary | None:
    """None if the march is quick as it is, or if it fails anywhere. The caller judges how good the fit is."""
    counts, last = np.diff(marcher.edges), len(marcher.timeline.nodes) - 1
    if not space.dimension or counts @ [each.rows.system.terms.size for each in marcher.windows] < _WORTH_FITTING:
        return None
    bytes_per_term = 4 * (HISTORY + counts) @ [each.basis.shape[1] for each in marcher.windows]
    most = max(min(_KEPT_TERMS, int(_MOST_BYTES / bytes_per_term)), 1)
    degrees = total_degree(space.dimension, 2 * most, _MOST_DEGREE)
    sets = space.corners() + space.sample(round(_SETS_PER_TERM * len(degrees)), [seed, 9], edges=True)
    marches: list[Marched] = []
    for first in range(0, len(sets), _AT_ONCE):
        tick()
        marches += side_by_side(partial(marcher.march, last=last), sets[first : first + _AT_ONCE])
        if any(each.reached < last for each in marches[first:]):
            return None

    terms = design(degrees, [*map(space.to_unit, sets)])
    by_window = [*zip(*(each.coefficients for each in marches), strict=True)]
    sizes = sum((_fit(terms, each) ** 2).sum(axis=(1, 2)) for each in by_window)
    kept = np.sort(np.argsort(-sizes, kind="stable")[:most])
    polynomials = [_fit(terms[:, kept], each).swapaxes(0, 1).astype(np.float32, order="C") for each in by_window]
    signals = _fit(terms[:, kept], [np.log(each.signals + _LEAST_SIGNAL) for each in marches])

    checked = np.unique(np.linspace(0, last, _CHECKED_NODES + 1)[1:].round().astype(np.int64).clip(1))
    unchecked = Itinerary(space, degrees[kept], polynomials, signals, checked, np.zeros(len(checked)))
    corrections = [marcher.corrections(values, unchecked.at(values), checked) for values in sets[:_CORRECTED_SETS]]
    return replace(unchecked, limits=_SURPRISE * np.nan_to_num(corrections, posinf=0).max(axis=0))


def _fit(terms: Floats, values: Sequence[Floats]) -> Floats:
    return np.tensordot(np.linalg.pinv(terms, 1e-10), np.array(values), 1)
