"""A flow's layout, put together from its walls, its scalars' conditions and its terms."""

from functools import lru_cache

from rocflow.solver.flow.description import Flow, FlowKey
from rocflow.solver.flow.scalars import scalars_of
from rocflow.solver.mac2d.cells.domain import Domain
from rocflow.solver.mac2d.conditions import conditions_of
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.terms import terms_of, volume_inputs
from rocflow.solver.mac2d.terms.base import Term
from rocflow.solver.mac2d.walls import walls_of

_KEPT_LAYOUTS = 8  # a flow and its coarser grids, twice over, and those of what carries its species


def new_layout(flow: Flow) -> Layout:
    domain, scalars = Domain(flow), scalars_of(flow)
    boundary = Boundary(domain, walls_of(flow), scalars, conditions_of(scalars, domain.cuts.segments))
    return Layout(boundary, volume_inputs(terms_of(flow, scalars), boundary))


def layout_of(flow: Flow) -> Layout:
    """Kept for a while, with all that has been built on it."""
    return _kept(FlowKey.of(flow))


def forget_layouts() -> None:
    """So that the next solve starts from nothing."""
    _kept.cache_clear()


def terms_in(layout: Layout) -> list[Term]:
    """Through `layout.shared`, they are the same objects for all who ask."""
    return terms_of(layout.flow, layout.boundary.transported)


@lru_cache(maxsize=_KEPT_LAYOUTS)
def _kept(key: FlowKey) -> Layout:
    return new_layout(key.flow)
