"""The app as a user meets it. One file, so that one worker starts one browser."""

import html
import json
import re
import shlex
import sys
import time
from base64 import b64decode
from io import BytesIO
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from benchmarks.browser import FOODWEB, serving
from scenarios import load_scenario
from scenarios.data import EXAMPLES
from scenarios.reporting.tables import cell_text

expect = pytest.importorskip("playwright.sync_api", reason="the browser tests need it").expect

MARKUP = "<img src=x onerror=alert(1)>"
OWN_PAGE = """
from scenarios.app.server import listen, serve
from scenarios.app.your_data.uploads import Upload
upload = Upload("held.csv", 1, b"x")
page = "scenarios.scripts.own_model_app"
serve(listen("127.0.0.1", 0), lambda address: print(address, flush=True), page=page)
"""
# Why a table, or the box in which it scrolls, cannot all be seen.
CUT_OFF = """table => {
    const box = table.parentElement, edges = box.getBoundingClientRect(), faults = [];
    const main = table.closest("main");
    const limit = main.getBoundingClientRect().left + main.clientWidth;
    if (edges.right > limit || main.scrollWidth > main.clientWidth) faults.push("too wide");
    if (box.scrollWidth > box.clientWidth || box.scrollHeight > box.clientHeight) {
        if (getComputedStyle(box).overflow !== "auto") faults.push("cannot scroll");
        if (getComputedStyle(box, "::-webkit-scrollbar").width === "auto") faults.push("no bar");
    }
    const cells = [...table.querySelectorAll("th, td")];
    if (cells.some(cell => cell.scrollWidth > cell.clientWidth + 1)) faults.push("a cell is cut");
    return faults;
}"""


def start(command, folder):
    """Yields the address, the log and the process. Uploads are kept beside the log."""
    with serving(["env", f"TMPDIR={folder}", *command], folder / "log") as (address, process):
        yield address, folder / "log", process


def uploads(server):
    return sorted(file.name for file in server[1].parent.glob("foodweb-*/*"))


@pytest.fixture(scope="module")
def app(browser, tmp_path_factory):
    yield from start([*FOODWEB, "app", "--port", "0", "--no-open"], tmp_path_factory.mktemp("app"))


@pytest.fixture(scope="module")
def own_page(browser, tmp_path_factory):
    yield from start([sys.executable, "-c", OWN_PAGE], tmp_path_factory.mktemp("own"))


@pytest.fixture
def page(open_tab, app):
    page = open_tab(app)
    expect(button(page, "Play")).to_be_enabled()
    return page


def button(page, name):
    return page.get_by_role("button", name=re.compile(rf"^\W*{name}$"))


def choose(page, label, value):
    page.get_by_label(label, exact=True).locator("..").click()
    page.get_by_role("option", name=value, exact=True).click()


def reset_with(page, settings):
    for label, value in settings.items():
        page.get_by_label(label).fill(str(value))
        page.keyboard.press("Enter")
    expect(page.get_by_text("Press Reset to use the new settings.")).to_be_visible()
    button(page, "Reset").click()
    expect(page.get_by_text("Press Reset")).to_be_hidden()
    expect(page.get_by_text(f"Landscape, {settings['Size']} × {settings['Size']}")).to_be_visible()
    expect(page.get_by_role("timer")).to_have_text("Step 0")


def step_shown(page):
    return int(re.sub(r"\D", "", page.get_by_role("timer").inner_text()))


def download(page, label):
    with page.expect_download() as started:
        button(page, label).click()
    return started.value.path().read_text(encoding="utf-8")


def column(page, heading):
    table = page.locator(".fw-table:visible").first
    place = table.locator("th").all_inner_texts().index(heading) + 1
    return table.locator(f"td:nth-child({place})").all_inner_texts()


def upload(page, name, content):
    file = {"name": name, "mimeType": "text/csv", "buffer": content}
    page.locator("input[type=file]").first.set_input_files(file)


def test_play_change_a_parameter_and_reset(page):
    charts = page.get_by_alt_text("Populations, births, deaths, immigrants and the phase plane")
    first_charts = charts.get_attribute("src")
    button(page, "Play").click()
    expect(page.get_by_role("timer")).to_have_text(re.compile(r"Step [\d,]{3,}"))
    button(page, "Pause").click()
    expect(button(page, "Play")).to_be_enabled()
    assert charts.get_attribute("src") != first_charts

    choose(page, "Scenario", "food-chain")
    expect(page.get_by_role("timer")).to_have_text("Step 0")
    reset_with(page, {"Size": 40, "Seed": 7, "Reproduction rate": 0.3})
    choose(page, "Steps per frame", "5")
    button(page, "Step").click()
    expect(page.get_by_role("timer")).to_have_text("Step 5")
    expect(button(page, "Step")).to_be_enabled()

    model = load_scenario("food-chain").changed(size=40, seed=7, reproduction_rate=0.3).model()
    model.advance(5)
    stream = model.datacollector.get_model_vars_dataframe()
    counts = [f"{stream[name].iloc[-1]:,}" for name in model.web.species]
    expect(page.locator(".fw-legend td.number")).to_have_text([*counts, ""])
    address = page.get_by_alt_text("The landscape").get_attribute("src")
    image = Image.open(BytesIO(b64decode(address.partition(",")[2]))).convert("RGB")
    swatches = page.locator(".fw-swatch").evaluate_all("all => all.map(s => s.style.background)")
    colours = np.array([re.findall(r"\d+", swatch) for swatch in swatches], dtype=int)
    assert (np.asarray(image) == colours[model.landscape()]).all()
    assert pd.read_csv(BytesIO(download(page, "Download the stream").encode())).equals(stream)


def test_remove_the_predator_in_mid_run_and_add_it_again(page):
    choose(page, "Scenario", "food-chain")
    choose(page, "Add a trait", "plant.living_cost")
    reset_with(page, {"Size": 40, "Immigration rate": 0.01, "plant.living_cost": 0.02})
    button(page, "Play").click()
    expect(page.get_by_role("timer")).to_have_text(re.compile(r"Step [\d,]{3,}"))
    button(page, "Remove predator").click()
    expect(page.get_by_text("Removed: predator.")).to_be_visible()
    button(page, "Pause").click()
    expect(button(page, "Play")).to_be_enabled()
    button(page, "Remove herbivore").click()  # Without its predator it may fill every place.
    expect(page.get_by_text("Removed: herbivore, predator.")).to_be_visible()
    button(page, "Add predator").click()
    expect(page.get_by_text("Removed: herbivore.")).to_be_visible()

    stream = pd.read_csv(BytesIO(download(page, "Download the stream").encode()))
    (removal,), (second,), (addition,) = (
        np.flatnonzero(stream[name])
        for name in ("predator.removed", "herbivore.removed", "predator.added")
    )
    assert stream["predator.removed"][removal] == stream["predator"][removal - 1] > 0
    assert removal > 100 and not stream["predator"][removal:addition].any()
    clicks = [
        {"at": removal - 1, "remove": "predator"},
        {"at": second - 1, "remove": "herbivore"},
        {"at": addition - 1, "add": {"predator": 8}},
    ]
    typed = {"size": 40, "immigration_rate": 0.01, "plant.living_cost": 0.02}
    scenario = load_scenario("food-chain").changed(interventions=clicks, **typed)
    pd.testing.assert_frame_equal(stream, scenario.changed(steps=len(stream) - 1).simulate())


def test_a_half_typed_setting_survives_a_redraw(page):
    button(page, "Skip transient").click()
    page.get_by_label("Size").fill("40")
    expect(page.get_by_role("timer")).to_have_text("Step 2,000")
    expect(button(page, "Play")).to_be_enabled()
    button(page, "Reset").click()
    expect(page.get_by_text("Landscape, 40 × 40")).to_be_visible()


def test_a_bad_setting_and_an_extinction_give_messages(page):
    page.get_by_label("Living cost").fill(MARKUP)
    button(page, "Reset").click()
    expect(page.get_by_role("alert")).to_contain_text("Living cost must be a number")
    expect(page.get_by_role("alert")).to_contain_text(MARKUP)

    reset_with(page, {"Size": 10, "Living cost": 0.9, "Immigration rate": 0})
    button(page, "Play").click()
    expect(page.get_by_role("status").filter(has_text="Died out")).to_have_text(
        "Died out: plant_a, herbivore_a, plant_b, herbivore_b, predator. "
        "With no immigration, that is for good."
    )
    expect(button(page, "Play")).to_be_disabled()


def test_a_long_run_holds_up_neither_its_own_tab_nor_another(page, open_tab, app):
    other = open_tab(app)
    choose(page, "Engine", "agents")
    reset_with(page, {"Size": 60, "Full run": 200_000})
    button(page, "Run to the end").click()
    expect(page.get_by_role("timer")).not_to_have_text("Step 0")

    page.get_by_role("tab", name="Compare webs").click()
    expect(page.get_by_text("This needs 3,000 steps")).to_be_visible()
    button(other, "Step").click()
    expect(other.get_by_role("timer")).to_have_text("Step 20")
    expect(other.get_by_text("Landscape, 200 × 200")).to_be_visible()
    button(page, "Pause").click()
    expect(button(page, "Play")).to_be_enabled()
    assert 0 < step_shown(page) < 200_000


def test_the_comparison_and_its_report(page, foodweb, tmp_path, monkeypatch):
    reset_with(page, {"Size": 80, "Transient": 300, "Immigration rate": 0.001})
    button(page, "Skip transient").click()
    page.get_by_role("tab", name="Compare webs").click()
    expect(page.get_by_text("The run has 300, so 1,000 more are needed.")).to_be_visible()
    button(page, "Run them now").click()
    expect(page.locator(".fw-conclusion strong").first).to_contain_text("M1")
    expect(page.locator(".fw-lead").get_by_alt_text("Best")).to_be_visible()
    expect(page.get_by_alt_text("Errors")).to_be_visible()
    expect(page.get_by_text("true web: M1")).to_be_visible()
    expect(page.locator(".fw-lead th")).to_have_text(["candidate", "weight", "links"])
    page.get_by_text("Candidates (table)").click()
    scores = page.locator("details").filter(has_text="Candidates (table)")
    names, errors = column(scores, "candidate"), column(scores, "largest error")
    assert sorted(names) == [f"M{number}" for number in range(9)]

    # The report's own command must give the figures that the page shows.
    report = download(page, "Download the report")
    assert report.count("data:image/png") >= 4
    monkeypatch.chdir(tmp_path)
    command = shlex.split(re.search(r'class="command">foodweb (.*?) --out results<', report)[1])
    rows = pd.read_json(BytesIO(foodweb(*command, "--json").out.encode()), typ="series")
    again = {row["name"]: cell_text(row["max_re"]) for row in rows["candidates"]}
    assert again == dict(zip(names, errors, strict=True))

    button(page, "Predicted rates").click()
    choose(page, "Candidate", "M6")
    expect(page.get_by_alt_text("against the predictions of M6")).to_be_visible()
    button(page, "Discovered web").click()
    expect(page.get_by_text(re.compile(r"\d of 4 true links were found"))).to_be_visible()
    expect(page.get_by_alt_text("The discovered web")).to_be_visible()

    button(page, "Your own candidate").click()
    for pair in ("plant_a – herbivore_a", "plant_b – herbivore_b", "herbivore_a – predator"):
        page.get_by_text(pair).click()
    page.get_by_text("herbivore_b – predator").click()
    own = page.get_by_role("row").filter(has_text="Your candidate").get_by_role("cell")
    expect(own.nth(2)).to_have_text("4")
    expect(own.nth(3)).to_have_text(again["M1"])
    expect(page.get_by_text(re.compile(r"has max RE [\d.]+ and rank \d+ of 10"))).to_be_visible()


def result(page, *words):
    """Wait for the result of the command that holds these words, and return that command."""
    command = page.get_by_label("The same from a terminal")
    for word in words:
        expect(command).to_contain_text(word)
    expect(page.locator(".fw-data .fw-report")).to_be_visible()
    return command.inner_text()


def test_from_a_messy_table_to_a_report_with_no_typed_flag(page, foodweb, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    content = EXAMPLES["pond"].read_bytes().replace(b"\n2;180,0;", b"\n2;999;")
    (tmp_path / "my pond.csv").write_bytes(content)
    page.get_by_role("tab", name="Your data").click()
    upload(page, "my pond.csv", content)
    expect(page.get_by_role("alert")).to_contain_text("temperature")
    expect(page.get_by_role("cell", name="186.4")).to_be_visible()
    page.locator(".fw-answers button").filter(has_text="covariate").click()
    expect(page.get_by_alt_text("The series")).to_be_visible()
    expect(page.get_by_text("the decimal mark is a comma")).to_be_visible()
    expect(page.get_by_label("Role of temperature")).to_have_value("covariate")

    page.get_by_label("Role of rotifers").select_option("left out")
    choose(page, "Codes that mean missing", "999")
    page.keyboard.press("Escape")
    choose(page, "This species", "algae")
    choose(page, "does or is", "is a plant")
    button(page, "Add").click()
    choose(page, "Season's period", "a year; time in weeks")
    button(page, "Who eats whom").click()
    said = ("--covariates temperature", "--ignore rotifers", "--missing 999", "--role algae=plant")
    command = result(page, "discover 'my pond.csv'", *said, "--season 52.18")
    expect(page.get_by_text("Daphnia eats algae").first).to_be_visible()

    again = json.loads(foodweb(*shlex.split(command)[1:], "--json").out)
    for name in ("resource", "consumer", "probability"):
        assert column(page, name) == [cell_text(pair[name]) for pair in again["likeliest"]]
    report, saved = download(page, "Download the report"), tmp_path / "results" / "report.html"
    assert command in html.unescape(report)
    tables = re.compile(r'<section id="tables">.*?</section>', re.DOTALL)
    assert tables.search(report)[0] == tables.search(saved.read_text(encoding="utf-8"))[0]


def test_bad_uploads_odd_names_typed_options_and_cancelling(page):
    page.get_by_role("tab", name="Your data").click()
    upload(page, "empty.csv", b"")
    expect(page.get_by_role("alert")).to_contain_text("empty.csv")
    upload(page, "bad.csv", b"time,hare,lynx\n1,30,4\n2,-5,6\n3,20,9\n")
    expect(page.get_by_role("alert")).to_contain_text(re.compile("hare.*negative|negative.*hare"))

    counts = pd.read_csv(EXAMPLES["hare-lynx"], comment="#")
    counts.columns = ["year", MARKUP, "{{ 6 * 7 }}"]
    upload(page, "good.csv", counts.to_csv(index=False).encode())
    button(page, "Find who eats whom").click()
    result(page, "discover")
    expect(page.get_by_role("alert")).to_be_hidden()
    assert (column(page, "resource"), column(page, "consumer")) == ([MARKUP], ["{{ 6 * 7 }}"])

    button(page, "Plan").click()
    button(page, "Cancel").click()
    expect(button(page, "Run again")).to_be_visible()
    button(page, "Table").click()

    page.get_by_label("Options").fill("--discard 3")
    page.keyboard.press("Enter")
    button(page, "Fit").click()
    choose(page, "Method", "log")
    result(page, "fit good.csv --discard 3 --method log")
    expect(page.get_by_text("rows: 18")).to_be_visible()
    expect(page.locator("pre")).to_contain_text(MARKUP)
    report = download(page, "Download the report")

    button(page, "Who eats whom").click()
    button(page, "Fit this web").click()
    expect(page.get_by_label("The same from a terminal")).to_contain_text(f"--link '{MARKUP},")

    page.goto("about:blank")
    page.set_content(report)
    expect(page.get_by_role("cell", name=MARKUP).first).to_be_visible()
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 100)")


def test_14_species_fit_the_screen_and_their_files_go_with_the_tab(page, app):
    names = [f"Cryptomonas erosa, form {letter}" for letter in "abcdefghijklmn"]
    counts = pd.DataFrame(np.random.default_rng(0).lognormal(4, 0.3, (40, 14)), columns=names)
    page.get_by_role("tab", name="Your data").click()
    upload(page, "lake.csv", counts.rename_axis("time").to_csv().encode())
    button(page, "Find who eats whom").click()
    result(page, "discover")
    expect(page.locator(".fw-data .fw-conclusion")).to_be_in_viewport(ratio=1)
    figure, footer = (page.locator(part).bounding_box() for part in (".fw-lead img", ".fw-footer"))
    assert figure["width"] > 900 and figure["y"] + figure["height"] <= footer["y"]
    page.locator("details").evaluate_all("all => all.forEach(fold => fold.open = true)")
    tables = page.locator(".fw-data .fw-report table").all()
    assert tables[-1].locator("tbody tr").count() == 91
    assert [table.evaluate(CUT_OFF) for table in tables] == [[]] * len(tables)
    covers_the_footer = """heading => {
        heading.scrollIntoView({block: "end"});
        const {x, y} = heading.getBoundingClientRect();
        return !document.elementFromPoint(x + 5, y + 5).closest(".fw-footer");
    }"""
    assert not tables[-1].locator("th").first.evaluate(covers_the_footer)

    button(page, "Fit").click()
    button(page, "Cancel").click()
    choose(page, "Links to fit", "those of Who eats whom")
    expect(page.get_by_text("“Who eats whom” found no link")).to_be_visible()
    button(page, "Table").click()
    file = {"name": "sizes.csv", "mimeType": "text/csv", "buffer": b"species,mass\n"}
    page.get_by_label("Add roles and masses").set_input_files(file)
    expect(page.get_by_label("Remove sizes.csv")).to_be_visible()
    assert {"lake.csv", "sizes.csv"} <= set(uploads(app))

    with page.expect_event("close"):
        page.close(run_before_unload=True)  # As a browser does when its user closes a tab.
    deadline = time.monotonic() + 60
    while "lake.csv" in uploads(app) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert "lake.csv" not in uploads(app)


@pytest.mark.parametrize("command", ["read", "discover", "compare", "fit --forecast 2"])
def test_no_table_of_a_report_is_cut_off(window, foodweb, tmp_path, command):
    names = [f"Cryptomonas erosa, form {letter}" for letter in "abcdefghijklmn"]
    counts = pd.DataFrame(np.random.default_rng(0).lognormal(4, 0.3, (60, 14)), columns=names)
    counts.assign(date=pd.date_range("2001", periods=60)).to_csv(tmp_path / "lake.csv", index=False)
    with mock.patch("scenarios.reporting.report.to_png", return_value=b""):  # For speed.
        assert foodweb(*command.split(), tmp_path / "lake.csv", "--out", tmp_path / "r").status == 0
    with window.new_page() as page:
        page.set_content((tmp_path / "r" / "report.html").read_text("utf-8"))
        assert page.evaluate("conclusion.getBoundingClientRect().bottom <= innerHeight")
        page.locator("details").evaluate_all("all => all.forEach(fold => fold.open = true)")
        hidden = "all => all.map(each => each.scrollWidth - each.clientWidth)"
        assert page.locator("table").count()
        assert set(page.locator("html, .scroll, pre").evaluate_all(hidden)) == {0}


def test_the_panels_on_the_solaraviz_page_of_another_model(open_tab, own_page):
    page = open_tab(own_page)
    page.get_by_role("tab", name="Page 1").click()
    for left in (100, 49):
        expect(page.get_by_text(f"so {left} more are needed")).to_be_visible()
        button(page, "Step").click()
    expect(page.get_by_text("1 of 1 true links were found, and 0 false ones")).to_be_visible()
    page.get_by_role("tab", name="Page 2").click()
    expect(page.get_by_alt_text("Webs")).to_be_visible()
    assert column(page, "candidate") == ["linked", "apart"]
    button(page, "Reset").click()
    expect(page.get_by_text("so 100 more are needed")).to_be_visible()


def test_sigterm_removes_the_uploads(own_page):
    """This ends the server, so it comes after the other tests that use it."""
    assert uploads(own_page) == ["held.csv"]
    own_page[2].terminate()
    own_page[2].wait(60)
    assert uploads(own_page) == []


def test_the_watch_on_a_page_notices_errors_and_other_hosts(open_tab, app, faults):
    address, log, _ = app
    page = open_tab((address, log))
    # The test's own server, under a name that the page was not opened with.
    elsewhere = f"{address.replace('127.0.0.1', 'localhost')}/readyz"
    with page.expect_event("pageerror"):
        page.evaluate("url => fetch(url, {mode: 'no-cors'}).then(() => {})", elsewhere)
        page.evaluate("setTimeout(() => { throw new Error('broken') })")
    assert faults == [f"request to {elsewhere}", "broken"]
    faults.clear()
