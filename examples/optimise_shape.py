"""The largest cylinder, and its place in the channel, on which the force stays under a limit.

rocflow train cylinder-shape
python examples/optimise_shape.py [URL] [MODEL]
"""

import sys
from functools import cache

import httpx
from scipy.optimize import minimize

REYNOLDS, MOST_FORCE = 20, 3.5
START = {"radius": 0.65, "height": 1.6}


def force(part: dict) -> float:
    return part["surfaces"]["cylinder"]["force_x"]


def main(url: str = "http://127.0.0.1:8000", model: str = "cylinder-shape") -> None:
    client = httpx.Client(base_url=f"{url}/v1/models/", timeout=120)
    ranges = client.get(model).raise_for_status().json()["spec"]["parameters"]

    @cache
    def frame(radius: float, height: float, **options: object) -> dict:
        query = {"parameters": {"Re": REYNOLDS, "radius": radius, "height": height}, "outputs": ["surfaces"]}
        return client.post(f"{model}/query", json=query | options).raise_for_status().json()["frames"][0]

    limit = {
        "type": "ineq",
        "fun": lambda shape: MOST_FORCE - force(frame(*shape, gradient=True)),
        "jac": lambda shape: [-force(frame(*shape, gradient=True)["gradient"][name]) for name in START],
    }
    best = minimize(
        lambda shape: (-shape[0], [-1.0, 0.0]),
        list(START.values()),
        jac=True,
        method="SLSQP",
        bounds=[(ranges[name]["min"], ranges[name]["max"]) for name in START],
        constraints=limit,
        tol=1e-5,  # above the model's noise: see docs/accuracy.md
    )
    if not best.success:
        sys.exit(f"No optimum was found: {best.message}")
    print(f"radius = {best.x[0]:.4f}, height = {best.x[1]:.3f} after {frame.cache_info().misses} queries")
    full = frame(*best.x, solver="fom", uncertainty=True)
    print(f"The full solver gives a force of {force(full):.4f} ± {force(full['uncertainty']):.4f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
