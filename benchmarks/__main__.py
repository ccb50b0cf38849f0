"""`python -m benchmarks [SECTION ...]` measures, and prints the tables for the docs."""

import argparse
import os
import platform
import sys
import tempfile
from pathlib import Path

from benchmarks import (
    accuracy,
    bar_constants,
    batches,
    command_line,
    error_bars,
    explorer,
    finite_element_comparison,
    first_start,
    fitted,
    flows,
    generated_requests,
    large_replies,
    large_requests,
    materials,
    noise,
    outlines,
    places,
    porous_and_reacting,
    pymor_comparison,
    python_calls,
    round_and_periodic,
    runs_and_fronts,
    scaling,
    service,
    soak,
    solvers,
    species,
    verification,
)
from benchmarks.baseline import measure_b
from benchmarks.harness import Bench, show
from benchmarks.random_flows import bars
from benchmarks.space import costs, drawn, planar, published, race, reference_check
from benchmarks.space import random_flows as random_in_space
from rocflow.solver.warm import warm_full_solver, warm_other_queries, warm_steady_queries

SECTIONS = {
    "training": solvers.training,
    "solvers": solvers.run,
    "service": service.run,
    "unsteady-queries": service.unsteady_queries,
    "batches": batches.run,
    "first-start": first_start.run,
    "flows": flows.steady,
    "checks": flows.checks_in_training,
    "shedding": flows.shedding,
    "command-line": command_line.run,
    "python": python_calls.run,
    "runs-and-fronts": runs_and_fronts.run,
    "large-replies": large_replies.run,
    "large-requests": large_requests.run,
    "outlines": outlines.checks,
    "explorer": explorer.run,
    "pymor": pymor_comparison.run,
    "verification": verification.run,
    "known-values": verification.known_values,
    "swelling-inflow": verification.swelling_inflow,
    "finite-elements": finite_element_comparison.agreement,
    "porous-and-reacting": porous_and_reacting.agreement,
    "porous-and-reacting-models": porous_and_reacting.models,
    "round-and-periodic": round_and_periodic.known_values,
    "round-and-periodic-costs": round_and_periodic.costs,
    "materials": materials.known_values,
    "materials-costs": materials.costs,
    "species": species.accuracy,
    "species-costs": species.costs,
    "places-costs": places.costs,
    "drag-race": finite_element_comparison.race,
    "error-bars": error_bars.run,
    "random-flows": bars.coverage,
    "reacting-flows": bars.reacting,
    "bar-constants": bar_constants.run,
    "known-values-3d": published.run,
    "planar-flows-3d": planar.run,
    "cycles-3d": costs.cycles,
    "costs-3d": costs.run,
    "openfoam": race.run,
    "random-flows-3d": random_in_space.held_out,
    "drawn-devices": drawn.accuracy,
    "drawing-cost": drawn.cost,
    "from-rest-3d": random_in_space.from_rest,
    "bar-constants-3d": random_in_space.bar_constants,
    "finite-elements-3d": reference_check.run,
    "fine-grids": bars.fine_grids,
    "tips": bars.tips,
    "chosen-grids": bars.chosen_grids,
    "accuracy": accuracy.run,
    "noise": noise.run,
    "bodies-and-heat": accuracy.bodies_and_heat,
    "examples": accuracy.examples,
    "fitted-accuracy": fitted.accuracy,
    "fitted-cost": fitted.cost,
    "fitted-design": fitted.design,
    "grids": scaling.grids,
    "cylinder-grids": scaling.cylinder_grids,
    "workers": scaling.workers,
    "generated-requests": generated_requests.run,
    "soak": soak.run,
}
_HEADLINE = ("flows", "unsteady-queries", "command-line", "drag-race", "first-start")
QUICK = {name: SECTIONS[name] for name in _HEADLINE} | {"batches": batches.headline}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"Any of: {', '.join(SECTIONS)}. Default: all.")
    parser.add_argument("--home", type=Path, help="Keep the models and their training costs here, for later runs.")
    parser.add_argument("--quick", action="store_true", help="Only the headline rows, in about ten minutes.")
    arguments = parser.parse_args()
    sections = QUICK if arguments.quick else SECTIONS
    names = arguments.sections or list(sections)
    if unknown := set(names) - set(sections):
        parser.error(f"unknown sections: {', '.join(unknown)}")
    for warm in (warm_steady_queries, warm_other_queries, warm_full_solver):
        warm()
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    missed = 0
    with tempfile.TemporaryDirectory() as home:
        bench = Bench(arguments.home or Path(home), 0)
        bench.home.mkdir(exist_ok=True)
        for name in names:
            bench.b = measure_b()  # again for each section, because a shared machine's speed drifts
            print(f"\n## {name} (B = {show(bench.b)})\n\n| Measure | Result | Target |\n|---|---|---|", flush=True)
            for row in sections[name](bench):
                print(row, flush=True)
                missed += row.missed
    sys.exit(f"\n{missed} targets were missed." if missed else 0)


main()
