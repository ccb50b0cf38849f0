"""Train a reduced model from a spec, and open one from its arrays."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from rocflow.solver.flow.spec import Spec
from rocflow.solver.roc.arrays import Arrays, Trained, edition_arrays, stored_edition
from rocflow.solver.roc.old_formats import upgraded
from rocflow.solver.roc.steady.model import SteadyModel
from rocflow.solver.roc.unsteady.model import UnsteadyModel

if TYPE_CHECKING:
    from rocflow.solver.roc.snapshots import Snapshots

Model = SteadyModel | UnsteadyModel


def train(
    spec: Spec, source: "Snapshots | None" = None, progress: Callable[[float, str], None] | None = None
) -> Trained:
    """Train and validate. The same spec gives the same model, whatever `source` supplies the full solves."""
    # The full solver and SciPy's sparse matrices are slow to import, and opening a model does not need them.
    from rocflow.solver.check import check_spec
    from rocflow.solver.roc.snapshots import InMemory, Progress
    from rocflow.solver.roc.steady.training import train_steady
    from rocflow.solver.roc.unsteady.greedy import train_unsteady_greedy
    from rocflow.solver.roc.unsteady.windowed import train_windowed

    check_spec(spec)
    unsteady = train_windowed if spec.method == "windowed" else train_unsteady_greedy
    method = train_steady if spec.flow.time is None else unsteady
    trained = method(spec, source or InMemory(spec.flow), Progress(progress or (lambda *_: None)))
    return replace(trained, arrays=trained.arrays | edition_arrays(spec))


def open_model(spec: Spec, arrays: Arrays) -> Model:
    arrays = upgraded(spec, arrays)
    spec = spec.of_edition(stored_edition(arrays))
    return SteadyModel(spec, arrays) if spec.flow.time is None else UnsteadyModel(spec, arrays)


def use_one_blas_thread() -> None:
    """For the whole process. The matrices are small, and solves run side by side on threads of their own."""
    import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, which must be loaded to be limited
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
