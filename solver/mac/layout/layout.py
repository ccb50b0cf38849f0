"""Where each number of a flow is kept.

The scheme acts on one vector: ψ on the nodes, p in the cells, T in the cells if there is heat, and then the *inputs*,
which are the spec's expressions at the points that need them: first those on surfaces, then those in the volume.

A *state* is the fields followed by the surfaces' inputs, so that every output is a linear map of the state alone, and
a reduced state brings surface values that suit its own fields. A *plain* flow (an empty uniform box with a velocity on
every wall, and no heat) has fast paths, and its state is the fields alone.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import Expression, parse
from rocflow.solver.flow.surfaces import SIDES
from rocflow.solver.geometry.cuts import wet_middles
from rocflow.solver.geometry.domain import Domain

Built = TypeVar("Built")

_KEPT_LAYOUTS = 6  # a flow and its coarser grids, twice over


@dataclass(frozen=True)
class Input:
    """One expression at some points of the reference grid. `targets` are the faces, nodes, cells or segments there."""

    place: str
    expression: Expression
    points: Floats
    targets: Ints
    first: int  # among the inputs

    @property
    def slots(self) -> Ints:
        return self.first + np.arange(len(self.targets))


def normal_place(side: int) -> str:
    return f"walls.{SIDES[side]}.{'uv'[side // 2]}"


def tangential_place(side: int) -> str:
    return f"walls.{SIDES[side]}.{'vu'[side // 2]}"


class Layout:
    def __init__(self, flow: Flow) -> None:
        self.flow, self.domain = flow, Domain(flow)
        self.grid, self.cuts, self.motion = grid, cuts, _ = self.domain.grid, self.domain.cuts, self.domain.motion
        self.heat = flow.heat is not None
        self.walls = [flow.walls.side(side) for side in SIDES]
        self.plain = self.domain.is_uniform_box and not self.heat and all(wall.holds_velocity for wall in self.walls)
        self.psi, self.p = slice(0, grid.nodes), slice(grid.nodes, grid.nodes + grid.cells)
        self.fields = self.p.stop + self.heat * grid.cells
        self.T = slice(self.p.stop, self.fields)
        self.rows = grid.faces + self.heat * grid.cells  # momentum on the faces, then heat in the cells

        self.open_faces, self.held_faces = np.zeros((2, grid.faces), dtype=bool)  # of the walls: by pressure, by flux
        for wall, faces in zip(self.walls, grid.wall_faces, strict=True):
            (self.held_faces if wall.pressure is None else self.open_faces)[faces] = cuts.wet[faces] > 0
        self.free_nodes = cuts.owners < 0
        self.free_nodes[grid.face_ends[:, self.held_faces]] = False
        self.active = self.free_nodes[grid.face_ends].any(axis=0)  # the faces that have a momentum equation
        self.is_open = bool((self.open_faces & self.active).any())
        # Where two open walls meet, their pressures alone would leave a straining flow free. So on those walls it is
        # p − viscosity · ∂u/∂n that is given, which is the same in developed flow.
        ends = [self.free_nodes[nodes[[0, -1]]] for nodes in grid.wall_nodes]
        self.gives_stress = [bool(each.any()) for each in ends]

        self.inputs: dict[str, Input] = {}
        self.input_count = 0
        self._expressions = flow.expressions()
        self._add_crossings()
        self.crossing_count = self.input_count
        self._add_surfaces()
        self.surface_count = self.input_count
        self._add_volume()
        self.size = self.fields + (0 if self.plain else self.surface_count)
        self.width = self.fields + self.input_count
        self._built: dict[Callable[..., Any], Any] = {}
        self._building = threading.RLock()

    @staticmethod
    def of(flow: Flow) -> "Layout":
        key = (flow.model_dump_json(), flow.placement)
        with _lock:
            layout = _layouts.pop(key, None)
        layout = layout or Layout(flow)
        with _lock:
            layout = _layouts.setdefault(key, layout)
            while len(_layouts) > _KEPT_LAYOUTS:
                _layouts.popitem(last=False)
        return layout

    @staticmethod
    def forget() -> None:
        """Drop the kept layouts, so that the next solve starts from nothing."""
        with _lock:
            _layouts.clear()

    def shared(self, build: Callable[["Layout"], Built]) -> Built:
        """`build(self)`, made once and kept for as long as this layout is."""
        if build not in self._built:
            with self._building:
                if build not in self._built:
                    self._built[build] = build(self)
        built: Built = self._built[build]
        return built

    def _add(self, place: str, points: Floats, targets: Ints, expression: Expression | None = None) -> None:
        own = self._expressions.get(place.removesuffix(".speed"))
        if own is not None and not own.is_zero and len(targets):
            self.inputs[place] = Input(place, expression or own, points, targets, self.input_count)
            self.input_count += len(targets)

    def _add_crossings(self) -> None:
        middles = wet_middles(self.grid, self.cuts.wet, self.cuts.links)
        for side, faces in enumerate(self.grid.wall_faces):
            faces = faces[self.held_faces[faces]]
            self._add(normal_place(side), middles[faces], faces)

    def sticking_nodes(self, side: int) -> Ints:
        """The nodes at which a wall gives the tangential velocity. A corner has one only beside an open wall."""
        nodes = self.grid.wall_nodes[side]
        sticks = (self.cuts.owners[nodes] < 0) & self.walls[side].holds_velocity
        sticks[[0, -1]] &= [wall.pressure is not None for wall in self.walls[2 - side // 2 * 2 :][:2]]
        return np.asarray(nodes[sticks])

    def _add_surfaces(self) -> None:
        grid, segments = self.grid, self.cuts.segments
        for side, name in enumerate(SIDES):
            nodes, faces = self.sticking_nodes(side), grid.wall_faces[side][self.open_faces[grid.wall_faces[side]]]
            self._add(tangential_place(side), grid.node_points[nodes], nodes)
            self._add(f"walls.{name}.pressure", grid.face_points[faces], faces)
        for k, (name, solid) in enumerate(self.flow.solids.items()):
            if solid.spin is not None:
                speed = parse(solid.spin).combined("multiply", parse(str(solid.radius)))
                self._add(f"solids.{name}.spin", np.zeros((1, 2)), np.array([k]))
                self._add(f"solids.{name}.spin.speed", np.zeros((1, 2)), np.array([k]), speed)
        for k, (place, surface) in enumerate(self.flow.surfaces().items() if self.flow.heat else ()):
            own = np.flatnonzero(segments.surfaces == k)
            quarter = segments.vectors[own, ::-1] * [-0.25, 0.25]
            both = np.vstack([segments.points[own] - quarter, segments.points[own] + quarter])
            self._add(f"{place}.T", np.clip(both, 0, [grid.width, grid.height]), np.tile(own, 2))
            if surface.heat_flux is not None:  # kept as the slope of T, like which it varies
                slope = parse(surface.heat_flux).combined("divide", self._expressions["heat.diffusivity"])
                self._add(f"{place}.heat_flux", segments.points[own], own, slope)

    def _add_volume(self) -> None:
        grid, cells = self.grid, np.flatnonzero(self.cuts.volumes)
        for axis, name in enumerate("xy"):
            faces = np.flatnonzero(self.active & (grid.face_axes == axis))
            self._add(f"force.{name}", grid.face_points[faces], faces)
            self._add(f"heat.buoyancy.{name}", grid.face_points[faces], faces)
        self._add("heat.source", grid.cell_points[cells], cells)

    def entries(self, *places: str) -> tuple[Ints, Ints]:
        """The targets of the inputs at these places, and their columns. An expression that is zero has none."""
        found = [self.inputs[place] for place in places if place in self.inputs]
        none = np.zeros(0, dtype=np.int64)
        targets, slots = ([none, *(getattr(each, name) for each in found)] for name in ("targets", "slots"))
        return np.concatenate(targets), self.fields + np.concatenate(slots)

    def state(self, fields: Floats, inputs: Floats) -> Floats:
        return np.concatenate([fields[: self.fields], inputs[: self.size - self.fields]])

    @cached_property
    def velocity_factors(self) -> Floats:
        """On the reference grid, a face's velocity is this times the rise of ψ along it."""
        lengths = self.cuts.wet * self.grid.face_lengths
        return np.asarray((1 - 2 * self.grid.face_axes) / np.where(lengths > 0, lengths, np.inf))

    def fluxes(self, psi: Floats) -> Floats:
        """The rise of ψ `(..., nodes)` along each face, `(..., faces)`."""
        grid, lead = self.grid, psi.shape[:-1]
        psi, rises = psi.reshape(*lead, grid.ny + 1, grid.nx + 1), np.empty((*lead, grid.faces))
        u, v = grid.split_faces(rises)
        np.subtract(psi[..., 1:, :], psi[..., :-1, :], out=u)
        np.subtract(psi[..., 1:], psi[..., :-1], out=v)
        return rises


_layouts: OrderedDict[object, Layout] = OrderedDict()
_lock = threading.Lock()
