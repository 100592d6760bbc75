"""Tables of traits and of links, as `Priors`."""

import math
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from itertools import chain, islice
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from inference.paths import files_among
from inference.priors import ROLES, Priors
from inference.reading.cells import (
    MISSING,
    fold,
    label,
    listing,
    proven_marks,
    readings,
    trim,
    unprotect,
)
from inference.reading.header import SAMPLE_COLUMNS, Header, Row, is_comment
from inference.reading.sources import contents
from inference.reading.table import Origin, Table, check_limit, is_unnamed, matching
from inference.reading.text import SEPARATORS, SPACE, decode, split_rows, splitting
from inference.reading.vocabulary import without_units
from inference.reading.workbook import WORKBOOKS, Workbook
from inference.topology import Link
from inference.words import counted

FOUND = "found_probability"  # The column of a found web. It is a result, so it is never a prior.
MAX_BYTES, MAX_ROWS, MAX_CELLS = 10_000_000, 100_000, 2_000_000
TITLE_ROWS = 50
MOST_COMPARED = 2_000  # unknown names that are searched for a misspelling

Grid = Iterator[tuple[int, Row]]  # Each row, after the number of lines before it.
Key = TypeVar("Key")
Value = TypeVar("Value")


def read_priors(
    *, traits: Any = None, links: Any = None, species: Sequence[str] | None = None
) -> Priors:
    """Prior knowledge from a table of traits, a table of links, or both.

    Each is a DataFrame, or a text file or workbook of up to 10 MB. A `UserWarning` names the rows
    and columns that are left out.

    Args:
        traits: The columns ``species``, and ``role``, ``mass`` or both. Masses are in any one unit.
        links: The columns ``resource``, ``consumer`` and, if you like, ``probability``. Without a
            probability, or at 1, a link is required. At 0 that consumer does not eat that resource.
        species: The names in your data, as in ``stream.species``. The tables' names are matched to
            them whatever their case, spaces and underscores, and other species are left out.
    """
    roles, masses = ({}, {}) if traits is None else _traits(traits, species)
    likely, found = ({}, False) if links is None else _links(links, species)
    files = files_among([traits, links])
    return Priors(roles=roles, masses=masses, likely=likely, files=files, whole_web=found)


def read_links(source: Any) -> list[Link]:
    """The ``(resource, consumer)`` pairs of a table of links, with its cannibals and loops.

    It takes the tables that `read_priors` does, but for links that are only likely.
    """
    table, _, chances = _link_rows(source, None)
    for row, (_, chance) in chances.items():
        if chance not in (0, 1, None):
            raise ValueError(
                f"{table.place(row)}: a web has a link or lacks it, so a probability must be 1 or "
                f"0, not {chance:g}"
            )
    links: dict[Link, bool] = {}
    for row, (link, chance) in chances.items():
        _record(links, link, chance != 0, table.place(row))
    return [link for link, present in links.items() if present]


def _traits(source: Any, species: Sequence[str] | None) -> tuple[dict[str, str], dict[str, float]]:
    table, mark = _load(source, "the table of traits", ["species"])
    columns = _columns(table, ["species", "role", "mass"])
    if len(columns) == 1:
        raise ValueError(
            f"{table.name} needs a column 'role' or 'mass'; it has {listing(table.columns)}"
        )
    _report_unused(table, columns.values())
    roles: dict[str, str] = {}
    masses: dict[str, float] = {}
    mass, role = columns.get("mass"), columns.get("role")
    mark = _decimal_mark(table[mass], mark) if mass else None
    for row, (name,) in _named_rows(table, [columns["species"]], species).items():
        if role and (text := fold(table[role][row])) not in MISSING:
            if text not in ROLES:
                raise ValueError(
                    f"{table.place(row, role)}: {listing([table[role][row]])} is not a role; write "
                    f"one of {', '.join(ROLES)}, or leave the cell empty"
                )
            _record(roles, name, text, table.place(row, role))
        if mass and (number := _number(table, row, mass, mark)) is not None:
            if not 0 < number < math.inf:
                raise ValueError(
                    f"{table.place(row, mass)}: a mass must be above zero, not {number:g}; give "
                    "masses rather than their logs, and leave an unknown one empty"
                )
            _record(masses, name, number, table.place(row, mass))
    if not (roles or masses):
        _warn(f"{table.name} gives no role and no mass for any species, so it changes nothing.")
    return roles, masses


def _link_rows(
    source: Any, species: Sequence[str] | None
) -> tuple[Table, dict[str, str], dict[int, tuple[Link, float | None]]]:
    """The table, its `_columns`, and the link of each row with any probability."""
    table, mark = _load(source, "the table of links", ["resource", "consumer"])
    columns = _columns(table, ["resource", "consumer", "probability", FOUND])
    _report_unused(table, columns.values())
    column = columns.get("probability")
    mark = _decimal_mark(table[column], mark) if column else None
    chances = {}
    rows = _named_rows(table, [columns["resource"], columns["consumer"]], species)
    for row, (resource, consumer) in rows.items():
        number = _number(table, row, column, mark, share=True) if column else None
        if number is not None and not 0 <= number <= 1:
            raise ValueError(
                f"{table.place(row, column)}: a probability is from 0 to 1, not {number:g}"
            )
        chances[row] = (resource, consumer), number
    return table, columns, chances


def _links(source: Any, species: Sequence[str] | None) -> tuple[dict[Link, float], bool]:
    """The links' probabilities, and whether they are a web that foodweb found."""
    table, columns, chances = _link_rows(source, species)
    column = columns.get("probability")
    links: dict[Link, float] = {}
    cannibals, blanks = {}, []
    for row, ((resource, consumer), number) in chances.items():
        if column and number is None:
            blanks.append(row)
        if resource == consumer:
            cannibals[resource] = row
        else:
            _record(links, (resource, consumer), 1 if number is None else number, table.place(row))
    if blanks:
        _warn(
            f"{table.name}: took {counted(len(blanks), 'link')} without a probability as required, "
            f"from {table.line(blanks[0])} on."
        )
    if cannibals:
        _warn(
            f"{table.name}: left out the cannibalism of {listing(cannibals)}, which counts cannot "
            "tell from crowding."
        )
    found = FOUND in columns and not column
    if not (found or len(table)):
        _warn(f"{table.name} lists no link, so it changes nothing.")
    if found and links:
        _warn(
            f"{table.name} holds a web that was found from counts. Its links are now taken as "
            "given, so a result from the same counts does not confirm them."
        )
    return links, found


def _load(source: Any, name: str, keys: Sequence[str]) -> tuple[Table, str | None]:
    """The table with the headings ``keys``, as text; and its decimal mark, if the format has one.

    It may hold no number, so the separator or the sheet is the one that shows those headings.
    """
    grids: Iterable[tuple[Origin, str | None, Grid]]
    text = ""
    if isinstance(source, pd.DataFrame):
        indexed = any(source.index.names) and not set(source.index.names) & set(source.columns)
        frame = source.reset_index() if indexed else source
        rows = [list(frame.columns), *frame.astype(object).where(frame.notna(), "").to_numpy()]
        grids = [(Origin(name, "row"), ".", enumerate(rows, start=-1))]
    else:
        name, data = contents(source, name, MAX_BYTES)
        if data.startswith(WORKBOOKS):
            book = Workbook(data, name)
            grids = (
                (Origin(f"{name}, sheet {sheet!r}", "row"), ".", enumerate(book.rows(sheet)))
                for sheet in book.sheets
                if sheet not in book.hidden
            )
        else:
            text, _ = decode(data, name)
            grids = (
                (Origin(name), "." if each == "," else None, split_rows(text, each, comments=False))
                for each in (*reversed(SEPARATORS), SPACE)
            )
    first: list[str] = []
    with splitting(text, name):
        for origin, mark, grid in grids:
            for _, row in islice(grid, TITLE_ROWS):
                cells = _texts(row)
                if all(matching(key, cells[:SAMPLE_COLUMNS]) for key in keys):
                    return _under(cells, grid, origin), mark
                first = first or list(filter(None, cells))
    found = f"it begins with {listing(first, 6)}" if first else "it is empty"
    raise ValueError(
        f"{name} needs a row of headings with {' and '.join(map(repr, keys))}; {found}"
    )


def _texts(row: Row) -> list[str]:
    return [unprotect(trim(label(cell))) for cell in row]


def _under(headings: list[str], grid: Grid, origin: Origin) -> Table:
    width, rows = len(headings), {}
    for count, (before, row) in enumerate(grid, start=1):
        check_limit(origin.name, count, MAX_ROWS, "rows")
        check_limit(origin.name, count * width, MAX_CELLS, "cells")
        cells = _texts(row)
        remark = is_comment(cells) and (len(cells) != width or not any(cells[1:]))
        if remark or not any(cells) or cells == headings:
            continue
        if any(cells[width:]):
            raise ValueError(
                f"{origin.name}, {origin.unit} {before + 1} has more cells than there are "
                "headings; put a name or a number that holds the separator in double quotes"
            )
        rows[before + 1] = (cells + [""] * width)[:width]
    columns = np.array(list(rows.values()), dtype=object).reshape(-1, width).T
    return Header(headings, 0).over(headings, list(columns), np.fromiter(rows, int), origin)


def _columns(table: Table, wanted: Sequence[str]) -> dict[str, str]:
    """The heading of each wanted column that is there. ``Body mass (g)`` is a mass."""
    found = {}
    for key in wanted:
        pattern = r"(body ?)?mass( (k|m|μ|u|n|p)?g)?" if key == "mass" else _plain(key)
        headings = [
            name
            for name in table.columns
            if matching(key, [name])
            or re.fullmatch(rf"{pattern}( \{{\d+\}})?", _plain(name))
            or re.fullmatch(pattern, _plain(without_units(name)))
        ]
        if len(headings) > 1:
            raise ValueError(f"{table.name}: {key!r} could be any of {listing(headings)}; keep one")
        if headings:
            found[key] = headings[0]
    return found


def _report_unused(table: Table, used: Iterable[str]) -> None:
    if unused := [name for name in table.without(used).columns if not is_unnamed(name)]:
        _warn(f"{table.name}: did not use {counted(len(unused), 'column')}: {listing(unused, 6)}.")


def _named_rows(
    table: Table, columns: Sequence[str], species: Sequence[str] | None
) -> dict[int, tuple[str, ...]]:
    """The names in each row, as the data spell them, for the rows that are about those species."""
    rows = dict(enumerate(zip(*(table[column] for column in columns), strict=True)))
    if species is None:
        species = list(filter(None, dict.fromkeys(chain(*rows.values()))))
    spellings: dict[str, list[str]] = {}
    for name in species:
        for key in {_plain(name), _plain(without_units(name))}:
            spellings.setdefault(key, []).append(name)
    written, exact = dict.fromkeys(chain(*rows.values())), set(species)
    meant = {}
    for name in written:
        matches = [name] if name in exact else spellings.get(_plain(name), [])
        if len(matches) > 1:
            raise ValueError(f"{table.name}: {name!r} could be any of {listing(matches)}")
        if matches:
            meant[name] = matches[0]
    for row, names in rows.items():
        # A row that names none of the species may be a total or a footnote.
        if not all(names) and any(name in meant for name in names):
            raise ValueError(f"{table.place(row, columns[names.index('')])}: the name is missing")
    kept = {
        row: tuple(meant[name] for name in names)
        for row, names in rows.items()
        if all(name in meant for name in names)
    }
    if unknown := [name for name in written if name not in meant]:
        hint = _misspellings(list(filter(None, unknown)), species, set(meant.values()))
        if not meant:
            raise ValueError(
                f"{table.name} names none of the species in the data: it has "
                f"{listing(unknown, 6)}, and they are {listing(species)}.{hint}"
            )
        _warn(
            f"{table.name}: left out {counted(len(rows) - len(kept), 'row')} (from "
            f"{table.line(min(rows.keys() - kept))}) on species that are not in the data: "
            f"{listing(unknown, 6)}.{hint}"
        )
    return kept


def _misspellings(unknown: Sequence[str], species: Sequence[str], matched: set[str]) -> str:
    """A question for each species that an unknown name resembles, those without a row first."""
    written = {_plain(name): name for name in unknown[:MOST_COMPARED]}
    questions = [
        f" Is {listing([written[near]])} meant to be {name!r}?"
        for name in sorted(species, key=matched.__contains__)
        for near in get_close_matches(_plain(name), written, 1, 0.85 if name in matched else 0.7)
    ]
    return "".join(questions[:6])


def _plain(name: str) -> str:
    return fold(name.replace("_", " "))


def _decimal_mark(cells: Iterable[str], usual: str | None) -> str | None:
    """The mark that the cells prove, or else the source's; None if that is in doubt."""
    cells = list(cells)
    if marks := proven_marks(cells):
        return next(iter(marks)) if len(marks) == 1 else None
    return None if any("," in cell for cell in cells) else usual


def _number(
    table: Table, row: int, column: str, mark: str | None, *, share: bool = False
) -> float | None:
    text = table[column][row]
    if fold(text) in MISSING:
        return None
    percent = share and text.endswith("%")
    numbers = readings(text[:-1].strip() if percent else text)
    if not numbers:
        raise ValueError(f"{table.place(row, column)}: {listing([text])} is not a number")
    if len(set(numbers.values())) > 1 and mark is None and not share:
        raise ValueError(
            f"{table.place(row, column)}: {text!r} may have a decimal mark or a thousands "
            "separator; write thousands without a separator, and decimals with a fourth digit"
        )
    return numbers.get(mark or "", min(numbers.values())) / (100 if percent else 1)


def _record(known: dict[Key, Value], key: Key, value: Value, place: str) -> None:
    if known.setdefault(key, value) != value:
        raise ValueError(f"{place}: {key!r} has both {known[key]!r} and {value!r}; keep one")


def _warn(sentence: str) -> None:
    warnings.warn(sentence, stacklevel=4)
