"""What the user says about a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

Names = str | Sequence[str]
Where = Mapping[str, Any] | str | Sequence[str]

BLANK = "blank"
CHOICES = {
    "repeats": ("mean", "sum", "first", "last", "spread", "runs"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
}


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
