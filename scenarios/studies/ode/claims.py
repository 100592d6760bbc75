"""The thesis chapter's claims, each judged by a stated rule."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import pandas as pd

CLOSE = 0.05  # an error under this is small
SIMILAR = 1.25  # two errors within this factor are alike
TREND = 0.9  # a rank correlation above this is a steady rise

RULES = (
    f"The chapter's claims are in words. Here an error under {CLOSE:.0%} is small, two errors "
    f"within a factor of {SIMILAR:g} are alike, and a rank correlation above {TREND:g} is a rise."
)


@dataclass(frozen=True)
class Claim:
    """A claim in our words, what was measured, and the verdict."""

    claim: str
    measured: str
    holds: bool

    def __str__(self) -> str:
        return f"{'Holds' if self.holds else 'Does not hold'}: {self.claim}. {self.measured}."


def claims_table(claims: Sequence[Claim]) -> pd.DataFrame:
    """A row for each claim."""
    return pd.DataFrame([asdict(claim) for claim in claims])


def rises(values: pd.Series) -> bool:
    """Whether the values rise with their index."""
    return bool(values.corr(values.index.to_series(), method="spearman") > TREND)


def alike(first: float, second: float) -> bool:
    """Whether two errors are within a factor of `SIMILAR`."""
    return bool(max(first, second) <= SIMILAR * min(first, second))
