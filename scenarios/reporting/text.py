"""Findings as text for a terminal."""

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from inference.words import counted
from scenarios.reporting.findings import Findings, heading
from scenarios.reporting.tables import TextTable, brief_tables, fact_texts, text_table

# About a screenful in all.
MAX_ROWS_FIRST, MAX_ROWS_LATER = 24, 14
MAX_REMARKS = 6
PROSE_WIDTH = 56


def text(findings: Findings) -> RenderableType:
    """The conclusion, facts, brief tables, choices, caveats and notes. No text is read as markup.

    Warnings and the reader's notes are not part of it, since they go to standard error.
    """
    parts: list[RenderableType] = [Text(findings.title, "bold")]
    parts += map(Text, findings.conclusion)
    if facts := fact_texts(findings):
        parts.append(Text(" | ".join(f"{name}: {value}" for name, value in facts.items())))
    for place, (name, table) in enumerate(brief_tables(findings).items()):
        caption = findings.captions.get(name, "")
        parts.append(Text.assemble("\n", (f"{heading(name)}. ", "bold"), caption))
        parts.append(_grid(text_table(table, MAX_ROWS_LATER if place else MAX_ROWS_FIRST)))
    if findings.chosen:
        parts += [Text(), *(Text(f"Chosen: {choice}") for choice in findings.chosen)]
    # A caveat is never left out.
    notes = findings.notes[: max(MAX_REMARKS - len(findings.caveats), 1)]
    if remarks := [*findings.caveats, *notes]:
        parts += [Text(), *(Text(f"Note: {sentence}") for sentence in remarks)]
    rest = [name.lower() for name in findings.appendix]
    rest += [counted(len(findings.notes) - len(notes), "more note")] * (
        len(notes) < len(findings.notes)
    )
    if rest:
        parts.append(Text(f"The report (--out DIR) has the rest: {', '.join(rest)}."))
    return Group(*parts)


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
    cut = [Text(f"These are {table.cut}; --json and --out give them all.")] if table.cut else []
    return Group(grid, *cut)
