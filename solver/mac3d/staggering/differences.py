"""First and second differences along the links, whose lengths differ."""

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled


@compiled
def second_differences(
    neighbours: Ints, lengths: Floats, offsets: Floats, owners: Ints, axes: Ints, widths: Floats, volumes: Floats,
    conductances: Floats,
) -> None:  # fmt: skip
    """Across a face its velocity is a mean, so beside a surface these are exact for the means of a parabola."""
    count = len(neighbours)
    for face in range(count):
        for axis in range(3):
            low, high = 2 * axis, 2 * axis + 1
            span, is_regular = 0.0, True
            own = widths[axis, owners[face]] - 2 * abs(offsets[face, axis])
            own = min(own, 2.0 * lengths[face, low], 2.0 * lengths[face, high])
            for side in (low, high):
                other, length = neighbours[face, side], float(lengths[face, side])
                if other == face and neighbours[face, side ^ 1] != face:  # a free wall is a mirror
                    span += length
                elif axis == axes[face]:
                    span += length / 2
                else:
                    theirs = widths[axis, owners[other]] - 2 * abs(offsets[other, axis]) if other < count else 0.0
                    span += length / 2 + (theirs**2 - own**2) / (24 * length)
                    is_regular = is_regular and other < count and offsets[other, axis] == offsets[face, axis] == 0
            if is_regular and axis != axes[face]:
                span = widths[axis, owners[face]]
            is_on_wall = lengths[face, low] == 0 or lengths[face, high] == 0
            for side in (low, high):
                is_idle = is_on_wall or neighbours[face, side] == face
                conductances[face, side] = 0.0 if is_idle else volumes[face] / (span * lengths[face, side])


@compiled
def first_differences(vector: Floats, neighbours: Ints, lengths: Floats, found: Floats) -> None:
    for face in range(len(neighbours)):
        for axis in range(3):
            low, high = neighbours[face, 2 * axis], neighbours[face, 2 * axis + 1]
            behind = lengths[face, 2 * axis] * (1.0 + (low == face))  # a free wall is a mirror
            ahead = lengths[face, 2 * axis + 1] * (1.0 + (high == face))
            rise_behind, rise_ahead = vector[face] - vector[low], vector[high] - vector[face]
            if behind > 0 and ahead > 0:
                found[axis, face] = (rise_behind * ahead / behind + rise_ahead * behind / ahead) / (behind + ahead)
            else:
                found[axis, face] = (rise_behind + rise_ahead) / (behind + ahead)
