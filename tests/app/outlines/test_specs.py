"""Who reads a shape's `file`, and from where."""

import base64
import json
import tomllib

import pytest

import rocflow

WEDGE = [[0, 0], [0.4, 0], [0, 0.3]]
SPEC = """[flow]
grid = 16
viscosity = 1
walls.top = { u = 1 }
solids.wedge = { shape = "polygon", file = 'parts\\wedge.csv', shift = [0.3, 0.3] }
"""


@pytest.fixture
def spec_file(tmp_path):
    (tmp_path / "study/parts").mkdir(parents=True)
    (tmp_path / "study/parts/wedge.csv").write_text("x;y\n0;0\n0,4;0\n0;0,3\n")
    (tmp_path / "study/wedge.toml").write_text(SPEC)
    return tmp_path / "study/wedge.toml"


def test_a_file_is_read_beside_its_spec_and_a_dict_s_from_the_working_folder(spec_file, monkeypatch):
    from_file = rocflow.solve(spec_file, {}, outputs=["p"], checks=False).to_dict()["solids"]["wedge"]
    monkeypatch.chdir(spec_file.parent)
    from_dict = rocflow.solve(tomllib.loads(SPEC), {}, outputs=["p"], checks=False).to_dict()["solids"]["wedge"]
    for found in (from_file, from_dict):
        assert [list(point) for point in found] == [pytest.approx([x + 0.3, y + 0.3]) for x, y in WEDGE]


def test_a_faulty_file_is_reported_at_its_line_and_the_spec_s(spec_file):
    (spec_file.parent / "parts/wedge.csv").write_text("0 0\n1 0\n1 l\n")
    with pytest.raises(rocflow.InputError, match=r"wedge.toml, line 5: .*wedge.csv, line 3: '1 l' is no point"):
        rocflow.solve(spec_file, {})
    (spec_file.parent / "parts/wedge.csv").unlink()
    with pytest.raises(rocflow.InputError, match=r"line 5: flow.solids.wedge.file: .* is not a file in .*study"):
        rocflow.solve(spec_file, {})


def test_the_service_opens_no_path_but_takes_a_file_s_contents(server, spec_file):
    path = spec_file.parent / "parts/wedge.csv"
    text = SPEC.replace("'parts\\wedge.csv'", json.dumps(str(path)))
    data = tomllib.loads(text)
    for route, body in {"check": {"text": text}, "solve": data, "jobs": data | {"name": "wedge"}}.items():
        refusal = server.http.post(f"/v1/{route}", json=body)
        assert refusal.status_code == 422
        assert "never opens a 'file'" in refusal.json()["detail"]
    assert server.http.post("/v1/outlines", json={"text": text, "files": {}}).json() == {"text": text}
    files = {"wedge.csv": base64.b64encode(path.read_bytes()).decode()}
    filled = server.http.post("/v1/outlines", json={"text": text, "files": files}).json()["text"]
    assert tomllib.loads(filled)["flow"]["solids"]["wedge"]["points"] == WEDGE
