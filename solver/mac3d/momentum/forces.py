"""What acts within the fluid, for each unit of its mass: forces, buoyancy and porous resistance."""

from collections.abc import Mapping

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.volumes import expressions, zone_of
from rocflow.solver.mac3d.inputs import COORDINATES, evaluate
from rocflow.solver.mac3d.mesh import Mesh
from rocflow.solver.mac3d.momentum.motion import Motion


class Forces:
    """Each part has a value at each face, or is None if the flow has none."""

    def __init__(self, mesh: Mesh, values: Values) -> None:
        self._mesh, self._values, flow = mesh, values, mesh.flow
        self.given = self._vector("force")
        self._darcy, self._forchheimer = self._total("resistance", 0), self._total("inertial_resistance", 0)
        lifts = {name: self._vector(f"{mesh.scalars[name].place}.buoyancy") for name in flow.buoyant}
        self.lifts = {name: lift for name, lift in lifts.items() if lift is not None}
        reference = flow.heat.reference if flow.heat else None
        self._references = {"T": float(parse(reference or "0").evaluate(values))}

    def _total(self, key: str, least: float = -np.inf, axis: int | None = None) -> Floats | None:
        """The flow's own and its zones', on the faces of one axis or on all."""
        faces, total = self._mesh.faces, None
        for place, expression in expressions(self._mesh.flow, key):
            zone = zone_of(self._mesh.flow, place)
            shares = faces.between(self._mesh.domain.zone_shares[zone]) if zone else np.ones(faces.count)
            own = np.flatnonzero((shares > 0) & (axis is None or faces.axes == axis))
            points = faces.middles(own if expression.names.intersection(COORDINATES) else own[:1])
            total = np.zeros(faces.count) if total is None else total
            total[own] += shares[own] * evaluate(place, expression, self._values, points, least)
        return total

    def _vector(self, key: str) -> Floats | None:
        parts = [self._total(f"{key}.{name}", axis=axis) for axis, name in enumerate(COORDINATES)]
        given = [part for part in parts if part is not None]
        return np.sum(given, axis=0) if given else None

    def pushing(self, scalars: Mapping[str, Floats]) -> Floats | None:
        total = self.given
        for name, lift in self.lifts.items():
            buoyancy = lift * self._mesh.faces.between(
                scalars[name][: self._mesh.fluid.size] - self._references.get(name, 0.0)
            )
            total = buoyancy if total is None else total + buoyancy
        return total

    def resistance(self, motion: Motion, *, linearised: bool = False) -> Floats | None:
        """What the velocity is multiplied by; or, if `linearised`, about what a change in it is."""
        if self._forchheimer is None:
            return self._darcy
        faces = self._mesh.faces
        squares = motion.vector[: faces.count] ** 2
        for axis, velocities in enumerate(motion.velocities):
            squares += np.where(faces.axes == axis, 0, faces.between(velocities) ** 2)
        inertial = self._forchheimer * np.sqrt(squares) * (1.5 if linearised else 1)
        return np.asarray(inertial if self._darcy is None else inertial + self._darcy)
