"""Small studies that several tests share."""

from functools import cache

from rocflow.solver.flow.spec import Spec
from rocflow.solver.training import open_model, train

# The post passes the rib, and at the low end of `r` there is no post at all.
PASSING = Spec.model_validate(
    {
        "name": "passing",
        "flow": {
            "size": [4, 1.5],
            "grid": [40, 24],
            "viscosity": 0.2,
            "heat": {"diffusivity": 0.2},
            "walls": {"left": {"u": "4 * y * (1.5 - y) / 1.5^2", "T": 300}, "right": "outflow"},
            "solids": {
                "rib": {"shape": "rectangle", "x": [1.8, 2.2], "y": [0, 0.3]},
                "post": {"shape": "circle", "center": ["a", 0.9], "radius": "where(r < 0.2, 0, r)", "T": 301},
            },
        },
        "parameters": {"a": [1.2, 2.8], "r": [0.19, 0.25]},
        "quantities": {"drag": "post.force_x", "power": "post.heat_flow", "merit": "post.heat_flow / post.force_x"}
        | {"wake": "u(2.8, 0.9) + 5", "warmest": "right.max(T)"},
        "training": {"tolerance": 0.02, "max_solves": 40},
    }
)


@cache
def trained():
    return train(PASSING)


@cache
def model():
    return open_model(trained().spec, trained().arrays)
