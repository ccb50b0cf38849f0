"""A trained model, here or on a server."""

import uuid
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any, TypeVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from rocflow.app.backends.reply import Asker, scalar_names, scalar_outputs
from rocflow.app.formats import JSON
from rocflow.app.python.answer import Answer
from rocflow.app.python.arrays import Columns, Refusals, Sets, as_numbers, evaluate_all
from rocflow.app.python.display import Page, Printable
from rocflow.app.python.failures import as_rocflow_errors, warn
from rocflow.app.python.labels import aligned, by_name
from rocflow.app.python.query import QueryOptions, body_of
from rocflow.app.python.threads import one_blas_thread
from rocflow.solver.errors import InvalidInputError, RocflowError
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.flow.spec import Spec

if TYPE_CHECKING:
    from rocflow.app.backends import Backend
    from rocflow.app.python.studies.calibration import Calibration
    from rocflow.app.python.studies.front import Front
    from rocflow.app.python.studies.optimization import Optimum
    from rocflow.app.python.studies.region import Limits, Subject
    from rocflow.app.python.studies.sensitivity import Sensitivity

Bounds = Mapping[str, tuple[float, float]]
TableLike = Any  # a file's path, a DataFrame, columns by name, or a list of rows that name them
_Result = TypeVar("_Result", "Sensitivity", "Optimum", "Front", "Calibration")

_KEPT_MODELS = 8  # of those that a process has unpickled
_LARGEST_FLOAT = 1.7e308


@lru_cache(maxsize=_KEPT_MODELS)
def _unpickled(kind: "type[Backend]", address: tuple[Any, ...], reference: str, identity: str) -> "Model":
    """A pool sends the model with every task, and its worker loads it once, at the first use."""
    return Model(kind(*address), reference, identity)


class Model(Printable):
    """One version of a model, from `rocflow.train` or `rocflow.load`. Call it like a function.

    Threads may share it, and it pickles as a reference to its store, file or server.
    """

    def __init__(self, backend: "Backend", reference: str, identity: str | None = None) -> None:
        self._backend, self._reference, self._identity = backend, reference, identity or uuid.uuid4().hex

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (type(self._backend), self._backend.address, self._reference, self._identity)

    @cached_property
    def _pinned(self) -> tuple[str, Spec, list[str]]:
        """The reference, the spec, and the warnings of every answer. An unpickled model opens here."""
        with as_rocflow_errors():
            return self._backend.pin(self._reference)

    @property
    def _spec(self) -> Spec:
        return self._pinned[1]

    @cached_property
    def _space(self) -> ParameterSpace:
        return ParameterSpace(self._spec.parameters)

    @property
    def name(self) -> str:
        return self._spec.name

    @property
    def version(self) -> int | None:
        """None for a model that was read from a file."""
        return int(self._reference.partition("@")[2] or 0) or None

    @property
    def parameters(self) -> dict[str, tuple[float, float]]:
        """The range of each parameter that varies, in the spec's order."""
        return {name: (item.min, item.max) for name, item in self._space.ranges.items()}

    @property
    def quantities(self) -> list[str]:
        """The names of what a call gives."""
        return scalar_names(self._spec)

    @property
    def info(self) -> dict[str, Any]:
        """Its spec, sizes and validation errors, as `GET /v1/models/{name}` gives them."""
        with as_rocflow_errors():
            return self._backend.describe(self._reference)

    def __call__(
        self, values: Mapping[str, ArrayLike] | ArrayLike | None = None, /, **named: ArrayLike
    ) -> dict[str, Any]:
        """The quantities and statistics: floats for numbers, and for arrays their broadcast shape.

        Parameters come by name, or in `values`: a mapping, a table, or an array whose last axis has the varying
        parameters that are not named, in the spec's order.
        """
        given: dict[str, Any] = named if values is None else self._joined(values, named)
        if not all(map(_is_plain_number, given.values())):
            sets = Sets.of(self._space, aligned(given))
            if sets.shape:
                columns, warnings = self._evaluate(sets)
                warn(warnings)
                return columns
            given = {name: column[0] for name, column in sets.columns.items()}
        found, warnings = self._ask({name: float(value) for name, value in given.items()})
        if warnings:
            warn(warnings)
        return found

    def query(self, parameters: Mapping[str, float] | None = None, **options: Unpack[QueryOptions]) -> Answer:
        """Any outputs at one parameter set. The options are the keys of the HTTP query."""
        answer = self._query(body_of(parameters, options))
        warn(answer.warnings)
        return answer

    def sensitivity(
        self,
        *,
        fixed: Mapping[str, float] | None = None,
        bounds: Bounds | None = None,
        samples: int | None = None,
        seed: int = 0,
    ) -> "Sensitivity":
        """Sobol indices of every quantity, for parameters that are uniform over their ranges, or log-uniform.

        `fixed` holds parameters, and `bounds` narrows their ranges. Without `samples`, the sample grows until the
        indices settle.
        """
        from rocflow.app.python.studies.region import Region
        from rocflow.app.python.studies.sensitivity import analyse

        return self._study(lambda subject, limits: analyse(Region(subject, limits), samples), fixed, bounds, seed)

    def optimize(
        self,
        *,
        minimize: str | None = None,
        maximize: str | None = None,
        subject_to: Sequence[str] | str = (),
        cases: Mapping[str, Mapping[str, float]] | TableLike | None = None,
        fixed: Mapping[str, float] | None = None,
        bounds: Bounds | None = None,
        starts: int = 8,
        verify: bool = True,
        seed: int = 0,
    ) -> "Optimum":
        """The best parameters, searched from several `starts`, and with `verify` solved in full on two grids.

        The objective is an expression in the quantities and the parameters, and a constraint compares two, as in
        `"outlet_T >= 0.2"`. `fixed` holds parameters, and `bounds` narrows their ranges. `cases` are operating points
        of one design, such as `{"forth": {"Q": 1}, "back": {"Q": -1}}`; a quantity is then read as `back.dp`.
        """
        from rocflow.app.python.studies.cases import with_cases
        from rocflow.app.python.studies.optimization import optimize
        from rocflow.app.python.studies.region import Region

        def run(subject: "Subject", limits: "Limits") -> "Optimum":
            region = Region(*with_cases(subject, limits, cases))
            return optimize(region, minimize, maximize, subject_to, starts, verify)

        return self._study(run, fixed, bounds, seed)

    def pareto(
        self,
        *,
        minimize: Sequence[str] | str = (),
        maximize: Sequence[str] | str = (),
        subject_to: Sequence[str] | str = (),
        cases: Mapping[str, Mapping[str, float]] | TableLike | None = None,
        fixed: Mapping[str, float] | None = None,
        bounds: Bounds | None = None,
        points: int = 33,
        starts: int = 4,
        seed: int = 0,
    ) -> "Front":
        """Up to `points` designs at which no objective can be bettered without worsening another.

        The other arguments are those of `optimize`. The best of each objective is searched from several `starts`.
        """
        from rocflow.app.python.studies.cases import with_cases
        from rocflow.app.python.studies.pareto import pareto
        from rocflow.app.python.studies.region import Region

        def run(subject: "Subject", limits: "Limits") -> "Front":
            region = Region(*with_cases(subject, limits, cases))
            return pareto(region, minimize, maximize, subject_to, points, starts)

        return self._study(run, fixed, bounds, seed)

    def calibrate(
        self,
        measured: Mapping[str, tuple[float, float]] | TableLike,
        *,
        fit: Sequence[str] | str | None = None,
        sigma: Mapping[str, ArrayLike] | float | str | None = None,
        fixed: Mapping[str, float] | None = None,
        bounds: Bounds | None = None,
        starts: int = 4,
        model_error: bool = True,
        seed: int = 0,
    ) -> "Calibration":
        """The parameters that best explain the `measured` quantities, each a value and its standard deviation.

        `measured` may also be a table of runs, with columns of known parameters and of quantities. Those have their
        standard deviations in `sigma`, or in columns such as `sigma_drag`. `fit` names the unknown parameters, which
        are otherwise all that are not given. With `model_error`, the model's error bars count beside the sigmas.
        `fixed` holds parameters, and `bounds` narrows their ranges.
        """
        from rocflow.app.python.studies.calibration import calibrate
        from rocflow.app.python.studies.measurements import read_data

        def run(subject: "Subject", limits: "Limits") -> "Calibration":
            return calibrate(read_data(subject, limits, measured, fit, sigma), starts, model_error)

        return self._study(run, fixed, bounds, seed)

    def _study(
        self,
        run: "Callable[[Subject, Limits], _Result]",
        fixed: Mapping[str, float] | None,
        bounds: Bounds | None,
        seed: int,
    ) -> _Result:
        from rocflow.app.python.studies.region import Limits

        with as_rocflow_errors(), one_blas_thread():
            result = run(self._subject(), Limits.read(self._space, fixed, bounds, seed))
        warn(result.warnings)
        return result

    def _subject(self) -> "Subject":
        from rocflow.app.python.studies.region import Reading, Scan, Subject, on_finer_grid

        outputs, spec = self._outputs, self._spec

        def ask(sets: list[Values], **options: Any) -> list[Reading | RocflowError]:
            body = {"parameters": sets, "outputs": outputs, **options}
            found = self._backend.batch(self._pinned[0], body, JSON)
            return [each if isinstance(each, RocflowError) else Reading.of(Answer(each, body)) for each in found]

        def evaluate(columns: Columns) -> Scan:
            refusals = Refusals()
            return Scan(*self._evaluate(Sets.of(self._space, columns), refusals), refusals)

        def refine(values: Values) -> Reading:
            body = {"outputs": outputs, "checks": False} | on_finer_grid(spec, values)
            return Reading.of(Answer(self._backend.solve_row(body, JSON), body))

        units = {name: unit for table in ("parameters", *outputs) for name, unit in spec.units.get(table, {}).items()}
        is_physical, is_unsteady = spec.flow.physical is not None, spec.flow.time is not None
        return Subject(self._space, self.quantities, units, is_physical, is_unsteady, ask, evaluate, refine)

    def _joined(self, values: Any, named: dict[str, Any]) -> dict[str, Any]:
        if (given := by_name(values)) is None:
            names = [name for name in self._space.ranges if name not in self._space.spell(named)]
            array = np.atleast_1d(as_numbers("values", values))
            if array.shape[-1] != len(names):
                raise InvalidInputError(
                    f"The last axis of the array must have one value for each of {', '.join(names) or 'no parameters'},"
                    f" but its shape is {array.shape}; or give the parameters by name."
                )
            given = dict(zip(names, np.moveaxis(array, -1, 0), strict=True))
        for name in given.keys() & named.keys():
            raise InvalidInputError(f"The parameter '{name}' is given twice; give it once.")
        return given | named

    @cached_property
    def _outputs(self) -> list[str]:
        if not self.quantities:
            raise InvalidInputError(
                f"The model '{self.name}' has no quantities; add [quantities] to its spec, or use model.query."
            )
        return scalar_outputs(self._spec)

    @cached_property
    def _ask(self) -> Asker:
        return self._backend.asker(self._reference, {"outputs": self._outputs})

    def _evaluate(self, sets: Sets, refusals: Refusals | None = None) -> tuple[Columns, list[str]]:
        evaluate = partial(self._backend.evaluate, self._reference, self._spec, {"outputs": self._outputs})
        with as_rocflow_errors(), one_blas_thread():
            columns, warnings = evaluate_all(evaluate, sets, self.quantities, self.name, refusals)
        return columns, self._pinned[2] + warnings

    def _query(self, body: dict[str, Any]) -> Answer:
        with as_rocflow_errors(), one_blas_thread():
            return Answer(self._backend.answer(self._pinned[0], body), body)

    def _page(self) -> Page:
        ranges = [[name, low, high] for name, (low, high) in self.parameters.items()]
        ranges += [[name, value, "(fixed)"] for name, value in self._space.fixed.items()]
        notes = [self._spec.description] if self._spec.description else []
        notes.append(f"Quantities: {', '.join(self.quantities) or 'none'}.")
        notes += [f"Warning: {warning}" for warning in self._pinned[2]]
        return Page(f"Model {self._reference}, {self._backend.place}", [[["parameter", "from", "to"], *ranges]], notes)


def _is_plain_number(value: Any) -> bool:
    return (isinstance(value, float) or type(value) is int) and -_LARGEST_FLOAT < value < _LARGEST_FLOAT
