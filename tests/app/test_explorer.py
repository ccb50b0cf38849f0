"""The explorer and Swagger UI, in headless Chromium."""

import json
import re
import shutil
import subprocess
import sys
import tomllib

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.explorer import QUIET_BROWSER
from rocflow.app.presets import STARTERS, presets
from rocflow.models_store.store import Store
from tests.support import ROOT, SPECS, Process, Server, eventually, free_port, needs, publish, status_of

expect.set_options(timeout=60_000)

SOLID = [0xAA, 0xB4, 0xBF]
CIRCLE = 'shape = "circle", center = [2, 2], radius = 0.5'
PIPE = """name = "pipe"
description = "<b>A pipe</b> & <img src=x>"
[flow]
grid = [20, 20]
time = { step = 0.05, end = 2 }
solids.pipe = { shape = "circle", center = [0.5, 0.5], radius = 0.45, outside = true, spin = "sin(3 * t)" }
[parameters]
Re = { min = 10, max = 20 }
[quantities]
torque = "pipe.torque"
time = "u(0.5, 0.8)"
[training]
tolerance = 0.05
"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=needs(shutil.which("chromium"), "Chromium"), args=QUIET_BROWSER
        )


@pytest.fixture
def page(browser):
    """Fails the test on any console error but a spec's refusal, and on any request that leaves loopback."""
    page, faults = browser.new_page(), []
    page.set_default_timeout(60_000)

    def hear(message):
        if message.type == "error" and not ("422" in message.text and "/v1/check" in message.location["url"]):
            faults.append(message.text)

    page.on("console", hear)
    page.on("pageerror", lambda error: faults.append(error))
    page.on(
        "request", lambda each: re.match(r"(blob:)?http://127\.0\.0\.1:|data:", each.url) or faults.append(each.url)
    )
    yield page
    page.close()
    assert not faults


@pytest.fixture(scope="module")
def workshop(tmp_path_factory):
    """A server that trains, behind a key."""
    publish(Store(home := tmp_path_factory.mktemp("workshop") / "home"), "cavity", "heated")
    with Server(home, flags=["--no-starters"], api_key="secret") as server:
        yield server


def unlock(page, server, query=""):
    page.goto(f"{server.url}/?{query}")
    page.get_by_label("API key").fill("secret")
    page.keyboard.press("Enter")


def colours(page, size, *points, canvas="#flow"):
    """Of the picture, at points of a box of this size."""
    read = """(canvas, points) => points.map(([s, t]) =>
        [...canvas.getContext("2d").getImageData(s * canvas.width, (1 - t) * canvas.height, 1, 1).data.slice(0, 3)])"""
    return page.locator(canvas).evaluate(read, (np.array(points) / size).tolist())


def ring(centre, radii):
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    return centre + np.column_stack([np.cos(angles), np.sin(angles)]) * radii


def numbers_beside(page, quantity):
    """Its value, its error bar and its extrapolated value."""
    row = page.locator(".quantities tr:visible", has=page.get_by_role("rowheader", name=quantity))
    return [float(word) for word in row.inner_text().split()[1:] if word != "±"]


def retype(page, old, new):
    text = page.input_value("#spec")
    assert old in text
    page.locator("#spec").evaluate(
        "(box, range) => (box.focus(), box.setSelectionRange(...range))", [text.index(old), text.index(old) + len(old)]
    )
    page.keyboard.insert_text(new)


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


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
    unlock(page, workshop, "model=heated&Re=10&r=0.25&field=T")
    shows(page, "Temperature")
    points = [[x, y] for x in (0.55, 0.65, 1.5, 2, 3) for y in (0.3, 0.52, 0.7, 1.1)]
    probes = workshop.answer("heated", parameters={"Re": 10, "r": 0.25}, outputs=["probes"], points=points)
    low, _, high = map(float, page.locator("#scale span").all_inner_texts())
    bar = np.array(colours(page, (256, 2), *[(k + 0.5, 1) for k in range(256)], canvas="#scale canvas"))
    drawn = [np.abs(bar - colour).sum(axis=1).argmin() / 255 for colour in colours(page, (4, 1.5), *points)]
    misses = np.abs(low + (high - low) * np.array(drawn) - probes["frames"][0]["probes"]["T"])
    assert np.quantile(misses, 0.75) < 0.03  # a streamline may cover a point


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


def test_the_cylinder_becomes_an_ellipse_and_is_mended_solved_trained_and_dragged(page, workshop):
    unlock(page, workshop, "view=editor")
    page.get_by_label("Start from").select_option("preset/cylinder")
    expect(page.locator("#preview-title")).to_contain_text("256 × 128 cells")
    retype(page, "[256, 128]", "[48, 24]")
    retype(page, CIRCLE, 'shape = "ellipse", center = [2, 2], radii = [1, 0.5]')
    retype(page, "p(1.5, 2) - p(2.5, 2)", "p(1, 2) - p(3, 2)")
    retype(page, "min = 1, max = 40", "min = 5, max = 15")
    retype(page, "1e-4", "1e-2")
    expect(page.locator("#surfaces")).to_contain_text("ellipse")
    expect(page.get_by_role("button", name="Solve once")).to_be_enabled()
    outline = page.locator("#sketch .solid").bounding_box()
    assert outline["width"] / outline["height"] == pytest.approx(2, rel=0.02)

    retype(page, "radii", "radiii")
    expect(page.locator("#faults")).to_contain_text(re.compile("Line 9: .*radii"))
    expect(page.locator("#gutter .problem")).to_have_text("9")
    expect(page.get_by_role("button", name="Train", exact=True)).to_be_disabled()
    retype(page, "radiii", '"<img src=x>"')
    expect(page.locator("#faults")).to_contain_text("<img src=x>")
    retype(page, '"<img src=x>"', "radii")
    expect(page.locator("#faults")).to_be_hidden()

    page.get_by_label("Solve at Re").fill("15")
    page.get_by_role("button", name="Solve once").click()
    expect(page.locator("#preview-title")).to_have_text("Speed at Re=15")
    assert colours(page, (22, 4.1), (2.8, 2), (1.2, 2), canvas="#solved") == [SOLID] * 2
    drag = numbers_beside(page, "drag")[0]
    page.set_viewport_size({"width": 360, "height": 700})
    eventually(lambda: fits(page), 5)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download").click()
    assert download.value.suggested_filename == "my-cylinder.toml"
    assert tomllib.loads(download.value.path().read_text())["flow"]["solids"]["cylinder"]["radii"] == [1, 0.5]

    page.get_by_role("button", name="Train", exact=True).click()
    expect(page.locator("#own-message")).to_contain_text("%")
    eventually(page.locator("#flow").is_visible, 240)
    expect(page.locator("#model")).to_have_value("my-cylinder")
    before, track = shows(page, "Re=10$"), page.get_by_role("slider", name="Re").bounding_box()
    page.mouse.move(track["x"] + track["width"] / 2, track["y"] + track["height"] / 2)
    page.mouse.down()
    page.mouse.move(track["x"] + track["width"], track["y"] + track["height"] / 2, steps=5)
    page.mouse.up()
    assert shows(page, "Re=15$") != before and fits(page)
    assert numbers_beside(page, "drag")[0] == pytest.approx(drag, rel=1e-2)


def test_plays_a_flow_inside_a_solid_and_plots_its_quantities_against_time(page, workshop):
    unlock(page, workshop, "view=editor")
    expect(page.locator("#preview-title")).to_contain_text("cells")
    page.fill("#spec", PIPE)
    page.reload()  # which keeps the draft
    page.get_by_role("button", name="Train", exact=True).click()
    eventually(page.locator("#flow").is_visible, 240)
    at_end = shows(page, "Vorticity.*t=2$")
    expect(page.locator("#description")).to_have_text("<b>A pipe</b> & <img src=x>")
    assert colours(page, (1, 1), *ring((0.5, 0.5), 0.47)) == [SOLID] * 24
    assert SOLID not in colours(page, (1, 1), *ring((0.5, 0.5), 0.43))
    frame = workshop.answer("pipe", parameters={"Re": 15}, outputs=["quantities"])["frames"][0]
    value, bar, _ = numbers_beside(page, "time")  # a name that the npz format has to change
    assert value == pytest.approx(frame["quantities"]["time"], abs=bar / 10)
    line = page.get_by_role("img", name="torque against t").locator(".line").get_attribute("d")
    assert line.count(",") == 40
    page.get_by_role("button", name="Play").click()
    assert shows(page, r"t=0\.[2-9]") != at_end
    page.get_by_role("slider", name="Re").press("End")
    shows(page, r"Re=20, t=(0\.[5-9]|1)")
    page.get_by_role("button", name="Pause").click()


def test_a_read_only_server_with_old_models_solves_but_does_not_train(page, tmp_path):
    shutil.unpack_archive(ROOT / "tests" / "fixtures" / "format-1.zip", tmp_path)
    port, uvicorn = free_port(), [sys.executable, "-m", "uvicorn", "--factory", "app:create_app"]
    # The setting makes it read-only, while uvicorn listens on loopback alone.
    with Process(tmp_path / "home", "--port", str(port), command=uvicorn, host="0.0.0.0"):
        eventually(lambda: status_of(f"http://127.0.0.1:{port}/health/live") == 200)
        page.goto(f"http://127.0.0.1:{port}/?model=tiny")
        expect(page.locator("#errors")).to_contain_text("The grid's error is not known")
        page.get_by_role("button", name="Editor").click()
        page.get_by_label("Start from").select_option("example/deep-cavity")
        expect(page.locator("#spec")).to_have_value(re.compile('name = "my-deep-cavity"'))
        expect(page.get_by_role("button", name="Solve once")).to_be_enabled()
        expect(page.get_by_role("button", name="Train", exact=True)).to_be_disabled()
        expect(page.locator("#train-note")).to_contain_text("read-only")
        page.goto("about:blank")


def test_the_page_opens_on_the_first_starter(page, server):
    listed = server.http.get("/v1/models").json()["models"]
    renamed = [each | {"name": STARTERS[0]} if each["name"] == "step" else each for each in listed]
    page.route("**/v1/models", lambda route: route.fulfill(json={"models": renamed}))
    page.goto(f"{server.url}/?view=editor")
    expect(page.locator("#model")).to_have_value("cylinder")


def test_the_templates_are_the_presets_and_the_examples(server):
    templates = server.http.get("/v1/templates").json()["templates"]
    names = {kind: [each["name"] for each in templates if each["kind"] == kind] for kind in ("preset", "example")}
    assert names["preset"] == [spec.name for spec in presets().values()]
    assert names["example"] == sorted(path.stem for path in (ROOT / "examples").glob("*.toml"))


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
