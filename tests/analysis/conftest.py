import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=30_000)
QUICK_POLLS = """{
    const wait = setTimeout;
    window.setTimeout = (then, delay, ...more) => wait(then, delay === 1000 ? 250 : delay, ...more);
}"""


@pytest.fixture(scope="module")
def browser():
    found = shutil.which("chromium") or shutil.which("chromium-browser")
    if not found:
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-gpu", "--enable-unsafe-swiftshader"]
        launched = playwright.chromium.launch(executable_path=found, args=flags)
        yield launched
        launched.close()


@pytest.fixture(scope="module")
def context(browser):
    shared = browser.new_context()
    shared.add_init_script(QUICK_POLLS)
    return shared


@pytest.fixture
def page(context):
    """Fails the test after an error in the console, or a request beyond the page's own origin.

    The tab is the last test's: a new one takes seconds to start and to compile Plotly.
    """
    tab, requests = context.pages[0] if context.pages else context.new_page(), []
    tab.set_viewport_size({"width": 1366, "height": 1300})
    tab.emulate_media(color_scheme="light")
    tab.errors = []
    listeners = {
        "console": lambda m: m.type == "error" and tab.errors.append(m.text),
        "pageerror": lambda error: tab.errors.append(error.stack),
        "request": lambda request: requests.append(request.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)
    yield tab
    if not tab.is_closed():
        tab.goto("about:blank")
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert tab.errors == []
    fetched = [url for url in requests if not url.startswith(("blob:", "data:"))]
    assert len({"/".join(url.split("/")[:3]) for url in fetched}) == 1
