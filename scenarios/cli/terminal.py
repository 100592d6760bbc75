"""All that a command says: results on standard output, and the rest on standard error."""

import codecs
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from rich.console import Console

from inference.showing.findings import Findings, joined
from inference.showing.remarks import Doubt, Remark

if TYPE_CHECKING:
    from scenarios.saving.destination import Destination

Advance = Callable[[int], None]

# What stands for our own signs in a code page that lacks them.
PLAIN_SIGNS = str.maketrans(
    dict(zip("×−–—’“”·─", 'x---\'""*-', strict=True))
    | {"…": "...", "π": "pi", "≥": ">=", "≤": "<=", "→": "->", "±": "+/-", "²": "^2"}
)


@dataclass
class Terminal:
    """Where one command's words go. It keeps its warnings and reading notes for the findings."""

    warnings: list[Doubt] = field(default_factory=list)
    reading: list[Remark] = field(default_factory=list)

    def note(self, words: str) -> None:
        """Print to standard error."""
        print(words, file=sys.stderr, flush=True)

    @contextmanager
    def progress(self, description: str, total: int | None) -> Iterator[Advance]:
        """A bar on standard error, or one line where that is redirected."""
        from rich.progress import Progress

        console = Console(stderr=True)
        if not console.is_terminal:
            self.note(f"{description} …")
        with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
            task = bar.add_task(description.replace("[", r"\["), total=total)
            yield lambda done: bar.advance(task, done)

    def show(self, findings: Findings, *, as_json: bool) -> None:
        """Print the findings to standard output."""
        from inference.showing.report import document, to_json
        from inference.showing.result import plain_text, text

        if as_json:
            say(to_json(document(findings)))
        elif sys.stdout.isatty():
            Console().print(text(findings))
        else:
            say(plain_text(findings))


_terminal: ContextVar[Terminal] = ContextVar("terminal")


@contextmanager
def using(terminal: Terminal) -> Iterator[None]:
    """Send a command's words to ``terminal``, with any `UserWarning` of the code that it calls."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="plain_signs")
    show_others = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: object) -> None:
        # Some libraries derive their deprecations from both, and those say nothing of a result.
        if issubclass(category, UserWarning) and not issubclass(category, DeprecationWarning):
            warn(str(message))
        else:
            show_others(message, category, *place)  # type: ignore[arg-type]

    token = _terminal.set(terminal)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show  # type: ignore[assignment]
            yield
    finally:
        _terminal.reset(token)


def say(words: str) -> None:
    """Print to standard output."""
    print(words, flush=True)


def note(words: str) -> None:
    """Say something that is no part of the result, such as where it was saved."""
    _current().note(words)


def note_reading(sentences: Iterable[Remark]) -> None:
    """Say now what was made of the input, and again in the JSON and the report."""
    for sentence in sentences:
        _current().reading.append(sentence)
        note(sentence)


def warn(sentence: str) -> None:
    """Warn now, once however often it is called, and again in the JSON and the report."""
    if sentence not in _current().warnings:
        _current().warnings.append(Doubt(getattr(sentence, "code", "library"), sentence))
        note(f"Warning: {sentence}")


def progress_bar(description: str, total: int | None = None) -> AbstractContextManager[Advance]:
    """Show work in progress. If it has a ``total``, call what this yields with each amount done."""
    return _current().progress(description, total)


def finish(findings: Findings, *, out: "Destination | None", as_json: bool) -> None:
    """End a command. Its files come first, so that no fault in printing can lose them."""
    terminal = _current()
    said = Findings(findings.title, [], remarks=terminal.warnings, reading=terminal.reading)
    findings = joined(said, findings)
    removed = out.write_results(findings) if out else []
    terminal.show(findings, as_json=as_json)
    for sentence in findings.listed["warnings"]:
        warn(sentence)
    if removed:
        note(f"Removed what was left of the folder's earlier analysis: {', '.join(removed)}.")
    if out:
        note(f"Figures and tables are in {out.path.resolve()}; start with report.html.")


def _current() -> Terminal:
    return _terminal.get(Terminal())


def _plain_signs(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    plain = error.object[error.start : error.end].translate(PLAIN_SIGNS)
    return plain.encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error("plain_signs", _plain_signs)
