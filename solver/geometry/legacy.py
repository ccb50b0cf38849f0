"""Models stored in formats 1 and 2 keep their answers, so they keep the grid and the cut cells of edition 2.

Every place that differs for them asks `is_edition_2`.
"""

from rocflow.solver.flow.description import Flow


def is_edition_2(flow: Flow) -> bool:
    return flow.placement.edition == 2
