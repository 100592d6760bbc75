"""What the user says about a table, and how much the reader takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

Names = str | Sequence[str]
Where = Mapping[str, Any] | str | Sequence[str]

BLANK = "blank"
EVERY = "*"
ROW_NUMBER = "row"
CHOICES = {
    "repeats": ("mean", "sum", "first", "last", "spread", "runs"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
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
