"""The error bars of species, against exact solutions in plug flow."""

import numpy as np
import pytest

from tests.solver.solving import answer

LENGTH, DIFFUSIVITY = 2, 0.02
X, Y = np.random.default_rng(0).uniform(size=(2, 300)) * [[LENGTH], [1]]


def plug_flow(grid, entering, decay):
    walls = {"left": {"u": 1, "species": {"A": entering}}, "right": "outflow", "top": "slip", "bottom": "slip"}
    species = {"A": {"diffusivity": DIFFUSIVITY, "source": f"-{decay} * A"}}
    return {"size": [LENGTH, 1], "grid": grid, "stretch": 1, "viscosity": 1, "species": species, "walls": walls}


def decaying(x, rates):
    """`(rates, x)`: from 1 at the inlet, with no slope at the outlet."""
    root = np.sqrt(1 + 4 * DIFFUSIVITY * np.reshape(rates, (-1, 1)))
    slow, fast = (1 - root) / (2 * DIFFUSIVITY), (1 + root) / (2 * DIFFUSIVITY)

    def shape(x):
        return np.exp(slow * x) - slow / fast * np.exp(slow * LENGTH + fast * (x - LENGTH))

    return shape(x) / shape(0)


def errors_and_bars(flow, x, y, exact):
    found = answer(flow, points=np.column_stack([x, y]).tolist(), uncertainty=True)
    return np.abs(found["probes"]["A"] - exact), found["uncertainty"]["probes"]["A"]


def test_the_bar_covers_the_last_cells_before_an_outlet():
    x = np.linspace(LENGTH - 0.3, LENGTH, 61)
    errors, bars = errors_and_bars(plug_flow([24, 8], 1, 0.3), x, 0 * x + 0.5, decaying(x, 0.3)[0])
    assert (errors <= bars).all()
    assert bars.max() < 10 * errors.max()


@pytest.mark.parametrize("split", [0.41, 0.44, 0.47])
def test_the_bar_covers_two_streams_wherever_the_grid_has_their_boundary(split):
    waves = np.pi * np.arange(1, 400)
    sizes = 2 * np.sin(waves * split) / waves
    exact = split + sizes @ (decaying(X, DIFFUSIVITY * waves**2) * np.cos(np.outer(waves, Y)))
    errors, bars = errors_and_bars(plug_flow([48, 24], f"y < {split}", 0), X, Y, exact)
    assert np.mean(errors <= bars) >= 0.97
