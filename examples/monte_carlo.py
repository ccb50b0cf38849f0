"""How uncertain Re and nu spread the velocity at the cavity's centre.

python examples/monte_carlo.py [URL] [MODEL]
"""

import sys

import numpy as np

import rocflow

MEAN, SPREAD = np.array([150.0, 0.5]), np.array([10.0, 0.05])
PROBE = {"outputs": ["probes"], "points": [[0.5, 0.5]]}


def main(url: str = "", name: str = "cavity") -> None:
    model = rocflow.connect(url).load(name) if url else rocflow.load(name)
    samples = np.random.default_rng(0).normal(MEAN, SPREAD, (300, 2))
    u = np.array([model.query({"Re": Re, "nu": nu}, **PROBE).frames[0]["probes"]["u"] for Re, nu in samples])
    print(f"Monte Carlo: u = {u.mean():.4f} ± {u.std(ddof=1):.4f}")
    centre = model.query({"Re": MEAN[0], "nu": MEAN[1]}, gradient=True, **PROBE).frames[0]
    slopes = [centre["gradient"][each]["probes"]["u"][0] for each in ("Re", "nu")]
    print(f"Linearised:  u = {centre['probes']['u'][0]:.4f} ± {np.linalg.norm(slopes * SPREAD):.4f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
