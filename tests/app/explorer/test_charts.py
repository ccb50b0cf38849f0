"""The map, what is too small to plot, and the labels of axes."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.app.explorer.pages import (
    colours,
    curve_in,
    numbers_beside,
    on_both_devices,
    pixels_of,
    shows,
    tap,
    ticks,
    unlock,
)

pytestmark = pytest.mark.long


def sliders_of(page, *names):
    return [float(page.get_by_label(f"Exact {name}", exact=True).input_value()) for name in names]


@on_both_devices
def test_the_map_comes_from_one_batch_and_moves_the_sliders(page, server):
    batches = []
    page.on("request", lambda each: each.url.endswith("/batch") and batches.append(each.post_data_json))
    page.goto(f"{server.url}/?model=heated&Re=10&r=0.25&map.open=false")
    page.get_by_text("Map", exact=True).click()
    chart = page.locator("#map-chart")
    expect(chart.locator("image")).to_be_attached()
    page.get_by_label("Mapped quantity").select_option("power")
    corners = [{"Re": 20, "r": 0.2}, {"Re": 5, "r": 0.3}]  # of the least heat flow, and of the most
    power = [server.answer("heated", parameters=each)["frames"][0]["quantities"]["power"] for each in corners]
    low, _, high = map(float, page.locator("#map-scale span").all_inner_texts())
    assert [low, high] == pytest.approx(power, rel=0.05)

    tap(page, pixels_of(chart, [(17, 0.22)])[0])
    Re, r = sliders_of(page, "Re", "r")
    assert [Re, r] == pytest.approx([17, 0.22], rel=0.01)
    shows(page, f"Re={Re:g}, r={r:g}$")
    chart.press("ArrowUp")
    assert sliders_of(page, "Re", "r") == pytest.approx([Re, r + 0.005])
    assert sum(len(batch["parameters"]) > 100 for batch in batches) == 1

    page.get_by_label("The map's x").select_option("r")
    expect(chart.get_by_role("img", name="Re against r")).to_be_attached()
    brightness = """async (image) => {
        const canvas = new OffscreenCanvas(2, 2).getContext("2d");
        const picture = Object.assign(new Image(), { src: image.getAttribute("href") });
        await picture.decode();
        canvas.drawImage(picture, 0, 0, 2, 2);
        return [...canvas.getImageData(0, 0, 2, 2).data.filter((_, k) => k % 4 === 1)];
    }"""
    quarters = chart.locator("image").evaluate(brightness)  # by rows from the top
    assert (np.argmin(quarters), np.argmax(quarters)) == (0, 3)


def test_the_map_reads_out_an_exact_flow_rate_on_a_log_axis(page, workshop):
    unlock(page, workshop, "model=channel&map.of=flow")
    image = page.locator("#map-chart image")
    image.click()
    assert sliders_of(page, "Re", "L") == pytest.approx([10**0.5, 2.5], rel=0.01)
    value, _, bar, *_ = page.inner_text("#map-readout").split()
    assert abs(float(value) - 10**0.5 / 12) < float(bar) + 1e-4 < 0.01


def test_round_off_is_flat_in_the_picture_the_plots_and_the_map(page, workshop):
    (frame,) = workshop.answer("channel", parameters={"Re": 8, "L": 2.2}, outputs=["v"])["frames"]
    assert 0 < np.abs(frame["v"]).max() < 1e-10, "there should be round-off to hide"
    unlock(page, workshop, "model=channel&Re=8&L=2.2&field=v&line.ends=0.5,0,1.5,1&line.of=v")
    for part in ("#stage", "#v-line", "#profile", "#curves > :first-child", "#map"):
        expect(page.locator(part)).to_contain_text("is constant here")
    for part in ("#u-line", "#curves > :last-child"):
        expect(page.locator(part)).not_to_contain_text("is constant here")
    for chart in map(page.locator, ("#v-line", "#profile", "#curves > :first-child")):
        assert np.ptp(curve_in(chart)[:, 1]) < 0.02 * np.ptp(ticks(chart, "y")[:, 0])
    lengthwise = [(x, 0.03) for x in np.linspace(0.1, 2.1, 21)]
    assert np.ptp(colours(page, (2.2, 1), *lengthwise), axis=0).max() <= 4
    assert numbers_beside(page, "sideways")[0] == 0


def test_a_unit_labels_every_axis_of_its_number_as_text(page, server):
    listed = server.http.get("/v1/models").json()
    spec = next(each for each in listed["models"] if each["name"] == "heated")["spec"]
    spec["flow"]["units"] = {"length": "<b>m", "T": "K"}
    spec["parameters"]["r"]["unit"] = "mm"
    spec["quantities"]["drag"] = {"value": spec["quantities"]["drag"], "unit": "N/m"}
    page.route("**/v1/models", lambda route: route.fulfill(json=listed))
    page.goto(f"{server.url}/?model=heated&line.ends=2,0,2,1&plot.against=r&map.open=false")
    expect(page.locator("#flow-window .label")).to_have_text(["x (<b>m)", "y (<b>m)"])
    for name in ("T (K) against y (<b>m)", "drag (N/m) against r (mm)"):
        expect(page.get_by_role("img", name=name)).to_be_attached()
