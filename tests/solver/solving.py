"""Small flows with solids, and the full solver's answer as a query gets it."""

import numpy as np

from rocflow.app.formats import JSON
from rocflow.app.query.answers import plan_solve
from rocflow.app.query.schemas import Solve
from rocflow.app.settings import Settings
from rocflow.app.validation import validate

PARABOLA = "6 * y * (1 - y)"


def circle(x, y, radius, **more):
    return {"shape": "circle", "center": [x, y], "radius": radius, **more}


def block(x, y, **more):
    return {"shape": "rectangle", "x": x, "y": y, **more}


def polygon(*points, **more):
    return {"shape": "polygon", "points": points, **more}


def channel(grid=(36, 24), **solids):
    walls = {"left": {"u": PARABOLA}, "right": "outflow"}
    return {"size": [3, 1], "grid": grid, "viscosity": 0.05, "walls": walls, "solids": solids}


def heated(flow, **heat):
    walls = flow["walls"] | {"left": flow["walls"]["left"] | {"T": 0}}
    return flow | {"walls": walls, "heat": {"diffusivity": 0.05} | heat}


def benchmark_cylinder(grid, reynolds=20):
    walls = {"left": {"u": "6 * y * (4.1 - y) / 4.1^2"}, "right": "outflow"}
    solids = {"cylinder": circle(2, 2, 0.5)}
    return {"size": [22, 4.1], "grid": grid, "viscosity": 1 / reynolds, "walls": walls, "solids": solids}


def answer(flow, outputs=("surfaces",), **query):
    """With the keys of its last frame at the top. Its checks are off, unless they are asked for."""
    outputs = [*outputs, *(["probes"] if "points" in query else []), *(["quantities"] if "quantities" in query else [])]
    query = validate(Solve, {"flow": flow, "outputs": outputs, "checks": False} | query)
    found = plan_solve(query, JSON, Settings()).run()
    return found | found["frames"][-1]


def loads(flow, name="body"):
    own = answer(flow)["surfaces"][name]
    return np.array([own["force_x"], own["force_y"], own["torque"]])


def order(errors):
    """Of convergence, from the errors on two grids of which the second is twice as fine."""
    coarse, fine = np.abs(errors)
    return np.min(np.log2(coarse / fine))
