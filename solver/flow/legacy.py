"""Models stored in formats 1 and 2 keep their answers, so they keep the grid and the cut cells of edition 2.

Every place that differs for them asks `is_edition_2`. Up to edition 3, round-off decided some ties between distances,
and so the unit of length did; and a viscosity that varies had a load on the axis.
"""

from rocflow.solver.flow.description import Flow


def is_edition_2(flow: Flow) -> bool:
    return flow.placement.edition == 2


def is_free_of_units(flow: Flow) -> bool:
    return flow.placement.edition >= 4


def trusts_exact_flow_rates(flow: Flow) -> bool:
    """Older models keep the bar that any total has."""
    return flow.placement.edition >= 4
