"""Mesa's own SolaraViz on a compiled FoodWebModel, as the manual shows it."""

import re
import sys
from pathlib import Path

import pytest

from tests.scenarios.app.browser.actions import expect

MANUAL = Path(__file__).resolve().parents[4] / "docs" / "model.md"
SERVE = """
import sys
from scenarios.app.server import listen, serve
serve(listen("127.0.0.1", 0), lambda address: print(address, flush=True), page=sys.argv[1])
"""
IS_COMPILED = """
from ibm.views import View
for each in (model, FoodWebModel(**fixed)):  # The second is what Reset makes.
    assert isinstance(each.agents[0], View)
"""
# They are red. The picture is read in the page, since Mesa may replace it at any moment.
SHOWS_LYNX = """expected => {
    const space = document.querySelector("img.widget-image");
    if (!space?.complete || !space.naturalWidth) return false;
    const size = [space.naturalWidth, space.naturalHeight];
    const canvas = new OffscreenCanvas(...size).getContext("2d");
    canvas.drawImage(space, 0, 0);
    const bytes = canvas.getImageData(0, 0, ...size).data;
    return bytes.some((red, at) => at % 4 == 0 && red - bytes[at + 1] > 100) == expected;
}"""


@pytest.fixture(scope="module")
def server(start, tmp_path_factory):
    folder = tmp_path_factory.mktemp("mesa")
    example = re.search(r"`page\.py`.*?```python\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)
    (folder / "page.py").write_text(example[1] + IS_COMPILED, encoding="utf-8")
    command = [sys.executable, "-c", SERVE, str(folder / "page.py")]
    with start(command) as started:
        yield started


def test_mesas_page_draws_steps_and_resets_the_compiled_model_with_a_sliders_value(
    open_tab, server
):
    page = open_tab(server, on_solaraviz=True)
    pictures = page.locator("img.widget-image")

    def press(button, step):
        """Waits until the space and the plot are drawn anew."""
        before = [picture.get_attribute("src") for picture in pictures.all()]
        page.get_by_role("button", name=button, exact=True).click()
        expect(page.get_by_text(re.compile(rf"(Step|Time): {step}\b"))).to_be_visible()
        for picture, source in zip(pictures.all(), before, strict=True):
            expect(picture).not_to_have_attribute("src", source)

    expect(pictures).to_have_count(2)
    press("Step", 1)
    page.wait_for_function(SHOWS_LYNX, arg=True)
    press("Step", 2)
    page.get_by_role("slider", name="Occupancy").press("Home")
    press("Reset", 0)
    page.wait_for_function(SHOWS_LYNX, arg=False)
