"""Where an expression may jump, and its mean over a face, a cell or a step that has a jump in it.

Such an extent is cut at the jumps, and each piece counts by its size, with the value at its own point. As a jump
leaves the extent, that becomes the plain value, so the mean is continuous in a parameter that moves the jump.
"""

import itertools
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.expressions import Expression
from rocflow.solver.flow.tree import Node

# Samples along an extent, by the number of extents. A jump between two is placed by linear interpolation, which is
# exact at a straight edge. A feature is missed only if one switch turns twice between them.
_SAMPLES = {1: 9, 2: 5, 3: 3}
_HAIR = 1e-9  # of an extent: a jump this close to its end is at its end
# A switch may make a mere kink. A jump shows as the same step over a gap and over twice that gap. The wide gap is for
# curved switches, which are placed only roughly, and the narrow one for jumps that lie close together.
AROUND = np.outer([1e-6, 1e-2], [-2, -1, 1, 2]).reshape(-1, 1)

Scope = Mapping[str, Any]


class Switch(NamedTuple):
    """Its expression may jump where `level` passes zero, or any whole number if it `repeats`."""

    level: Expression
    repeats: bool

    def side(self, scope: Scope) -> Floats:
        level = self.level.evaluate(scope)
        return np.asarray(np.floor(level) if self.repeats else np.sign(level))

    def crossings(self, scope: Scope, shape: tuple[int, ...]) -> Floats:
        """Between neighbours on the last axis: the share of the way at which it turns, or NaN."""
        level = np.broadcast_to(self.level.evaluate(scope), shape)
        start, end = level[..., :-1], level[..., 1:]
        target = np.floor(np.maximum(start, end)) if self.repeats else 0
        shares = (target - start) / (end - start)
        return np.where((shares >= 0) & (shares <= 1), shares, np.nan)


class Extent(NamedTuple):
    """A stretch through a point: how far each coordinate runs along it, and the share of it before the point."""

    run: Mapping[str, Any]
    before: Any = 0.5


def is_jump(values: Floats) -> np.ndarray:
    """From an expression's values `(len(AROUND), ...)` around some crossings."""
    far_before, before, after, far_after = np.moveaxis(values.reshape(2, 4, *values.shape[1:]), 1, 0)
    return np.asarray((np.abs(after - before) > 0.75 * np.abs(far_after - far_before)).any(axis=0))


@lru_cache(maxsize=512)
def switches_of(tree: Node) -> tuple[Switch, ...]:
    return tuple(Switch(Expression.of(level), repeats) for node in tree.walk() for level, repeats in _levels(node))


def _levels(node: Node) -> list[tuple[Node, bool]]:
    match node.operation:
        case "compare":
            return [(Node("subtract", pair), False) for pair in itertools.pairwise(node.operands)]
        case "sign" | "atan2":
            return [(node.operands[0], False)]
        case "floor" | "ceil":
            return [(node.operands[0], True)]
        case "mod":
            return [(Node("divide", node.operands), True)]
    return []


def sweeps(switch: Switch) -> bool:
    """Whether its jump has a place. One that moves over the grid is then continuous in time, by its means in space."""
    return bool(switch.level.names & {"x", "y"})


def crossed(switches: Sequence[Switch], extents: Sequence[Extent]) -> tuple[list[Switch], list[Extent]]:
    """The switches that may turn within these extents, and the extents along which they may."""

    def turns(switch: Switch, extent: Extent) -> bool:
        return bool(switch.level.names & extent.run.keys()) and not ("t" in extent.run and sweeps(switch))

    turning = [switch for switch in switches if any(turns(switch, extent) for extent in extents)]
    return turning, [extent for extent in extents if any(turns(switch, extent) for switch in switches)]


class _Crossings(NamedTuple):
    owners: Ints  # of each, its index in `Pieces.cut`
    scope: dict[str, Any]  # at the offsets `AROUND` each


class Pieces(NamedTuple):
    """Of the points in whose extents a switch turns."""

    shape: tuple[int, ...]  # of all the points
    cut: Ints  # those points, in flat order
    owners: Ints  # for each piece, its index in `cut`
    shares: Floats  # of its point's whole extent
    scope: dict[str, Any]  # at each piece
    crossings: list[_Crossings]

    def mean(self, expression: Expression, at_points: Any, constants: Scope) -> Any:
        """From the expression's plain values. `constants` has what it reads that `scope` lacks."""
        if not len(self.cut):
            return at_points
        jumps = np.zeros(len(self.cut), dtype=bool)
        for owners, around in self.crossings:
            found = expression.evaluate({**constants, **around})
            jumps[owners[is_jump(np.broadcast_to(found, (len(AROUND), len(owners))))]] = True
        means = np.bincount(self.owners, self.shares * expression.evaluate({**constants, **self.scope}))
        values = np.array(np.broadcast_to(at_points, self.shape), dtype=float, order="C")
        values.flat[self.cut[jumps]] = means[jumps]
        return values


def pieces(switches: Sequence[Switch], extents: Sequence[Extent], scope: Scope) -> Pieces:
    """The extents run through every point of `scope`, whose arrays broadcast."""
    shape = np.broadcast_shapes((1,), *map(np.shape, scope.values()))
    cut = np.flatnonzero(_has_turn(switches, extents, scope, shape))
    owners, shares = np.arange(len(cut)), np.ones(len(cut))
    places = np.unravel_index(cut, shape)

    def of_cut(value: Any) -> Any:
        return np.broadcast_to(value, shape)[places] if np.ndim(value) else value

    at = {name: of_cut(value) for name, value in scope.items()}
    left = [_mapped(extent, of_cut) for extent in extents] if len(cut) else []
    crossings = []
    while left:
        extent, *others = left
        cuts = _cuts(switches, extent, others, at, len(owners), _SAMPLES[len(extents)])
        parents, order = np.nonzero(np.isfinite(cuts))
        crossings.append(_Crossings(owners[parents], _along(at, extent, parents, cuts[parents, order] + AROUND)))

        ends = np.sort(np.column_stack([np.zeros(len(cuts)), np.ones(len(cuts)), cuts]), axis=1)  # NaN goes last
        parents, order = np.nonzero(np.diff(ends, axis=1) > _HAIR)
        starts, lengths = ends[parents, order], np.diff(ends, axis=1)[parents, order]
        before = _taking(parents)(extent.before)
        at = _along(at, extent, parents, starts + np.clip(before * lengths, _HAIR / 2, lengths - _HAIR / 2))
        owners, shares = owners[parents], shares[parents] * lengths / np.bincount(parents, lengths)[parents]
        left = [_mapped(other, _taking(parents)) for other in others]
    return Pieces(shape, cut, owners, shares, at, crossings)


def _mapped(extent: Extent, function: Any) -> Extent:
    return Extent({name: function(value) for name, value in extent.run.items()}, function(extent.before))


def _taking(index: Any) -> Any:
    return lambda value: value[index] if np.ndim(value) else value


def _moved(scope: Scope, extent: Extent, shares: Any) -> dict[str, Any]:
    """To this share of the way along an extent."""
    return {**scope, **{name: scope[name] + (shares - extent.before) * run for name, run in extent.run.items()}}


def _along(scope: Scope, extent: Extent, chosen: Ints, shares: Floats) -> dict[str, Any]:
    """The same for some of the points."""
    take = _taking(chosen)
    return _moved({name: take(value) for name, value in scope.items()}, _mapped(extent, take), shares)


def _has_turn(
    switches: Sequence[Switch], extents: Sequence[Extent], scope: Scope, shape: tuple[int, ...]
) -> np.ndarray:
    samples = np.linspace(0, 1, _SAMPLES[len(extents)])
    for k, extent in enumerate(extents):  # each on a leading axis of its own
        scope = _moved(scope, extent, samples.reshape(-1, *[1] * (k + len(shape))))
    found = np.zeros(shape, dtype=bool)
    for switch in switches:
        sides = switch.side(scope)
        leading = tuple(range(sides.ndim - len(shape)))
        found |= sides.max(axis=leading) > sides.min(axis=leading)
    return found


def _cuts(
    switches: Sequence[Switch], extent: Extent, others: list[Extent], scope: Scope, count: int, samples: int
) -> Floats:
    """`(count, any)`, padded with NaN: the shares of the way along each extent at which a switch turns.

    That may be on the extent itself, or on the parallel lines through the ends of the `others`.
    """
    as_column = _taking(np.s_[:, None])
    columns = {name: as_column(value) for name, value in scope.items()}
    line, cuts = _moved(columns, _mapped(extent, as_column), np.linspace(0, 1, samples)), []
    for offsets in itertools.product((0.0, 0.5, 1.0), repeat=len(others)):
        parallel = line
        for other, offset in zip(others, offsets, strict=True):
            parallel = _moved(parallel, _mapped(other, as_column), offset)
        cuts += [np.arange(samples - 1) + switch.crossings(parallel, (count, samples)) for switch in switches]
    return np.hstack(cuts) / (samples - 1)
