import numpy as np
import pytest

from rocflow.solver.flow.description import Flow
from rocflow.solver.mac3d.cells.domain import FLUID
from rocflow.solver.solvers import discretise

R = 0.3
SHAPES = {  # with their volumes and wetted areas
    "sphere": ({"shape": "sphere", "center": [0.5, 0.45, 0.6], "radius": R}, 4 / 3 * np.pi * R**3, 4 * np.pi * R**2),
    "ellipse": (
        {"shape": "ellipse", "along": "y", "center": [0.5, 0.5], "radii": [R, R], "rotate": 20},
        np.pi * R**2,
        2 * np.pi * R,
    ),
    "cone": (
        {"shape": "cylinder", "from": [0.4, 0.4, 0.35], "to": [0.6, 0.6, 0.75], "radius": [R, 0]},
        np.pi * R**2 * 0.24**0.5 / 3,
        np.pi * R * (R + (R**2 + 0.24) ** 0.5),
    ),
}


def domain_of(solids, cells=20, **flow):
    flow = {"size": [1, 1, 1], "grid": cells, "viscosity": 1, "solids": solids} | flow
    return discretise(Flow.model_validate(flow)).mesh.domain


def measures(domain, solid=0):
    return 1 - domain.fluid.volumes.sum(), domain.fluid.facets.areas[domain.wetted == 6 + solid].sum()


@pytest.mark.parametrize("name", SHAPES)
def test_the_cut_cells_have_a_shapes_volume_and_area(name):
    shape, volume, area = SHAPES[name]
    assert measures(domain_of({"body": shape})) == pytest.approx((volume, area), rel=0.03 if name == "cone" else 5e-3)


def test_a_box_on_grid_lines_cuts_no_cell():
    domain = domain_of({"fin": {"shape": "box", "x": [0.2, 0.7], "y": [0, 0.6], "z": [0.48, 0.52]}})
    assert not len(domain.fluid.cut)
    assert measures(domain) == pytest.approx((0.5 * 0.6 * 0.04, 2 * 0.6 * 0.54 + 0.5 * 0.04))


def test_a_sphere_across_three_seams_is_whole():
    walls = dict.fromkeys(("left", "bottom", "back"), "periodic")
    domain = domain_of({"ball": {"shape": "sphere", "center": [0.1, 0.95, 0], "radius": R}}, walls=walls)
    assert measures(domain) == pytest.approx(SHAPES["sphere"][1:], rel=5e-3)


def test_a_pin_on_a_base_touches_it_over_its_whole_foot():
    base = {"shape": "box", "y": [0, 0.3]}
    domain = domain_of(
        {
            "base": base,
            "pin": {"shape": "circle", "along": "y", "center": [0.5, 0.5], "radius": 0.2, "span": [0.3, 0.8]},
        }
    )
    facets = domain.region(1).facets
    assert facets.areas[domain.surfaces_of(facets, 1) == 6].sum() == pytest.approx(0.04 * np.pi, rel=5e-3)
    assert measures(domain, 0)[1] == pytest.approx(1 - 0.04 * np.pi, rel=1e-3)


def test_overlapping_solids_share_out_the_box():
    balls = {
        name: {"shape": "sphere", "center": [x, 0.5, 0.5], "radius": r}
        for name, x, r in (("a", 0.4, 0.3), ("b", 0.65, 0.2))
    }
    domain = domain_of(balls)
    volumes = [domain.region(medium).volumes.sum() for medium in (FLUID, 0, 1)]
    assert sum(volumes) == pytest.approx(1, abs=2e-4)
    assert volumes[2] == pytest.approx(4 / 3 * np.pi * 0.2**3, rel=3e-3), "the smaller has the part that they share"
