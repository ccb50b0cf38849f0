"""The compiled last step from the integrals of each surface to its forces, flows and means."""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.surface_keys import FLOW_RATE, FORCE_X, FORCE_Y, HEAT_FLOW, MEAN_PRESSURE, MEAN_T, TORQUE
from rocflow.solver.kernels import compiled

# Forces and the torque about the origin come in two parts, of which the second is to be multiplied by the viscosity.
INVISCID, VISCOUS, FLOW, PRESSURE, CONDUCTED, TEMPERATURE, INTEGRALS = 0, 3, 6, 7, 8, 9, 10
_WALLS = 4
CROSSED = 0.05  # net flow through a wall, of its root mean square: below it, flows in and out cancel


class Totals(NamedTuple):
    """The integrals of a basis, in pieces. The pieces of the surfaces' lengths are last, and have no vector."""

    rows: Ints
    factors: Ints
    vectors: Floats  # (n, pieces with a vector)
    lengths: Floats
    centres: Floats  # (surfaces, 2): what torques are taken about, in each surface's figure
    is_round: bool  # then torques are about the axis
    forms: Floats  # with heat (walls, 2, n, n): the sum over its faces of flux × T, and of flux² times their count


@compiled
def surface_values(
    totals: Totals, placings: Floats, metric: Floats, diffusion: tuple[float, float], c: Floats, pieces: Floats
) -> Floats:
    """`(frames, surfaces, keys)`, from the coefficients and each piece's value `(frames, pieces)`."""
    count = len(totals.centres)
    values, sums = (
        np.empty((len(c), count, MEAN_T + 1 if len(totals.forms) else HEAT_FLOW)),
        np.empty((INTEGRALS + 1, count)),
    )
    weights, flat = np.ones(len(totals.rows)), sums.reshape(-1)
    for k in range(len(weights)):
        for depth in range(totals.factors.shape[1]):
            weights[k] *= metric[totals.factors[k, depth]]
    for frame in range(len(c)):
        flat[:] = 0
        for k in range(len(weights)):
            beyond = k - pieces.shape[1]
            flat[totals.rows[k]] += weights[k] * (pieces[frame, k] if beyond < 0 else totals.lengths[beyond])
        for k in range(count):
            integrals, out, placing = sums[:, k], values[frame, k], placings[k - _WALLS if k >= _WALLS else -1]
            for part in (FORCE_X, FORCE_Y, TORQUE):
                out[part] = integrals[INVISCID + part] + diffusion[0] * integrals[VISCOUS + part]
            x, y = totals.centres[k, 0] * placing[0] + placing[2], totals.centres[k, 1] * placing[1] + placing[3]
            if not totals.is_round:
                out[TORQUE] -= x * out[FORCE_Y] - y * out[FORCE_X]
            out[FLOW_RATE], out[MEAN_PRESSURE] = integrals[FLOW], integrals[PRESSURE] / integrals[INTEGRALS]
            if len(totals.forms):
                out[HEAT_FLOW] = diffusion[1] * integrals[CONDUCTED]
                out[MEAN_T] = integrals[TEMPERATURE] / integrals[INTEGRALS]
            if k < len(totals.forms) and integrals[FLOW] != 0:
                carried, squares = 0.0, 0.0
                for i in range(c.shape[1]):
                    for j in range(c.shape[1]):
                        carried += c[frame, i] * totals.forms[k, 0, i, j] * c[frame, j]
                        squares += c[frame, i] * totals.forms[k, 1, i, j] * c[frame, j]
                if squares > 0 and integrals[FLOW] ** 2 > CROSSED**2 * squares:
                    out[MEAN_T] = carried / integrals[FLOW]
    return values
