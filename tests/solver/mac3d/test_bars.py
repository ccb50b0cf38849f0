"""The bars of probes, against an exact flow."""

import numpy as np

from rocflow.solver.flow.description import Flow
from rocflow.solver.full import FullSolve
from rocflow.solver.post.numbers import Wanted


def test_bars_cover_the_flow_in_a_square_duct_and_are_not_loose() -> None:
    walls = {"left": "outflow", "right": "outflow"}
    flow = Flow.model_validate(
        {"size": [1, 1, 1], "grid": [8, 16, 16], "viscosity": 1, "force": {"x": 1}, "walls": walls}
    )
    points = np.random.default_rng(0).uniform(size=(400, 3))
    waves = np.pi * np.arange(1, 400, 2)
    along_y, along_z = (np.sin(np.outer(waves, points[:, axis])) / waves[:, None] for axis in (1, 2))
    exact = np.einsum("mp,np,mn->p", along_y, along_z, 16 / (waves[:, None] ** 2 + waves**2))

    result = FullSolve(flow, {}, None, Wanted(("probes",), points, uncertainty=True)).result()
    errors, bars = np.abs(result.numbers["probes"][0, 0] - exact), result.bars()[0]["probes"][0, 0]

    assert np.mean(errors <= bars) >= 0.97
    assert np.median(bars / errors) <= 8
