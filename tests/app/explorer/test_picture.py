"""Axes, zoom, probes and the line, by mouse, by finger and by keyboard."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.app.explorer.pages import (
    SOLID,
    colours,
    curve_in,
    enter,
    is_phone,
    leave_out_streamlines,
    on_both_devices,
    overlaps,
    pixels_of,
    press,
    ring,
    shows,
    swipe,
    tap,
    ticks,
    unlock,
    values_of,
)
from tests.support import eventually

pytestmark = pytest.mark.long

AT = {"Re": 10, "r": 0.25}
ROD = (1, 0.7)


@pytest.fixture
def picture(page, server):
    page.goto(f"{server.url}/?model=heated&Re=10&r=0.25&map.open=false")
    shows(page, "Temperature")
    return page.locator("#flow-window")


def colours_at(page, points):
    """Of the picture, where its axes say that these points are."""
    pixels = pixels_of(page.locator("#flow-window"), points)
    box = page.locator("#flow").bounding_box()
    places = np.abs(pixels - [box["x"], box["y"] + box["height"]])
    return np.array(colours(page, (box["width"], box["height"]), *places))


def scale_of(picture):
    """Pixels to a unit of length."""
    return np.polyfit(*ticks(picture, "x").T, 1)[0]


def place_of(page, title):
    return [float(page.get_by_label(f"{axis} of {title}").input_value()) for axis in "xy"]


def readings_of(page, probe):
    """Each field's value and error bar."""
    found = re.findall(r"(\w)\s+(\S+) ± (\S+)", page.locator("#probe-list .values").nth(probe).inner_text())
    return {name: (float(value), float(bar)) for name, value, bar in found}


@on_both_devices
def test_the_axes_stay_true_through_zooms_and_pans(page, picture):
    whole = scale_of(picture)
    press(page, "Zoom to the solids")
    assert scale_of(picture) > 1.3 * whole
    assert (colours_at(page, ring(ROD, 0.24)) == SOLID).all()
    assert SOLID not in colours_at(page, ring(ROD, 0.26)).tolist()

    near = scale_of(picture)
    (top,) = pixels_of(picture, [(1, 0.95)])
    if is_phone(page):
        spread = np.array([[20, 0], [80, 0]])
        swipe(page, top - spread, top + spread)
    else:
        page.mouse.move(*top)
        page.mouse.wheel(0, -480)
    eventually(lambda: scale_of(picture) == pytest.approx(4 * near, rel=0.01), 10)
    assert pixels_of(picture, [(1, 0.95)])[0] == pytest.approx(top, abs=5)
    moved = top + np.array([40, 30])
    swipe(page, (top, moved))
    assert pixels_of(picture, [(1, 0.95)])[0] == pytest.approx(moved, abs=5)
    assert (colours_at(page, [(1, 0.947), (1, 0.953)]) == SOLID).all(axis=1).tolist() == [True, False]
    expect(page.locator("#probes")).to_be_hidden()

    press(page, "Zoom out")
    assert scale_of(picture) == pytest.approx(2 * near, rel=0.01)
    press(page, "Show all")
    press(page, "Zoom in")
    assert scale_of(picture) == pytest.approx(2 * whole)


def test_a_boundary_layer_is_drawn_cell_by_cell(page, server):
    leave_out_streamlines(page)
    page.goto(f"{server.url}/?model=heated&Re=10&r=0.25&picture.zoom=5&picture.centre=0.65,0.7&map.open=false")
    shows(page, "Temperature")
    answer = server.answer("heated", parameters=AT, outputs=["T"])
    x, y = (np.array(answer["grid"][axis]) for axis in "xy")
    row, columns = np.abs(y - 0.65).argmin(), np.flatnonzero((x > 0.4) & (x < 0.74))
    cells = np.array(answer["frames"][0]["T"][row], dtype=float)[columns]
    misses = np.abs(values_of(page, colours_at(page, [(x[k], y[row]) for k in columns])) - cells)
    assert len(cells) >= 5 and np.ptp(cells) > 0.5 and misses.max() < 0.015

    nodes = server.answer("heated", parameters=AT, outputs=["T"], layout="staggered")["grid"]["x_nodes"]
    places = [(along, y[row]) for along in (nodes[columns[1]], x[columns[1]])]
    before = colours_at(page, places)
    press(page, "Grid lines")
    assert (colours_at(page, places) != before).any(axis=1).tolist() == [True, False]


def test_a_zoom_asks_for_the_cells_that_a_large_grid_leaves_out(page, server):
    listed = server.http.get("/v1/models").json()
    next(each for each in listed["models"] if each["name"] == "cavity")["spec"]["flow"]["grid"] = [400, 400]
    page.route("**/v1/models", lambda route: route.fulfill(json=listed))
    with page.expect_request("**/query") as whole:
        page.goto(f"{server.url}/?model=cavity&map.open=false")
    shows(page, "Speed")
    with page.expect_request("**/query") as zoomed:
        press(page, "Zoom in")
    assert "resolution" in whole.value.post_data_json and "resolution" not in zoomed.value.post_data_json


@on_both_devices
def test_a_pinned_probe_has_the_services_values_and_bars(page, server, picture):
    tap(page, pixels_of(picture, [(2, 1)])[0])
    assert place_of(page, "probe 1") == pytest.approx([2, 1], abs=0.03)
    swipe(page, pixels_of(picture, [(2, 1), (3, 1)]))
    point = place_of(page, "probe 1")
    assert point == pytest.approx([3, 1], abs=0.03)
    enter(page, "Exact Re", 17)
    shows(page, "Re=17,")
    asked = {"parameters": AT | {"Re": 17}, "outputs": ["probes"], "points": [point], "uncertainty": True}
    (frame,) = server.answer("heated", **asked)["frames"]
    for name in "uvpT":
        (value,), (bar,) = frame["probes"][name], frame["uncertainty"]["probes"][name]
        assert readings_of(page, 0)[name] == pytest.approx((value, bar), abs=bar / 10)

    enter(page, "x of probe 1", 4.5)
    expect(page.locator("#probes")).to_contain_text(f"4.5 is outside the range 0 to 4, so x is still {point[0]:g}.")
    enter(page, "x of probe 1", 1)
    enter(page, "y of probe 1", 0.7)
    expect(page.locator("#probes")).to_contain_text("Inside a solid")
    press(page, "Remove probe 1")
    expect(page.locator("#probes")).to_be_hidden()


@on_both_devices
def test_a_drawn_line_gives_poiseuilles_parabola(page, workshop):
    unlock(page, workshop, "model=channel&Re=8&L=2&map.open=false&probe.at=2.5,0.5")
    shows(page, "Re=8,")
    expect(page.locator("#probes")).to_contain_text("Outside the box")
    picture, profile = page.locator("#flow-window"), page.locator("#profile")
    press(page, "Draw a line")
    swipe(page, pixels_of(picture, [(1, 0.1), (1.02, 1.1)]))
    assert place_of(page, "end B") == [place_of(page, "end A")[0], 1]
    eventually(lambda: curve_in(profile)[-1, 0] > 0.99, 10)
    y, u = curve_in(profile).T
    assert y[0] == pytest.approx(0.1, abs=0.02) and u == pytest.approx(4 * y * (1 - y), abs=0.01)

    for label, value in (("x of end A", 0), ("y of end A", 0), ("x of end B", 2)):
        enter(page, label, value)
    page.get_by_label("Profile of").select_option("across")
    expect(profile.get_by_role("img", name="across against distance")).to_be_attached()
    eventually(lambda: curve_in(profile)[-1, 0] > 2.2, 10)
    distance, across = curve_in(profile).T
    assert np.trapezoid(across, distance) == pytest.approx(8 / 12, rel=0.01), "the flow rate through any line"

    enter(page, "Exact L", 3)
    expect(page.locator("#probes")).to_contain_text("±")
    assert readings_of(page, 0)["u"][0] == pytest.approx(1, abs=0.01)
    press(page, "Remove the line")
    expect(page.locator("#line")).to_be_hidden()


@on_both_devices
def test_a_walls_profile_has_poiseuilles_shear_and_pressure_and_is_kept_in_the_link(page, workshop):
    unlock(page, workshop, "model=channel&Re=8&L=2&map.open=false")
    shows(page, "Re=8,")
    page.locator("#along summary").press("Enter")
    chart = page.locator("#along-chart")
    assert np.abs(curve_in(chart)[:, 1]) == pytest.approx(0.5, abs=0.01)
    page.get_by_label("Wall, solid or section").select_option("top")
    page.get_by_label("Value along it").select_option("p")
    expect(page).to_have_url(re.compile("along.open=true&along.place=top&along.of=p"))
    page.goto(page.url)
    x, p = curve_in(chart).T
    assert p == pytest.approx(2 - x, abs=0.02) and np.ptp(x) > 1.5
    assert overlaps(page) == []


def test_a_profile_and_its_band_break_at_a_solid(page, server):
    page.goto(f"{server.url}/?model=heated&Re=10&r=0.25&line.ends=1,0,1,1.5&map.open=false")
    y, T = curve_in(page.locator("#profile")).T
    nearest = np.abs(y - 0.7).argmin()
    assert abs(y[nearest] - 0.7) == pytest.approx(0.25, abs=0.01) and T[nearest] == pytest.approx(1, abs=0.05)
    assert page.locator("#profile .band").get_attribute("d").count("Z") == 2


def test_the_keyboard_alone_zooms_pins_and_draws(page, picture):
    def keys(sequence):
        for key in sequence.split():
            page.keyboard.press(key)

    whole = scale_of(picture)
    page.get_by_role("button", name="Draw a line").focus()
    keys("Tab")
    expect(page.locator("#flow-keys")).to_be_visible()
    expect(page.locator("#readout")).to_contain_text("at (2, 0.75)")
    keys("Enter Shift+ArrowRight Enter Delete l ArrowUp ArrowUp l")
    expect(page.locator("#probe-list li")).to_have_count(1)
    assert place_of(page, "probe 1") == [2, 0.75]
    assert place_of(page, "end B") == pytest.approx([2 + 64 / whole, 0.75 + 16 / whole], abs=0.005)
    keys("+ + +" + " Shift+ArrowRight" * 12)
    assert scale_of(picture) == pytest.approx(8 * whole)
    expect(picture.locator(".cursor.halo")).to_be_attached()  # so the view has followed it past the edge
    keys("0")
    assert scale_of(picture) == pytest.approx(whole)
