"""The Strouhal number of the vortex street against Re, from the history of the lift.

rocflow train shedding
python examples/strouhal.py [URL] [MODEL]
"""

import sys

import numpy as np

import rocflow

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


def main(url: str = "", name: str = "shedding") -> None:
    model = rocflow.connect(url).load(name) if url else rocflow.load(name)
    end = model.info["spec"]["flow"]["time"]["end"]
    times = np.linspace(0.75 * end, end, 501)  # the street has formed by then
    for reynolds in np.linspace(*model.parameters["Re"], 5):
        answer = model.query({"Re": reynolds}, times=times, outputs=["quantities"])
        print(f"Re = {reynolds:g}: St = {strouhal_number(answer.frames):.4f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
