"""Whether a flow's spec is its own mirror image, and whether a steady state of it is."""

import re
from collections import defaultdict

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.sides import AXES, SIDES, VELOCITIES
from rocflow.solver.mac2d.layout.fields import cell_fields
from rocflow.solver.mac2d.layout.inputs import Input
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.newton.problem import Problem
from rocflow.solver.mac2d.stencils.interpolation import filling
from rocflow.solver.shapes.footprints import Footprint, footprints_at
from rocflow.solver.shapes.shapes import Shape, shapes_at

ONE_SIDED = 0.01  # a `lean` from which a state is not symmetric. A grid that is not quite symmetric gives less
_ALIKE = 1e-6  # of the box, or of an input's largest value
_WATCHED = 199  # points of each input


def mirror_axes(layout: Layout, values: Values) -> list[int]:
    """The axes that can be reversed without changing the walls, the shapes or the inputs."""
    return [axis for axis in range(2) if _is_symmetric(layout, values, axis)]


def _is_symmetric(layout: Layout, values: Values, axis: int) -> bool:
    placings = layout.motion.pose(values).placings
    images = {side.place: (side.opposite if side.axis == axis else side).place for side in SIDES}
    images |= _images_of_patches(footprints_at(layout.flow, values), placings[-1, :2], axis)
    kinds = {wall.place: type(wall) for wall in layout.boundary.walls}
    if any(kinds[place] is not kinds.get(image) for place, image in images.items()):
        return False
    images |= _images_of_shapes(layout, values, placings[-1, :2], axis)
    conditions = defaultdict(list)
    for each in layout.boundary.conditions:
        conditions[each.place].append((each.scalar.name, type(each)))
    if any(not image or conditions.get(place) != conditions.get(image) for place, image in images.items()):
        return False
    if layout.flow.source_reads(VELOCITIES[axis]):
        return False
    return all(_has_image(layout, given, images, values, axis) for given in layout.inputs.values())


def _images_of_patches(patches: list[Footprint], size: Floats, axis: int) -> dict[str, str]:
    """For each one's place, that of its mirror image, which may be itself; or nothing."""
    images = {}
    for patch in patches:
        wanted = np.sort(_reflected(patch.bounds, size, axis), axis=0)
        matches = (each.part.place for each in patches if np.abs((each.bounds - wanted) / size).max() < _ALIKE)
        images[patch.part.place] = next(matches, "")
    return images


def _images_of_shapes(layout: Layout, values: Values, size: Floats, axis: int) -> dict[str, str]:
    """For each shape's place, that of its mirror image, which may be itself; or nothing."""

    def signature(vertices: Floats) -> Floats:
        shares = np.clip(vertices / size, 0, 1)
        return np.sort(np.unique(shares.round(9), axis=0) @ [1, 0.618])

    def kind(shape: Shape, marks: Floats) -> tuple[str, bool, int]:
        return shape.place[0], shape.outside, len(marks)

    shapes = shapes_at(layout.flow, values)
    by_kind: dict[tuple[str, bool, int], dict[str, Floats]] = {}
    for shape in shapes:
        own = signature(shape.vertices)
        by_kind.setdefault(kind(shape, own), {})[shape.place] = own
    images = {}
    for shape in shapes:
        wanted = signature(_reflected(shape.vertices, size, axis))
        near = [each for each in by_kind.get(kind(shape, wanted), {}).items() if abs(each[1][0] - wanted[0]) < _ALIKE]
        matches = [place for place, its in near if np.abs(its - wanted).max() < _ALIKE]
        images[shape.place] = shape.place if shape.place in matches else next(iter(matches), "")
    return images


def _reflected(points: Floats, size: Floats, axis: int) -> Floats:
    return np.where(np.arange(2) == axis, size - points, points)


@np.errstate(all="ignore")
def _has_image(layout: Layout, given: Input, images: dict[str, str], values: Values, axis: int) -> bool:
    owner = re.match(r"(walls|solids|zones|patches)\.[^.]+|", given.key)
    assert owner is not None
    image = layout.inputs.get(images.get(owner[0], "") + given.key[owner.end() :])
    if image is None:
        return False
    placings, points = layout.motion.pose(values).placings, given.points[:: 1 + len(given.points) // _WATCHED]
    points = np.column_stack([layout.motion.moved(k, points[:, k], placings) for k in range(2)])
    here, there = (
        each.expression.evaluate({**values, "x": at[:, 0], "y": at[:, 1]})
        for each, at in ((given, points), (image, _reflected(points, placings[-1, :2], axis)))
    )
    sign = -1 if given.place.endswith((f".{VELOCITIES[axis]}", f".{AXES[axis]}", ".spin")) else 1
    differs = np.abs(here - sign * there) > _ALIKE * np.abs(here).max()
    return bool(np.mean(differs) < 0.03 or np.sum(differs) <= 2 < np.size(differs))  # a point may lie on a jump


def mirrored(problem: Problem, state: Floats, axis: int) -> Floats:
    """The fields of a state's mirror image."""
    layout, grid = problem.operators.layout, problem.operators.layout.grid
    fields = state[: layout.fields].copy()
    fields[layout.psi] = _mirrored_psi(layout, state, axis).ravel()
    for scalar in cell_fields(layout.scalars):
        filled = (
            filling(layout.cuts.volumes.reshape(grid.ny, -1) > 0, 2, sloped=False)[0] @ state[layout.scalars[scalar]]
        )
        image = _reversed(filled.reshape(grid.ny, -1), (grid.x_centres, grid.y_centres)[axis], layout, axis).ravel()
        for field, where in layout.scalars.items():
            if field.name == scalar.name:
                fields[where] = image[layout.sites[field].cells]
    return problem.fitted(fields)


def _mirrored_psi(layout: Layout, state: Floats, axis: int) -> Floats:
    grid = layout.grid
    image = -_reversed(state[layout.psi].reshape(grid.ny + 1, -1), (grid.x_nodes, grid.y_nodes)[axis], layout, axis)
    return np.asarray(image - image[0, 0] + state[0])


def _reversed(lattice: Floats, lines: Floats, layout: Layout, axis: int) -> Floats:
    length = (layout.grid.width, layout.grid.height)[axis]
    return np.apply_along_axis(lambda line: np.interp(length - lines, lines, line), 1 - axis, lattice)


def lean(problem: Problem, state: Floats, axis: int) -> float:
    """How far ψ is from its mirror image, over its range. The sign tells the two images apart, on any grid."""
    layout, grid = problem.operators.layout, problem.operators.layout.grid
    odd = state[layout.psi] - _mirrored_psi(layout, state, axis).ravel()
    least_range = problem.scales(problem.read(state))[0] * min(grid.width, grid.height) / 100
    # The weights favour one corner, so that the lobes of a wavy disturbance do not cancel.
    x, y = (
        np.diff(centres) * np.exp(-3 * nodes / nodes[-1])
        for centres, nodes in zip(grid.walled_centres, (grid.x_nodes, grid.y_nodes), strict=True)
    )
    side = np.sign(y @ odd.reshape(len(y), len(x)) @ x)
    return float(side * np.abs(odd).max() / max(np.ptp(state[layout.psi]), least_range))
