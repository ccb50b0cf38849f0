"""What a species adds to the floors under its error bars."""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.bar_constants import BarConstants
from rocflow.solver.core.discretisation import Discretisation
from rocflow.solver.core.fields import groups_of
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.quantities import surface_keys
from rocflow.solver.flow.switches import switches_of


def _has_a_jump(flow: Flow) -> bool:
    """Whether a species' value jumps along a surface, as where two streams enter side by side."""
    texts = [text for surface in flow.surfaces().values() for text in surface.species.values()]
    if any(patch.species for patch in flow.patches.values()):
        return True
    return any(not each.level.names.isdisjoint(flow.axes) for text in texts for each in switches_of(parse(text).tree))


class SpeciesFloors(NamedTuple):
    """Reactions pass one species' error on to the others, so all are treated alike."""

    groups: Ints  # of each species
    flows: Ints  # the place of each among a surface's values
    means: Ints
    flow_rate: int
    has_a_jump: bool
    is_singular: bool  # at a jump, or where a wall starts to react

    @staticmethod
    def of(solver: Discretisation) -> "SpeciesFloors":
        flow = solver.flow
        groups, keys, has_a_jump = groups_of(flow), surface_keys(flow), _has_a_jump(flow)
        return SpeciesFloors(
            np.array([groups.index(name) for name in flow.species]),
            np.array([keys.index(f"flow_{name}") for name in flow.species]),
            np.array([keys.index(f"mean_{name}") for name in flow.species]),
            keys.index("flow_rate"),
            has_a_jump,
            has_a_jump or any(part.spec.species_flux for part in flow.wall_parts),
        )

    def raise_at_points(self, floors: Floats, constants: BarConstants) -> None:
        """They are `(frames, groups)`."""
        if self.has_a_jump:
            floors[:, self.groups] *= constants.jump

    def raise_on_surfaces(
        self, floors: Floats, at_points: Floats, fine: Floats, coarse: Floats, safety: Floats, constants: BarConstants
    ) -> None:
        """A mean is no more certain than a point, and nor is what the flow carries."""
        of_means, coarse = at_points[:, None, self.groups], coarse[:, : fine.shape[1]]  # it may have sections too
        safety = safety[:, None, None] * (constants.singular if self.is_singular else 1.0)
        of_flows = of_means * np.abs(fine[..., [self.flow_rate]])
        for keys, least in ((self.means, of_means), (self.flows, of_flows)):
            by_grids = safety * np.abs(fine[..., keys] - coarse[..., keys])
            floors[..., keys] = np.maximum(floors[..., keys], np.maximum(least, by_grids))
