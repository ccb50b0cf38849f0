"""Where the flow behind the step meets the floor again, in step heights.

rocflow train examples/step.toml
python examples/reattachment.py [URL] [MODEL]
"""

import sys

import numpy as np

import rocflow

STEP_HEIGHT = 0.5


def main(url: str = "", name: str = "step") -> None:
    model = rocflow.connect(url).load(name) if url else rocflow.load(name)
    for reynolds in (50, 100, 200, 300):
        answer = model.query({"Re": reynolds}, outputs=["vorticity"], layout="staggered")
        x, floor = answer["grid"]["x_nodes"], answer.frames[0]["vorticity"][0]
        # Under the bubble the flow runs backwards, and the floor's vorticity is positive.
        k = np.flatnonzero((floor[:-1] > 0) & (floor[1:] < 0))[-1]
        length = x[k] + (x[k + 1] - x[k]) * floor[k] / (floor[k] - floor[k + 1])
        print(f"Re = {reynolds}: {length / STEP_HEIGHT:.2f} step heights")


if __name__ == "__main__":
    main(*sys.argv[1:])
