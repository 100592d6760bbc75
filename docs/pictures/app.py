"""Takes the pictures of the app: ``python docs/pictures/app.py [FOLDER]``. Needs Chromium."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Page

from benchmarks.browser import FOODWEB, chromium, serving

IMAGES = Path(__file__).parents[1] / "images"
LAPTOP = {"width": 1366, "height": 768}
PATIENCE = 300_000  # Milliseconds. The first run ever has to compile.
SETTLING = 800  # Milliseconds for menus and tabs to stop moving.


def tour(page: Page) -> Iterator[str]:
    """Walk through the app, and yield a picture's name at each view."""

    def press(name: str) -> None:
        page.get_by_role("button", name=name).click()

    press("Run to the end")
    page.get_by_text("Step 10,000").wait_for()
    yield "app"
    page.get_by_role("tab", name="Compare webs").click()
    page.locator(".fw-report").wait_for()
    yield "app-compare"

    page.get_by_role("tab", name="Watch").click()
    page.get_by_label("Scenario", exact=True).locator("..").click()
    page.get_by_role("option", name="reserve").click()
    page.get_by_label("Region", exact=True).select_option("fished")
    press("Skip transient")
    page.get_by_text("Step 1,500").wait_for()
    page.get_by_label("Share, in percent").fill("20")
    page.get_by_label("Pattern").select_option("contiguous")
    press("Destroy")
    page.get_by_text("Step 1,501").wait_for()
    press("Run to the end")
    page.get_by_text("Step 3,000").wait_for()
    yield "app-landscape"

    page.get_by_role("tab", name="Your data").click()
    press("Try a pond survey")
    page.locator(".fw-answers button").first.wait_for()
    yield "app-question"
    page.get_by_label("Role of temperature").select_option("covariate")
    page.get_by_alt_text("Series").wait_for()
    yield "app-table"
    press("Find who eats whom")
    page.locator(".fw-grow .fw-report").wait_for()
    yield "app-web"


def main(folder: Path = IMAGES) -> None:
    """Start the app on a free port, and save each view."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        serving([*FOODWEB, "app", "--port", "0", "--no-open"], Path(scratch, "log")) as (url, _),
        chromium() as browser,
    ):
        page = browser.new_page(viewport=LAPTOP)
        page.set_default_timeout(PATIENCE)
        page.goto(url)
        for name in tour(page):
            page.mouse.move(0, 0)
            page.wait_for_timeout(SETTLING)
            page.screenshot(path=folder / f"{name}.png")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
