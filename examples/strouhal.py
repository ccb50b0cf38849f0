"""The Strouhal number of the vortex street against Re, from the history of the lift.

rocflow train shedding
python examples/strouhal.py [URL] [MODEL]
"""

import sys

import httpx
import numpy as np

DIAMETER, SPEED = 1.0, 1.0


def strouhal_number(frames: list[dict]) -> float:
    """From the times at which the lift rises through its mean."""
    t, lift = np.array([[frame["t"], frame["quantities"]["lift"]] for frame in frames]).T
    lift -= lift.mean()
    k = np.flatnonzero((lift[:-1] < 0) & (lift[1:] >= 0))
    if len(k) < 2:
        raise ValueError("The lift has no full period in these times, so there is no vortex street to measure.")
    crossings = t[k] + (t[k + 1] - t[k]) * lift[k] / (lift[k] - lift[k + 1])
    return DIAMETER / (SPEED * np.diff(crossings).mean())


def main(url: str = "http://127.0.0.1:8000", model: str = "shedding") -> None:
    client = httpx.Client(base_url=f"{url}/v1/models/", timeout=120)
    spec = client.get(model).raise_for_status().json()["spec"]
    end, trained = spec["flow"]["time"]["end"], spec["parameters"]["Re"]
    times = np.linspace(0.75 * end, end, 501).tolist()  # the street has formed by then
    for reynolds in np.linspace(trained["min"], trained["max"], 5).tolist():
        query = {"parameters": {"Re": reynolds}, "times": times, "outputs": ["quantities"]}
        answer = client.post(f"{model}/query", json=query).raise_for_status().json()
        print(f"Re = {reynolds:g}: St = {strouhal_number(answer['frames']):.4f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
