"""Upload a table, and see its web and its fit."""

from collections.abc import Sequence
from importlib import resources
from typing import Any

import solara

from inference.fitting.api import METHODS
from scenarios.app import widgets
from scenarios.app.background import use_work
from scenarios.app.server import MAX_UPLOAD_BYTES
from scenarios.app.tables import Upload, analyse_table
from scenarios.app.widgets import Download, FileChooser, box, picture, text
from scenarios.reporting.findings import heading
from scenarios.reporting.report import Report

VIEWS = ("Who eats whom", "Fitted equations")


@solara.component
def UploadPanel() -> None:
    """The file and its options, above what was found in it."""
    chosen: solara.Reactive[Upload | None] = solara.use_reactive(None)
    options, method = solara.use_reactive(""), solara.use_reactive("difference")
    draft = solara.use_reactive("")
    view = solara.use_reactive(VIEWS[0])
    upload, typed, estimator = chosen.value, options.value, method.value
    outcome = use_work(
        lambda: analyse_table(upload, typed, estimator) if upload else None,
        [upload, typed, estimator],
    )

    def receive(file: dict[str, Any], buffers: Sequence[bytes] = (b"",)) -> None:
        chosen.set(Upload(file["name"], file["size"], bytes(buffers[0])))

    with box("fw-panel fw-upload"):
        with box("fw-row"):
            FileChooser(limit=MAX_UPLOAD_BYTES, event_chosen=receive)
            solara.Button(
                "Try hares and lynx", on_click=lambda: chosen.set(_example()), outlined=True
            )
        with box("fw-row"):
            # The draft keeps what is half typed, which a redraw would otherwise wipe.
            field = solara.InputText(
                "Options, as on the command line (Enter applies them)",
                value=draft,
                continuous_update=True,
                placeholder="--time day --species algae,rotifers --discard 10",
            )
            for event in ("keyup.enter", "focusout"):
                solara.v.use_event(field, event, lambda widget, *_: options.set(widget.v_model))
            solara.Select("Method of the fit", values=list(METHODS), value=method)
        if upload is None:
            text(
                "A table needs a column of times and a column of abundances for each species. "
                "Long tables, replicates and dates are understood too.",
                kind="fw-caption",
            )
            return
        widgets.progress(outcome, f"Analysing {upload.name}")
        if outcome.value is not None and not outcome.busy:
            report = outcome.value.web if view.value == VIEWS[0] else outcome.value.fit
            with box("fw-toolbar"):
                solara.ToggleButtonsSingle(view, values=list(VIEWS), dense=True)
                Download("Download the report", "report.html", report.html, report)
            Found(report).key(view.value)


@solara.component
def Found(report: Report) -> None:
    """Findings in the order of their report."""
    findings = report.findings
    with box("fw-summary"):
        widgets.conclusion(findings)
        for kind, sentences in findings.remarks.items():
            widgets.remarks(kind, sentences)

    def introduce(name: str) -> None:
        text(heading(name), "h3")
        text(findings.captions.get(name, ""), kind="fw-caption")

    with box(""):
        for name, image in report.images.items():
            introduce(name)
            picture(image, heading(name), "fw-figure")
        for name, table in findings.tables.items():
            introduce(name)
            widgets.table(table)


def _example() -> Upload:
    content = (resources.files("scenarios") / "data" / "hare-lynx.csv").read_bytes()
    return Upload("hare-lynx", len(content), content)
