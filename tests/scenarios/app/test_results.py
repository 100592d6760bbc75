from dataclasses import replace

import pandas as pd
import pytest
import solara

from inference.showing.findings import Findings
from inference.showing.remarks import HEADINGS, Caveat, Choice, Doubt, Note
from inference.showing.report import Report, png_address
from scenarios.app.results import ReportView


def descendants(widget):
    yield widget
    for child in getattr(widget, "children", ()):
        yield from descendants(child)


def test_whatever_the_findings_hold_is_on_the_page():
    findings = Findings(
        "Title",
        ["It is so.", "x = 1\ny = 2"],
        facts={"connectance": 0.4375},
        tables={name: pd.DataFrame({"lag": [name]}) for name in ("pairs", "long")},
        brief={"long": {}},
        captions={"long": "All the rest."},
        remarks=[
            *(kind("any", f"One of the {kind.key}.") for kind in (Doubt, Caveat, Note)),
            Choice("any", 1, "One", "Two").reworded("One of the chosen."),
        ],
        reading=["One of the reading."],
    )
    images = {"web": b"first", "series": b"second"}
    root, page = solara.render(ReportView(Report(findings, images)), handle_error=False)
    parts = list(descendants(root))
    remarks = [f"One of the {kind}." for kind in HEADINGS]
    for words in (*findings.conclusion, "connectance: 0.438", "All the rest.", *remarks):
        assert parts.count(words) == 1
    sources = [each.attributes["src"] for each in parts if getattr(each, "tag", "") == "img"]
    assert sources == list(map(png_address, images.values()))
    assert [each.rows for each in parts if hasattr(each, "rows")] == [[["pairs"]], [["long"]]]
    page.close()


@pytest.mark.parametrize(
    ("fields", "green"),
    [({}, True), ({"remarks": [Doubt("odd", "Odd.")]}, False), ({"doubtful": True}, False)],
)
def test_only_a_sound_result_is_green_and_its_appendix_is_folded(fields, green):
    findings = Findings("Title", ["It is so."])
    vars(findings).update(fields, appendix={"Equations": "x = 1"})
    root, page = solara.render(ReportView(Report(findings, {})), handle_error=False)
    parts = list(descendants(root))
    assert any("fw-news" in (getattr(each, "class_", "") or "") for each in parts) == green
    (fold,) = (each for each in parts if getattr(each, "tag", "") == "details")
    assert "x = 1" in descendants(fold) and "open" not in fold.attributes
    page.close()


def test_no_widget_changes_its_tag_when_a_warning_comes():
    findings = Findings(
        "Title", ["It is so."], remarks=[Caveat("mild", "Mind."), Note("done", "Noted.")]
    )
    root, page = solara.render(ReportView(Report(findings, {"web": b"x"})), handle_error=False)
    tags = [(each, each.tag) for each in descendants(root) if hasattr(each, "tag")]
    page.render(
        ReportView(
            Report(
                replace(findings, remarks=[Doubt("odd", "Odd."), *findings.remarks]), {"web": b"x"}
            )
        )
    )
    assert "Odd." in descendants(root)
    assert [each.tag for each, _ in tags] == [tag for _, tag in tags]
    page.close()


def test_advice_anywhere_in_a_result_says_what_to_do_on_the_page():
    remarks = [kind("any", f"Give --{kind.key}.") for kind in (Doubt, Caveat, Note)]
    remarks.append(Choice("any", 1, "One", "--chosen"))
    findings = Findings("Title", ["It is so. Give --more."], remarks, reading=["Give --reading."])
    root, page = solara.render(ReportView(Report(findings, {})), handle_error=False)
    advice = [each for each in descendants(root) if isinstance(each, str) and "--" in each]
    assert ["(For --" in each for each in advice] == [True] * (len(HEADINGS) + 1)
    page.close()


def test_a_paragraph_in_the_appendix_wraps_and_a_listing_does_not():
    appendix = {"Methods": "We fitted it.", "Equations": "x = 1\ny = 2"}
    report = Report(Findings("Title", ["It is so."], appendix=appendix), {})
    root, page = solara.render(ReportView(report), handle_error=False)
    parts = [each for each in descendants(root) if hasattr(each, "tag")]
    tags = [each.tag for words in appendix.values() for each in parts if words in each.children]
    assert tags == ["p", "pre"]
    page.close()
