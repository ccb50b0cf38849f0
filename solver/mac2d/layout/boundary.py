"""What the walls and solids make of each face and node."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.patches import WallPart
from rocflow.solver.flow.scalars import Scalar
from rocflow.solver.flow.sides import SIDES, Side
from rocflow.solver.flow.surfaces import Wall
from rocflow.solver.mac2d.cells.domain import Domain
from rocflow.solver.mac2d.cells.surfaces import Medium, wet_middles
from rocflow.solver.mac2d.given import Given
from rocflow.solver.shapes.footprints import surfaces_at


@dataclass(frozen=True, eq=False)
class WallKind(WallPart):
    """What the scheme asks of a wall or a patch. The flow through one that is open is solved for; else it is given."""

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
        walls: list[WallKind],
        transported: dict[str, Scalar],
        conditions: Sequence[OfScalar],
    ) -> None:
        self.domain, self.flow, self.grid, self.cuts = domain, domain.flow, domain.grid, domain.cuts
        self.walls, self.transported, self.conditions = walls, transported, conditions

        self.open_faces = np.zeros(self.grid.faces, dtype=bool)  # on a wall that gives the pressure
        self.held_faces = np.zeros(self.grid.faces, dtype=bool)  # on a wall that gives the flux
        self._kinds = {each.number: each for each in walls}
        self._along = {  # the surface of each face of a side
            side: surfaces_at(domain.patches, side.number, self.grid.face_points[faces])
            for side, faces in self.grid.wall_faces.items()
        }
        for wall in self.walls:
            (self.open_faces if wall.is_open else self.held_faces)[self.wet_faces(wall)] = not wall.is_seam
        self.open_sides = [side for side in SIDES if any(wall.is_open and wall.side == side for wall in walls)]

        free_nodes = self.cuts.owners < 0
        free_nodes[self.grid.face_ends[:, self.held_faces]] = False
        self.active = np.asarray(free_nodes[self.grid.face_ends].any(axis=0))  # the faces with a momentum equation
        self.is_open = bool((self.open_faces & self.active).any())
        # Where two open walls meet, their pressures alone would leave a straining flow free. So on those walls it is
        # p − viscosity · ∂u/∂n that is given, which is the same in developed flow.
        self.stress_sides = [
            side
            for side in self.open_sides
            if self.flow.placement.gives_stress
            or any(
                free_nodes[corner] and own.is_open and other.is_open
                for corner, own, other in zip(
                    self.grid.wall_nodes[side][[0, -1]], self.ends_of(side), self.neighbours_of(side), strict=True
                )
            )
        ]

    @property
    def fluid(self) -> Medium:
        return Medium(self.cuts.volumes, self.cuts.wet, self.wet_middles, self.cuts.segments)

    def ends_of(self, side: Side) -> list[WallKind]:
        """What it has at its low end and at its high end."""
        return [self._kinds[number] for number in self._along[side][[0, -1]]]

    def neighbours_of(self, side: Side) -> list[WallKind]:
        """What it meets there."""
        return [self.ends_of(each)[side.is_far] for each in side.neighbours]

    def has_faces(self, wall: WallKind) -> np.ndarray:
        """For each face of its side."""
        return np.asarray(self._along[wall.side] == wall.number)

    def wet_faces(self, wall: WallKind) -> Ints:
        faces = self.grid.wall_faces[wall.side][self.has_faces(wall)]
        return np.asarray(faces[self.cuts.wet[faces] > 0])

    def _beside_nodes(self, side: Side, chosen: np.ndarray) -> Floats:
        """For each node of a side: the length of those of its two faces that are chosen."""
        lengths = self.grid.face_lengths[self.grid.wall_faces[side]] * chosen
        lengths = np.pad(lengths, 1, "wrap" if self.grid.periodic[side.along] else "constant")
        return np.asarray(lengths[:-1] + lengths[1:])

    def _sticking_lengths(self, side: Side) -> Floats:
        return self._beside_nodes(side, np.isin(self._along[side], [each.number for each in self.walls if each.sticks]))

    def sticking_nodes(self, side: Side) -> Ints:
        """The nodes at which a wall gives the tangential velocity. A corner is one beside an open wall or a seam."""
        nodes = self.grid.wall_nodes[side]
        sticks = (self.cuts.owners[nodes] < 0) & (self._sticking_lengths(side) > 0)
        sticks[[0, -1]] &= [each.is_open or each.is_seam for each in self.neighbours_of(side)]
        return np.asarray(nodes[sticks])

    def held_nodes(self, wall: WallKind) -> tuple[Ints, Floats]:
        """Those of them that it has, and its share of each: it has only a part of one at the end of a patch."""
        nodes, lengths = self.grid.wall_nodes[wall.side], self._beside_nodes(wall.side, self.has_faces(wall))
        own = np.isin(nodes, self.sticking_nodes(wall.side)) & (lengths > 0)
        return nodes[own], lengths[own] / self._sticking_lengths(wall.side)[own]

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
        free = [wall.number for wall in self.walls if not wall.sticks and wall.spec.w is None]
        return ~np.isin(self.cuts.segments.surfaces, free)

    def held_segments(self, scalar: str) -> np.ndarray:
        """For each segment of surface: whether it has a value of the scalar, rather than a flux."""
        held = np.zeros(len(self.cuts.segments.cells), dtype=bool)
        for condition in self.conditions:
            if condition.scalar.name == scalar:
                held[condition.segments] = condition.holds_value
        return held
