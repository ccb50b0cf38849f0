"""Recover (Re, nu) from five velocity probes, by least squares.

python examples/recover_parameters.py [URL] [MODEL]
"""

import sys

import numpy as np
from scipy.optimize import least_squares

import rocflow

POINTS = [[0.5, 0.2], [0.5, 0.85], [0.2, 0.5], [0.85, 0.5], [0.7, 0.7]]
HIDDEN = [137.0, 0.83]


def main(url: str = "", name: str = "cavity") -> None:
    model = rocflow.connect(url).load(name) if url else rocflow.load(name)
    low, high = np.transpose(list(model.parameters.values()))

    def velocities(values: list[float], **options: object) -> np.ndarray:
        answer = model.query({"Re": values[0], "nu": values[1]}, outputs=["probes"], points=POINTS, **options)
        return np.append(answer.frames[0]["probes"]["u"], answer.frames[0]["probes"]["v"])

    measured = velocities(HIDDEN, solver="fom")  # stands in for an experiment
    fit = least_squares(
        lambda values: velocities(values) - measured,
        (low + high) / 2,
        bounds=(low, high),
        x_scale="jac",
        diff_step=1e-3,
    )
    print(f"Re = {fit.x[0]:.2f}, nu = {fit.x[1]:.4f} after {fit.nfev} evaluations")


if __name__ == "__main__":
    main(*sys.argv[1:])
