"""What steady and unsteady models share when they open."""

from collections.abc import Callable

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Solved
from rocflow.solver.core.points import require_inside
from rocflow.solver.core.solution import Basis, Part, Shortcut
from rocflow.solver.core.stored import Arrays
from rocflow.solver.core.trust import GridSizes
from rocflow.solver.equations.collocable import Collocable
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.spec import Spec
from rocflow.solver.post.model import Model
from rocflow.solver.post.numbers import Wanted, readings_of
from rocflow.solver.post.quantities import Quantities
from rocflow.solver.roc.arrays import Reader
from rocflow.solver.roc.norm import Norm


class StoredModel(Model):
    solver: Collocable

    def __init__(self, spec: Spec, solver: Collocable, arrays: Arrays) -> None:
        super().__init__(spec, solver, Quantities.of(spec, spec.parameters))
        self.norm, self._read = Norm(solver, spec.middle), Reader(arrays, solver)
        self._read.require_grid()
        self._coarse = solver.coarser()
        self._bases: list[Basis] = []
        self._companions: list[Basis] = []
        self._fit: tuple[np.ndarray, Floats] | None = None

    def _open_checks(self, companions: Callable[[int], list[Floats]], *times: int) -> None:
        """The fit of the `GridSizes`, and each basis's companion from a state's size. A model may lack both."""
        read = self._read
        if "trust.degrees" in read:
            degrees = read.degrees("trust.degrees", self.space.dimension)
            self._fit = degrees, read.take("trust.sizes", len(degrees), *times, GridSizes.width(self.groups))
            self._companions = [*map(self._coarse.basis, companions(self._coarse.size))]
            pairs = zip(self._bases, self._companions, strict=True)
            read.require(all(a.vectors.shape[1] == b.vectors.shape[1] for a, b in pairs), "companion")

    @property
    def basis_bytes(self) -> int:
        return sum(basis.vectors.nbytes for basis in self._bases + self._companions)

    def _open_shortcuts(self) -> None:
        read = self._read
        for k, reducer in enumerate(self.quantities.reducers if self.quantities else ()):
            for prefix, bases in ((f"places.{k}.", self._bases), (f"places.coarse.{k}.", self._companions)):
                if f"{prefix}stations" in read:
                    at = read.indices(f"{prefix}stations", 2**40, None)
                    read.require(len(at), f"{prefix}stations")
                    shortcut = Shortcut(
                        at, read.take(f"{prefix}sizes", len(at)), read.take(f"{prefix}points", len(at), 2)
                    )
                    for basis in bases:
                        basis.shortcuts[reducer.key] = shortcut

    def is_slow(self, wanted: Wanted, gradient: bool) -> bool:
        return gradient and self.solver.moves

    def flow_at(self, values: Values) -> Flow:
        """With the model's grid, unless the shapes are outside their ranges."""
        flow = self.spec.flow
        is_followed = not self.solver.moves or self.space.contains(values, flow.shape_names())
        return flow if is_followed else flow.laid_out_for(values)

    def _require_points(self, solution: Solved, wanted: Wanted) -> None:
        if wanted.points is not None and self.solver.moves:
            require_inside(solution.box, wanted.points)

    def prepare(self) -> None:
        if self.solver.is_plain:  # its rows are quick to find, and a command's one query may not need them
            return
        values, time, quantities = self.space.centre(), self.spec.flow.time, self.quantities
        for solver, bases in ((self.solver, self._bases), (self._coarse, self._companions)):
            for basis in bases:
                solver.prepare(basis)
            if bases and quantities and (quantities.reducers or quantities.reads_sections):
                parts = [Part(bases[0], np.ones((1, bases[0].vectors.shape[1])), slice(None))]
                solution = solver.read(parts, values, None if time is None else np.array([time.end]))
                readings_of(solution, quantities)  # which finds the places' stations and rows
