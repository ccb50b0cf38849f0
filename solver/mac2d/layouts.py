"""A flow's layout, put together from its walls, its thermal conditions and its terms."""

from dataclasses import dataclass, field
from functools import lru_cache

from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.keys import Placement
from rocflow.solver.mac2d.cells.domain import Domain
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.terms import terms_of, volume_inputs
from rocflow.solver.mac2d.terms.base import Term
from rocflow.solver.mac2d.thermal import conditions_of
from rocflow.solver.mac2d.walls import walls_of

_KEPT_LAYOUTS = 6  # a flow and its coarser grids, twice over


def new_layout(flow: Flow) -> Layout:
    domain = Domain(flow)
    boundary = Boundary(domain, walls_of(flow), conditions_of(flow, domain.cuts.segments))
    return Layout(boundary, volume_inputs(terms_of(flow), boundary))


def layout_of(flow: Flow) -> Layout:
    """Kept for a while, with all that has been built on it."""
    return _kept(_Key(flow.model_dump_json(), flow.placement, flow))


def forget_layouts() -> None:
    """So that the next solve starts from nothing."""
    _kept.cache_clear()


def terms_in(layout: Layout) -> list[Term]:
    """Through `layout.shared`, they are the same objects for all who ask."""
    return terms_of(layout.flow)


@dataclass(frozen=True)
class _Key:
    text: str
    placement: Placement
    flow: Flow = field(compare=False)


@lru_cache(maxsize=_KEPT_LAYOUTS)
def _kept(key: _Key) -> Layout:
    return new_layout(key.flow)
