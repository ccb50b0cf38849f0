"""The explorer's frame rate while a slider is dragged, in headless Chromium."""

import shutil
from collections.abc import Iterator

from playwright.sync_api import sync_playwright

from app.presets import preset
from benchmarks.harness import Bench, Client, Row, serving

QUIET_BROWSER = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
# Moves the slider on every animation frame, and counts the pictures of new answers.
_DRAG = """async (seconds) => {
  const slider = document.getElementById("slider-Re"), start = performance.now();
  let pictures = 0;
  new MutationObserver(() => pictures++).observe(document.getElementById("flow"), { attributeFilter: ["aria-label"] });
  while (performance.now() - start < 1000 * seconds) {
    slider.value = 500 + 480 * Math.sin((performance.now() - start) / 700);
    slider.dispatchEvent(new Event("input"));
    await new Promise(requestAnimationFrame);
  }
  return pictures / seconds;
}"""


def run(bench: Bench) -> Iterator[Row]:
    bench.model(preset("cavity"))
    with serving(bench) as (port, _), sync_playwright() as playwright:
        Client(port).wait_for("/health/ready")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET_BROWSER)
        page = browser.new_page(viewport={"width": 1360, "height": 730})
        page.goto(f"http://127.0.0.1:{port}/?model=cavity")
        page.wait_for_selector("#u-line svg")
        rate = page.evaluate(_DRAG, 10)
    yield Row("Dragging a slider of `cavity`", f"{rate:.0f} new pictures a second", "≥ 30", rate >= 30)
