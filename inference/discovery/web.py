"""`discover`, and the web that it returns."""

from dataclasses import astuple, dataclass, fields, replace
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from inference.discovery.events import event_evidence, has_counts
from inference.discovery.evidence import (
    AbundanceEvidence,
    Interactions,
    abundance_evidence,
    interactions,
)
from inference.discovery.networks import prior_probabilities
from inference.discovery.remarks import caveats, explain, reversed_links, warnings
from inference.discovery.verdicts import PRESENT, Pair, Verdict, constrained, decide
from inference.fitting import Fit, fit_as_given
from inference.priors import Priors, as_priors
from inference.reading import as_stream
from inference.series.seasons import Period, choose_season, season_warnings
from inference.showing.flags import in_python
from inference.showing.remarks import Choice
from inference.stream import Array, Stream
from inference.topology import Link, Topology, position, web_graph
from inference.words import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from networkx import DiGraph

LISTED = 20
UNAIDED = "probability_without_priors"

MAX_SPECIES = 100
EVENTS = Choice(
    "events",
    True,
    "Births and deaths as further evidence, because the table counts them",
    "--no-events",
)


def in_figures(probability: float) -> str:
    """Two decimals, without rounding a doubt away."""
    if 0 < probability < 0.005:
        return "under 0.01"
    return "over 0.99" if 0.995 <= probability < 1 else f"{probability:.2f}"


def with_and_without(probability: float, unaided: float | None) -> str:
    """A probability, beside the one without prior knowledge if there is any."""
    beside = "" if unaided is None else f", or {in_figures(unaided)} from the data alone"
    return in_figures(probability) + beside


@dataclass(frozen=True, eq=False, init=False)
class Discovery:
    """The food web found in a stream.

    Attributes:
        species: The names, in the stream's order.
        pairs: Every pair of species once: the links, then the undetermined, then the absent.
        explanation: What the verdicts rest on, in sentences.
        caveats: What limits them, in sentences.
        warnings: Why the whole result may be wrong, as when the stream is unlike any in training.
        probabilities: That the row's species eats the column's, for both directions of each pair.
        chosen: What was decided for the options that were left out, and why.
    """

    species: tuple[str, ...]
    pairs: tuple[Pair, ...]
    explanation: tuple[str, ...]
    caveats: tuple[str, ...]
    warnings: tuple[str, ...]
    probabilities: Array
    chosen: tuple[Choice, ...]
    _stream: Stream | None
    _evidence: AbundanceEvidence
    _priors: Priors
    _season: float | None
    _fit: Fit | None

    def __init__(
        self,
        species: tuple[str, ...],
        pairs: tuple[Pair, ...],
        explanation: tuple[str, ...],
        caveats: tuple[str, ...],
        warnings: tuple[str, ...] | Fit | None = (),
        probabilities: Array | None = None,
        _stream: Stream | None = None,
        _evidence: AbundanceEvidence | None = None,
        _priors: Priors | None = None,
        _season: float | None = None,
        _fit: Fit | None = None,
        *,
        fit: Fit | None = None,
        chosen: tuple[Choice, ...] = (),
    ) -> None:
        """The fifth argument may also be the `fit`. Only `discover` can give the private ones."""
        if isinstance(warnings, Fit):
            fit = warnings
            warnings = ()
        if probabilities is None:
            probabilities = np.zeros((len(species), len(species)))
            for pair in pairs:
                ends = species.index(pair.consumer), species.index(pair.resource)
                probabilities[ends] = pair.probability
        untested = dict.fromkeys(species, "this Discovery was made without the counts")
        vars(self).update(
            species=species,
            pairs=pairs,
            explanation=explanation,
            caveats=caveats,
            warnings=warnings or (),
            probabilities=probabilities,
            chosen=chosen,
            _stream=_stream,
            _evidence=_evidence or AbundanceEvidence(probabilities, untested),
            _priors=Priors() if _priors is None else _priors,
            _season=_season,
            _fit=_fit if fit is None else fit,
        )

    @cached_property
    def fit(self) -> Fit:
        """The GLV fitted on the links, in which consumers gain and resources lose.

        It is by the ``difference`` method, which needs dense and exact counts. For a survey, call
        ``fit(stream, discovery)``.
        """
        if self._fit is not None:
            return self._fit
        if self._stream is None:
            raise ValueError("this Discovery was made without the counts, so it has no fit")
        priors = replace(self._priors.certain, required=self._links)
        return fit_as_given(self._stream, Topology(self._links), priors=priors, season=self._season)

    @property
    def stream(self) -> Stream | None:
        """The data in which the web was found; None if `discover` did not make this."""
        return self._stream

    @property
    def season(self) -> float | None:
        """The period of the season that was allowed for, if any."""
        return self._season

    @property
    def has_priors(self) -> bool:
        """Whether any prior knowledge was given."""
        return bool(self._priors)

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
        """One row for each pair. With prior knowledge, it has ``probability_without_priors``."""
        columns = [field.name for field in fields(Pair)]
        table = pd.DataFrame(map(astuple, self.pairs), columns=columns)
        table = table.astype(
            {"support": float, "probability": float, UNAIDED: float, "verdict": str}
        )
        return table if self.has_priors else table.drop(columns=UNAIDED)

    @property
    def probability_table(self) -> pd.DataFrame:
        """`probabilities` by name, with a row for each consumer and a column for each resource."""
        rows, columns = (pd.Index(self.species, name=name) for name in ("consumer", "resource"))
        return pd.DataFrame(self.probabilities, rows, columns, copy=True)

    @property
    def summary(self) -> str:
        """The counts of the verdicts, in a sentence."""
        links, undetermined = len(self.links), len(self.undetermined)
        absent = len(self.pairs) - links - undetermined
        found = f"{counted(links, 'feeding link')} among {len(self.species)} species"
        if not (undetermined or absent):
            return f"{found}."
        rest = "other pairs" if links else "pairs"
        return f"{found}; of the {rest}, {undetermined} undetermined and {absent} absent."

    @cached_property
    def other_interactions(self) -> str:
        """What the data say of competition and mutual help. Empty if every pair is a link."""
        if len(self.links) == len(self.pairs):
            return ""
        if self._stream is None:
            return str(Interactions())
        seen = interactions(self._stream, self._evidence, self._links, self._priors, self._season)
        return str(seen)

    @property
    def _links(self) -> tuple[Link, ...]:
        return tuple((link.resource, link.consumer) for link in self.links)

    def to_networkx(self) -> "DiGraph":
        """Every species, with an edge from the resource to the consumer of each link.

        An edge has its ``probability`` and its ``probability_without_priors``.
        """
        edges = {
            ends: {"probability": link.probability, UNAIDED: link.probability_without_priors}
            for ends, link in zip(self._links, self.links, strict=True)
        }
        return web_graph(self.species, edges)

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the web beside the probability of each pair, or alone on ``ax``."""
        from inference.plots.discovery import plot_discovery

        return plot_discovery(self.species, self.table, PRESENT, ax=ax)

    def plot_pair(self, resource: str, consumer: str) -> "Figure":
        """Draw the evidence that ``consumer`` eats ``resource``.

        It shows both series, and each one's growth against the other's abundance.
        """
        from inference.plots.discovery import plot_evidence

        names, evidence = (resource, consumer), self._evidence
        columns = [position(name, self.species, "plot_pair") for name in names]
        if resource == consumer:
            raise ValueError(f"a pair is two different species, not {resource!r} twice")
        if (
            self._stream is None
            or evidence.growth is None
            or not set(names) <= set(evidence.tested)
        ):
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
        def figures(pair: Pair) -> str:
            unaided = pair.probability_without_priors if self.has_priors else None
            return with_and_without(pair.probability, unaided)

        lines = [self.summary]
        lines += [
            f"  {link.consumer} eats {link.resource} (probability {figures(link)})"
            for link in self.links
        ]
        if undetermined := self.undetermined:
            lines += ["", "Undetermined:"]
            lines += [
                f"  {pair.resource} and {pair.consumer} ({figures(pair)}): {pair.reason}"
                for pair in undetermined[:LISTED]
            ]
            if len(undetermined) > LISTED:
                lines.append(f"  … and {len(undetermined) - LISTED} more pairs")
        return "\n".join([*lines, "", *self._remarks])

    @property
    def _remarks(self) -> list[str]:
        others = filter(None, [self.other_interactions])
        chosen = (f"Chosen: {choice}" for choice in self.chosen)
        remarks = [*self.warnings, *others, *chosen, *self.explanation, *self.caveats]
        return list(map(in_python, remarks))

    def __repr__(self) -> str:
        return f"Discovery({self.summary})"

    def _repr_html_(self) -> str:
        table = self.table.to_html(index=False, float_format="{:.2f}".format, max_rows=3 * LISTED)
        text = escape(" ".join(self._remarks))
        return f"<p><strong>{self.summary}</strong></p>{table}<p>{text}</p>"


def discover(
    stream: Stream | pd.DataFrame,
    *,
    priors: Priors | None = None,
    season: Period | None = None,
    events: bool | None = None,
) -> Discovery:
    """Find who eats whom, with a probability for every link.

    Networks that were trained on simulated communities read how each species' growth follows the
    others. Names, column order and units play no part.

    Args:
        stream: Abundances of up to 100 species. Replicates are pooled, and covariates allowed for.
        priors: Links, signs, roles and masses that are known already.
        season: The period of a season to allow for, in the stream's unit of time, or with its own;
            or ``"none"``. By default a year or a day, if the times show one and counts follow it.
        events: Whether to use counted births and deaths as well as the abundances. By default
            so, if the stream has them.

    Returns:
        A verdict for every pair. Too little data gives ``undetermined``, not an exception.
    """
    stream, priors = as_stream(stream), as_priors(priors)
    if len(stream.species) > MAX_SPECIES:
        raise ValueError(
            f"discover takes at most {MAX_SPECIES} species, not {len(stream.species)}; "
            "choose some, or sum them into groups"
        )
    priors.check(stream.species, stream.covariates)
    period, chosen = choose_season(stream, season)
    return conclude(stream, abundance_evidence(stream, period), priors, period, events, chosen)


def with_events(discovery: Discovery, stream: Stream, priors: Priors | None = None) -> Discovery:
    """What ``events=True`` would have given, without weighing the abundances again."""
    return conclude(stream, discovery._evidence, priors or Priors(), discovery._season, True)


def without_priors(discovery: Discovery, stream: Stream) -> Discovery:
    """What the abundances give with no prior knowledge, without weighing them again."""
    return conclude(stream, discovery._evidence, Priors(), discovery._season, False)


def non_feeding_interactions(discovery: Discovery, stream: Stream) -> Interactions:
    """The competition and mutual help among the species that it leaves without a link."""
    return interactions(
        stream, discovery._evidence, discovery._links, discovery._priors, discovery._season
    )


def prior_link_probabilities(discovery: Discovery) -> Array:
    """What its probabilities would be from what is known for certain, and that links are rare."""
    chances = prior_probabilities(len(discovery.species))
    tested = np.flatnonzero([name in discovery.tested for name in discovery.species])
    chances[tested[:, None], tested] = prior_probabilities(len(tested))
    return constrained(chances, discovery.species, discovery._priors.certain)[0]


def conclude(
    stream: Stream,
    evidence: AbundanceEvidence,
    priors: Priors,
    season: float | None,
    events: bool | None,
    chosen: tuple[Choice, ...] = (),
) -> Discovery:
    """Join the evidence from abundances with the events, if wanted, and with prior knowledge."""
    wanted = has_counts(stream) if events is None else events
    counted = event_evidence(stream) if wanted and not stream.shares else None
    if events is None and counted and counted.explanation:
        chosen = (*chosen, EVENTS)
    pairs, probabilities = decide(stream.species, evidence, priors, counted)
    doubts = [*season_warnings(stream, season), *warnings(stream, evidence)]
    if priors.required or priors.likely:
        _, unaided = decide(stream.species, evidence, Priors(), counted)
        doubts += reversed_links(stream.species, unaided, priors)
    return Discovery(
        species=stream.species,
        pairs=pairs,
        explanation=(*explain(stream, evidence, priors), *(counted.explanation if counted else ())),
        caveats=(*(counted.caveats if counted else ()), *caveats(stream, evidence, pairs)),
        warnings=tuple(doubts),
        probabilities=probabilities,
        chosen=chosen,
        _stream=stream,
        _evidence=evidence,
        _priors=priors,
        _season=season,
    )
