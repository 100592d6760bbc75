"""A claim by McWilliams, and the verdict that the results give it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import pandas as pd

from inference.showing.tables import cell_text

HOLDS, FAILS, UNDETERMINED = "holds", "does not hold", "undetermined"
QUICK_CAVEAT = (
    "This is a --quick run: a few short runs on a small grid. It shows that the study works, and "
    "its figures and verdicts say nothing about McWilliams's claims."
)


@dataclass(frozen=True)
class Claim:
    """A statement put to the test.

    Attributes:
        statement: What is claimed.
        found: What was measured, in words.
        holds: Whether that bears the claim out; None if it could not be measured.
        source: McWilliams's figure or section.
        criterion: How we made the claim a test, unless its study states one rule for all.
    """

    statement: str
    found: str
    holds: bool | None
    source: str = ""
    criterion: str = ""

    @classmethod
    def judged(
        cls, source: str, statement: str, criterion: str, measured: Mapping[str, float], met: bool
    ) -> Self:
        """A claim tested on named numbers. It is undetermined if one of them is missing."""
        known = measured and not any(map(math.isnan, measured.values()))
        return cls(
            statement, named_numbers(measured), bool(met) if known else None, source, criterion
        )

    @property
    def verdict(self) -> str:
        """`holds` in words."""
        return UNDETERMINED if self.holds is None else HOLDS if self.holds else FAILS

    def __str__(self) -> str:
        return f"{self.verdict.capitalize()}: {self.statement}. {self.found}."


def named_numbers(values: "Mapping[str, float] | pd.Series") -> str:
    """Named numbers as a phrase."""
    return "; ".join(f"{name}: {cell_text(float(value))}" for name, value in values.items())
