"""What drives a flow: the inputs of its layout, evaluated where they are needed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.errors import InvalidInputError, at_values, describe
from rocflow.solver.flow.expressions import Expression
from rocflow.solver.geometry.motion import OFFSET, SCALE, STILL, Motion
from rocflow.solver.mac.layout.layout import Layout, normal_place

# Parameter values, and `t` for an unsteady flow. Each is a number, or a column `(cases, 1)`.
Scope = Mapping[str, Any]

QUADRATURE_POINTS = 8192  # along each wall
_NET_INFLOW = 1e-3  # of the flux through the walls, by fine quadrature
_SAMPLING_IMBALANCE = 0.2  # of the same, on the grid's own faces
_ROUND_OFF = 1e-12  # of what an expression gives nearby


@dataclass(frozen=True)
class Patch:
    """One expression at some points. `slots` says where its values go."""

    place: str
    expression: Expression
    x: Floats | float
    y: Floats | float
    slots: Any = None
    factors: Ints | None = None  # on a moving grid: the offset and scale of x, and of y

    @classmethod
    def of(cls, motion: Motion, place: str, expression: Expression, points: Floats, slots: Any) -> "Patch":
        factors = None
        if motion.moves and expression.names & {"x", "y"}:
            factors = np.array([motion.factors(kind, axis, points) for axis in range(2) for kind in (OFFSET, SCALE)])
        return cls(place, expression, points[:, 0].copy(), points[:, 1].copy(), slots, factors)

    def known(self, scope: Scope, metric: Floats) -> Scope:
        if self.factors is None:
            return {**scope, "x": self.x, "y": self.y}
        moved = metric[self.factors]
        return {**scope, "x": moved[0] + moved[1] * self.x, "y": moved[2] + moved[3] * self.y}

    def evaluate(self, scope: Scope, metric: Floats = STILL) -> Any:
        known = self.known(scope, metric)
        with np.errstate(all="ignore"):
            values = self.expression.evaluate(known)
        if not np.isfinite(values).all():
            first = np.flatnonzero(~np.isfinite(values))[0]
            used = {name: known[name] for name in dict.fromkeys(["x", "y", *scope]) if name in self.expression.names}
            at = describe({name: np.broadcast_to(item, np.shape(values)).flat[first] for name, item in used.items()})
            raise InvalidInputError(f"flow.{self.place} is not finite{at and ' at '}{at}; change the expression.")
        return values


def is_significant(layout: Layout, expression: Expression, size: float, scope: Scope) -> bool:
    """Whether a value of this size is more than a zero with rounding, as `sin(pi * y)` is at y = 1."""
    shares = np.linspace(0.03, 0.97, 16)
    nearby = {name: value * 1.01 for name, value in scope.items()}
    nearby |= {"x": layout.grid.width * shares, "y": layout.grid.height * shares[:, None]}
    with np.errstate(all="ignore"):
        return bool(size > _ROUND_OFF * np.nan_to_num(np.abs(expression.evaluate(nearby)), posinf=0).max())


class Rim:
    """The flux through the walls that have a given velocity, with each face split into `parts`."""

    def __init__(self, layout: Layout, fine: bool = False) -> None:
        self._layout, grid, self.patches = layout, layout.grid, []
        none: Ints = np.zeros(0, dtype=np.int64)
        areas, factors, faces = [np.zeros(0)], [none], [none]
        for side in range(4):
            if (own := layout.inputs.get(normal_place(side))) is None:
                continue
            parts, along = -(-QUADRATURE_POINTS // len(own.targets)) if fine else 1, 1 - side // 2
            lengths = (layout.cuts.wet * grid.face_lengths)[own.targets]
            points, start = np.repeat(own.points, parts, axis=0), sum(map(len, areas))
            points[:, along] += np.outer(lengths, (np.arange(parts) + 0.5) / parts - 0.5).ravel()
            slots = slice(start, start + len(points))
            self.patches.append(Patch.of(layout.motion, own.place, own.expression, points, slots))
            areas.append(np.repeat(lengths / parts if side % 2 else -lengths / parts, parts))
            factors.append(layout.motion.factors(SCALE, along, points) * layout.motion.moves)
            faces.append(np.repeat(own.slots, parts))
        self._areas, self._factors, self.faces = np.concatenate(areas), np.concatenate(factors), np.concatenate(faces)

    def outward_areas(self, metric: Floats) -> Floats:
        return self._areas * metric[self._factors] if len(metric) > 1 else self._areas

    def velocities(self, scope: Scope, metric: Floats, lead: tuple[int, ...] = ()) -> Floats:
        values = np.zeros((*lead, len(self._areas)))
        for patch in self.patches:
            values[..., patch.slots] = patch.evaluate(scope, metric)
        return values

    def is_round_off(self, velocities: Floats, scope: Scope) -> bool:
        size = float(np.abs(velocities).max())
        return not all(is_significant(self._layout, patch.expression, size, scope) for patch in self.patches)

    def balanced(self, scope: Scope, metric: Floats, lead: tuple[int, ...] = ()) -> Floats:
        """Velocities whose flux sums to zero. Each gives up its share of the sampling error, so walls stay solid."""
        velocities, areas = self.velocities(scope, metric, lead), self.outward_areas(metric)
        flux = velocities * areas
        share = flux.sum(axis=-1, keepdims=True) / (np.abs(flux).sum(axis=-1, keepdims=True) + 1e-300)
        if np.abs(share).max() > _NET_INFLOW:
            self._explain(velocities.reshape(-1, len(areas)), share.reshape(-1), scope, metric)
        return velocities * (1 - share * np.sign(flux))

    def _explain(self, velocities: Floats, shares: Floats, scope: Scope, metric: Floats) -> None:
        """Refuse an imbalance that is more than the grid's sampling. Cases that are all round-off become zero."""

        def case(k: int) -> dict[str, float]:
            return {name: float(np.broadcast_to(item, (len(shares), 1))[k, 0]) for name, item in scope.items()}

        for k in np.flatnonzero(np.abs(shares) > _SAMPLING_IMBALANCE).tolist():
            if not self.is_round_off(velocities[k], case(k)):
                require_no_net_inflow(self._layout, case(k), metric)
                raise InvalidInputError(
                    f"On this grid, inflow and outflow differ by {abs(shares[k]):.0%} of the flux through the walls; "
                    "balance flow.walls, or refine flow.grid until it resolves every opening."
                )
            velocities[k], shares[k] = 0, 0
        for k in sorted({int(shares.argmin()), int(shares.argmax())}):
            require_no_net_inflow(self._layout, case(k), metric)


def fine_rim(layout: Layout) -> Rim:
    return Rim(layout, fine=True)


def require_no_net_inflow(layout: Layout, scope: Scope, metric: Floats) -> None:
    """Refuse closed walls that let more in than out, judged by a quadrature much finer than any grid."""
    if layout.is_open or not layout.crossing_count:
        return
    rim = layout.shared(fine_rim)
    velocities = rim.velocities(scope, metric)
    flux = velocities * rim.outward_areas(metric)
    inflow, outflow = abs(flux[flux < 0].sum()), flux[flux > 0].sum()
    if abs(inflow - outflow) > _NET_INFLOW * (inflow + outflow) and not rim.is_round_off(velocities, scope):
        cure = 'make them equal, or let the fluid out by a wall that is "outflow"'
        if layout.flow.is_open:
            cure = f"flow.solids covers every open wall, so there is no way out; move {', '.join(layout.flow.solids)}"
        raise InvalidInputError(
            f"flow.walls has a net {'inflow' if inflow > outflow else 'outflow'}{at_values(scope)}: "
            f"{inflow:.4g} enters and {outflow:.4g} leaves; {cure}."
        )


class Forcing:
    """Chosen inputs, or all of them."""

    def __init__(self, layout: Layout, slots: Ints | None = None) -> None:
        slots = np.arange(layout.input_count) if slots is None else slots
        crossing = (slots < layout.crossing_count) & (not layout.is_open)
        self._rim = layout.shared(Rim) if crossing.any() else None
        self._rim_places, self._rim_slots = np.flatnonzero(crossing), slots[crossing]
        self._fixed, self._patches = np.zeros(len(slots)), []
        for each in layout.inputs.values():
            places = np.flatnonzero((slots >= each.first) & (slots < each.first + len(each.targets)) & ~crossing)
            patch = Patch.of(
                layout.motion, each.place, each.expression, each.points[slots[places] - each.first], places
            )
            if not len(places):
                continue
            if patch.factors is None and each.expression.names | each.expression.optional_names <= {"x", "y"}:
                self._fixed[places] = patch.evaluate({})
            else:
                self._patches.append(patch)
        self.varies = any(
            "t" in each.expression.names for each in self._patches + (self._rim.patches if self._rim else [])
        )

    def inputs(self, scope: Scope, metric: Floats = STILL, lead: tuple[int, ...] = ()) -> Floats:
        """`(*lead, inputs)`. `lead` is `(cases,)` when `scope` holds columns, which cannot move the grid."""
        values = np.tile(self._fixed, (*lead, 1)) if lead else self._fixed.copy()
        if self._patches and (lead or not self._fill_quickly(values, scope, metric)):
            for patch in self._patches:
                values[..., patch.slots] = patch.evaluate(scope, metric)
        if self._rim:
            values[..., self._rim_places] = self._rim.balanced(scope, metric, lead)[..., self._rim_slots]
        return values

    @np.errstate(all="ignore")
    def _fill_quickly(self, values: Floats, scope: Scope, metric: Floats) -> bool:
        """With one check for all patches, on the path of every query. False if a value may not be finite."""
        for patch in self._patches:
            values[patch.slots] = patch.expression.evaluate(patch.known(scope, metric))
        return math.isfinite(values.dot(values))
