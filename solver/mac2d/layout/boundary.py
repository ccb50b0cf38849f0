"""What the walls and solids make of each face and node."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.scalars import Scalar
from rocflow.solver.flow.sides import SIDES, Side
from rocflow.solver.flow.surfaces import Wall
from rocflow.solver.mac2d.cells.domain import Domain
from rocflow.solver.mac2d.cells.surfaces import Medium, wet_middles
from rocflow.solver.mac2d.given import Given


@dataclass(frozen=True)
class WallKind:
    """What the scheme asks of a wall."""

    side: Side
    spec: Wall

    is_open: ClassVar[bool]  # the flow through it is solved for; else it is given
    sticks: ClassVar[bool]  # the velocity along it is given; else that has no slope across it
    is_seam: ClassVar[bool] = False  # it is no wall at all, and neither of those holds

    @staticmethod
    def describes(spec: Wall) -> bool:
        raise NotImplementedError

    def crossing(self, boundary: "Boundary") -> list[Given]:
        """The velocity through a wall that is not open. Without one, nothing passes."""
        return []

    def inputs(self, boundary: "Boundary") -> list[Given]:
        """Whatever else it gives."""
        return []


class OfScalar(Protocol):
    """A surface's condition on a scalar, as far as it shapes the state."""

    @property
    def scalar(self) -> Scalar: ...
    @property
    def place(self) -> str: ...
    @property
    def segments(self) -> Ints: ...
    @property
    def holds_value(self) -> bool: ...
    def inputs(self, boundary: "Boundary") -> list[Given]: ...


class Boundary:
    def __init__(
        self,
        domain: Domain,
        walls: dict[Side, WallKind],
        transported: dict[str, Scalar],
        conditions: Sequence[OfScalar],
    ) -> None:
        self.domain, self.flow, self.grid, self.cuts = domain, domain.flow, domain.grid, domain.cuts
        self.walls, self.transported, self.conditions = walls, transported, conditions

        self.open_faces = np.zeros(self.grid.faces, dtype=bool)  # on a wall that gives the pressure
        self.held_faces = np.zeros(self.grid.faces, dtype=bool)  # on a wall that gives the flux
        for side, wall in self.walls.items():
            (self.open_faces if wall.is_open else self.held_faces)[self.wet_faces(side)] = not wall.is_seam

        free_nodes = self.cuts.owners < 0
        free_nodes[self.grid.face_ends[:, self.held_faces]] = False
        self.active = np.asarray(free_nodes[self.grid.face_ends].any(axis=0))  # the faces with a momentum equation
        self.is_open = bool((self.open_faces & self.active).any())
        # Where two open walls meet, their pressures alone would leave a straining flow free. So on those walls it is
        # p − viscosity · ∂u/∂n that is given, which is the same in developed flow.
        self.stress_sides = [
            side
            for side in SIDES
            if self.walls[side].is_open
            and any(
                free_nodes[corner] and self.walls[each].is_open
                for corner, each in zip(self.grid.wall_nodes[side][[0, -1]], side.neighbours, strict=True)
            )
        ]
        if self.flow.placement.gives_stress:
            self.stress_sides = [side for side in SIDES if self.walls[side].is_open]

    @property
    def fluid(self) -> Medium:
        return Medium(self.cuts.volumes, self.cuts.wet, self.wet_middles, self.cuts.segments)

    def wet_faces(self, side: Side) -> Ints:
        faces = self.grid.wall_faces[side]
        return np.asarray(faces[self.cuts.wet[faces] > 0])

    def sticking_nodes(self, side: Side) -> Ints:
        """The nodes at which a wall gives the tangential velocity. A corner is one beside an open wall or a seam."""
        nodes = self.grid.wall_nodes[side]
        sticks = (self.cuts.owners[nodes] < 0) & self.walls[side].sticks
        sticks[[0, -1]] &= [self.walls[each].is_open or self.walls[each].is_seam for each in side.neighbours]
        return np.asarray(nodes[sticks])

    @cached_property
    def wet_middles(self) -> Floats:
        """The middle of each face's wet part."""
        return wet_middles(self.grid, self.cuts.wet, self.cuts.links)

    @cached_property
    def has_pressure(self) -> np.ndarray:
        """For each cell: whether a momentum equation reads its pressure. In a crevice, none does."""
        return np.asarray(self.active[self.grid.cell_faces].any(axis=0))

    @cached_property
    def gripping_segments(self) -> np.ndarray:
        """For each segment of surface: whether it gives the swirl. The others take no torque."""
        walls = [wall.sticks or wall.spec.w is not None for wall in self.walls.values()]
        return np.asarray(np.array([*walls, *[True] * len(self.flow.solids)])[self.cuts.segments.surfaces])

    def held_segments(self, scalar: str) -> np.ndarray:
        """For each segment of surface: whether it has a value of the scalar, rather than a flux."""
        held = np.zeros(len(self.cuts.segments.cells), dtype=bool)
        for condition in self.conditions:
            if condition.scalar.name == scalar:
                held[condition.segments] = condition.holds_value
        return held
