"""Graded, body-fitted meshes for OpenFOAM's blockMesh, and what it writes of them."""

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats

Point = tuple[float, ...]
_SIDES = ((0, 4, 7, 3), (1, 2, 6, 5), (0, 1, 5, 4), (3, 7, 6, 2), (0, 3, 2, 1), (4, 5, 6, 7))  # of a block's corners


class Span(NamedTuple):
    start: float
    stop: float
    cells: int
    grading: str  # the last cell over the first


def both_ends(ratio: float) -> str:
    return f"((0.5 0.5 {ratio}) (0.5 0.5 {1 / ratio}))"


def _listed(items: object) -> str:
    return f"({' '.join(map(str, items))})"  # type: ignore[call-overload]


@dataclass
class Blocks:
    length: float  # from the inlet to the outlet
    corners: dict[Point, int] = field(default_factory=dict)
    blocks: list[str] = field(default_factory=list)
    arcs: list[str] = field(default_factory=list)
    sides: dict[frozenset[int], list[int]] = field(default_factory=dict)  # that only one block has

    def number(self, point: Point) -> int:
        return self.corners.setdefault(tuple(round(float(each), 12) for each in point), len(self.corners))

    def add(self, base: list[Point], first: Span, second: Span, depth: Span) -> None:
        """Over four corners in x and y, anticlockwise."""
        corners = [self.number((*point, z)) for z in depth[:2] for point in base]
        spans = first, second, depth
        counts, gradings = _listed(each.cells for each in spans), _listed(each.grading for each in spans)
        self.blocks.append(f"hex {_listed(corners)} {counts} simpleGrading {gradings}")
        for side in ([corners[k] for k in each] for each in _SIDES):
            if self.sides.pop(frozenset(side), None) is None:
                self.sides[frozenset(side)] = side

    def fill(self, spans: list[list[Span]], is_solid: Callable[[int, int, int], bool]) -> None:
        for (i, x), (j, y), (k, z) in itertools.product(*map(enumerate, spans)):
            if not is_solid(i, j, k):
                self.add([(x.start, y.start), (x.stop, y.start), (x.stop, y.stop), (x.start, y.stop)], x, y, z)

    def text(self, is_on_body: Callable[[Floats], bool]) -> str:
        points, patches = (
            np.array([*self.corners]),
            {name: list[str]() for name in ("inlet", "outlet", "body", "walls")},
        )
        for side in self.sides.values():
            x = points[side, 0]
            name = "inlet" if not x.any() else "outlet" if (x == self.length).all() else "walls"
            patches["body" if is_on_body(points[side]) else name].append(_listed(side))
        kinds = {name: "patch" if name.endswith("let") else "wall" for name in patches}
        boundary = (
            f"{name} {{ type {kinds[name]}; faces {_listed(sides)}; }}" for name, sides in patches.items() if sides
        )
        parts = {
            "vertices": map(_listed, self.corners),
            "blocks": self.blocks,
            "edges": self.arcs,
            "boundary": boundary,
        }
        return "".join(f"{key} {_listed(items)};\n" for key, items in parts.items())


def round_a_cylinder(n: int) -> str:
    """3D-1Z, with `n` cells round a quarter of its cylinder."""
    mesh, centre, radius, half = Blocks(2.5), np.array([0.5, 0.2]), 0.05, 0.1
    x = [Span(0, 0.4, 3 * n // 4, "0.25"), Span(0.4, 0.6, n, "1"), Span(0.6, 2.5, 3 * n // 2, "14")]
    y = [Span(0, 0.1, n // 2, "1.5"), Span(0.1, 0.3, n, "1"), Span(0.3, 0.41, n // 2, "0.67")]
    z = Span(0, 0.41, 3 * n // 2, both_ends(3))
    mesh.fill([x, y, [z]], lambda i, j, _: i == j == 1)
    ways = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    for one, other in zip(ways, np.roll(ways, -1, axis=0), strict=True):
        inner = [tuple(centre + radius * way / 2**0.5) for way in (one, other)]
        base = [inner[0], tuple(centre + half * one), tuple(centre + half * other), inner[1]]
        mesh.add(base, Span(0, 0, 3 * n // 4, "4"), x[1], z)
        for depth in z[:2]:
            ends = " ".join(str(mesh.number((*point, depth))) for point in inner)
            mesh.arcs.append(f"arc {ends} {_listed((*(centre + radius * (one + other) / 2), depth))}")
    return mesh.text(lambda points: bool((np.hypot(*(points[:, :2] - centre).T) < 1.01 * radius).all()))


def round_fins(n: int, middles: tuple[float, ...], thickness: float) -> str:
    """A duct of 8 × 1 × 2 with fins from x = 2 to 6 and up to y = 0.8, and `n` cells across each gap."""
    x = [Span(0, 2, n, "0.05"), Span(2, 6, 2 * n, both_ends(20)), Span(6, 8, n, "20")]
    y = [Span(0, 0.8, 3 * n // 2, both_ends(3)), Span(0.8, 1, n // 2, "1.5")]
    places = [0, *(each + way * thickness / 2 for each in middles for way in (-1, 1)), 2]
    z = [
        Span(start, stop, max(n // 4, 2), "1") if k % 2 else Span(start, stop, n, both_ends(3))
        for k, (start, stop) in enumerate(itertools.pairwise(places))
    ]
    mesh = Blocks(8)
    mesh.fill([x, y, z], lambda i, j, k: i == 1 and j == 0 and k % 2 == 1)
    return mesh.text(lambda _: False)


def numbers_in(text: str, columns: int) -> Floats:
    """The first list of a file, from its count on."""
    found = re.search(r"\n(\d+)\s*\n\((.*?)\n\)", text, re.DOTALL)
    assert found is not None
    return np.array(re.sub(r"\d*\(|\)", " ", found[2]).split(), dtype=float).reshape(int(found[1]), columns)


class Patch(NamedTuple):
    corners: Floats  # (faces, 4, 3)
    cells: np.ndarray
    cell_centres: Floats

    @property
    def areas(self) -> Floats:
        """As vectors out of the fluid."""
        return np.asarray(
            np.cross(self.corners[:, 2] - self.corners[:, 0], self.corners[:, 3] - self.corners[:, 1]) / 2
        )


def patches_of(case: Path) -> tuple[int, dict[str, Patch]]:
    """And the count of cells."""
    texts = {each.name: each.read_text() for each in (case / "constant/polyMesh").iterdir() if each.is_file()}
    corners = numbers_in(texts["points"], 3)[numbers_in(texts["faces"], 4).astype(int)]
    owners, neighbours = (numbers_in(texts[name], 1)[:, 0].astype(int) for name in ("owner", "neighbour"))
    middles, centres = corners.mean(axis=1), np.zeros((owners.max() + 1, 3))
    np.add.at(centres, owners, middles / 6)
    np.add.at(centres, neighbours, middles[: len(neighbours)] / 6)
    found = {}
    for name, count, start in re.findall(r"(\w+)\s*\{[^}]*nFaces\s+(\d+);\s*startFace\s+(\d+);", texts["boundary"]):
        own = slice(int(start), int(start) + int(count))
        found[name] = Patch(corners[own], owners[own], centres[owners[own]])
    return len(centres), found
