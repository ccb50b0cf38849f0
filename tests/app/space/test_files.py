"""One 3-D solve, whole and sliced, in every format, as other programs read it."""

import io

import meshio
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from compliance_checker.cf.cf import CF1_8Check
from compliance_checker.suite import CheckSuite
from matplotlib import pyplot
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkCellCenters, vtkMassProperties
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOLegacy import vtkDataSetReader
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import rocflow
from rocflow.app.api import schemas
from rocflow.app.formats.common import centres, in_space
from rocflow.app.formats.cutting import cut
from rocflow.solver.flow.sections import Section
from tests.app.space.duct import CENTER, RADIUS, SLANTED, SPEC

pytestmark = pytest.mark.filterwarnings("ignore::rocflow.RocflowWarning")  # of the coarse grid


def solved(**options):
    return rocflow.solve(SPEC, checks=False, **options)


@pytest.fixture(scope="module")
def whole():
    return solved()


@pytest.fixture(scope="module")
def slanted():
    return solved(slice=SLANTED, points=[[1.5, 0.5, 0.6]])


def read(answer, path):
    answer.save(path)
    return opened(path)


def opened(path):
    reader = vtkXMLUnstructuredGridReader() if path.suffix == ".vtu" else vtkDataSetReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def through(kind, data):
    step = kind()
    step.SetInputData(data)
    step.Update()
    return step


def points_of(data):
    return np.array([data.GetPoint(k) for k in range(data.GetNumberOfPoints())])


def test_the_fields_carry_the_inflow_and_the_lines_pass_the_ball(whole):
    [frame], grid = whole.frames, whole["grid"]
    assert frame["u"].shape == (16, 12, 20) == (len(grid["z"]), len(grid["y"]), len(grid["x"]))
    assert frame["surfaces"]["behind"]["flow_rate"] == pytest.approx(1.2, rel=1e-2)
    lines = [each["points"] for each in frame["streamlines"]]
    assert np.mean([each[-1, 0] == pytest.approx(2) for each in lines]) > 0.9
    assert min(np.linalg.norm(each - CENTER, axis=1).min() for each in lines) >= RADIUS


def test_json_follows_its_schema(whole, slanted):
    for answer in (whole, slanted):
        assert schemas.Answer.model_validate(answer.to_dict()).cells == (20, 12, 16)


def test_vtu_has_the_fluid_and_the_balls_surface(whole, tmp_path):
    data = through(vtkCellSizeFilter, read(whole, tmp_path / "duct.vtu")).GetOutput()
    cells = {
        name: vtk_to_numpy(data.GetCellData().GetArray(name)) for name in ("Volume", "Area", "solid_number", "velocity")
    }
    is_fluid = cells["solid_number"] == 0
    assert cells["Volume"][is_fluid].min() > 0
    assert cells["Volume"].sum() == pytest.approx(2.4 - 4 / 3 * np.pi * RADIUS**3, rel=1e-2)
    assert cells["Area"][~is_fluid].sum() == pytest.approx(4 * np.pi * RADIUS**2, rel=1e-2)
    fields = whole.to_xarray()
    for k, place in list(enumerate(points_of(through(vtkCellCenters, data).GetOutput())[is_fluid]))[::500]:
        there = fields.sel(dict(zip("xyz", place, strict=True)), method="nearest")
        assert cells["velocity"][k].tolist() == [float(there[name]) for name in "uvw"]
    assert [each.type for each in meshio.read(tmp_path / "duct.vtu").cells] == ["hexahedron", "triangle"]


def test_vtk_has_a_grid_and_the_ball_beside_it(whole, tmp_path):
    data = read(whole, tmp_path / "duct.vtk")
    is_hidden = vtk_to_numpy(data.GetPointData().GetArray("vtkGhostType")) > 0
    assert is_hidden.tolist() == (np.linalg.norm(points_of(data) - CENTER, axis=1) < RADIUS).tolist()
    np.testing.assert_array_equal(vtk_to_numpy(data.GetPointData().GetVectors())[:, 2], whole.frames[0]["w"].ravel())
    ball = through(vtkMassProperties, opened(tmp_path / "duct_solids.vtk"))
    assert ball.GetVolume() == pytest.approx(4 / 3 * np.pi * RADIUS**3, rel=1e-2)


def test_a_slanted_slice_lies_in_its_plane_in_every_file(slanted, tmp_path):
    places = [points_of(read(slanted, tmp_path / name)) for name in ("cut.vtu", "cut.vtk")]
    slanted.save(tmp_path / "cut.npz")
    arrays = np.load(tmp_path / "cut.npz")
    ring = arrays["slice_origin"] + arrays["solid_outline_ball"] @ arrays["slice_directions"]
    assert np.linalg.norm(ring - CENTER, axis=1) == pytest.approx(RADIUS, rel=1e-3)
    slanted.save(tmp_path / "cut.csv")
    table = pd.read_csv(tmp_path / "cut.csv")
    for points in (*places, ring, table[["x [mm]", "y [mm]", "z [mm]"]].to_numpy()):
        assert (points - CENTER) @ SLANTED["normal"] == pytest.approx(0, abs=1e-9)
    assert "drag" in table and "ball_force_x" not in table
    np.testing.assert_allclose(table["w [mm/s]"], arrays["w"].ravel())


@pytest.mark.long
def test_netcdf_passes_a_cf_checker(whole, slanted, tmp_path):
    staggered = solved(layout="staggered", outputs=["u", "w", "p"])
    for answer in (whole, slanted, staggered):
        answer.save(path := tmp_path / "duct.nc")
        suite = CheckSuite()
        suite.checkers = {"cf": CF1_8Check}
        with suite.load_dataset(str(path)) as file:
            results, crashes = suite.run_all(file, ["cf"])["cf"]
        assert not crashes and [(each.name, each.msgs) for each in results if each.value[0] < each.value[1]] == []
    data = xr.load_dataset(io.BytesIO(path.read_bytes()))
    assert (data.w.dims, data.u.dims, data.z.units) == (("z_nodes", "y", "x"), ("z", "y", "x_nodes"), "mm")


def test_a_cut_of_whole_fields_is_exact_for_a_linear_one(whole):
    z, y, x = np.meshgrid(*(whole["grid"][axis] for axis in "zyx"), indexing="ij")
    content = {key: whole[key] for key in ("cells", "grid", "meshes")} | {"frames": [{"p": x + 2 * y + 3 * z}]}
    found = cut(content, ["p"], Section(**SLANTED, radius=0.4).plane({}))
    p, points = found["frames"][0]["p"], in_space(found, centres(found))
    np.testing.assert_allclose(p, np.where(np.linalg.norm(points - CENTER, axis=-1) > 0.4, np.nan, points @ [1, 2, 3]))
    [ring] = found["outlines"]["solids"]["ball"]
    assert shapely.Polygon(ring).area == pytest.approx(np.pi * RADIUS**2, rel=1e-2)


def test_a_picture_names_its_plane_and_its_units(whole):
    middle, across = whole.plot().axes, whole.plot("p", slice={"x": 0.8}).axes
    pyplot.close("all")
    labels = [(axes.get_title(), axes.get_xlabel(), axes.get_ylabel()) for axes in (middle[0], across[0])]
    assert labels == [("y = 0.5 mm", "x [mm]", "z [mm]"), ("x = 0.8 mm", "y [mm]", "z [mm]")]
    assert middle[1].get_ylabel() == "speed [mm/s]"
