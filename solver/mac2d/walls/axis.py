"""The axis of a round flow."""

from rocflow.solver.mac2d.layout.boundary import WallKind


class Axis(WallKind):
    """Nothing passes it, and nothing has a slope across it."""

    sticks = False
