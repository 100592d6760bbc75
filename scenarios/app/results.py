"""Findings on the page: the answer and one figure first, and the detail folded below."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from itertools import accumulate
from zipfile import ZIP_DEFLATED, ZipFile

import solara

from inference.showing.findings import Findings, first_sentence, heading
from inference.showing.remarks import HEADINGS
from inference.showing.report import Report, png_size
from inference.showing.tables import brief_tables, fact_texts
from inference.words import counted
from scenarios.app.widgets import Download, box, element, picture, table, text
from scenarios.saving.destination import result_files

LEAD_LETTERS = 620  # About five lines, which leave a laptop's screen room for a figure.
WARNINGS_SHOWN = 2
SCALE = 0.72  # Pixels on the page for each of a figure's; its text is then as large as the page's.
TALL = 700  # A figure with more pixels than this starts folded.
EVERYTHING = "Download everything"


@solara.component
def ReportView(report: Report) -> None:
    """All of some findings."""
    findings, images = report.findings, dict(report.images)
    tables = report.tables | brief_tables(findings)
    listings = [paragraph for paragraph in findings.conclusion if "\n" in paragraph]
    lead, rest = _divided([each for each in findings.conclusion if each not in listings])

    def figure(name: str) -> None:
        png = images.pop(name)
        with box("fw-item", "figure"):
            picture(png, heading(name), "fw-figure", round(SCALE * png_size(png)[0]))
            text(findings.captions.get(name, ""), "figcaption", "fw-caption")

    def grid(name: str) -> None:
        with box("fw-item", "figure"):
            table(tables.pop(name), name)
            text(findings.captions.get(name, ""), "figcaption", "fw-caption")

    with box("fw-report"):
        _remarks(findings, "warnings", WARNINGS_SHOWN)
        _answer(findings, lead)
        with box("fw-lead"):
            if images:
                figure(next(iter(images)))
            with box(""):
                for paragraph in rest:
                    text(paragraph)
                with box("fw-facts"):
                    for name, value in fact_texts(findings).items():
                        text(f"{name}: {value}", "span")
            for listing in listings:
                text(listing, "pre")
            if brief_tables(findings) and not listings:
                grid(next(iter(brief_tables(findings))))
        _remarks(findings, "caveats")
        for name in list(images):
            with _fold(heading(name), unfolded=png_size(images[name])[1] <= TALL):
                figure(name)
        for name in list(tables):
            with _fold(f"{heading(name)} (table)"):
                grid(name)
        for title, listing in findings.appendix.items():
            with _fold(title):
                text(listing, "pre" if "\n" in listing else "p")
        for kind, sentences in findings.listed.items():
            if sentences and kind not in ("warnings", "caveats"):
                with _fold(HEADINGS[kind]):
                    _bullets(sentences)


@solara.component
def Downloads(report: Report) -> None:
    """Buttons that save the report alone, or all that ``--out`` would write."""
    with box("fw-downloads"):
        Download("Download the report", "report.html", report.html, report)
        Download(EVERYTHING, "results.zip", partial(_zipped, report), report)


def _zipped(report: Report) -> bytes:
    content = BytesIO()
    with ZipFile(content, "w", ZIP_DEFLATED) as archive:
        for name, file in result_files(report).items():
            archive.writestr(name, file)
    return content.getvalue()


def _divided(paragraphs: Sequence[str]) -> tuple[list[str], list[str]]:
    """The first paragraph and those that fit above the figure with it; and the others."""
    count = max(sum(total <= LEAD_LETTERS for total in accumulate(map(len, paragraphs))), 1)
    return list(paragraphs[:count]), list(paragraphs[count:])


def _answer(findings: Findings, paragraphs: Sequence[str]) -> None:
    tone = "caution" if findings.doubtful else "notes" if findings.listed["warnings"] else "news"
    with box(f"fw-notice fw-conclusion fw-{tone}"):
        for place, paragraph in enumerate(paragraphs):
            first = "" if place else first_sentence(paragraph)
            element("p", "", text(first, "strong"), text(paragraph.removeprefix(first), "span"))


def _remarks(findings: Findings, kind: str, most: int | None = None) -> None:
    """Those of one kind in a box, with any beyond the ``most`` folded."""
    if sentences := findings.listed[kind]:
        with box(f"fw-notice fw-{kind}"):
            text(HEADINGS[kind], "strong")
            _bullets(sentences[:most])
            if most and (more := sentences[most:]):
                with _fold(counted(len(more), "more warning")):
                    _bullets(more)


def _bullets(sentences: Sequence[str]) -> None:
    with box("", "ul"):
        for sentence in sentences:
            text(sentence, "li")


@contextmanager
def _fold(title: str, *, unfolded: bool = False) -> Iterator[None]:
    with element("details", open="") if unfolded else element("details"):
        text(title, "summary")
        yield
