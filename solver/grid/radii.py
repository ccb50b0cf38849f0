"""How the radii of a round flow grow while its grid moves in y.

The inverse of a radius is no product of scales and offsets. So the metric ends with a table: the growth of the radius
at each line and each row of centres, which are the *levels*, and then the inverses of those growths.
"""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled


class Levels(NamedTuple):
    radii: Floats  # on the reference grid, from 0
    scales: Ints  # the place in the metric of each one's scale
    offsets: Ints
    first: int  # that of the table

    def between(self, radii: Floats, power: int) -> list[tuple[Ints, Floats]]:
        """Factors and weights whose sum is the growth of these radii, to the `power` 1 or −1."""
        below = np.clip(np.searchsorted(self.radii, radii, "right") - 1, 0, len(self.radii) - 2)
        low, high = self.radii[below], self.radii[below + 1]
        share = np.clip((radii - low) / (high - low), 0, 1).round(9)
        weight = share * high / np.where(radii > 0, (1 - share) * low + share * high, 1)  # exact for the power 1
        first = self.first + (len(self.radii) if power < 0 else 0)
        return [(first + below, 1 - weight), (first + below + 1, weight)]

    def inverse_of(self, factor: int) -> int:
        return factor + len(self.radii) * (1 if factor < self.first + len(self.radii) else -1)

    def fill(self, metrics: Floats) -> None:
        """Write the table into each of many metrics."""
        offsets = metrics[:, self.offsets] / np.where(self.radii > 0, self.radii, np.inf)
        growths = metrics[:, self.scales] + offsets
        metrics[:, self.first :] = np.hstack([growths, 1 / growths])


@compiled
def with_radii(metric: Floats, levels: Levels) -> Floats:
    """The metric, followed by the table."""
    count = len(levels.radii)
    whole = np.empty(levels.first + 2 * count)
    for k in range(levels.first):
        whole[k] = metric[k]
    for k in range(count):
        growth = metric[levels.scales[k]] + (metric[levels.offsets[k]] / levels.radii[k] if k else 0.0)
        whole[levels.first + k], whole[levels.first + count + k] = growth, 1 / growth
    return whole
