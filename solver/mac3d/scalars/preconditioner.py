"""An approximate inverse of one scalar's Jacobian: multigrid on its upwinded equations."""

from collections import ChainMap
from typing import Any, cast

import numpy as np
from scipy import sparse

from rocflow.solver.arrays import Floats
from rocflow.solver.linalg.aggregation import Multigrid
from rocflow.solver.mac3d.scalars.transport import Surroundings, Transport

_LEAK = 1e-13  # of the diagonal, so that a part whose level nothing fixes still has an inverse


def consumption(transport: Transport, around: Surroundings, name: str, nudge: float) -> Floats:
    """At each node: how much less its sources give for each unit of the scalar of this name there."""
    found = np.zeros(transport.network.unknown)
    for source in transport.sources:
        if source.law and name in source.law.names:
            scope = transport.scope_of(source, around)
            nudged = ChainMap({name: scope[name] + nudge}, cast(dict[str, Any], scope))
            found[source.nodes] += (source.at(scope) - source.at(nudged)) / nudge
    return found


class ScalarInverse:
    def __init__(self, transport: Transport, around: Surroundings, nudge: float, storage: Floats) -> None:
        network, advection = transport.network, transport.advection
        on_surfaces = slice(network.media.size, network.unknown)
        own = around.at_nodes(transport.name)[on_surfaces]
        sinks = consumption(transport, around, transport.name, nudge)
        sinks[on_surfaces] = (
            transport.from_surfaces(around, own) - transport.from_surfaces(around, own + nudge)
        ) / nudge

        (first, second), fluxes = network.nodes.view(np.int32).T, around.fluxes[network.faces]
        forth, back = (transport.conductances(around)[0].copy() for _ in range(2))
        forth[: len(fluxes)] += np.maximum(fluxes, 0)  # how much the second node's row reads the first
        back[: len(fluxes)] += np.maximum(-fluxes, 0)
        rows = np.concatenate([second, first, advection.pieces])
        columns = np.concatenate([first, second, advection.entering])
        couplings = np.concatenate([forth, back, np.maximum(advection.inflows(around.fluxes), 0)]) * (rows != columns)
        self.diagonal = np.bincount(rows, couplings, network.size)[: network.unknown] * (1 + _LEAK)
        self.diagonal += np.maximum(sinks, 0) + storage
        self.diagonal[self.diagonal == 0] = self.diagonal.max()  # of a crumb that touches nothing

        kept, each = (rows < network.unknown) & (columns < network.unknown), np.arange(network.unknown, dtype=np.int32)
        places = np.append(rows[kept], each), np.append(columns[kept], each)
        self._scale = float(self.diagonal.mean())
        entries = np.append(-couplings[kept], self.diagonal) / self._scale
        self._multigrid = Multigrid(sparse.csr_array((entries, places), (network.unknown,) * 2))

    def __call__(self, residual: Floats) -> Floats:
        return self._multigrid.cycle(residual / self._scale)
