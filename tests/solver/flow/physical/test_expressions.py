"""Units in expressions: what they convert to, and what is refused."""

import math
import typing

import pytest

from rocflow.app.validation import validate
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.keys import WORDS
from rocflow.solver.flow.physical.keys import kinds_at
from rocflow.solver.flow.physical.schema import PHYSICAL_KEYS
from rocflow.solver.flow.physical.spellings import look_up
from rocflow.solver.flow.schema import Schema
from rocflow.solver.flow.spec import Spec

FLUID = {"density": 1000, "viscosity": 1e-3, "conductivity": 0.5, "specific_heat": 4000}
PARAMETERS = {"r": "0.5 cm", "U": "20 mm/s", "hot": "350 K", "warm": "40 degC", "rise": "5 K", "n": 3, "h": 2}
AT = {"x": 4.0, "y": 1.0, "t": 0.25, "T": 30.0, "shear_rate": 100.0}


def spec_with(top=None, units=None, flow=None, **tables):
    walls = {"left": {"T": 300}, "top": top or {}}
    units = {"length": "mm", "T": "degC"} | (units or {})
    base = {"fluid": FLUID, "units": units, "size": [10, "h"], "time": {"step": "10 ms", "end": 1}, "walls": walls}
    return validate(Spec, {"name": "a", "flow": base | (flow or {}), "parameters": PARAMETERS} | tables)


def value(spec, text):
    return float(parse(str(text)).evaluate(spec.middle | AT))


@pytest.mark.parametrize(
    ("size", "spellings"),
    [
        (1e-6, ["µm", "μm", "um", "micron", "micrometre"]),
        (1e-6 / 60, ["ml/min", "mL/min", "cc/min", "cm3/min", "cm³/min", "cm^3 / min", "mL min-1", "mL·min⁻¹"]),
        (1, ["W/(m·K)", "W/m/K", "W/(m K)", "W/mK", "W/m-K", "W/m·K", "W/(m*K)", "W m^-1 K^-1", "W/m.K", "W/(m °C)"]),
        (1, ["W/m2K", "W/(m²·K)", "W/m^2/K", "W m-2 K-1", "W/m**2/K"]),
        (1e-3, ["mPa s", "mPa·s", "cP", "mPa*s", "mPa.s", "mPas"]),
        (1e-4, ["cm2 K/W", "K cm^2/W", "°C·cm²/W", "K-cm2/W"]),
        (0.3048**3 / 60, ["cfm", "ft3/min"]),
        (2.54e-5, ["mil", "thou"]),
        (1, ["°C", "degC", "℃", "ºC", "deg C", "celsius", "C"]),
    ],
)
def test_units_read_as_people_type_them(size, spellings):
    for text in spellings:
        assert look_up(text).size == pytest.approx(size, rel=1e-14), text
        assert look_up(text)[1:] == look_up(spellings[0])[1:], text
        if text != "K-cm2/W":  # in an expression, that is a difference
            spec = spec_with(constants={"c": f"3 {text}"}, quantities={"q": {"value": "c", "unit": spellings[0]}})
            assert value(spec, spec.quantities["q"]) == pytest.approx(3), text


@pytest.mark.parametrize(
    ("text", "millimetres_a_second"),
    [
        (0.1, 100),
        ("2 * U + 1 cm/s", 50),
        ("U + 0.1", 120),
        ("-3 mm/s", -3),
        ("r / 2 s", 2.5),
        ("100 1/s * y", 100),
        ("100/s * y", 100),
        ("60 rpm * r", 10 * math.pi),
        ("6 * U * y * (h - y) / h^2", 30),
        ("6 * 0.1 * y * (2 - y) / 4", 150),
        ("U * (1 - (y / r)^2)", 19.2),
        ("U * sin(2 * pi * t)", 20),
        ("U * sin(2 * pi * 60 bpm * t)", 20),
        ("U * cos(60 deg) * n", 30),
        ("U * r / h", 50),
        ("where(x < 0.5 cm and t > 100 ms, U, 0)", 20),
        ("max(U, 0.05)", 50),
        ("sqrt(2 * 1 Pa / 1 g/cm3)", 1000 * 0.002**0.5),
        ("1 mL/s / (10 mm * 20 mm)", 5),
        ("50 % * U", 10),
    ],
)
def test_a_speed_is_converted(text, millimetres_a_second):
    spec = spec_with({"u": text})
    assert value(spec, spec.flow.walls.top.u) == pytest.approx(millimetres_a_second, rel=1e-12)


@pytest.mark.parametrize("scale", ["degC", "K"])
@pytest.mark.parametrize(
    ("text", "celsius"),
    [
        ("300 K", 26.85),
        ("-5 °C", -5),
        ("68 degF", 20),
        ("warm + 5 K", 45),
        ("warm + 5 degC", 45),
        ("rise + warm", 45),
        ("hot - rise", 71.85),
        ("hot + 5", 81.85),
        ("(hot + warm) / 2", 58.425),
        ("warm + rise * sin(2 * pi * t)", 45),
        ("warm + (hot - warm) * x / 10 mm", 54.74),
        ("warm + 2 K/mm * x", 48),
        ("hot * (x < 5) + 300 K * (x >= 5)", 76.85),
        ("where(x > 5, hot, warm)", 40),
        ("max(warm, 300 K)", 40),
    ],
)
def test_a_temperature_is_told_from_a_difference(text, celsius, scale):
    spec = spec_with({"T": text}, {"T": scale})
    assert value(spec, spec.flow.walls.top.T) == pytest.approx(celsius + 273.15 * (scale == "K"), rel=1e-12)


@pytest.mark.parametrize(
    ("text", "pascal_seconds"),
    [
        ("1e-3 * exp(-0.02 * (T - 20))", 1e-3 * math.exp(-0.2)),
        ("1 cP * exp(-0.02 / K * (T - 293.15 K))", 1e-3 * math.exp(-0.2)),
        ("1e-3 - 1e-5 * T + 1e-8 * T^2", 7.09e-4),
        ("1 cP * exp(1800 K / kelvin(T) - 6)", 1e-3 * math.exp(1800 / 303.15 - 6)),
        ("0.1 Pa s^0.5 * shear_rate^-0.5", 0.01),
        ("0.1 * shear_rate^(n - 4)", 1e-3),
        ("3 cP + 50 cP * (1 + (0.01 * shear_rate)^2)^-1", 0.028),
    ],
)
def test_a_law_may_read_the_flows_values_as_numbers(text, pascal_seconds):
    spec = spec_with(flow={"fluid": FLUID | {"viscosity": text}})
    assert value(spec, spec.flow.viscosity) == pytest.approx(pascal_seconds / 1000 * 1e6, rel=1e-12)


def test_constants_and_angles_have_units():
    solid = {"shape": "ellipse", "center": ["L", "2 * gap"], "radii": ["r / 10 + 50 um", 0.2], "rotate": "tilt + 10"}
    constants = {"L": {"value": 0.2, "unit": "in"}, "gap": "L / 10", "tilt": "0.5 rad"}
    spec = spec_with(flow={"solids": {"vane": solid}}, constants=constants)
    vane = spec.flow.solids["vane"]
    assert vane.center == pytest.approx((5.08, 1.016)) and value(spec, vane.radii[0]) == pytest.approx(0.55)
    assert vane.rotate == pytest.approx(math.degrees(0.5) + 10) and spec.flow.time.step == 0.01


@pytest.mark.parametrize(
    ("top", "message"),
    [
        ({"u": "3 mm"}, r"flow.walls.top.u: it is a length \(m\), but a speed \(m/s\) is wanted"),
        ({"u": "2 * r"}, "it is a length .*, but a speed"),
        ({"u": "U * y"}, "m2/s.*, but a speed"),
        ({"u": "U + r"}, r"adds a speed \(m/s\) and a length \(m\)"),
        ({"u": "U * (x + t)"}, "adds a length .* and a time"),
        ({"u": "U * (r > 1 s)"}, "compares a length .* and a time"),
        ({"u": "U * sin(r)"}, "argument of sin, it is a length"),
        ({"u": "3 mm/sek"}, "'sek' is not a known unit"),
        ({"pressure": "3 mbr"}, "did you mean 'mbar'"),
        ({"u": "2 x"}, "missing before x"),
        ({"u": "2 hot"}, "missing before hot"),
        ({"u": "100 * y"}, "could be in flow.units or in SI; give that number a unit like 1/s"),
        ({"u": "5 m/h"}, "could be a unit or the spec's own h"),
        ({"flow_rate": "0.1 * h"}, "h would be in SI here"),
        ({"flow_rate": "60 mL/min"}, "for totals, give flow.depth"),
        ({"u": "3 mm/s +"}, r"'3 mm/s \+' is not a complete expression"),
        ({"transfer": 10}, "add ambient"),
        ({"power": 1, "heat_flux": 1}, "heat_flux is given too"),
    ],
)
def test_what_is_unsound_or_in_doubt_is_refused(top, message):
    with pytest.raises(InvalidInputError, match=message):
        spec_with(top)


@pytest.mark.parametrize(
    ("quantity", "label"),
    [
        ("left.mean_pressure - right.mean_pressure", "Pa"),
        ("top.force_x", "N/m"),
        ("top.heat_flow", "W/m"),
        ("fluid.max(T)", "degC"),
        ("fluid.max(T) - 20", "K"),
        ("kelvin(fluid.max(T))", "K"),
        ("fluid.mean(x)", "mm"),
        ("left.flow_rate / r", "m/s"),
        ("top.integral(heat_flux)", "W/m"),
        ("top.heat_flow / 0.6", None),
    ],
)
def test_a_quantity_with_no_unit_is_labelled_with_the_one_that_it_has(quantity, label):
    assert spec_with(quantities={"q": quantity}).units.get("quantities", {}).get("q") == label


def test_a_weighted_mean_of_t_is_a_temperature():
    spec = spec_with(quantities={"bulk": "fluid.mean(u * T) / fluid.mean(u)", "excess": "bulk - 300 K"})
    assert parse(spec.quantities["excess"]).evaluate({"bulk": 30}) == pytest.approx(3.15)


def test_a_quantity_in_a_unit_of_another_dimension_is_refused():
    with pytest.raises(InvalidInputError, match=r"quantities.q: it is a pressure \(Pa\), but a power \(W\)"):
        spec_with(quantities={"q": {"value": "left.mean_pressure - right.mean_pressure", "unit": "W"}})


def test_a_spec_with_no_fluid_says_that_units_need_one():
    flow = {"viscosity": 1, "walls": {"top": {"u": "3 mm/s"}}}
    with pytest.raises(InvalidInputError, match=r"only in a spec with flow\.fluid"):
        validate(Spec, {"name": "a", "flow": flow})
    with pytest.raises(InvalidInputError, match=r"walls\.top\.power needs a real fluid"):
        validate(Spec, {"name": "a", "flow": flow | {"walls": {"top": {"power": 1}}}})


def formula_keys(schema, place=""):
    """Those of a schema that take an expression."""
    for key, field in schema.model_fields.items():
        parts = [field.annotation]
        while parts:
            part, here = parts.pop(), f"{place}{key}" + ".name" * (typing.get_origin(field.annotation) is dict)
            if isinstance(part, type) and issubclass(part, Schema):
                yield from formula_keys(part, f"{here}.") if key not in (*PHYSICAL_KEYS, "units") else ()
            elif part is str and key not in (*WORDS, *PHYSICAL_KEYS):
                yield here
            parts += typing.get_args(part)[typing.get_origin(part) is dict :]


def test_every_key_that_takes_an_expression_has_a_dimension():
    """A new key that had none would reach the solver unconverted."""
    apart = {"viscosity", "heat.diffusivity"}
    apart |= {f"solids.name.{key}" for key in ("conductivity", "conduction", "heat_capacity", "contact_resistance")}
    keys = {*formula_keys(Flow)}
    assert {key for key in keys if not kinds_at(key)} == apart and "solids.name.species_flux.name" in keys
