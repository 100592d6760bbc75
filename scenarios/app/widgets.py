"""Small parts of the page, and slow work behind them. None reads a user's text as markup."""

import logging
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from io import BytesIO
from pathlib import Path
from typing import Any, Generic, TypeVar

import ipyvuetify
import pandas as pd
import solara
from PIL import Image

from inference.showing.remarks import flags_in
from inference.showing.report import png_address
from inference.showing.tables import text_table, to_csv

T = TypeVar("T")

STYLE = (Path(__file__).parent / "style.css").read_text(encoding="utf-8")
MAX_ROWS = 1000  # Enough for every term of 30 species.


@dataclass(frozen=True)
class Directions:
    """What to do on the page where advice, which is worded for the command line, names a flag.

    Attributes:
        otherwise: For a flag that has no control; empty to say nothing.
        controls: For each of the others, by its name without dashes.
    """

    otherwise: str
    controls: Mapping[str, str] = field(default_factory=dict)

    def added_to(self, words: str) -> str:
        """The words, and then what to do for the flags that they name."""
        flags: dict[str, list[str]] = {}
        for name in flags_in(words):
            if action := self.controls.get(name, self.otherwise):
                flags.setdefault(action, []).append(f"--{name}")
        hints = [f"For {' or '.join(names)}, {action}." for action, names in flags.items()]
        return f"{words} ({' '.join(hints)})" if hints else words


# A view provides its own. These are for the panels on the page of any Mesa model.
DIRECTIONS = solara.create_context(
    Directions("save the model's data as CSV, and give that file to the foodweb command")
)


@dataclass(frozen=True, eq=False)
class Outcome(Generic[T]):
    """The latest result or failure of some work, and whether a newer one is on its way."""

    value: T | None = None
    problem: str = ""
    busy: bool = False


def explain(error: Exception) -> str:
    """A sentence for the page. An error that no input explains is also logged in full."""
    if isinstance(error, ValueError):
        return str(error)
    logging.getLogger(__name__).error("The app failed", exc_info=error)
    return f"This failed unexpectedly: {type(error).__name__}: {error}"


def use_work(work: Callable[[], T | None], dependencies: list[object]) -> Outcome[T]:
    """Do ``work`` in a thread whenever a dependency changes, one piece at a time."""
    request = solara.use_memo(object, dependencies)
    blank: tuple[object, Outcome[T]] = (None, Outcome())
    (answered, outcome), answer = solara.use_state(blank)

    def attempt(cancel: threading.Event) -> None:
        try:
            result = Outcome(work())
        except Exception as error:
            result = Outcome(problem=explain(error))
        if not cancel.is_set():
            answer((request, result))

    # Intrusive cancelling traces every line, which makes numerical work many times slower.
    solara.use_thread(attempt, [request], intrusive_cancel=False)
    return outcome if answered is request else Outcome(outcome.value, busy=True)


def element(tag: str, kind: str = "", *children: Any, **attributes: str) -> Any:
    """An HTML element. ``kind`` is its CSS class. Use this, never ``solara.v.Html``."""
    return _widget_class(tag).element(
        tag=tag, class_=kind, children=list(children), attributes=attributes
    )


@cache
def _widget_class(tag: str) -> Any:
    # Solara reuses the widget that stood in an element's place if it is of the same class, and the
    # browser never reads a widget's tag again. So text could land in what had been an image.
    return type(f"Html_{tag}", (ipyvuetify.Html,), {})


def text(words: str, tag: str = "p", kind: str = "", **attributes: str) -> Any:
    """An element that holds prose. Where that names a flag, the view's `DIRECTIONS` follow."""
    if flags_in(words):
        return _Advice(words, tag, kind, attributes)
    return element(tag, kind, words, **attributes)


@solara.component
def _Advice(words: str, tag: str, kind: str, attributes: dict[str, str]) -> None:
    element(tag, kind, solara.use_context(DIRECTIONS).added_to(words), **attributes)


def box(kind: str, tag: str = "div") -> Any:
    """An element to fill in a ``with`` block."""
    return element(tag, kind)


@contextmanager
def sheet(kind: str) -> Iterator[None]:
    """The outermost box. It is white, as the figures are, even on a page in dark mode."""
    solara.Style(STYLE)
    with solara.v.ThemeProvider(light=True), box(kind):
        yield


def as_png(image: Image.Image) -> bytes:
    """The image as a file, made quickly rather than small."""
    file = BytesIO()
    image.save(file, format="png", compress_level=1)
    return file.getvalue()


def picture(png: bytes, description: str, kind: str = "", width: int = 0) -> Any:
    """An image, described for those who cannot see it. By default it has its own width."""
    size = {"width": str(width)} if width else {}
    return element("img", kind, src=png_address(png), alt=description, **size)


def notice(words: str, kind: str) -> Any:
    """A message: ``problem``, ``caution`` or ``news``."""
    role = "alert" if kind == "problem" else "status"
    return text(words, "div", f"fw-notice fw-{kind}", role=role)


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


def table(frame: pd.DataFrame, name: str = "table") -> None:
    """A rounded table that scrolls in its box. One too large for the page can be downloaded."""
    shown = text_table(frame, MAX_ROWS)
    _Table(**vars(shown))
    if shown.cut:
        Download("Download the whole table", f"{name}.csv", partial(to_csv, frame), shown.rows)


@solara.component
def Download(label: str, filename: str, make: Callable[[], str | bytes], source: object) -> None:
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
