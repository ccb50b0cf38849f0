import re

import numpy as np
import pytest

from rocflow.solver.check import check_spec
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.spec import Spec
from rocflow.solver.full import solve_full
from rocflow.solver.post.numbers import Wanted, measure
from tests.solver.solving import block, channel, circle, heated, polygon

MOVED = {"a": 0.3, "b": 0.55}


@pytest.mark.parametrize(
    "body",
    [
        circle(1, "b", "0.7 * a", spin=2, T=1),
        {"shape": "ellipse", "center": [1, "b"], "radii": ["a", 0.15], "heat_flux": 0.1},
        polygon([-1, 0], [1, -0.7], [0.6, 0.7], scale=["a", 0.2], shift=[1, "b"], T="1 + x"),
        block([1, "1 + a"], [0, "b"], T=1),
    ],
    ids=lambda body: body["shape"],
)
def test_a_moved_grid_gives_what_a_fresh_one_does(body):
    flow = Flow.model_validate(heated(channel([96, 64], body=body)))
    wanted = Wanted(("surfaces", "probes"), np.array([[0.5, 0.3], [1.6, 0.6], [1, 0.9]]))
    moved, fresh = (solve_full(flow.laid_out_for(at), MOVED) for at in ({"a": 0.22, "b": 0.45}, MOVED))
    assert not np.allclose(moved.grid.y_nodes, fresh.grid.y_nodes)
    found, expected = measure(moved, wanted), measure(fresh, wanted)
    assert found["surfaces"][0, -1] == pytest.approx(expected["surfaces"][0, -1], rel=0.02, abs=0.015)
    assert found["probes"] == pytest.approx(expected["probes"], rel=0.02, abs=0.015)


@pytest.mark.parametrize(
    ("solids", "interval", "cause"),
    [
        ({"rod": circle(1, "a", 0.2)}, [0.1, 0.6], "rod"),
        ({"rod": circle(1, 0.5, "a")}, [0, 0.3], "rod"),
        ({"rod": circle(1, 0.5, "a")}, [0.1, 0.7], "rod"),
        ({"rod": circle("a", 0.5, 0.2), "post": circle(2, 0.5, 0.2)}, [0.5, 2], "rod and post"),
        ({"rod": circle("a", 0.3, 0.15), "post": circle(2, 0.7, 0.15)}, [0.5, 2.7], "rod and post"),
        ({"step": block([0, 1], [0, "a"])}, [0, 0.5], "step"),
        ({"rib": block([1, 1.3], [0, "a"])}, [0.3, 1.2], "rib"),
    ],
)
def test_a_range_that_the_grid_cannot_follow_is_fitted_or_refused_with_one_that_works(solids, interval, cause):
    def spec(interval, **training):
        return Spec.model_validate(
            {"name": "shapes", "flow": channel([48, 28], **solids), "parameters": {"a": interval}, "training": training}
        )

    with pytest.raises(InvalidInputError, match=rf"flow\.solids\.{cause}.* at a=") as refusal:
        check_spec(spec(interval, method="r2-roc"))
    assert "the training method is 'fitted'" in check_spec(spec(interval))[0]
    cure = [float(end) for end in re.search(r"a from (\S+) to (\S+) would work", str(refusal.value)).groups()]
    assert np.ptp(cure) >= 0.3 * np.ptp(interval)
    narrower = spec(cure)
    assert check_spec(narrower) == []
    for end in cure:
        solution = solve_full(narrower.flow, {"a": end})
        assert solution.flow.placement == narrower.flow.placement
