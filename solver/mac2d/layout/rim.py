"""The flux through the walls that give it, which must sum to zero in each sealed region."""

import math

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.errors import InvalidInputError, at_values
from rocflow.solver.grid.motion import SCALE
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.layout.point_formula import PointFormula, Scope, is_significant
from rocflow.solver.mac2d.layout.regions import Regions
from rocflow.solver.shapes.errors import GeometryError

QUADRATURE_POINTS = 8192  # along each wall
_NET_INFLOW = 1e-3  # of the flux through the walls, by fine quadrature
_SAMPLING_IMBALANCE = 0.2  # of the same, on the grid's own faces


class Rim:
    """The flux through the walls that give it, on their faces. If `fine`, each face is split into parts."""

    def __init__(self, layout: Layout, fine: bool = False) -> None:
        self._layout, grid, self.formulas = layout, layout.grid, []
        none: Ints = np.zeros(0, dtype=np.int64)
        areas, factors, faces, places = [np.zeros(0)], [none], [none], list[Floats]([np.zeros((0, 2))])
        for wall in layout.boundary.walls:
            if (given := layout.inputs.get(wall.normal_place)) is None:
                continue
            side = wall.side
            is_split = fine and given.profile is None  # a profile's flux is exact as it is
            parts = math.ceil(QUADRATURE_POINTS / len(given.targets)) if is_split else 1
            lengths = (layout.cuts.wet * grid.face_lengths)[given.targets]
            points, start = np.repeat(given.points, parts, axis=0), sum(map(len, areas))
            points[:, side.along] += np.outer(lengths, (np.arange(parts) + 0.5) / parts - 0.5).ravel()
            positions = slice(start, start + len(points))
            if is_split:
                self.formulas.append(PointFormula.of(layout.motion, given.place, given.expression, points, positions))
            else:
                self.formulas.append(PointFormula.averaging(layout, given, slice(None), positions))
            areas.append(np.repeat(side.outward * lengths / parts, parts))
            factors.append(layout.motion.factors(SCALE, side.along, points) * layout.motion.moves)
            faces.append(np.repeat(given.positions, parts))
            places.append(points)
        self._areas, self._factors, self.faces = np.concatenate(areas), np.concatenate(factors), np.concatenate(faces)
        self._points = np.vstack(places)
        self.sealed = _sealed_parts(layout, self.faces)

    def outward_areas(self, metric: Floats) -> Floats:
        """In a round flow, for one radian."""
        lengths = self._areas * metric[self._factors] if len(metric) > 1 else self._areas
        return lengths * self._layout.motion.radii(self._points, metric) if self._layout.motion.is_round else lengths

    def velocities(self, scope: Scope, metric: Floats, lead: tuple[int, ...] = ()) -> Floats:
        values = np.zeros((*lead, len(self._areas)))
        for formula in self.formulas:
            values[..., formula.positions] = formula.evaluate(scope, metric)
        return values

    def is_round_off(self, velocities: Floats, scope: Scope) -> bool:
        size = float(np.abs(velocities).max())
        return not all(is_significant(self._layout, formula.expression, size, scope) for formula in self.formulas)

    def balanced(self, scope: Scope, metric: Floats, lead: tuple[int, ...] = ()) -> Floats:
        """Velocities whose flux sums to zero. Each gives up its share of the sampling error, so walls stay solid."""
        velocities, areas = self.velocities(scope, metric, lead), self.outward_areas(metric)
        for part in self.sealed.values():
            own = velocities[..., part]
            flux = own * areas[part]
            share = flux.sum(axis=-1, keepdims=True) / (np.abs(flux).sum(axis=-1, keepdims=True) + 1e-300)
            if np.abs(share).max() > _NET_INFLOW:
                self._explain(np.atleast_2d(own), share.reshape(-1), scope, metric)
            velocities[..., part] = own * (1 - share * np.sign(flux))
        return velocities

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


def _sealed_parts(layout: Layout, faces: Ints) -> dict[int, Ints | slice]:
    """For each sealed region that has any: its points among `faces`, which count the crossed faces."""
    regions = layout.shared(Regions)
    owners = regions.of_faces(layout.inputs.crossed_faces)[faces]
    return {
        region: slice(None) if regions.count == 1 else np.flatnonzero(owners == region)
        for region in regions.sealed
        if region in owners
    }


def fine_rim(layout: Layout) -> Rim:
    return Rim(layout, fine=True)


def require_no_net_inflow(layout: Layout, scope: Scope, metric: Floats) -> None:
    """Refuse closed walls that let more in than out, judged by a quadrature much finer than any grid."""
    if not layout.inputs.crossing_count or not layout.shared(Regions).sealed:
        return
    rim = layout.shared(fine_rim)
    velocities, areas = rim.velocities(scope, metric), rim.outward_areas(metric)
    for region, part in rim.sealed.items():
        flux = velocities[part] * areas[part] * layout.flow.revolution
        inflow, outflow = abs(flux[flux < 0].sum()), flux[flux > 0].sum()
        if abs(inflow - outflow) > _NET_INFLOW * (inflow + outflow) and not rim.is_round_off(velocities[part], scope):
            raise _imbalance(layout, region, inflow, outflow, scope)


def _imbalance(layout: Layout, region: int, inflow: float, outflow: float, scope: Scope) -> InvalidInputError:
    regions, where = layout.shared(Regions), ""
    cure = 'make them equal, or let the fluid out by a wall that is "outflow"'
    if regions.count > 1:
        solids, place = f"flow.solids.{regions.solids_around(region)}", regions.place(region)
        if outflow <= _NET_INFLOW * inflow:
            return GeometryError(
                f"{solids} leaves an inflow with no way out {place}; "
                "open a gap that is a few cells wide, or fill that part with a solid."
            )
        where = f" in the fluid that {solids} keeps apart {place},"
    elif layout.flow.is_open:
        cure = f"flow.solids covers every open wall, so there is no way out; move {', '.join(layout.flow.solids)}"
    return InvalidInputError(
        f"flow.walls has a net {'inflow' if inflow > outflow else 'outflow'}{(where + at_values(scope)).rstrip(',')}: "
        f"{inflow:.4g} enters and {outflow:.4g} leaves; {cure}."
    )
