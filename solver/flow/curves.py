"""A table as a function of one argument, which an expression calls by a name that follows from its contents.

So a text means the same wherever it is parsed, and may be cached by itself.
"""

import hashlib
from typing import Any, Literal
from weakref import WeakValueDictionary

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError

# Beyond its ends, a table that is `checked` later holds its end values until then, since a solver's trials may stray.
Outside = Literal["hold", "periodic", "checked", "refused"]
_ROUND_OFF = 1e-9  # of a table's range

_known: "WeakValueDictionary[str, Curve]" = WeakValueDictionary()


class Curve:
    """A cubic between each two rows. `pieces` `(rows, 4)` has its coefficients in the distance from the first."""

    def __init__(self, label: str, x: Floats, pieces: Floats, outside: Outside, unit: str) -> None:
        self.label, self.x, self.pieces, self.outside, self.unit = label, x, pieces, outside, unit
        digest = hashlib.blake2s(x.tobytes() + pieces.tobytes() + f"{outside} {unit}".encode(), digest_size=8)
        self.name = f"{label}_{digest.hexdigest()}"

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[Any, ...]:
        return _registered, (self.label, self.x, self.pieces, self.outside, self.unit)

    @property
    def span(self) -> float:
        return float(self.x[-1] - self.x[0])

    def __call__(self, argument: Any) -> Any:
        if self.outside == "refused":
            self.require_within(argument, "a quantity")
        if self.outside == "periodic":
            argument = self.x[0] + np.mod(argument - self.x[0], self.span)
        argument = np.clip(argument, self.x[0], self.x[-1])
        row = np.searchsorted(self.x, argument, side="right") - 1
        distance, piece = argument - self.x[row], self.pieces[row]
        return piece[..., 0] + distance * (piece[..., 1] + distance * (piece[..., 2] + distance * piece[..., 3]))

    def require_within(self, arguments: Any, asker: str, at: str = "", margin: float = _ROUND_OFF) -> None:
        arguments = np.ravel(arguments)
        beyond = np.nan_to_num(np.maximum(self.x[0] - arguments, arguments - self.x[-1]))
        if beyond.max(initial=0) > margin * self.span:
            unit = f" {self.unit}".rstrip()
            raise InvalidInputError(
                f"tables.{self.label} runs from {self.x[0]:g} to {self.x[-1]:g}{unit}, but {asker} reads it at "
                f'{arguments[beyond.argmax()]:g}{unit}{at}; extend it, or give it outside = "hold" or periodic = true.'
            )


def _registered(label: str, x: Floats, pieces: Floats, outside: Outside, unit: str) -> Curve:
    curve = Curve(label, x, pieces, outside, unit)
    return _known.setdefault(curve.name, curve)


def curve_named(name: str | float) -> Curve | None:
    """Of those that some flow still holds."""
    return _known.get(name) if isinstance(name, str) else None


def curve_through(label: str, x: Floats, y: Floats, *, is_smooth: bool, outside: Outside, unit: str = "") -> Curve:
    """`x` rises, and `unit` is its unit, for messages."""
    widths = np.diff(x)
    secants, pieces = np.diff(y) / widths, np.zeros((len(x), 4))
    pieces[:, 0], pieces[:-1, 1] = y, secants
    if is_smooth and len(x) > 2:
        slopes = _monotone_slopes(widths, secants, outside == "periodic")
        pieces[:-1, 1] = slopes[:-1]
        pieces[:-1, 2] = (3 * secants - 2 * slopes[:-1] - slopes[1:]) / widths
        pieces[:-1, 3] = (slopes[:-1] + slopes[1:] - 2 * secants) / widths**2
    return _registered(label, x, pieces, outside, unit)


def _monotone_slopes(widths: Floats, secants: Floats, is_periodic: bool) -> Floats:
    """At each row, by Fritsch and Butland's harmonic mean. SciPy has it too, but opening a model does not load that."""
    h, m = np.r_[widths[-1], widths, widths[0]], np.r_[secants[-1], secants, secants[0]]
    before, after = 2 * h[1:] + h[:-1], h[1:] + 2 * h[:-1]
    with np.errstate(all="ignore"):
        means = (before + after) / (before / m[:-1] + after / m[1:])
    slopes = np.where(np.sign(m[:-1]) * np.sign(m[1:]) > 0, means, 0.0)
    if not is_periodic:
        slopes[0] = _end_slope(widths[:2], secants[:2])
        slopes[-1] = _end_slope(widths[::-1][:2], secants[::-1][:2])
    return slopes


def _end_slope(widths: Floats, secants: Floats) -> float:
    """That of the parabola through three rows, limited so that the last piece stays monotone."""
    slope = ((2 * widths[0] + widths[1]) * secants[0] - widths[0] * secants[1]) / widths.sum()
    return float(np.clip(slope, min(0, 3 * secants[0]), max(0, 3 * secants[0])))
