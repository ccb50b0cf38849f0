import numpy as np
import pytest

from rocflow.solver.mac3d.drawing.streamlines import LINES, streamlines
from tests.solver.mac3d.drawing.exact import Exact, block


def paths(*arguments, **keys):
    return [line["points"] for line in streamlines(Exact(*arguments, **keys))]


def test_each_line_from_an_inflow_carries_the_same_flow():
    found = paths(lambda x, y, z: (-z, 0, 0))
    assert len(found) == LINES and all(each[0, 0] == 2 and each[-1, 0] == pytest.approx(0) for each in found)
    _, y, z = np.transpose([each[0] for each in found])
    assert np.sort(z**2) == pytest.approx((np.arange(LINES) + 0.5) / LINES, abs=2e-3)
    assert np.sort(y) == pytest.approx((np.arange(LINES) + 0.5) / LINES, abs=0.04)


def test_a_helix_keeps_its_radius_and_pitch_across_a_seam():
    found = paths(lambda x, y, z: (0.2, 0.5 - z, y - 0.5), walls={"left": "periodic", "right": "periodic"})
    inner = [each for each in found if np.hypot(*(each[0, 1:] - 0.5)) < 0.45 and each[0, 0] < 1e-9]
    assert sum(each[-1, 0] == pytest.approx(2) for each in inner) > LINES / 2
    for each in inner:
        turned = (each[:, 1] - 0.5 + 1j * (each[:, 2] - 0.5)) * np.exp(-5j * each[:, 0])
        assert np.abs(turned - turned[0]).max() < 1e-2
    assert all(np.abs(np.diff(each[:, 0])).max() < 0.3 for each in found)


def test_a_closed_box_has_lines_spread_through_it():
    def eddy(x, y, z):
        return np.sin(np.pi * x / 2) * np.cos(np.pi * y), -np.cos(np.pi * x / 2) * np.sin(np.pi * y) / 2, 0

    found = paths(eddy)
    levels = [np.sin(np.pi * each[:, 0] / 2) * np.sin(np.pi * each[:, 1]) for each in found]
    assert max(map(np.ptp, levels)) < 0.02 and np.ptp([each[0] for each in levels]) > 0.7


def test_lines_stop_at_a_solid_and_a_fluid_at_rest_has_none():
    wall = block((0.9, 0, 0), (1.3, 0.5, 1))
    found = paths(lambda x, y, z: (1, 0, 0), {"wall": wall})
    assert all(wall.distance(each).min() >= 0 for each in found)
    assert {round(each[-1, 0]) for each in found if each[0, 1] < 0.45} == {1}
    assert paths(lambda x, y, z: (0, 0, 0)) == []
