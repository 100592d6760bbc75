"""Small parts of the page. None of them reads a user's text as markup."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import solara

from scenarios.app.background import Outcome
from scenarios.reporting.findings import REMARKS, heading
from scenarios.reporting.report import Report, png_address
from scenarios.reporting.tables import text_table

STYLE = (Path(__file__).parent / "style.css").read_text(encoding="utf-8")
SENTENCE_END = re.compile(r"(?<=\S\S\.) (?=[A-Z])")


def text(words: str, tag: str = "p", kind: str = "") -> Any:
    """An element that holds plain text. ``kind`` is its CSS class."""
    return solara.v.Html(tag=tag, children=[words], class_=kind)


def box(kind: str, tag: str = "div") -> Any:
    """An element to fill in a ``with`` block."""
    return solara.v.Html(tag=tag, class_=kind)


def picture(png: bytes, description: str, kind: str = "") -> Any:
    """An image, described for those who cannot see it."""
    attributes = {"src": png_address(png), "alt": description}
    return solara.v.Html(tag="img", attributes=attributes, class_=kind)


def notice(words: str, kind: str) -> Any:
    """A message: ``problem``, ``caution`` or ``news``."""
    role = "alert" if kind == "problem" else "status"
    return solara.v.Html(
        tag="div", children=[words], class_=f"fw-notice fw-{kind}", attributes={"role": role}
    )


def busy(doing: str) -> None:
    """A sign that work is going on."""
    with box("fw-busy"):
        solara.v.ProgressCircular(indeterminate=True, size=16, width=2, color="primary")
        text(f"{doing} …", "span")


def progress(outcome: Outcome, doing: str) -> None:
    """What some work is doing, or why it failed."""
    if outcome.busy:
        busy(doing)
    elif outcome.problem:
        notice(outcome.problem, "problem")


def remarks(kind: str, sentences: Sequence[str]) -> None:
    """The sentences of one of the `REMARKS`."""
    if sentences:
        with box(f"fw-notice fw-{kind}"):
            text(REMARKS[kind], "strong")
            with box("", "ul"):
                for sentence in sentences:
                    text(sentence, "li")


def table(frame: pd.DataFrame) -> Any:
    """A table, rounded and cut as in the report."""
    return _Table(**vars(text_table(frame)))


@solara.component
def ReportView(report: Report) -> None:
    """All of some findings. The first figure and the first table stand beside the conclusion."""
    findings, images = report.findings, dict(report.images)
    tables = {**findings.tables, **findings.brief_tables}
    listings = [paragraph for paragraph in findings.conclusion if "\n" in paragraph]

    def figure(name: str) -> None:
        with box("fw-item fw-drawn", "figure"):
            picture(images.pop(name), heading(name), "fw-figure")
            text(findings.captions.get(name, ""), "figcaption", "fw-caption")

    def grid(name: str) -> None:
        with box("fw-item", "figure"):
            table(tables.pop(name))
            text(findings.captions.get(name, ""), "figcaption", "fw-caption")

    with box("fw-report"):
        remarks("warnings", findings.warnings)
        with box(f"fw-notice fw-conclusion {'fw-notes' if findings.warnings else 'fw-news'}"):
            for place, paragraph in enumerate(findings.conclusion):
                if paragraph not in listings:
                    lead = "" if place else SENTENCE_END.split(paragraph)[0]
                    parts = [text(lead, "strong"), paragraph.removeprefix(lead)]
                    solara.v.Html(tag="p", children=parts)
            with box("fw-facts"):
                for name, value in findings.fact_texts.items():
                    text(f"{name}: {value}", "span")
        with box("fw-lead"):
            if images:
                figure(next(iter(images)))
            for listing in listings:
                text(listing, "pre")
            if findings.brief_tables and not listings:
                grid(next(iter(findings.brief_tables)))
        for kind, sentences in findings.remarks.items():
            if kind != "warnings":
                remarks(kind, sentences)
        for name in list(images):
            text(heading(name), "h3")
            figure(name)
        for name in list(tables):
            with box("", "details"):
                text(f"{heading(name)} (table)", "summary")
                grid(name)


@solara.component
def Download(label: str, filename: str, make: Callable[[], str], source: object) -> None:
    """A button that saves what ``make`` returns. ``make`` may change only when ``source`` does."""
    # Solara drops a download in progress whenever it is handed another function.
    content = solara.use_memo(lambda: make, [source])
    with solara.FileDownload(content, filename):
        solara.Button(label, icon_name="mdi-download", outlined=True, small=True, color="primary")


@solara.component_vue("table.vue")
def _Table(headings: list[str], styles: list[str], rows: list[list[str]], cut: str) -> None: ...


@solara.component_vue("clock.vue")
def Clock(step: int, event_shown: Callable[[object], None]) -> None:
    """The step count, which reports back each time that the browser has taken it in."""
