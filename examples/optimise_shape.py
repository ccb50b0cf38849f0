"""The largest cylinder, and its place in the channel, on which the force stays under a limit.

rocflow train cylinder-shape
python examples/optimise_shape.py [URL] [MODEL]
"""

import sys

import rocflow


def main(url: str = "", name: str = "cylinder-shape") -> None:
    model = rocflow.connect(url).load(name) if url else rocflow.load(name)
    best = model.optimize(maximize="radius", subject_to=["drag * radius <= 3.5"], fixed={"Re": 20})
    radius, height = best.parameters["radius"], best.parameters["height"]
    print(f"radius = {radius:.4f}, height = {height:.3f}")
    force, bar = radius * best.verified["drag"], radius * best.uncertainty["drag"]
    print(f"The full solver gives a force of {force:.4f} ± {bar:.4f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
