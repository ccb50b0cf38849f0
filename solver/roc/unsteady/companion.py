"""What a finished unsteady model learns of the true flow: for each window, a basis on the coarser grid and step."""

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.fields import groups_of
from rocflow.solver.core.report import FieldErrors
from rocflow.solver.core.snapshots import Progress, Request, Snapshots
from rocflow.solver.core.solution import Part
from rocflow.solver.core.stored import Arrays
from rocflow.solver.core.trust import GridSizes
from rocflow.solver.flow.parameters import ParameterSpace
from rocflow.solver.flow.spec import Spec
from rocflow.solver.post.accuracy.trust import after_the_start, compare
from rocflow.solver.roc.fits import fit_trust, linear_map, total_degree
from rocflow.solver.roc.unsteady.marching import Marched, Marcher

_TRAJECTORIES = 12  # for each parameter
_FIT_TERMS = 10
_COMPARED_STEPS = 48


def companion(
    spec: Spec, marcher: Marcher, steps: Ints, source: Snapshots, progress: Progress
) -> tuple[Arrays, FieldErrors | None]:
    """Its arrays and the grid's worst error over the later half of time; neither if the coarser grid often fails."""
    space, nodes = ParameterSpace(spec.parameters), marcher.timeline.nodes
    sets = space.corners()[:16]
    if space.dimension:
        sets += space.sample(min(_TRAJECTORIES * space.dimension, 32), [spec.training.seed, 5], edges=True)
    requests = [Request(values, steps, kind="companion") for values in sets]
    results = source.fetch(requests, progress.part(0, 0.8).saying("Measuring the grid's error"))
    runs = []
    for values, states in zip(sets, results, strict=True):
        progress(0.8, "Measuring the grid's error")
        marched = marcher.march(values, len(nodes) - 1)
        if marched.reached == len(nodes) - 1 and np.isfinite(states[:1]).all():
            runs.append((values, states, marched))
    if len(runs) < 0.9 * len(sets):
        return {}, None

    def read(marched: Marched, at: Ints) -> list[tuple[int, Floats, Ints]]:
        return marcher.read(marched, *marcher.timeline.reading(at, np.zeros(len(at))))

    arrays, coarse = {}, marcher.solver.coarser()
    for windows in zip(*(read(marched, steps) for _, _, marched in runs), strict=True):
        progress(0.85, "Measuring the grid's error")
        window, _, cases = windows[0]
        states = np.vstack([each[cases[0] : cases[-1] + 1] for _, each, _ in runs])
        # No coefficient stands for a sudden start's pressure, which the companion's longer steps make last longer.
        kept = after_the_start(coarse.flow, np.tile(steps[cases] * marcher.time.step, len(runs)))
        arrays[f"window{window}.companion"] = linear_map(np.vstack([c for _, c, _ in windows])[kept], states[kept])

    picks = np.unique(np.linspace(0, len(steps) - 1, _COMPARED_STEPS).round().astype(int))
    times, sizes = steps[picks] * marcher.time.step, []
    bases = [marcher.solver.basis(each.basis) for each in marcher.windows]
    for values, states, marched in runs:
        progress(0.9, "Measuring the grid's error")
        parts = [Part(bases[w], c, cases) for w, c, cases in read(marched, steps[picks])]
        on_coarse = coarse.read_states(np.vstack([states[k : k + 1] for k in picks]), values, times)
        sizes.append(compare(marcher.solver.read(parts, values, times), on_coarse).packed)
    degrees = total_degree(space.dimension, min(_FIT_TERMS, len(runs) // 3), 3)
    fit = fit_trust(degrees, [space.to_unit(values) for values, _, _ in runs], np.array(sizes))
    at_nodes = np.apply_along_axis(lambda history: np.interp(nodes, steps[picks], history), 1, fit)
    later = np.array(sizes)[:, steps[picks] >= steps[-1] / 2].max(axis=1)
    arrays |= {"trust.degrees": degrees, "trust.sizes": at_nodes}
    return arrays, FieldErrors.of_grid(GridSizes(later, groups_of(spec.flow)))
