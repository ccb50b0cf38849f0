"""A small 3-D flow with a ball in it, whose three sides and counts all differ."""

FLOW = {
    "size": [2, 1, 1.2],
    "grid": [20, 12, 16],
    "equations": "stokes",
    "viscosity": 1,
    "units": {"length": "mm", "time": "s"},
    "walls": {"left": {"u": "U"}, "right": "outflow"},
    "solids": {"ball": {"shape": "sphere", "center": [0.8, 0.5, 0.6], "radius": 0.25}},
    "sections": {"behind": {"x": 1.5}},
}
SPEC = {"flow": FLOW, "parameters": {"U": 1}, "quantities": {"drag": "ball.force_x"}}
CENTER, RADIUS = FLOW["solids"]["ball"]["center"], 0.25
SLANTED = {"center": CENTER, "normal": [1, 2, 1]}
