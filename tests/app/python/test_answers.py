import json

import matplotlib
import meshio
import numpy as np
import pytest

import rocflow
from tests.support import SPECS

pytestmark = pytest.mark.filterwarnings("ignore::rocflow.RocflowWarning")
matplotlib.use("agg")
AT = {"Re": 12.5, "r": 0.27}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"outputs": ["u", "p"], "uncertainty": True},
        {"points": [[1, 0.7], [3, 1]], "gradient": True, "uncertainty": True},
    ],
)
def test_an_answer_is_the_http_answer(place, server, options):
    answer = place.load("heated").query(AT, **options)
    assert answer.to_dict() == server.answer("heated", parameters=AT, **options)
    assert answer.uncertainty.keys() == (answer.quantities.keys() if "uncertainty" in options else set())
    assert answer.frames[0]["u"].shape == (24, 40) and answer["solver"] == "rom"


def test_an_answer_becomes_arrays_tables_files_and_pictures(place, tmp_path):
    answer = place.load("heated").query(AT, uncertainty=True)
    pressure, data, table = answer.frames[0]["p"], answer.to_xarray(), answer.to_pandas()
    np.testing.assert_array_equal(data.p.transpose("y", "x"), pressure)
    np.testing.assert_array_equal(table.pivot(index="y", columns="x", values="p"), pressure)
    assert (
        data.drag == table.drag[0] == answer.quantities["drag"] and data.uncertainty_drag == answer.uncertainty["drag"]
    )
    answer.save("flow.vtu")
    np.testing.assert_array_equal(meshio.read("flow.vtu").cell_data["p"][0], pressure[~np.isnan(pressure)])
    answer.save(tmp_path / "flow.json")
    assert json.loads((tmp_path / "flow.json").read_text()) == answer.to_dict()
    for name in ("T", "speed"):
        assert answer.plot(name).axes[-1].get_xlabel() == name  # the colour bar
    with pytest.raises(rocflow.InputError, match="no 'psi' to plot; it has speed, u, v, p, T"):
        answer.plot("psi")
    with pytest.raises(rocflow.InputError, match="No such file"):
        answer.save("absent/flow.nc")


def test_the_full_solver_takes_a_dictionary_and_numpys_values(place, server, tmp_path):
    flow = {"grid": np.array([8, 8]), "walls": {"top": {"u": "sin(t)"}}, "time": {"step": 0.1, "end": 1}}
    spec, times = {"flow": flow, "quantities": {"shear": "top.force_x"}}, np.linspace(0.2, 1, 5)
    answer = place.solve(spec, {"Re": np.int64(10)}, times=times, checks=False)
    body = {"flow": flow | {"grid": [8, 8]}, "parameters": {"Re": 10}, "times": times.tolist(), "checks": False}
    assert answer.to_dict() == server.http.post("/v1/solve", json=spec | body).json()
    np.testing.assert_array_equal(answer.plot("shear").axes[0].lines[0].get_ydata(), answer.to_xarray().shear)
    answer.save("flow.pvd")
    assert len(list(tmp_path.glob("flow_frames/*.vtu"))) == 5
    with pytest.raises(rocflow.InputError, match="add Re=VALUE to the parameters"):
        place.solve(spec)


def test_a_spec_file_solves_and_its_fault_has_a_line(tmp_path):
    (path := tmp_path / "tiny.json").write_text(SPECS["tiny"].model_dump_json())
    assert rocflow.solve(path, {"Re": 20}).parameters == {"Re": 20, "nu": 0.5}
    (tmp_path / "bad.toml").write_text("[flow]\ngird = [8, 8]\n")
    with pytest.raises(rocflow.InputError, match=r"bad\.toml, line 2: flow\.gird"):
        rocflow.solve("bad.toml")


def test_an_answers_warnings_are_python_warnings_at_the_callers_line(place):
    with pytest.warns(rocflow.RocflowWarning) as caught:
        answer = place.load("poor").query({"Re": 190, "nu": 1}, outputs=["summary"], tolerance=1e-12)
    assert [str(each.message) for each in caught] == answer.warnings and caught[0].filename == __file__


def test_models_and_answers_print_briefly(place):
    model = place.load("heated")
    answer = model.query(AT, uncertainty=True)
    assert "heated@1" in repr(model) and "drag, power, front" in repr(model) and "<td" in model._repr_html_()
    assert f"{answer.quantities['drag']:.6g}" in repr(answer) and len(repr(answer)) < 800
    assert f"{answer.uncertainty['drag']:.2g}</td>" in answer._repr_html_()
