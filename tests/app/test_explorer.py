"""The explorer and Swagger UI, in headless Chromium."""

import json
import re
import shutil
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.explorer import QUIET_BROWSER
from models_store.store import Store
from tests.support import SPECS, Server, eventually, needs, publish

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=needs(shutil.which("chromium"), "Chromium"), args=QUIET_BROWSER
        )


@pytest.fixture
def page(browser):
    """Fails the test on any console error, and on any request that leaves loopback."""
    page, faults = browser.new_page(), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on(
        "request", lambda each: re.match(r"(blob:)?http://127\.0\.0\.1:|data:", each.url) or faults.append(each.url)
    )
    yield page
    page.close()
    assert not faults


def shows(page, text):
    expect(page.locator("#flow")).to_have_attribute("aria-label", re.compile(text))
    return page.locator("#flow").evaluate("canvas => canvas.toDataURL()")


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


def test_plays_an_unsteady_model(page, server):
    page.goto(f"{server.url}/?model=unsteady&t=0")
    at_rest = shows(page, "t=0$")
    page.get_by_role("button", name="Play").click()
    assert shows(page, r"t=(0\.[2-9]|[123])") != at_rest
    page.get_by_role("button", name="Pause").click()


def test_the_check_shows_the_actual_difference(page, server):
    page.goto(f"{server.url}/?model=poor")
    expect(page.locator("#warnings")).to_contain_text("misses its tolerance")
    page.get_by_role("button", name="Check with the full solver").click()
    expect(page.locator("#field-title")).to_contain_text("reduced minus full")
    estimate, actual = (float(page.inner_text(f"#{row}-velocity")) for row in ("estimate", "actual"))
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
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_asks_for_the_key_and_shows_jobs_and_users_text_as_text(page, home):
    store = Store(home)
    publish(store, "cavity")
    job = store.jobs.submit(SPECS["tiny"], [], 9)
    store.jobs.report(job.id, 0.4, "<img src=x>")
    with Server(home, api_key="secret") as server:
        page.goto(server.url)
        page.get_by_label("API key").fill("secret")
        page.keyboard.press("Enter")
        shows(page, "Re=")
        expect(page.locator("#jobs")).to_contain_text("40% · <img src=x>")
        assert "secret" not in eventually(lambda: page.evaluate("location.search"))
        page.goto("about:blank")


def test_swaggers_example_runs_as_it_stands_after_authorize(page, served_home):
    with Server(served_home, api_key="secret") as server:
        page.goto(f"{server.url}/docs")
        page.get_by_role("button", name="Authorize").first.click()
        page.locator(".auth-container input").fill("secret")
        page.keyboard.press("Enter")
        page.locator(".auth-container .btn-done").click()
        page.get_by_text("/v1/models/{name}/query").click()
        page.get_by_role("button", name="Try it out").click()
        page.get_by_role("button", name="Execute").click()
        expect(page.locator(".live-responses-table")).to_contain_text("kinetic_energy")
