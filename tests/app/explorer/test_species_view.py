"""Species in the explorer. α_s is 2 in the fluid and 3 in the gel, which A does not enter."""

import pytest
from playwright.sync_api import expect

from rocflow.app.spec_text.writer import spec_as_toml
from tests.app.explorer.pages import SOLID, colours, curve_in, leave_out_streamlines, press, shows, values_of
from tests.support import SPECS

BOX, IN_FLUID, IN_GEL = (2, 1), (1.5, 0.5), (0.75, 0.25)


@pytest.mark.long
def test_a_species_is_drawn_probed_and_plotted(page, reacting_server):
    leave_out_streamlines(page)
    marks = "probe.at=1.5,0.5&probe.at=0.75,0.25&line.ends=0,0.75,2,0.75"
    page.goto(f"{reacting_server.url}/?model=reacting&A_0=1&{marks}")
    shows(page, "Species A and")
    assert colours(page, BOX, IN_GEL) == [SOLID]
    answer = reacting_server.answer("reacting", parameters={"A_0": 1}, points=[[1, 0.75]])
    assert curve_in(page.locator("#profile"))[100] == pytest.approx([1, *answer["frames"][0]["probes"]["A"]], abs=0.01)
    expect(page.locator("#probe-list li").last.locator("dt")).to_have_text(["α_s"])
    expect(page.locator("#errors").get_by_role("columnheader", name="α_s")).to_be_visible()
    page.locator("#field").select_option("α_s")
    shows(page, "Species α_s and")
    assert values_of(page, colours(page, BOX, IN_FLUID, IN_GEL)) == pytest.approx([2, 3], abs=0.02)


@pytest.mark.long
def test_the_editor_solves_a_spec_with_species(page, reacting_server):
    page.goto(f"{reacting_server.url}/?view=editor")
    expect(page.locator("#preview-title")).to_contain_text("cells")
    page.fill("#spec", spec_as_toml(SPECS["reacting"]))
    expect(page.locator("#surfaces")).to_contain_text("permeable = { α_s = { diffusivity = 0.1")
    press(page, "Solve once")
    expect(page.locator("#preview-title")).to_contain_text("Species A at")
    assert colours(page, BOX, IN_GEL, canvas="#solved") == [SOLID]
    page.locator("#solved-field").select_option("α_s")
    assert colours(page, BOX, IN_GEL, canvas="#solved") != [SOLID]
