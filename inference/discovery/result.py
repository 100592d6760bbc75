"""What `discover` returns."""

from dataclasses import astuple, dataclass, fields, replace
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING

import pandas as pd

from inference.discovery.evidence import Evidence
from inference.discovery.verdicts import PRESENT, Pair, Verdict
from inference.fitting import Fit, fit
from inference.priors import Priors
from inference.stream import Array, Stream
from inference.topology import Topology, position

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LISTED = 20


def in_figures(probability: float) -> str:
    """Two decimals, without rounding a doubt away."""
    return "over 0.99" if 0.995 <= probability < 1 else f"{probability:.2f}"


@dataclass(frozen=True, eq=False)
class Discovery:
    """The food web found in a stream.

    Attributes:
        species: The names, in the stream's order.
        pairs: Every pair of species once: the links, then the undetermined, then the absent.
        explanation: What the verdicts rest on, in sentences.
        caveats: What limits them, in sentences.
        warnings: Why the whole result may be wrong, as when the stream is unlike any in training.
        probabilities: That the row's species eats the column's, for both directions of each pair.
    """

    species: tuple[str, ...]
    pairs: tuple[Pair, ...]
    explanation: tuple[str, ...]
    caveats: tuple[str, ...]
    warnings: tuple[str, ...]
    probabilities: Array
    _stream: Stream
    _evidence: Evidence
    _priors: Priors
    _season: float | None

    @cached_property
    def fit(self) -> Fit:
        """The GLV fitted on the links, in which consumers gain and resources lose."""
        links = [(link.resource, link.consumer) for link in self.links]
        priors = replace(self._priors, required=links)
        return fit(self._stream, Topology.from_links(links), priors=priors, season=self._season)

    @property
    def tested(self) -> tuple[str, ...]:
        """The species with enough samples to be tested."""
        return self._evidence.tested

    @property
    def links(self) -> tuple[Pair, ...]:
        """The feeding links, likeliest first."""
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
        return table.astype({"support": float, "probability": float, "verdict": str})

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
        """Draw the web beside the probability of each pair."""
        from inference.plots.discovery import plot_discovery

        return plot_discovery(self.species, self.table, PRESENT)

    def plot_pair(self, resource: str, consumer: str) -> "Figure":
        """Draw the evidence that ``consumer`` eats ``resource``.

        It shows both series, and each one's growth against the other's abundance.
        """
        from inference.plots.evidence import plot_evidence

        names, evidence = (resource, consumer), self._evidence
        columns = [position(name, self.species, "plot_pair") for name in names]
        if resource == consumer:
            raise ValueError(f"a pair is two different species, not {resource!r} twice")
        if evidence.growth is None or not set(names) <= set(evidence.tested):
            why = evidence.untested.get(resource) or evidence.untested[consumer]
            raise ValueError(f"there is no evidence to plot: {why}")
        food, eater = map(evidence.tested.index, names)
        effects = [
            (*evidence.growth.partial(*ends), evidence.growth.scores[ends])
            for ends in ((eater, food), (food, eater))
        ]
        probability = self.probabilities[columns[1], columns[0]]
        return plot_evidence(self._stream, names, probability, effects)

    def __str__(self) -> str:
        lines = [self.summary]
        lines += [
            f"  {link.consumer} eats {link.resource} (probability {in_figures(link.probability)})"
            for link in self.links
        ]
        if undetermined := self.undetermined:
            lines += ["", "Undetermined:"]
            lines += [
                f"  {pair.resource} and {pair.consumer} ({in_figures(pair.probability)}): "
                f"{pair.reason}"
                for pair in undetermined[:LISTED]
            ]
            if len(undetermined) > LISTED:
                lines.append(f"  … and {len(undetermined) - LISTED} more pairs")
        return "\n".join([*lines, "", *self.warnings, *self.explanation, *self.caveats])

    def __repr__(self) -> str:
        return f"Discovery({self.summary})"

    def _repr_html_(self) -> str:
        table = self.table.to_html(index=False, float_format="{:.2f}".format, max_rows=3 * LISTED)
        text = escape(" ".join([*self.warnings, *self.explanation, *self.caveats]))
        return f"<p><strong>{self.summary}</strong></p>{table}<p>{text}</p>"
