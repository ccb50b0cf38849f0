"""Solids that conduct."""

import numpy as np
import pytest

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.spec import Spec
from rocflow.solver.full import solve_full
from rocflow.solver.mac2d.outputs.probes.points import probe
from rocflow.solver.mac2d.outputs.surfaces.values import surfaces
from rocflow.solver.training import open_model, train
from tests.solver.solving import answer, block, circle, order

STILL = {"viscosity": 1, "heat": {"diffusivity": 0.5}}
RATIOS = [1e-3, 10, 1e4]


@pytest.mark.parametrize("ratio", RATIOS)
def test_layers_that_touch_have_their_resistances_in_series(ratio):
    solids = {"a": block([0, 0.23], [0, 1], conductivity=ratio), "b": block([0.23, 0.5], [0, 1], conductivity=3)}
    flow = STILL | {"grid": [24, 6], "solids": solids, "walls": {"left": {"T": 1}, "right": {"T": 0}}}
    found = answer(flow, ["surfaces", "T"], points=[[0.1, 0.4], [0.4, 0.5]], quantities={"mean": "a.inside.mean(T)"})
    slope = 1 / (0.23 / ratio + 0.27 / 3 + 0.5)
    flows = [found["surfaces"][name]["heat_flow"] for name in ("left", "b", "right")]
    assert flows == pytest.approx(0.5 * slope * np.array([1, 1, -1]), rel=1e-7)
    assert found["probes"]["T"] == pytest.approx([1 - 0.1 * slope / ratio, slope * (0.5 + 0.1 / 3)])
    assert found["quantities"]["mean"] == pytest.approx(1 - 0.115 * slope / ratio)
    assert found["surfaces"]["left"]["mean_T"] == pytest.approx(1) and np.isfinite(found["T"]).all()


@pytest.mark.parametrize("ratio", RATIOS)
def test_a_heated_core_in_a_sleeve_converges_at_second_order(ratio):
    radii, angles = np.meshgrid([0.05, 0.12, 0.22, 0.27, 0.38], np.arange(7.0))
    points = 0.5 + np.column_stack([(radii * np.cos(angles)).ravel(), (radii * np.sin(angles)).ravel()])
    solids = {
        "core": circle(0.5, 0.5, 0.15, conductivity=2, source=8),
        "sleeve": circle(0.5, 0.5, 0.3, conductivity=ratio),
        "pipe": circle(0.5, 0.5, 0.45, outside=True, T=0),
    }

    def exact(r):
        return 0.18 * (
            np.log(0.45 / np.maximum(r, 0.3)) + np.log(0.3 / np.clip(r, 0.15, 0.3)) / ratio
        ) + 2 * np.maximum(0.15**2 - r**2, 0)

    def errors(cells):
        found = answer(
            STILL | {"grid": cells, "solids": solids},
            ["surfaces"],
            points=points.tolist(),
            quantities={"peak": "core.inside.max(T)"},
        )
        assert found["surfaces"]["sleeve"]["heat_flow"] == pytest.approx(
            -found["surfaces"]["pipe"]["heat_flow"], rel=1e-8
        )
        assert found["surfaces"]["sleeve"]["heat_flow"] == pytest.approx(8 * np.pi * 0.15**2, rel=1e-4)
        misses = np.append(found["probes"]["T"] - exact(radii.ravel()), found["quantities"]["peak"] - exact(0))
        return np.array([np.sqrt(np.mean(misses**2))]) / exact(0)

    coarse, fine = errors(32), errors(128)
    assert order([coarse, fine]) > 2 * 1.8 and fine < 1e-3


@pytest.mark.parametrize(("ratio", "nusselt"), [(1, 2.080), (10, 3.704)])
def test_the_slab_heated_cavity_has_kaminski_and_prakashs_nusselt_number(ratio, nusselt):
    flow = {
        "size": [1.2, 1],
        "grid": [72, 64],
        "viscosity": 0.7,
        "heat": {"diffusivity": 1, "buoyancy": {"y": 1e5 * 0.7**2}},
    }
    flow |= {
        "walls": {"left": {"T": 1}, "right": {"T": 0}},
        "solids": {"slab": block([0, 0.2], [0, 1], conductivity=ratio)},
    }
    found = answer(flow, uncertainty=True)
    assert found["extrapolated"]["surfaces"]["left"]["heat_flow"] == pytest.approx(nusselt, rel=5e-3)


def test_a_pipes_wall_passes_a_flux_and_a_transfer():
    wall = block([0, 1], [0.6, 1], conductivity=5)
    rod = block([0, 1], [0, 0.2], conductivity=0.5, source=10)
    flow = STILL | {"coordinates": "axisymmetric", "grid": [6, 64], "solids": {"wall": wall, "rod": rod}}
    found = answer(
        flow | {"walls": {"top": {"transfer": 2, "ambient": 300, "heat_flux": 1}}},
        points=[[0.5, 0.8]],
        outputs=["surfaces"],
    )
    outer = 300 + (1 + 0.2) / 2
    assert found["surfaces"]["top"]["mean_T"] == pytest.approx(outer, abs=1e-6)
    assert found["surfaces"]["top"]["heat_flow"] == pytest.approx(-0.4 * np.pi)
    assert found["probes"]["T"][0] == pytest.approx(outer - 0.2 / 2.5 * np.log(0.8), abs=2e-5)


def test_a_pin_conducts_across_a_seam():
    def peak(x):
        flow = {"grid": 48, "viscosity": 0.1, "heat": {"diffusivity": 0.1}, "force": {"x": 1}}
        flow |= {
            "walls": {"left": "periodic", "top": {"T": 0}},
            "solids": {"pin": circle(x, 0.4, 0.2, conductivity=0.3, source=1)},
        }
        return answer(flow, quantities={"peak": "pin.inside.max(T)"})["quantities"]["peak"]

    assert [peak(0.07), peak(1)] == pytest.approx([peak(0.5)] * 2, rel=3e-3)


@pytest.mark.parametrize("capacity", [4, "c"])
def test_a_solid_stores_heat_by_its_capacity(capacity):
    solids = {"lump": circle(0.5, 0.5, 0.25, conductivity=20, heat_capacity=capacity, source="2 * t")}
    flow = STILL | {"grid": 20, "solids": solids, "time": {"step": 0.05, "end": 1, "order": 2}, "initial": {"T": 3}}
    stored = {"heat": "fluid.integral(T - 3) + 4 * lump.inside.integral(T - 3)"}
    found = answer(flow, quantities=stored, parameters={"c": 4})
    assert found["quantities"]["heat"] == pytest.approx(np.pi * 0.25**2, rel=0.01)


def test_two_streams_exchange_what_the_wall_between_them_passes():
    walls = {
        "left": {"u": "max(6 * y * (0.4 - y), 0) / 0.16", "T": "y > 0.6"},
        "right": {"u": "min(-6 * (y - 0.6) * (1 - y), 0) / 0.16", "T": "y > 0.6"},
    }
    walls = {side: each | {"u": f"{walls['left']['u']} + {walls['right']['u']}"} for side, each in walls.items()}
    solids = {
        "wall": block([0.1, 2.9], [0.4, 0.6], conductivity=5),
        "a": block([0, 0.1], [0.4, 0.6]),
        "b": block([2.9, 3], [0.4, 0.6]),
    }
    flow = {
        "size": [3, 1],
        "grid": [48, 32],
        "viscosity": 0.1,
        "heat": {"diffusivity": 0.02},
        "walls": walls,
        "solids": solids,
    }
    found = answer(flow, points=[[1.5, 0.5], [1.5, 0.2], [1.5, 0.8]], outputs=["surfaces"])
    middle, cold, hot = found["probes"]["T"]
    assert middle == pytest.approx(0.5, abs=5e-3) and cold + hot == pytest.approx(1, abs=0.01) and 0.05 < cold < 0.45
    assert abs(found["surfaces"]["wall"]["heat_flow"]) < 1e-10


@pytest.mark.parametrize("more", [{}, {"time": {"step": 0.25, "end": 2}}])
def test_a_fins_conductivity_height_and_power_train(more):
    solids = {"base": block([0, 3], [0, 0.15], conductivity="k"), "fin": block([1, 1.2], [0.15, "h"], conductivity="k")}
    walls = {"left": {"flow_rate": 1, "T": 0}, "right": "outflow", "bottom": {"heat_flux": 0.2}}
    flow = {
        "size": [3, 1],
        "grid": [28, 20],
        "viscosity": 0.1,
        "heat": {"diffusivity": 0.1},
        "walls": walls,
        "solids": solids,
    }
    ranges = {"k": {"min": 2, "max": 1000, "scale": "log"}, "h": 0.5 if more else [0.45, 0.55]}
    trained = train(Spec(name="fin", flow=flow | more, parameters=ranges, training={"tolerance": 1e-3}))
    model, values = open_model(trained.spec, trained.arrays), {"k": 37.0, "h": 0.5 if more else 0.53}
    times, points = np.array([2.0]) if more else None, np.array([[1.1, 0.4], [2, 0.05], [2, 0.5]])
    ours, full = (
        model.solve(values, times) if more else model.solve(values),
        solve_full(trained.spec.flow, values, times),
    )
    assert probe(ours, points)[0, 3] == pytest.approx(probe(full, points)[0, 3], rel=1e-3)
    assert surfaces(ours)[0, 2, 5:] == pytest.approx([0.6, surfaces(full)[0, 2, 6]], rel=1e-3)


@pytest.mark.parametrize(
    ("solids", "message"),
    [
        ({"a": circle(0.5, 0.5, 0.2, conductivity=2, T=1)}, "conductivity and T are both given"),
        ({"a": circle(0.5, 0.5, 0.2, source=1)}, "source is given without conductivity"),
        ({"a": circle(0.5, 0.5, 0.2, conductivity=0)}, "conductivity is 0; it must be positive"),
        (
            {"a": circle(0.5, 0.5, 0.15, conductivity=1, source=1), "b": circle(0.5, 0.5, 0.3)},
            "Nothing fixes the level",
        ),
    ],
)
def test_what_cannot_conduct_is_refused(solids, message):
    with pytest.raises(InvalidInputError, match=message):
        answer(STILL | {"grid": 24, "walls": {"left": {"T": 0}}, "solids": solids})
