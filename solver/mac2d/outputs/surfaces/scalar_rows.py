"""The rows from which `exchanges` finds what a scalar does at each surface."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.equations.linear import Linear
from rocflow.solver.flow.expressions import Expression
from rocflow.solver.flow.scalars import Scalar
from rocflow.solver.flow.sides import AXES, BOTTOM
from rocflow.solver.flow.tree import Evaluate
from rocflow.solver.grid.motion import OFFSET, SCALE
from rocflow.solver.mac2d.cells.surfaces import Segments
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.outputs.surfaces.applied import Applied
from rocflow.solver.mac2d.stencils.stencils import Stencils
from rocflow.solver.mac2d.stencils.transport import Transport
from rocflow.solver.mac2d.terms.varying_diffusion import shares_by_axis
from rocflow.solver.post.balances import bounding_surfaces


class Passage(NamedTuple):
    """Segments through which a scalar is conducted, with one formula for its diffusivity."""

    key: tuple[str, int]
    diffusivity: Evaluate
    reads: list[str]  # of x, y and the scalars
    by_surface: Floats  # (segments, surfaces): sums them
    is_into_solid: bool


class ScalarRows:
    """In a round flow, the totals are over the whole revolution, and the means by area."""

    def __init__(self, layout: Layout, names: Iterable[str]) -> None:
        self._layout, self._stencils, flow = layout, layout.shared(Stencils), layout.flow
        segments = layout.cuts.segments
        self._inward = segments.are_on_walls * segments.normals.sum(axis=1) * flow.revolution
        crossed = [wall.number for wall in layout.passed_walls]
        self._crossing = np.flatnonzero(np.isin(segments.surfaces, crossed))
        self.by_wall = self._by_surface(segments.surfaces[self._crossing])
        self.is_closed = ~np.isin(np.arange(len(flow.surface_names)), crossed)
        self._maps: dict[Any, Linear] = {"inflow": (self._stencils.flux[segments.faces] * self._inward)[self._crossing]}
        self._constants: dict[Any, Linear] = {"area": self._integral(self._ones(len(segments.cells)), segments)}
        self.passages = {name: self._add(layout.boundary.transported[name]) for name in names}
        self.applied = Applied(layout, self._maps, self._constants)

    def _add(self, scalar: Scalar) -> list[Passage]:
        name, segments, transport = scalar.name, self._layout.cuts.segments, self._stencils.transport(scalar.name)
        on_faces, is_central = transport.on_faces[segments.faces], transport.on_seam | (not scalar.is_bounded)
        entering, leaving = self._stencils.entering(name), transport.value[segments.cells]
        for key, carried in (("entering", entering), ("leaving", leaving)):
            self._maps[name, key] = (on_faces * is_central + carried * ~is_central)[self._crossing]
        self._maps[name, "integral"] = self._integral(transport.on_surfaces, segments)

        conducted = transport.through_surfaces() * self._layout.flow.revolution
        conducted += transport.through_faces()[segments.faces] * (self._inward * transport.on_seam)
        points = np.where(transport.on_seam, segments.faces, self._layout.grid.faces + segments.cells)
        passages = [self._passage((name, 0), scalar.diffusivity, conducted, segments.surfaces, points, None)]
        for material, each, inside in zip(
            scalar.materials, self._layout.domain.each_conductor(name), self._stencils.in_solids(name), strict=True
        ):
            own = each.medium.segments
            is_outer = np.isin(own.surfaces, bounding_surfaces(self._layout.flow, name))
            for conduction, share in zip(
                material.conductions, shares_by_axis(own, len(material.conductions)), strict=True
            ):
                conducted = inside.through_surfaces() * (share * is_outer * self._layout.flow.revolution)
                points = self._layout.grid.faces + own.cells
                passages.append(
                    self._passage((name, len(passages)), conduction, conducted, own.surfaces, points, inside)
                )
            on_walls = np.isin(own.surfaces, self._layout.flow.wall_numbers)
            self._maps[name, material.solid, "integral"] = self._integral(inside.on_surfaces * on_walls, own)
            self._constants[name, material.solid, "area"] = self._integral(self._ones(len(on_walls)) * on_walls, own)
        return passages

    def _passage(
        self,
        key: tuple[str, int],
        diffusivity: Expression,
        conducted: Linear,
        surfaces: Ints,
        points: Ints,
        inside: Transport | None,
    ) -> Passage:
        """`points` are those at which the scheme takes the diffusivity."""
        grid, used = self._layout.grid, np.flatnonzero(conducted.has_entries)
        reads, places = (
            sorted(diffusivity.names & {"x", "y", *self._layout.flow.flow_values}),
            np.vstack([grid.face_points, grid.cell_points])[points[used]],
        )
        self._maps[key] = conducted[used]
        for name in reads:
            if name in AXES:
                self._constants[key, name] = self._coordinate(AXES.index(name), places)
            else:
                self._maps[key, name] = (inside or self._stencils.transport(name)).everywhere[points[used]]
        return Passage(key, diffusivity.evaluate, reads, self._by_surface(surfaces[used]), inside is not None)

    def _ones(self, count: int) -> Linear:
        return self._stencils.algebra.of(np.arange(count), np.array(0), 1.0, count)

    def _coordinate(self, axis: int, points: Floats) -> Linear:
        ones = self._ones(len(points))
        scaled = (ones * points[:, axis]).scaled(SCALE, axis, points)
        return scaled + ones.scaled(OFFSET, axis, points) if self._layout.motion.moves else scaled

    def _by_surface(self, surfaces: Ints) -> Floats:
        return 1.0 * (surfaces[:, None] == np.arange(len(self._layout.flow.surface_names)))

    def _integral(self, values: Linear, segments: Segments) -> Linear:
        """Over each surface. The axis has no area, so it counts by length."""
        flow, centres = self._layout.flow, self._layout.grid.cell_points[segments.cells]
        by_length = (values * segments.lengths).slanted(centres, segments.normals)
        by_area = by_length.times_radius(segments.points) + by_length * (
            (segments.surfaces == BOTTOM.number) & flow.is_round
        )
        return by_area.mapped(csr_array(self._by_surface(segments.surfaces).T))
