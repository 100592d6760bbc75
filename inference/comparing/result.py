"""Candidate webs with their weights and scores."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from inference.comparing.candidates import (
    meant_links,
)
from inference.comparing.scores import (
    CountScores,
    Score,
    Scoring,
    equilibrium_error,
    largest,
)
from inference.comparing.weights import (
    LinkEvidence,
    link_evidence,
    pairs_of,
    unaided_text,
    verdict,
    weight_text,
)
from inference.discovery import Discovery
from inference.discovery.remarks import UNSEEN
from inference.discovery.web import UNAIDED
from inference.event_rates import RATES, EventRates, as_rates, counted_events
from inference.showing.remarks import Caveat, Remark
from inference.showing.result import Result
from inference.stream import Stream
from inference.topology import Link, Topology, web_graph

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from networkx import DiGraph

UNAIDED_WEIGHT = "weight_without_priors"
FIT_ONLY = re.compile(r"--(method|form|cut|alone)\b")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """Candidate webs, weighed, fitted and scored on one stream.

    Attributes:
        stream: All that was given.
        window: The steps that were fitted and scored.
        discovery: What `discover` finds in the stream, on which the weights rest.
        reference: The feeding web behind the baseline.
        scores: By candidate.
        baseline: By candidate, the score of its links on the ODE baseline; empty if there is none.
    """

    stream: Stream
    window: Stream
    discovery: Discovery
    named: bool  # Whether the candidates were given, and not proposed from the data.
    evidence: LinkEvidence
    reference: Topology
    scoring: Scoring
    scores: Mapping[str, Score]
    baseline: Mapping[str, Score]
    counts: CountScores | None  # None if no births and deaths were counted.
    _remarks: tuple[Remark, ...]

    @property
    def plants(self) -> tuple[str, ...]:
        """The species whose growth counted as births."""
        return tuple(self.scoring.plants)

    @cached_property
    def webs(self) -> dict[str, tuple[Link, ...]]:
        """The links of each candidate that has a weight to gain.

        A search has had the pick of many webs, so it counts only if it finds a new one, which the
        evidence favours over all that were named.
        """
        named = {name: each.links for name, each in self.scores.items() if each.candidate.topology}
        webs = dict(named)
        for name, score in self.scores.items():
            if score.fit and pairs_of(score.links) not in map(pairs_of, webs.values()):
                rivals = named | {name: score.links}
                weights = self.evidence.weights(rivals) if self.evidence.pairs else {name: 1.0}
                if weights.pop(name) > max(weights.values(), default=0):
                    webs[name] = score.links
        return {name: webs[name] for name in self.scores if name in webs}

    @cached_property
    def meant_links(self) -> dict[str, tuple[Link, ...]]:
        """Each candidate's links that another with the same pairs has the other way round."""
        return meant_links({name: score.candidate for name, score in self.scores.items()})

    @cached_property
    def weights(self) -> dict[str, float]:
        """The probability that each candidate has the right links, given that one has.

        They sum to 1, or are all NaN where no web can be named, as on shares of a total.
        """
        if not (self.webs and self.evidence.pairs):
            return dict.fromkeys(self.scores, np.nan)
        return dict.fromkeys(self.scores, 0.0) | self.evidence.weights(self.webs, self.meant_links)

    @cached_property
    def weights_without_priors(self) -> dict[str, float]:
        """The `weights` of the same webs from the data alone, with no prior knowledge."""
        if not (self.webs and self._unaided.pairs):
            return self.weights
        return dict.fromkeys(self.scores, 0.0) | self._unaided.weights(self.webs, self.meant_links)

    @property
    def best(self) -> str | None:
        """The candidate with the most weight, and of equals the one of better rank."""
        return weightiest(self.table)

    @property
    def best_links(self) -> tuple[Link, ...]:
        """The links of `best`, each as ``(resource, consumer)`` in its likelier direction."""
        return () if self.best is None else tuple(map(self.evidence.oriented, self.webs[self.best]))

    @property
    def link_table(self) -> pd.DataFrame:
        """The `best_links`, likeliest first, with the probability that the consumer eats the other.

        ``probability_without_priors`` is the same from the data alone.
        """
        feeding, unaided = self.evidence.feeding, self._unaided.feeding
        links = sorted(self.best_links, key=feeding.__getitem__, reverse=True)
        rows = [(*link, feeding[link], unaided[link]) for link in links]
        table = pd.DataFrame(rows, columns=["resource", "consumer", "probability", UNAIDED])
        return table.astype({"probability": float, UNAIDED: float})

    def to_networkx(self) -> "DiGraph":
        """Every species, with an edge from resource to consumer for each feeding link of `best`.

        Those are the links of `link_table` that `discover` also finds. An edge has its
        ``probability`` and ``probability_without_priors``.
        """
        links = self.link_table.set_index(["resource", "consumer"])
        found = links[links.index.isin(self.evidence.found)]
        return web_graph(self.stream.species, found.to_dict("index"))

    @property
    def verdict(self) -> tuple[str, ...]:
        """Which web is best, how sure that is and what stands against it, in sentences."""
        if self.best is None:
            return ("No web can be named from this stream.",)
        sentences = list(
            verdict(self.best, self.weights, self.webs, self.evidence, self.meant_links)
        )
        if self.discovery.priors:
            sentences.append(unaided_text(self.weights_without_priors[self.best]))
        if self.discovery.interactions.seen or not self.best_links:
            sentences.append(str(self.discovery.interactions))
        return tuple(sentences)

    @cached_property
    def remarks(self) -> tuple[Remark, ...]:
        """The doubts, choices and notes of the weights, and then those of the fits."""
        # The weights already hold the low probabilities of undetermined pairs in check.
        own = [*(each for each in self.discovery.remarks if each != UNSEEN), *self._remarks]
        fits = {name: score.fit for name, score in self.scores.items() if score.fit}
        of_fits = self.scoring.review(fits[self.best]) if self.best in fits else []
        of_fits += (Caveat("invalid-fit", fit.fault) for fit in fits.values() if fit.fault)
        return (*own, *(_of_fits(each) for each in dict.fromkeys(of_fits) if each not in own))

    @property
    def has_rates(self) -> bool:
        """Whether any species has counts of births or deaths, and so a relative error."""
        return bool(counted_events(self.stream).any())

    @property
    def constant_max_re(self) -> float:
        """The largest relative error of one constant rate for each individual: the one to beat."""
        return largest(self.counts.constant_re) if self.counts else np.nan

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each candidate, in order of ``rank``.

        That is by ``max_re`` where births and deaths were counted, and otherwise by weight; then by
        fewer links. A candidate without a valid fit has no rank.
        """
        table = pd.DataFrame([self._row(name, score) for name, score in self.scores.items()])
        return ranked(table, by_rates=self.has_rates)

    @cached_property
    def rate_table(self) -> pd.DataFrame:
        """Each candidate's RE for each rate, beside the others to judge it by."""
        skipped = (~(EventRates.of(self.window).observed > 0)).sum(axis=1)
        unknown, counts = np.full(skipped.shape, np.nan), self.counts
        rates = pd.MultiIndex.from_product([self.stream.species, RATES], names=["species", "rate"])
        parts = {}
        for name, score in self.scores.items():
            columns = {
                "re": score.re,
                "baseline_re": self.baseline[name].re if name in self.baseline else unknown,
                "steps_left_out": skipped,
                "re_from_counts": counts.re(name) if counts else unknown,
                "constant_re": counts.constant_re if counts else unknown,
            }
            parts[name] = pd.DataFrame(
                {key: each.T.ravel() for key, each in columns.items()}, rates
            )
        table = pd.concat(parts, names=["candidate"]).reset_index()
        table.insert(5, "ratio", table["re"] / table["baseline_re"])
        return table

    def plot(self) -> "Figure":
        """The candidate webs, in order of weight.

        Only links that `discover` finds are arrows, and those whose direction a candidate means.
        """
        from inference.plots.comparison import plot_candidates

        titles = {
            row.candidate: f"{row.candidate}: {_standing(row, self.has_rates)}"
            for row in by_weight(self.table).itertuples()
        }
        webs = {title: self.scores[name].links for name, title in titles.items()}
        meant = {title: self.meant_links[name] for name, title in titles.items()}
        found, reference = self.evidence.found, self.reference.links
        return plot_candidates(self.stream.species, webs, found, reference, meant)

    def plot_best(self, *, ax: "Axes | None" = None) -> "Figure":
        """The web of `best`, beside the weight of every candidate or alone on ``ax``."""
        from inference.plots.comparison import plot_best

        if self.best is None:
            raise ValueError("no web can be named from this stream, so there is none to draw")
        feeding = [link for link in self.best_links if link in self.evidence.found]
        others = [link for link in self.best_links if link not in feeding]
        title = f"{self.best}: weight {weight_text(self.weights[self.best])}"
        return plot_best(self.stream.species, feeding, others, self.weights, title, ax=ax)

    def plot_rates(
        self, names: str | Sequence[str], replicate: str | int | None = None
    ) -> "Figure":
        """The births and deaths of one replicate, and these candidates' predictions of them.

        A single candidate is drawn with its rates from counts too, and with the constant rates.
        The ``replicate`` is a name or a place from 0; by default the first with any such counts.
        """
        from inference.plots.comparison import plot_rates
        from inference.plots.view import View

        names = [names] if isinstance(names, str) else names
        if unknown := [name for name in names if name not in self.scores]:
            raise ValueError(f"there is no candidate {unknown[0]!r}; known: {list(self.scores)}")
        runs = self.window.replicates()
        place = max(range(len(runs)), key=lambda each: counted_events(runs[each]).any())
        if replicate is not None:
            (place,) = View(replicates=replicate).replicates_in(self.window)
        rates, notes = EventRates.of(runs[place]), []
        if len(runs) > 1:
            name = (self.window.replicate_names or range(len(runs)))[place]
            notes.append(f"Replicate {name}, of {len(runs)}; plot_rates(replicate=…) draws others.")
        sums = {
            name: rates.summed_terms(
                score.fit.glv_at_means, self.plants, score.candidate.self_terms_in
            )
            for name in names
            if (score := self.scores[name]).fit and score.valid
        }
        if self.scoring.unbounded and any((each < 0).any() for each in sums.values()):
            notes.append(
                "Terms that sum to negative deaths are drawn as births, and the reverse. "
                "The errors are of the sums."
            )
        lines = {name: (as_rates(each), self.scores[name].re) for name, each in sums.items()}
        if len(names) == 1 and (counts := self.counts):
            lines = {"from abundances": lines[names[0]]} if lines else {}
            if (own := counts.predicted.get(names[0])) is not None:
                lines["from counts"] = counts.along(own, place, rates.time), counts.re(names[0])
            lines["constant"] = counts.along(counts.constant, place, rates.time), counts.constant_re
        heading = f"{names[0]} predicts:" if len(names) == 1 else "Predicted by:"
        return plot_rates(self.stream, rates, lines, heading, notes)

    def __repr__(self) -> str:
        return f"Comparison({self.verdict[0]})"

    @cached_property
    def _unaided(self) -> LinkEvidence:
        """The `evidence` from the data alone."""
        if not self.discovery.priors:
            return self.evidence
        return link_evidence(self.discovery.unaided, named=self.named).over(self.stream.species)

    def _row(self, name: str, score: Score) -> dict[str, object]:
        baseline = self.baseline[name].max_re if name in self.baseline else np.nan
        valid = score.fit if score.valid else None
        unaided = {UNAIDED_WEIGHT: self.weights_without_priors[name]}
        return {
            "candidate": name,
            "weight": self.weights[name],
            **(unaided if self.discovery.priors else {}),
            "link_count": len(score.links) if score.fit else score.candidate.best_stable,
            "status": score.status,
            "max_re": score.max_re,
            "baseline_max_re": baseline,
            "ratio": score.max_re / baseline if baseline else np.nan,
            "max_re_from_counts": self.counts.max_re(name) if self.counts else np.nan,
            "stable": valid.glv_at_means.is_stable() if valid else None,
            "feasible": valid.glv_at_means.is_feasible() if valid else None,
            "equilibrium_error": equilibrium_error(valid, self.stream).max() if valid else np.nan,
            "fit_error": valid.fit_error.mean() if valid else np.nan,
        }


def ranked(table: pd.DataFrame, *, by_rates: bool) -> pd.DataFrame:
    """The candidates' rows, with their ``rank`` and in its order. Equals share a rank."""
    score = table["max_re"] if by_rates else -table["weight"].where(table["stable"].notna())
    keys = pd.DataFrame({"score": score, "links": table["link_count"]}).dropna().astype(float)
    # Candidates that share a species' terms have one error, but for rounding.
    places = keys.round(9).groupby(["score", "links"]).ngroup().rank(method="min")
    table = table.assign(rank=places.reindex(table.index).astype("Int64"))
    columns = dict.fromkeys(["candidate", "weight", "rank", *table.columns])
    return table[list(columns)].sort_values("rank", kind="stable", ignore_index=True)


def by_weight(table: pd.DataFrame) -> pd.DataFrame:
    """A `ranked` table in order of weight, so that the best web is first."""
    return table.sort_values(
        "weight", ascending=False, kind="stable", ignore_index=True, key=lambda each: each.round(9)
    )


def weightiest(table: pd.DataFrame) -> str | None:
    """The first candidate with the most weight in a `ranked` table, if any has one."""
    return None if table["weight"].isna().all() else str(by_weight(table)["candidate"][0])


def _standing(row: Any, has_rates: bool) -> str:
    weight = "" if np.isnan(row.weight) else f"weight {row.weight:.2f}"
    if row.status != "ok":
        return f"{weight}\n{row.status}"
    return f"{weight}\nlargest error {row.max_re:.2f}" if has_rates else weight


def _of_fits(remark: Remark) -> Remark:
    """A fit's remark, marked as having no part in the weights, without advice for `fit` alone."""
    sentences = re.split(r"(?<=\.) (?=[A-Z])", remark)
    text = " ".join(each for each in sentences if not FIT_ONLY.search(each))
    return remark.reworded(f"Of the fits, not the weights: {text}")
