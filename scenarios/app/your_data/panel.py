"""From an upload to a report."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import solara

from inference.topology import Link
from scenarios.app.server import MAX_UPLOAD_BYTES
from scenarios.app.widgets import box, notice, text
from scenarios.app.your_data.jobs import Job, Jobs, Reply, Upload, use_jobs, use_reply
from scenarios.app.your_data.options import (
    ANALYSES,
    JOIN,
    KNOWLEDGE,
    KNOWLEDGE_FILES,
    METADATA,
    SEASON,
    SEASON_WITHOUT_UNIT,
    WEB,
    Analysis,
    Menu,
    MenuChoices,
    flags,
    pair_text,
    typed_words,
)
from scenarios.app.your_data.views import (
    Chip,
    KnowledgeMenus,
    OptionsField,
    ReadingMenus,
    ResultView,
    Said,
    TableView,
    links_found,
    menu,
)

TABLE = "Table"
SAMPLES = {"pond": "Try a pond survey", "hare-lynx": "Try hares and lynx"}
WEB_CHOICES = {WEB.value(choice): choice for choice in WEB.choices}
NO_LINKS = (
    "“{}” found no link, so there is no effect of one species on another to fit. Choose all pairs "
    "under “Links to fit”, or add the links that you know already."
)
FILE_HINT = "Files with the columns species, role, mass; and resource, consumer, probability."


@solara.component
def YourData() -> None:
    """The way in, and then the table that was chosen."""
    table: solara.Reactive[Upload | None] = solara.use_reactive(None)
    jobs = use_jobs()

    def open_table(*file: Any) -> None:
        table.set(Upload(*file))

    if table.value is not None:
        Workbench(jobs, table.value, open_table, lambda: table.set(None)).key(str(id(table.value)))
        return
    with box("fw-welcome"):
        text("Who eats whom in your counts?", "h2")
        text(
            "Bring a table with a column of times and a column of abundances for each species. "
            "Titles, dates, decimal commas, replicates and long tables are all understood."
        )
        Chooser("Choose a table, or drop it here (CSV, TSV, text or Excel)", open_table)
        with box("fw-row"):
            text("No table at hand?", "span")
            for name, label in SAMPLES.items():
                solara.Button(label, on_click=partial(open_table, name), outlined=True)


@solara.component
def Workbench(
    jobs: Jobs, table: Upload, open_table: Callable[..., None], close: Callable[[], None]
) -> None:
    """The menus beside the views of one table."""
    options: solara.Reactive[MenuChoices] = solara.use_reactive({})
    said: solara.Reactive[Said] = solara.use_reactive({})
    chosen: solara.Reactive[dict[str, str]] = solara.use_reactive({})
    files: solara.Reactive[dict[str, str]] = solara.use_reactive({})
    edition = solara.use_reactive(0)
    typed, view = solara.use_reactive(""), solara.use_reactive(TABLE)
    solara.use_effect(lambda: table.remove, [])  # Its files and its work end with this view.

    reading, refusal = None, None
    try:
        known = [word for option, value in said.value.values() for word in flags({option: value})]
        words = (*flags(options.value), *known, *typed_words(typed.value))
        reading = Job(table, ("preview", table.name, *words), edition.value)
    except ValueError as error:
        refusal = Reply(done=True, problem=str(error))
    read = use_reply(jobs, reading)
    read = refusal or read

    def job_of(analysis: Analysis | None, links: Sequence[Link] = ()) -> Job | None:
        if analysis is None or not (read.done and read.report):
            return None
        words = command_words(analysis, read, chosen.value, files.value, links)
        return Job(table, (analysis.command, table.name, *words), edition.value)

    # The web to fit is that of the present settings, so it is found first if it has not been.
    analysis = ANALYSES.get(view.value)
    source = WEB.value(chosen.value.get(WEB.option)) if analysis and analysis.takes_web else None
    web_job = job_of(ANALYSES[str(source)]) if source else None
    web = use_reply(jobs, web_job)
    links = links_found(web.report.findings) if web.done and web.report else []
    job = job_of(analysis, links) if links or not source else None
    reply = use_reply(jobs, job)
    # The menus keep their entries while the table is read again.
    species: Any = solara.use_ref(())
    season = solara.use_ref(SEASON)
    if read.report:
        species.current = read.report.findings.facts["species"]
        season.current = season_menu(read)

    def add_file(option: str, name: str, size: int, content: bytes) -> None:
        in_use = {"table": table.name, METADATA: options.peek().get(METADATA), **files.peek()}
        others = [its for each, its in in_use.items() if its and each != option]
        saved = table.add(name, size, content, others)
        held: Any = options if option == METADATA else files
        held.set({**held.peek(), option: saved})
        edition.set(edition.peek() + 1)

    def drop_knowledge(option: str) -> None:
        files.set({each: its for each, its in files.peek().items() if each != option})

    def fit_web() -> None:
        chosen.set(chosen.peek() | {WEB.option: WEB_CHOICES[view.peek()]})
        view.set(next(name for name, each in ANALYSES.items() if each.takes_web))

    with box("fw-sidebar", "aside"):
        with box("fw-file"):
            text(table.name.removeprefix("./"), "h2")
            solara.Button("Close", on_click=close, text=True, small=True, color="primary")
        Chooser("Another table", open_table)
        ReadingMenus(options, species.current, read.roles)
        menu(season.current, chosen)
        text(KNOWLEDGE, "h2")
        KnowledgeMenus(said, species.current)
        for option, label in KNOWLEDGE_FILES.items():
            with box("").key(option):
                Chooser(label, partial(add_file, option))
                with box("fw-chips"):
                    if name := files.value.get(option):
                        Chip(name.removeprefix("./"), partial(drop_knowledge, option))
        text(FILE_HINT, kind="fw-caption")
        text("More", "h2")
        OptionsField(typed)
        Chooser(JOIN, partial(add_file, METADATA))
    with box("fw-main fw-panel fw-column", "main"):
        with box("fw-toolbar"):
            solara.ToggleButtonsSingle(view, values=[TABLE, *ANALYSES], dense=True)
            text(
                analysis.purpose if analysis else "Check each column's role.", "span", "fw-caption"
            )
        if analysis is None or not (job or web_job):
            TableView(read, options, lambda: view.set(next(iter(ANALYSES)))).key("table")
        else:
            with box("fw-row fw-menus").key(f"menus of {view.value}"):
                if analysis.takes_web:
                    menu(WEB, chosen)
                for each in analysis.menus_for(read.roles.values()):
                    menu(each, chosen)
                if (read.knowledge or files.value) and not analysis.informed:
                    notice("This analysis does not use what you know already.", "caution")
            if job:
                onward = fit_web if view.value in WEB_CHOICES else None
                ResultView(jobs, job, reply, onward).key(view.value)
            elif web.done and web.report:
                notice(NO_LINKS.format(source), "caution")
            elif web_job:
                ResultView(jobs, web_job, web).key("web")


def season_menu(read: Reply) -> Menu:
    """The menu of seasons that suits the table's times."""
    return SEASON_WITHOUT_UNIT if read.lacks_unit else SEASON


def command_words(
    analysis: Analysis,
    read: Reply,
    chosen: Mapping[str, str],
    files: Mapping[str, str],
    links: Sequence[Link] = (),
) -> list[str]:
    """An analysis's options: for reading, from what is known, from its menus, and the links."""
    menus = analysis.menus_for(read.roles.values())
    if analysis.seasonal:
        menus.append(season_menu(read))
    own = {each.option: each.value(chosen.get(each.option)) for each in menus}
    known = {**read.knowledge, **files} if analysis.informed else {}
    return flags({**read.reading, **known, **own, WEB.option: list(map(pair_text, links))})


@solara.component
def Chooser(words: str, take: Callable[[str, int, bytes], None]) -> None:
    """Pick or drop a file, for ``take`` to accept or to refuse with a `ValueError`."""
    refusal = solara.use_reactive("")

    def receive(file: dict[str, Any], buffers: Sequence[bytes] = (b"",)) -> None:
        try:
            refusal.set("")
            take(file["name"], file["size"], bytes(buffers[0]))
        except ValueError as error:
            refusal.set(str(error))

    with box(""):
        _FileChooser(words=words, limit=MAX_UPLOAD_BYTES, event_chosen=receive)
        if refusal.value:
            notice(refusal.value, "problem")


@solara.component_vue("file_chooser.vue")
def _FileChooser(words: str, limit: int, event_chosen: Callable[..., None]) -> None:
    """The file's name and size are sent, with its bytes if they are within the limit."""
