"""Warnings of a force or a buoyancy that probably does not mean what its author thinks."""

from collections.abc import Iterator

import numpy as np

from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.keys import Initial
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.sides import AXES
from rocflow.solver.mac2d.layout.boundary import WallKind
from rocflow.solver.mac2d.layout.layout import Layout

_CANCELLED = 0.05  # a force and a buoyancy that leave less than this share were meant to cancel
_SETS = 3  # that are looked at


def inspect_gravity(layout: Layout, sets: list[Values]) -> list[str]:
    wet = [wall for wall in layout.boundary.walls if wall.is_open and len(layout.boundary.wet_faces(wall))]
    warnings = []
    for values in sets[:_SETS]:
        walls = [_OpenWall(layout, wall, values) for wall in wet]
        along_walls = [text for wall in walls for text in wall.pulls_along()]
        warnings += along_walls or [text for wall in walls for text in wall.lifts_across()][:1]
    return [*dict.fromkeys(warnings), *_cold_start(layout), *_radial_pulls(layout)]


class _OpenWall:
    """What acts on the surroundings beyond a wall that gives a pressure."""

    def __init__(self, layout: Layout, wall: WallKind, values: Values) -> None:
        self._flow, self._side, self._wall, self._place = layout.flow, wall.side, wall.spec, wall.place
        x, y = layout.grid.face_points[layout.boundary.wet_faces(wall)].T
        self._scope = values | {"x": x, "y": y, "t": self._flow.time.end if self._flow.time else 0.0}

    @np.errstate(all="ignore")
    def _uniform(self, text: str) -> float:
        """Its value on the wall, or 0 if that varies."""
        found = parse(text).evaluate(self._scope)
        return float(np.mean(found)) if np.ptp(found) == 0 else 0.0

    def _excess(self) -> float:
        """Of the T outside over the reference. That T is the wall's own, or else the nearest one that is given."""
        flow = self._flow
        if flow.heat is None:
            return 0.0
        levels = [self._wall.T] if self._wall.T else [each.T for each in flow.surfaces().values() if each.T]
        reference = self._uniform(flow.heat.reference or "0")
        return min((self._uniform(level) - reference for level in levels), key=abs, default=0.0)

    def _loads(self, axis: str) -> tuple[float, float] | None:
        """The force and the buoyancy outside, unless they cancel."""
        force = self._uniform(getattr(self._flow.force, axis))
        lift = self._uniform(getattr(self._flow.heat.buoyancy, axis)) * self._excess() if self._flow.heat else 0.0
        return (force, lift) if abs(force + lift) > _CANCELLED * max(abs(force), abs(lift)) else None

    def pulls_along(self) -> Iterator[str]:
        """A uniform load along the wall, whose pressure does not rise to hold it."""
        along = AXES[self._side.along]
        if along in parse(str(self._wall.pressure)).names or not (loads := self._loads(along)):
            return
        key, cure = f"flow.force.{along}", "if it is gravity, leave it out"
        if abs(loads[1]) > abs(loads[0]):
            key, cure = f"flow.heat.buoyancy.{along}", "measure T from that of the surroundings, by flow.heat.reference"
        yield (
            f"{key} acts along {self._place}, whose pressure is uniform, so it drives fluid through that wall; "
            f"{cure}, or give that pressure its rise with {along}."
        )

    def lifts_across(self) -> Iterator[str]:
        """Buoyancy about T = 0, in surroundings at another T. Its author has said nothing of a reference."""
        across, heat = AXES[self._side.axis], self._flow.heat
        walls = [part.spec for part in self._flow.wall_parts]
        is_hydrostatic = any(across in parse(wall.pressure or "0").names for wall in walls)
        if heat is None or heat.reference is not None or is_hydrostatic or not (loads := self._loads(across)):
            return
        if abs(loads[1]) > abs(loads[0]):
            yield (
                f"flow.heat.buoyancy.{across} is zero at T = 0, but the surroundings are at another T, so it lifts all "
                "the fluid as a pump would; give the T of the surroundings as flow.heat.reference."
            )


def _cold_start(layout: Layout) -> list[str]:
    flow = layout.flow
    starts_at_zero = flow.initial is None or (isinstance(flow.initial, Initial) and parse(flow.initial.T).is_zero)
    if not (flow.time and starts_at_zero and "heat.reference" in layout.inputs):
        return []
    return ["flow.heat.reference is given, but the fluid starts at T = 0; give its starting T as flow.initial.T."]


def _radial_pulls(layout: Layout) -> list[str]:
    """Warn of what is probably meant as gravity."""
    return [
        f"flow.{key} is radial in an axisymmetric flow, whose axis is x; if it is gravity, write {key[:-1]}x."
        for key in ("force.y", "heat.buoyancy.y")
        if layout.flow.is_round and key in layout.inputs and not layout.inputs[key].expression.names & {"x", "y"}
    ]
