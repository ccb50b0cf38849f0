"""How rough a reduced model's answers are as functions of the parameters, which limits an optimiser's tolerance."""

from collections.abc import Iterator

import numpy as np

from benchmarks.accuracy import example
from benchmarks.harness import Bench, Row, points_in, variant
from rocflow.app.formats import JSON
from rocflow.app.query.answers import answerer_for
from rocflow.app.query.schemas import Query
from rocflow.app.settings import Settings
from rocflow.models_store.cache import Loaded, ModelCache
from rocflow.models_store.store import Store
from rocflow.solver.arrays import Floats

_LINE = np.linspace(0.02, 0.98, 1000)  # along the diagonal of the ranges, clear of the one-sided gradients at its ends
_ORDER = 5  # of the differences, which leave nothing of a smooth function at this spacing
_GAIN = 6  # the largest weight in such a difference, of a jump


def largest_jump(values: Floats) -> float:
    """Between neighbours on the line, beside the largest value."""
    return float(np.abs(np.diff(values, _ORDER)).max() / _GAIN / np.abs(values).max())


def _along_line(loaded: Loaded, settings: Settings) -> tuple[Floats, Floats]:
    """The first quantity, or else u at a point; and its derivative by the first parameter."""
    model, space = loaded.model, loaded.model.space
    output = "quantities" if model.quantities else "probes"
    query = Query.model_validate({"outputs": [output], "points": points_in(model)[4:5].tolist(), "gradient": True})
    answerer, pairs = answerer_for(loaded, query, JSON, settings), []
    for share in _LINE:
        frame = answerer(space.from_unit(np.full(space.dimension, share)))["frames"][-1]
        parts = frame, next(iter(frame["gradient"].values()))
        pairs.append([np.ravel(next(iter(part[output].values())))[0] for part in parts])
    values, slopes = np.array(pairs).T
    return values, slopes


def run(bench: Bench) -> Iterator[Row]:
    specs = [variant("cylinder", "cylinder"), variant("cylinder-shape", "cylinder-shape-48", (48, 28))]
    specs.append(variant("cavity", "cavity-32", (32, 32)))
    specs.append(example("oscillating-lid", [10, 10]))
    settings = Settings(home=bench.home)
    cache = ModelCache(Store(bench.home).models, settings.cache_bytes)
    for spec in specs:
        bench.model(spec)
        values, slopes = _along_line(cache.get(spec.name), settings)
        yield Row(f"`{spec.name}`: the largest jump in a value", f"{largest_jump(values):.0e}")
        yield Row(f"`{spec.name}`: the largest jump in its gradient", f"{largest_jump(slopes):.0e}")
