"""`discover`, and the web that it returns."""

from dataclasses import astuple, dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from inference.discovery.counts import UncountedError, has_counts
from inference.discovery.events import EventEvidence, event_evidence
from inference.discovery.evidence import (
    AbundanceEvidence,
    Interactions,
    abundance_evidence,
    interactions,
)
from inference.discovery.meals import DEATHS, DIETS, Meals, meals_of
from inference.discovery.remarks import (
    allowances,
    caveats,
    doubts,
    knowledge_used,
    method,
    reversed_links,
)
from inference.discovery.verdicts import PRESENT, Pair, Verdict, decide
from inference.priors import Priors, as_priors
from inference.reading import as_stream
from inference.series.seasons import Period, choose_season
from inference.showing.remarks import Caveat, Choice, Remark
from inference.showing.result import Result
from inference.stream import Array, Stream
from inference.topology import as_topology, position, web_graph
from inference.words import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from networkx import DiGraph

MAX_SPECIES = 127
UNAIDED = "probability_without_priors"
EVENTS = Choice(
    "events",
    True,
    "Births and deaths as further evidence, because the table counts them",
    "--no-events",
)


@dataclass(frozen=True, eq=False, repr=False)
class Discovery(Result):
    """The food web found in a stream.

    The verdicts follow from the evidence and the prior knowledge, so ``dataclasses.replace`` gives
    those with other ``priors``, or without ``events``, and weighs nothing again.

    Attributes:
        stream: The data in which the web was found.
        priors: What was known already.
        season: The period of the season that was allowed for, if any.
    """

    stream: Stream
    priors: Priors
    season: float | None
    evidence: AbundanceEvidence
    events: EventEvidence | None  # None if no counted births and deaths were used.
    _choices: tuple[Remark, ...]

    @property
    def species(self) -> tuple[str, ...]:
        """The names, in the stream's order."""
        return self.stream.species

    @property
    def tested(self) -> tuple[str, ...]:
        """The species with enough samples to be tested."""
        return self.evidence.tested

    @property
    def pairs(self) -> tuple[Pair, ...]:
        """Every pair of species once: the links, then the undetermined, then the absent."""
        return self._decided[0]

    @property
    def probabilities(self) -> Array:
        """That the row's species eats the column's, for both directions of each pair."""
        return self._decided[1]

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
        return table if self.priors else table.drop(columns=UNAIDED)

    @property
    def probability_table(self) -> pd.DataFrame:
        """`probabilities` by name, with a row for each consumer and a column for each resource."""
        rows, columns = (pd.Index(self.species, name=name) for name in ("consumer", "resource"))
        return pd.DataFrame(self.probabilities, rows, columns, copy=True)

    @property
    def diets(self) -> pd.DataFrame:
        """The meals on each link, and their share of the consumer's diet, with 95% intervals.

        It is empty without counted births and deaths.
        """
        return self._meals.diets.copy() if self._meals else pd.DataFrame(columns=DIETS)

    @property
    def deaths(self) -> pd.DataFrame:
        """Each species' deaths by their cause, likewise."""
        return self._meals.deaths.copy() if self._meals else pd.DataFrame(columns=DEATHS)

    @property
    def summary(self) -> str:
        """The counts of the verdicts, in a sentence."""
        links, undetermined = len(self.links), len(self.undetermined)
        absent = len(self.pairs) - links - undetermined
        found = counted(links, "feeding link") if links else "No feeding link found"
        found += f" among {len(self.species)} species"
        if not (undetermined or absent):
            return f"{found}."
        rest = "other pairs" if links else "pairs"
        return f"{found}; of the {rest}, {undetermined} undetermined and {absent} absent."

    @cached_property
    def interactions(self) -> Interactions:
        """The competition and mutual help among the species that are left without a link."""
        links = as_topology(self).links
        return interactions(self.stream, self.evidence, links, self.priors, self.season)

    @property
    def other_interactions(self) -> str:
        """What the data say of competition and mutual help. Empty if every pair is a link."""
        return "" if len(self.links) == len(self.pairs) else str(self.interactions)

    @cached_property
    def remarks(self) -> tuple[Remark, ...]:
        """The doubts, choices and notes that apply to this web."""
        stream, evidence, priors = self.stream, self.evidence, self.priors
        given = priors.required or priors.likely
        return (
            *doubts(stream, evidence, self.season),
            *(reversed_links(self.species, self.unaided.probabilities, priors) if given else ()),
            *caveats(stream, evidence, self.pairs),
            *(self.events.remarks if self.events else ()),
            *(self._meals.remarks if self._meals else ()),
            *(each for each in self._choices if self.events or each != EVENTS),
            *allowances(stream, evidence),
            *knowledge_used(self.species, priors),
        )

    @property
    def explanation(self) -> tuple[str, ...]:
        """What the verdicts rest on, in sentences: the method, and then the `notes`."""
        return (method(self.stream, self.evidence, self.events), *self.notes)

    @cached_property
    def unaided(self) -> "Discovery":
        """The same from the data alone, with no prior knowledge."""
        return replace(self, priors=Priors()) if self.priors else self

    def to_networkx(self) -> "DiGraph":
        """Every species, with an edge from the resource to the consumer of each link.

        An edge has its ``probability`` and its ``probability_without_priors``.
        """
        edges = {
            (link.resource, link.consumer): {
                "probability": link.probability,
                UNAIDED: link.probability_without_priors,
            }
            for link in self.links
        }
        return web_graph(self.species, edges)

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the web beside the probability of each pair, or alone on ``ax``."""
        from inference.plots.discovery import plot_discovery

        return plot_discovery(self.species, self.table, PRESENT, meals_of(self.diets), ax=ax)

    def plot_pair(self, resource: str, consumer: str) -> "Figure":
        """Draw the evidence that ``consumer`` eats ``resource``.

        It shows both series, and each one's growth against the other's abundance.
        """
        from inference.plots.discovery import plot_evidence

        names, evidence = (resource, consumer), self.evidence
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
        return plot_evidence(self.stream, names, probability, effects)

    def __repr__(self) -> str:
        return f"Discovery({self.summary})"

    @cached_property
    def _meals(self) -> Meals | None:
        links = [(link.resource, link.consumer) for link in self.links]
        return Meals(self.stream, self.events, self.probabilities, links) if self.events else None

    @cached_property
    def _decided(self) -> tuple[tuple[Pair, ...], Array]:
        return decide(self.species, self.evidence, self.priors, self.events)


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
        stream: Abundances of up to 127 species. Replicates are pooled, and covariates allowed for.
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
    evidence, counts = abundance_evidence(stream, period), None
    remarks: list[Remark] = [*chosen]
    if (has_counts(stream) if events is None else events) and not stream.shares:
        try:
            counts = event_evidence(stream, evidence)
        except UncountedError as why:
            remarks.append(
                Caveat("events-unused", f"Births and deaths were not used, because {why}.")
            )
    if events is None and counts:
        remarks.append(EVENTS)
    return Discovery(stream, priors, period, evidence, counts, tuple(remarks))
