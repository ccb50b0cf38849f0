"""What steady and unsteady models share when they open."""

from collections.abc import Callable

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import groups_of
from rocflow.solver.core.trust import GridSizes
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.flow.spec import Spec
from rocflow.solver.mac2d.layouts import layout_of
from rocflow.solver.mac2d.outputs.probes.points import probe_rows
from rocflow.solver.mac2d.outputs.solution import Basis, Part, Shortcut, Solution
from rocflow.solver.mac2d.outputs.surfaces.values import totals_of
from rocflow.solver.post.accuracy.trust import companion_of
from rocflow.solver.post.numbers import Wanted, readings_of
from rocflow.solver.post.quantities import Quantities
from rocflow.solver.roc.arrays import Arrays, Reader


class StoredModel:
    """Immutable, and safe to share between threads."""

    def __init__(self, spec: Spec, arrays: Arrays) -> None:
        self.spec, self.space, self.layout = spec, ParameterSpace(spec.parameters), layout_of(spec.flow)
        self.grid, self._read = self.layout.grid, Reader(arrays, self.layout)
        self._read.require_grid()
        self.groups = groups_of(spec.flow)
        self.quantities = Quantities.of(spec, spec.parameters)
        self._bases: list[Basis] = []
        self._companions: list[Basis] = []
        self._fit: tuple[np.ndarray, Floats] | None = None

    def _open_checks(self, companions: Callable[[int], list[Floats]], *times: int) -> None:
        """The fit of the `GridSizes`, and each basis's companion from a state's size. A model may lack both."""
        read = self._read
        if "trust.degrees" in read:
            degrees = read.degrees("trust.degrees", self.space.dimension)
            self._fit = degrees, read.take("trust.sizes", len(degrees), *times, GridSizes.width(self.groups))
            coarse = layout_of(companion_of(self.spec.flow))
            self._companions = [Basis(coarse, each) for each in companions(coarse.size)]
            pairs = zip(self._bases, self._companions, strict=True)
            read.require(all(a.vectors.shape[1] == b.vectors.shape[1] for a, b in pairs), "companion")

    @property
    def basis_bytes(self) -> int:
        """In memory, which may be more than on disk."""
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

    def is_slow(self, _wanted: Wanted, gradient: bool) -> bool:
        """Whether a steady query takes some milliseconds, however few numbers it gives."""
        return gradient and self.layout.motion.moves

    def flow_at(self, values: Values) -> Flow:
        """For the full solver: with the model's grid, unless the shapes are outside their ranges."""
        flow = self.spec.flow
        is_followed = not self.layout.motion.moves or self.space.contains(values, flow.shape_names())
        return flow if is_followed else flow.anchored(values)

    def prepare(self) -> None:
        """Apply the outputs' rows to the bases now, so that no query waits for work that grows with the grid."""
        for basis in self._bases + self._companions:
            basis.shared(totals_of)
            if not basis.layout.plain:
                basis.layout.shared(probe_rows)
        if self.quantities and (self.quantities.reducers or self.quantities.reads_sections):
            for basis in self._bases[:1] + self._companions[:1]:
                readings_of(self._any_solution(basis), self.quantities)  # which finds the places' stations and rows

    def _any_solution(self, basis: Basis) -> Solution:
        values, time = self.space.centre(), self.spec.flow.time
        parts = [Part(basis, np.ones((1, basis.vectors.shape[1])), slice(None))]
        times = None if time is None else np.array([time.end])
        return Solution(basis.layout, basis.layout.motion.pose(values), values, times, parts)
