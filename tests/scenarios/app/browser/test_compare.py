"""Comparing webs on the run so far."""

import re
import shlex
from io import BytesIO

import pandas as pd

from scenarios.reporting.tables import cell_text
from tests.scenarios.app.browser.actions import button, choose, column, download, expect, reset_with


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
