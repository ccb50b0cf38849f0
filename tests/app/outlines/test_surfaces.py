"""Meshes from STL, OBJ and PLY files."""

import base64
import tomllib

import numpy as np
import pytest
import trimesh

import rocflow
from rocflow.app.outlines import from_contents, with_points
from rocflow.app.outlines.errors import OutlineError
from rocflow.app.outlines.surfaces import MAX_SURFACE_BYTES, triangles_in
from rocflow.app.spec_text import SpecText
from tests.solver.shapes.parts import brick

BRICK = brick((0, 0, 0), (0.1, 0.2, 0.3))
BINARY = BRICK.export(file_type="stl")
QUADS = "f 1 4 3 2\nf 5 6 7 8\nf 1 2 6 5\nf 3 4 8 7\nf 2/1 3/1 7/1 6/1\nf 4 1 5 8\n"
CORNERS = "".join(f"v {x} {y} {z}\n" for z in (0, 0.3) for x, y in ((0, 0), (0.1, 0), (0.1, 0.2), (0, 0.2)))
FILES = {
    "binary.STL": b"solid, as some programs start a binary file".ljust(80) + BINARY[80:],
    "text.stl": BRICK.export(file_type="stl_ascii").replace("\n", "\r\n").encode(),
    "quads.obj": f"mtllib missing.mtl\no part\n{CORNERS}vt 0 0\n{QUADS}".encode(),
    "binary.ply": BRICK.export(file_type="ply"),
    "text.ply": BRICK.export(file_type="ply", encoding="ascii"),
}
SPEC = """[flow]
size = [1, 1, 1]
grid = 12
viscosity = 1
walls.top = { u = 1 }
solids.part = { shape = "mesh", file = "part.stl", scale = 2, shift = [0.3, 0.3, 0.2] }
"""


@pytest.mark.parametrize("name", FILES)
def test_each_kind_of_file_has_the_same_brick(name):
    vertices, faces = triangles_in(name, FILES[name])
    assert (len(vertices), len(faces)) == (8, 12)
    assert trimesh.Trimesh(vertices, faces).volume == pytest.approx(0.006)


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("part.step", lambda: b"ISO-10303-21;", "no STL, OBJ or PLY"),
        ("part.stl", lambda: BINARY[:-9], "no triangles that can be read as STL"),
        ("part.obj", lambda: b"", "no triangles"),
        ("part.stl", lambda: BINARY[:96] + np.float32("nan").tobytes() + BINARY[100:], "not finite"),
        ("part.ply", lambda: b"ply\nelement face 1000001\n", "1,000,001 triangles, and the limit is 1,000,000"),
        ("part.stl", lambda: bytes(MAX_SURFACE_BYTES + 1), "over 100 MB"),
    ],
)
def test_a_bad_file_is_refused(name, data, words):
    with pytest.raises(OutlineError, match=words):
        triangles_in(name, data())


def test_python_reads_the_file_beside_the_spec(tmp_path):
    (tmp_path / "part.stl").write_bytes(BINARY)
    (tmp_path / "part.toml").write_text(SPEC)
    points = [[0.4, 0.5, 0.5], [0.55, 0.5, 0.5]]
    with pytest.warns(rocflow.RocflowWarning, match="inside a solid"):
        found = rocflow.solve(tmp_path / "part.toml", {}, points=points, outputs=["probes"], checks=False)
    assert np.isnan(np.array(found.to_dict()["frames"][0]["probes"]["u"], dtype=float)).tolist() == [True, False]


def test_a_text_takes_the_triangles_on_the_line_of_its_file():
    filled = with_points(SPEC, from_contents({"part.stl": BINARY}))
    assert filled.count("\n") == SPEC.count("\n")
    assert len(SpecText(filled).spec(None, "part").flow.solids["part"].faces.array) == 12


def test_the_service_opens_no_path_but_takes_the_contents(server):
    refusal = server.http.post("/v1/solve", json=tomllib.loads(SPEC))
    assert refusal.status_code == 422 and "never opens a 'file'" in refusal.json()["detail"]
    body = {"text": SPEC, "files": {"part.stl": base64.b64encode(BINARY).decode()}}
    filled = server.http.post("/v1/outlines", json=body).json()["text"]
    assert len(tomllib.loads(filled)["flow"]["solids"]["part"]["triangles"]["faces"]) == 12
