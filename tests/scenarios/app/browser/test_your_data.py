"""From a user's table to a result."""

import html
import json
import re
import shlex
from contextlib import suppress
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pandas as pd
import psutil

from inference.paths import EXAMPLES
from inference.showing.tables import cell_text
from tests.scenarios.app.browser.actions import (
    MARKUP,
    button,
    choose,
    column,
    download,
    downloaded,
    eventually,
    expect,
    result,
    upload,
    uploads,
)

CASES = Path(__file__).parents[3] / "cases"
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


def working_on(server, name):
    """The server's process that is running a command in the folder of this upload, if any is."""
    for child in psutil.Process(server[2].pid).children():
        with suppress(psutil.Error):
            if Path(child.cwd(), name).exists():
                return child
    return None


def test_from_a_messy_table_to_a_report_with_no_typed_flag(page, foodweb, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    content = EXAMPLES["pond"].read_bytes().replace(b"\n2;180,0;", b"\n2;999;")
    (tmp_path / "my pond.csv").write_bytes(content)
    page.get_by_role("tab", name="Your data").click()
    upload(page, "my pond.csv", content)
    expect(page.get_by_role("alert")).to_contain_text("temperature")
    expect(page.get_by_role("cell", name="186.4")).to_be_visible()
    page.locator(".fw-answers button").filter(has_text="covariate").click()
    expect(page.get_by_alt_text("Series")).to_be_visible()
    expect(page.get_by_text("the decimal mark is a comma")).to_be_visible()
    expect(page.get_by_label("Role of temperature")).to_have_value("covariate")

    page.get_by_label("Role of rotifers").select_option("left out")
    choose(page, "Codes that mean missing", "999")
    page.keyboard.press("Escape")
    choose(page, "This species", "algae")
    choose(page, "does or is", "is a plant")
    button(page, "Add").click()
    choose(page, "Season's period", "a year")
    button(page, "Who eats whom").click()
    said = ("--covariates temperature", "--ignore rotifers", "--missing 999", "--role algae=plant")
    command = result(page, "discover 'my pond.csv'", *said, "--season 1y")
    expect(page.get_by_text("Daphnia eats algae").first).to_be_visible()

    again = json.loads(foodweb(*shlex.split(command)[1:], "--json").out)
    for name in ("resource", "consumer", "probability"):
        assert column(page, name) == [cell_text(pair[name]) for pair in again["likeliest"]]
    report, saved = download(page, "Download the report"), tmp_path / "results" / "report.html"
    assert command in html.unescape(report)
    tables = re.compile(r'<section id="tables">.*?</section>', re.DOTALL)
    assert tables.search(report)[0] == tables.search(saved.read_text(encoding="utf-8"))[0]
    with ZipFile(downloaded(page, "Download everything")) as archive:
        assert set(archive.namelist()) == {file.name for file in saved.parent.iterdir()}
        for table in saved.parent.glob("*.csv"):
            assert archive.read(table.name) == table.read_bytes()
    caption = page.locator("figcaption").filter(has_text="held constant").first
    expect(caption).to_contain_text("the covariates and the season held constant")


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
    caption = page.locator("figcaption").filter(has_text="held constant")
    expect(caption).to_contain_text("with the other species held constant")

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
    expect(page.locator(".fw-lead pre")).to_contain_text(MARKUP)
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
    tables = page.locator(".fw-grow .fw-report table").all()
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
    upload(page, "sizes.csv", b"species,mass\n", "Add roles and masses")
    expect(page.get_by_label("Remove sizes.csv")).to_be_visible()
    assert {"lake.csv", "sizes.csv"} <= set(uploads(app))

    with page.expect_event("close"):
        page.close(run_before_unload=True)  # As a browser does when its user closes a tab.
    eventually(lambda: "lake.csv" not in uploads(app))


def test_a_season_a_whole_forecast_a_mended_table_of_samples_and_closing(page, app):
    page.get_by_role("tab", name="Your data").click()
    columns = ["Date", "Site", "Algae", "Rotifers"]
    counts = pd.read_csv(CASES / "light.csv", usecols=columns).groupby("Site").head(60)
    upload(page, "light.csv", counts.to_csv(index=False).encode())
    reading = page.locator(".fw-onward")
    expect(reading).to_contain_text("Rotifers")

    page.get_by_label("Options").fill("--season 1y")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("use the menu “Season's period”")
    page.get_by_label("Options").fill("")
    page.keyboard.press("Enter")
    expect(reading).to_be_visible()
    page.get_by_label("Season's period").locator("..").click()
    expect(page.get_by_role("option").filter(has_text="year")).to_have_text(["a year"])
    page.get_by_role("option", name="a year").click()

    page.get_by_label("Role of Rotifers").select_option("left out")
    species = page.locator(".fw-data .fw-item td:first-child")
    expect(species).to_have_text(["Algae"])
    choose(page, "Species", "Rotifers")
    page.keyboard.press("Escape")
    expect(species).to_have_text(["Algae", "Rotifers"])

    button(page, "Forecast").click()
    page.get_by_label("Samples ahead").fill("52")
    page.keyboard.press("Enter")
    result(page, "--horizon 52", "--season 1y")
    with ZipFile(downloaded(page, "Download everything")) as archive:
        forecast = pd.read_csv(archive.open("values.csv"))
    assert forecast.groupby("replicate_name").size().to_dict() == dict.fromkeys(
        counts["Site"], 52 * 2
    )

    # Another table, whose times are in a table of samples.
    pond = pd.read_csv(CASES / "light.csv", nrows=200).loc[:, "Algae":].rename("S{}".format)
    samples = pd.DataFrame({"time": range(200)}, pond.index).rename_axis("sample")
    upload(page, "taxa.csv", pond.T.rename_axis("taxon").to_csv().encode())
    expect(page.get_by_role("heading", name="taxa.csv")).to_be_visible()
    upload(page, "samples.csv", b"sample,time\nnone,0\n", "Join a table of samples")
    expect(page.get_by_role("alert")).to_contain_text("samples.csv")
    upload(page, "samples.csv", samples.to_csv().encode(), "Join a table of samples")
    refusal = page.locator(".fw-data aside").get_by_role("alert")
    expect(page.locator(".fw-onward").or_(refusal)).to_contain_text("Find who eats whom")

    # These times have no unit, so the user is asked for it.
    choose(page, "Season's period", "a year; time in months")
    button(page, "Plan").click()
    expect(page.get_by_label("The same from a terminal")).to_contain_text("--season 12")
    worker = eventually(lambda: working_on(app, "taxa.csv"))
    button(page, "Close").click()
    eventually(lambda: not worker.is_running())
    eventually(lambda: "taxa.csv" not in uploads(app))
