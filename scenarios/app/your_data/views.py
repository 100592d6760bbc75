"""The table as it was read, and the result of an analysis."""

from collections.abc import Callable
from functools import partial

import solara

from inference import shell
from inference.showing.tables import cell_text
from scenarios.app import widgets
from scenarios.app.advice import DIRECTIONS
from scenarios.app.results import Downloads, ReportView
from scenarios.app.widgets import box, element, notice, picture, text
from scenarios.app.your_data.directions import FOR_READING, FOR_RESULTS
from scenarios.app.your_data.jobs import Job, Jobs
from scenarios.app.your_data.options import ROLES, MenuChoices, chosen_roles, with_role
from scenarios.app.your_data.process import Reply
from scenarios.app.your_data.webs import links_found

ROWS_PREVIEWED = 5
MAX_COLUMNS_PREVIEWED = 100
ROLE_WORDS = {
    "names": "species' names",
    "values": "abundances",
    "effort": "sampling effort",
    "total": "total to scale by",
}


@solara.component
def TableView(
    read: Reply, options: solara.Reactive[MenuChoices], go_on: Callable[[], None]
) -> None:
    """The reader's question or its notes, the first rows under menus, and the series."""
    DIRECTIONS.provide(FOR_READING)
    # The rows stay in view while the table is read again.
    latest = solara.use_ref(read)
    if read.done:
        latest.current = read
    preview, report = latest.current.preview, read.report

    if not read.done:
        widgets.busy("Reading")
    elif report is None:
        with box("fw-notice fw-caution" if read.answers else "fw-notice fw-problem"):
            if read.answers:  # Its buttons take the place of directions.
                element("p", "", read.problem, role="alert")
            else:
                text(read.problem, role="alert")
            with box("fw-answers"):
                for answer in read.answers:
                    choose = partial(options.set, {**options.value, **answer.options})
                    solara.Button(answer.label, on_click=choose, color="primary", small=True)
    else:
        warnings = report.findings.listed["warnings"]
        with box(f"fw-notice fw-onward fw-{'notes' if warnings else 'news'}"):
            text(" ".join(report.findings.reading))
            solara.Button("Find who eats whom", on_click=go_on, color="primary", small=True)
        widgets.remarks("warnings", warnings)

    if preview and preview.columns:
        head = preview.head.iloc[:ROWS_PREVIEWED, :MAX_COLUMNS_PREVIEWED]
        roles = preview.roles | chosen_roles(options.value)
        _Preview(
            columns=[{"name": name, "role": roles.get(name, "")} for name in head],
            rows=head.map(cell_text).to_numpy().tolist(),
            roles={role: ROLE_WORDS.get(role, role) for role in ROLES},
            event_assign=lambda to: options.set(with_role(options.peek(), roles, *to)),
        ).key("preview")
    if report:
        picture(report.images["series"], "The series", "fw-figure fw-series")
        widgets.table(report.findings.tables["abundances"], "abundances")


@solara.component
def ResultView(
    jobs: Jobs, job: Job, reply: Reply, fit_web: Callable[[], None] | None = None
) -> None:
    """The work in progress or its result, above the command that does the same.

    ``fit_web`` goes on to a fit of the web in the result, if that has one.
    """
    DIRECTIONS.provide(FOR_RESULTS)
    with box("fw-grow"):
        if not reply.done:
            with box("fw-working"):
                text(f"{reply.doing} …")
                solara.v.ProgressLinear(
                    value=100 * (reply.share or 0), indeterminate=reply.share is None, height=6
                )
                solara.Button("Cancel", on_click=partial(jobs.cancel, job), outlined=True)
                text("A method's first use ever takes longer, to compile it.", kind="fw-caption")
        elif reply.cancelled:
            with box("fw-working"):
                text("Cancelled.")
                solara.Button("Run again", on_click=partial(jobs.start, job), outlined=True)
        elif reply.report is None:
            notice(reply.problem, "problem")
        else:
            ReportView(reply.report)
    with box("fw-footer"):
        _Command(line=shell.join(["foodweb", *job.words, "--out", "results"]))
        if reply.report and fit_web and links_found(reply.report.findings):
            solara.Button("Fit this web", on_click=fit_web, color="primary", small=True)
        if reply.report:
            Downloads(reply.report)


@solara.component_vue("preview.vue")
def _Preview(
    columns: list[dict[str, str]],
    rows: list[list[str]],
    roles: dict[str, str],
    event_assign: Callable[[list[str]], None],
) -> None: ...


@solara.component_vue("command.vue")
def _Command(line: str) -> None: ...
