"""What `discover` returns."""

from dataclasses import astuple, dataclass, fields
from enum import StrEnum
from html import escape
from typing import TYPE_CHECKING

import pandas as pd

from inference.fitting import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LISTED = 20


class Verdict(StrEnum):
    """Whether one species of a pair eats the other."""

    PRESENT = "present"
    UNDETERMINED = "undetermined"
    ABSENT = "absent"


@dataclass(frozen=True)
class Pair:
    """The finding for two species.

    Attributes:
        resource: The one that is eaten. Unless the link is present, this is only a leaning.
        consumer: The one that eats.
        support: From 0 to 1; a link is present from 0.5. It ranks pairs and is no probability.
        verdict: ``present``, ``undetermined`` or ``absent``.
        reason: Why, in plain words.
    """

    resource: str
    consumer: str
    support: float
    verdict: Verdict
    reason: str


@dataclass(frozen=True, eq=False)
class Discovery:
    """The food web found in a stream.

    Attributes:
        species: The names, in the stream's order.
        pairs: Every pair of species once: the links, then the undetermined, then the absent.
        explanation: What the verdicts rest on, in sentences.
        caveats: What limits them, in sentences.
        fit: The GLV fitted on the links, in which consumers gain and resources lose.
    """

    species: tuple[str, ...]
    pairs: tuple[Pair, ...]
    explanation: tuple[str, ...]
    caveats: tuple[str, ...]
    fit: Fit

    @property
    def links(self) -> tuple[Pair, ...]:
        """The feeding links, best supported first."""
        return tuple(pair for pair in self.pairs if pair.verdict is Verdict.PRESENT)

    @property
    def undetermined(self) -> tuple[Pair, ...]:
        """The pairs that the data neither link nor rule out."""
        return tuple(pair for pair in self.pairs if pair.verdict is Verdict.UNDETERMINED)

    @property
    def table(self) -> pd.DataFrame:
        """One row for each pair."""
        columns = [field.name for field in fields(Pair)]
        table = pd.DataFrame(map(astuple, self.pairs), columns=columns)
        return table.astype({"support": float}).assign(verdict=table["verdict"].map(str))

    @property
    def summary(self) -> str:
        """The counts of the verdicts, in a sentence."""
        links, undetermined = len(self.links), len(self.undetermined)
        return (
            f"{links} feeding link{'' if links == 1 else 's'} among {len(self.species)} species; "
            f"of the other pairs, {undetermined} undetermined and "
            f"{len(self.pairs) - links - undetermined} absent."
        )

    def plot(self) -> "Figure":
        """Draw the web beside the support of each pair."""
        from inference.plots.discovery import plot_discovery

        return plot_discovery(self)

    def __str__(self) -> str:
        lines = [self.summary]
        lines += [
            f"  {link.consumer} eats {link.resource} (support {link.support:.2f})"
            for link in self.links
        ]
        if undetermined := self.undetermined:
            lines += ["", "Undetermined:"]
            lines += [
                f"  {pair.resource} and {pair.consumer} (support {pair.support:.2f}): {pair.reason}"
                for pair in undetermined[:LISTED]
            ]
            if len(undetermined) > LISTED:
                lines.append(f"  … and {len(undetermined) - LISTED} more pairs")
        return "\n".join([*lines, "", *self.explanation, *self.caveats])

    def __repr__(self) -> str:
        return f"Discovery({self.summary})"

    def _repr_html_(self) -> str:
        table = self.table.to_html(index=False, float_format="{:.2f}".format, max_rows=3 * LISTED)
        text = escape(" ".join([*self.explanation, *self.caveats]))
        return f"<p><strong>{self.summary}</strong></p>{table}<p>{text}</p>"
