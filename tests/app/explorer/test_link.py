"""The URL, values that are out of range, and the layout of a full page."""

import re

from playwright.sync_api import expect

from tests.app.explorer.pages import enter, fits, on_both_devices, overlaps, pixels_of, press, shows, tap

SETTINGS = "[...document.querySelectorAll('#flow-view :is(select, [type=number])')].map((each) => each.value)"


@on_both_devices
def test_the_link_brings_back_a_full_page_in_which_nothing_overlaps(page, server):
    page.goto(f"{server.url}/?model=heated&Re=10&r=0.25")
    shows(page, "Temperature")
    picture = page.locator("#flow-window")
    for name in ("Zoom to the solids", "Zoom in", "Grid lines", "Draw a line"):
        press(page, name)
    for point in ((1.1, 0.8), (0.85, 0.6), (1.1, 0.6)):  # the line's ends, and then a probe
        tap(page, pixels_of(picture, [point])[0])
    lists = {"Profile of": "speed", "First quantity": "front", "Second quantity": "", "against": "r"}
    for label, value in (lists | {"Mapped quantity": "power", "The map's y": "Re", "Field": "p"}).items():
        page.get_by_role("combobox", name=label, exact=True).select_option(value)
    before = shows(page, "Pressure"), page.evaluate(SETTINGS), picture.text_content()
    expect(page).to_have_url(re.compile("field=p.*probe.at.*line.ends.*map.y"))
    page.goto(page.url)
    assert (shows(page, "Pressure"), page.evaluate(SETTINGS), picture.text_content()) == before
    expect(page.locator("#link-faults")).to_be_hidden()
    expect(page.locator("#flow-view .chart")).to_have_count(5)
    assert fits(page) and overlaps(page) == []


@on_both_devices
def test_a_value_out_of_range_is_refused_in_words(page, server):
    page.goto(f"{server.url}/?model=cavity&Re=50&map.open=false")
    before = shows(page, "Re=50,")
    enter(page, "Exact Re", 500)
    expect(page.locator("#sliders")).to_contain_text("500 is outside the range 10 to 200, so Re is still 50.")
    expect(page.get_by_label("Exact Re")).to_have_value("500")
    enter(page, "Exact nu", "")
    expect(page.locator("#sliders")).to_contain_text("That is not a number, so nu is still 0.5.")
    assert shows(page, "Re=50,") == before and overlaps(page) == []
    enter(page, "Exact Re", 200)
    shows(page, "Re=200,")
    expect(page.locator("#sliders")).not_to_contain_text("outside")


def test_each_part_of_a_link_that_is_not_used_is_named(page, server):
    faulty = ["Re=500", "t=9", "field=T", "picture.zoom=0", "probe.at=<b>,1", "line.ends=1,2", "map.of=drag"]
    page.goto(f"{server.url}/?model=unsteady&nu=0.25&{'&'.join(faulty)}")
    shows(page, "Speed.*nu=0.25, t=3$")
    for part in faulty:
        expect(page.locator("#link-faults")).to_contain_text(f"{part} is not used")
    page.goto(f"{server.url}/?model=gone&map.open=false")
    expect(page.locator("#link-faults")).to_have_text("There is no model named “gone”, so this is “cavity”.")
