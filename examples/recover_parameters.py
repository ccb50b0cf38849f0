"""Recover (Re, nu) from five velocity probes, by least squares over HTTP.

python examples/recover_parameters.py [URL] [MODEL]
"""

import sys

import httpx
import numpy as np
from scipy.optimize import least_squares

POINTS = [[0.5, 0.2], [0.5, 0.85], [0.2, 0.5], [0.85, 0.5], [0.7, 0.7]]
HIDDEN = {"Re": 137.0, "nu": 0.83}


def main(url: str = "http://127.0.0.1:8000", model: str = "cavity") -> None:
    client = httpx.Client(base_url=f"{url}/v1/models/", timeout=120)
    ranges = client.get(model).raise_for_status().json()["spec"]["parameters"]
    low, high = (np.array([ranges[name][end] for name in HIDDEN]) for end in ("min", "max"))

    def frame(values: np.ndarray, **options: object) -> dict:
        query = {"parameters": dict(zip(HIDDEN, values, strict=True)), "outputs": ["probes"], "points": POINTS}
        return client.post(f"{model}/query", json=query | options).raise_for_status().json()["frames"][0]

    def velocities(part: dict) -> np.ndarray:
        return np.array(part["probes"]["u"] + part["probes"]["v"])

    def jacobian(values: np.ndarray) -> np.ndarray:
        gradient = frame(values, gradient=True)["gradient"]
        return np.column_stack([velocities(gradient[name]) for name in HIDDEN])

    measured = velocities(frame(np.array(list(HIDDEN.values())), solver="fom"))  # stands in for an experiment
    fit = least_squares(
        lambda values: velocities(frame(values)) - measured, (low + high) / 2, jacobian, (low, high), x_scale=high - low
    )
    print(f"Re = {fit.x[0]:.2f}, nu = {fit.x[1]:.4f} after {fit.nfev} evaluations")


if __name__ == "__main__":
    main(*sys.argv[1:])
