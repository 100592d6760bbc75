"""Named columns that remember where each row came from, and the questions about them."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inference.columns import COUNTS, DRIVER, MEALS
from inference.reading.cells import (
    Column,
    are_names,
    fold,
    holds,
    is_ambiguous,
    is_text,
    is_whole,
    label,
    listing,
    narrowed,
    trim,
    unprotect,
)
from inference.reading.vocabulary import without_units
from inference.reading_options import Names, Options
from inference.showing.remarks import Doubt, Note, Remark
from inference.stream import Rows
from inference.words import listed

MAX_BYTES = 1_000_000_000
MAX_ROWS = 20_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 200_000_000
MAX_SHEET_CELLS = 20_000_000

INDEX = "(index)"
_SUFFIX = re.compile(
    "|".join([rf"\.({'|'.join(COUNTS)})$", f"{re.escape(DRIVER)}$", *map(re.escape, MEALS)]),
    re.IGNORECASE,
)
_TWIN = re.compile(r"(.*) \{\d+\}", re.DOTALL)

LINES_PER_SOURCE = 2**32
STACKED_NAMES, STACKED_VALUES = "(species)", "(abundance)"


def check_limit(name: str, count: int, limit: int, things: str) -> None:
    """Refuse a source that has more than ``limit`` of something."""
    if count > limit:
        raise ValueError(f"{name} has more than the limit of {limit:,} {things}")


class Answer(NamedTuple):
    """One way to settle a question: words for the user, and the arguments of `read` to set."""

    label: str
    options: dict[str, Any]


class Question(ValueError):
    """The table can be read in more than one way, and only the user knows which is right.

    Attributes:
        answers: The likely ways. Each one's options go over those that were already given.
    """

    def __init__(self, message: str, answers: Iterable[tuple[str, dict[str, Any]]] = ()) -> None:
        super().__init__(message)
        self.answers = tuple(Answer(*answer) for answer in answers)


def ask_decimal(cell: str) -> Question:
    """The question about a number such as ``1,234``; ``cell`` gives its place and its text."""
    return Question(
        f"{cell} may have a decimal mark or a thousands separator; "
        "say which is the decimal mark with --decimal . or --decimal ,",
        [(f"The decimal mark is {mark!r}", {"decimal": mark}) for mark in ".,"],
    )


def name_columns(header: Sequence[Any], source: str) -> list[str]:
    """A distinct name for each heading: ``column 3`` for none, ``hare {3}`` for a second hare."""
    check_limit(source, len(header), MAX_COLUMNS, "columns")
    names: dict[str, None] = {}
    for number, cell in enumerate(header, start=1):
        name = _SUFFIX.sub(lambda found: found[0].lower(), unprotect(trim(label(cell))))
        name = name or f"column {number}"
        while name in names:
            name = f"{name} {{{number}}}"
        names[name] = None
    return list(names)


def is_unnamed(name: str) -> bool:
    """Whether the column had no heading."""
    return name == INDEX or bool(re.fullmatch(r"column \d+|Unnamed: \d+|\.\.\.\d+", name))


def heading(name: str) -> str:
    """The heading as written, which two columns may share."""
    return twin[1] if (twin := _TWIN.fullmatch(name)) else name


def find_names(wanted: Names | None, known: Sequence[str], asker: str, kind: str) -> list[str]:
    """The known names that the user means, forgiving case, spacing and left-out units.

    A string lists names between commas. A number that is no name counts columns from 1.
    """
    if wanted is None:
        return []
    pieces = _split(wanted, known) if isinstance(wanted, str) else [label(each) for each in wanted]
    found = []
    for piece in pieces:
        matches = matching(piece, known)
        if not matches and kind == "column" and re.fullmatch(r"[1-9]\d{0,5}", piece):
            matches = matching(f"column {piece}", known) or list(known[int(piece) - 1 :][:1])
        if len(matches) > 1:
            raise ValueError(f"{asker}: {piece!r} could be any of {listing(matches)}")
        if not matches:
            raise ValueError(f"{asker}: there is no {kind} {piece!r}, only {listing(known, 20)}")
        if matches[0] in found:
            raise ValueError(f"{asker} names {matches[0]!r} twice")
        found.append(matches[0])
    return found


def _split(text: str, known: Sequence[str]) -> list[str]:
    """Split at commas, except those inside a known name."""
    pieces, names = text.split(","), []
    longest = 1 + max((name.count(",") for name in known), default=0)
    while pieces:
        sizes = range(min(longest, len(pieces)), 1, -1)
        size = next((size for size in sizes if matching(",".join(pieces[:size]), known)), 1)
        names.append(",".join(pieces[:size]).strip())
        del pieces[:size]
    return [name for name in names if name]


def matching(wanted: str, known: Sequence[str]) -> list[str]:
    """The known names that one typed name may mean."""
    if wanted in known:
        return [wanted]
    folded = fold(wanted)
    return [name for name in known if fold(name) == folded] or [
        name for name in known if folded in (fold(without_units(name)), fold(name.strip("[]")))
    ]


def given_roles(options: Options, known: Sequence[str], source: str) -> dict[str, str]:
    """The names that the user gave as covariates, effort or total, each with that role."""
    found = find_names(options.covariates, known, f"{source}: --covariates", "column")
    roles = dict.fromkeys(found, "covariate")
    for role in ("effort", "total"):
        if (wanted := getattr(options, role)) is not None:
            name = find_names([wanted], known, f"{source}: --{role}", "column")[0]
            if roles.setdefault(name, role) != role:
                raise ValueError(f"{source}: column {name!r} is given more than one role")
    return roles


"""The columns that are made when a table is stacked into long form."""


@dataclass(frozen=True)
class Origin:
    """A source's name, its word for what holds one sample, and the parameters of its run."""

    name: str
    unit: str = "line"
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Table:
    """A table on its way to becoming a stream.

    Attributes:
        columns: The cells under each name.
        lines: Each row's line in its source, plus `LINES_PER_SOURCE` times the source's index.
            A sample that only the metadata lists has line 0.
        origins: The sources.
        remarks: The notes and doubts so far; shared with derived tables.
        lacking: For a column that some source does not have, that source's name.
        roles: The role that each column has been given so far. Shared too.
        captions: The titles and units that stood above the numbers.
        metadata: The columns that describe runs or samples, and so are no species.
        padded: For each column, how it wrote its numbers with leading zeros, such as ``007``.
        whole: The table before the user's options took rows or columns from it.
    """

    columns: dict[str, Column]
    lines: NDArray[np.int64]
    origins: tuple[Origin, ...]
    remarks: list[Remark] = field(default_factory=list)
    lacking: dict[str, str] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)
    captions: str = ""
    metadata: Collection[str] = ()
    padded: Mapping[str, Mapping[float, str]] = field(default_factory=dict)
    whole: "Table | None" = None

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, name: str) -> Column:
        return self.columns[name]

    @property
    def name(self) -> str:
        """The sources, for a message."""
        return listed((origin.name for origin in self.origins), 1)

    @property
    def sources(self) -> Rows:
        """Each row's index into ``origins``."""
        return self.lines // LINES_PER_SOURCE

    def line(self, row: int | np.integer) -> str:
        """``line 7``."""
        source, line = divmod(int(self.lines[row]), LINES_PER_SOURCE)
        return f"{self.origins[source].unit} {line}" if line else "a sample without counts"

    def place(self, row: int | np.integer, name: str | None = None) -> str:
        """``counts.csv, line 7, column 'hare'``."""
        origin = self.origins[self.lines[row] // LINES_PER_SOURCE]
        across = "row" if origin.unit == "column" else "column"
        return f"{origin.name}, {self.line(row)}" + (f", {across} {name!r}" if name else "")

    def take(self, rows: NDArray[Any]) -> "Table":
        """The rows that an index or a mask selects."""
        columns = {name: cells[rows] for name, cells in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[rows])

    def keep(self, rows: NDArray[Any]) -> "Table":
        """The same, where the other rows may have held a column's only text."""
        kept = self.take(rows)
        return kept.with_columns({name: narrowed(cells) for name, cells in kept.columns.items()})

    def with_columns(self, columns: dict[str, Column]) -> "Table":
        """The table with these columns added or replaced."""
        return replace(self, columns=self.columns | columns)

    def without(self, names: Iterable[str]) -> "Table":
        """The other columns."""
        dropped = set(names)
        kept = {name: cells for name, cells in self.columns.items() if name not in dropped}
        return replace(self, columns=kept)

    def find(self, wanted: Names | None, option: str) -> list[str]:
        """The columns that an option names."""
        return find_names(wanted, list(self.columns), f"{self.name}: {option}", "column")

    def labels(self, name: str) -> tuple[Rows, Column]:
        """Each row's index (-1 if empty) into a column's labels, ignoring case and spacing."""
        codes, spellings = pd.factorize(self[name])
        if padded := self.padded.get(name):
            spellings = np.array([padded.get(each, label(each)) for each in spellings], object)
        if spellings.dtype != object or codes.min() < 0:
            return codes, spellings
        # Short labels may well differ by case alone, as genotypes do.
        keys = [fold(each) if len(label(each)) > 2 else label(each) for each in spellings]
        merged = pd.factorize(np.array(keys, dtype=object))[0]
        first = np.unique(merged, return_index=True)[1]
        if len(first) < len(spellings):
            others = listing(np.delete(spellings, first), 3)
            self.note("spellings", f"took {others} in {name!r} for other spellings")
        return merged[codes], spellings[first]

    def note(self, code: str, clause: str) -> None:
        """Say what was understood, changed or left out."""
        self.remarks.append(Note(code, f"{clause[0].upper()}{clause[1:]}."))

    def warn(self, code: str, text: str) -> None:
        """Say why any result from this table may be wrong."""
        self.remarks.append(Doubt(code, text))

    def assign(self, names: Iterable[str], role: str) -> None:
        """Record the role of these columns."""
        self.roles.update(dict.fromkeys(names, role))

    def note_left_out(self, reasons: Mapping[str, str]) -> None:
        """Tell the user which columns are not used, grouped by the reason."""
        groups = [
            listing([name for name in reasons if reasons[name] == reason], 6)
            + (f" ({reason})" if reason else "")
            for reason in dict.fromkeys(reasons.values())
        ]
        if groups:
            self.note("left-out", f"left out {', '.join(groups)}")

    def require(self, name: str) -> None:
        """Refuse a column that only some of the sources have."""
        if name in self.lacking:
            raise ValueError(
                f"{self.lacking[name]} has no column {name!r}, which another file has; give the "
                "files the same headings, or choose shared columns with --time and --species"
            )

    def numbers(self, name: str, *, logs: bool = False) -> Column:
        """A column as numbers, or an error at the first cell that is none. A log may be -inf."""
        self.require(name)
        cells = self[name]
        text = is_text(cells)
        if not text.any():
            cells = narrowed(cells)
            wrong = cells == np.inf if logs else np.isinf(cells)
            if not wrong.any():
                return cells
        row = text.argmax() if text.any() else wrong.argmax()
        code, shown = label(cells[row]), listing([cells[row]])
        if is_ambiguous(code):
            raise ask_decimal(f"{self.place(row, name)}: {shown}")
        if are_names(cells) and pd.Series(cells).nunique() > 1:
            # Codes do not apply to labels, so naming one would change nothing.
            problem = (
                f"{self.place(row, name)}: {shown} is not a number, nor are most of the others"
            )
            if self.roles.get(name) != "species":
                raise ValueError(f"{problem}. Correct them, or name another column")
            others = [each for each in self.roles if self.roles[each] == "species" and each != name]
            raise Question(
                f"{problem}. Correct them, or choose other columns with --species",
                [(f"Leave out {name!r}", {"species": ",".join(others)})] if others else [],
            )
        problem = f"{shown} is not a number" if text.any() else f"{code} is not finite"
        given = f" {shown}" if text.any() else f"={code}"
        raise Question(
            f"{self.place(row, name)}: {problem}. Correct it, read it as missing or as zero with "
            f"--missing{given} or --zero{given}, or choose other columns with --species",
            [(f"Read {shown} as {how}", {how: [code]}) for how in ("missing", "zero")],
        )


def is_row_index(table: Table, name: str) -> bool:
    """Whether a column has no heading and counts the rows, as pandas and R write it first."""
    first, *others = table.columns
    if not is_unnamed(name):
        return False
    if name == first and not all(map(is_unnamed, others)):
        return is_whole(table[name]) and pd.Series(table[name]).is_unique
    return len(table) > 2 and holds(table[name], lambda x: (abs(np.diff(x)) == 1).all())
