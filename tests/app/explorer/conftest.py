"""The explorer and Swagger UI are tested in headless Chromium."""

import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.explorer import QUIET_BROWSER
from rocflow.models_store.store import Store
from tests.support import Server, needs, publish

expect.set_options(timeout=60_000)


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


@pytest.fixture(scope="session")
def workshop(tmp_path_factory):
    """A server that trains, behind a key."""
    publish(Store(home := tmp_path_factory.mktemp("workshop") / "home"), "cavity", "heated")
    with Server(home, flags=["--no-starters"], api_key="secret") as server:
        yield server
