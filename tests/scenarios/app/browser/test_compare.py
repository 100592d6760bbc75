"""Comparing webs on the run so far."""

import re
import shlex
from io import BytesIO

import pandas as pd

from inference.showing.tables import cell_text
from tests.scenarios.app.browser.actions import (
    button,
    choose,
    column,
    download,
    eventually,
    expect,
    reset_with,
)

OUTLINE = """report => [...report.querySelectorAll("*")].map(
    part => [part.tagName, part.className, part.children.length ? "" : part.textContent]
)"""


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
    weight = column(page, "weight")[0]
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
    expect(page.get_by_alt_text("Discovered")).to_be_visible()

    button(page, "Your own candidate").click()
    verdict = page.locator(".fw-verdict")
    expect(verdict).to_contain_text("weight is below 0.01")
    own = page.get_by_role("cell", name="Your candidate")
    expect(own).to_be_visible()
    rows = column(page, "candidate")
    assert rows.index("Your candidate") > rows.index("M1") == 0
    expect(verdict).to_contain_text(f"place {rows.index('Your candidate') + 1} of 10")
    for pair in ("plant_a – herbivore_a", "plant_b – herbivore_b", "herbivore_a – predator"):
        page.get_by_text(pair).click()
    page.get_by_text("herbivore_b – predator").click()
    expect(verdict).to_contain_text("the same web as M1")
    expect(verdict).to_contain_text("place 1 of 9")
    expect(own).to_be_hidden()
    assert column(page, "weight")[0] == weight


def test_a_result_stays_whole_when_a_warning_comes(page):
    choose(page, "Scenario", "keystone")
    reset_with(page, {"Size": 40})
    page.get_by_role("tab", name="Compare webs").click()
    button(page, "Run them now").click()
    report, warnings = page.locator(".fw-report"), page.locator(".fw-warnings")
    expect(page.get_by_text("From steps 3,000 to 4,000.")).to_be_visible()
    expect(report).to_be_visible()
    expect(warnings).to_have_count(0)

    button(page, "Run to the end").click()  # The loss of the predator brings a warning.
    expect(page.get_by_text("From steps 3,000 to 7,000.")).to_be_visible()
    expect(warnings).to_be_visible()
    expect(report.locator(".fw-conclusion")).to_have_count(1)
    assert "Warnings" in download(page, "Download the report")  # By now every change has come.
    renewed = report.evaluate(OUTLINE)

    button(page, "Discovered web").click()
    expect(page.get_by_text("From the abundances, births and deaths,")).to_be_visible()
    button(page, "Candidates").click()  # This draws the result afresh.
    eventually(lambda: report.evaluate(OUTLINE) == renewed)
