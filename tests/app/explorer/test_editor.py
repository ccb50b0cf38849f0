import re
import shutil
import sys
import tomllib

import pytest
from playwright.sync_api import expect

from rocflow.app.presets import presets
from rocflow.app.spec_text import SpecText
from tests.app.explorer.pages import (
    SOLID,
    colours,
    fits,
    numbers_beside,
    on_both_devices,
    overlaps,
    pixels_of,
    press,
    ring,
    shows,
    unlock,
)
from tests.support import ROOT, SPECS, Process, eventually, free_port, status_of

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


def retype(page, old, new):
    text = page.input_value("#spec")
    assert old in text
    page.locator("#spec").evaluate(
        "(box, range) => (box.focus(), box.setSelectionRange(...range))", [text.index(old), text.index(old) + len(old)]
    )
    page.keyboard.insert_text(new)


@pytest.mark.long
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


@pytest.mark.long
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


@pytest.mark.long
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


def test_the_templates_are_the_presets_and_the_examples(server):
    templates = server.http.get("/v1/templates").json()["templates"]
    names = {kind: [each["name"] for each in templates if each["kind"] == kind] for kind in ("preset", "example")}
    assert names["preset"] == [spec.name for spec in presets().values()]
    assert names["example"] == sorted(path.stem for path in (ROOT / "examples").glob("*.toml"))


@on_both_devices
def test_starts_from_a_picture_in_the_gallery_and_zooms_its_sketch(page, server):
    page.goto(f"{server.url}/?view=editor")
    cards = page.locator("#cards button")
    expect(cards).to_have_count(len(server.http.get("/v1/templates").json()["templates"]))
    expect(cards.filter(has_text="Stokes flow in").last.locator(".wall.moving")).to_be_attached()  # it has no picture
    rod = cards.filter(has_text="heated-rod")
    rod.scroll_into_view_if_needed()
    eventually(lambda: rod.locator("img").evaluate("image => image.naturalWidth"), 10)
    assert fits(page)
    rod.click()
    expect(page.locator("#spec")).to_have_value(re.compile('name = "my-heated-rod"'))
    expect(rod).to_be_hidden()
    expect(page.locator("#sketch .solid")).to_be_attached()
    assert overlaps(page) == []

    press(page, "Zoom to the solids")
    expect(page).to_have_url(re.compile("editor.start=example/heated-rod&editor.zoom"))
    page.evaluate("sessionStorage.clear()")
    page.reload()
    expect(page.locator("#sketch .solid")).to_be_attached()
    left, right = pixels_of(page.locator("#preview-window"), [(0, 0), (1, 0)])[:, 0]
    assert page.locator("#sketch .solid").bounding_box()["width"] == pytest.approx(right - left, rel=0.01)
    assert right - left > 100


def test_every_picture_of_the_gallery_is_listed_and_has_its_spec(server):
    listed = server.http.get("/web/gallery/index.json").json()
    assert listed == sorted(path.stem for path in (ROOT / "app" / "web" / "gallery").glob("*.jpg"))
    assert set(listed) <= {each["name"] for each in server.http.get("/v1/templates").json()["templates"]}


@on_both_devices
def test_opens_a_trained_models_spec_and_asks_before_losing_an_edit(page, server):
    page.goto(f"{server.url}/?model=heated&map.open=false")
    press(page, "Edit its spec")
    expect(page.locator("#preview-title")).to_contain_text("4 × 1.5 on 40 × 24 cells")
    assert SpecText(page.input_value("#spec")).spec() == SPECS["heated"]
    retype(page, "[40, 24]", "[30, 24]")
    page.once("dialog", lambda dialog: dialog.dismiss())
    page.get_by_label("Start from").select_option("model/step")
    expect(page.get_by_label("Start from")).to_have_value("model/heated")
    expect(page.locator("#preview-title")).to_contain_text("30 × 24 cells")
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_label("Start from").select_option("model/step")
    expect(page.locator("#preview-title")).to_contain_text("80 × 16 cells")


@on_both_devices
def test_opens_a_spec_file_however_it_was_saved(page, server):
    def open_file(name, content):
        with page.expect_file_chooser() as chooser:
            press(page, "Open a file")
        chooser.value.set_files({"name": name, "mimeType": "text/plain", "buffer": content})

    page.goto(f"{server.url}/?view=editor&editor.start=model/cavity")
    expect(page.locator("#preview-title")).to_contain_text("cells")
    for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252"):
        text = f"# Schäfer, in {encoding}\n{PIPE}"
        open_file("pipe.toml", text.replace("\n", "\r\n").encode(encoding))
        expect(page.locator("#spec")).to_have_value(text)
    expect(page.locator("#surfaces")).to_contain_text("outside the circle")
    refused = {"letter.docx": (b"PK\3\4\0\0", "is not text"), "pipe.rocflow": (b"PK", "is a trained model")}
    for name, (content, cause) in (refused | {"long.toml": (b"#" * (4 * 2**20 + 1), "is too large")}).items():
        open_file(name, content)
        expect(page.locator("#problem")).to_contain_text(f"{name} {cause}")
    page.reload()
    expect(page.locator("#spec")).to_have_value(text)
    expect(page.get_by_label("Start from")).to_have_value("file/pipe.toml")


RINGS = """name = "rings"
[flow]
coordinates = "axisymmetric"
grid = [24, 24]
viscosity = 1
heat = { diffusivity = 1 }
walls = { left = "periodic", top = { u = 1, w = 1, T = 0 } }
solids.ring = { shape = "circle", center = [1, 0.5], radius = 0.2, conductivity = 5, source = 1 }
zones.foam = { shape = "circle", center = [0.5, 0.3], radius = 0.2, resistance = 3 }
"""


def test_draws_seams_the_axis_zones_and_the_heat_in_a_solid(page, workshop):
    unlock(page, workshop, "view=editor")
    expect(page.locator("#preview-title")).to_contain_text("cells")
    page.fill("#spec", RINGS)
    for words in ("right periodic", "bottom the axis", "conductivity = 5", "foam a zone, circle, resistance = 3"):
        expect(page.locator("#surfaces")).to_contain_text(words)
    expect(page.locator("#sketch .solid")).to_have_count(2)
    page.get_by_role("button", name="Solve once").click()
    expect(page.locator("#preview-title")).to_have_text("Temperature T")
    assert SOLID not in colours(page, (1, 1), (0.05, 0.5), (0.95, 0.5), canvas="#solved")
    page.locator("#solved-field").select_option("w")
    expect(page.locator("#preview-title")).to_have_text("Swirl w")
    assert colours(page, (1, 1), (0.05, 0.5), (0.95, 0.5), canvas="#solved") == [SOLID] * 2


def test_solve_once_reads_the_constants_and_gives_the_statistics(page, server):
    page.goto(f"{server.url}/?view=editor")
    expect(page.get_by_role("button", name="Solve once")).to_be_enabled()
    page.locator("#spec").fill(
        """constants = { e = 3 }
        flow = { grid = [8, 8], viscosity = 1, walls.top = { u = "e * t" }, time = { step = 0.1, end = 1 } }
        quantities = { lid = "u(0.5, 1)" }
        statistics = { mean_lid = "mean(lid, 0)", time = "peak(lid, 0)" }"""
    )
    press(page, "Solve once")
    found = [numbers_beside(page, name)[0] for name in (re.compile("^lid"), "mean_lid", "time")]
    assert found == pytest.approx([3, 1.5, 3], abs=0.01)


@pytest.mark.long
def test_a_flow_in_three_dimensions_is_sent_to_the_command_line(page, workshop):
    unlock(page, workshop, "view=editor")
    expect(page.locator("#preview-title")).to_contain_text("cells")
    page.fill("#spec", "[flow]\nsize = [1, 1, 1]\ngrid = [8, 8, 8]\nviscosity = 1\nwalls.top = { u = 1 }\n")
    expect(page.locator("#faults")).to_contain_text(
        re.compile("cannot show a 3-D flow.*rocflow solve"), timeout=120_000
    )
    expect(page.get_by_role("button", name="Solve once")).to_be_disabled()
    expect(page.get_by_role("button", name="Train", exact=True)).to_be_disabled()
    page.fill("#spec", PIPE)
    expect(page.get_by_role("button", name="Solve once")).to_be_enabled()
