"""The stations along a wall or a solid, and the channels there."""

import itertools
from functools import cached_property

import numpy as np
from scipy import sparse

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.equations.linear import Linear, matrix
from rocflow.solver.flow.sides import WALLS, Side
from rocflow.solver.grid.motion import INVERSE
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.outputs.places.lattices import ChannelLattices
from rocflow.solver.mac2d.outputs.places.rows import StationRows
from rocflow.solver.mac2d.outputs.places.runs import SHARP, Run, distances_along, runs_of
from rocflow.solver.mac2d.outputs.places.stations import Stations, in_a_row, joined
from rocflow.solver.mac2d.stencils.stencils import Stencils
from rocflow.solver.post.places import channels
from rocflow.solver.post.places.peaks import LEFT, RIGHT

_GLANCING = 0.05  # the cosine between a cut face and the normal, below which that face says nothing of the shear
_MEETING = 0.25  # of a segment: the ends of two runs that are closer than this meet


class Outline:
    """A station in the middle of each wetted segment, and one of no length at each end of a run."""

    def __init__(self, layout: Layout, surface: int, *, with_slivers: bool = True) -> None:
        self._layout, self._surface, self._stencils = layout, surface, layout.shared(Stencils)
        self._runs = runs_of(layout, surface, with_slivers=with_slivers)
        points: list[Floats] = [np.zeros((0, 2))]
        tangents: list[Floats] = [np.zeros((0, 2))]
        lengths: list[Floats] = [np.zeros(0)]
        for run in self._runs:
            beyond = run.stations - run.along[run.owners]
            tangents.append(run.tangents[run.owners])
            points.append(layout.cuts.segments.points[run.segments[run.owners]] + beyond[:, None] * tangents[-1])
            lengths.append(np.where(beyond == 0, run.lengths[run.owners], 0))
        self.points = np.clip(np.vstack(points), 0, [layout.grid.width, layout.grid.height])
        self.lengths, self.tangents = np.concatenate(lengths), np.vstack(tangents)
        self.neighbours = joined([in_a_row(len(run.stations), closed=run.is_closed) for run in self._runs])
        self.may_peak = np.ones(len(self.points), dtype=bool)
        if layout.grid.seams:
            self._join_across_seams()

    def _join_across_seams(self) -> None:
        """A surface that goes on beyond a seam does not end there, so a peak is found as it is anywhere else."""
        grid, neighbours = self._layout.grid, self.neighbours
        firsts, lasts = (np.flatnonzero(neighbours[:, way] < 0) for way in (LEFT, RIGHT))
        for first, last in itertools.product(firsts, lasts):
            apart, (after, before) = self.points[first] - self.points[last], neighbours[[first, last], [RIGHT, LEFT]]
            is_beyond = np.hypot(*grid.nearest_image(apart)) < _MEETING * self.lengths[after] < np.hypot(*apart)
            if is_beyond and self.tangents[first] @ self.tangents[last] > np.cos(SHARP):
                neighbours[after, LEFT], neighbours[before, RIGHT] = before, after
                self.may_peak[[first, last]] = False

    def stations(self) -> Stations:
        def rows_for(channel: str) -> StationRows:
            return StationRows.of(self.linear(channel))

        motion = self._layout.motion
        return Stations(
            self.points,
            self.lengths,
            self.neighbours,
            rows_for,
            motion,
            self.tangents,
            self.may_peak,
            is_round=motion.is_round,
        )

    def linear(self, channel: str) -> Linear:
        if not self._runs:
            return self._stencils.algebra.zero(0)
        if scalar := channels.scalar_in(channel):
            return self._of_scalar(scalar)
        if channel in (channels.CONDUCTED, channels.FITTED_CONDUCTED):
            per_length = self._stencils.transport("T").conducted * (1 / self._layout.cuts.segments.lengths)
            is_found = self._layout.boundary.held_segments("T")[self._runs[0].segments[0]]  # and not given
            return self._from_segments(per_length, fitted=is_found and channel == channels.FITTED_CONDUCTED)
        if channel in (channels.W, channels.TWISTING, channels.WINDING):
            return self._of_swirl(channel)
        side = self._layout.flow.side_of(self._surface)
        return self._on_wall(side, channel) if side else self._on_solid(channel)

    def _of_scalar(self, name: str) -> Linear:
        """One that is bounded is not extrapolated to the ends, which could take it past its bounds."""
        values = self._stencils.transport(name).on_surfaces
        if name not in self._layout.flow.bounded:
            return self._from_segments(values, fitted=False)
        shares = [np.clip(run.interpolation(run.along), 0, 1) for run in self._runs]
        return _combined(values, [run.segments for run in self._runs], shares)

    def _of_swirl(self, channel: str) -> Linear:
        swirl, segments = self._stencils.swirl, self._layout.cuts.segments
        if channel == channels.W:
            return self._from_segments(swirl.on_surfaces, fitted=False).times_radius(self.points)
        shear = swirl.conducted * ((channel == channels.TWISTING) / segments.lengths)
        centres = self._layout.grid.cell_points[segments.cells]  # that is for each length of the reference grid
        x, y = ((shear * segments.normals[:, 1 - axis] ** 2).scaled(INVERSE, axis, centres) for axis in range(2))
        return self._from_segments(x + y, fitted=True).times_radius(self.points)

    def _on_wall(self, side: Side, channel: str) -> Linear:
        lattices = self._layout.shared(ChannelLattices)
        if channel == channels.WALL_SHEAR:
            return lattices.at(channels.SHEAR, self.points) * -side.outward
        if channel == (channels.U, channels.V)[side.axis]:  # through the wall, and so on its faces
            return self._from_segments(lattices.at(channel, self._layout.cuts.segments.points), fitted=False)
        return lattices.at(channel, self.points)

    def _on_solid(self, channel: str) -> Linear:
        if channel in (channels.U, channels.V):
            owners = np.full(len(self.points), self._surface - WALLS)
            return self._stencils.surface_velocity(self.points, owners)[channel == channels.V]
        if channel in (channels.SHEAR, channels.WALL_SHEAR):  # in axes that follow the surface, it is all shear
            return self._solid_shear
        if channel in (channels.STRETCH, channels.HOOP):
            return self._stencils.algebra.zero(len(self.points))
        if self._layout.domain.shapes[self._surface - WALLS].line is not None:  # a lattice would mix its two sides
            beside = self._stencils.field(self._layout.p)[self._layout.cuts.segments.cells]
            return self._from_segments(beside, fitted=channel == channels.FITTED_P)
        lattices = self._layout.shared(ChannelLattices)
        if channel == channels.FITTED_P:
            return self._from_segments(lattices.at(channel, self._layout.cuts.segments.points), fitted=True)
        return lattices.at(channel, self.points)

    def _from_segments(self, values: Linear, *, fitted: bool) -> Linear:
        shares = [run.fit(run.along, run.lengths) if fitted else run.interpolation(run.along) for run in self._runs]
        return _combined(values, [run.segments for run in self._runs], shares)

    @cached_property
    def _solid_shear(self) -> Linear:
        """From where the faces meet the solid."""
        layout, links, solid = self._layout, self._layout.cuts.links, self._surface - WALLS
        at_links = self._stencils.wall_shear
        mine = np.flatnonzero(links.owners == solid)
        if not len(mine):
            return self._stencils.algebra.zero(len(self.points))
        along = distances_along(layout, self._surface, links.points[mine], links.normals[mine])[0]
        sources, shares = zip(*(self._from_links(run, mine, run.unwrapped(along)) for run in self._runs), strict=True)
        return _combined(at_links, list(sources), list(shares)) * (-1 if layout.domain.shapes[solid].outside else 1)

    def _from_links(self, run: Run, links: Ints, along: Floats) -> tuple[Ints, Floats]:
        """The links that meet a run, and their shares in its stations."""
        grid, faces = self._layout.grid, self._layout.cuts.links.faces[links]
        closest = np.abs(along[:, None] - run.along).argmin(axis=1)
        square_on = np.abs(run.tangents[closest, grid.face_axes[faces]])
        slack = np.inf if run.is_closed else 1e-6 * run.period
        meets = (square_on > _GLANCING) & (along > run.stations[0] - slack) & (along < run.stations[-1] + slack)
        if not meets.any():
            return links[[np.abs(along - run.along[0]).argmin()]], np.ones((len(run.stations), 1))
        chosen = np.flatnonzero(meets)[np.argsort(along[meets])]
        return links[chosen], run.fit(along[chosen], (square_on * grid.face_spans[faces])[chosen])


def _combined(values: Linear, sources: list[Ints], shares: list[Floats]) -> Linear:
    """For each run in turn: its `shares` `(stations, sources)` of those rows of `values`."""
    blocks = [
        matrix(np.arange(len(block))[:, None], columns, block, (len(block), len(values)))
        for columns, block in zip(sources, shares, strict=True)
    ]
    return values.mapped(sparse.csr_array(sparse.vstack(blocks)))
