"""The explorer and Swagger UI are tested in headless Chromium."""

import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.explorer import QUIET_BROWSER
from rocflow.models_store.store import Store
from rocflow.solver.flow.spec import Spec
from rocflow.solver.training import train
from tests.support import Server, needs, publish

expect.set_options(timeout=60_000)

DEVICES = {
    "desktop": {"viewport": {"width": 1280, "height": 720}},
    "phone": {"viewport": {"width": 360, "height": 700}, "has_touch": True, "is_mobile": True},
}
# Poiseuille flow, u = Re y (1 - y) / 2 and v = 0, in a box whose length is a parameter.
CHANNEL = Spec.model_validate(
    {
        "name": "channel",
        "flow": {"size": ["L", 1], "grid": [8, 16], "walls": {"left": {"pressure": "L"}, "right": "outflow"}},
        "parameters": {"Re": {"min": 1, "max": 10, "scale": "log"}, "L": {"min": 2, "max": 3}},
        "quantities": {"sideways": "v(1, 0.3)", "flow": "left.flow_rate"},
    }
)
# A creeping flow under a lid that oscillates once in a unit of time.
SHAKEN = Spec.model_validate(
    {
        "name": "shaken",
        "flow": {"grid": [8, 8], "walls": {"top": {"u": "1 + sin(2 * pi * t)"}}, "time": {"step": 0.05, "end": 5}},
        "parameters": {"Re": [1, 2]},
        "quantities": {"back": "u(0.5, 0.4)"},
        "statistics": {"beat": {"value": "frequency(back, 1)", "unit": "Hz"}},
        "training": {"tolerance": 1e-2},
    }
)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=needs(shutil.which("chromium"), "Chromium"), args=QUIET_BROWSER
        )


@pytest.fixture
def page(browser, request):
    """Fails the test on any console error but a spec's refusal, and on any request that leaves loopback."""
    page = browser.new_page(**DEVICES[getattr(request, "param", "desktop")])
    faults = []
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


@pytest.fixture(scope="session")
def workshop(tmp_path_factory):
    """A server that trains, behind a key."""
    home = tmp_path_factory.mktemp("workshop") / "home"
    store = Store(home)
    publish(store, "cavity", "heated")
    for spec in (CHANNEL, SHAKEN):
        with store.scratch() as folder:
            store.models.publish(train(spec), folder)
    with Server(home, flags=["--no-starters"], api_key="secret") as server:
        yield server
