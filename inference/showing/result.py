"""What all results share: their remarks by kind, and the text that they and the commands print."""

from collections.abc import Sequence
from functools import singledispatch
from io import StringIO
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from inference.showing.findings import Findings, heading
from inference.showing.remarks import Caveat, Choice, Doubt, Note, Remark, for_python
from inference.showing.report import notebook_html
from inference.showing.tables import TextTable, brief_tables, fact_texts, text_table
from inference.words import counted

# About a screenful in all.
MAX_ROWS_FIRST, MAX_ROWS_LATER = 24, 14
MAX_REMARKS = 6
PROSE_WIDTH = 56
UNWRAPPED = 10_000


def text(findings: Findings, *, in_python: bool = False) -> RenderableType:
    """The conclusion, facts, brief tables and remarks. No text is read as markup.

    A command leaves out the warnings, since they go to standard error.
    """
    listed = findings.listed
    parts: list[RenderableType] = [Text(findings.title, "bold"), *map(Text, findings.conclusion)]
    if in_python:
        parts += (Text(f"Warning: {sentence}") for sentence in listed["warnings"])
    if facts := fact_texts(findings):
        parts.append(Text(" | ".join(f"{name}: {value}" for name, value in facts.items())))
    for place, (name, table) in enumerate(brief_tables(findings).items()):
        caption = findings.captions.get(name, "")
        parts.append(Text.assemble("\n", (f"{heading(name)}. ", "bold"), caption))
        parts.append(_grid(text_table(table, MAX_ROWS_LATER if place else MAX_ROWS_FIRST)))
    if listed["chosen"]:
        parts += [Text(), *(Text(f"Chosen: {choice}") for choice in listed["chosen"])]
    # A caveat is never left out.
    notes = listed["notes"][: max(MAX_REMARKS - len(listed["caveats"]), 1)]
    remarks = [f"Caveat: {each}" for each in listed["caveats"]] + [
        f"Note: {each}" for each in notes
    ]
    if remarks:
        parts += [Text(), *map(Text, remarks)]
    rest = [name.lower() for name in findings.appendix]
    if more := len(listed["notes"]) - len(notes):
        rest.append(counted(more, "more note"))
    if rest:
        how = "write_report" if in_python else "--out DIR"
        parts.append(Text(f"The report ({how}) has the rest: {', '.join(rest)}."))
    return Group(*parts)


def plain_text(findings: Findings, *, in_python: bool = False) -> str:
    """`text` for a file, a pipe or ``print``: without styles, and with no sentence wrapped."""
    console = Console(
        file=(written := StringIO()), width=UNWRAPPED, color_system=None, force_jupyter=False
    )
    console.print(text(findings, in_python=in_python))
    return "\n".join(map(str.rstrip, written.getvalue().splitlines()))


def _grid(table: TextTable) -> RenderableType:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, style in zip(table.headings, table.styles, strict=True):
        # A heading takes a line for each word, and a cell is folded rather than cut short.
        label = Text(name.replace(" ", "\n"))
        grid.add_column(
            label,
            justify="right" if style == "number" else "left",
            overflow="fold",
            max_width=PROSE_WIDTH if style == "prose" else None,
        )
    for row in table.rows:
        grid.add_row(*map(Text, row))
    cut = [Text(f"These are {table.cut}; the report's files have them all.")] if table.cut else []
    return Group(grid, *cut)


@singledispatch
def findings_of(result: object) -> Findings:
    """All that a result has to show. Each kind of result registers its own function here."""
    raise TypeError(
        "a report takes the result of an analysis, such as fit(stream) or discover(stream), "
        f"not {type(result).__name__}"
    )


class Result:
    """The result of an analysis. It has ``remarks``, and prints as its command does."""

    if TYPE_CHECKING:

        @property
        def remarks(self) -> Sequence[Remark]: ...

    @property
    def warnings(self) -> tuple[Doubt, ...]:
        """Why the answer may be wrong, in sentences."""
        return self._listed(Doubt.key)

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        """Milder doubts, in sentences."""
        return self._listed(Caveat.key)

    @property
    def chosen(self) -> tuple[Choice, ...]:
        """What was decided for the options that were left out, and why."""
        return self._listed(Choice.key)

    @property
    def notes(self) -> tuple[Note, ...]:
        """What was done and left out, in sentences."""
        return self._listed(Note.key)

    def __str__(self) -> str:
        return plain_text(findings_of(self).for_python(), in_python=True)

    def _repr_html_(self) -> str:
        return notebook_html(findings_of(self).for_python())

    def _listed(self, key: str) -> tuple[Any, ...]:
        return for_python(each for each in self.remarks if each.key == key)
