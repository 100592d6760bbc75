"""What the user says about a table, and how much the reader takes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from inference.reading.cells import fold, readings

Names = str | Sequence[str]
Where = Mapping[str, Any] | str | Sequence[str]

BLANK = "blank"
UNCOUNTED = "uncounted"
EVERY = "*"
ROW_NUMBER = "row"
LOG_BASES = {"log10": 10.0, "log2": 2.0, "ln": np.e}
CHOICES = {
    "repeats": ("mean", "sum", "first", "last", "spread", "runs"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
    "negative": ("zero", "missing"),
    "scale": ("linear", "shares", *LOG_BASES, "log10p1", "log2p1", "log1p"),
    "direction": ("forward", "backward"),
}

MAX_BYTES = 1_000_000_000
MAX_ROWS = 20_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 200_000_000
MAX_SHEET_CELLS = 20_000_000


@dataclass(frozen=True)
class Options:
    """The arguments of `read`, which describes them."""

    time: Names | None = None
    species: Names | None = None
    replicate: Names | None = None
    covariates: Names = ()
    ignore: Names = ()
    where: Where | None = None
    names: str | None = None
    values: str | None = None
    repeats: str | None = None
    missing: tuple[str, ...] = ()
    zero: tuple[str, ...] = ()
    date_order: str | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    negative: str | None = None
    scale: str | None = None
    direction: str | None = None
    effort: str | None = None
    total: str | None = None
    metadata: Any = None
    alone: Names = ()
    every_digit: bool = False  # Slower, so it is for designs, and no argument of `read`.

    def __post_init__(self) -> None:
        for option, choices in CHOICES.items():
            if (value := getattr(self, option)) not in (None, *choices):
                raise ValueError(
                    f"--{option.replace('_', '-')} must be one of "
                    f"{', '.join(map(repr, choices))}, not {value!r}"
                )

    @property
    def allows_gaps(self) -> bool:
        """Whether a row may stop short, and a file may lack a column."""
        return BLANK in self.missing + self.zero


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


def numeric_codes(texts: Iterable[str], options: Options) -> list[float]:
    """The codes that are numbers, such as -999, however a file may spell them."""
    codes = []
    for text in texts:
        numbers = {".": float(text)} if fold(text) in ("inf", "-inf") else readings(text)
        codes += (
            [numbers[options.decimal]] if options.decimal in numbers else list(numbers.values())[:1]
        )
    return codes
