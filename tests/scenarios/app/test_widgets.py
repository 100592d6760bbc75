import pandas as pd
import solara

from scenarios.app.widgets import ReportView
from scenarios.reporting.findings import REMARKS, Findings
from scenarios.reporting.report import Report, png_address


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
        **{kind: [f"One of the {kind}."] for kind in REMARKS},
    )
    images = {"web": b"first", "series": b"second"}
    root, page = solara.render(ReportView(Report(findings, images)), handle_error=False)
    parts = list(descendants(root))
    remarks = [f"One of the {kind}." for kind in REMARKS]
    for words in (*findings.conclusion, "connectance: 0.438", "All the rest.", *remarks):
        assert parts.count(words) == 1
    sources = [each.attributes["src"] for each in parts if getattr(each, "tag", "") == "img"]
    assert sources == list(map(png_address, images.values()))
    assert [each.rows for each in parts if hasattr(each, "rows")] == [[["pairs"]], [["long"]]]
    page.close()
