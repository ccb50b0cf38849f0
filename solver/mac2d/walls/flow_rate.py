"""A wall with a given `flow_rate`, which enters as it would from a long straight duct."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.surfaces import Wall
from rocflow.solver.grid.motion import OFFSET, SCALE
from rocflow.solver.mac2d.given import Given
from rocflow.solver.mac2d.layout.boundary import Boundary, WallKind
from rocflow.solver.shapes.footprints import no_opening

_GAUSS = (1 + np.array([-1, 1]) / np.sqrt(3)) / 2


class FlowRateWall(WallKind):
    sticks = True

    @staticmethod
    def describes(spec: Wall) -> bool:
        return spec.flow_rate is not None

    def crossing(self, boundary: Boundary) -> list[Given]:
        assert self.spec.flow_rate is not None
        if not len(faces := boundary.wet_faces(self)):
            raise no_opening(boundary.flow, self)
        place, rate, profile = f"{self.place}.flow_rate", parse(self.spec.flow_rate), _Developed(boundary, self)
        return [Given(place, rate, boundary.wet_middles[faces], faces, profile=profile, stands_for=self.normal_place)]


class _Developed:
    """The mean velocity on each face, for a flow rate of 1. Several openings share one gradient of pressure."""

    def __init__(self, boundary: Boundary, wall: WallKind) -> None:
        side, grid, faces, motion = wall.side, boundary.grid, boundary.wet_faces(wall), boundary.domain.motion
        self._side, self._motion, self._revolution = side, motion, boundary.flow.revolution
        self._middles, half = boundary.wet_middles[faces], (boundary.cuts.wet * grid.face_lengths)[faces] / 2
        self._ends = self._middles[:, side.along] + np.array([[-1], [1]]) * half
        self._factors = [motion.factors(kind, side.along, self._middles) for kind in (OFFSET, SCALE)]
        is_own = np.pad(boundary.has_faces(wall), 1, "wrap" if grid.periodic[side.along] else "edge")
        beside = np.searchsorted(grid.wall_faces[side], faces) + np.array([[0], [2]])
        is_bounded = (boundary.cuts.owners[grid.face_ends[:, faces]] >= 0) | ~is_own[
            beside
        ]  # by a solid or a patch's end
        firsts = np.flatnonzero(np.append(True, is_bounded[0, 1:]))  # the faces with which the openings start
        opening = np.searchsorted(firsts, np.arange(len(faces)), "right") - 1
        self._bounds = firsts[opening], np.append(firsts[1:] - 1, len(faces) - 1)[opening]
        self._sticks = [
            is_bounded[k, self._bounds[k]] | each.sticks for k, each in enumerate(boundary.neighbours_of(side))
        ]
        self._is_radial = motion.is_round and side.along == 1
        self._radius_factors = [motion.factors(kind, 1, self._middles) for kind in (OFFSET, SCALE)]
        self._at_rest = self._velocities(self._ends, self._middles[:, 1])

    def __call__(self, metric: Floats) -> Floats:
        """`(faces,)`, or a row for each row of the `metric`."""
        if metric.shape[-1] == 1:
            return self._at_rest
        offsets, scales = (metric.take(each, axis=-1) for each in self._factors)
        ends = np.array([offsets + scales * self._ends[0], offsets + scales * self._ends[1]])
        offsets, scales = (metric.take(each, axis=-1) for each in self._radius_factors)
        return self._velocities(ends, offsets + scales * self._middles[:, 1])

    def _velocities(self, ends: Floats, radii: Floats) -> Floats:
        lengths = ends[1] - ends[0]
        along = ends[0] + np.multiply.outer(_GAUSS, lengths)
        low, high = (ends[k].take(self._bounds[k], axis=-1) for k in range(2))
        first, second = _speeds(along, low, high, self._sticks, self._is_radial)
        share = along[0] / (along[0] + along[1]) if self._is_radial else 0.5
        means = share * first + (1 - share) * second
        areas = lengths * radii * self._revolution if self._motion.is_round else lengths
        return np.asarray(-self._side.outward * means / (means * areas).sum(axis=-1, keepdims=True))


def _speeds(s: Floats, low: Floats, high: Floats, sticks: list[np.ndarray], is_radial: bool) -> Floats:
    """Poiseuille's flow at `s` between two ends. It is at rest at those that stick, and has no slope at the others."""
    if not (sticks[0] | sticks[1]).any():
        return np.ones(s.shape)
    # The flow is −s²/2 + a · potential(s) + b, whose slope is zero where `level(s)` is a.
    potential, level = (np.log, np.square) if is_radial else (np.positive, np.positive)
    low = np.maximum(low, 1e-300) if is_radial else low
    between = (high**2 - low**2) / (2 * (potential(high) - potential(low)))
    a = np.where(sticks[0] & sticks[1], between, level(np.where(sticks[0], high, low)))
    at_rest = np.where(sticks[1], high, low)
    return np.asarray((at_rest**2 - s**2) / 2 + a * (potential(s) - potential(at_rest)))
