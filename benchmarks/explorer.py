"""The explorer's frame rate while a slider is dragged, in headless Chromium."""

import shutil
from collections.abc import Iterator

from playwright.sync_api import sync_playwright

from benchmarks.harness import Bench, Client, Row, serving
from rocflow.app.presets import preset

QUIET_BROWSER = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
_SLIDERS = {"cavity": "Re", "cylinder": "Re", "cylinder-shape": "radius"}
# Moves the slider on every animation frame, and counts the pictures of new answers.
_DRAG = """async ([name, seconds]) => {
  const slider = document.getElementById(`slider-${name}`), start = performance.now();
  const low = Number(slider.min), high = Number(slider.max);
  let pictures = 0;
  new MutationObserver(() => pictures++).observe(document.getElementById("flow"), { attributeFilter: ["aria-label"] });
  while (performance.now() - start < 1000 * seconds) {
    slider.value = low + (high - low) * (0.5 + 0.49 * Math.sin((performance.now() - start) / 700));
    slider.dispatchEvent(new Event("input"));
    await new Promise(requestAnimationFrame);
  }
  return pictures / seconds;
}"""


def run(bench: Bench) -> Iterator[Row]:
    for name in _SLIDERS:
        bench.model(preset(name))
    rates = {}
    with serving(bench) as (port, _), sync_playwright() as playwright:
        Client(port).wait_for("/health/ready")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET_BROWSER)
        page = browser.new_page(viewport={"width": 1360, "height": 730})
        for name, slider in _SLIDERS.items():
            page.goto(f"http://127.0.0.1:{port}/?model={name}")
            page.wait_for_selector("#u-line svg")
            rates[name] = page.evaluate(_DRAG, [slider, 10])
    for name, rate in rates.items():
        target = ("≥ 30", rate >= 30) if name == "cavity" else ()
        yield Row(f"Dragging a slider of `{name}`", f"{rate:.0f} new pictures a second", *target)
