"""`compare`, and the comparison that it returns."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from inference.comparing.candidates import (
    Candidate,
    checked,
    disagreement,
    meant_links,
    most_disputed,
    proposed,
    supported_web,
)
from inference.comparing.scores import (
    CountScores,
    Score,
    Scoring,
    equilibrium_error,
    implied_signs,
    largest,
    score_baseline,
    score_counts,
)
from inference.comparing.weights import (
    LinkEvidence,
    link_evidence,
    pairs_of,
    scale_text,
    unaided_text,
    verdict,
    weight_text,
)
from inference.comparing.windows import best_window, transient_of, window_of
from inference.discovery import Discovery, discover, without_priors
from inference.discovery.remarks import knowledge_used
from inference.discovery.web import MAX_SPECIES, UNAIDED
from inference.event_rates import RATES, EventRates, as_rates, counted_events
from inference.fitting import fit_as_given
from inference.priors import Priors, as_priors
from inference.reading import as_stream
from inference.series.abundances import covariate_values
from inference.series.calendar import duration_text
from inference.series.seasons import NO_SEASON, Period, choose_harmonics, choose_season
from inference.showing.flags import in_python
from inference.showing.remarks import Choice
from inference.stream import Stream
from inference.topology import Link, Topology, TopologyLike, as_topology, position, web_graph
from inference.words import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from networkx import DiGraph

RANKS = ["rank", "abundance_rank"]
# The columns that people are shown, with their headings: the answer, and the second question.
WEIGHT_HEADINGS = {"candidate": "candidate", "weight": "weight", "link_count": "links"}
UNAIDED_WEIGHT = "weight_without_priors"
RATE_HEADINGS = {
    "max_re": "largest error",
    "baseline_max_re": "ODE baseline",
    "max_re_from_counts": "largest error from counts",
    "rank": "rank by error",
    "stable": "stable",
    "feasible": "feasible",
}


@dataclass(frozen=True, eq=False)
class Comparison:
    """Candidate topologies, weighed, fitted and scored on one stream.

    Attributes:
        stream: All that was given.
        window: The steps that were fitted and scored.
        plants: The species whose growth counted as births.
        reference: The feeding web behind the baseline.
        scores: By candidate.
        baseline: By candidate, the score of its links on the ODE baseline; empty if there is none.
        discovery: The web that the abundances alone support.
        notes: What limits the comparison, in sentences.
        evidence: How probable each link is, from all that the stream holds.
        counts: The rates fitted to counted births and deaths; None if there are no counts.
        scoring: How the candidates were fitted and scored.
        chosen: What was decided for the options that were left out, and why.
    """

    stream: Stream
    window: Stream
    plants: tuple[str, ...]
    reference: Topology
    scores: Mapping[str, Score]
    baseline: Mapping[str, Score]
    discovery: Discovery
    notes: tuple[str, ...]
    evidence: LinkEvidence = field(default_factory=LinkEvidence, repr=False)
    _unaided: LinkEvidence | None = field(default=None, repr=False)
    counts: CountScores | None = field(default=None, repr=False)
    scoring: Scoring = field(default=Scoring(()), repr=False)
    chosen: tuple[Choice, ...] = ()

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
        meant = meant_links({name: score.candidate for name, score in self.scores.items()})
        return dict.fromkeys(self.scores, ()) | meant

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
        if self._unaided is None or not (self.webs and self._unaided.pairs):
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
        feeding, unaided = self.evidence.feeding, (self._unaided or self.evidence).feeding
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
        if self.discovery.has_priors:
            sentences.append(unaided_text(self.weights_without_priors[self.best]))
        if self.evidence.others.tested or not self.best_links:
            sentences.append(str(self.evidence.others))
        return tuple(sentences)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Reasons why the result may be wrong: of the stream, the discovery and the best fit."""
        best = self.scores[self.best].fit if self.best else None
        if best and not self.scoring.unbounded:
            # The checks are of the data and of what the user knows, not of the signs we imposed.
            how = self.scoring
            best = fit_as_given(
                best.stream,
                best.topology,
                priors=how.priors,
                season=how.season,
                harmonics=how.harmonics,
            )
        return tuple(dict.fromkeys([*self.discovery.warnings, *(best.warnings if best else ())]))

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

        ``rank`` is by ``max_re`` where births and deaths were counted, and otherwise equals
        ``abundance_rank``, which is by ``disagreement``, then by weight if nothing was counted, and
        then by ``bic``. A candidate without a valid fit has no rank.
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

    def plot_rates(self, names: Sequence[str], replicate: str | int | None = None) -> "Figure":
        """The births and deaths of one replicate, and these candidates' predictions of them.

        A single candidate is drawn with its rates from counts too, and with the constant rates.
        The ``replicate`` is a name or a place from 0; by default the first with any such counts.
        """
        from inference.plots.comparison import plot_rates
        from inference.plots.view import View

        runs = list(self.window.replicates())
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
        predictions = {label: values for label, (values, _) in lines.items()}
        errors = {label: each for label, (_, each) in lines.items()}
        heading = f"{names[0]} predicts:" if len(names) == 1 else "Predicted by:"
        note = "\n".join(notes)
        return plot_rates(
            self.stream, rates.time, rates.observed, predictions, errors, heading=heading, note=note
        )

    def __str__(self) -> str:
        table = self._shown.to_string(index=False, float_format="{:.3g}".format)
        return "\n".join([*self.verdict, *map(in_python, self.warnings), "", table, *self._remarks])

    def _repr_html_(self) -> str:
        table = self._shown.to_html(index=False, float_format="{:.3g}".format)
        lead = escape(" ".join([*self.verdict, *map(in_python, self.warnings)]))
        return f"<p>{lead}</p>{table}<p>{escape(' '.join(self._remarks))}</p>"

    @property
    def _remarks(self) -> list[str]:
        scale = [scale_text(self.constant_max_re)] if self.counts else []
        chosen = (f"Chosen: {choice}" for choice in self.chosen)
        return list(map(in_python, [*scale, *chosen, *self.notes]))

    @property
    def _shown(self) -> pd.DataFrame:
        headings = weight_headings(self.table) | (RATE_HEADINGS if self.has_rates else {})
        return by_weight(self.table)[list(headings)].rename(columns=headings)

    def _row(self, name: str, score: Score) -> dict[str, object]:
        baseline = self.baseline[name].max_re if name in self.baseline else np.nan
        valid = score.fit if score.valid else None
        # A searched candidate has seen the counts, so it has no rank from abundances alone.
        judged = valid is not None and score.candidate.best_stable is None
        distance = disagreement(score.links, self.discovery, self.evidence.interacting)
        return {
            "candidate": name,
            "weight": self.weights[name],
            **({UNAIDED_WEIGHT: self.weights_without_priors[name]} if self._unaided else {}),
            "link_count": len(score.links) if score.fit else score.candidate.best_stable,
            "status": score.status,
            "max_re": score.max_re,
            "baseline_max_re": baseline,
            "ratio": score.max_re / baseline if baseline else np.nan,
            "max_re_from_counts": self.counts.max_re(name) if self.counts else np.nan,
            "stable": valid.glv_at_means.is_stable() if valid else None,
            "feasible": valid.glv_at_means.is_feasible() if valid else None,
            "disagreement": distance if judged else np.nan,
            "equilibrium_error": equilibrium_error(valid, self.stream).max() if valid else np.nan,
            "fit_error": valid.fit_error.mean() if valid else np.nan,
            "aic": valid.aic if valid else np.nan,
            "bic": valid.bic if valid else np.nan,
        }


def ranked(table: pd.DataFrame, *, by_rates: bool) -> pd.DataFrame:
    """The candidates' scores in order of rank, with the ranks after the names and weights."""
    # BIC favours too many links, so it must not decide among pairs that are undetermined.
    # Nor may the weight, where it has seen the births and deaths.
    keys = ["disagreement", "link_count" if by_rates else "weight", "bic"]
    by_abundance = _places(table.assign(weight=-table["weight"]), keys)
    rank = _places(table, ["max_re", "link_count"]) if by_rates else by_abundance
    columns = dict.fromkeys(["candidate", "weight", *RANKS, *table.columns])
    table = table.assign(rank=rank, abundance_rank=by_abundance)[list(columns)]
    return table.sort_values(RANKS, kind="stable", ignore_index=True)


def weight_headings(table: pd.DataFrame) -> dict[str, str]:
    """`WEIGHT_HEADINGS`, and the weight from the data alone if there was prior knowledge."""
    return WEIGHT_HEADINGS | ({UNAIDED_WEIGHT: UNAIDED_WEIGHT} if UNAIDED_WEIGHT in table else {})


def by_weight(table: pd.DataFrame) -> pd.DataFrame:
    """A `ranked` table in order of weight, so that the best web is first."""
    return table.sort_values(
        "weight", ascending=False, kind="stable", ignore_index=True, key=lambda each: each.round(9)
    )


def weightiest(table: pd.DataFrame) -> str | None:
    """The first candidate with the most weight in a `ranked` table, if any has one."""
    return None if table["weight"].isna().all() else str(by_weight(table)["candidate"][0])


def _places(table: pd.DataFrame, keys: list[str]) -> pd.Series:
    """Places by the keys in turn, shared on a tie; none where the first key is missing."""
    # Candidates that share a species' terms have one error, but for rounding.
    rounded = table[keys].dropna(subset=keys[0]).astype(float).round(9)
    places = rounded.groupby(keys, dropna=False).ngroup().rank(method="min")
    return places.reindex(table.index).astype("Int64")


def _standing(row: Any, has_rates: bool) -> str:
    weight = "" if np.isnan(row.weight) else f"weight {row.weight:.2f}"
    if row.status != "ok":
        return f"{weight}\n{row.status}"
    return f"{weight}\nlargest error {row.max_re:.2f}" if has_rates else weight


def compare(
    stream: Stream | pd.DataFrame,
    candidates: Mapping[str, TopologyLike | Candidate] | None = None,
    *,
    reference: TopologyLike | None = None,
    plants: Collection[str] | None = None,
    transient: float | None = None,
    window: int | None = None,
    samples: int | None = None,
    priors: Priors | None = None,
    season: Period | None = None,
    seed: int = 0,
    unbounded: bool = False,
) -> Comparison:
    """Weigh candidate webs by the evidence for their links, and score a GLV fitted on each.

    The weights name the `Comparison.best` web. They rest on `discover` with the births and deaths,
    over the whole stream, and named candidates start with equal odds. The scores of the
    ``difference`` fits, which keep the signs that the species' roles imply, give each candidate's
    ``rank``. Counted births and deaths are also fitted directly, on each candidate's links.

    Args:
        stream: Abundances, with counts of births and deaths for any of the species or none.
            Replicates are pooled.
        candidates: By name, each a `Topology`, a `Candidate`, a `Discovery` or pairs of names. By
            default the discovered web, its nearest rivals, no links and all links; ``transient``
            and ``window`` are then chosen from the data, unless given.
        reference: The web behind the ODE baseline, as ``(resource, consumer)`` links. By default
            the feeding links of the candidate with the most weight. Unless ``plants`` is given it
            also tells plants from animals. It has no other part in a rank, and none in a weight.
        plants: The species that grow alone, and whose growth counts as births; by default those
            that have that role in ``priors``, or have none and eat nothing in the reference web.
        transient: The time at the start of each replicate that the fits leave out.
        window: Fit and score only the best stretch of this many steps of each replicate.
        samples: Fit this many evenly spaced rows of each replicate. Every step is still scored.
        priors: Known links, signs and roles, which bound every candidate's terms. A required link
            is added to each candidate that lacks it. Masses and likely links shift only weights.
        season: The period of a season to allow for, in the stream's unit of time, or with its own;
            or ``"none"``. By default a year or a day, if the times show one and counts follow it.
        seed: For the baseline's noise.
        unbounded: Fit and score as McWilliams does: no term has a sign unless ``priors`` gives it.
    """
    stream, priors = as_stream(stream), as_priors(priors)
    species, notes = stream.species, []
    season, chosen = choose_season(stream, season)
    named = None if candidates is None else checked(candidates, species)
    reference = None if reference is None else as_topology(reference, "reference")
    stated = plants is not None or (reference is not None and reference.directed)
    priors.check(species, stream.covariates)
    weighed, known = stream, priors
    if named is not None and len(species) > MAX_SPECIES:
        weighed = most_disputed(stream, named)
        known = priors.among(weighed.species)
        notes.append(
            f"Links can be weighed among {MAX_SPECIES} species, so the pairs of the others count "
            "as undetermined. Those in which the candidates differ were taken first."
        )
    discovery = discover(weighed, priors=known, season=season or NO_SEASON, events=False)
    evidence = link_evidence(weighed, discovery, known, named=named is not None).over(species)
    unaided = None
    if priors:
        alone = without_priors(discovery, weighed)
        unaided = link_evidence(weighed, alone, Priors(), named=named is not None).over(species)
        notes += knowledge_used(species, priors)
    if priors.is_soft:
        notes.append("Masses and likely links shift the weights, and have no part in the fits.")
        priors = priors.certain
    if named is None:
        named = proposed(species, evidence, priors)
        transient = transient_of(stream) if transient is None else transient
    if reference is None:
        reference = supported_web(named, evidence, priors)
        if counted_events(stream).any():
            notes.append(
                "No reference web was named, so the baseline and the split into births and deaths "
                "rest on the feeding links that the data support."
            )
    plants = _plants(species, plants, reference, priors)
    signs = implied_signs(species, plants if stated else None, evidence, priors)

    settled = stream.discard(transient) if transient else stream
    if candidates is None:
        window = window_of(settled) if window is None else window
        notes.insert(0, _choices(stream, transient, window))
    scored = settled if window is None else best_window(settled, window)
    fitted = scored if samples is None else scored.sample(samples)
    if stream.covariates and not unbounded:
        fitted = _centred(fitted)
    harmonics = choose_harmonics(fitted, season)[0] if season else 1
    scoring = Scoring(plants, priors, season, None if unbounded else signs, harmonics)
    scores = scoring.scores(named, fitted, scored)
    baseline, limits = score_baseline(scores, fitted, scored, reference, scoring, seed)
    counts = score_counts(scores, settled, scored) if counted_events(settled).any() else None
    notes += [*limits, *(counts.notes if counts else ()), *_fit_notes(scores), *evidence.caveats]
    if stream.covariates:
        growth = "" if unbounded else "the growth terms, "
        notes.append(
            f"Covariates are held at their means for {growth}the rates and the equilibrium."
        )
    if baseline and scored.has_interventions:
        notes.append("The ODE baseline and the equilibrium are those of populations left alone.")
    if season:
        notes.append(
            f"The fits give the season {counted(harmonics, 'harmonic')}. The rates and the "
            "equilibrium are those of its mean conditions."
        )
    return Comparison(
        stream,
        scored,
        plants,
        reference,
        scores,
        baseline,
        discovery,
        tuple(notes),
        evidence,
        unaided,
        counts,
        scoring,
        chosen,
    )


def _fit_notes(scores: Mapping[str, Score]) -> list[str]:
    """What the fits say of the stream, and which of them gained a link from the priors."""
    notes = [note for score in scores.values() if score.fit for note in score.fit.notes]
    if extended := [
        name
        for name, score in scores.items()
        if score.candidate.topology and len(score.links) > len(score.candidate.topology.links)
    ]:
        notes.append(f"The required links were added to {', '.join(extended)}.")
    return list(dict.fromkeys(notes))


def _centred(stream: Stream) -> Stream:
    """With covariates that average zero, since a role's sign is that of growth at their means."""
    table = stream.to_frame()
    table[list(stream.covariates)] -= covariate_values(stream).mean(axis=0)
    return stream.with_rows(table)


def _choices(stream: Stream, transient: float | None, window: int | None) -> str:
    parts = []
    if transient:
        parts.append(f"leave out the first {duration_text(stream, transient)} as a transient")
    if window:
        parts.append(f"use the window of {window:,} steps that a GLV fits best")
    if not parts:
        return "The weights and the fits use the whole series."
    return f"The weights use the whole series. The fits {', and '.join(parts)}."


def _plants(
    species: Sequence[str], named: Collection[str] | None, reference: Topology, priors: Priors
) -> tuple[str, ...]:
    for place, names in (("reference", chain(*reference.links)), ("plants", named or ())):
        for name in names:
            position(name, species, place)
    if named is not None:
        return tuple(named)
    roles = {consumer: "animal" for _, consumer in reference.links} | dict(priors.roles)
    return tuple(name for name in species if roles.get(name, "plant") == "plant")
