import numpy as np
import pytest
import shapely

from tests.solver.solving import answer, block, channel, circle, heated, polygon

SOLIDS = {
    "rod": circle(0.8, 0.45, 0.2, spin=3, T=2),
    "rib": block([1.5, 1.7], [0, 0.4]),
    "wedge": polygon([2.1, 0.5], [2.5, 0.35], [2.45, 0.7]),
}
FLOW = heated(channel([56, 32], **SOLIDS))


def test_a_probe_on_a_solid_has_its_values_and_one_inside_is_null():
    on = [[1, 0.45], [0.8 - 0.12, 0.45 + 0.16], [1.6, 0.4], [1.5, 0.4], [2.3, 0.425]]
    found = answer(FLOW, points=[*on, [0.8, 0.45], [1.6, 0], [2.4, 0.5]])
    probes = found["probes"]
    assert probes["u"][:5] == pytest.approx([0, -0.48, 0, 0, 0])
    assert probes["v"][:5] == pytest.approx([0.6, -0.36, 0, 0, 0])
    assert probes["T"][:2] == pytest.approx(2)
    assert all(np.isfinite(values[:5]).all() and np.isnan(values[5:]).all() for values in probes.values())
    assert found["warnings"] == ["points[5] and 2 more are inside a solid, where a probe is null."]


def test_fields_are_null_in_solids_and_no_streamline_enters_one():
    found = answer(FLOW, ["u", "p", "T", "psi", "streamlines"])
    x, y = np.meshgrid(found["grid"]["x"], found["grid"]["y"])
    solids = [shapely.Polygon(outline) for outline in found["solids"].values()]
    covered = shapely.contains_xy(shapely.union_all(solids), x, y)
    assert all((np.isnan(found[name]) == covered).all() for name in "upT")
    assert all(np.ptp(found["psi"][shapely.contains_xy(solid, x, y)]) == 0 for solid in solids)
    assert len(found["streamlines"]) >= 20
    inside = shapely.union_all(solids).buffer(-1e-8)
    assert not any(inside.intersects(shapely.LineString(line["points"])) for line in found["streamlines"])
