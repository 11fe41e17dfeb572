import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    found = shutil.which("chromium") or shutil.which("chromium-browser")
    if not found:
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--enable-unsafe-swiftshader"]
        launched = playwright.chromium.launch(executable_path=found, args=flags)
        yield launched
        launched.close()


@pytest.fixture
def page(browser):
    """Fails the test after an error in the console, or a request beyond the page's own origin."""
    context = browser.new_context(viewport={"width": 1366, "height": 1300})
    opened, requests = context.new_page(), []
    opened.errors = []
    opened.on("console", lambda m: m.type == "error" and opened.errors.append(m.text))
    opened.on("pageerror", lambda error: opened.errors.append(error.stack))
    opened.on("request", lambda request: requests.append(request.url))
    yield opened
    context.close()
    assert opened.errors == []
    origins = {"/".join(url.split("/")[:3]) for url in requests if not url.startswith("blob:")}
    assert len(origins) == 1
