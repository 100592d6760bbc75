"""A claim of the chapter, and the verdict that the results give it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

import pandas as pd

from scenarios.reporting.findings import Findings, cell_text
from scenarios.studies.protocol import Protocol

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HOLDS, FAILS, UNDETERMINED = "holds", "does not hold", "undetermined"
QUICK_CAVEAT = (
    "This is a --quick run: a few short runs on a small grid. It shows that the study works, and "
    "its figures and verdicts say nothing about the chapter."
)


@dataclass(frozen=True)
class Claim:
    """A statement put to the test.

    Attributes:
        source: The chapter's figure or section.
        statement: What is claimed.
        criterion: How we made that a test.
        measured: The numbers that the test used, by name.
        met: Whether they meet the criterion.
    """

    source: str
    statement: str
    criterion: str
    measured: Mapping[str, float]
    met: bool

    @property
    def verdict(self) -> str:
        """Undetermined where a number could not be measured, as when no fit is valid."""
        if not self.measured or any(math.isnan(value) for value in self.measured.values()):
            return UNDETERMINED
        return HOLDS if self.met else FAILS

    @property
    def found(self) -> str:
        """The numbers as text."""
        return listing(self.measured)


def listing(values: "Mapping[str, float] | pd.Series") -> str:
    """Named numbers as a phrase."""
    return "; ".join(f"{name}: {cell_text(float(value))}" for name, value in values.items())


def study_findings(
    title: str,
    protocol: Protocol,
    *,
    claims: Sequence[Claim] = (),
    results: Sequence[str] = (),
    caveats: Sequence[str] = (),
    tables: Mapping[str, tuple[pd.DataFrame, str]],
    figures: Mapping[str, tuple["Figure", str]],
) -> Findings:
    """A study's findings. Each table and figure comes with its caption."""
    if claims:
        columns = ["source", "statement", "verdict", "found", "criterion"]
        rows = [[getattr(claim, column) for column in columns] for claim in claims]
        caption = "The chapter's claims. The chapter gives no criteria, so these are ours."
        tables = {"claims": (pd.DataFrame(rows, columns=columns), caption), **tables}
    verdicts = [f"{each.verdict.capitalize()}: {each.statement} ({each.found})." for each in claims]
    return Findings(
        title=title,
        conclusion=[*results, *verdicts],
        caveats=[QUICK_CAVEAT, *caveats] if protocol.quick else caveats,
        tables={name: table for name, (table, _) in tables.items()},
        figures={name: figure for name, (figure, _) in figures.items()},
        captions={name: caption for name, (_, caption) in (*tables.items(), *figures.items())},
        provenance=asdict(protocol),
    )
