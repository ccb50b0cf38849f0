"""How uncertain Re and nu spread the velocity at the cavity's centre, through the UM-Bridge client.

pip install umbridge
python examples/monte_carlo.py [URL] [MODEL]
"""

import sys

import numpy as np
import umbridge

MEAN, SPREAD = np.array([150.0, 0.5]), np.array([10.0, 0.05])
CONFIG = {"points": [[0.5, 0.5]]}


def main(url: str = "http://127.0.0.1:8000", name: str = "cavity") -> None:
    model = umbridge.HTTPModel(f"{url}/umbridge", name)
    samples = np.random.default_rng(0).normal(MEAN, SPREAD, (300, 2))
    u = np.array([model([sample.tolist()], CONFIG)[0][0] for sample in samples])
    gradient = model.gradient(0, 0, [MEAN.tolist()], [1.0, 0.0, 0.0], CONFIG)
    print(f"Monte Carlo: u = {u.mean():.4f} ± {u.std(ddof=1):.4f}")
    print(f"Linearised:  u = {model([MEAN.tolist()], CONFIG)[0][0]:.4f} ± {np.linalg.norm(gradient * SPREAD):.4f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
