"""Models stored in format 1, turned into today's arrays. No other module knows of that format."""

from rocflow.solver.flow.spec import Spec
from rocflow.solver.mac.layout.layout import Layout
from rocflow.solver.roc.arrays import Arrays, Reader, row_arrays
from rocflow.solver.roc.rows import collocate

_WEIGHTS = 4  # among a row's five scales


def upgraded(spec: Spec, arrays: Arrays) -> Arrays:
    """Format 1 kept the wall's and the force's factor in each row. The rows are restricted again from their weights."""
    prefixes = [name.removesuffix("scales") for name in arrays if name.endswith("scales")]
    if not prefixes:
        return arrays
    from rocflow.solver.mac.scheme.operators import Scheme

    read = Reader(arrays, Layout.of(spec.flow))
    arrays = {name: array for name, array in arrays.items() if not name.endswith("scales")}
    if "checker.factors" in arrays:
        arrays["checker.safety"] = arrays.pop("checker.factors")
    for prefix in prefixes:
        rows = read.indices(f"{prefix}rows", read.layout.rows, None)
        basis = read.basis(f"{prefix}basis" if prefix.startswith("window") else "basis")
        weights = read.take(f"{prefix}scales", 5, len(rows))[_WEIGHTS]
        arrays |= row_arrays(prefix, collocate(Scheme.of(spec.flow), basis, rows, weights))
    return arrays | read.grid_arrays()
