import re

from playwright.sync_api import expect

from tests.app.explorer.pages import press
from tests.app.outlines.test_specs import SPEC

FILES = {"wedge.toml": SPEC.encode(), "wedge.csv": "x\ty\n0\t0\n0,4\t0\n0\t0,3\n".encode("utf-16"), "other.dat": b""}


def test_an_outline_is_opened_with_its_spec_or_after_it(page, server):
    def open_files(*names):
        with page.expect_file_chooser() as chooser:
            press(page, "Open a file")
        chooser.value.set_files([{"name": name, "mimeType": "text/plain", "buffer": FILES[name]} for name in names])

    filled = SPEC.replace("file = 'parts\\wedge.csv'", "points = [[0.0, 0.0], [0.4, 0.0], [0.0, 0.3]]")
    page.goto(f"{server.url}/?view=editor&editor.start=model/cavity")
    expect(page.locator("#preview-title")).to_contain_text("cells")
    open_files("wedge.csv", "wedge.toml")
    expect(page.locator("#spec")).to_have_value(filled)
    open_files("wedge.toml")
    expect(page.locator("#faults")).to_contain_text("open that file too")
    open_files("other.dat")
    expect(page.locator("#problem")).to_contain_text('No shape or table of the spec has file = "other.dat"')
    open_files("wedge.csv")
    expect(page.locator("#spec")).to_have_value(filled)
    expect(page.locator("#surfaces")).to_contain_text("wedge polygon")


PULSED = b"""[flow]
units = { length = "mm" }
size = ["4 mm", 1]
grid = [8, 16]
depth = "b"
fluid = { density = 1000, viscosity = "1 cP" }
time = { step = "100 ms", end = 2 }
walls = { left = { flow_rate = "gain * pulse(t)" }, right = "outflow" }
[parameters]
gain = { min = 50, max = 150, unit = "%" }
b = "1 cm"
[tables]
pulse = { file = "wave.csv", outside = "hold" }
[quantities]
drop = "left.mean_pressure"
"""


def test_a_physical_spec_is_solved_with_its_table_and_shown_in_its_units(page, server):
    """The drop is 12 μ Q L / (b h³), which is 0.48 Pa."""
    page.goto(f"{server.url}/?view=editor&editor.start=model/cavity")
    expect(page.locator("#preview-title")).to_contain_text("cells")
    with page.expect_file_chooser() as chooser:
        press(page, "Open a file")
    files = {"pulsed.toml": PULSED, "wave.csv": b"t [ms];Q [mL/min]\n0;0\n250;4,5\n500;6\n"}
    chooser.value.set_files([{"name": name, "mimeType": "text/plain", "buffer": each} for name, each in files.items()])
    expect(page.locator("#preview-title")).to_contain_text("4 × 1 mm on 8 × 16 cells at gain=100 %, b=1 cm")
    press(page, "Solve once")
    expect(page.locator("#preview-title")).to_contain_text("Speed (m/s)")
    expect(page.locator("#solved-errors")).to_contain_text(re.compile(r"drop \(Pa\)\s*0\.4[78]"))
