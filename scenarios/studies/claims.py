"""A claim by McWilliams, the verdict that the results give it, and a study's findings."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import pandas as pd
from matplotlib.figure import Figure

from inference.showing.findings import Findings
from inference.showing.remarks import Remark
from inference.showing.tables import cell_text

HOLDS, FAILS, UNDETERMINED = "holds", "does not hold", "undetermined"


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


def study_findings(
    title: str,
    *,
    claims: Sequence[Claim] = (),
    results: Sequence[str] = (),
    remarks: Sequence[Remark] = (),
    tables: Mapping[str, tuple[pd.DataFrame, str]],
    figures: Mapping[str, tuple[Figure, str]],
    provenance: Mapping[str, object] | None = None,
) -> Findings:
    """The verdicts, and then any other ``results``. Tables and figures come with their captions."""
    if claims:
        columns = ["source", "statement", "verdict", "found", "criterion"]
        table = pd.DataFrame({name: [getattr(each, name) for each in claims] for name in columns})
        caption = "McWilliams's claims. McWilliams gives no criteria, so these are ours."
        tables = {"claims": (table.loc[:, (table != "").any()], caption), **tables}
    verdicts = [
        f"{each.verdict.capitalize()}: {each.statement}. {each.found[:1].upper()}{each.found[1:]}."
        for each in claims
    ]
    return Findings(
        title,
        [*verdicts, *results],
        remarks,
        tables={name: table for name, (table, _) in tables.items()},
        figures={name: figure for name, (figure, _) in figures.items()},
        captions={name: words for name, (_, words) in (*tables.items(), *figures.items()) if words},
        provenance=provenance or {},
    )


def named_numbers(values: "Mapping[str, float] | pd.Series") -> str:
    """Named numbers as a phrase."""
    return "; ".join(f"{name}: {cell_text(float(value))}" for name, value in values.items())
