"""What a fitted model of a spec holds."""

from rocflow.solver.core.fields import SUMMARY
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import canonical_name
from rocflow.solver.flow.quantities import surface_keys
from rocflow.solver.flow.spec import Spec
from rocflow.solver.post.balances import entries_of
from rocflow.solver.post.quantities import Quantities


def fitted_outputs(spec: Spec) -> tuple[str, ...]:
    """Of `Numbers`. The quantities follow from the readings, and the statistics from the measures, as ever."""
    return "readings", "surfaces", "balances", "summary", *(("measures", "drifts") if spec.statistics else ())


def barred_outputs(spec: Spec) -> tuple[str, ...]:
    """Those whose bars from the grid are stored."""
    return "quantities", "surfaces", "balances", "summary", *(("statistics",) if spec.statistics else ())


def judged_quantities(spec: Spec) -> Quantities:
    """Those that the tolerance is on: the spec's, or else the force on each solid, or else that on each wall."""
    surfaces = map(canonical_name, spec.flow.solids or spec.flow.surface_names)
    forces = {f"{name}_force": f"sqrt({name}.force_x^2 + {name}.force_y^2)" for name in surfaces}
    return Quantities(spec.flow, spec.quantities or forces, spec.parameters, spec.statistics)


def output_shapes(flow: Flow, judged: Quantities) -> dict[str, tuple[int, ...]]:
    """Of one frame. What is taken over all the time is stored as the same in every frame."""
    over_time: dict[str, tuple[int, ...]] = {}
    if statistics := judged.statistics:
        over_time = {"measures": statistics.shape, "drifts": statistics.shape, "statistics": (len(statistics.names),)}
    return over_time | {
        "readings": (len(judged.each_reading),),
        "quantities": (len(judged.names),),
        "surfaces": (len(flow.surface_names) + len(flow.sections), len(surface_keys(flow))),
        "balances": (len(entries_of(flow)),),
        "summary": (len(SUMMARY),),
    }
