"""Where each number of a flow is kept.

The scheme acts on one vector: ψ on the nodes, p in the cells, each scalar field at its sites, and then the inputs. It
has a *row* for each site of each field: momentum on the faces, and then the scalars' equations.

A *state* is the fields followed by the surfaces' inputs, so that every output is a linear map of the state alone, and
a reduced state brings surface values that suit its own fields. A plain flow's state is the fields alone.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.fields import groups_of
from rocflow.solver.flow.seams import is_uniform_along
from rocflow.solver.mac2d.given import Given
from rocflow.solver.mac2d.layout.boundary import Boundary, WallKind
from rocflow.solver.mac2d.layout.fields import TEMPERATURE, VELOCITY, Field, fields_in
from rocflow.solver.mac2d.layout.inputs import Inputs
from rocflow.solver.mac2d.layout.plain import is_plain
from rocflow.solver.memo import Memo


class Layout(Memo):
    def __init__(self, boundary: Boundary, in_volume: Iterable[Given]) -> None:
        """`in_volume` are the inputs that the terms need."""
        super().__init__()
        self.flow, self.domain = boundary.flow, boundary.domain
        flow = self.flow
        self.grid, self.cuts, self.motion = self.domain.grid, self.domain.cuts, self.domain.motion
        self.boundary, self.plain = boundary, is_plain(self.domain)
        self.has_varying_viscosity = bool(flow.viscosity_reads)
        self.has_exchanges = any(  # whether a scalar's totals over the surfaces need more than a few rows
            each.is_bounded or each.materials or each.varies_with for each in boundary.transported.values()
        )
        self.has_materials = self.has_varying_viscosity or self.has_exchanges
        self.inputs = Inputs(self.boundary, in_volume)

        self.sites = {each: each.sites(boundary) for each in fields_in(flow, boundary.transported)}
        self.groups = groups_of(flow)
        self.psi = slice(0, self.grid.nodes)
        self.p = slice(self.psi.stop, self.psi.stop + self.grid.cells)
        self.rows_of = _one_after_another({each: len(sites.cells) for each, sites in self.sites.items()}, 0)
        counts = {each: len(sites.cells) for each, sites in self.sites.items() if each is not VELOCITY}
        self.scalars = _one_after_another(counts, self.p.stop)

        self.rows = self.grid.faces + sum(counts.values())
        self.fields = self.p.stop + sum(counts.values())  # how many numbers they are
        self.size = self.fields + (0 if self.plain else self.inputs.surface_count)  # of a state
        self.width = self.fields + self.inputs.count  # of the scheme's vector

    @property
    def T(self) -> slice:
        return self.scalars[TEMPERATURE]

    @property
    def passed_walls(self) -> list[WallKind]:
        """The walls, seams and patches through which fluid may pass."""
        walls = self.boundary.walls
        return [wall for wall in walls if wall.is_open or wall.is_seam or wall.normal_place in self.inputs]

    @cached_property
    def row_groups(self) -> Ints:
        """For each row, the index in `groups` of its field."""
        return np.concatenate([np.full(len(s.cells), self.groups.index(each.group)) for each, s in self.sites.items()])

    @cached_property
    def sliding_axes(self) -> list[int]:
        """Those along which a shifted solution is another solution."""
        return [axis for axis in range(2) if is_uniform_along(self.flow, axis)]

    @cached_property
    def speed_rows(self) -> np.ndarray:
        """Whether each row's value is a velocity."""
        return np.asarray(self.row_groups == self.groups.index(VELOCITY.group))

    def state(self, fields: Floats, inputs: Floats) -> Floats:
        return np.concatenate([fields[: self.fields], inputs[: self.size - self.fields]])

    @cached_property
    def velocity_per_flux(self) -> Floats:
        """On the reference grid, a face's velocity is this times the rise of ψ along it."""
        areas = self.cuts.wet * self.grid.face_lengths * self.motion.radii(self.boundary.wet_middles)
        return np.asarray((1 - 2 * self.grid.face_axes) / np.where(areas > 0, areas, np.inf))

    @cached_property
    def speed_per_flux(self) -> Floats:
        """The same for whole faces, and without its sign: it measures a change of ψ."""
        areas = self.grid.face_lengths * self.motion.radii(self.grid.face_points)
        return np.asarray(1 / np.where(areas > 0, areas, np.inf))

    def fluxes(self, psi: Floats) -> Floats:
        """The rise of ψ `(..., nodes)` along each face, `(..., faces)`."""
        grid, lead = self.grid, psi.shape[:-1]
        psi, rises = psi.reshape(*lead, grid.ny + 1, grid.nx + 1), np.empty((*lead, grid.faces))
        u, v = grid.split_faces(rises)
        np.subtract(psi[..., 1:, :], psi[..., :-1, :], out=u)
        np.subtract(psi[..., 1:], psi[..., :-1], out=v)
        return rises


def _one_after_another(counts: dict[Field, int], start: int) -> dict[Field, slice]:
    places = {}
    for each, count in counts.items():
        places[each] = slice(start, start + count)
        start += count
    return places
