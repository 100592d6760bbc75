import pickle
from base64 import b64decode
from html.parser import HTMLParser

import numpy as np
import pandas as pd
from hypothesis import example, given, settings
from hypothesis import strategies as st

from inference.showing.findings import Findings
from inference.showing.remarks import Caveat, Doubt
from inference.showing.report import Report
from inference.showing.tables import MAX_ROWS, text_table

PROVENANCE = {"version": "9.9", "command": "foodweb fit a.csv", "rate": 0.123456789, "seed": 0}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.texts = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, [name for name, _ in attributes]))
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def report_of(name):
    findings = Findings(
        title=name,
        conclusion=[name, f"{name}\n  = 1"],
        remarks=[Caveat("mild", name), Doubt("grave", name)],
        tables={"terms": pd.DataFrame({name.replace("_", ""): [name]})},
        captions={"terms": name, "web": name},
        facts={"best": name},
        reading=[name],
        provenance={"command": name, "files": name},
    )
    return Page(Report(findings, {"web": b"png"}).html())


@settings(max_examples=25)
@given(st.text(st.sampled_from("<>&\"'/{}%#= ab$"), min_size=1, max_size=12))
@example("<script>alert(1)</script>")
@example('" onerror="alert(1)')
@example("{{ 6 * 7 }}")
def test_a_users_text_stays_text(name):
    page, harmless = report_of(f"x{name}"), report_of("xyz")
    assert page.tags == harmless.tags
    assert page.texts.count(f"x{name}") == harmless.texts.count("xyz") == 14


def test_the_report_is_in_order_and_self_contained():
    tables = {"t": pd.DataFrame({"n": [41]})}
    findings = Findings(
        "Title",
        ["It is so."],
        [Caveat("mild", "Not always."), Doubt("grave", "Beware.")],
        tables,
        provenance=PROVENANCE,
    )
    html = Report(findings, {"web": b"picture"}).html()
    marks = ["It is so.", "Beware.", "<img", "Not always.", ">41<", "fit a.csv", ">0<", ">9.9<"]
    places = [html.index(mark) for mark in marks]
    assert places == sorted(places)
    assert "0.123456789" in html
    addresses = Page(html).addresses
    assert all(address.startswith(("data:", "#")) for address in addresses)
    assert b64decode(addresses[-1].partition(",")[2]) == b"picture"


def test_a_wide_table_has_its_long_text_below_each_row():
    table = pd.DataFrame([range(12)]).assign(links="hare – lynx; " * 5, last=99)
    texts = Page(Report.of(Findings("T", [], tables={"wide": table})).html()).texts
    assert texts.index("99") < texts.index("links: " + table["links"][0])
    assert "links" not in texts


def test_a_table_too_wide_for_the_page_comes_in_parts_that_each_name_the_row():
    numbers = {f"species_number_{each}": 1000 + each for each in range(30)}
    table = pd.DataFrame([{"name": "hare", **numbers}])
    page = Page(Report.of(Findings("T", [], tables={"wide": table})).html())
    assert page.texts.count("hare") > 2
    assert [page.texts.count(str(each)) for each in numbers.values()] == [1] * 30


@given(st.integers(2, 60))
def test_the_parts_of_a_wide_table_leave_no_column_on_its_own(count):
    table = pd.DataFrame([range(1000, 1000 + count)]).rename(columns=lambda each: f"c{each:02}")
    sizes = [len(part.headings) for part in text_table(table).blocks(120)]
    assert max(sizes) - min(sizes) < len(sizes)


def test_a_page_shows_the_readable_form_of_a_table():
    tables = {"a": pd.DataFrame({"n": [41]}), "b": pd.DataFrame({"n": [42]})}
    shown = {"a": lambda table: table + 2, "b": lambda table: table[:0]}
    report = Report.of(Findings("T", [], tables=tables, shown=shown))
    texts = Page(pickle.loads(pickle.dumps(report)).html()).texts  # As the app is sent it.
    assert {"41", "42", "43"} & set(texts) == {"43"}


def test_cells_are_rounded_and_a_long_table_is_cut():
    table = pd.DataFrame(
        {"rank": pd.array([1, None], dtype="Int64"), "re": [0.123456, np.nan], "ok": [True, False]}
    )
    tables = {"short": table, "long": pd.DataFrame({"n": range(5000, 7000)})}
    texts = Page(Report.of(Findings("T", [], tables=tables)).html()).texts
    cells = [text for text in texts if text.strip()]
    assert cells[cells.index("ok") + 1 :][:6] == ["1", "0.123", "yes", "–", "–", "no"]
    assert str(5000 + MAX_ROWS - 1) in cells
    assert str(5000 + MAX_ROWS) not in cells
    assert f"the first {MAX_ROWS} of 2,000 rows" in "".join(cells)
    assert "long.csv" in cells
    assert "short.csv" not in cells
