"""How well each candidate predicts births and deaths, and the yardsticks to judge that by."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
import pandas as pd

from inference.columns import REPLICATE, event_column
from inference.comparing.candidates import Candidate, meant_links
from inference.comparing.search import search
from inference.comparing.weights import LinkEvidence, UnorderedPair
from inference.event_rates import RATES, EventRates, as_rates, counted_events, relative_error
from inference.fitting import Fit, fit_as_given
from inference.fitting.counts import CountFitter
from inference.priors import Priors
from inference.series.abundances import aligned
from inference.series.gaps import steps
from inference.showing.remarks import Caveat, Doubt, Note, Remark
from inference.stream import Array, Stream
from inference.topology import Link, Topology
from inference.words import counted, listed

MAY_EAT = 0.1  # a species with more than this chance of having a food is not held to be a plant

NO_STABLE_TOPOLOGY = "no stable topology"
NEEDS_COUNTS = "needs counts"

HOLD_OUT = 0.25  # of each replicate's window, where too little lies outside it


def implied_signs(
    species: Sequence[str], plants: Collection[str] | None, evidence: LinkEvidence, priors: Priors
) -> Priors:
    """The ``priors``, with a role and a direction of feeding wherever they leave one open.

    The roles follow from the ``plants`` if those are stated, and otherwise from the evidence. A
    species or a pair of which it says too little keeps its freedom.
    """
    probable = evidence.feeding_links(evidence.pairs)
    if plants is None:
        roles = _evident_roles(probable, evidence)
    else:
        roles = {name: "plant" if name in plants else "animal" for name in species}
    for resource, consumer in priors.required:
        roles[consumer] = "animal"
        if priors.roles.get(consumer) == "herbivore":
            roles[resource] = "plant"
    roles |= priors.roles
    grazing = [
        (plant, animal)
        for plant in roles
        for animal in roles
        if roles[plant] == "plant" != roles[animal]
    ]
    known = replace(priors, roles=roles)
    return with_feeding(known, [link for link in (*grazing, *probable) if known.may_eat(*link)])


def with_feeding(priors: Priors, links: Iterable[Link]) -> Priors:
    """The ``priors``, with each consumer gaining and each resource losing, if they are linked."""
    required = set(map(UnorderedPair, priors.required))
    signs = dict(priors.signs)
    for resource, consumer in links:
        if UnorderedPair((resource, consumer)) not in required:
            feeding = {(consumer, resource): 1, (resource, consumer): -1}
            signs |= {pair: sign for pair, sign in feeding.items() if priors.may_affect(*pair)}
    return replace(priors, signs=signs)


def with_mutualists(
    signs: Priors, given: Priors, species: Sequence[str], mutualists: Collection[str]
) -> Priors:
    """The ``signs``, but a plant may gain from a mutualist, and decline without one.

    What was ``given`` stands.
    """
    if not mutualists:
        return signs
    plants = {name for name in species if signs.roles.get(name) == "plant"} - set(given.roles)
    losses = {pair: -1 for pair in product(plants, species) if signs.may_affect(*pair)}
    free = set(product(plants, mutualists)) - set(given.signs)
    return replace(
        signs,
        roles={name: role for name, role in signs.roles.items() if name not in plants},
        signs={pair: sign for pair, sign in (losses | {**signs.signs}).items() if pair not in free},
    )


def _evident_roles(probable: Sequence[Link], evidence: LinkEvidence) -> dict[str, str]:
    """What eats is an animal, and what is eaten but hardly eats is a plant."""
    foods = dict.fromkeys((resource for resource, _ in probable), 0.0)
    for (_, consumer), probability in evidence.feeding.items():
        if consumer in foods:
            foods[consumer] += probability
    plants = {name: "plant" for name, chance in foods.items() if chance <= MAY_EAT}
    return plants | {consumer: "animal" for _, consumer in probable}


@dataclass(frozen=True, eq=False)
class Score:
    """One candidate on one stream.

    Attributes:
        candidate: What was asked for.
        fit: None where a search found nothing to fit.
        status: The fit's status, or why there is no fit.
        re: The relative error of births (row 0) and deaths (row 1) for each species. NaN without
            counts or without a valid fit.
    """

    candidate: Candidate
    fit: Fit | None
    status: str
    re: Array

    @property
    def valid(self) -> bool:
        """Whether there is a fit that can be trusted."""
        return self.fit is not None and self.fit.valid

    @property
    def links(self) -> tuple[Link, ...]:
        """The links fitted."""
        return self.fit.topology.links if self.fit else ()

    @property
    def max_re(self) -> float:
        """The largest relative error of any rate."""
        return largest(self.re)


def largest(errors: Array) -> float:
    """The largest of the errors that are known; NaN if none is."""
    return float(np.fmax.reduce(errors, axis=None))


def equilibrium_error(result: Fit, stream: Stream) -> Array:
    """Each species' relative error of the fitted equilibrium against its long-run mean."""
    means, equilibrium = np.nanmean(stream.abundances, axis=0), result.glv_at_means.equilibrium()
    return np.abs((np.nan if equilibrium is None else equilibrium) - means) / means


@dataclass(frozen=True, eq=False)
class Scoring:
    """How candidates are fitted and scored.

    Attributes:
        plants: The species whose growth counts as births.
        priors: What the user knows.
        season: The period of a season to allow for.
        signs: The same knowledge with the signs that the roles imply. Without it, the fit is
            McWilliams's, and so are the scores: those of `EventRates.summed_terms`.
        harmonics: Of the season.
        mutualists: The animals from which a plant may gain.
    """

    plants: Collection[str]
    priors: Priors = field(default_factory=Priors)
    season: float | None = None
    signs: Priors | None = None
    harmonics: int = 1
    mutualists: Collection[str] = ()

    @property
    def unbounded(self) -> bool:
        """Whether it follows McWilliams."""
        return self.signs is None

    def review(self, fit: Fit) -> list[Remark]:
        """A fit's warnings and notes. They are of the data and the priors, not of our own signs."""
        if not self.unbounded:
            fit = fit_as_given(
                fit.stream,
                fit.topology,
                priors=self.priors,
                season=self.season,
                harmonics=self.harmonics,
            )
        return [each for each in fit.remarks if each.key in (Doubt.key, Note.key)]

    def scores(
        self, candidates: Mapping[str, Candidate], fitted: Stream, scored: Stream
    ) -> dict[str, Score]:
        """Fit each candidate to the samples ``fitted``, and score it on the steps ``scored``."""
        rates, has_counts = EventRates.of(scored), counted_events(scored).any()
        scores, meant = {}, {} if self.unbounded else meant_links(candidates)
        for name, candidate in candidates.items():
            errors = np.full((2, len(fitted.species)), np.nan)
            topology = candidate.topology
            if candidate.best_stable is not None and has_counts:
                topology = self._best_stable(candidate.best_stable, fitted, rates)
            if topology is None:
                status = NO_STABLE_TOPOLOGY if has_counts else NEEDS_COUNTS
                scores[name] = Score(candidate, None, status, errors)
                continue
            priors = with_feeding(self._bounds, meant.get(name, ()))
            result = fit_as_given(
                fitted, topology, priors=priors, season=self.season, harmonics=self.harmonics
            )
            if result.valid and has_counts:
                sums = rates.summed_terms(result.glv_at_means, self.plants, candidate.self_terms_in)
                predicted = sums if self.unbounded else as_rates(sums)
                errors = relative_error(rates.observed, predicted, axis=1)
            scores[name] = Score(candidate, result, str(result.status), errors)
        return scores

    @property
    def _bounds(self) -> Priors:
        return self.priors if self.signs is None else self.signs

    def _best_stable(self, links: int, fitted: Stream, rates: EventRates) -> Topology | None:
        """The stable topology of this many links with the least maximum RE, if there is one."""
        model = self._bounds, self.season, self.harmonics
        found = search(fitted, rates, self.plants, [links], *model, unbounded=self.unbounded)
        stable = found[found["stable"] & found["max_re"].notna()]
        if stable.empty:
            return None
        return Topology(stable.loc[stable["max_re"].idxmin(), "links"], directed=False)


def score_baseline(
    scores: Mapping[str, Score],
    fitted: Stream,
    scored: Stream,
    reference: Topology,
    scoring: Scoring,
    seed: int,
) -> tuple[dict[str, Score], list[Caveat]]:
    """The same webs on `baseline_stream`, if any has an error to set beside it; and its limits."""
    if not (counted_events(scored).any() and any(score.valid for score in scores.values())):
        return {}, []
    try:
        ideal = baseline_stream(fitted, scored, reference, scoring, seed)
    except ValueError as error:
        return {}, [Caveat("no-baseline", f"There is no ODE baseline: {str(error).rstrip('.')}.")]
    rows = np.linspace(0, len(ideal) - 1, min(len(fitted), len(ideal))).round().astype(np.intp)
    # A search is not repeated, since it might end at another web.
    candidates = {
        name: score.candidate if score.candidate.topology else Candidate(score.fit.topology)
        for name, score in scores.items()
        if score.fit
    }
    baseline = replace(scoring, season=None).scores(candidates, ideal.take(rows), ideal)
    failed = [name for name in baseline if scores[name].valid and not baseline[name].valid]
    limits = []
    if (restarts := len(ideal.spans) - len(scored.spans)) > 0:
        text = (
            f"In the run of the ODE baseline, a species died out {counted(restarts, 'time')} in "
            f"{len(ideal) - len(scored.spans):,} steps, and each time the run started again."
        )
        limits.append(Caveat("baseline-restarts", text))
    if failed:
        statuses = ", ".join(dict.fromkeys(baseline[name].status for name in failed))
        names = listed(f'"{name}"' for name in failed)
        text = f"There is no ODE baseline for {names}: its run gives no valid fit ({statuses})."
        limits.append(Caveat("no-baseline", text))
    return baseline, limits


def baseline_stream(
    fitted: Stream, scored: Stream, reference: Topology, scoring: Scoring, seed: int
) -> Stream:
    """A stream like ``scored``, from the reference web's GLV with demographic noise.

    Each replicate is run from its own start for its own length. A GLV has no immigrants, so a
    species that is absent there starts at its mean. A restart after an extinction begins a new
    replicate. It has counts only where ``scored`` has, so that the errors compare.

    Raises:
        ValueError: If the reference web has no valid fit, or its run blows up.
    """
    from odes.demographic import run_with_demographic_noise

    plants, season, harmonics = scoring.plants, scoring.season, scoring.harmonics
    # Without these bounds the fit is often unstable, and its run says nothing about the errors.
    signs = Priors(
        required=[link for link in reference.one_way if link[1] not in scoring.mutualists],
        signs={link[::-1]: 1 for link in reference.one_way if link[1] in scoring.mutualists},
        roles={name: "plant" if name in plants else "animal" for name in fitted.species},
    )
    signs = with_mutualists(signs, Priors(), fitted.species, scoring.mutualists)
    result = fit_as_given(fitted, reference, priors=signs, season=season, harmonics=harmonics)
    if not result.valid:
        raise ValueError(f"the reference web has no valid fit. {result.fault}")

    runs, first_label = [], 0
    seeds = np.random.SeedSequence(seed).spawn(len(scored.spans))
    for replicate, run_seed in zip(aligned(scored).replicates(), seeds, strict=True):
        before, after = steps(replicate)
        if not len(before):
            continue
        counts = replicate.abundances[before]
        run = run_with_demographic_noise(
            result.glv_at_means,
            np.where(counts[0].round() > 0, counts[0], np.ceil(counts.mean(axis=0))),
            len(before),
            producers=plants,
            seed=run_seed,
            interval=float(np.mean(replicate.time[after] - replicate.time[before])),
        )
        run[REPLICATE] += first_label
        first_label = run[REPLICATE].max() + 1
        runs.append(run)
    uncounted = [
        event_column(scored.species[index], RATES[kind])
        for kind, index in np.argwhere(~counted_events(scored))
    ]
    table = pd.concat(runs, ignore_index=True).drop(columns=uncounted)
    return Stream(table, species=scored.species, shares=False)


@dataclass(frozen=True, eq=False)
class CountScores:
    """The predictions of rates that were fitted to counts, on steps that were kept from the fit.

    Attributes:
        steps: Those steps.
        predicted: By candidate, laid out as ``steps.observed``. One without a fit is missing.
        constant: The same for one constant rate for each individual of a species.
        whole_window: Whether the steps are all those of the window, or only its last `HOLD_OUT`.
        remarks: Why a candidate has no fit or no score.
    """

    steps: EventRates
    predicted: Mapping[str, Array]
    constant: Array
    whole_window: bool
    remarks: tuple[Caveat, ...]

    def re(self, name: str) -> Array:
        """A candidate's relative errors, laid out as `Score.re`."""
        return self._errors(self.predicted.get(name, np.full_like(self.constant, np.nan)))

    @property
    def constant_re(self) -> Array:
        """The same for the constant rates."""
        return self._errors(self.constant)

    def max_re(self, name: str) -> float:
        """A candidate's largest relative error of any rate."""
        return largest(self.re(name))

    def along(self, predicted: Array, replicate: int, time: Array) -> Array:
        """Predictions for the steps of a replicate that end at these times; NaN if not held out."""
        own = self.steps.replicate == replicate
        _, known, wanted = np.intersect1d(self.steps.time[own], time, return_indices=True)
        values = np.full((len(predicted), len(time), predicted.shape[2]), np.nan)
        values[:, wanted] = predicted[:, own][:, known]
        return values

    def _errors(self, predicted: Array) -> Array:
        return relative_error(self.steps.observed, predicted, axis=1)


def score_counts(scores: Mapping[str, Score], settled: Stream, window: Stream) -> CountScores:
    """Fit the rates on each candidate's links.

    If the ``window`` is at most half of the ``settled`` stream, it is held out, so that these rates
    and the GLV's are scored on the same steps. Otherwise only the end of it is.
    """
    steps, whole_window = EventRates.of(settled), 2 * len(window) <= len(settled)
    first, last = window.time[np.array([(span.start, span.stop - 1) for span in window.spans])].T
    if not whole_window:
        first = last - HOLD_OUT * (last - first)
    held = (steps.time > first[steps.replicate]) & (steps.time <= last[steps.replicate])
    species, fitter = settled.species, CountFitter(settled.species, steps, held)
    predicted: dict[str, Array] = {}
    refused: dict[str, list[str]] = {}
    for name, score in scores.items():
        if score.fit:
            try:
                predicted[name] = fitter.held_out(fitter.fit(score.fit.topology.mask(species)))
            except ValueError as error:
                refused.setdefault(str(error), []).append(f'"{name}"')
    texts = [f"No rates from counts for {listed(names)}: {why}." for why, names in refused.items()]
    if predicted and not (steps.observed[:, held] > 0).any():
        texts.append("The rates from counts have no score: the steps held out have no event.")
    limits = tuple(Caveat("no-rates-from-counts", text) for text in texts)
    return CountScores(steps.take(held), predicted, fitter.constant(), whole_window, limits)
