import os
from contextlib import contextmanager
from importlib.util import find_spec

import pytest

from benchmarks.browser import FOODWEB, chromium, find_chromium, serving

PATIENCE = 180_000  # Milliseconds. A busy machine may also have to compile the engine.
# Mesa's page replaces its widgets at each step, now and then before the browser has drawn one.
REPLACED_WIDGET = "widget model not found"
# With no graphics card, drawing the signs of work in motion takes a core from the work itself.
STILL_PROGRESS = """{
    const still = new CSSStyleSheet();
    still.replaceSync("[role=progressbar] * { animation: none !important }");
    document.adoptedStyleSheets.push(still);
}"""


@pytest.fixture(scope="package")
def browser():
    if find_chromium() is None or find_spec("playwright") is None:
        reason = "the browser tests need Playwright, and chromium or google-chrome on PATH"
        if os.environ.get("FOODWEB_REQUIRE_BROWSER"):
            pytest.fail(f"FOODWEB_REQUIRE_BROWSER is set, and {reason}")
        pytest.skip(reason)
    from playwright.sync_api import expect

    expect.set_options(timeout=PATIENCE)
    # A new tab then reuses the scripts that another has compiled.
    with chromium("--process-per-site") as launched:
        yield launched


@pytest.fixture(scope="package")
def window(browser):
    """One window for all tests, so that the page's scripts are fetched and compiled once."""
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.set_default_timeout(PATIENCE)
    context.add_init_script(STILL_PROGRESS)
    return context


@pytest.fixture(scope="package")
def start(browser, tmp_path_factory):
    """Starts a server, and gives its address, log and process. Uploads are kept beside the log."""

    @contextmanager
    def server(command):
        log = tmp_path_factory.mktemp("server") / "log"
        with serving(["env", f"TMPDIR={log.parent}", *command], log) as (address, process):
            yield address, log, process

    return server


@pytest.fixture(scope="package")
def app(start, window):
    with start([*FOODWEB, "app", "--port", "0", "--no-open"]) as server:
        # While one of its tabs is open, the window and the process that draws the app live on.
        window.new_page().goto(f"{server[0]}/readyz")
        yield server


@pytest.fixture
def page(open_tab, app):
    page = open_tab(app)
    page.get_by_role("button", name="Play", disabled=False).wait_for()
    return page


@pytest.fixture
def faults():
    """Errors in the page and requests to other hosts. Any that are left fail the test."""
    seen = []
    yield seen
    assert seen == []


@pytest.fixture
def open_tab(window, faults):
    """Opens a watched tab on a server, which is its address and its log."""
    logs, pages = set(), []

    def open_at(server, on_solaraviz=False):
        address, log, *_ = server
        logs.add(log)
        own = (f"{address}/", f"ws{address.removeprefix('http')}/", "data:", "blob:")

        def check_host(request):
            if not request.url.startswith(own):
                faults.append(f"request to {request.url}")

        def check_message(message):
            if message.type == "error":
                faults.append(f"{message.text} at {message.location['url']}")

        def check_error(error):
            if not (on_solaraviz and str(error) == REPLACED_WIDGET):
                faults.append(str(error))

        pages.append(page := window.new_page())
        page.on("request", check_host)
        page.on("websocket", check_host)
        page.on("console", check_message)
        page.on("pageerror", check_error)
        page.on("dialog", lambda dialog: (faults.append("a script ran"), dialog.dismiss()))
        page.goto(address)
        return page

    yield open_at
    for page in set(pages) & set(window.pages):
        if "Traceback" in page.locator("body").inner_text():
            faults.append("a traceback is on the page")
        page.close()
    for log in logs:
        assert "Traceback" not in log.read_text()
