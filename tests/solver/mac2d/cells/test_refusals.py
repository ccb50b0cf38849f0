import re

import pytest

from rocflow.solver.errors import InvalidInputError
from tests.solver.solving import answer, block, channel, circle, heated, polygon

ROD = circle(1, 0.5, 0.2)
CLOSED = {"walls": {"top": {"u": 1}}}


@pytest.mark.parametrize(
    ("flow", "cause"),
    [
        (channel(bow=polygon([1, 0.2], [2, 0.8], [2, 0.2], [1, 0.8])), "bow crosses itself near (1.5, 0.5)"),
        (channel(line=polygon([1, 0.2], [1.5, 0.4], [2, 0.6])), "flow.solids.line"),
        (channel(dot=polygon([1, 0.2], [1, 0.2], [1, 0.2])), "dot has no area"),
        (channel(rod=circle(1, 0.5, -0.1)), "rod has no area"),
        (channel(rib=block([2, 1], [0, 0.5])), "rib has no area"),
        (channel(rod=circle(5, 0.5, 0.2)), "rod lies outside the box"),
        (channel(all=block([-1, 4], [-1, 2])), "leaves no fluid; shrink all"),
        (channel(dam=block([1, 1.5], [0, 1])), "dam leaves an inflow with no way out"),
        (channel(plug=block([2.5, 3], [0, 1])), "no way out; move plug"),
        (channel(rod=ROD) | {"walls": {"left": {"u": 1}}}, "net inflow"),
        (channel(dam=block([1, 1.5], [0, 1])) | CLOSED, "dam seals off a pocket"),
        (channel(wire=polygon([1, 0.2], [2, 0.8], [2, 0.801], [1, 0.201])), "wire is thinner than the grid"),
        (channel(rod=ROD, twin=circle(1.3, 0.7, 0.16)), "gap between flow.solids.rod and twin is thinner"),
        (channel(rod=circle(1, 0.2005, 0.2)), "gap between flow.solids.rod and the wall is thinner"),
        (channel(rod=ROD) | {"heat": {"diffusivity": 1}}, "nothing fixes the level of T"),
        (channel(rod=ROD | {"T": 1}) | {"heat": {"diffusivity": 1}}, "walls.left lets fluid in, but has no T"),
        (heated(channel(rod=ROD | {"T": 1, "heat_flux": 1})), "T and heat_flux are both given"),
        (heated(channel(rod=ROD), diffusivity=0), "heat.diffusivity is 0; it must be positive"),
        (channel(rod=ROD | {"T": 1}), "there is no heat"),
        (heated(channel(pipe=circle(1, 0.5, 0.4, outside=True, heat_flux=1))), "Nothing fixes the level of T near (1,"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_flow_that_cannot_be_solved_is_refused_with_its_cause(flow, cause):
    with pytest.raises(InvalidInputError, match=re.escape(cause)):
        answer(flow)


@pytest.mark.parametrize(
    ("solids", "disturbs_the_outlet"),
    [
        ({"rod": circle(1, 0.2, 0.2)}, False),
        ({"rod": circle(1, 0.5, 0.2), "twin": circle(1.4, 0.5, 0.2)}, False),
        ({"rod": circle(1, 0.5, 0.2), "core": circle(1, 0.5, 0.1)}, False),
        ({"rod": circle(3, 0.5, 0.2), "half": circle(0, 1, 0.3)}, True),
        ({"a": block([1, 1.3], [0, 0.3]), "b": block([1.3, 1.6], [0.3, 0.6])}, True),
        ({"fork": polygon([1, 0.3], [1, -1], [2, -1], [2, 0.3], [1.7, 0.3], [1.5, -0.5], [1.3, 0.3])}, True),
    ],
    ids=["on a wall", "tangent", "hidden", "in openings", "corner to corner", "cut in two"],
)
def test_solids_that_touch_are_solved(solids, disturbs_the_outlet):
    found = answer(channel([60, 32], **solids), checks=True)
    expected = ["The flow is not developed at flow.walls.right"] if disturbs_the_outlet else []
    assert [each.split(",")[0] for each in found["warnings"]] == expected
    assert sum(found["surfaces"][name]["force_x"] for name in solids) > 0
