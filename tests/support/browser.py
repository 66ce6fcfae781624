"""Real Chromium, with axe. A test module imports the fixtures `browser` and `page`."""

from importlib.resources import files

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.system import program

PHONE, TABLET = {"width": 360, "height": 740}, {"width": 1080, "height": 810}
PATIENCE_MS = 60_000  # only turns a hang into a failure
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="module")
def browser():
    """Playwright runs an event loop while this lives, so its module can hold no async test."""
    chromium = program("chromium", "chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=_FLAGS)
        yield launched
        launched.close()


@pytest.fixture
def page(browser):
    """Fails the test on a script error or a breach of the content policy. Losing the daemon is neither."""
    context = browser.new_context(viewport=TABLET, reduced_motion="reduce")
    context.set_default_timeout(PATIENCE_MS)
    page, errors = context.new_page(), []

    def note(message):
        lost = "net::ERR_" in message.text or "WebSocket connection" in message.text
        if message.type == "error" and not lost:
            errors.append(message.text)

    page.on("console", note)
    page.on("pageerror", lambda error: errors.append(error.stack or str(error)))
    yield page
    context.close()
    assert not errors


def faults(page):
    """Every rule of axe that the page breaks, of any impact, and where."""
    if not page.evaluate("'axe' in window"):
        page.evaluate(files("axe_playwright_python").joinpath("axe.min.js").read_text())
    found = page.evaluate("axe.run({resultTypes: ['violations'], preload: false}).then(r => r.violations)")
    return {
        fault["id"]: [node["failureSummary"] + node["html"] for node in fault["nodes"]] for fault in found
    }


def assert_accessible(page):
    found = faults(page)
    assert not found, found
