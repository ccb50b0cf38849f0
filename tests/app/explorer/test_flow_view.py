import json
import re
import shutil
import subprocess

import numpy as np
import pytest
from playwright.sync_api import expect

from rocflow.app.presets import STARTERS
from rocflow.models_store.store import Store
from tests.app.explorer.pages import (
    SOLID,
    colours,
    enter,
    fits,
    leave_out_streamlines,
    numbers_beside,
    on_both_devices,
    overlaps,
    ring,
    shows,
    unlock,
    values_of,
)
from tests.support import SPECS, Server, eventually, needs, publish

pytestmark = pytest.mark.long


def test_a_slider_redraws_by_keyboard_and_the_link_keeps_the_state(page, server):
    page.goto(f"{server.url}/?model=cavity&Re=20&nu=0.5")
    before = shows(page, "Re=20, nu=0.5")
    page.get_by_role("slider", name="Re").press("End")
    page.get_by_label("Field").select_option("vorticity")
    after = shows(page, "Vorticity.*Re=200,")
    expect(page).to_have_url(re.compile("field=vorticity&Re=200"))
    page.reload()
    assert before != after == shows(page, "Vorticity.*Re=200,")
    expect(page.locator("#latency")).to_contain_text("ms")


def test_a_late_reply_never_overwrites_a_newer_one(page, server):
    page.goto(f"{server.url}/?model=cavity&Re=50")
    shows(page, "Re=50,")
    held = []
    page.route(
        "**/query", lambda route: held.append(route) if '"Re":10,' in route.request.post_data else route.continue_()
    )
    page.get_by_role("slider", name="Re").press("Home")
    page.get_by_role("slider", name="Re").press("End")
    newest = shows(page, "Re=200,")
    with page.expect_request_finished():
        held[0].continue_()
    page.wait_for_timeout(300)
    assert page.locator("#flow").evaluate("canvas => canvas.toDataURL()") == newest


def test_numbers_are_marked_as_stale_while_the_server_is_away_and_then_asked_again(browser, server):
    with browser.new_page() as page:  # not the fixture, which allows no failed request
        page.goto(f"{server.url}/?model=heated&Re=10&r=0.25")
        shows(page, "Re=10")
        before = numbers_beside(page, "drag")
        page.route("**/v1/**", lambda route: route.abort("connectionrefused"))
        enter(page, "Re", 20)
        expect(page.locator("#stale-note")).to_contain_text("still the results at Re=10")
        expect(page.locator("#errors")).to_have_css("opacity", "0.5")
        page.unroute("**/v1/**")
        shows(page, "Re=20")
        expect(page.locator("#stale-note")).to_be_hidden()
        expect(page.locator("#errors")).to_have_css("opacity", "1")
        assert numbers_beside(page, "drag")[0] < before[0]


def test_plays_an_unsteady_model(page, server):
    page.goto(f"{server.url}/?model=unsteady&t=0")
    at_rest = shows(page, "t=0$")
    page.get_by_role("button", name="Play").click()
    assert shows(page, r"t=(0\.[2-9]|[123])") != at_rest
    page.get_by_role("button", name="Pause").click()


@on_both_devices
def test_gives_a_statistic_with_its_unit_and_bar(page, workshop):
    unlock(page, workshop, "model=shaken&t=1")
    row = page.locator("#statistics tr", has_text="beat (Hz)")
    value, bar = map(float, row.locator("td").first.inner_text().split("±"))
    assert value == pytest.approx(1, abs=1e-3) and bar < 0.05
    assert overlaps(page) == []


def test_the_check_shows_the_actual_difference(page, server):
    page.goto(f"{server.url}/?model=poor")
    expect(page.locator("#flow-warnings")).to_contain_text("misses its tolerance")
    page.get_by_role("button", name="Check with the full solver").click()
    expect(page.locator("#field-title")).to_contain_text("reduced minus full")
    estimate, actual = (float(page.inner_text(f"#errors .{row} .velocity")) for row in ("estimate", "actual"))
    assert estimate / 10 < actual < estimate


def test_downloads_and_the_curl_command_work(page, server):
    page.goto(f"{server.url}/?model=cavity&Re=77")
    with page.expect_download() as download:
        page.get_by_role("button", name="NetCDF").click()
    assert download.value.path().read_bytes().startswith(b"CDF")
    page.get_by_role("button", name="Copy as curl").click()
    needs(shutil.which("curl"), "curl")
    printed = subprocess.run(page.input_value("#curl"), shell=True, capture_output=True, check=True).stdout
    assert json.loads(printed)["parameters"]["Re"] == 77


def test_fits_a_phone_at_the_domains_proportions(page, server):
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(f"{server.url}/?model=step")
    shows(page, "Re=")
    box = page.locator("#flow").bounding_box()
    assert box["width"] / box["height"] == pytest.approx(10, rel=0.02)
    for model in ("step", "unsteady"):
        page.get_by_label("Model").select_option(model)
        page.get_by_role("button", name="Training").click()
        expect(page.locator("#points")).to_contain_text("GEIM" if model == "step" else "leverage")
        assert fits(page)


@pytest.mark.long
def test_asks_for_the_key_and_shows_jobs_and_users_text_as_text(page, home):
    store = Store(home)
    publish(store, "cavity")
    job = store.jobs.submit(SPECS["tiny"], [], 9)
    store.jobs.report(job.id, 0.4, "<img src=x>")
    with Server(home, api_key="secret") as server:
        unlock(page, server)
        shows(page, "Re=")
        expect(page.locator("#jobs")).to_contain_text("40% · <img src=x>")
        assert "secret" not in eventually(lambda: page.evaluate("location.search"))
        page.goto("about:blank")


def test_a_body_grows_with_its_slider_and_keeps_its_true_outline(page, workshop):
    unlock(page, workshop, "model=heated&Re=10&r=0.2")
    for radius in (0.2, 0.3):
        shows(page, f"Temperature.*r={radius}$")
        assert colours(page, (4, 1.5), *ring((1, 0.7), radius - 0.01)) == [SOLID] * 24
        rim = np.array(colours(page, (4, 1.5), *ring((1, 0.7), radius + 0.012)))
        assert (rim[:, 0] > 230).all(), "the hot colour should reach the surface, with no staircase of blank cells"
        page.get_by_role("slider", name="r", exact=True).press("End")
    expect(page.locator("#flow-warnings")).not_to_contain_text("inside a solid")


def test_a_stretched_field_is_drawn_where_it_is(page, workshop):
    leave_out_streamlines(page)
    unlock(page, workshop, "model=heated&Re=10&r=0.25&field=T")
    shows(page, "Temperature")
    points = [[x, y] for x in (0.55, 0.65, 1.5, 2, 3) for y in (0.3, 0.52, 0.7, 1.1)]
    probes = workshop.answer("heated", parameters={"Re": 10, "r": 0.25}, outputs=["probes"], points=points)
    misses = np.abs(values_of(page, colours(page, (4, 1.5), *points)) - probes["frames"][0]["probes"]["T"])
    assert misses.max() < 0.03


def test_leads_with_the_whole_error_and_plots_a_quantity_against_a_parameter(page, workshop):
    unlock(page, workshop, "model=heated&Re=10&r=0.25")
    shows(page, "Re=10,")
    answer = workshop.answer("heated", parameters={"Re": 10, "r": 0.25}, outputs=["quantities"], uncertainty=True)
    frame = answer["frames"][0]
    value, bar, best = (each["quantities"]["drag"] for each in (frame, frame["uncertainty"], frame["extrapolated"]))
    assert numbers_beside(page, "drag") == pytest.approx([value, bar, best], abs=bar / 10)
    shown = float(page.inner_text("#errors .grid .temperature").removesuffix("%"))
    assert shown == pytest.approx(100 * answer["grid_error"]["temperature"], rel=0.05)
    expect(page.locator("#errors")).to_contain_text(re.compile("drag.*Grid.*Model.*Stable"))
    for parameter, rises in (("Re", False), ("r", True)):
        page.locator("#against").select_option(parameter)
        page.get_by_label("First quantity").select_option("power")
        plot = page.get_by_role("img", name=f"power against {parameter}", exact=True).first
        line = plot.locator(".line").get_attribute("d")
        heights = [-float(y) for y in re.findall(r",([\d.]+)", line)]
        assert len(heights) > 20 and heights == sorted(heights, reverse=not rises) and heights[0] != heights[-1]


def test_the_page_opens_on_the_first_starter(page, server):
    listed = server.http.get("/v1/models").json()["models"]
    renamed = [each | {"name": STARTERS[0]} if each["name"] == "step" else each for each in listed]
    page.route("**/v1/models", lambda route: route.fulfill(json={"models": renamed}))
    page.goto(f"{server.url}/?view=editor")
    expect(page.locator("#model")).to_have_value("cylinder")


def test_swaggers_example_runs_as_it_stands_after_authorize(page, workshop):
    page.goto(f"{workshop.url}/docs")
    page.get_by_role("button", name="Authorize").first.click()
    page.locator(".auth-container input").fill("secret")
    page.keyboard.press("Enter")
    page.locator(".auth-container .btn-done").click()
    page.get_by_text("/v1/models/{name}/query").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text("kinetic_energy")
