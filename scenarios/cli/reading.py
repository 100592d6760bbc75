"""``foodweb read``, and the options that every command takes to read a table."""

from collections.abc import Sequence
from dataclasses import Field, dataclass, fields, make_dataclass
from typing import TYPE_CHECKING, Annotated, Any

from inference.reading_options import COLUMNS, Options, flag
from inference.showing.findings import Findings
from scenarios.cli.command import Files, OptionGroup, option
from scenarios.cli.terminal import note_reading, warn

if TYPE_CHECKING:
    from inference import Stream


def _as_typed(keyword: Field[Any]) -> tuple[str, Any, None]:
    """A keyword of `inference.read` as an option, whose value is text: name, type and default."""
    about = keyword.metadata
    kind = list[str] | None if about["repeated"] else str | None
    text = f"{about['text']} May be repeated." if about["repeated"] else about["text"]
    typed = option(about["panel"], flag(keyword.name), about["metavar"], text)
    return keyword.name, Annotated[kind, typed], None


_Keywords: Any = make_dataclass(
    "Keywords", map(_as_typed, fields(Options)), bases=(OptionGroup,), frozen=True
)


@dataclass(frozen=True)
class ReadingOptions(_Keywords):
    """What the user said about the files: the keywords of `inference.read`, and ``discard``."""

    discard: Annotated[
        float | None, option(COLUMNS, "--discard", "T", "Drop the first T time units of each run.")
    ] = None

    def load(self, files: Sequence[str]) -> "Stream":
        """Read the files, say on standard error what was understood, and apply ``discard``."""
        from inference.reading import read

        options = self.given()
        options.pop("discard", None)
        stream = read(list(files), **options)
        note_reading(stream.reading)
        for warning in stream.doubts:
            warn(warning)
        return stream if self.discard is None else stream.discard(self.discard)


def read(files: Files, *, reading: ReadingOptions) -> Findings:
    """Show how a table is read, before anything is made of it."""
    from inference.reading.findings import stream_findings

    return stream_findings(reading.load(files))
