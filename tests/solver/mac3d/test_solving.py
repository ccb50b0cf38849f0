import subprocess
import sys

import numpy as np
import pytest

import rocflow
from benchmarks.space.published import frame_of
from rocflow.solver.flow.description import Flow
from rocflow.solver.linalg import halves
from rocflow.solver.mac3d.meshes import forget_meshes
from rocflow.solver.post.runs import solve_on
from rocflow.solver.solvers import discretise

BALL = {"shape": "sphere", "center": [1, 0.45, 0.5], "radius": 0.22}
DUCT = {"size": [3, 1, 1], "grid": [20, 12, 12], "viscosity": 0.05, "solids": {"ball": BALL}}
INLET = {"left": {"flow_rate": 1}, "right": "outflow"}


def solved(flow):
    return solve_on(discretise(Flow.model_validate(flow)), {})


def answer_of(flow, **options):
    return rocflow.solve({"name": "flow", "flow": flow}, outputs=["summary"], **options)


def in_units(length, time, level):
    """A warm ball in a duct, whose outlet has this level of pressure and whose inlet that of T."""
    speed, diffusion = length / time, length**2 / time
    ball = {"shape": "sphere", "center": [each * length for each in BALL["center"]], "radius": 0.22 * length}
    flow = DUCT | {"size": [3 * length, length, length], "viscosity": 0.05 * diffusion}
    flow["heat"] = {"diffusivity": 0.02 * diffusion, "buoyancy": {"z": speed / time}, "reference": level}
    flow["solids"] = {"ball": ball | {"conductivity": 30, "source": 5 / time}}
    flow["walls"] = {"left": {"flow_rate": speed * length**2, "T": level}, "right": {"pressure": level}}
    numbers = {"drag": f"ball.force_x / {(speed * length) ** 2}", "peak": f"ball.inside.max(T) - {level}"}
    return frame_of(flow, numbers | {"w": f"w({2 * length}, {length / 2}, {length / 2}) / {speed}"})["quantities"]


def test_a_flow_is_the_same_in_any_units():
    assert in_units(1e-5, 2e-3, 0) == pytest.approx(in_units(1, 1, 0), rel=1e-4)
    assert in_units(1e3, 1e4, 300) == pytest.approx(in_units(1, 1, 0), rel=1e-4)


@pytest.mark.parametrize(
    "flow",
    [
        {"size": [100, 1, 1], "viscosity": 0.01},
        {"size": [4, 1, 1], "viscosity": 0.05}
        | {
            "solids": {
                f"fin{k}": {"shape": "box", "x": [1, 3], "y": [0, 0.8], "z": [z, z + 0.02]}
                for k, z in enumerate((0.3, 0.7))
            }
        },
    ],
    ids=["a long duct", "thin fins"],
)
def test_the_cycles_do_not_grow_with_the_grid(flow):
    coarse, fine = (
        solved(flow | {"walls": INLET, "grid": grid}).solver.cycles for grid in ([24, 12, 20], [48, 24, 40])
    )
    assert 0 < fine <= coarse + 3 < 30


def test_the_answer_does_not_depend_on_the_cores(monkeypatch):
    monkeypatch.setattr(halves, "_WORTH_SHARING", 500)
    states = []
    for cores in (1, 2, 2):
        monkeypatch.setattr(halves, "_cores", lambda cores=cores: cores)
        forget_meshes()
        states.append(solved(DUCT | {"walls": INLET | {"back": "periodic"}}).states())
    assert np.array_equal(states[0], states[1])
    assert np.array_equal(states[1], states[2])


@pytest.mark.parametrize("rate", ["1e6 * A * B", "2 * A / (0.001 + A)", "0.6"])
def test_stiff_reactions_stay_above_zero_and_balance(rate):
    flow = DUCT | {"species": {name: {"diffusivity": 0.01} for name in "AB"}}
    flow["reactions"] = {"main": {"equation": "A + B ->" if "B" in rate else "A ->", "rate": rate}}
    flow["walls"] = INLET | {"left": {"flow_rate": 1, "species": {"A": "y < 0.5", "B": "y > 0.5"}}}
    frame = frame_of(flow, {"least": "fluid.min(A)"}, outputs=["quantities", "balances"])
    balance = frame["balances"]["A"]
    assert frame["quantities"]["least"] > -1e-3
    assert balance["sources"]["reactions.main"] < -0.05
    assert abs(balance["left_over"]) < 1e-4 * balance["flow"]["left"]


def test_a_gradient_by_a_shape_is_that_of_two_solves():
    def drag(radius, **options):
        spec = {"name": "flow", "flow": DUCT | {"walls": INLET, "solids": {"ball": BALL | {"radius": "r"}}}}
        spec |= {"parameters": {"r": radius}, "quantities": {"drag": "ball.force_x"}}
        return rocflow.solve(spec, outputs=["quantities"], checks=False, **options)["frames"][0]

    slope = (drag(0.25)["quantities"]["drag"] - drag(0.19)["quantities"]["drag"]) / 0.06
    assert drag(0.22, gradient=True)["gradient"]["r"]["quantities"]["drag"] == pytest.approx(slope, rel=0.06)


@pytest.mark.filterwarnings("ignore::rocflow.RocflowWarning")
@pytest.mark.parametrize(("rayleigh", "is_stable"), [(1650, True), (1770, False)])
def test_a_layer_heated_from_below_turns_unstable_at_1708(rayleigh, is_stable):
    walls = {"back": "periodic", "left": "slip", "right": "slip", "bottom": {"T": 1}, "top": {"T": 0}}
    flow = {"size": [0.3, 1, 2.016], "grid": [4, 12, 16], "viscosity": 1, "walls": walls}
    assert answer_of(flow | {"heat": {"diffusivity": 1, "buoyancy": {"y": rayleigh}}})["stable"] is is_stable


@pytest.mark.filterwarnings("ignore::rocflow.RocflowWarning")
@pytest.mark.parametrize(("reynolds", "is_stable"), [(20, True), (75, False)])
def test_a_wake_that_would_shed_is_unstable(reynolds, is_stable):
    flow = {"size": [2.2, 0.41, 0.4], "grid": [32, 16, 4], "viscosity": 0.1 / reynolds}
    flow["solids"] = {"rod": {"shape": "circle", "center": [0.5, 0.2], "radius": 0.05}}
    flow["walls"] = {"left": {"flow_rate": 0.41 * 0.4}, "right": "outflow", "back": "slip", "front": "slip"}
    assert answer_of(flow)["stable"] is is_stable


def _boxes(**spans):
    return {"solids": {name: {"shape": "box"} | span for name, span in spans.items()}}


HOLLOW = {"x": [1, 2], "y": [0, 0.5]}
SHEET = {"shape": "polygon", "points": [[1, 0.1], [1.01, 0.1], [1.31, 0.8], [1.3, 0.8]]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            _boxes(
                roof={"x": [1, 2], "y": [0.4, 0.6]}, a={"x": [1, 1.2], "y": [0, 0.5]}, b={"x": [1.8, 2], "y": [0, 0.5]}
            ),
            "seal off a pocket",
        ),
        (_boxes(dam={"x": [1, 2]}), "flow.solids part the fluid"),
        (_boxes(fin={"x": [1, 2], "z": [0.5, 0.50001]}), "solids.fin is .* thinner than a cell"),
        (_boxes(a=HOLLOW, b={"x": [1, 2], "y": [0.502, 1]}), "the gap beside flow.solids.a"),
        ({"solids": {"sheet": SHEET}}, "solids.sheet is thinner than a cell"),
        ({"solids": {"ball": BALL | {"center": [5, 0.5, 0.5]}}}, "outside the box"),
        (_boxes(everything={}), "leave no fluid"),
        ({"heat": {"diffusivity": 1}, "walls": INLET | {"top": {"T": 1}}}, "lets fluid in, but has no T"),
        ({"walls": {"left": {"u": "1 / (y - y)"}, "right": "outflow"}}, "walls.left.u is inf"),
        ({"sections": {"cut": {"x": 4}}}, "misses the fluid"),
        (
            {"solids": {}, "force": {"x": 1}, "walls": dict.fromkeys(("left", "bottom", "back"), "periodic")},
            "nothing resists it",
        ),
    ],
)
def test_what_has_no_answer_is_refused_with_its_cause(changes, message):
    with pytest.raises(rocflow.Error, match=message):
        answer_of(DUCT | {"walls": INLET} | changes)


def test_a_reaction_that_runs_away_fails_with_its_cause():
    flow = {"size": [1, 1, 1], "grid": 4, "viscosity": 1, "heat": {"diffusivity": 1, "source": "30 * exp(T)"}}
    with pytest.raises(rocflow.Error, match=r"no steady flow: the residual of T stalls .* run away"):
        answer_of(flow | {"walls": {"left": {"T": 0}}})


def test_an_eddy_across_an_outlet_is_a_warning():
    flow = DUCT | {"viscosity": 0.01, "walls": INLET} | _boxes(step={"x": [2.2, 2.6], "y": [0, 0.5]})
    with pytest.warns(rocflow.RocflowWarning, match="not developed at flow.walls.right"):
        answer_of(flow, checks=False)


def test_a_planar_flow_imports_none_of_this():
    script = (
        "import sys, rocflow; rocflow.solve({'name': 'a', 'flow': {'viscosity': 1, 'walls': {'top': {'u': 1}}}});"
        "print([name for name in sys.modules if 'mac3d' in name or name.endswith(('linalg.krylov', 'grid.space'))])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[]\n"
