"""What drives a flow: the wall velocity and the body force, evaluated at the rows that need them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from solver.arrays import Floats, Ints
from solver.errors import InvalidInputError, describe
from solver.flow.expressions import Expression
from solver.flow.spec import Flow
from solver.geometry.grid import Grid

# Parameter values, and `t` for an unsteady flow. Each is a number, or a column `(cases, 1)`.
Scope = Mapping[str, Any]

TANGENTIAL = {"bottom": "walls.bottom.u", "top": "walls.top.u", "left": "walls.left.v", "right": "walls.right.v"}
_QUADRATURE_POINTS = 8192
_NET_INFLOW = 1e-3  # of the flux through the walls, by fine quadrature
_SAMPLING_IMBALANCE = 0.2  # of the same, on the grid's own faces
_NEGLIGIBLE_SPEED = 1e-12


@dataclass(frozen=True)
class Patch:
    """One expression at some points. `slots` says where its values go."""

    place: str
    expression: Expression
    x: Floats | float
    y: Floats | float
    slots: Any = None

    def evaluate(self, scope: Scope) -> Any:
        with np.errstate(all="ignore"):
            values = self.expression.evaluate({**scope, "x": self.x, "y": self.y})
        if not np.isfinite(values).all():
            first = np.flatnonzero(~np.isfinite(values))[0]
            known = {"x": self.x, "y": self.y, **scope}
            used = {name: known[name] for name in known if name in self.expression.names}
            at = describe({name: np.broadcast_to(item, np.shape(values)).flat[first] for name, item in used.items()})
            raise InvalidInputError(f"flow.{self.place} is not finite{at and ' at '}{at}; change the expression.")
        return values


def wall_patch(flow: Flow, side: str, along: Floats, slots: Any = None) -> Patch:
    """A wall's tangential velocity at the positions `along` it."""
    width, height = flow.size
    points: dict[str, tuple[Any, Any]] = {
        "bottom": (along, 0.0),
        "top": (along, height),
        "left": (0.0, along),
        "right": (width, along),
    }
    return Patch(TANGENTIAL[side], flow.expression(TANGENTIAL[side]), *points[side], slots)


def _fill(patches: list[Patch], scope: Scope, shape: tuple[int, ...]) -> Floats:
    values = np.zeros(shape)
    for patch in patches:
        values[..., patch.slots] = patch.evaluate(scope)
    return values


class Rim:
    """The velocity through the walls, on the boundary faces taken anticlockwise from the origin."""

    def __init__(self, flow: Flow, grid: Grid) -> None:
        x, y = grid.x_centres, grid.y_centres
        sides: list[tuple[str, Any, Any, float]] = [
            ("walls.bottom.v", x, 0.0, -grid.hx),
            ("walls.right.u", grid.width, y, grid.hy),
            ("walls.top.v", x[::-1], grid.height, grid.hx),
            ("walls.left.u", 0.0, y[::-1], -grid.hy),
        ]
        counts = [grid.nx, grid.ny] * 2
        ends = np.cumsum([0, *counts])
        self.outward_area = np.repeat([side[3] for side in sides], counts)
        self.patches = [
            Patch(place, flow.expression(place), xs, ys, slice(ends[k], ends[k + 1]))
            for k, (place, xs, ys, _) in enumerate(sides)
            if not flow.expression(place).is_zero
        ]

    def _fluxes(self, scope: Scope, lead: tuple[int, ...]) -> tuple[Floats, Floats]:
        """The outward flux of each face, and the net share of it."""
        flux = _fill(self.patches, scope, (*lead, len(self.outward_area))) * self.outward_area
        total = np.abs(flux).sum(axis=-1, keepdims=True)
        flowing = total > _NEGLIGIBLE_SPEED * np.abs(self.outward_area).sum()
        return flux * flowing, flux.sum(axis=-1, keepdims=True) / np.where(flowing, total, np.inf)

    def balanced_fluxes(self, scope: Scope, lead: tuple[int, ...] = ()) -> Floats:
        """Outward fluxes that sum to zero. Each gives up its share of the sampling error, so solid walls stay solid."""
        flux, share = self._fluxes(scope, lead)
        if np.abs(share).max() > _SAMPLING_IMBALANCE:
            raise InvalidInputError(
                f"On this grid, inflow and outflow differ by {np.abs(share).max():.0%} of the flux through the walls; "
                "balance flow.walls, or refine flow.grid until it resolves every opening."
            )
        return flux - share * np.abs(flux)

    def stream_function(self, scope: Scope, lead: tuple[int, ...] = ()) -> Floats:
        """ψ at the rim nodes, zero at the origin."""
        flux = self.balanced_fluxes(scope, lead)
        return np.cumsum(flux, axis=-1) - flux


def require_no_net_inflow(flow: Flow, scope: Scope) -> None:
    """Refuse walls that let more in than out, judged by a quadrature much finer than any grid."""
    rim = Rim(flow, Grid(_QUADRATURE_POINTS, _QUADRATURE_POINTS, *flow.size))
    flux, share = rim._fluxes(scope, ())
    if abs(share.item()) > _NET_INFLOW:
        inflow, outflow = abs(flux[flux < 0].sum()), flux[flux > 0].sum()
        raise InvalidInputError(
            f"flow.walls has a net {'inflow' if inflow > outflow else 'outflow'} at {describe(scope)}: {inflow:.4g} "
            f"enters and {outflow:.4g} leaves; an incompressible flow needs them equal."
        )


class Forcing:
    """The wall velocity and the force in chosen rows, or in all of them."""

    def __init__(self, flow: Flow, rows: Ints | None = None) -> None:
        grid = Grid.of(flow)
        rows = np.arange(grid.faces) if rows is None else rows
        x, y = grid.face_points(rows)
        self._count = len(rows)
        self.rim = Rim(flow, grid)
        on_rim = np.isin(rows, grid.rim_faces)
        order = np.argsort(grid.rim_faces)
        self._rim_slots = np.flatnonzero(on_rim if self.rim.patches else [])
        self._rim_index = order[np.searchsorted(grid.rim_faces[order], rows[self._rim_slots])]

        walls, forces = [], []
        for side, faces in grid.beside_walls.items():
            slots = np.flatnonzero(np.isin(rows, faces))
            walls.append(wall_patch(flow, side, (x if side in ("bottom", "top") else y)[slots], slots))
        for place, is_component in (("force.x", rows < grid.u_faces), ("force.y", rows >= grid.u_faces)):
            slots = np.flatnonzero(is_component & ~on_rim)
            forces.append(Patch(place, flow.expression(place), x[slots], y[slots], slots))
        self._walls, self._forces = (
            [patch for patch in patches if len(patch.slots) and not patch.expression.is_zero]
            for patches in (walls, forces)
        )
        self.force_varies = any("t" in patch.expression.names for patch in self._forces)
        self.wall_varies = any("t" in patch.expression.names for patch in self._walls + self.rim.patches)

    def wall(self, scope: Scope, lead: tuple[int, ...] = ()) -> Floats:
        """The wall velocity that each row sees, `(*lead, rows)`. `lead` is `(cases,)` when `scope` holds columns."""
        wall = _fill(self._walls, scope, (*lead, self._count))
        if len(self._rim_slots):
            normal = self.rim.balanced_fluxes(scope, lead) / self.rim.outward_area
            wall[..., self._rim_slots] = normal[..., self._rim_index]
        return wall

    def force(self, scope: Scope, lead: tuple[int, ...] = ()) -> Floats:
        return _fill(self._forces, scope, (*lead, self._count))
