"""The panels on the page of another Mesa model, and the server behind it."""

import sys

import pytest

from tests.scenarios.app.browser.actions import button, column, expect, uploads

OWN_PAGE = """
from scenarios.app.server import listen, serve
from scenarios.app.your_data.jobs import Upload
upload = Upload("held.csv", 1, b"x")
page = "scenarios.scripts.own_model_app"
serve(listen("127.0.0.1", 0), lambda address: print(address, flush=True), page=page)
"""
# Texts that are nearly as light, or as dark, as what lies behind them.
FAINT_TEXTS = """panel => {
    const channels = colour => colour.match(/[\\d.]+/g).map(Number);
    const lightness = colour => channels(colour).slice(0, 3).reduce((a, b) => a + b) / 765;
    const contrast = (one, other) => Math.abs(lightness(one) - lightness(other));
    const behind = part => {
        const colour = getComputedStyle(part).backgroundColor;
        return (channels(colour)[3] ?? 1) > 0.5 ? colour : behind(part.parentElement);
    };
    return [...panel.querySelectorAll("*")]
        .filter(part => !part.children.length && part.textContent.trim())
        .filter(part => contrast(getComputedStyle(part).color, behind(part)) < 0.3)
        .map(part => part.textContent);
}"""


@pytest.fixture(scope="module")
def own_page(start):
    with start([sys.executable, "-c", OWN_PAGE]) as server:
        yield server


def test_the_panels_on_the_solaraviz_page_of_another_model(open_tab, own_page):
    page = open_tab(own_page, on_solaraviz=True)
    page.get_by_role("tab", name="Page 1").click()
    for left in (100, 49):
        expect(page.get_by_text(f"so {left} more are needed")).to_be_visible()
        button(page, "Step").click()
    expect(page.get_by_text("1 of 1 true links were found, and 0 false ones")).to_be_visible()
    page.get_by_role("tab", name="Page 2").click()
    expect(page.get_by_alt_text("Webs")).to_be_visible()
    assert column(page, "candidate") == ["linked", "apart"]

    page.evaluate("document.querySelector('.v-application').__vue__.$vuetify.theme.dark = true")
    expect(page.locator(".v-application.theme--dark").first).to_be_attached()
    for view, words in (("Predicted rates", "No births"), ("Your own candidate", "Its weight")):
        button(page, view).click()
        expect(page.get_by_text(words)).to_be_visible()
        assert page.locator(".fw-guest:visible").evaluate(FAINT_TEXTS) == []

    button(page, "Reset").click()
    expect(page.get_by_text("so 100 more are needed")).to_be_visible()


def test_sigterm_removes_the_uploads(own_page):
    """This ends the server, so it comes after the other tests that use it."""
    assert uploads(own_page) == ["held.csv"]
    own_page[2].terminate()
    own_page[2].wait(60)
    assert uploads(own_page) == []
