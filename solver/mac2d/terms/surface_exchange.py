"""The balance on a surface whose value is an unknown: what passes into the fluid is what the surroundings give."""

from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.arrays import Ints
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.keys import reads_the_flow
from rocflow.solver.flow.scalars import Condition, Scalar, Written
from rocflow.solver.mac2d.cells.surfaces import Segments
from rocflow.solver.mac2d.given import Given, along_segments
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.layout.fields import exchanging_segments
from rocflow.solver.mac2d.terms.base import ScalarTerm

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils


class SurfaceExchange(ScalarTerm):
    """One row for each segment of surface. Like a cell's row, it is per area of the cell."""

    part = "surface"
    formula = "diffusivity * conducted + transfer * excess - flux"

    def inputs(self, boundary: Boundary) -> list[Given]:
        segments, wanted = boundary.cuts.segments, []
        for number, condition in enumerate(self.scalar.conditions):
            chosen = np.flatnonzero((segments.surfaces == number) & self.scalar.finds_value_on(condition))
            for key in ("transfer", "ambient", "flux"):
                if written := fixed_part(self.flow, condition, key):
                    wanted.append(on_segments(written, segments, chosen, is_value=key != "transfer"))
        return wanted

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        transport, segments = stencils.transport(self.name), stencils.layout.cuts.segments
        chosen = exchanging_segments(stencils.layout.boundary, self.name)

        def given(key: str) -> "Linear":
            written = (fixed_part(self.flow, each, key) for each in self.scalar.conditions)
            return stencils.inputs(len(segments.cells), *(each.place for each in written if each))

        def per_area(of_segments: "Linear") -> "Linear":
            return transport.per_area(of_segments, segments.cells)[chosen]

        excess = transport.on_surfaces - given("ambient")
        if any(each.is_membrane for each in self.scalar.conditions):
            others = other_sides(segments, self.scalar)
            excess = (excess - transport.on_surfaces[others]) * (others >= 0)
        return self.diffusivity(stencils) | {
            "conducted": per_area(transport.conducted),
            "transfer": given("transfer")[chosen],
            "excess": per_area(transport.times_length(excess)),
            "flux": per_area(transport.times_length(given("flux"))),
        }


def fixed_part(flow: Flow, condition: Condition, key: str) -> Written | None:
    """One that is given, and does not read the flow. A flux that does is a `SurfaceReaction`."""
    written: Written | None = getattr(condition, key)
    return None if written is None or (key == "flux" and reacts(flow, written)) else written


def reacts(flow: Flow, flux: Written) -> bool:
    return reads_the_flow(flux.place) and not flux.expression.names.isdisjoint(flow.flow_values)


def on_segments(written: Written, segments: Segments, chosen: Ints, *, is_value: bool = True) -> Given:
    """What is no value is a coefficient, which drives nothing and cannot be negative."""
    reaches = along_segments(segments, chosen)
    return Given(*written, segments.points[chosen], chosen, reaches, drives=is_value, is_signed=is_value)


def other_sides(segments: Segments, scalar: Scalar) -> Ints:
    """For each segment of a membrane, the one behind it; and else −1. The two sides of a face share its point."""
    plates = [number for number, each in enumerate(scalar.conditions) if each.is_membrane]
    own, others = np.flatnonzero(np.isin(segments.surfaces, plates)), np.full(len(segments.cells), -1)
    order = own[np.lexsort(segments.points[own].T)]
    firsts = np.flatnonzero((np.diff(segments.points[order], axis=0) == 0).all(axis=1))
    others[order[firsts]], others[order[firsts + 1]] = order[firsts + 1], order[firsts]
    return others
