"""What a diffusivity or a solid's conduction adds where it is not at its typical value, which the other terms have."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Self, cast

import numpy as np

from rocflow.solver.arrays import Ints
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import Expression, filled_in, parse
from rocflow.solver.flow.scalars import Material, Scalar, scalar_spelt
from rocflow.solver.flow.sides import SIDES
from rocflow.solver.flow.tree import Node, sum_of
from rocflow.solver.flow.viscosity import typical_formula
from rocflow.solver.mac2d.cells.surfaces import Medium, Segments
from rocflow.solver.mac2d.given import Given, Reach, uniform
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.layout.fields import exchanging_segments
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.terms.base import ScalarTerm
from rocflow.solver.mac2d.terms.interface_balance import held_interfaces
from rocflow.solver.mac2d.terms.solid_conduction import per_capacity
from rocflow.solver.mac2d.terms.user_formula import Law

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils
    from rocflow.solver.mac2d.stencils.transport import Transport


class Load(NamedTuple):
    """What passes in each row for a unit of diffusivity."""

    values: "Linear"
    points: Ints  # at which the diffusivity is taken: a face, or after those a cell


def shares_by_axis(segments: Segments, laws: int) -> list[Any]:
    """How much of the diffusivity across each segment is that of each axis."""
    return [1.0] if laws == 1 else list((segments.normals**2).T)


class VaryingDiffusion(ScalarTerm):
    """The sum of `load * (diffusivity - typical)`, for one medium and the rows of one part of its scalar.

    A cell has a load on each side, and one for its surfaces. At a surface, the diffusivity is that of the cell.
    """

    is_inertial = True  # so that the first guess has the typical value

    def __init__(self, flow: Flow, scalar: Scalar, part: str, material: Material | None) -> None:
        self.part = part
        super().__init__(flow, scalar)
        self._material, self.place = material, material.place if material else f"{scalar.place}.diffusivity"
        self._formulas = material.conductions if material else (scalar.diffusivity,)
        self._laws = [_law(flow, each) for each in self._formulas]
        by_side = [side.axis % len(self._laws) for side in SIDES] if part in ("fluid", "solid") else []
        self._axes = [*by_side, *range(len(self._laws))]  # of each load

    @classmethod
    def of_scalar(cls, flow: Flow, scalar: Scalar) -> list[Self]:
        terms = [cls(flow, scalar, part, None) for part in ("fluid", "surface", "interface") if scalar.varies_with]
        for material in scalar.materials:
            if len(material.conductions) > 1 or material.conductions[0].names & {"x", "y", *flow.flow_values}:
                terms += [cls(flow, scalar, part, material) for part in ("solid", "interface")]
        return terms

    def laws(self) -> list[Node]:
        """The diffusivity at each load. A reading's name starts with its axis."""
        return [self._laws[axis].at(point).replaced(partial(_on_axis, axis)) for point, axis in enumerate(self._axes)]

    @property
    def tree(self) -> Node:
        same = {name: Node.name(name) for name in ("active", "typical")}
        addends = [
            filled_in("load * (law - typical)", **same, load=Node.name(f"load_{point}"), law=law)
            for point, law in enumerate(self.laws())
        ]
        return Node("multiply", (same["active"], sum_of(addends)))

    def _key(self, name: str) -> str:
        return f"{self.place}.{self.part}.{name}"

    def _medium(self, boundary: Boundary) -> Medium:
        if self._material is None:
            return boundary.fluid
        return boundary.domain.each_conductor(self.name)[self.scalar.materials.index(self._material)].medium

    def inputs(self, boundary: Boundary) -> list[Given]:
        active = per_capacity(parse("1"), self._material) if self._material and self.part == "solid" else parse("1")
        same = {"active": active, "typical": Expression.of(typical_formula(self.flow, self._formulas[0].tree))}
        wanted = [uniform(self.place, each, f"{self.part}.{name}") for name, each in same.items()]
        for axis, law in enumerate(self._laws):
            for name, each in law.parts.items():
                given = uniform(self.place, each) if name in law.uniform else self._over_medium(boundary, each)
                wanted.append(replace(given, part=f"{self.part}.{axis} {name}"))
        return wanted

    def _over_medium(self, boundary: Boundary, expression: Expression) -> Given:
        """On a face, it is the mean from the centre behind it to the one ahead."""
        grid, medium = boundary.grid, self._medium(boundary)
        faces = np.flatnonzero((medium.wet > 0) & (grid.face_cells >= 0).all(axis=0))
        cells = np.flatnonzero(medium.volumes)
        behind, ahead = grid.cell_sizes[grid.face_cells[:, faces], grid.face_axes[faces]] / 2
        across = np.eye(2)[grid.face_axes[faces]] * (behind + ahead)[:, None]
        reach = Reach(np.vstack([across, np.zeros((len(cells), 2))]), np.append(behind / (behind + ahead), 0 * cells))
        points = np.vstack([grid.face_points[faces], grid.cell_points[cells]])
        return Given(self.place, expression, points, np.append(faces, grid.faces + cells), (reach,), drives=False)

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        loads, count = self._loads(stencils), stencils.layout.grid.faces + stencils.layout.grid.cells
        active = 1.0 * np.any([each.values.has_entries for each in loads], axis=0)
        readings = {name: stencils.uniform(self._key(name), active) for name in ("active", "typical")}
        for axis, law in enumerate(self._laws):
            readings |= {
                f"{axis} {name}": stencils.uniform(self._key(f"{axis} {name}"), active) for name in law.uniform
            }
        for point, (load, axis) in enumerate(zip(loads, self._axes, strict=True)):
            readings[f"load_{point}"] = load.values
            for name in self._laws[axis].varying:
                scalar = scalar_spelt(name)
                values = (
                    self._transport(stencils, scalar).everywhere
                    if scalar
                    else stencils.inputs(count, self._key(f"{axis} {name}"))
                )
                readings[f"{axis} {name}_{point}"] = values[load.points] * active
        return readings

    def _transport(self, stencils: "Stencils", name: str) -> "Transport":
        if self._material is None:
            return stencils.transport(name)
        return stencils.in_solids(name)[self.scalar.materials.index(self._material)]

    def _loads(self, stencils: "Stencils") -> list[Load]:
        layout, transport = stencils.layout, self._transport(stencils, self.name)
        medium, grid = self._medium(layout.boundary), layout.grid
        shares, count = shares_by_axis(medium.segments, len(self._laws)), len(layout.sites[self.field].cells)
        if self.part in ("fluid", "solid"):
            own: Ints = np.flatnonzero(medium.volumes)
            loads = [Load(*each) for each in transport.losses_by_side()]
            loads += [Load(transport.loss_to_surfaces(each), grid.faces + np.arange(grid.cells)) for each in shares]
            rows = own if self.part == "fluid" else self._first_row(layout) + np.arange(len(own))
            return [_placed(each, own, rows, count) for each in loads]
        own, rows = self._segments(layout)
        loads = [Load(transport.conducted * each, grid.faces + medium.segments.cells) for each in shares]
        placed = (_placed(each, own, rows, count) for each in loads)
        return [
            each._replace(values=transport.per_area(each.values, layout.sites[self.field].cells)) for each in placed
        ]

    def _first_row(self, layout: Layout) -> int:
        """Of its solid, among those of all."""
        before = layout.domain.each_conductor(self.name)[: self.scalar.materials.index(cast(Material, self._material))]
        return sum(int(np.count_nonzero(each.medium.volumes)) for each in before)

    def _segments(self, layout: Layout) -> tuple[Ints, Ints]:
        """Those of its medium that have a balance among the rows, and those rows."""
        if self.part == "surface":
            chosen = exchanging_segments(layout.boundary, self.name)
            return chosen, np.arange(len(chosen))
        conductors = layout.domain.conductors(self.name)
        if self._material is None:
            return conductors.wetted, conductors.of_wetted
        rows = conductors.each[self.scalar.materials.index(self._material)].interfaces
        chosen = np.flatnonzero(~held_interfaces(self.scalar, conductors.interfaces)[rows])
        return chosen, rows[chosen]


def _law(flow: Flow, formula: Expression) -> Law:
    """One that reads no field is averaged as a resistance is, which is exact where it jumps."""
    reads = formula.names & flow.flow_values
    return Law(flow, formula.tree, reads) if reads else Law.harmonic(flow, formula.tree)


def _on_axis(axis: int, node: Node) -> Node | None:
    return Node.name(f"{axis} {node.word}") if node.operation == "name" else None


def _placed(load: Load, chosen: Ints, rows: Ints, count: int) -> Load:
    points = np.zeros(count, dtype=np.int64)
    points[rows] = load.points[chosen]
    return Load(load.values[chosen].placed(rows, count), points)
