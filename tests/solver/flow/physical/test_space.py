"""Physical specs in three dimensions."""

from math import hypot, pi

import pytest

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.spec import Spec
from rocflow.solver.full import FullSolve
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.post.quantities import Quantities

FLUID = {"density": 1000, "viscosity": 1e-3, "conductivity": 0.5, "specific_heat": 4000, "expansion": 2e-4}
WATT = 1e9 / 4e6  # in mm³ K/s


def spec_of(flow, **more):
    walls = {"left": {"flow_rate": "6 mL/min", "T": 20}, "right": "outflow"} | flow.get("walls", {})
    base = {"units": {"length": "mm", "T": "degC"}, "size": [10, 4, 6], "fluid": FLUID}
    return Spec.model_validate({"name": "a", "flow": base | flow | {"walls": walls}, **more})


def value(text, **known):
    return float(parse(str(text)).evaluate(known))


def test_every_new_key_is_converted_and_totals_are_whole():
    cone = {"shape": "cylinder", "from": ["1 cm / 5", 1, 1], "to": [3, 2, "0.2 cm"], "radius": ["500 um", "r"]}
    pin = {"shape": "circle", "along": "y", "center": [7, 3], "radius": 1, "span": [0, "0.1 in"]}
    flow = {
        "gravity": [0, 0, -10],
        "force": {"z": "1 m/s2"},
        "walls": {"front": {"w": "1 cm/s * z / 6 mm", "T": "warm(z)"}},
        "solids": {"cone": cone, "pin": pin | {"material": {"conductivity": [4, 8, 12]}}},
        "sections": {"cut": {"z": "0.3 cm"}},
    }
    quantities = {"lift": "pin.force_z", "turn": "pin.torque_y", "volume": "fluid.integral(1)", "deep": "pin.max(z)"}
    tables = {"warm": {"x": [0, 1], "y": [20, 30], "x_unit": "cm", "y_unit": "degC"}}
    spec = spec_of(flow, parameters={"r": "0.1 cm"}, quantities=quantities, tables=tables)
    flow, scales = spec.flow, spec.flow.physical.scales_at({})
    assert value(flow.walls.left.flow_rate) == pytest.approx(100)
    assert value(flow.walls.front.w, z=6) == pytest.approx(10)
    assert value(flow.walls.front.T, z=6) == pytest.approx(26)
    assert (value(flow.force.z), value(flow.heat.buoyancy.z)) == pytest.approx((1000, 2))
    assert [*map(value, flow.solids["pin"].conduction)] == pytest.approx([1, 2, 3])
    assert flow.solids["pin"].span == pytest.approx((0, 2.54))
    assert [*flow.solids["cone"].ends[0], *flow.solids["cone"].ends[1]] == pytest.approx([2, 1, 1, 3, 2, 2])
    assert [value(each, r=0.1) for each in flow.solids["cone"].radius] == pytest.approx([0.5, 1])
    assert flow.sections["cut"].z == pytest.approx(3)
    assert [scales[key] for key in ("flow_rate", "force_z", "torque_x")] == pytest.approx(
        [1e-9, 1e-9, 1e-12], rel=1e-9, abs=0
    )
    assert spec.units["quantities"] == {
        "lift": "N",
        "turn": spec.units["outputs"]["torque_x"],
        "volume": "m3",
        "deep": "mm",
    }
    assert Spec.model_validate(spec.model_dump(mode="json")).flow.texts() == flow.texts()


SLANT = {"shape": "cylinder", "from": [2, 1, 1], "to": [4, 2, 3]}


@pytest.mark.parametrize(
    ("shape", "volume", "area"),
    [
        ({"shape": "box", "x": [1, 3], "y": [-1, 1]}, 12, 12 + 12),
        ({"shape": "rectangle", "along": "x", "y": [1, 2], "z": [1, 3], "span": [2, 5]}, 6, 22),
        ({"shape": "sphere", "center": [5, 2, 3], "radius": 1}, 4 / 3 * pi, 4 * pi),
        ({"shape": "sphere", "center": [5, 2, 6], "radius": 1}, 2 / 3 * pi, 2 * pi),
        ({"shape": "circle", "along": "y", "center": [5, 4], "radius": 1, "span": [0, 3]}, 3 * pi, 7 * pi),
        ({"shape": "cylinder", "from": [5, 2, 7], "to": [5, 2, 4], "radius": 1}, 2 * pi, 5 * pi),
        (SLANT | {"radius": 0.5}, 0.75 * pi, 3.5 * pi),
        (SLANT | {"radius": [0.5, 0]}, 0.25 * pi, pi * (0.25 + 0.5 * hypot(3, 0.5))),
        ({"shape": "polygon", "points": [[1, 0.5], [5, 0.5], [1, 3.5]], "span": [1, 3]}, 12, 24 + 12),
    ],
)
def test_a_power_is_spread_over_a_volume_or_a_surface(shape, volume, area):
    inner, outer = (
        spec_of({"solids": {"a": shape | keys}}).flow.solids["a"]
        for keys in ({"power": "1 W", "material": {"conductivity": 100}}, {"power": "1 W"})
    )
    assert value(inner.source) * volume == pytest.approx(WATT)
    assert value(outer.heat_flux) * area == pytest.approx(WATT)


def test_the_power_of_a_wall_avoids_what_insulates_it():
    solids = {
        "pin": {"shape": "circle", "along": "y", "center": [5, 3], "radius": "r", "span": [0, 3]},
        "rib": {"shape": "box", "x": [1, 2], "y": [0, 1]},
        "lid": {"shape": "box", "y": [3.5, 4]},
        "base": {"shape": "box", "x": [8, 9], "y": [0, 1], "material": {"conductivity": 100}},
    }
    flow = spec_of({"solids": solids, "walls": {"bottom": {"power": 1}}}, parameters={"r": "1 mm"}).flow
    assert value(flow.walls.bottom.heat_flux, r=0.5) * (60 - 6 - pi / 4) == pytest.approx(WATT)


@pytest.mark.parametrize(
    ("flow", "message"),
    [
        ({"depth": 1}, "a 3-D flow has none"),
        ({"gravity": [0, -9.81]}, r"\[0, -9.81, 0\]"),
        ({"solids": {"a": SLANT | {"radius": 1, "material": {"conductivity": [1, 2]}}}}, "one for each axis"),
        ({"walls": {"top": {"power": "1 W * z / 1 mm"}}}, "cannot read z"),
        ({"walls": {"top": {"flow_rate": "1 mm2/s"}}}, "is wanted"),
        ({"fluid": FLUID | {"density": "1000 kg/m4 * z"}}, "reads z"),
    ],
)
def test_what_suits_only_a_plane_is_refused(flow, message):
    with pytest.raises(ValueError, match=message):
        spec_of(flow)


def solved(spec):
    wanted = Wanted(("quantities",), quantities=Quantities.of(spec, {}))
    return FullSolve(spec.flow, {}, None, wanted).result().numbers["quantities"][0]


def test_a_heated_ball_warms_the_stream_by_its_power():
    ball = {"shape": "sphere", "center": [5, 2, 3], "radius": 1.5, "material": {"conductivity": 400}, "power": "2 W"}
    quantities = {"rise": "right.mean_T - 20", "rate": {"value": "cut.flow_rate", "unit": "mL/min"}}
    flow = {"grid": [24, 16, 20], "solids": {"ball": ball}, "sections": {"cut": {"x": "0.8 cm"}}}
    assert solved(spec_of(flow, quantities=quantities)) == pytest.approx([2 / (1e-7 * 4e6), 6], rel=0.01)


CONE = SLANT | {"radius": [0.9, 0.5], "from": [3, 1.2, 2], "power": 1}


def test_a_power_enters_whole_though_the_grid_holds_its_shape_only_roughly():
    spec = spec_of({"grid": [24, 16, 20], "solids": {"cone": CONE}}, quantities={"a": "cone.heat_flow"})
    assert solved(spec) == pytest.approx([1], rel=1e-5)


@pytest.mark.parametrize(
    ("grid", "others", "cure"),
    [
        ([8, 6, 6], {}, "refine flow.grid"),
        ([24, 16, 20], {"lid": {"shape": "box", "y": [2, 4]}}, "clear of other solids"),
    ],
)
def test_a_power_that_does_not_enter_whole_is_refused_with_its_cause(grid, others, cure):
    with pytest.raises(InvalidInputError, match=cure):
        solved(spec_of({"grid": grid, "solids": {"cone": CONE} | others}, quantities={"a": "right.mean_T"}))
