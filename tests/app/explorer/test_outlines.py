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
    expect(page.locator("#problem")).to_contain_text('No shape of the spec has file = "other.dat"')
    open_files("wedge.csv")
    expect(page.locator("#spec")).to_have_value(filled)
    expect(page.locator("#surfaces")).to_contain_text("wedge polygon")
