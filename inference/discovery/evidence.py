"""What the abundances say of each pair. In a matrix, the row is the consumer or affected species.

The probabilities come from the networks. Beside them stands one plain regression, of growth on log
abundances as in MAR(1), which calls no link. It lets an ecologist check each one, and says where
one could have gone unseen.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from statistics import NormalDist

import numpy as np

from inference.discovery.judging import Judge, among_all
from inference.discovery.networks import prior_probabilities
from inference.discovery.regressions import Regressions, responder_groups
from inference.discovery.series import FEWEST_STEPS, Series, WindowSteps, prepare, unusable
from inference.discovery.statistics import MOST_TRAINED, variance_inflation
from inference.priors import Priors
from inference.series.abundances import removal_offsets
from inference.stats.least_squares import coefficients
from inference.stream import Array, Stream
from inference.topology import Link, Topology
from inference.words import listed

# A stream whose widest window is beyond this is so dense that growth is taken over several rows.
DENSE = 8

# An effect of this many standard errors passes a two-sided test at 5% four times in five.
DETECTABLE = 2.8

# The chance of error allowed for each term, shared out over the pairs.
INTERACTION_ERROR, HINT_ERROR = 0.01, 0.05
MOST_INTERACTING = 12  # species among which that is tested; the terms grow with their square
KINDS = {-1: "compete", 1: "help each other"}
MEANING = "A link here means feeding, so species without one need not be independent."


@dataclass(frozen=True, eq=False)
class GrowthRegression:
    """The regression of each species' growth on the log abundances of all.

    Attributes:
        steps: What was regressed.
        width: The rows averaged at each end of a step.
        scores: The column's effect on the row, in standard errors that allow for autocorrelation.
        on_levels: The same for plain abundances in mid-step, as in a Lotka–Volterra model.
        alone: The same for a plain correlation, with no other species held constant.
        usual: What the ``scores`` would be for a link of the usual strength, without their signs.
    """

    steps: WindowSteps
    width: int
    scores: Array
    on_levels: Array
    alone: Array
    usual: Array

    def partial(self, affected: int, acting: int) -> tuple[Array, Array, Array]:
        """Log abundance, growth with all else held at its mean, and the fitted line."""
        logs, weights = self.steps.terms["start"][0], self.steps.weights[0, :, affected]
        design = np.hstack([logs, self.steps.baseline[0]])
        growth = self.steps.growth[0, :, affected]
        roots = np.sqrt(weights)
        slopes = coefficients(design * roots[:, None], growth * roots, rescale=False)
        mean = weights @ design / (weights.sum() + 1e-300)
        line = mean @ slopes + slopes[acting] * (logs[:, acting] - mean[acting])
        seen = weights > 0.1 * weights.max()
        return logs[seen, acting], (line + growth - design @ slopes)[seen], line[seen]


@dataclass(frozen=True, eq=False)
class AbundanceEvidence:
    """All that the abundances of a stream say.

    Attributes:
        probabilities: That the row eats the column, for every species of the stream.
        untested: For each species that was not tested, a clause that says why.
        tested: The other species, in the order of ``series`` and ``growth``.
        judge: What weighed them; None if nothing was tested.
        growth: The plain regression; None if nothing was tested.
    """

    probabilities: Array
    untested: dict[str, str]
    tested: tuple[str, ...] = ()
    judge: Judge | None = None
    growth: GrowthRegression | None = None

    @property
    def series(self) -> Series | None:
        """The rows behind it all, as a single survey."""
        return self.judge.series if self.judge else None

    @property
    def trust(self) -> float:
        """`Judge.trust`, if anything was tested."""
        return self.judge.trust if self.judge else 1.0


def abundance_evidence(stream: Stream, season: float | None) -> AbundanceEvidence:
    """Weigh every pair."""
    count, untested = len(stream.species), unusable(stream)
    columns = np.flatnonzero([name not in untested for name in stream.species])
    tested = tuple(stream.species[column] for column in columns)

    def nothing(why: str) -> AbundanceEvidence:
        return AbundanceEvidence(prior_probabilities(count), untested | dict.fromkeys(tested, why))

    if stream.shares:
        return nothing("shares of a total cannot show a link")
    if len(columns) < 2:
        return nothing("no other species has enough samples")
    offsets = removal_offsets(stream)[None, :, columns] if stream.has_interventions else None
    if (series := prepare(stream, stream.abundances[None, :, columns], season, offsets)) is None:
        return nothing(f"there are too few samples, with under {FEWEST_STEPS} steps between them")
    judge = Judge(series)
    chances = judge.from_abundances()
    growth = _growth(series, chances > 0.5)
    return AbundanceEvidence(among_all(chances, columns, count), untested, tested, judge, growth)


def _growth(series: Series, links: np.ndarray) -> GrowthRegression:
    width = series.widths[1] if series.widths[-1] > DENSE else 1
    steps, parts = series.steps(width), []

    def widened(fits: Regressions, term: str) -> tuple[Array, Array, Array]:
        (fit,) = fits.solve(fits.ordinary(term))
        factors = variance_inflation(fits.residuals(fit.effects, term), steps.terms[term][0].T)
        # The overlap of steps is in the residuals too, and the sizes allow for it already.
        widening = np.maximum(factors / steps.overlap, 1)
        effects, errors = fits.units(term) * (fit.effects, fit.errors * np.sqrt(widening))
        return effects, errors, fits.size[:, None] / widening

    for group in responder_groups(steps):
        fits = Regressions(steps, group)
        effects, errors, sizes = widened(fits, "start")
        on_levels = np.divide(*widened(fits, "middle level")[:2])
        alone = fits.with_growth[:, fits.columns("start")] * np.sqrt(sizes)
        parts.append((effects, errors, on_levels, alone))
    effects, errors, on_levels, alone = np.concatenate(parts, axis=1)
    usual = usual_scores(series, width, effects, errors, links)
    return GrowthRegression(steps, width, effects / errors, on_levels, alone, usual)


def usual_scores(
    series: Series, width: int, effects: Array, errors: Array, links: np.ndarray
) -> Array:
    """The standard errors that the column's effect on the row would reach, if they were linked.

    This is the power to see a link. The networks give a low probability to any pair in which they
    see nothing, even where there was nothing to see: a species is rare, hardly varies, or is one of
    many that move together. All of those widen the standard errors of the plain regression.

    A species' usual effect is its mean one in the links that it has. It is taken to be at least
    the community's pace, one over its median memory, shared among the possible foods of a species
    halfway up the web. So a web of many species has weaker links, as our simulator's do.

    Args:
        series: A single survey.
        width: The rows in a step of the regression.
        effects: Of log abundance on growth in a step.
        errors: Their standard errors.
        links: Where the row probably eats the column.
    """
    linked = links | links.T
    seen = np.abs(effects * linked).sum(axis=0) / np.maximum(linked.sum(axis=0), 1)
    pace = np.median(width / np.maximum(series.memory[0], 1))
    usual = np.maximum(seen, pace / ((len(links) + 1) / 2))
    # Errors of counting are variation that has no effect, and that is gone by the next row.
    lasting = np.maximum(series.autocorrelation[0, 1], 0)
    return usual * lasting / errors


@dataclass(frozen=True)
class Interactions:
    """The pairs whose effects on each other have one sign: they ``compete`` or help each other.

    Attributes:
        tested: Whether any pair could be tested.
        clear: Those for which both terms of a ``log`` fit keep that sign over their intervals.
        likely: Those for which only one does, or for which MAR(1) shows both effects.
    """

    tested: bool = False
    clear: Mapping[Link, str] = field(default_factory=dict)
    likely: Mapping[Link, str] = field(default_factory=dict)

    @property
    def seen(self) -> list[str]:
        """The clear and the likely, as clauses."""
        kinds = {**self.clear, **{pair: f"may {kind}" for pair, kind in self.likely.items()}}
        return [f"{one} and {other} {kind}" for (one, other), kind in kinds.items()]

    def __str__(self) -> str:
        if self.seen:
            return f"{MEANING} By their growth rates, {listed(self.seen, separator='; ')}."
        if self.tested:
            return f"{MEANING} No competition or mutual help is clear, but both are easily missed."
        return f"{MEANING} Competition and mutual help were not tested."


def interactions(
    stream: Stream,
    evidence: AbundanceEvidence,
    found: Sequence[Link],
    priors: Priors,
    season: float | None,
) -> Interactions:
    """The pairs that compete or help each other, among the species with no feeding link.

    Within a web this is not asked: species that share a food or an enemy seem to compete. A ``log``
    fit shows it in populations that grow or decline, and MAR(1) in those that only fluctuate.
    A large web has too many links that are not found for any species to be taken as outside it.
    """
    apart = [name for name in stream.species if not any(name in link for link in found)]
    if stream.shares or len(apart) < 2 or (found and len(stream.species) > MOST_TRAINED):
        return Interactions()
    pairs, fitted = list(combinations(apart, 2)), Interactions()
    if len(apart) <= MOST_INTERACTING:
        fitted = _by_log_fit(stream, pairs, found, priors, season)
    pairs = [pair for pair in pairs if set(pair) <= set(evidence.tested)]
    if evidence.growth is None or not pairs:
        return fitted
    likely, bar = dict(fitted.likely), NormalDist().inv_cdf(1 - HINT_ERROR / 2 / len(pairs))
    for pair in pairs:
        one, other = map(evidence.tested.index, pair)
        scores = evidence.growth.scores[[one, other], [other, one]]
        for sign, kind in KINDS.items():
            if (
                (sign * scores > bar).all()
                and pair not in fitted.clear
                and not priors.forbids(*pair)
            ):
                likely[pair] = kind
    return Interactions(True, fitted.clear, likely)


def _by_log_fit(
    stream: Stream, pairs: list[Link], found: Sequence[Link], priors: Priors, season: float | None
) -> Interactions:
    from inference.fitting import fit_as_given  # Slow to import, and many webs never need it.

    topology = Topology.from_links([*found, *pairs])
    result = fit_as_given(stream, topology, method="log", priors=priors.certain, season=season)
    if not result.valid:
        return Interactions()
    terms = result.intervals(level=1 - INTERACTION_ERROR / len(pairs))
    effects = {
        (row.species, row.source): row for row in terms.query("term == 'interaction'").itertuples()
    }
    clear, likely = {}, {}
    for pair in pairs:
        both = [effects[ends] for ends in (pair, pair[::-1]) if ends in effects]
        for sign, kind in KINDS.items():
            sure = sum(sign * each.lower > 0 and sign * each.upper > 0 for each in both)
            if sure == 2:
                clear[pair] = kind
            elif sure and sum(sign * each.estimate > 0 for each in both) == 2:
                likely[pair] = kind
    return Interactions(True, clear, likely)
