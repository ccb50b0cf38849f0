import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RectBivariateSpline

from rocflow.solver.errors import ConvergenceError
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.full import solve_full
from rocflow.solver.mac2d.layout.forcing import Forcing
from rocflow.solver.mac2d.newton.problem import Problem
from rocflow.solver.mac2d.outputs.fields.whole import Fields
from rocflow.solver.mac2d.unsteady import box_march, box_steps, spectral
from rocflow.solver.solvers import collocable
from tests.solver.mac2d import plain_mac

SIDES = ("top", "bottom", "left", "right")


def fields(reynolds, times=None, **flow):
    flow = Flow.model_validate({"walls": {"top": {"u": 1}}} | flow)
    return Fields(solve_full(flow, {"Re": reynolds}, None if times is None else np.array(times, dtype=float)))


def everywhere(u, v):
    return {side: {"u": u, "v": v} for side in SIDES}


@pytest.mark.parametrize("equations", ["stokes", "navier-stokes"])
@pytest.mark.parametrize("step", [None, 0.05])
def test_agrees_with_a_plain_velocity_pressure_solver(equations, step):
    clock = "(1 + t)" if step else "1"
    walls, force = (
        everywhere(f"{clock} * (y^2 + x)", f"{clock} * (sin(x) - y)"),
        {"x": f"{clock} * x * y", "y": "cos(x)"},
    )
    time = step and {"step": step, "end": 1}
    ours = fields(
        30, step and [3 * step], equations=equations, grid=[5, 6], size=[1.5, 1], walls=walls, force=force, time=time
    )
    theirs = plain_mac.solve(
        5, 6, 1.5, 1, 30,
        lambda x, y, t: ((1 + t) * (y**2 + x), (1 + t) * (np.sin(x) - y)),
        lambda x, y, t: ((1 + t) * x * y, np.cos(x)),
        equations != "stokes", step, 3 if step else 1,
    )  # fmt: skip
    for mine, other in zip((ours.u, ours.v, ours.p), theirs, strict=True):
        np.testing.assert_allclose(mine[0], other, rtol=0, atol=1e-9)


RATE = 20 - (400 + 4 * np.pi**2) ** 0.5
EXACT = {
    # The paper's manufactured velocity, with a pressure of our own.
    "manufactured Stokes": {
        "equations": "stokes",
        "size": [1, 1],
        "fields": ("sin(pi*x)", "-pi*cos(pi*x)*y", "cos(pi*x)*y^2"),
        "force": {"x": "pi^2/Re*sin(pi*x) - pi*sin(pi*x)*y^2", "y": "-pi^3/Re*cos(pi*x)*y + 2*y*cos(pi*x)"},
    },
    # Kovasznay (1948), at Re=40: fluid crosses all four walls.
    "Kovasznay": {
        "equations": "navier-stokes",
        "size": [1.5, 0.8],
        "fields": (f"1 - exp({RATE}*x)*cos(2*pi*y)", f"{RATE}/(2*pi)*exp({RATE}*x)*sin(2*pi*y)", f"-exp(2*{RATE}*x)/2"),
    },
}


@pytest.mark.parametrize("name", EXACT)
def test_is_second_order_with_unequal_spacings(name):
    flow = dict(EXACT[name])
    exact, errors = flow.pop("fields"), []
    for cells in (32, 64):
        found = fields(40, grid=[cells, 3 * cells // 2], walls=everywhere(*exact[:2]), **flow)
        grid = found.grid
        axes = ((grid.x_nodes, grid.y_centres), (grid.x_centres, grid.y_nodes), (grid.x_centres, grid.y_centres))
        u, v, p = (parse(text).evaluate({"x": x, "y": y[:, None]}) for text, (x, y) in zip(exact, axes, strict=True))
        # Mean errors: the pressure's is h²/r near a corner, which adds a logarithm to its root mean square.
        errors.append([np.abs(each).mean() for each in (found.u - u, found.v - v, found.p - p + p.mean())])
    orders = np.log2(np.divide(*errors))
    print(name, "orders in u, v and p:", orders)
    assert orders == pytest.approx(2, abs=0.15)


def test_matches_botella_and_peyret_when_extrapolated():
    # Botella & Peyret (1998), Computers & Fluids 27(4), tables 9 and 10, mirrored so that the lid moves in +x.
    u_at = {0.0547: -0.1812881, 0.1719: -0.3885691, 0.5: -0.0620561, 0.8516: 0.3372212, 0.9766: 0.6644227}
    v_at = {0.0625: 0.2807056, 0.1563: 0.3769189, 0.8594: -0.4264545, 0.9063: -0.5264392, 0.9688: -0.2279225}

    def centrelines(cells):
        found = fields(1000, grid=[cells, cells])
        u = RectBivariateSpline(found.grid.y_centres, found.grid.x_nodes, found.u[0]).ev(list(u_at), 0.5)
        v = RectBivariateSpline(found.grid.y_nodes, found.grid.x_centres, found.v[0]).ev(0.5, list(v_at))
        return np.concatenate([u, v])

    assert (4 * centrelines(128) - centrelines(64)) / 3 == pytest.approx([*u_at.values(), *v_at.values()], abs=2e-3)


def test_matches_the_impulsively_started_cavity_when_extrapolated():
    # The FEniCS Navier-Stokes benchmark (A. Logg): Re=1000, t=2.5.
    coarse, fine = (fields(1000, [2.5], grid=[n, n], time={"step": 0.002, "end": 2.5}).psi.min() for n in (64, 128))
    assert (4 * fine - coarse) / 3 == pytest.approx(-0.061076605, rel=5e-3)


def test_is_first_order_in_the_step():
    first, second, third = (
        fields(100, [0.5], grid=[12, 12], time={"step": s, "end": 1}).u for s in (0.02, 0.01, 0.005)
    )
    assert np.log2(np.abs(first - second).max() / np.abs(second - third).max()) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("step", [0.02, 2.0], ids=["fast path", "Newton"])
def test_settles_on_the_steady_solution(step):
    late, steady = fields(200, [160], grid=[17, 16], time={"step": step, "end": 160}), fields(200, grid=[17, 16])
    assert np.abs(late.u - steady.u).max() < 1e-7
    assert np.abs(late.p - steady.p).max() < 1e-7


def test_newton_steps_equal_the_fast_path(monkeypatch):
    flow = {"grid": [9, 12], "walls": {"top": {"u": "sin(5*t)"}}, "time": {"step": 0.01, "end": 1}}
    fast = fields(100, [0.3], **flow)
    monkeypatch.setattr(box_march, "advance", lambda *_: 0)
    np.testing.assert_allclose(fields(100, [0.3], **flow).p, fast.p, rtol=0, atol=1e-9)


@pytest.mark.parametrize("cells", [(8, 6), (7, 9), (4, 5)])
def test_the_compiled_residual_and_inverse_equal_the_operators(cells):
    flow = Flow.model_validate({"grid": cells, "size": [2, 1], "walls": everywhere("y^2", "x")})
    scheme, rng = collocable(flow).scheme, np.random.default_rng(0)
    layout, grid, operators = scheme.layout, scheme.grid, scheme.at(np.ones(1))
    psi, old = rng.normal(size=(2, grid.ny + 1, grid.nx + 1))
    inputs, previous = Forcing(layout).inputs({}), layout.fluxes(old.ravel()) * layout.velocity_per_flux
    curl = scheme.unknowns.spread[layout.psi] @ operators.test
    problem = Problem(operators, (0.1, 0), inputs, 50, previous)
    expected = curl @ problem.residual(problem.read(np.append(psi, np.zeros(grid.cells))))
    constants = box_steps.Constants(grid.hx, grid.hy, 0.1, 50.0, 1.0, 1.0, 0.0, 0.0)
    tangential = inputs[layout.inputs.positions("walls.bottom.u", "walls.top.u", "walls.left.v", "walls.right.v")]
    found = box_steps.curl_residual(psi, old, tangential, 0 * psi, constants, np.zeros((5, grid.ny + 2, grid.nx + 2)))
    np.testing.assert_allclose(found[1:-1, 1:-1].ravel(), expected[grid.interior_nodes], atol=1e-9)

    linear = curl @ operators.linearise(operators.slopes_at_rest((0.1, 0), 50))
    source = (linear[:, grid.interior_nodes] @ psi[1:-1, 1:-1].ravel()).reshape(psi.shape)
    scale = 1 / spectral.lowest_eigenvalue(grid, 0.1, 50)
    spectral.apply_inverse(spectral.factorise(grid, 0.1, 50), source, 1.0, scale, old)
    np.testing.assert_allclose(old[1:-1, 1:-1], psi[1:-1, 1:-1], atol=1e-4)


@given(st.lists(st.floats(-1, 1), min_size=5, max_size=5), st.integers(4, 9), st.integers(4, 9), st.booleans())
def test_mirroring_or_rotating_a_flow_does_the_same_to_its_solution(numbers, nx, ny, timed):
    a, b, c, d, e = numbers
    u, v, push = f"{a} * y^2 + {b} * x", f"{c} * exp(x) - {b} * y", (f"{d} * x * y", f"{e} * x^2")

    def solve(u, v, push, grid=(nx, ny), size=(2, 1), **swap):
        def moved(text):
            return re.sub(r"\b[xy]\b", lambda name: swap.get(name[0], name[0]), text)

        force, time = {"x": moved(push[0]), "y": moved(push[1])}, {"step": 0.05, "end": 1} if timed else None
        found = fields(
            8,
            [0.2] if timed else None,
            grid=grid,
            size=size,
            walls=everywhere(moved(u), moved(v)),
            force=force,
            time=time,
        )
        return found.u[0], found.v[0], found.p[0]

    base = solve(u, v, push)
    mirrored = solve(f"-({u})", v, (f"-({push[0]})", push[1]), x="(2 - x)")
    turned = solve(f"-({v})", u, (f"-({push[1]})", push[0]), (ny, nx), (1, 2), x="y", y="(1 - x)")  # a quarter turn
    for found, expected in zip(mirrored, (-base[0], base[1], base[2]), strict=True):
        np.testing.assert_allclose(found, expected[:, ::-1], atol=1e-8)
    for found, expected in zip(turned, (-base[1], base[0], base[2]), strict=True):
        np.testing.assert_allclose(found, expected.T[:, ::-1], atol=1e-8)


@pytest.mark.parametrize("time", [None, {"step": 0.1, "end": 1}])
def test_a_flow_at_rest_is_zero(time):
    assert not fields(100, time and [1], grid=[6, 6], walls={}, time=time).solution.states().any()


def test_no_steady_solution_is_an_error_that_names_the_parameters():
    with pytest.raises(ConvergenceError, match="no steady solution at Re=100000"):
        fields(1e5, grid=[16, 16], force={"x": "sin(7*y) + x*y", "y": "cos(5*x)"})
